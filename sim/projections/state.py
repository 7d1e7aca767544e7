"""The stock and the queues at one moment of a replication."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from modfolio.core.model.calendar import Calendar
from modfolio.sim.engine.events import EventKind, Events
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.ledger import by_kind
from modfolio.sim.projections.levels import LEVELS, level_width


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


def state_at(layout: Layout, blocks: Iterable[Events], time: float) -> ChainState:
    """The state once everything up to and at that time has happened."""
    levels = {name: np.zeros(level_width(layout, level)) for name, level in LEVELS.items()}
    counts = np.zeros(len(EventKind) + 1, int)
    awaiting = np.zeros(len(layout.sites), int)
    for block in blocks:
        past = block[block["time"] <= time + 1e-9]
        counts += np.bincount(past["kind"], minlength=len(counts))
        events = by_kind(past)
        for kind, sign in ((EventKind.BATCH_FINISHED, 1), (EventKind.BATCH_SHIPPED, -1)):
            awaiting += sign * np.bincount(events[kind]["site"], minlength=len(awaiting))
        for name, level in LEVELS.items():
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
    sites = {
        line.site.name: SiteState(
            at("site_queue", i),
            at("in_production", i) - waiting,
            any(outage.start <= time < outage.end for outage in line.outages),
            waiting,
            is_open(line.calendar),
        )
        for i, line in enumerate(layout.sites)
        for waiting in [int(awaiting[i]) if line.site.departures else 0]
    }
    placed = int(counts[EventKind.ORDER_PLACED])
    return ChainState(
        time,
        placed,
        int(counts[EventKind.ORDER_FINISHED]),
        placed - int(counts[EventKind.KIT_COMPLETED] + counts[EventKind.ORDER_UNBUILDABLE]),
        at("station_queue"),
        at("in_assembly"),
        modules,
        sites,
        is_open(layout.plant),
        int(counts[EventKind.ORDER_UNBUILDABLE]),
    )
