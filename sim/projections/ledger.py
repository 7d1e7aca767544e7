"""Joins the events of each order into one row, with the batch that it waited for last."""

from itertools import pairwise, starmap

import numpy as np

from modfolio.core.runtime.arrays import Array, Integers, Reals
from modfolio.sim.engine.events import NONE, EventKind, Events
from modfolio.sim.engine.layout import Layout

_STAGES = "batching site_queue production transit station_queue assembly departure opening"
STAGES = tuple(_STAGES.split())
"""In the order in which they are stored."""
KIT_STAGES = ("batching", "site_queue", "production", "departure", "transit")
BATCH_STEPS = {
    EventKind.BATCH_ORDERED: "ordered",
    EventKind.PRODUCTION_STARTED: "producing",
    EventKind.BATCH_FINISHED: "made",
    EventKind.BATCH_SHIPPED: "shipped",
    EventKind.BATCH_RECEIVED: "received",
}
ORDER_STEPS = {
    EventKind.ORDER_PLACED: "placed",
    EventKind.KIT_COMPLETED: "kit",
    EventKind.ASSEMBLY_STARTED: "started",
    EventKind.ORDER_FINISHED: "finished",
}
_ORDER_ENDS = ORDER_STEPS | {EventKind.ORDER_UNBUILDABLE: "given_up"}
_BATCH = np.dtype([("module", "i4"), ("site", "i4"), *((s, "f8") for s in BATCH_STEPS.values())])
_ORDER = np.dtype([("product", "i4"), *((s, "f8") for s in _ORDER_ENDS.values()), *_BATCH.descr])

Rows = Array
ByKind = dict[EventKind, Events]


def by_kind(events: Events) -> ByKind:
    """The events of each kind, each in their order."""
    kinds = events["kind"].astype(np.uint8)
    ordered = events.take(np.argsort(kinds, kind="stable"))
    ends = np.cumsum(np.bincount(kinds, minlength=len(EventKind) + 1))
    return {kind: ordered[ends[kind - 1] : ends[kind]] for kind in EventKind}


class _Window:
    """Rows numbered from 1, of which those before the first unfinished one are let go."""

    def __init__(self, row: np.dtype[np.void]) -> None:
        blank = tuple(NONE if row[name].kind == "i" else np.inf for name in row.names or ())
        self._blank = np.array(blank, row)
        self.rows: Rows = np.zeros(0, row)
        self.first = 1

    def note(self, events: ByKind, steps: dict[EventKind, str], number: str, *copied: str) -> None:
        new = events[next(iter(steps))]
        if steps is BATCH_STEPS:  # a position's deliveries are numbered first
            new = np.append(events[EventKind.DELIVERY_DUE], new)
        added = np.full(len(new), self._blank)
        for field in copied:
            added[field] = new[field]
        self.rows = np.concatenate([self.rows, added])
        for kind, step in steps.items():
            self.rows[step][events[kind][number] - self.first] = events[kind]["time"]

    def release(self, *ends: str, keep: int | None = None) -> Rows:
        unfinished = np.flatnonzero(np.all([self.rows[end] == np.inf for end in ends], axis=0))
        count = unfinished[0] if len(unfinished) else len(self.rows)
        count = count if keep is None else min(count, keep - self.first)
        # A view would keep the whole window alive, once for every block.
        done, self.rows = self.rows[:count].copy(), self.rows[count:]
        self.first += int(count)
        return done


class Ledger:
    """A time is infinite until that step has happened. Memory follows the work in progress."""

    def __init__(self, modules: int) -> None:
        self._orders, self._batches = _Window(_ORDER), _Window(_BATCH)
        self._modules = max(1, modules)
        self._backorders = np.zeros(0, np.int64)

    def fold(self, events: ByKind) -> Rows:
        """Returns the orders that are complete with these events, in the order placed."""
        orders, batches = self._orders, self._batches
        orders.note(events, _ORDER_ENDS, "order", "product")
        batches.note(events, BATCH_STEPS, "batch", "module", "site")
        due = events[EventKind.DELIVERY_DUE]
        for step in ("ordered", "producing", "shipped"):
            batches.rows[step][due["batch"] - batches.first] = due["time"]
        filled = events[EventKind.BACKORDER_FILLED]
        numbers, last = np.unique(filled["order"][::-1], return_index=True)
        awaited = batches.rows[filled["batch"][::-1][last] - batches.first]
        for field in _BATCH.names or ():
            orders.rows[field][numbers - orders.first] = awaited[field]
        opened = np.append(self._backorders, self._claims(events[EventKind.UNIT_BACKORDERED]))
        self._backorders = np.setdiff1d(opened, self._claims(filled), assume_unique=True)
        if len(received := events[EventKind.BATCH_RECEIVED]):
            # The backorders that the last batch fills may be in the next block.
            batches.release("received", keep=received["batch"][-1])
        return orders.release("finished", "given_up")

    def _claims(self, events: Events) -> Integers:
        claims: Integers = events["order"].astype(np.int64) * self._modules + events["module"]
        return claims

    def close(self) -> Rows:
        """The orders that are left. One that never finishes names a module that never came."""
        rows, stuck = self._orders.rows, self._batches.rows
        stuck = stuck[stuck["received"] == np.inf]
        site_of = np.full(self._modules, NONE)
        site_of[stuck["module"]] = stuck["site"]
        numbers, modules = np.divmod(self._backorders, self._modules)
        rows["module"][numbers - self._orders.first] = modules
        rows["site"][numbers - self._orders.first] = site_of[modules]
        return rows


def stage_times(layout: Layout, orders: Rows) -> dict[str, Reals]:
    """Finished orders' lead times, cut into STAGES. `opening` is for the plant, once the kit is."""
    placed, kit, started, finished = (orders[step] for step in ORDER_STEPS.values())
    supply = orders["ordered"], orders["producing"], np.minimum(orders["made"], orders["shipped"])
    marks = [placed, *(np.clip(time, placed, kit) for time in (*supply, orders["shipped"])), kit]
    waits = starmap(layout.lead_times, pairwise(marks))
    times = dict(zip(KIT_STAGES, waits, strict=True))
    in_plant = layout.plant_clock.between if layout.plant_clock else lambda start, end: end - start
    times |= {"station_queue": in_plant(kit, started), "assembly": in_plant(started, finished)}
    closed = np.round(layout.lead_times(kit, finished) - in_plant(kit, finished), 9)
    return times | {"opening": np.maximum(closed, 0)}
