"""Writes and reads the numbered rows that belong to something, at the driver's own speed."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, TypeAlias

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.messages import worded
from modfolio.core.release import Origin
from modfolio.core.runtime.arrays import Array
from modfolio.core.text import split_functions, storable
from modfolio.persistence.store import models

StoredRow: TypeAlias = "sa.Row[*tuple[Any, ...]]"

_MOST_PARAMETERS = 999
"""In one statement, on any SQLite."""
_RESULTS = models.portfolios, models.simulations, models.sweeps, models.versions, models.contents


class NotWholeError(InputError):
    """Some of the rows of a version or a result have been deleted."""

    def __init__(self, name: str, part: str) -> None:
        super().__init__(
            f"{name} is not whole: {part} was deleted from the database. Make it again from its "
            "files, or restore a backup."
        )
        self.name, self.part = name, part


def insert_many(
    connection: sa.Connection,
    table: sa.Table,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """Many times as fast as through SQLAlchemy."""
    driver = connection.connection.driver_connection
    assert driver is not None
    target = f"{table.name} ({', '.join(columns)})"
    if connection.dialect.name == "sqlite":
        driver.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def insert_table(
    connection: sa.Connection, table: sa.Table, columns: Sequence[str], cells: Array
) -> None:
    """For millions of rows. SQLite takes them about twice as fast with many to a statement."""
    each = _MOST_PARAMETERS // len(columns)
    whole = len(cells) // each * each if connection.dialect.name == "sqlite" else 0
    if whole:
        rows = ", ".join([f"({', '.join('?' * len(columns))})"] * each)
        statement = f"INSERT INTO {table.name} ({', '.join(columns)}) VALUES {rows}"
        grouped = cells[:whole].reshape(-1, each * len(columns)).tolist()
        connection.exec_driver_sql(statement, list(map(tuple, grouped)))
    insert_many(connection, table, columns, cells[whole:].tolist())


def insert_one(connection: sa.Connection, table: sa.Table, **values: object) -> int:
    """Returns the new row's id. There is no RETURNING before SQLite 3.35."""
    if connection.dialect.name == "sqlite" and table in _RESULTS:
        values["id"] = _unused_id(connection, table)
    key = connection.execute(table.insert().values(values)).inserted_primary_key
    assert key is not None
    return int(key[0])


def _unused_id(connection: sa.Connection, table: sa.Table) -> int:
    """SQLite would reuse that of a result that was deleted by hand, and adopt its leftovers."""
    columns = [table.c.id, *models.referring_to(table)]
    columns += [models.events.c.simulation_id] * (table is models.simulations)
    return 1 + max(connection.scalar(sa.select(sa.func.max(column))) or 0 for column in columns)


def insert_parts(
    connection: sa.Connection,
    table: sa.Table,
    owner: int,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """Rows that belong to the owner with that id, numbered in their order."""
    numbered = ((owner, position, *row) for position, row in enumerate(rows))
    insert_many(connection, table, [*table.primary_key.columns.keys(), *columns], numbered)


def read_parts(
    connection: sa.Connection, table: sa.Table, owner: int, columns: Iterable[str]
) -> Sequence[StoredRow]:
    """An owner's rows, in their order."""
    whose, position = table.primary_key.columns
    query = sa.select(*(table.c[name] for name in columns)).where(whose == owner).order_by(position)
    return connection.execute(query).all()


def now() -> str:
    """As `created_at` holds it."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def find_row(connection: sa.Connection, table: sa.Table, number: int) -> StoredRow:
    """The result with that id, or an InputError that names the latest."""
    found = None
    if 0 < number < 2**31:
        found = connection.execute(sa.select(table).where(table.c.id == number)).first()
    if found is None:
        noun, letter = (
            table.name.removesuffix("s"),
            "w" if table is models.sweeps else table.name[0],
        )
        last = connection.scalar(sa.select(sa.func.max(table.c.id)))
        fix = f"The latest is {letter}{last}" if last else "This database has none; check --db"
        raise InputError(f"There is no {noun} {letter}{number}. {fix}. 'modfolio log' lists them.")
    return found


@contextmanager
def resting_on(name: str, part: str) -> Iterator[None]:
    """A result is not whole if what it rests on is gone, or is not whole itself."""
    try:
        yield
    except InputError:
        raise NotWholeError(name, f"{part}, or a part of it,") from None


def origin_cells(origin: Origin) -> dict[str, str | None]:
    """The columns that say what made a result, and when."""
    return {**origin._asdict(), "created_at": now()}


def origin_of(row: StoredRow) -> Origin:
    return Origin(row.release, row.command, row.numpy)


def function_names(cell: str) -> tuple[str, ...]:
    """The functions in a stored cell."""
    return tuple(split_functions(cell)) if cell else ()


def lines_of(warnings: Sequence[str]) -> str | None:
    """Warnings as the views give them: one to a line, or NULL."""
    return storable("\n".join(map(worded, warnings))) or None
