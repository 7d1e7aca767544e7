"""Writes and reads the numbered rows that belong to something, at the driver's own speed."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, TypeAlias

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.release import Origin
from modfolio.core.runtime.arrays import Array
from modfolio.core.text import split_functions, storable
from modfolio.persistence.store import models

StoredRow: TypeAlias = "sa.Row[*tuple[Any, ...]]"

_MOST_PARAMETERS = 999
"""In one statement, on any SQLite."""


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
    """Returns the new row's id."""
    return int(connection.execute(table.insert().values(values).returning(table.c.id)).scalar_one())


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


def origin_cells(origin: Origin) -> dict[str, str | None]:
    """The columns that say what made a result, and when."""
    return {"release": origin.release, "command": origin.command, "created_at": now()}


def function_names(cell: str) -> tuple[str, ...]:
    """The functions in a stored cell."""
    return tuple(split_functions(cell)) if cell else ()


def lines_of(warnings: Sequence[str]) -> str | None:
    """Warnings as the views give them: one to a line, or NULL."""
    return storable("\n".join(warnings)) or None
