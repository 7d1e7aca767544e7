"""The chain's lead times and loads without its events, in compiled code.

Replenishment does not depend on base stock or stations, so a replication's supply is worked out
once and can then be served under any policy.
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
from modfolio.sim.engine.supply import BATCH, LAST_BATCH, LINE, MODULE, ROUTE, Network, Work, follow

_NOTHING, _NO_TABLE = np.zeros(0), np.zeros((0, 3))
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
        return self._supply(streams, orders, claimed, None)[0]

    def unsupplied(self, orders: Orders) -> Supplied:
        """Enough where stock is ample, since no order then waits for a batch."""
        return Supplied(*orders, np.zeros(0, np.int64), _NOTHING, _NOTHING)

    def serve(
        self, run: Supplied, stations: int, stock: Integers, opening: float = -math.inf
    ) -> Served:
        """No station works before `opening`."""
        count = len(run.time)
        ample = stations >= count and opening == -math.inf
        if (clock := self.layout.plant_clock) and opening > -math.inf:
            opening = float(clock.worked(opening))
        free_at = np.full(0 if ample else max(1, min(stations, count)), opening)
        bench = Bench(-stock, free_at, np.empty(count, np.int32), np.empty(count), np.empty(count))
        assemble(self.assembly if len(run.first_batch) else self._no_claims, run, bench)
        return Served(bench.kits, bench.lead_times)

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
        claims, next_batch = np.zeros_like(self.assembly.batches), run.first_batch[:-1].copy()
        find_needs(self.assembly, run, latest, claims, next_batch, needs)
        return needs

    def repeat(
        self, streams: Streams, stations: int, stock: Integers
    ) -> tuple[Supplied, Served, Reals]:
        """A replication exactly as the chain runs it, with each site's load before each edge."""
        run, cells = self._supply(streams, None, None, stock)
        return run, self.serve(run, stations, stock), cells.cumsum(axis=0)

    def score(self, streams: Streams, stations: int, stock: Integers) -> Score:
        run, served, loads = self.repeat(streams, stations, stock)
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
        starts, ends = loads.take(self._edge_of, axis=0)
        return Score(
            orders,
            orders - np.bincount(product[late], minlength=count),
            orders - np.bincount(product[stuck], minlength=count),
            np.bincount(product, lead_times, count).astype(float),
            ends - starts,
            before[1:] - before[:-1],
        )

    def _supply(
        self,
        streams: Streams,
        orders: Orders | None,
        claimed: Integers | None,
        stock: Integers | None,
    ) -> tuple[Supplied, Reals]:
        layout, assembly = self.layout, self.assembly
        time, product, slowness = orders or layout.all_orders(streams)
        network = Network._make([*(part.copy() for part in self._network[:3]), *self._network[3:]])
        if claimed is not None:
            network.modules["claimed"] = claimed
        batches, last = self._batches_ordered(product, network.modules["claimed"], stock)
        first_batch = _starts(batches)
        network.modules["next_batch"], total = first_batch[:-1], first_batch[-1]
        exact = stock is not None and self._may_tie
        work = Work(
            *self._noise(streams, network, batches),
            last_batches=last,
            batches=np.empty(total, BATCH),
            placed=np.empty(len(time)),
            received=np.full(total, np.inf),
            turns=np.zeros(len(time) + total if exact else 0, np.int64),
            loads=np.zeros((len(network.edges) + 1, len(layout.sites))),
        )
        follow(assembly, network, time, product, 0.0 - layout.demand.warm_up, work)
        placed, received, clock = work.placed, work.received, _NOTHING
        if exact:
            placed, received, clock = _in_ranks(work)
        for first, end in pairwise(first_batch.tolist()):
            received[first:end].sort()
        # Where the last bit does not matter, several plans can share one array of times.
        placed = time if stock is None else placed
        return Supplied(placed, product, slowness, first_batch, received, clock), work.loads

    def _batches_ordered(
        self, product: Array, claimed: Integers, stock: Integers | None
    ) -> tuple[Integers, Array]:
        """How many each module has for those orders, and the part-filled ones among them."""
        sizes = self.assembly.batches
        sold = np.repeat(np.bincount(product, minlength=len(self.sizes)), self.sizes)
        claims = np.bincount(self.assembly.bills, sold, len(sizes)).astype(np.int64)
        full, rest = np.divmod(claims + claimed, sizes)
        rest[claims == 0] = 0
        awaited = self.layout.last_batches(rest, 0 if stock is None else stock, sizes)
        last = np.array(sorted(awaited), LAST_BATCH)
        full[last["module"]] += 1
        return np.where(self._route_counts, full, 0), last

    def _noise(self, streams: Streams, network: Network, batches: Integers) -> tuple[Reals, Reals]:
        """Enough for each line. A route is never more than one batch ahead of its share."""
        most = network.routes["share"] * np.repeat(batches, self._route_counts) + 2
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
        return False


def _in_ranks(work: Work) -> tuple[Reals, Reals, Reals]:
    """Orders and receipts numbered as SimPy takes them, and the time of each number."""
    times = np.concatenate([work.placed, work.received])
    order = np.lexsort((work.turns, times))
    ranks = np.empty(len(times))
    ranks[order] = np.arange(len(times))
    ranks[times == np.inf] = np.inf
    return ranks[: len(work.placed)], ranks[len(work.placed) :], times[order]


def _network(layout: Layout, batches: Integers) -> Network:
    modules, lines = np.zeros(len(layout.modules), MODULE), np.zeros(len(layout.sites), LINE)
    ends = _starts([len(module.routes) for module in layout.modules])
    modules["batch"], modules["route"] = batches, -1
    modules["first_route"], modules["end_route"] = ends[:-1], ends[1:]
    routes = np.array([(*route, 0) for module in layout.modules for route in module.routes], ROUTE)
    lines["shipping_time"] = [line.site.shipping_time for line in layout.sites]
    lines["due"], lines["head"], lines["making"], lines["departure"] = np.inf, -1, -1, -np.inf

    def stacked(pairs: Iterable[Iterable[Reals]], first: str, second: str, end: str) -> Reals:
        """Two tables for each line, with their bounds noted in those fields."""
        tables = [table for pair in pairs for table in pair]
        ends = _starts(list(map(len, tables)))
        lines[first], lines[second], lines[end] = ends[:-1:2], ends[1::2], ends[2::2]
        return np.vstack(tables)

    disruptions = (map(_as_table, (line.outages, line.delays)) for line in layout.sites)
    spells = stacked(disruptions, "first_outage", "first_delay", "end_delay")
    hours = (clock.table if clock else _NO_TABLE for clock in layout.site_clocks)
    calendars = zip(hours, layout.timetables, strict=True)
    tables = stacked(calendars, "first_hours", "first_departure", "end_departure")
    return Network(modules, routes, lines, spells, tables, layout.load_edges)


def _as_table(spells: Sequence[Spell]) -> Reals:
    return np.array([spell[:3] for spell in spells], float).reshape(-1, 3)
