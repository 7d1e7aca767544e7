"""A portfolio under a scenario version, as the numbered parts that the chain is built from."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modfolio.core import limits
from modfolio.core.catalogue import find_module, offers_for
from modfolio.core.errors import InputError
from modfolio.core.evaluator import price, quantities_needed
from modfolio.core.portfolio import Costs, Policy, Portfolio, Supply
from modfolio.core.scenario import SECONDS, Scenario, Settings, Site
from modfolio.core.text import amount


class Spell(NamedTuple):
    start: float
    end: float
    factor: float = 1.0
    product: int | None = None


class Route(NamedTuple):
    site: int
    share: float
    load: float
    time: float
    """On the site's line, per unit."""


class ProductLine(NamedTuple):
    name: str
    demand: float
    deadline: float
    bill: tuple[int, ...]
    assembly_time: float


class ModuleLine(NamedTuple):
    name: str
    routes: tuple[Route, ...]
    holding_cost: float
    """Of one unit of base stock, over the horizon."""


class SiteLine(NamedTuple):
    site: Site
    outages: tuple[Spell, ...]
    """In order, and not overlapping."""
    delays: tuple[Spell, ...]


@dataclass(frozen=True)
class Layout:
    settings: Settings
    products: tuple[ProductLine, ...]
    modules: tuple[ModuleLine, ...]
    sites: tuple[SiteLine, ...]
    surges: tuple[Spell, ...]
    costs: Costs
    warm_up: float
    length: float
    history: tuple[NDArray[np.float64], NDArray[np.int64]] | None
    """Each real order's time and product, where those are replayed."""

    @property
    def span(self) -> float:
        """How much of the run the load ratios are taken over."""
        return min(self.length, self.settings.horizon) or self.settings.horizon

    @property
    def orders_per_replication(self) -> float:
        if self.history is not None:
            return len(self.history[0])
        surging = sum(
            max(0.0, min(spell.end, self.length) - spell.start) * max(0.0, spell.factor - 1)
            for spell in self.surges
        )
        demand = sum(product.demand for product in self.products)
        return demand * (self.warm_up + self.length + surging) / self.settings.horizon

    @property
    def busy_stations(self) -> float:
        return sum(p.demand * p.assembly_time for p in self.products) / self.settings.horizon

    @property
    def forecast_is_uncertain(self) -> bool:
        demand = self.settings.demand
        return self.history is None and bool(demand.forecast_error or demand.mix_error)

    @property
    def demand_is_random(self) -> bool:
        sold = sum(product.demand > 0 for product in self.products)
        varies = sold > 1 or self.settings.demand.arrival_cv > 0 or self.forecast_is_uncertain
        return self.history is None and sold > 0 and varies

    @property
    def is_random(self) -> bool:
        routes = [(self.sites[r.site].site, r) for module in self.modules for r in module.routes]
        assembles = any(product.assembly_time for product in self.products)
        return (
            self.demand_is_random
            or (assembles and self.settings.plant.assembly_cv > 0)
            or any(
                s.shipping_time * s.shipping_cv or (r.load and s.production_cv) for s, r in routes
            )
        )

    def policy_costs(self, policy: Policy) -> tuple[float, float]:
        """Of the stations, and of holding the base stock."""
        holding = math.fsum(m.holding_cost * policy.stock[m.name].base_stock for m in self.modules)
        return policy.stations * self.settings.plant.station_cost, holding


def lay_out(portfolio: Portfolio, scenario: Scenario, history: bool = False) -> Layout:
    """Under another version than its own, a portfolio keeps its bills and its sourcing shares."""
    _check_fits(portfolio, scenario)
    settings = scenario.settings
    position = {name: index for index, name in enumerate(portfolio.modules)}
    bills = {p.name: portfolio.bills.get(p.name, ()) for p in scenario.products}
    times = {name: find_module(scenario, name).assembly_time for name in position}
    products = tuple(
        ProductLine(
            p.name, scenario.demand_of(p), scenario.deadline_of(p),
            tuple(position[name] for name in bills[p.name]),
            math.fsum(times[name] for name in bills[p.name]),
        )
        for p in scenario.products
    )  # fmt: skip
    planned: dict[str, dict[str, float]] = {name: {} for name in position}
    for supply in (supply for supply in portfolio.sourcing if supply.quantity > 0):
        planned[supply.module][supply.site] = supply.quantity
    modules = tuple(_module_line(scenario, name, planned[name]) for name in position)
    costs = portfolio.costs
    if scenario != portfolio.scenario:
        needed = quantities_needed(scenario, bills)
        sourcing = [
            Supply(module.name, scenario.sites[route.site].name, route.share * needed[module.name])
            for module in modules
            for route in module.routes
            if needed.get(module.name)
        ]
        costs = price(scenario, position, bills, sourcing)
    number = {product.name: index for index, product in enumerate(products)}
    surges = tuple(
        Spell(
            d.start, d.start + d.duration, d.factor or 0.0, number[d.target] if d.target else None
        )
        for d in scenario.disruptions
        if d.kind == "surge" and not history
    )
    sites = tuple(_site_line(scenario, site) for site in scenario.sites)
    warm_up, length = settings.simulation.warm_up, settings.simulation.length or settings.horizon
    if warm_up is None:
        warm_up = 2 * max(site.shipping_time for site in scenario.sites)
    orders = None
    if history:
        if scenario.orders is None:
            raise InputError(
                f"{scenario.label} has no orders table to replay. Add one, or pass --orders FILE."
            )
        placed, names = scenario.orders.arrivals(SECONDS[settings.time_unit])
        orders = placed, np.array([number[name] for name in scenario.orders.names])[names]
        warm_up, length = 0.0, scenario.orders.span(SECONDS[settings.time_unit])
    layout = Layout(settings, products, modules, sites, surges, costs, warm_up, length, orders)
    if layout.orders_per_replication > limits.ORDERS_PER_REPLICATION:
        raise InputError(
            f"{scenario.label} would simulate {amount(layout.orders_per_replication)} orders per "
            f"replication, past the limit of {limits.ORDERS_PER_REPLICATION:,}. Shorten "
            "simulation.length or simulation.warm_up."
        )
    return layout


def _check_fits(portfolio: Portfolio, scenario: Scenario) -> None:
    if scenario is portfolio.scenario:
        return
    problems = []
    for name, functions in portfolio.modules.items():
        if find_module(scenario, name).functions != functions:
            problems.append(f"Module '{name}' has other functions in {scenario.label}.")
    for product in scenario.products:
        bill = portfolio.bills.get(product.name, ())
        if sorted(f for name in bill for f in portfolio.modules[name]) != sorted(product.functions):
            why = ", whose functions have changed" * (product.name in portfolio.bills)
            problems.append(f"The plan has no bill for product '{product.name}'{why}.")
    for module, site, _ in portfolio.sourcing:
        if site not in offers_for(scenario, find_module(scenario, module)):
            problems.append(
                f"The plan has '{module}' made at '{site}', which cannot make it in "
                f"{scenario.label}. To test the loss of a site, set its capacity to 0."
            )
    if problems:
        raise InputError(*problems[:20], f"Solve {scenario.label} for a plan that fits it.")


def _module_line(scenario: Scenario, name: str, planned: dict[str, float]) -> ModuleLine:
    settings, offers = scenario.settings, offers_for(scenario, find_module(scenario, name))
    if not planned and offers:
        working = {site.name for site in scenario.sites if site.capacity > 0}
        cheapest = min(
            offers.values(),
            key=lambda o: (o.load > 0 and o.site not in working, o.unit_cost, o.fixed_cost),
        )
        planned = {cheapest.site: 1.0}
    routes, value = [], 0.0
    for index, site in enumerate(scenario.sites):
        if site.name in planned:
            offer, share = offers[site.name], planned[site.name] / sum(planned.values())
            time = offer.load * settings.horizon / site.capacity if site.capacity else math.inf
            routes.append(Route(index, share, offer.load, time if offer.load else 0.0))
            value += share * offer.unit_cost
    return ModuleLine(
        name, tuple(routes), settings.plant.holding_rate * settings.horizon_years * value
    )


def _site_line(scenario: Scenario, site: Site) -> SiteLine:
    def spells(kind: str) -> list[Spell]:
        return [
            Spell(d.start, d.start + d.duration, 1.0 if d.factor is None else d.factor)
            for d in scenario.disruptions
            if d.kind == kind and d.target == site.name and d.duration > 0
        ]

    return SiteLine(site, _merged(spells("outage")), tuple(spells("delay")))


def _merged(spells: Iterable[Spell]) -> tuple[Spell, ...]:
    merged: list[Spell] = []
    for spell in sorted(spells):
        if merged and spell.start <= merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, spell.end))
        else:
            merged.append(spell)
    return tuple(merged)
