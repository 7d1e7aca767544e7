"""Folds one replication's events into its figures. The live run and replay both use this."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modfolio.core.scenario import TOLERANCE
from modfolio.sim.events import NONE, Events, Kind
from modfolio.sim.layout import Layout
from modfolio.sim.ledger import STAGES, ByKind, Ledger, Rows, by_kind, stage_times

Figures = dict[str, Any]
"""Sums and counts in lists, ready for JSON."""

SERIES_POINTS = 80
_BINS_PER_DOUBLING = 128
"""Lead times are counted in bins about 0.5% wide, so memory does not grow with the run."""


class Level(NamedTuple):
    """Something that events raise and lower, kept per module, per site or for the plant."""

    per: str | None
    up: tuple[Kind, ...]
    down: tuple[Kind, ...]
    in_units: bool = False

    def changes(self, events: ByKind) -> Iterable[tuple[Events, NDArray[Any], NDArray[Any]]]:
        """For each kind: its events, whose level each changes, and by how much."""
        for kind in (*self.up, *self.down):
            own = events[kind]
            size = own["quantity"] if self.in_units else np.ones(len(own))
            whose = own[self.per] if self.per else np.zeros(len(own), np.int64)
            yield own, whose, size * (1.0 if kind in self.up else -1.0)


LEVELS = {
    "stock": Level(
        "module", (Kind.STOCK_OPENED, Kind.BATCH_RECEIVED),
        (Kind.UNIT_TAKEN, Kind.BACKORDER_FILLED), True,
    ),
    "backorders": Level("module", (Kind.UNIT_BACKORDERED,), (Kind.BACKORDER_FILLED,)),
    "in_transit": Level("module", (Kind.BATCH_SHIPPED,), (Kind.BATCH_RECEIVED,), True),
    "site_queue": Level("site", (Kind.BATCH_ORDERED,), (Kind.PRODUCTION_STARTED,)),
    "in_production": Level("site", (Kind.PRODUCTION_STARTED,), (Kind.BATCH_SHIPPED,)),
    "station_queue": Level(None, (Kind.KIT_COMPLETED,), (Kind.ASSEMBLY_STARTED,)),
    "in_assembly": Level(None, (Kind.ASSEMBLY_STARTED,), (Kind.ORDER_FINISHED,)),
}  # fmt: skip


def level_width(layout: Layout, level: Level) -> int:
    return {"module": len(layout.modules), "site": len(layout.sites), None: 1}[level.per]


def project(layout: Layout, blocks: Iterable[Events]) -> Figures:
    projection = _Projection(layout)
    for block in blocks:
        projection.fold(block)
    return projection.close()


class _Projection:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.ledger = layout, Ledger(len(layout.modules))
        self.digest, self.events = hashlib.sha256(), 0
        self.deadlines = np.array([product.deadline for product in layout.products])
        self.unit_load = np.zeros((len(layout.modules), len(layout.sites)))
        for number, module in enumerate(layout.modules):
            for route in module.routes:
                self.unit_load[number, route.site] = route.load
        products, modules, sites = len(self.deadlines), *self.unit_load.shape
        sizes = {
            "orders": products,
            "on_time": products,
            "finished": products,
            "lead_time": products,
        }
        sizes |= {"taken": modules, "backordered": modules, "load": sites}
        sizes |= {"orders_over_time": SERIES_POINTS, "on_time_over_time": SERIES_POINTS}
        sizes |= {name: level_width(layout, level) for name, level in LEVELS.items()}
        self.sums = {name: np.zeros(size) for name, size in sizes.items()}
        self.series = {
            name: np.zeros((sites if level.per == "site" else 1, SERIES_POINTS + 2))
            for name, level in LEVELS.items()
        }
        self.lead_times: dict[int, list[float]] = {}
        self.causes: dict[tuple[int, int, int], NDArray[np.float64]] = {}

    def _add(self, name: str, index: NDArray[Any], weights: NDArray[Any] | None = None) -> None:
        self.sums[name] += np.bincount(index, weights, len(self.sums[name]))

    def fold(self, block: Events) -> None:
        self.digest.update(block.data)
        self.events += len(block)
        events, length = by_kind(block), self.layout.length
        self._fold_orders(self.ledger.fold(events))
        for name, kind in (("taken", Kind.UNIT_TAKEN), ("backordered", Kind.UNIT_BACKORDERED)):
            self._add(name, events[kind]["module"][events[kind]["time"] >= 0])
        batches = events[Kind.BATCH_ORDERED]
        batches = batches[(batches["time"] >= 0) & (batches["time"] < self.layout.span)]
        load = batches["quantity"] * self.unit_load[batches["module"], batches["site"]]
        self._add("load", batches["site"], load)
        for name, level in LEVELS.items() if length else ():
            series = self.series[name]
            for own, whose, change in level.changes(events):
                share = own["time"] / length
                self._add(name, whose, change * (1 - np.clip(share, 0, 1)))  # its mean over time
                cell = np.clip(np.ceil(share * SERIES_POINTS), 0, SERIES_POINTS + 1).astype(int)
                cell += whose * series.shape[1] if level.per == "site" else 0
                series += np.bincount(cell, change, series.size).reshape(series.shape)

    def _fold_orders(self, orders: Rows) -> None:
        orders = orders[orders["placed"] >= 0]
        product, lead = orders["product"], orders["finished"] - orders["placed"]
        finished, on_time = lead < np.inf, lead <= self.deadlines[product] + TOLERANCE
        self._add("orders", product)
        self._add("on_time", product[on_time])
        self._add("finished", product[finished])
        self._add("lead_time", product[finished], lead[finished])
        part = orders["placed"] * (SERIES_POINTS / (self.layout.length or 1))
        part = np.minimum(part, SERIES_POINTS - 1).astype(int)
        self._add("orders_over_time", part)
        self._add("on_time_over_time", part[on_time])
        self._count_lead_times(np.sort(np.round(lead[finished], 8)))
        self._blame(orders[~on_time])

    def _count_lead_times(self, ordered: NDArray[np.float64]) -> None:
        """Bins end on the deadline, and keep their longest time so that exact times stay exact."""
        scale = self.layout.settings.deadline + TOLERANCE
        bins = np.ceil(np.log2(np.maximum(ordered, 1e-9) / scale) * _BINS_PER_DOUBLING)
        numbers, first, counts = np.unique(bins.astype(int), return_index=True, return_counts=True)
        longest = ordered[first + counts - 1]
        for number, count, time in zip(
            numbers.tolist(), counts.tolist(), longest.tolist(), strict=True
        ):
            before = self.lead_times.get(number, (0, 0.0))
            self.lead_times[number] = [before[0] + count, max(before[1], time)]

    def _blame(self, late: Rows) -> None:
        """A late order is put down to its longest wait, or to assembly if that is too long."""
        finished = late["finished"] < np.inf
        times = np.zeros((len(late), len(STAGES)))
        times[finished] = stage_times(late[finished])
        for_kit = ~finished | (times[:, :4].sum(axis=1) > times[:, 4])
        too_slow = finished & (times[:, 5] > self.deadlines[late["product"]] + TOLERANCE)
        for_kit &= ~too_slow
        cause = np.column_stack([
            np.where(for_kit, 0, np.where(too_slow, 2, 1)),
            np.where(for_kit, late["module"], NONE),
            np.where(for_kit, late["site"], NONE),
        ])  # fmt: skip
        base = max(self.unit_load.shape) + 1
        code = (cause + 1) @ [base * base, base, 1]
        _, first, group = np.unique(code, return_index=True, return_inverse=True)
        columns = [np.ones(len(late)), ~finished, *times.T]
        sums = np.column_stack([np.bincount(group, column, len(first)) for column in columns])
        for (kind, module, site), row in zip(cause[first].tolist(), sums, strict=True):
            self.causes[kind, module, site] = self.causes.get((kind, module, site), 0) + row

    def close(self) -> Figures:
        self._fold_orders(self.ledger.close())
        return {
            "digest": self.digest.hexdigest(),
            "events": self.events,
            **{name: values.tolist() for name, values in self.sums.items()},
            "series": {
                name: np.cumsum(changes, axis=1)[:, :-1].astype(int).tolist()
                for name, changes in self.series.items()
            },
            "lead_times": [[number, *entry] for number, entry in sorted(self.lead_times.items())],
            "causes": [[*cause, *sums.tolist()] for cause, sums in sorted(self.causes.items())],
        }
