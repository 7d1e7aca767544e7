"""A portfolio under a scenario version, with all that both engines need to know of it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.messages import Message, fold, setting
from modfolio.core.model.calendar import Calendar, Clock, month_edges
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.evaluator import price
from modfolio.core.model.history import DAY
from modfolio.core.model.portfolio import Costs, Policy, Portfolio, Supply, quantities_needed
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import Settings
from modfolio.core.model.variant_bills import Build, claims_of
from modfolio.core.runtime.arrays import Array, Integers, Reals
from modfolio.sim.demand.changes import demand_change
from modfolio.sim.demand.choice import check_own_orders, demand_for, with_demand_settings
from modfolio.sim.demand.replayed import ReplayedDemand
from modfolio.sim.demand.source import Demand, check_size
from modfolio.sim.demand.streams import Noise, Streams
from modfolio.sim.engine.events import FORMAT, EventFormat
from modfolio.sim.engine.parts import (
    ModuleLine,
    Position,
    ProductLine,
    SiteLine,
    module_lines,
    product_lines,
    site_line,
)
from modfolio.sim.engine.reviews import LEVELS, Expectation, Reviews


class Orders(NamedTuple):
    """Some customers, by time."""

    time: Reals
    product: Array
    slowness: Reals
    """The factor on each one's assembly time. It may be empty, if every factor is 1."""


@dataclass(frozen=True)
class Layout:
    """All that a replication needs, apart from the policy and its random streams."""

    settings: Settings
    products: tuple[ProductLine, ...]
    """The scenario's, and then the new variants."""
    modules: tuple[ModuleLine, ...]
    sites: tuple[SiteLine, ...]
    costs: Costs
    demand: Demand
    plant: Calendar
    plant_working_time: float
    """Within the horizon."""
    station_cost: float
    format: EventFormat
    needs: Mapping[str, float]
    """The units of each module that `costs` are for."""
    position: Position | None
    expectation: Expectation | None
    """None without reviews."""

    @cached_property
    def reviews(self) -> Reviews | None:
        if self.expectation is None:
            return None
        covers = np.array([module.cover for module in self.modules])
        return Reviews.of(self.settings, self.demand, self.expectation, covers, self.plant_clock)

    def with_covers(self, covers: Mapping[str, float]) -> "Layout":
        """A policy's, in place of the usual ones."""
        if self.expectation is None:
            return self
        modules = tuple(m._replace(cover=covers.get(m.name, m.cover)) for m in self.modules)
        return replace(self, modules=modules)

    @property
    def max_backlog(self) -> float:
        """Infinite where a batch always goes to its planned site."""
        most = self.settings.review.max_backlog
        return math.inf if most is None else most

    @property
    def counts_batches(self) -> bool:
        """Whether load counts as batches are ordered, rather than as their units are claimed."""
        return self.settings.review.is_stated or self.position is not None

    @cached_property
    def known(self) -> int:
        """How many of `products` are the scenario's own."""
        return sum(product.build is None for product in self.products)

    @cached_property
    def deadlines(self) -> Reals:
        """By product."""
        return np.array([product.deadline for product in self.products], float)

    @property
    def unready_share(self) -> float:
        """Of random orders: those for a new variant with no bill that meets the deadline."""
        late = (p.demand for p in self.products if p.build not in (None, Build.IN_TIME))
        return sum(late) / (sum(product.demand for product in self.products) or 1)

    @cached_property
    def plant_clock(self) -> Clock | None:
        """None where work never pauses."""
        return self.plant.clock(self.demand.time_zero) if self.plant.pauses else None

    @property
    def deadline_clock(self) -> Clock | None:
        """None where lead times are elapsed time."""
        return self.plant_clock if self.settings.deadline_clock == "working" else None

    def lead_times(self, placed: Reals, finished: Reals) -> Reals:
        clock = self.deadline_clock
        return clock.between(placed, finished) if clock else finished - placed

    @cached_property
    def site_clocks(self) -> tuple[Clock | None, ...]:
        """With the outages in them. None for a site that only outages stop."""
        return tuple(
            line.calendar.clock(self.demand.time_zero, [outage[:2] for outage in line.outages])
            if line.calendar.pauses
            else None
            for line in self.sites
        )

    @cached_property
    def timetables(self) -> tuple[Reals, ...]:
        return tuple(line.calendar.timetable(self.demand.time_zero) for line in self.sites)

    @property
    def has_calendar(self) -> bool:
        return any(any(place) for place in (self.plant, *(line.calendar for line in self.sites)))

    @property
    def has_rhythm(self) -> bool:
        """Whether one hour of the week can differ from another."""
        return self.has_calendar or self.demand.has_rhythm

    @property
    def span(self) -> float:
        """The length of a span in which loads are judged: a horizon, or a shorter run."""
        return min(self.demand.length, self.settings.horizon) or self.settings.horizon

    @cached_property
    def judged_spans(self) -> Reals:
        """The start and the end of each. Where horizons can differ, each is judged by itself."""
        span, length = self.span, self.demand.length
        disrupted = self.demand.surges or any(line.outages or line.delays for line in self.sites)
        differ = self.has_rhythm or self.demand.moves or disrupted
        count = math.ceil(length / span - 1e-9) if differ else 1
        starts = np.minimum(span * np.arange(max(1, count)), max(0.0, length - span))
        return np.column_stack([starts, starts + span])

    @cached_property
    def month_edges(self) -> Reals:
        """Of the measured span. The first and the last month may be parts of one."""
        zero, length = self.demand.time_zero, self.demand.length
        too_many = length * zero.unit > limits.MONTHS * 30.5 * DAY
        return np.zeros(1) if too_many else month_edges(zero, length)

    @cached_property
    def month_cuts(self) -> Reals:
        """The same for counting: a replay's last order may come at the very end."""
        return np.append(self.month_edges[:-1], np.inf if len(self.month_edges) > 1 else 0.0)

    @property
    def kept_edges(self) -> Reals:
        """The spans for the means of stations and targets: the months, or else the whole."""
        return self.month_edges if len(self.month_edges) > 1 else np.array([0, self.demand.length])

    @cached_property
    def load_edges(self) -> Reals:
        """The times between which both engines sum loads."""
        return np.union1d(self.judged_spans, self.month_cuts)

    @cached_property
    def capacities(self) -> Reals:
        """By judged span and site."""
        starts, ends = self.judged_spans.T
        return self._capacities(starts, ends, np.full(len(starts), self.span))

    @cached_property
    def month_capacities(self) -> Reals:
        """By month and site."""
        edges = self.month_edges
        return self._capacities(edges[:-1], edges[1:], np.diff(edges))

    def _capacities(self, starts: Reals, ends: Reals, lengths: Reals) -> Reals:
        """Pro rata, and less the share that outages take."""
        working = np.tile(lengths, (len(self.sites), 1))
        for time, line in zip(working, self.sites, strict=True):
            for outage in line.outages:
                time -= np.clip(outage.end, starts, ends) - np.clip(outage.start, starts, ends)
        working[working < 1e-9 * self.span] = 0
        stated = np.array([line.site.capacity for line in self.sites])
        capacities: Reals = stated * working.T / self.settings.horizon
        for number, (line, clock) in enumerate(zip(self.sites, self.site_clocks, strict=True)):
            if clock:
                capacities[:, number] = self._by_working_time(line, clock.between(starts, ends))
        return capacities

    def _by_working_time(self, line: SiteLine, working: Reals) -> Reals:
        """One ordinary horizon has the stated capacity, at whatever hour of the week it begins."""
        rate, is_one = line.rate, len(self.judged_spans) == 1
        if is_one and self.span == self.settings.horizon and not line.calendar.closed:
            usual = float(line.calendar.clock(self.demand.time_zero).between(0.0, self.span))
            rate = line.site.capacity / usual if usual > 0 and line.site.capacity else rate
        return np.where(working < 1e-9 * self.span, 0.0, rate * working)

    @cached_property
    def module_rates(self) -> Reals:
        """Each module's mean claims per unit of time."""
        rates = np.zeros(len(self.modules))
        for product, rate in zip(self.products, self.demand.rates, strict=True):
            rates[list(product.bill)] += rate
        return rates

    @cached_property
    def load_per_order(self) -> Reals:
        """By product and site, in the planned shares."""
        per_unit = np.zeros((len(self.modules), len(self.sites)))
        for loads, module in zip(per_unit, self.modules, strict=True):
            for route in module.routes:
                loads[route.site] = route.share * route.load
        return np.array([per_unit[list(product.bill)].sum(axis=0) for product in self.products])

    @cached_property
    def size(self) -> float:
        """A replication's orders and claims."""
        weights = self.demand.expected(0, self.demand.length or math.inf)
        sizes = [len(product.bill) for product in self.products]
        per_order = float(weights @ sizes) / max(float(weights.sum()), 1e-300)
        return self.demand.orders_per_replication + per_order * self.demand.orders_per_replication

    @property
    def busy_stations(self) -> float:
        """On average, while the plant works."""
        return sum(p.demand * p.assembly_time for p in self.products) / self.plant_working_time

    @cached_property
    def is_random(self) -> bool:
        routes = [(self.sites[r.site].site, r) for module in self.modules for r in module.routes]
        assembles = any(product.assembly_time for product in self.products)
        return (
            self.demand.is_random
            or (assembles and self.settings.plant.assembly_cv > 0)
            or any(
                s.shipping_time * s.shipping_cv or (r.load and s.production_cv) for s, r in routes
            )
        )

    @property
    def has_new_orders(self) -> bool:
        """Whether a further replication does more than repeat the same orders."""
        return self.is_random and not self.demand.is_history

    def orders(self, streams: Streams) -> Iterator[Orders]:
        """One replication's, a block at a time."""
        noise = Noise(streams, "assembly", self.settings.plant.assembly_cv)
        for time, product in self.demand.arrivals(streams):
            yield Orders(time, product, noise.take(len(time)))

    def all_orders(self, streams: Streams) -> Orders:
        """They do not depend on the plan, so several plans can share them."""
        none = Orders(np.zeros(0), np.zeros(0, np.int64), np.zeros(0))
        time, product, slowness = map(np.concatenate, zip(none, *self.orders(streams), strict=True))
        slowness = slowness if self.settings.plant.assembly_cv else none.slowness
        return Orders(time, product.astype(np.int32), slowness)

    def stock_and_batches(self, policy: Policy) -> tuple[Integers, Integers]:
        """By module."""
        levels = [policy.stock[module.name] for module in self.modules]
        stock, batches = np.array(levels, np.int64).reshape(-1, 2).T.copy()
        return stock, batches

    def policy_costs(self, policy: Policy) -> tuple[float, float]:
        """Of the stations, and of holding the base stock."""
        holding = math.fsum(m.holding_cost * policy.stock[m.name].base_stock for m in self.modules)
        return policy.stations * self.station_cost, holding


def lay_out(
    portfolio: Portfolio, scenario: Scenario, history: bool = False, event_format: int = FORMAT
) -> Layout:
    """Under another version than its own, a portfolio keeps its bills and its sourcing shares."""
    if scenario is not portfolio.scenario and (misfits := fold(_misfits(portfolio, scenario))):
        remedy = f"Solve {scenario.label} for a plan that fits it."
        raise InputError(*misfits, Message("plan-does-not-fit", remedy))
    made_in, ordered = EventFormat.numbered(event_format), scenario
    if not made_in.spreads_totals:
        ordered = with_demand_settings(scenario, dates="day")
    if made_in.is_limited and (history or scenario.settings.demand.pattern == "history"):
        check_own_orders(scenario)
    change = None
    if history and made_in.follows_changes and scenario.orders and scenario != portfolio.scenario:
        change = demand_change(portfolio.scenario, scenario)
    if history:
        demand: Demand = ReplayedDemand.of(ordered, change, made_in.spans_whole_days)
    else:
        demand = demand_for(ordered, False, made_in.counts_surges_by_product)
    sites = tuple(site_line(scenario, site) for site in scenario.sites)
    modules, costs = module_lines(portfolio, scenario, sites), portfolio.costs
    needs, review = portfolio.needs, scenario.settings.review
    if (priced := change.tried if change else scenario) != portfolio.scenario:
        needs, costs = _priced_again(portfolio, priced, modules)
    if review.every and demand.length / review.every * (1 + len(modules)) > limits.TARGETS:
        fault = f"A run would set more than {limits.TARGETS:,} stock targets."
        raise InputError.of("too-many-reviews", fault, "Lengthen " + setting("review.every") + ".")
    position = Position.of(scenario, portfolio.modules, demand.time_zero)
    layout = Layout(
        settings=scenario.settings,
        products=product_lines(portfolio, scenario, history),
        modules=modules,
        sites=sites,
        costs=costs,
        demand=demand,
        plant=scenario.calendar(),
        plant_working_time=scenario.working_time(),
        station_cost=scenario.station_cost,
        format=made_in,
        needs=needs,
        position=position if scenario.position else None,
        expectation=Expectation.of(portfolio, scenario, history) if review.every else None,
    )
    if made_in.is_limited:
        orders = demand.orders_per_replication
        check_size(scenario, orders, history, layout.size - orders)
        if layout.position or review.every:
            _check_batches(layout, portfolio.policy, scenario)
    return layout


def _check_batches(layout: Layout, policy: Policy | None, scenario: Scenario) -> None:
    """Beside those for claims: what the position lacks, and what the highest level would add."""
    stated, counts = {row.module: row for row in scenario.stock}, {}
    held = layout.position.units if layout.position else None
    for number, (module, rate) in enumerate(zip(layout.modules, layout.module_rates, strict=True)):
        rows = [r for r in (stated.get(module.name), policy and policy.stock[module.name]) if r]
        base = next((row.base_stock for row in rows if row.base_stock is not None), 0)
        cover = next((row.cover for row in rows if row.cover is not None), module.cover)
        target = base + (LEVELS[1] - 1) * rate * cover * bool(layout.expectation)
        short = target - (held[number] if held else base)
        count = max(0.0, short) / max((row.batch for row in rows), default=1)
        counts[module.name] = count if target < 2**31 else math.inf  # what an event can hold
    if sum(counts.values()) > (most := limits.REPLICATION_SIZE):
        worst = max(counts, key=counts.__getitem__)
        fault = f"To reach its targets, a run could order more than the limit of {most:,} batches."
        remedy = f"Lower the base stock or the cover of '{worst}', or raise its batch."
        raise InputError.of("too-many-batches", fault, remedy, scenario.label)


def _priced_again(
    portfolio: Portfolio, scenario: Scenario, modules: Sequence[ModuleLine]
) -> tuple[dict[str, float], Costs]:
    claims = None if portfolio.claims is None else claims_of(scenario, portfolio.modules)
    needs = quantities_needed(scenario, portfolio.bills, claims)
    set_up = {line.module for line in portfolio.sourcing if not line.quantity}
    sourcing = [
        Supply(name, scenario.sites[route.site].name, route.share * needs.get(name, 0.0))
        for name, routes, *_ in modules
        for route in routes
        if needs.get(name) or name in set_up or claims is not None
    ]
    routed = {line[:2] for line in sourcing}
    sourcing += [line for line in portfolio.backups if line[:2] not in routed]
    return needs, price(scenario, portfolio.modules, needs, sourcing)


def _misfits(portfolio: Portfolio, scenario: Scenario) -> Iterator[Message]:
    label = scenario.label
    for name, functions in portfolio.modules.items():
        if find_module(scenario, name).functions != functions:
            yield Message("module-changed", f"Module '{name}' has other functions in {label}.")
    for product in scenario.products:
        bill = portfolio.bills.get(product.name, ())
        if sorted(f for name in bill for f in portfolio.modules[name]) != sorted(product.functions):
            why = ", whose functions have changed" if product.name in portfolio.bills else ""
            yield Message("no-bill", f"The plan has no bill for product '{product.name}'{why}.")
    for module, site, _ in portfolio.sourcing:
        if site not in offers_for(scenario, find_module(scenario, module)):
            fault = f"The plan has '{module}' made at '{site}', which cannot make it in {label}."
            remedy = "To test the loss of a site, set its capacity to 0."
            yield Message("site-cannot-make", fault, remedy)
