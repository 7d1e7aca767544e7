"""Writes and reads the numbered rows that belong to something, at the driver's own speed."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from modfolio.core.release import RELEASE
from modfolio.core.text import storable
from modfolio.persistence.store.database import now


def insert_many(
    connection: sa.Connection,
    table: sa.Table,
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
) -> None:
    driver: Any = connection.connection.driver_connection
    target = f"{table.name} ({', '.join(columns)})"
    if connection.dialect.name == "sqlite":
        driver.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def insert_one(connection: sa.Connection, table: sa.Table, **values: Any) -> int:
    """Returns the new row's id."""
    return int(connection.execute(table.insert().values(values).returning(table.c.id)).scalar_one())


def insert_parts(
    connection: sa.Connection,
    table: sa.Table,
    owner: int,
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
) -> None:
    numbered = ((owner, position, *row) for position, row in enumerate(rows))
    insert_many(connection, table, [*table.primary_key.columns.keys(), *columns], numbered)


def read_parts(
    connection: sa.Connection, table: sa.Table, owner: int, columns: Iterable[str]
) -> Sequence[Any]:
    whose, position = table.primary_key.columns
    query = sa.select(*(table.c[name] for name in columns)).where(whose == owner).order_by(position)
    return connection.execute(query).all()


def provenance(command: str | None) -> dict[str, Any]:
    return {"release": RELEASE, "command": command and storable(command), "created_at": now()}
