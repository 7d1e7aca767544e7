"""The events of the chain. Every figure is a projection of them.

The numbers of the kinds and the layout of a record are stored and hashed: add, never change.
"""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array

FORMAT = 4
"""Of the events that are made today."""
NONE = -1
"""Stands in a field that the event does not have."""
BLOCK = 65_536
"""Projections always fold this many events at a time, so their sums round in the same way."""


class EventFormat(NamedTuple):
    """The ways in which a stored format's events and figures were made otherwise."""

    orders_last_batches: bool
    """Whether a batch that is part-filled at the end of the run is ordered."""
    spreads_totals: bool
    """Whether the total of a week or a month is spread over it, or comes on its date."""
    spans_whole_days: bool
    """Whether a replay lasts its whole days or weeks, or ends soon after its last order."""
    follows_changes: bool
    """Whether a stress test's change of demand acts on a replay's orders."""
    blames_what_decided: bool
    """Whether the wait without which an order was on time goes before its longest."""
    counts_surges_by_product: bool
    """Whether one product's surge adds only its own orders to the size of a run."""
    is_limited: bool
    """Whether today's limits on size hold. A stored run was within those of its release."""

    @classmethod
    def numbered(cls, number: int) -> "EventFormat":
        return cls(*(number >= since for since in (2, 3, 4, 4, 4, 4, 4)))


class EventKind(IntEnum):
    """What happened."""

    ORDER_PLACED = 1
    UNIT_TAKEN = 2
    UNIT_BACKORDERED = 3
    BACKORDER_FILLED = 4
    KIT_COMPLETED = 5
    ASSEMBLY_STARTED = 6
    ORDER_FINISHED = 7
    BATCH_ORDERED = 8
    PRODUCTION_STARTED = 9
    BATCH_SHIPPED = 10
    BATCH_RECEIVED = 11
    STOCK_OPENED = 12
    OUTAGE_STARTED = 13
    OUTAGE_ENDED = 14
    DELAY_STARTED = 15
    DELAY_ENDED = 16
    SURGE_STARTED = 17
    SURGE_ENDED = 18
    BATCH_FINISHED = 19
    """Only at a site with departures. Elsewhere a batch is shipped as it is finished."""
    ORDER_UNBUILDABLE = 20
    """A new variant has no bill. It claims nothing, and is never finished."""
    REVIEW_HELD = 21
    """Its `quantity` is the stations open, and its `batch` the level times LEVEL_UNIT."""
    TARGET_SET = 22
    BATCH_PASSED = 23
    """From the planned `site`, just after it was ordered elsewhere. `quantity` is a Reason."""
    DELIVERY_DUE = 24
    """Units of the position that are on their way, as a batch of no site."""


class Reason(IntEnum):
    """Why a batch did not go to its planned site."""

    BACKLOG = 1
    OUTAGE = 2
    CLOSURE = 3
    NO_CAPACITY = 4


LEVEL_UNIT = 100_000_000


FIELDS = ("kind", "order", "product", "module", "site", "batch", "quantity")
EVENT = np.dtype([("time", "<f8"), *((name, "<i4") for name in FIELDS)])
"""Products, modules and sites are positions in the layout; orders and batches count from 1."""
RECORD = struct.Struct("<d7i")

Events = Array


def in_blocks(chunks: Iterable[bytes]) -> Iterator[Events]:
    """Packed events, however they were cut, as blocks of the fixed size."""
    size, waiting = BLOCK * EVENT.itemsize, b""
    for chunk in chunks:
        waiting += chunk
        whole = len(waiting) - len(waiting) % size
        for start in range(0, whole, size):
            yield np.frombuffer(waiting, EVENT, BLOCK, start)
        waiting = waiting[whole:]
    if waiting:
        yield np.frombuffer(waiting, EVENT)
