"""The stored events: appended once, and read back in order."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import sqlalchemy as sa

from modfolio.core.model.calendar import Clock
from modfolio.core.runtime.arrays import Array
from modfolio.persistence.store import models
from modfolio.persistence.store.rows import insert_many
from modfolio.sim.engine.events import BLOCK, EVENT, FIELDS, Events, in_blocks

_COLUMNS = ("time", *("order_number" if name == "order" else name for name in FIELDS))
_MOST_PARAMETERS = 999
"""In one statement, on any SQLite."""


def store_events(
    connection: sa.Connection,
    simulation: int,
    replication: int,
    chunks: Iterable[bytes],
    clock: Clock | None = None,
) -> None:
    """Where deadlines are on the working `clock`, v_orders needs each event's time on it."""
    columns = ["simulation_id", "replication", "sequence", *_COLUMNS]
    if clock:
        columns.append("working_time")
    for number, block in enumerate(in_blocks(chunks)):
        cells = np.empty((len(block), len(columns)), object)
        cells[:, :2] = simulation, replication
        cells[:, 2] = number * BLOCK + 1 + np.arange(len(block))
        for index, name in enumerate(("time", *FIELDS), 3):
            cells[:, index] = block[name]
        if clock:
            cells[:, -1] = clock.worked(block["time"])
        with _unguarded(connection):
            _insert(connection, columns, cells)


def _insert(connection: sa.Connection, columns: list[str], cells: Array) -> None:
    """SQLite takes millions of rows about twice as fast with many to a statement."""
    each = _MOST_PARAMETERS // len(columns)
    whole = len(cells) // each * each if connection.dialect.name == "sqlite" else 0
    if whole:
        rows = ", ".join([f"({', '.join('?' * len(columns))})"] * each)
        statement = f"INSERT INTO events ({', '.join(columns)}) VALUES {rows}"
        grouped = cells[:whole].reshape(-1, each * len(columns)).tolist()
        connection.exec_driver_sql(statement, list(map(tuple, grouped)))
    insert_many(connection, models.events, columns, cells[whole:].tolist())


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


def stored_events(connection: sa.Connection, simulation: int, replication: int) -> list[Events]:
    """In blocks, as they were emitted."""
    events = models.events.c
    query = sa.select(*(events[name] for name in _COLUMNS)).order_by(events.sequence)
    query = query.where(events.simulation_id == simulation, events.replication == replication)
    blocks = connection.execute(query.execution_options(yield_per=BLOCK)).partitions()
    return [np.array(list(map(tuple, rows)), EVENT) for rows in blocks]
