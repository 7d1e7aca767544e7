"""The one judge of portfolios: checks constraints 1 to 6 and prices the four cost parts."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from modfolio.core.errors import ModfolioError
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.portfolio import Bills, Claims, Costs, Portfolio, Supply, quantities_needed
from modfolio.core.model.rules import TOLERANCE, is_on_time, load_allowed, misfit
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, natural_key, quoted_listing


class InvalidPortfolioError(ModfolioError):
    """A portfolio breaks a constraint."""


def evaluate(
    scenario: Scenario,
    chosen: Iterable[str],
    bills: Bills,
    sourcing: Iterable[Supply],
    claims: Claims = None,
) -> Portfolio:
    """The priced portfolio, or InvalidPortfolioError with the constraints that it breaks."""
    modules = {name: find_module(scenario, name) for name in sorted(chosen, key=natural_key)}
    rank = {name: position for position, name in enumerate(modules)}
    supplies = tuple(sorted(sourcing, key=lambda s: (rank.get(s.module, -1), s.site)))
    whole = {product.name: bills.get(product.name, ()) for product in scenario.products}
    needs = dict.fromkeys(modules, 0.0) | quantities_needed(scenario, whole, claims)
    faults = [
        *bill_faults(scenario, modules, whole),
        *line_faults(scenario, modules, supplies),
        *quantity_faults(needs, supplies),
    ]
    if faults:
        fault = "The portfolio is not valid: " + " ".join(faults[:10])
        raise InvalidPortfolioError.of("invalid-portfolio", fault)
    return Portfolio(
        scenario,
        {name: module.functions for name, module in modules.items()},
        {name: tuple(sorted(bill, key=rank.__getitem__)) for name, bill in whole.items()},
        supplies,
        price(scenario, modules, needs, supplies),
        claims=claims,
    )


def price(
    scenario: Scenario,
    chosen: Iterable[str],
    needs: Mapping[str, float],
    sourcing: Iterable[Supply],
) -> Costs:
    """The cost of these choices, whether or not they are valid."""
    modules = {name: find_module(scenario, name) for name in chosen}
    made = [(offers_for(scenario, modules[s.module])[s.site], s.quantity) for s in sourcing]
    return Costs(
        math.fsum(module.fixed_cost for module in modules.values()),
        math.fsum(modules[name].unit_cost * quantity for name, quantity in needs.items()),
        math.fsum(offer.fixed_cost for offer, _ in made),
        math.fsum(offer.unit_cost * quantity for offer, quantity in made),
    )


def site_loads(scenario: Scenario, sourcing: Iterable[Supply]) -> dict[str, float]:
    """The load that the sourcing plans at each site."""
    loads = {site.name: 0.0 for site in scenario.sites}
    for module, site, quantity in sourcing:
        if offer := offers_for(scenario, find_module(scenario, module)).get(site):
            loads[site] += offer.load * quantity
    return loads


def bill_faults(scenario: Scenario, chosen: Collection[str], bills: Bills) -> Iterator[str]:
    """Of those products that have a bill here."""
    modules = {name: find_module(scenario, name) for name in set().union(*bills.values())}
    for product in (product for product in scenario.products if product.name in bills):
        bill, whose = bills[product.name], f"The bill of '{product.name}'"
        wrong = misfit(product.functions, (modules[name].functions for name in bill))
        for what, names in (
            ("lacks {}", wrong.lacking),
            ("gives {}, which the product does not have", wrong.unwanted),
            ("gives {} more than once", wrong.repeated),
        ):
            if names:
                yield f"{whose} {what.format(_quoted(names))} (constraint 1)."
        time, deadline = sum(modules[n].assembly_time for n in bill), scenario.deadline_of(product)
        if not is_on_time(time, deadline):
            late = f"takes {amount(time)}, past the deadline of {amount(deadline)}"
            yield f"{whose} {late} (constraint 2)."
        if unchosen := {name for name in bill if name not in chosen}:
            yield f"{whose} has {_quoted(unchosen)}, which is not among the modules (constraint 3)."


def _quoted(names: Iterable[str]) -> str:
    return quoted_listing(sorted(names), 12)


def line_faults(
    scenario: Scenario, chosen: Collection[str], sourcing: Sequence[Supply]
) -> Iterator[str]:
    """What is wrong with the sourcing, whatever the bills."""
    for name, site, quantity in sourcing:
        if name not in chosen:
            yield f"'{site}' makes '{name}', which is not among the modules (constraint 6)."
        elif site not in offers_for(scenario, find_module(scenario, name)) or quantity < 0:
            yield f"'{site}' cannot make {amount(quantity)} of '{name}' (constraint 6)."
    loads = site_loads(scenario, sourcing)
    for place in scenario.sites:
        if loads[place.name] > load_allowed(place.capacity):
            yield (
                f"'{place.name}' is loaded to {amount(loads[place.name])}, past its capacity of "
                f"{amount(place.capacity)} (constraint 5)."
            )


def quantity_faults(needs: Mapping[str, float], sourcing: Iterable[Supply]) -> Iterator[str]:
    """Of the modules in `needs`."""
    made: Counter[str] = Counter()
    for name, _, quantity in sourcing:
        made.update({name: quantity})
    for name, need in needs.items():
        if not math.isclose(made[name], need, rel_tol=TOLERANCE, abs_tol=1e-9):
            yield f"{made[name]:,.9g} of '{name}' are made and {need:,.9g} needed (constraint 4)."
