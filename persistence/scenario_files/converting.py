"""States a scenario in another time unit, time zone or kind of catalogue."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from modfolio.core.errors import InputError
from modfolio.core.messages import setting
from modfolio.core.model.catalogue import offers_for, rule_module
from modfolio.core.model.kinds import Form, Kind, Value
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import (
    SECONDS,
    SETTINGS,
    STARTING_VALUES,
    CatalogueRule,
    FileSettings,
    flat_settings,
)
from modfolio.core.model.tables import TABLES, Function, Held, Module, Offer, StatedStock
from modfolio.core.text import join_functions, split_functions, text_of
from modfolio.persistence.scenario_files.assembly import assemble
from modfolio.persistence.scenario_files.keys import split_assignment, split_key
from modfolio.persistence.scenario_files.overrides import keyed_tables
from modfolio.persistence.tabular.dates import on_wall_clock
from modfolio.persistence.tabular.findings import Findings, quoted
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import significant

MOST_LISTED = 5_000


def _checked(scenario: Scenario) -> Scenario:
    tables = keyed_tables(scenario, {name: list(scenario.stated_rows(name)) for name in TABLES})
    values = flat_settings(scenario.settings)
    return assemble(scenario.name, values, tables, scenario.orders, Findings())


def in_unit(scenario: Scenario, unit: str) -> Scenario:
    """Every duration is as long as it was."""
    if unit == scenario.settings.time_unit:
        return scenario

    def scaled(number: float) -> float:
        exact = number * scenario.settings.unit_seconds / SECONDS[unit]
        # So that 4 hours, as 0.166666666666667 days, come back as 4.
        short = float(f"{exact:.11g}")
        return short if math.isclose(short, exact, rel_tol=1e-14) else significant(exact)

    def cell(kind: Kind, value: Value) -> Value:
        is_duration = kind.form in (Form.DURATION, Form.PERIOD)
        return scaled(value) if is_duration and isinstance(value, int | float) else value

    def starting(item: str) -> str:
        key, text = split_assignment(item)
        parts = split_key(key)
        kind = SETTINGS[key].kind if key in SETTINGS else TABLES[parts[0]].columns[parts[-1]]
        return f"{key}={text_of(scaled(float(text)))}" if kind.form is Form.DURATION else item

    stated = flat_settings(scenario.settings)
    values = {key: cell(SETTINGS[key].kind, stated[key]) for key in SETTINGS if key in stated}
    values["time_unit"] = unit
    values[STARTING_VALUES] = tuple(map(starting, scenario.settings.starting_values))
    rows = {
        name: [table.row(*map(cell, table.columns.values(), r)) for r in scenario.stated_rows(name)]
        for name, table in TABLES.items()
    }
    if (orders := scenario.orders) and not orders.dated:
        times = orders.time.copy()
        times[:] = [scaled(time) for time in orders.time.tolist()]
        orders = replace(orders, time=times)
    return assemble(scenario.name, values, keyed_tables(scenario, rows), orders, Findings())


def in_zone(scenario: Scenario, zone: str, moves_orders: bool) -> Scenario:
    """Orders with a time of day keep the moment if it `moves_orders`, and else the clock time."""
    orders, was = scenario.orders, Locale(time_zone=scenario.settings.files.time_zone)
    if moves_orders and orders and orders.dated and not orders.whole_day.all():
        times, timed = orders.time.copy(), ~orders.whole_day
        utc = times[timed]
        for _ in range(2):  # the second round is for times near a change of the clocks
            utc = utc + times[timed] - on_wall_clock(utc, was)
        times[timed] = on_wall_clock(utc, Locale(time_zone=zone))
        orders = replace(orders, time=times)
    settings = replace(scenario.settings, files=FileSettings(time_zone=zone))
    return _checked(replace(scenario, settings=settings, orders=orders))


def as_listed(scenario: Scenario) -> Scenario:
    """With each module of the rule that fits a product or a real order, on the rule's terms."""
    rule = scenario.settings.catalogue
    assert rule is not None
    held: Sequence[StatedStock | Held] = (*scenario.stock, *scenario.position)
    mixes = {tuple(sorted(split_functions(row.module))) for row in held}
    for product in scenario.sold:
        functions = [name for name in product.functions if name in scenario.function_by_name]
        for size in filter(rule.allows, range(1, len(functions) + 1)):
            if math.comb(len(functions), size) > MOST_LISTED or len(mixes) > MOST_LISTED:
                fault = f"The rule makes more than {MOST_LISTED:,} modules, too many to list."
                remedy = "Lower " + setting("catalogue.max_functions") + " first."
                raise InputError.of("too-many-modules", fault, remedy, "Catalogue")
            mixes.update(combinations(functions, size))
    modules = [rule_module(scenario, mix) for mix in mixes]
    offers = [offer for module in modules for offer in offers_for(scenario, module).values()]
    listed = replace(
        scenario,
        settings=replace(scenario.settings, catalogue=None),
        sites=tuple(site._replace(fixed_cost=0.0, cost_factor=1.0) for site in scenario.sites),
        modules=tuple(Module(*m[:2], *map(significant, m[2:])) for m in modules),
        sourcing=tuple(Offer(*offer[:2], *map(significant, offer[2:])) for offer in offers),
        functions=(),
    )
    return _checked(listed)


def as_rule(scenario: Scenario) -> Scenario:
    """Raises InputError unless a rule gives every listed module the terms that it has."""
    singles = {m.functions[0]: m for m in scenario.modules if len(m.functions) == 1}
    if lacking := sorted((scenario.functions_offered | scenario.functions_sold) - singles.keys()):
        raise _no_rule(f"no module has {quoted(lacking[0])} alone, to give its cost and load.")
    for module in scenario.modules:
        if len(scenario.offers_by_module[module.name]) < len(scenario.sites):
            raise _no_rule(f"not every site makes {quoted(module.name)}.")
    ruled = _fitted(scenario, singles)
    for module in scenario.modules:
        made = rule_module(ruled, module.functions)
        offers, own = offers_for(ruled, made), scenario.offers_by_module[module.name]
        pairs = [(made[2:], module[2:]), *((offers[site][2:], own[site][2:]) for site in own)]
        if not all(_are_close(*pair) for pair in pairs):
            raise _no_rule(f"the terms of {quoted(module.name)} are no sums over its functions.")
    return _checked(ruled)


def _are_close(first: Sequence[float], second: Sequence[float]) -> bool:
    return all(math.isclose(a, b, abs_tol=1e-9) for a, b in zip(first, second, strict=True))


def _no_rule(why: str) -> InputError:
    remedy = "Keep the list, or start anew from an order export, which gives a rule."
    return InputError.of("no-rule", f"No rule gives this list, as {why}", remedy, "Catalogue")


def _fitted(scenario: Scenario, singles: Mapping[str, Module]) -> Scenario:
    """The rule that the modules of one function, and the largest module, would follow from."""

    def tidy(number: float) -> float:
        return max(0.0, round(float(f"{number:.12g}"), 12))

    largest = max(scenario.modules, key=lambda module: len(module.functions))
    size = len(largest.functions)

    def per_module(field: str) -> float:
        parts = sum(getattr(singles[name], field) for name in largest.functions)
        return tidy((parts - getattr(largest, field)) / (size - 1)) if size > 1 else 0.0

    fixed, time = per_module("fixed_cost"), per_module("assembly_time")
    offers = {name: scenario.offers_by_module[module.name] for name, module in singles.items()}
    costs = {s.name: sum(own[s.name].unit_cost for own in offers.values()) for s in scenario.sites}
    cheapest = min(costs, key=lambda site: costs[site] or math.inf)
    functions = (
        Function(
            name,
            offers[name][cheapest].unit_cost,
            offers[name][cheapest].load,
            tidy(module.fixed_cost - fixed),
            tidy(module.assembly_time - time),
        )
        for name, module in singles.items()
    )
    sites = (
        site._replace(
            fixed_cost=scenario.offers_by_module[largest.name][site.name].fixed_cost,
            cost_factor=tidy(costs[site.name] / costs[cheapest]) if costs[cheapest] else 1.0,
        )
        for site in scenario.sites
    )
    is_limited = any(len(product.functions) > size for product in scenario.products)
    rule = CatalogueRule(fixed, largest.unit_cost, time, size if is_limited else None)
    names = {module.name: join_functions(module.functions) for module in scenario.modules}
    return replace(
        scenario,
        settings=replace(scenario.settings, catalogue=rule),
        sites=tuple(sites),
        modules=(),
        sourcing=(),
        functions=tuple(functions),
        stock=tuple(stock._replace(module=names[stock.module]) for stock in scenario.stock),
        position=tuple(held._replace(module=names[held.module]) for held in scenario.position),
    )
