"""Turns the levers of hardening into a stricter scenario for the search to solve."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Product
from modfolio.sim.engine.product_lines import ProductLine


class Levers(NamedTuple):
    """The ways in which a portfolio can be made safer than the cheapest."""

    headroom: float = 1.0
    """Times the headroom that the capacity verdict needs. More shortens the sites' queues."""
    time_price: float = 0.0
    """A charge per unit of assembly time, for the stations that it takes."""
    slack: float = 0.0
    """The share of the deadline that bills must leave free."""
    reach: float = 1.0
    """The share of demand, best sellers first, that gets that slack."""
    quicker: tuple[tuple[str, float], ...] = ()
    """Products, each with the longest that its bill may take."""
    variants: int = 0
    """How many of the likeliest new variants to solve for. With 0, those that the start builds."""
    unready: float = 0.65
    """The part of the lateness allowed that may go to new variants with no bill in time."""


def tightened(
    scenario: Scenario, levers: Levers, usable: Sequence[float], least_times: Mapping[str, float]
) -> Scenario:
    """Any portfolio of the result is valid in the scenario itself, where it is priced again."""
    settings, rule = scenario.settings, scenario.settings.catalogue
    # Goods in transit are covered by base stock, which is paid for like any other.
    holding = settings.plant.holding_rate * settings.horizon_years / settings.horizon
    freight = {site.name: 1 + holding * site.shipping_time for site in scenario.sites}
    if rule:
        rule = replace(rule, unit_cost=rule.unit_cost + levers.time_price * rule.assembly_time)
    return replace(
        scenario,
        settings=replace(settings, catalogue=rule),
        products=_with_slack(scenario, levers, least_times),
        sites=tuple(
            site._replace(
                capacity=float(capacity), cost_factor=site.cost_factor * freight[site.name]
            )
            for site, capacity in zip(scenario.sites, usable, strict=True)
        ),
        modules=tuple(
            module._replace(unit_cost=module.unit_cost + levers.time_price * module.assembly_time)
            for module in scenario.modules
        ),
        sourcing=tuple(
            o._replace(unit_cost=o.unit_cost * freight[o.site]) for o in scenario.sourcing
        ),
    )


def _with_slack(
    scenario: Scenario, levers: Levers, least_times: Mapping[str, float]
) -> tuple[Product, ...]:
    left = levers.reach * sum(product.demand for product in scenario.products)
    deadlines, quicker = {}, dict(levers.quicker)
    for product in sorted(scenario.products, key=lambda product: -product.demand):
        deadline = scenario.deadline_of(product)
        if levers.slack and left > 1e-9 and product.demand:
            wanted = deadline * (1 - levers.slack)
            deadline = min(deadline, max(wanted, least_times.get(product.name, 0.0)))
        if product.name in quicker:
            deadline = min(deadline, max(quicker[product.name], least_times.get(product.name, 0.0)))
        deadlines[product.name] = deadline
        left -= product.demand
    return tuple(
        product._replace(deadline=deadlines[product.name]) for product in scenario.products
    )


def quicker_for(
    products: Sequence[ProductLine], needy: Collection[str]
) -> tuple[tuple[str, float], ...]:
    """The needy must have quicker bills, and no other may become as slow as they were."""
    limit = 0.95 * min(p.assembly_time for p in products if p.name in needy)
    return tuple(
        (p.name, 0.95 * p.assembly_time if p.name in needy else max(limit, p.assembly_time))
        for p in products
        if p.demand and p.build is None
    )
