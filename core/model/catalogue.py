"""Looks up a candidate module by name, whether the scenario lists it or has a rule."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from modfolio.core.errors import InputError, suggestion
from modfolio.core.messages import setting
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Module, Offer
from modfolio.core.text import join_functions, split_functions


def find_module(scenario: Scenario, name: str) -> Module:
    """The module of that name. Under a rule its functions may come in any order."""
    rule, unknown = scenario.settings.catalogue, f"{scenario.label} has no module '{name}'"
    if rule is None:
        if name not in scenario.module_by_name:
            hint = suggestion(name, scenario.module_by_name, "Name one from its modules table.")
            raise InputError.of("unknown-module", f"{unknown}.", hint)
        return scenario.module_by_name[name]
    functions = sorted(set(split_functions(name)))
    for function in functions:
        if function not in scenario.function_by_name:
            hint = suggestion(function, scenario.function_by_name, "Join its functions with +.")
            fault = f"{unknown}, as '{function}' is no function."
            raise InputError.of("unknown-function", fault, hint)
    if not rule.allows(len(functions)):
        fault = (
            f"{unknown}, as " + setting("catalogue.max_functions") + f" is {rule.max_functions}."
        )
        raise InputError.of("module-too-large", fault, "Name a smaller module or raise the limit.")
    return rule_module(scenario, functions)


def rule_module(scenario: Scenario, functions: Iterable[str]) -> Module:
    """The module that the catalogue rule makes of these functions."""
    rule = scenario.settings.catalogue
    assert rule is not None
    names = tuple(sorted(functions))
    parts = [scenario.function_by_name[name] for name in names]
    return Module(
        join_functions(names),
        names,
        rule.fixed_cost + sum(part.fixed_cost for part in parts),
        rule.unit_cost,
        rule.assembly_time + sum(part.assembly_time for part in parts),
    )


def offers_for(scenario: Scenario, module: Module) -> dict[str, Offer]:
    """The terms of each site that can make the module."""
    if scenario.settings.catalogue is None:
        return scenario.offers_by_module[module.name]
    parts = [scenario.function_by_name[name] for name in module.functions]
    cost, load = sum(part.unit_cost for part in parts), sum(part.load for part in parts)
    return {
        site.name: Offer(module.name, site.name, site.fixed_cost, site.cost_factor * cost, load)
        for site in scenario.sites
    }


def modules_still_in(scenario: Scenario, modules: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
    """Those of a plan's modules that the scenario has, with the same functions."""
    for name, functions in modules.items():
        with suppress(InputError):
            if find_module(scenario, name).functions == functions:
                yield name


def standby_offer(scenario: Scenario, module: Module) -> Offer | None:
    """For a module with no planned quantity: the cheapest from a site that can carry its load."""
    working = {site.name for site in scenario.sites if site.capacity > 0}
    return min(
        offers_for(scenario, module).values(),
        key=lambda o: (o.load > 0 and o.site not in working, o.unit_cost, o.fixed_cost),
        default=None,
    )
