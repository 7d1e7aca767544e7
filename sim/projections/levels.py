"""The stocks and queues that events raise and lower."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.sim.engine.events import EventKind, Events
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.ledger import ByKind


class Level(NamedTuple):
    """Something that events raise and lower, kept per module, per site or for the plant."""

    per: str | None
    up: tuple[EventKind, ...]
    down: tuple[EventKind, ...]
    in_units: bool = False

    def changes(self, events: ByKind) -> Iterable[tuple[Events, Array, Array]]:
        """For each kind: its events, whose level each changes, and by how much."""
        for kind in (*self.up, *self.down):
            alike = events[kind]
            size = alike["quantity"] if self.in_units else np.ones(len(alike))
            whose = alike[self.per] if self.per else np.zeros(len(alike), np.int64)
            yield alike, whose, size * (1.0 if kind in self.up else -1.0)


LEVELS = {
    "stock": Level(
        "module", (EventKind.STOCK_OPENED, EventKind.BATCH_RECEIVED),
        (EventKind.UNIT_TAKEN, EventKind.BACKORDER_FILLED), True,
    ),
    "backorders": Level("module", (EventKind.UNIT_BACKORDERED,), (EventKind.BACKORDER_FILLED,)),
    "in_transit": Level("module", (EventKind.BATCH_SHIPPED,), (EventKind.BATCH_RECEIVED,), True),
    "site_queue": Level("site", (EventKind.BATCH_ORDERED,), (EventKind.PRODUCTION_STARTED,)),
    "in_production": Level("site", (EventKind.PRODUCTION_STARTED,), (EventKind.BATCH_SHIPPED,)),
    "station_queue": Level(None, (EventKind.KIT_COMPLETED,), (EventKind.ASSEMBLY_STARTED,)),
    "in_assembly": Level(None, (EventKind.ASSEMBLY_STARTED,), (EventKind.ORDER_FINISHED,)),
}  # fmt: skip


def level_width(layout: Layout, level: Level) -> int:
    """How many of that level the chain has."""
    return {"module": len(layout.modules), "site": len(layout.sites), None: 1}[level.per]
