"""Writes and reads rows, and the cells that several tables have."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, TypeAlias

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.messages import Message, command, decode_text, option, worded
from modfolio.core.release import Origin
from modfolio.core.text import split_functions, storable
from modfolio.persistence.store import models
from modfolio.persistence.store.codecs.values import to_json

StoredRow: TypeAlias = "sa.Row[*tuple[Any, ...]]"

_REFERRED_TO = (*models.LETTERS, models.versions, models.contents)


class NotWholeError(InputError):
    """Some of the rows of a version or a result have been deleted."""

    def __init__(self, name: str, part: str) -> None:
        fault = f"{name} is not whole: {part} was deleted from the database."
        remedy = "Make it again from its files, or restore a backup."
        super().__init__(Message("not-whole", fault, remedy))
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


def insert_one(connection: sa.Connection, table: sa.Table, row: Mapping[str, object]) -> int:
    """Those of its cells that the table has a column for. Returns the new row's id."""
    values = {name: _cell(value) for name, value in row.items() if name in table.c}
    if connection.dialect.name == "sqlite" and table in _REFERRED_TO:
        values["id"] = _unused_id(connection, table)
    # There is no RETURNING before SQLite 3.35.
    key = connection.execute(table.insert().values(values)).inserted_primary_key
    assert key is not None
    return int(key[0])


def _cell(value: object) -> object:
    if isinstance(value, str):
        return storable(worded(value))
    return int(value) if isinstance(value, bool) else value


def _unused_id(connection: sa.Connection, table: sa.Table) -> int:
    """SQLite would reuse that of a result that was deleted by hand, and adopt its leftovers."""
    columns = [table.c.id, *models.referring_to(table)]
    if table is models.simulations:
        columns.append(models.events.c.simulation_id)
    return 1 + max(connection.scalar(sa.select(sa.func.max(column))) or 0 for column in columns)


def _value_columns(table: sa.Table) -> list[str]:
    return [column.name for column in table.c if not column.primary_key]


def insert_parts(
    connection: sa.Connection, table: sa.Table, owner: int, rows: Iterable[Sequence[object]]
) -> None:
    """Rows that belong to the owner with that id. They have the model's columns in its order."""
    columns = [*table.primary_key.columns.keys(), *_value_columns(table)]
    first = 1 if table is models.replications else 0
    numbered = ((owner, position, *row) for position, row in enumerate(rows, first))
    insert_many(connection, table, columns, numbered)


def insert_named_parts(
    connection: sa.Connection, table: sa.Table, owner: int, rows: Iterable[Mapping[str, object]]
) -> None:
    """Likewise, from rows that name their cells, and may have more or fewer."""
    columns = _value_columns(table)
    insert_parts(connection, table, owner, ([_cell(row.get(c)) for c in columns] for row in rows))


def read_parts(connection: sa.Connection, table: sa.Table, owner: int) -> Sequence[StoredRow]:
    """An owner's rows, as `insert_parts` took them."""
    whose, position = table.primary_key.columns
    query = sa.select(*(table.c[name] for name in _value_columns(table)))
    return connection.execute(query.where(whose == owner).order_by(position)).all()


def row_of(connection: sa.Connection, table: sa.Table, key: int | None) -> "StoredRow | None":
    """From a table whose key is one number."""
    (column,) = table.primary_key.columns
    return connection.execute(sa.select(table).where(column == key)).first()


def now() -> str:
    """As `created_at` holds it."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def find_row(connection: sa.Connection, table: sa.Table, number: int) -> StoredRow:
    """The result with that id, or an InputError that names the latest."""
    if 0 < number < 2**31 and (found := row_of(connection, table, number)):
        return found
    noun, letter = table.name.removesuffix("s"), models.LETTERS[table]
    fix: str = "This database has none; check " + option("db")
    if last := connection.scalar(sa.select(sa.func.max(table.c.id))):
        fix = f"The latest is {letter}{last}"
    remedy = fix + ". " + command("log") + " lists them."
    raise InputError.of("unknown-result", f"There is no {noun} {letter}{number}.", remedy)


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
    return "\n".join(map(worded, warnings)) or None


def cause_cells(cause: str | None) -> dict[str, str | None]:
    """As plain text for the views, and as a message that each door can word."""
    return {"cause": cause, "cause_message": cause and to_json(cause)}


def cause_of(row: StoredRow) -> str | None:
    return decode_text(json.loads(row.cause_message)) if row.cause_message else row.cause
