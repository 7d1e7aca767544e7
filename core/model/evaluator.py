"""The one judge of portfolios: checks constraints 1 to 6 and prices the four cost parts."""

import math
from collections.abc import Iterable, Mapping, Sequence

from modfolio.core.errors import ModfolioError
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.portfolio import Costs, Portfolio, Supply
from modfolio.core.model.rules import TOLERANCE, is_on_time, load_allowed
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Module
from modfolio.core.text import amount, natural_key

Bills = Mapping[str, Sequence[str]]


class InvalidPortfolioError(ModfolioError):
    """A portfolio breaks a constraint."""


def evaluate(
    scenario: Scenario, chosen: Iterable[str], bills: Bills, sourcing: Iterable[Supply]
) -> Portfolio:
    """The priced portfolio, or InvalidPortfolioError with every constraint that it breaks."""
    modules = {name: find_module(scenario, name) for name in sorted(chosen, key=natural_key)}
    rank = {name: position for position, name in enumerate(modules)}
    supplies = tuple(sorted(sourcing, key=lambda s: (rank.get(s.module, -1), s.site)))
    faults = _bill_faults(scenario, modules, bills) or _sourcing_faults(
        scenario, modules, bills, supplies
    )
    if faults:
        raise InvalidPortfolioError("The portfolio is not valid: " + "; ".join(faults[:10]))
    return Portfolio(
        scenario,
        {name: module.functions for name, module in modules.items()},
        {p.name: tuple(sorted(bills[p.name], key=rank.__getitem__)) for p in scenario.products},
        supplies,
        price(scenario, modules, bills, supplies),
    )


def price(
    scenario: Scenario, chosen: Iterable[str], bills: Bills, sourcing: Iterable[Supply]
) -> Costs:
    """The cost of these choices, whether or not they are valid."""
    modules = {name: find_module(scenario, name) for name in chosen}
    needed = quantities_needed(scenario, bills)
    made = [(offers_for(scenario, modules[s.module])[s.site], s.quantity) for s in sourcing]
    return Costs(
        math.fsum(module.fixed_cost for module in modules.values()),
        math.fsum(modules[name].unit_cost * quantity for name, quantity in needed.items()),
        math.fsum(offer.fixed_cost for offer, _ in made),
        math.fsum(offer.unit_cost * quantity for offer, quantity in made),
    )


def quantities_needed(scenario: Scenario, bills: Bills) -> dict[str, float]:
    """By module, over the horizon."""
    needed: dict[str, float] = {}
    for product in scenario.products:
        for name in bills[product.name]:
            needed[name] = needed.get(name, 0.0) + scenario.demand_of(product)
    return needed


def site_loads(scenario: Scenario, sourcing: Iterable[Supply]) -> dict[str, float]:
    """The load that the sourcing plans at each site."""
    loads = {site.name: 0.0 for site in scenario.sites}
    for module, site, quantity in sourcing:
        loads[site] += offers_for(scenario, find_module(scenario, module))[site].load * quantity
    return loads


def _bill_faults(scenario: Scenario, modules: Mapping[str, Module], bills: Bills) -> list[str]:
    faults = []
    for product in scenario.products:
        bill = bills.get(product.name)
        if bill is None or not all(name in modules for name in bill):
            faults.append(f"{product.name} has no bill of chosen modules (constraint 3)")
            continue
        if sorted(f for name in bill for f in modules[name].functions) != sorted(product.functions):
            faults.append(f"the bill of {product.name} does not give its functions (constraint 1)")
        time = sum(modules[name].assembly_time for name in bill)
        if not is_on_time(time, scenario.deadline_of(product)):
            faults.append(f"{product.name} takes {amount(time)}, past its deadline (constraint 2)")
    return faults


def _sourcing_faults(
    scenario: Scenario, modules: Mapping[str, Module], bills: Bills, sourcing: Sequence[Supply]
) -> list[str]:
    faults = []
    made = dict.fromkeys(modules, 0.0)
    for name, site, quantity in sourcing:
        if name in modules and site in offers_for(scenario, modules[name]) and quantity >= 0:
            made[name] += quantity
        else:
            faults.append(f"{site} cannot make {amount(quantity)} of {name} (constraint 6)")
    if faults:
        return faults
    needed = quantities_needed(scenario, bills)
    for name, quantity in made.items():
        need = needed.get(name, 0.0)
        if not math.isclose(quantity, need, rel_tol=TOLERANCE, abs_tol=1e-9):
            faults.append(
                f"{amount(quantity)} of {name} are made and {amount(need)} needed (constraint 4)"
            )
    loads = site_loads(scenario, sourcing)
    faults += [
        f"{site.name} is loaded to {amount(loads[site.name])}, past its capacity (constraint 5)"
        for site in scenario.sites
        if loads[site.name] > load_allowed(site.capacity)
    ]
    return faults
