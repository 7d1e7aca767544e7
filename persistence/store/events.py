"""The stored events: appended once, and read back in order."""

from collections.abc import Iterable
from itertools import repeat

import numpy as np
import sqlalchemy as sa

from modfolio.persistence.store import models
from modfolio.persistence.store.rows import insert_many
from modfolio.sim.engine.events import BLOCK, EVENT, FIELDS, Events, in_blocks

_COLUMNS = ("time", *("order_number" if name == "order" else name for name in FIELDS))


def store_events(
    connection: sa.Connection, simulation: int, replication: int, chunks: Iterable[bytes]
) -> None:
    for number, block in enumerate(in_blocks(chunks)):
        sequence = range(number * BLOCK + 1, number * BLOCK + len(block) + 1)
        fields = (block[name].tolist() for name in ("time", *FIELDS))
        rows = zip(repeat(simulation), repeat(replication), sequence, *fields, strict=False)
        insert_many(
            connection, models.events, ("simulation_id", "replication", "sequence", *_COLUMNS), rows
        )


def kept_replications(connection: sa.Connection, simulation: int) -> set[int]:
    """The numbers of the replications whose events are stored."""
    runs = models.replications.c
    query = sa.select(runs.replication).where(
        runs.simulation_id == simulation, runs.events_kept == 1
    )
    return set(connection.scalars(query))


def stored_events(connection: sa.Connection, simulation: int, replication: int) -> list[Events]:
    """In blocks, as they were emitted."""
    events = models.events.c
    query = sa.select(*(events[name] for name in _COLUMNS)).order_by(events.sequence)
    query = query.where(events.simulation_id == simulation, events.replication == replication)
    blocks = connection.execute(query.execution_options(yield_per=BLOCK)).partitions()
    return [np.array(list(map(tuple, rows)), EVENT) for rows in blocks]
