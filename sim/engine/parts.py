"""The numbered parts that the chain is built from: products, modules with their routes, sites."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, repeat
from typing import NamedTuple

from modfolio.core.model.calendar import Calendar, TimeZero, day_number
from modfolio.core.model.catalogue import find_module, offers_for, standby_offer
from modfolio.core.model.history import DAY
from modfolio.core.model.hours import read_week
from modfolio.core.model.mixes import Mix, variant_name
from modfolio.core.model.portfolio import GIVEN, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SECONDS, Settings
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
    cost: float


class ModuleLine(NamedTuple):
    """A chosen module, with the sites that make it."""

    name: str
    routes: tuple[Route, ...]
    holding_cost: float
    """Of one unit of base stock, over the horizon."""
    functions: tuple[str, ...]
    is_sourced: bool = True
    """If not, its route is to its cheapest site, whose fixed cost the plan does not pay."""
    cover: float = 0.0
    """How far ahead a review sets its target."""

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

    def closed_spells(self, zero: TimeZero) -> tuple[Spell, ...]:
        days = ((DAY * first, DAY * (last + 1)) for first, last in self.calendar.closed)
        return tuple(Spell(*zero.time_of(ends).tolist()) for ends in days)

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
    if scenario.settings.review.max_backlog is not None:
        for module, site, _ in portfolio.backups:
            if planned[module]:
                planned[module].setdefault(site, 0.0)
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
            time = time if offer.load else 0.0
            routes.append(Route(index, share, offer.load, time, offer.unit_cost))
            value += share * offer.unit_cost
    holding = settings.plant.holding_rate * settings.horizon_years * value
    cover = _usual_cover(settings, sites, routes) if settings.review.every else 0.0
    return ModuleLine(name, tuple(routes), holding, module.functions, is_sourced, cover)


def _usual_cover(settings: Settings, sites: Sequence[SiteLine], routes: Sequence[Route]) -> float:
    """Until what is ordered at the next review has come."""
    week = SECONDS["week"] / settings.unit_seconds
    lead_time = 0.0
    for route in routes:
        site = sites[route.site].site
        departures = sum(map(len, read_week(site.departures, True))) if site.departures else 0
        lead_time += route.share * (site.shipping_time + (departures and week / departures / 2))
    return float(f"{lead_time + (settings.review.every or 0):.4g}")


class Delivery(NamedTuple):
    """Units of today's position that are on their way."""

    time: float
    module: int
    units: int


class Position(NamedTuple):
    """What a run opens with, in place of the base stock."""

    shelf: tuple[int, ...]
    """By module."""
    deliveries: tuple[Delivery, ...]
    """The soonest first."""

    @classmethod
    def of(cls, scenario: Scenario, modules: Iterable[str], zero: TimeZero) -> "Position":
        shelf = dict.fromkeys(modules, 0)
        number, deliveries = {name: index for index, name in enumerate(shelf)}, []
        late_start = float(scenario.time_zero.time_of(zero.seconds))
        for module, units, due in (row for row in scenario.position if row.module in shelf):
            if isinstance(due, str):
                due = float(scenario.time_zero.time_of(DAY * day_number(due)))
            if due is None or due <= late_start:
                shelf[module] += units
            elif units:
                deliveries.append(Delivery(due - late_start, number[module], units))
        return cls(tuple(shelf.values()), tuple(sorted(deliveries)))

    @property
    def units(self) -> list[int]:
        """By module: on the shelf and on their way."""
        units = list(self.shelf)
        for _, module, more in self.deliveries:
            units[module] += more
        return units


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
