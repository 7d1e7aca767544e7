"""Folds one replication's events into the sums from which results are pooled."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from modfolio.core.model.history import DAY
from modfolio.core.model.portfolio import Policy
from modfolio.core.model.rules import is_on_time, time_allowed
from modfolio.core.runtime.arrays import Array, Reals
from modfolio.sim.engine.events import EventKind, Events
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.lateness import blame
from modfolio.sim.projections.ledger import Ledger, Rows, by_kind
from modfolio.sim.projections.state import LEVELS

Sums = Sequence[float]

SERIES_POINTS = 80
_BINS_PER_DOUBLING = 128
"""Lead times are counted in bins about 0.5% wide, so memory does not grow with the run."""
_MOST_STEPS = 120
_CLAIMS = {"taken": EventKind.UNIT_TAKEN, "backordered": EventKind.UNIT_BACKORDERED}


class LeadTimeBin(NamedTuple):
    """Finished orders with about the same lead time. Bins up to 0 meet the scenario's deadline."""

    number: int
    orders: int
    longest: float


class Blame(NamedTuple):
    """The late orders that are put down to one cause."""

    cause: int
    """A position in CAUSES."""
    module: int
    site: int
    sums: tuple[float, ...]
    """The orders, those that never finished, and the others' time in each of STAGES."""


@dataclass(frozen=True)
class Tally:
    """One replication's sums and counts, over its measured orders."""

    digest: str
    """Of its packed events."""
    events: int
    orders: Sums
    """By product, as are the next three."""
    on_time: Sums
    finished: Sums
    lead_time: Sums
    taken: Sums
    """Claims met from the shelf, by module."""
    backordered: Sums
    load: Sums
    """By judged span, and within that by site."""
    levels: Mapping[str, Sums]
    """The mean over time of each of LEVELS."""
    series: Mapping[str, Sequence[Sequence[int]]]
    """Each of LEVELS over time: a row per site, or one for all modules together."""
    lead_times: tuple[LeadTimeBin, ...]
    causes: tuple[Blame, ...]
    rhythm: Mapping[str, Sums]
    """Orders and late orders by when they were placed. Empty where all hours are alike."""
    months: Sequence[Sums] = ()
    """By month: the orders, those on time, and each site's load. Earlier releases stored none."""
    units: Sums = ()
    """Those ordered on each route, where loads count by the batch."""
    kept: Sequence[Sums] = ()
    """Under reviews, by month: the mean of the stations, and of each module's target."""


def add_to_bins(bins: dict[int, LeadTimeBin], more: LeadTimeBin) -> None:
    if (before := bins.get(more.number)) is not None:
        more = more._replace(
            orders=before.orders + more.orders, longest=max(before.longest, more.longest)
        )
    bins[more.number] = more


def rhythm_step(layout: Layout) -> float:
    """A day in a short run, and else whole weeks."""
    day = DAY / layout.settings.unit_seconds
    days = layout.demand.length / day
    return day if days <= 42 else 7 * day * math.ceil(days / 7 / _MOST_STEPS)


def project(layout: Layout, policy: Policy, blocks: Iterable[Events]) -> Tally:
    """Sum up a replication from its events, a block at a time."""
    projection = _Projection(layout, policy)
    for block in blocks:
        projection.fold(block)
    return projection.close()


class _Projection:
    def __init__(self, layout: Layout, policy: Policy) -> None:
        self.layout, self.policy, self.ledger = layout, policy, Ledger(len(layout.modules))
        self.digest, self.events = hashlib.sha256(), 0
        products, modules, sites = map(len, (layout.products, layout.modules, layout.sites))
        self.sums = {
            **{name: np.zeros(products) for name in ("orders", "on_time", "finished", "lead_time")},
            **{name: np.zeros(modules) for name in _CLAIMS},
            **{name: level.zeros(layout) for name, level in LEVELS.items()},
        }
        steps = max(1, math.ceil(layout.demand.length / rhythm_step(layout) - 1e-9))
        cells = {"by_hour": 168, "late_by_hour": 168, "over_time": steps, "late_over_time": steps}
        self.rhythm = tuple(cells) if layout.has_rhythm else ()
        self.sums |= {name: np.zeros(cells[name]) for name in self.rhythm}
        self.months = np.zeros((len(layout.month_cuts) - 1, 2))
        self.edges = layout.load_edges
        self.claims = np.zeros((len(self.edges) + 1, modules), np.int64)
        """By the number of edges passed, and by module."""
        self.ordered = np.zeros((modules, sites))
        self.batch_loads = np.zeros((len(self.edges) + 1, sites))
        self.unit_loads = np.zeros((modules, sites))
        for loads, module in zip(self.unit_loads, layout.modules, strict=True):
            loads[[route.site for route in module.routes]] = [route.load for route in module.routes]
        self.stations: list[Array] = []
        self.targets: list[Array] = []
        self.series = {
            name: np.zeros((sites if level.per == "site" else 1, SERIES_POINTS + 2))
            for name, level in LEVELS.items()
        }
        self.lead_times: dict[int, LeadTimeBin] = {}
        self.causes: dict[tuple[int, int, int], Reals] = {}

    def _add(self, name: str, index: Array, weights: Array | None = None) -> None:
        self.sums[name] += np.bincount(index, weights, len(self.sums[name]))

    def fold(self, block: Events) -> None:
        self.digest.update(block.data)
        self.events += len(block)
        events, length = by_kind(block), self.layout.demand.length
        self._fold_orders(self.ledger.fold(events))
        for name, kind in _CLAIMS.items():
            time, module = events[kind]["time"], events[kind]["module"]
            self._add(name, module[time >= 0])
            cell = np.searchsorted(self.edges, time, side="right") * self.claims.shape[1] + module
            self.claims += np.bincount(cell, minlength=self.claims.size).reshape(self.claims.shape)
        if self.layout.counts_batches:
            self._fold_batches(events[EventKind.BATCH_ORDERED])
        self.stations.append(events[EventKind.REVIEW_HELD]["quantity"].copy())
        self.targets.append(events[EventKind.TARGET_SET]["quantity"].copy())
        for name, level in LEVELS.items() if length else ():
            series = self.series[name]
            for alike, whose, change in level.changes(events):
                share = alike["time"] / length
                self._add(name, whose, change * (1 - np.clip(share, 0, 1)))  # its mean over time
                cell = np.clip(np.ceil(share * SERIES_POINTS), 0, SERIES_POINTS + 1).astype(int)
                cell += whose * series.shape[1] if level.per == "site" else 0
                series += np.bincount(cell, change, series.size).reshape(series.shape)

    def _fold_batches(self, batches: Events) -> None:
        time, module, site, units = (batches[f] for f in ("time", "module", "site", "quantity"))
        cell = np.searchsorted(self.edges, time, side="right")
        np.add.at(self.batch_loads, (cell, site), units * self.unit_loads[module, site])
        np.add.at(self.ordered, (module, site), units * (time >= 0))

    def _fold_orders(self, orders: Rows) -> None:
        orders = orders[orders["placed"] >= 0]
        product, placed = orders["product"], orders["placed"]
        lead = self.layout.lead_times(placed, orders["finished"])
        finished, on_time = lead < np.inf, is_on_time(lead, self.layout.deadlines[product])
        self._add("orders", product)
        self._add("on_time", product[on_time])
        self._add("finished", product[finished])
        self._add("lead_time", product[finished], lead[finished])
        for column, times in enumerate((placed, placed[on_time])):
            self.months[:, column] += np.diff(times.searchsorted(self.layout.month_cuts))
        self._count_lead_times(np.sort(np.round(lead[finished], 8)))
        self._blame(orders[~on_time])
        if self.rhythm:
            hour = self.layout.demand.time_zero.hour_of_week(placed)
            for name, cell in (("by_hour", hour), ("over_time", placed / rhythm_step(self.layout))):
                index = np.minimum(cell.astype(int), len(self.sums[name]) - 1)
                self._add(name, index)
                self._add(f"late_{name}", index[~on_time])

    def _count_lead_times(self, ordered: Reals) -> None:
        """Bins end on the deadline, and keep their longest time so that exact times stay exact."""
        scale = time_allowed(self.layout.settings.deadline)
        bins = np.ceil(np.log2(np.maximum(ordered, 1e-9) / scale) * _BINS_PER_DOUBLING)
        numbers, first, counts = np.unique(bins.astype(int), return_index=True, return_counts=True)
        longest = ordered[first + counts - 1]
        for more in map(LeadTimeBin, numbers.tolist(), counts.tolist(), longest.tolist()):
            add_to_bins(self.lead_times, more)

    def _blame(self, late: Rows) -> None:
        blamed, times = blame(self.layout, late)
        base = max(len(self.layout.modules), len(self.layout.sites)) + 1
        code = (blamed + 1) @ [base * base, base, 1]
        _, first, group = np.unique(code, return_index=True, return_inverse=True)
        columns = [np.ones(len(late)), late["finished"] == np.inf, *times.values()]
        sums = np.column_stack([np.bincount(group, column, len(first)) for column in columns])
        for (kind, module, site), row in zip(blamed[first].tolist(), sums, strict=True):
            self.causes[kind, module, site] = self.causes.get((kind, module, site), 0) + row

    def _loads_before(self) -> Reals:
        """By edge and site. A fixed plan's unit counts when claimed, where its batch is made."""
        if self.layout.counts_batches:
            return np.cumsum(self.batch_loads, 0)[:-1]
        layout, claims_before = self.layout, np.cumsum(self.claims, 0)[:-1]
        before = np.zeros((len(self.edges), len(layout.sites)))
        for module, claims in zip(layout.modules, claims_before.T, strict=True):
            if len(module.routes) == 1:
                before[:, module.routes[0].site] += module.routes[0].load * claims
            elif module.routes:
                batch = self.policy.stock[module.name].batch
                full, rest = np.divmod(claims, batch)
                taken = islice(module.route_order(), full[-1] + 1)
                sites = np.fromiter((route.site for route in taken), np.int32)
                for route in module.routes:
                    here = sites == route.site
                    units = batch * (np.cumsum(here) - here)[full] + rest * here[full]
                    before[:, route.site] += route.load * units
        return before

    def close(self) -> Tally:
        self._fold_orders(self.ledger.close())
        sums = {name: values.tolist() for name, values in self.sums.items()}
        levels = {name: sums.pop(name) for name in LEVELS}
        rhythm = {name: sums.pop(name) for name in self.rhythm}
        loads = self._loads_before()
        starts, ends = loads[self.edges.searchsorted(self.layout.judged_spans).T]
        by_month = np.diff(loads[self.edges.searchsorted(self.layout.month_cuts)], axis=0)
        layout, kept = self.layout, []
        if layout.reviews:
            targets = np.concatenate(self.targets).reshape(len(layout.reviews.times), -1)
            decided = np.column_stack([np.concatenate(self.stations), targets])
            kept = layout.reviews.means(decided, layout.kept_edges).tolist()
        routes = [(n, r.site) for n, module in enumerate(layout.modules) for r in module.routes]
        return Tally(
            units=[float(self.ordered[route]) for route in routes] if layout.counts_batches else [],
            kept=kept,
            digest=self.digest.hexdigest(),
            events=self.events,
            **sums,
            load=(ends - starts).ravel().tolist(),
            levels=levels,
            series={
                name: np.cumsum(changes, axis=1)[:, :-1].astype(int).tolist()
                for name, changes in self.series.items()
            },
            rhythm=rhythm,
            months=np.hstack([self.months, by_month]).tolist(),
            lead_times=tuple(sorted(self.lead_times.values())),
            causes=tuple(
                Blame(*cause, tuple(row.tolist())) for cause, row in sorted(self.causes.items())
            ),
        )
