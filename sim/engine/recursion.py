"""The chain's lead times and loads without its events, in compiled code.

Replenishment does not depend on base stock or stations, so a replication's supply is worked out
once and can then be served under any policy. Reviews move a target by as much under any base stock.
Only a target that is cut off at 0, and the filling up of a position, need the stock to be known.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modfolio.core.model.rules import is_on_time, time_allowed
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals
from modfolio.sim.demand.source import Spell
from modfolio.sim.demand.streams import Noise, Streams
from modfolio.sim.engine.assembly import Assembly, Bench, Supplied, assemble, find_needs
from modfolio.sim.engine.layout import Layout, Orders
from modfolio.sim.engine.supply import BATCH, LINE, MODULE, ROUTE, Network, Work, follow

_NOTHING, _NO_TABLE = np.zeros(0), np.zeros((0, 3))
_NO_BATCHES = np.zeros(0, np.int64)
_THREADS_PAY_FROM = 3000
"""Orders and claims. A shorter replication spends its time in Python, where threads take turns."""
_AT_ONCE = 40_000_000
"""The most orders and claims that are held together, which is about 2 GB."""


class Served(NamedTuple):
    """By order. What never happens is infinite."""

    kits: Reals
    lead_times: Reals


class Score(NamedTuple):
    """What both engines tell of a replication's measured orders."""

    orders: Reals
    """By product, as are the next three."""
    on_time: Reals
    finished: Reals
    lead_time: Reals
    load: Reals
    """By judged span and site."""
    months: Reals
    """By month, and then: the orders, those on time, and each site's load."""
    units: Reals
    """Those ordered on each route. Empty unless loads count by the batch."""
    kept: Reals
    """By month, and then: the mean of the stations, and of each target. Empty without reviews."""


class Repeated(NamedTuple):
    """A replication's supply, with what it asked of the sites."""

    run: Supplied
    loads: Reals
    """By the number of edges passed, and by site."""
    units: Reals
    moves: Integers
    """By review and module: its target, less its base stock."""


def most_at_once(layout: Layout) -> int:
    """The replications that the memory is taken to hold."""
    return max(1, int(_AT_ONCE / (1 + layout.size)))


def _starts(counts: Sequence[int] | Array) -> Integers:
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


class Recursion:
    """A layout with its batch sizes, ready for any number of replications on any thread."""

    def __init__(self, layout: Layout, batches: Sequence[int] | Array) -> None:
        self.layout, products = layout, layout.products
        self.sizes = np.array([len(product.bill) for product in products], np.int64)
        self._one_deadline = len(set(layout.deadlines)) == 1
        self.assembly = Assembly(
            _starts(self.sizes),
            np.array([module for product in products for module in product.bill], np.int64),
            np.array([p.assembly_time if p.is_buildable else np.inf for p in products], float),
            np.array(batches, np.int64),
            layout.plant_clock.table if layout.plant_clock else _NO_TABLE,
            layout.deadline_clock is None,
        )
        self._by_unit = self.assembly._replace(batches=np.ones_like(self.assembly.batches))
        self._no_claims = self.assembly._replace(first_module=np.zeros(len(products) + 1, np.int64))
        self._network = _network(layout, self.assembly.batches)
        self._edge_of = np.searchsorted(self._network.edges, layout.judged_spans).T
        self._month_edge_of = np.searchsorted(self._network.edges, layout.month_cuts)
        self._route_counts = np.array([len(module.routes) for module in layout.modules], np.int64)

    def threads(self, cores: int) -> int:
        """How many replications to work on at once."""
        return 1 if self.layout.size < _THREADS_PAY_FROM else min(cores, most_at_once(self.layout))

    def supply(
        self, streams: Streams, orders: Orders | None = None, claimed: Integers | None = None
    ) -> Supplied:
        """For trying policies: every last batch is ordered, and ties fall as they may.

        `claimed` is how far each module's first batch is filled when the run begins.
        """
        return self.follow(streams, orders, claimed, None).run

    def unsupplied(self, orders: Orders) -> Supplied:
        """Enough where stock is ample, since no order then waits for a batch."""
        staffing = self._decided(orders.time)[1]
        return Supplied(*orders, _NO_BATCHES, _NOTHING, _NOTHING, _NO_BATCHES, staffing, False)

    def _decided(self, time: Reals) -> tuple[Integers, Reals]:
        """By review: the targets' moves, and the factor on the stations. A fixed plan has one."""
        if not (reviews := self.layout.reviews):
            return np.zeros((1, len(self.layout.modules)), np.int64), _NOTHING
        since, until = map(time.searchsorted, reviews.windows())
        levels = reviews.levels(until - since)
        return reviews.moves(levels), reviews.staffing(levels)

    def serve(
        self, run: Supplied, stations: int, stock: Integers, opening: float = -math.inf
    ) -> Served:
        """No station works before `opening`."""
        count, reviews, assembly = len(run.time), self.layout.reviews, self._no_claims
        if len(run.first_batch):
            stock, assembly = stock + run.opening, self._by_unit if run.by_unit else self.assembly
        times, staffed = _NOTHING, _NO_BATCHES
        if reviews:
            times, staffed = reviews.times, reviews.stations(stations, run.staffing)
            free_at = np.empty(min(count, int(staffed.max())) + 1)
        else:
            ample = stations >= count and opening == -math.inf
            if (clock := self.layout.plant_clock) and opening > -math.inf:
                opening = float(clock.worked(opening))
            free_at = np.full(0 if ample else max(1, min(stations, count)), opening)
        waiting, kits, lead_times = np.empty(count, np.int32), np.empty(count), np.empty(count)
        bench = Bench(-stock, free_at, waiting, kits, lead_times, times, staffed, opening)
        assemble(assembly, run, bench)
        return Served(kits, lead_times)

    def on_time(self, run: Supplied, served: Served) -> Flags:
        return is_on_time(served.lead_times, self._deadlines_of(run.product))

    def late_orders(self, runs: Sequence[Supplied], stations: int, stock: Integers) -> Integers:
        """The measured ones, by run and product. Short runs are counted faster together."""
        lead_times = np.concatenate([self.serve(run, stations, stock).lead_times for run in runs])
        product = np.concatenate([run.product for run in runs])
        late = np.flatnonzero(~is_on_time(lead_times, self._deadlines_of(product)))
        starts, width = _starts([len(run.time) for run in runs]), len(self.sizes)
        whose = np.searchsorted(starts, late, side="right") - 1
        measured_from = starts[:-1] + [run.time.searchsorted(0) for run in runs]
        cells = (whose * width + product[late])[late >= measured_from[whose]]
        return np.bincount(cells, minlength=len(runs) * width).reshape(-1, width)

    def _deadlines_of(self, product: Array) -> Reals:
        return self.layout.deadlines[:1] if self._one_deadline else self.layout.deadlines[product]

    def latest_kits(self, run: Supplied, served: Served, on_time: Flags) -> Reals:
        """By when each kit must be complete, if its order is to spend as long in the plant."""
        kits, lead_times = (np.where(on_time, times, 0) for times in served)
        allowed, clock = time_allowed(self._deadlines_of(run.product)), self.layout.plant_clock
        if clock is None:
            in_plant = np.where(on_time, run.time + lead_times - kits, 0)
            return run.time + np.maximum(allowed - in_plant, 0)
        if self.layout.deadline_clock:
            spare, due = allowed - lead_times, np.full(len(kits), np.inf)
        else:
            due = run.time + allowed
            spare = clock.between(run.time + lead_times, due)
        return np.clip(clock.resumes(clock.worked(kits) + spare), run.time, due)

    def stock_needed(self, run: Supplied, latest: Reals) -> Array:
        """For each claim, the least base stock that meets it by its order's `latest` time."""
        needs = np.empty(self.sizes[run.product].sum(), np.int32)
        claims, next_batch = -run.opening, run.first_batch[:-1].copy()
        find_needs(self.assembly, run, latest, claims, next_batch, needs)
        return needs

    def repeat(self, streams: Streams, stations: int, stock: Integers) -> tuple[Repeated, Served]:
        """A replication exactly as the chain runs it."""
        repeated = self.follow(streams, None, None, stock)
        return repeated, self.serve(repeated.run, stations, stock)

    def score(self, streams: Streams, stations: int, stock: Integers) -> Score:
        repeated, served = self.repeat(streams, stations, stock)
        run, cells, units, moves = repeated
        loads, kept = cells.cumsum(axis=0), _NOTHING
        if reviews := self.layout.reviews:
            decided = np.column_stack([reviews.stations(stations, run.staffing), stock + moves])
            kept = reviews.means(decided, self.layout.kept_edges)
        cuts = self.layout.month_cuts
        placed = run.time.searchsorted(run.clock.searchsorted(cuts) if len(run.clock) else cuts)
        first, count = placed[0], len(self.sizes)
        product, lead_times = run.product[first:].astype(np.intp), served.lead_times[first:]
        orders = np.bincount(product, minlength=count).astype(float)
        late = np.flatnonzero(~is_on_time(lead_times, self._deadlines_of(product)))
        stuck = late[lead_times[late] == np.inf]
        lead_times[stuck] = 0
        before = np.empty((len(cuts), 2 + loads.shape[1]))
        before[:, 0], before[:, 1] = placed, placed - late.searchsorted(placed - first)
        before[:, 2:] = loads.take(self._month_edge_of, axis=0)
        return Score(
            orders,
            orders - np.bincount(product[late], minlength=count),
            orders - np.bincount(product[stuck], minlength=count),
            np.bincount(product, lead_times, count).astype(float),
            self.judged_loads(repeated),
            before[1:] - before[:-1],
            units,
            kept,
        )

    def judged_loads(self, repeated: Repeated) -> Reals:
        """By judged span and site."""
        starts, ends = repeated.loads.cumsum(axis=0).take(self._edge_of, axis=0)
        loads: Reals = ends - starts
        return loads

    def follow(
        self,
        streams: Streams,
        orders: Orders | None,
        claimed: Integers | None,
        stock: Integers | None,
        breaks_ties: bool = True,
    ) -> Repeated:
        """With `stock`, it is exact, and holds for that stock alone."""
        layout, start = self.layout, 0.0 - self.layout.demand.warm_up
        time, product, slowness = orders or layout.all_orders(streams)
        network = Network._make([*(part.copy() for part in self._network[:3]), *self._network[3:]])
        (moves, staffing), position = self._decided(time), None
        if stock is not None:
            moves, position = np.maximum(moves, -stock), layout.position
            network.modules["target"] = stock + moves[-1]
        steps, opening = np.diff(moves, axis=0, prepend=moves[:1]), moves[0]
        if position and stock is not None:
            steps[0], opening = stock + moves[0] - position.units, position.shelf - stock
        network.modules["short"] = 0 if claimed is None else claimed
        claims, sizes = self._claims(product), self.assembly.batches
        most = claims + network.modules["short"] + steps.cumsum(axis=0).max(axis=0)
        batches = np.where(self._route_counts, np.maximum(0, -(-most // sizes)), 0)
        first_batch = _starts(batches)
        network.modules["next_batch"], total = first_batch[:-1], first_batch[-1]
        exact = stock is not None and breaks_ties and self._may_tie
        work = Work(
            *self._noise(streams, network, batches),
            reviews=layout.reviews.times if layout.reviews else np.array([start]),
            steps=steps,
            batches=np.empty(total, BATCH),
            placed=np.empty(len(time)),
            received=np.full(total, np.inf),
            turns=np.zeros(len(time) + total if exact else 0, np.int64),
            loads=np.zeros((len(network.edges) + 1, len(layout.sites))),
        )
        follow(self.assembly, network, time, product, start, work)
        deliveries = np.array(position.deliveries if position else (), float).reshape(-1, 3)
        placed, received, clock = work.placed, work.received, _NOTHING
        if exact:
            placed, received, clock = _in_ranks(work, deliveries[:, 0])
        elif position:
            received = np.append(received, deliveries[:, 0])
        if by_unit := len(deliveries) > 0:
            first_batch, received = _unit_by_unit(received, batches, sizes, deliveries, claims)
        for first, end in pairwise(first_batch.tolist()):
            received[first:end].sort()
        # Where the last bit does not matter, several plans can share one array of times.
        placed = time if stock is None else placed
        supplied = first_batch, received, clock, opening, staffing, by_unit
        units = network.routes["units"].copy() if layout.counts_batches else _NOTHING
        return Repeated(Supplied(placed, product, slowness, *supplied), work.loads, units, moves)

    def _claims(self, product: Array) -> Integers:
        """By module."""
        sold = np.repeat(np.bincount(product, minlength=len(self.sizes)), self.sizes)
        return np.bincount(self.assembly.bills, sold, len(self.layout.modules)).astype(np.int64)

    def _noise(self, streams: Streams, network: Network, batches: Integers) -> tuple[Reals, Reals]:
        """Enough for each line. With no backups, no route is a batch ahead of its share."""
        share = network.routes["share"] if network.max_backlog == math.inf else 1
        most = share * np.repeat(batches, self._route_counts) + 2
        counts = np.bincount(network.routes["site"], most, len(network.lines)).astype(np.int64)
        network.lines["draw"] = network.lines["trip"] = _starts(counts)[:-1]
        production, shipping = zip(*(s.noise(streams) for s in self.layout.sites), strict=True)
        return (
            np.concatenate(list(map(Noise.take, production, counts))),
            np.concatenate(list(map(Noise.take, shipping, counts))),
        )

    @cached_property
    def _may_tie(self) -> bool:
        """Whether a batch may arrive at the very moment of another event. A wild cv gives zeros."""
        for route in (route for module in self.layout.modules for route in module.routes):
            site = self.layout.sites[route.site].site
            noises = (site.shipping_time, site.shipping_cv), (route.time, site.production_cv)
            if site.departures or not any(time and 1e-4 < cv <= 1 for time, cv in noises):
                return True
        return self.layout.position is not None


def _in_ranks(work: Work, deliveries: Reals) -> tuple[Reals, Reals, Reals]:
    """Orders, and receipts and then deliveries, numbered as SimPy takes them; and their times."""
    times = np.concatenate([work.placed, work.received, deliveries])
    order = np.lexsort((np.append(work.turns, np.zeros(len(deliveries), np.int64)), times))
    ranks = np.empty(len(times))
    ranks[order] = np.arange(len(times))
    ranks[times == np.inf] = np.inf
    return ranks[: len(work.placed)], ranks[len(work.placed) :], times[order]


def _unit_by_unit(
    received: Reals, batches: Integers, sizes: Integers, deliveries: Reals, claims: Integers
) -> tuple[Integers, Reals]:
    """Each module's first unit, and when each comes. No receipt needs more than all the claims."""
    made, (due, units) = np.repeat(np.arange(len(sizes)), batches), deliveries.T[1:].astype(int)
    module = np.append(made, due)
    units, order = np.minimum(np.append(sizes[made], units), claims[module]), module.argsort()
    first = _starts(np.bincount(module, units, len(sizes)).astype(np.int64))
    return first, np.repeat(received[order], units[order])


def _network(layout: Layout, batches: Integers) -> Network:
    modules, lines = np.zeros(len(layout.modules), MODULE), np.zeros(len(layout.sites), LINE)
    ends = _starts([len(module.routes) for module in layout.modules])
    modules["batch"], modules["route"] = batches, -1
    modules["first_route"], modules["end_route"] = ends[:-1], ends[1:]
    modules["rate"] = layout.module_rates if layout.format.orders_last_batches else 0
    modules["due"] = np.inf
    routes = np.array([(*r, 0, 0) for module in layout.modules for r in module.routes], ROUTE)
    lines["shipping_time"] = [line.site.shipping_time for line in layout.sites]
    lines["due"], lines["head"], lines["making"], lines["departure"] = np.inf, -1, -1, -np.inf

    def stacked(by_line: Iterable[Iterable[Reals]], fields: str) -> Reals:
        """Some tables for each line, with their starts and their end noted in those fields."""
        tables, names = [table for own in by_line for table in own], fields.split()
        ends = _starts(list(map(len, tables)))
        for number, name in enumerate(names):
            lines[name] = ends[number :: len(names) - 1][: len(lines)]
        return np.vstack(tables)

    zero = layout.demand.time_zero
    stops = (map(_as_table, (s.outages, s.delays, s.closed_spells(zero))) for s in layout.sites)
    spells = stacked(stops, "first_outage first_delay first_closure end_closure")
    hours = (clock.table if clock else _NO_TABLE for clock in layout.site_clocks)
    calendars = zip(hours, layout.timetables, strict=True)
    tables = stacked(calendars, "first_hours first_departure end_departure")
    rules = float(layout.max_backlog), layout.counts_batches
    return Network(modules, routes, lines, spells, tables, layout.load_edges, *rules)


def _as_table(spells: Sequence[Spell]) -> Reals:
    return np.array([spell[:3] for spell in spells], float).reshape(-1, 3)
