"""The stored events: appended once, and read back in order."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import sqlalchemy as sa

from modfolio.core.model.calendar import Clock
from modfolio.persistence.store import models
from modfolio.persistence.store.rows import insert_table
from modfolio.sim.engine.events import BLOCK, EVENT, FIELDS, Events, in_blocks

_COLUMNS = ("time", *("order_number" if name == "order" else name for name in FIELDS))


def store_events(
    connection: sa.Connection,
    simulation: int,
    replication: int,
    chunks: Iterable[bytes],
    clock: Clock | None = None,
) -> None:
    """Where deadlines are on the working `clock`, v_orders needs each event's time on it."""
    columns = ["simulation_id", "replication", "sequence", *_COLUMNS]
    columns += ["working_time"] * (clock is not None)
    for number, block in enumerate(in_blocks(chunks)):
        cells = np.empty((len(block), len(columns)), object)
        cells[:, :2] = simulation, replication
        cells[:, 2] = number * BLOCK + 1 + np.arange(len(block))
        for index, name in enumerate(("time", *FIELDS), 3):
            cells[:, index] = block[name]
        if clock:
            cells[:, -1] = clock.worked(block["time"])
        with _unguarded(connection):
            insert_table(connection, models.events, columns, cells)


@contextmanager
def _unguarded(connection: sa.Connection) -> Iterator[None]:
    """SQLite's guard against REPLACE makes inserts four times as slow.

    Nobody else sees it gone: it is back before the commit, or with the rollback.
    """
    query = "SELECT sql FROM sqlite_master WHERE name = 'events_no_replace'"
    guard = connection.dialect.name == "sqlite" and connection.exec_driver_sql(query).scalar()
    if guard:
        connection.exec_driver_sql("DROP TRIGGER events_no_replace")
    yield
    if guard:
        connection.exec_driver_sql(guard)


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
