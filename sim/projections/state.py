"""The stocks and queues that events raise and lower, and their state at one moment."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from modfolio.core.model.calendar import Calendar
from modfolio.core.runtime.arrays import Array, Reals
from modfolio.sim.engine.events import LEVEL_UNIT, EventKind, Events, Reason
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.ledger import ByKind, by_kind


class Level(NamedTuple):
    """Something that events raise and lower, kept per module, per site or for the plant."""

    per: str | None
    up: tuple[EventKind, ...]
    down: tuple[EventKind, ...]
    in_units: bool = False

    def zeros(self, layout: Layout) -> Reals:
        """One for each of these that the chain has."""
        widths = {"module": len(layout.modules), "site": len(layout.sites), None: 1}
        return np.zeros(widths[self.per])

    def changes(self, events: ByKind) -> Iterable[tuple[Events, Array, Array]]:
        """For each kind: its events, whose level each changes, and by how much."""
        for kind in (*self.up, *self.down):
            alike = events[kind]
            size = alike["quantity"] if self.in_units else np.ones(len(alike))
            whose = alike[self.per] if self.per else np.zeros(len(alike), np.int64)
            yield alike, whose, size * (1.0 if kind in self.up else -1.0)


_STOCKED = EventKind.STOCK_OPENED, EventKind.BATCH_RECEIVED
_SENT = EventKind.BATCH_SHIPPED, EventKind.DELIVERY_DUE
_HANDED_OUT = EventKind.UNIT_TAKEN, EventKind.BACKORDER_FILLED
LEVELS = {
    "stock": Level("module", _STOCKED, _HANDED_OUT, True),
    "backorders": Level("module", (EventKind.UNIT_BACKORDERED,), (EventKind.BACKORDER_FILLED,)),
    "in_transit": Level("module", _SENT, (EventKind.BATCH_RECEIVED,), True),
    "site_queue": Level("site", (EventKind.BATCH_ORDERED,), (EventKind.PRODUCTION_STARTED,)),
    "in_production": Level("site", (EventKind.PRODUCTION_STARTED,), (EventKind.BATCH_SHIPPED,)),
    "station_queue": Level(None, (EventKind.KIT_COMPLETED,), (EventKind.ASSEMBLY_STARTED,)),
    "in_assembly": Level(None, (EventKind.ASSEMBLY_STARTED,), (EventKind.ORDER_FINISHED,)),
}
_AWAITING_DEPARTURE = Level("site", (EventKind.BATCH_FINISHED,), (EventKind.BATCH_SHIPPED,))


class ModuleState(NamedTuple):
    """In units."""

    stock: int
    backorders: int
    in_transit: int


class SiteState(NamedTuple):
    """In batches."""

    site_queue: int
    in_production: int
    outage: bool
    awaiting_departure: int = 0
    open: bool = True
    """By its hours and closures."""


class ReviewState(NamedTuple):
    """What the last review decided."""

    time: float
    level: float
    stations: int
    targets: dict[str, int]


class PassedOn(NamedTuple):
    """The batches so far that went elsewhere than to their planned `site`, for one reason."""

    site: str
    reason: str
    batches: int


class ChainState(NamedTuple):
    """Where the orders, the modules and the batches are."""

    time: float
    orders_placed: int
    orders_finished: int
    waiting_for_modules: int
    station_queue: int
    in_assembly: int
    modules: Mapping[str, ModuleState]
    sites: Mapping[str, SiteState]
    plant_open: bool
    unbuildable: int
    review: ReviewState | None = None
    passed_on: tuple[PassedOn, ...] = ()


def state_at(layout: Layout, blocks: Iterable[Events], time: float) -> ChainState:
    """The state once everything up to and at that time has happened."""
    followed = LEVELS | {"awaiting_departure": _AWAITING_DEPARTURE}
    levels = {name: level.zeros(layout) for name, level in followed.items()}
    counts, passed = Counter[EventKind](), Counter[tuple[int, int]]()
    held: list[tuple[float, int, int]] = []
    targets: dict[int, int] = {}
    for block in blocks:
        events = by_kind(block[block["time"] <= time + 1e-9])
        counts.update({kind: len(alike) for kind, alike in events.items()})
        passed.update(events[EventKind.BATCH_PASSED][["site", "quantity"]].tolist())
        held += events[EventKind.REVIEW_HELD][["time", "batch", "quantity"]][-1:].tolist()
        targets.update(events[EventKind.TARGET_SET][["module", "quantity"]].tolist())
        for name, level in followed.items():
            for _, whose, change in level.changes(events):
                levels[name] += np.bincount(whose, change, len(levels[name]))

    def at(name: str, index: int = 0) -> int:
        return int(levels[name][index])

    def is_open(calendar: Calendar) -> bool:
        return not calendar.pauses or calendar.clock(layout.demand.time_zero).is_open(time)

    modules = {
        module.name: ModuleState(at("stock", i), at("backorders", i), at("in_transit", i))
        for i, module in enumerate(layout.modules)
    }
    sites = {}
    for i, line in enumerate(layout.sites):
        waiting = at("awaiting_departure", i) if line.site.departures else 0
        batches = at("site_queue", i), at("in_production", i) - waiting
        outage = any(spell.start <= time < spell.end for spell in line.outages)
        sites[line.site.name] = SiteState(*batches, outage, waiting, is_open(line.calendar))
    placed, unbuildable = counts[EventKind.ORDER_PLACED], counts[EventKind.ORDER_UNBUILDABLE]
    orders = placed, counts[EventKind.ORDER_FINISHED]
    waiting = placed - unbuildable - counts[EventKind.KIT_COMPLETED]
    queues = waiting, at("station_queue"), at("in_assembly")
    state = ChainState(time, *orders, *queues, modules, sites, is_open(layout.plant), unbuildable)
    if held:
        when, found, stations = held[-1]
        by_name = {layout.modules[module].name: target for module, target in targets.items()}
        state = state._replace(review=ReviewState(when, found / LEVEL_UNIT, stations, by_name))
    passed_on = (
        PassedOn(layout.sites[site].site.name, Reason(reason).name.lower(), batches)
        for (site, reason), batches in sorted(passed.items())
    )
    return state._replace(passed_on=tuple(passed_on))
