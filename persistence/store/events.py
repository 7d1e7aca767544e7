"""The stored events: appended once, and read back in order."""

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np
import sqlalchemy as sa

from modfolio.persistence.store import models
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.rows import insert_many
from modfolio.sim.events import BLOCK, EVENT, FIELDS, Events, in_blocks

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
    own = models.replications.c
    query = sa.select(own.replication).where(own.simulation_id == simulation, own.events_kept == 1)
    return set(connection.scalars(query))


def stored_events(database: Database, simulation: int, replication: int) -> Iterator[Events]:
    own = models.events.c
    query = sa.select(*(own[name] for name in _COLUMNS)).order_by(own.sequence)
    query = query.where(own.simulation_id == simulation, own.replication == replication)
    with database.reading() as connection:
        for rows in connection.execution_options(yield_per=BLOCK).execute(query).partitions():
            yield np.array(list(map(tuple, rows)), EVENT)
