"""The numbered parts that the chain is built from: products, modules with their routes, sites."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, repeat
from typing import NamedTuple

from modfolio.core.model.calendar import Calendar
from modfolio.core.model.catalogue import find_module, offers_for, standby_offer
from modfolio.core.model.mixes import Mix, variant_name
from modfolio.core.model.portfolio import GIVEN, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Product, Site
from modfolio.core.model.variant_bills import Build, variant_bills
from modfolio.sim.demand.source import Spell
from modfolio.sim.demand.streams import Noise, Streams


class ProductLine(NamedTuple):
    """A product or a new variant with its bill, as positions among the modules."""

    name: str
    demand: float
    deadline: float
    bill: tuple[int, ...]
    assembly_time: float
    functions: Mix = ()
    build: Build | None = None
    """Of a new variant."""

    @property
    def is_buildable(self) -> bool:
        return self.build is not Build.UNBUILDABLE


class Route(NamedTuple):
    """A module's share at one site."""

    site: int
    share: float
    load: float
    time: float
    """Working time on the site's line, per unit."""


class ModuleLine(NamedTuple):
    """A chosen module, with the sites that make it."""

    name: str
    routes: tuple[Route, ...]
    holding_cost: float
    """Of one unit of base stock, over the horizon."""
    functions: tuple[str, ...]
    is_sourced: bool = True
    """If not, its route is to its cheapest site, whose fixed cost the plan does not pay."""

    def route_order(self) -> Iterator[Route]:
        """For each batch, the route that is furthest behind its share. `supply.py` does so too."""
        routes, sent = self.routes, [0] * len(self.routes)
        if len(routes) == 1:
            yield from repeat(routes[0])
        for batches in count(1):
            best, most = 0, -math.inf
            for index, route in enumerate(routes):
                behind = route.share * batches - sent[index]
                if behind > most + 1e-6:
                    best, most = index, behind
            sent[best] += 1
            yield routes[best]


class SiteLine(NamedTuple):
    """A site with its disruptions and its calendar."""

    site: Site
    outages: tuple[Spell, ...]
    """In order, and not overlapping."""
    delays: tuple[Spell, ...]
    calendar: Calendar
    working_time: float
    """Within the horizon."""
    rate: float
    """The load that it carries in a unit of working time."""

    def noise(self, streams: Streams) -> tuple[Noise, Noise]:
        """On the times of its batches, and of its shipments."""
        site = self.site
        production = Noise(streams, f"production {site.name}", site.production_cv)
        return production, Noise(streams, f"shipping {site.name}", site.shipping_cv)


def product_lines(
    portfolio: Portfolio, scenario: Scenario, replay: bool
) -> tuple[ProductLine, ...]:
    """In the order in which the demand numbers them. A replay has no drawn variants."""
    position = {name: index for index, name in enumerate(portfolio.modules)}
    times = {name: find_module(scenario, name).assembly_time for name in position}
    share = 0.0 if replay else scenario.new_share

    def line(sold: Product, demand: float, bill: Sequence[str], build: Build | None) -> ProductLine:
        modules, time = tuple(position[m] for m in bill), math.fsum(times[m] for m in bill)
        deadline = scenario.deadline_of(sold)
        return ProductLine(sold.name, demand, deadline, modules, time, sold.functions, build)

    variants, orders = list(scenario.sold[len(scenario.products) :]), share * scenario.total_demand
    for mix, part in zip(*scenario.likely, strict=True) if share else ():
        variants.append(Product(variant_name(mix), mix, orders * part))
    bills = variant_bills(scenario, position, [variant.functions for variant in variants])
    return (
        *(
            line(p, (1 - share) * scenario.demand_of(p), portfolio.bills.get(p.name, ()), None)
            for p in scenario.products
        ),
        *(line(v, v.demand, b.modules, b.build) for v, b in zip(variants, bills, strict=True)),
    )


def module_lines(
    portfolio: Portfolio, scenario: Scenario, sites: Sequence[SiteLine]
) -> tuple[ModuleLine, ...]:
    planned: dict[str, dict[str, float]] = {name: {} for name in portfolio.modules}
    for module, site, quantity in portfolio.sourcing:
        if quantity > 0:
            planned[module][site] = quantity
    if portfolio.method == GIVEN or portfolio.claims is not None:  # it may have spares
        for module, site, _ in portfolio.sourcing:
            planned[module] = planned[module] or {site: 1.0}
    return tuple(_module_line(scenario, sites, name, planned[name]) for name in planned)


def _module_line(
    scenario: Scenario, sites: Sequence[SiteLine], name: str, planned: dict[str, float]
) -> ModuleLine:
    settings, module = scenario.settings, find_module(scenario, name)
    offers, is_sourced = offers_for(scenario, module), bool(planned)
    if not planned and (standby := standby_offer(scenario, module)):
        planned = {standby.site: 1.0}
    routes, value = [], 0.0
    for index, line in enumerate(sites):
        if (site := line.site).name in planned:
            offer, share = offers[site.name], planned[site.name] / sum(planned.values())
            time = offer.load / line.rate if line.rate else math.inf
            if site.capacity and site.rate is None:  # the same, but for a bit that digests see
                time = offer.load * line.working_time / site.capacity
            routes.append(Route(index, share, offer.load, time if offer.load else 0.0))
            value += share * offer.unit_cost
    holding = settings.plant.holding_rate * settings.horizon_years * value
    return ModuleLine(name, tuple(routes), holding, module.functions, is_sourced)


def site_line(scenario: Scenario, site: Site) -> SiteLine:
    def spells(kind: str) -> list[Spell]:
        return [
            Spell(d.start, d.start + d.duration, 1.0 if d.factor is None else d.factor)
            for d in scenario.disruptions
            if d.kind == kind and d.target == site.name and d.duration > 0
        ]

    working_time = scenario.working_time(site)
    rate = site.capacity / working_time if working_time else 0.0
    if site.rate is not None:
        rate = site.rate * scenario.settings.unit_seconds / 3600
    outages, delays = _merged(spells("outage")), tuple(spells("delay"))
    return SiteLine(site, outages, delays, scenario.calendar(site), working_time, rate)


def _merged(spells: Iterable[Spell]) -> tuple[Spell, ...]:
    merged: list[Spell] = []
    for spell in sorted(spells):
        if merged and spell.start <= merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, spell.end))
        else:
            merged.append(spell)
    return tuple(merged)
