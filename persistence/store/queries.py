"""Runs a user's query. The database itself sees to it that nothing is changed."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.text import storable
from modfolio.persistence.store.database import Database, connect_file

_READING = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
_PRAGMAS = {
    "table_info",
    "table_xinfo",
    "table_list",
    "integrity_check",
    "quick_check",
    "foreign_key_check",
}
_FIX = "sql is read-only and takes one SELECT over the views"


class Answer(NamedTuple):
    """A query's rows, under column names that all differ."""

    header: list[str]
    rows: list[tuple[str | float | None, ...]]


def run_query(database: Database, query: str) -> Answer:
    """A query that fails or would write is bad input."""
    query = storable(query).strip().rstrip(";")
    with database.explaining_faults():
        try:
            names, rows = (_on_sqlite if database.location.path else _on_postgres)(database, query)
        except database.engine.dialect.loaded_dbapi.Error as error:
            if not _is_the_querys_fault(error):
                raise
            with database.reading() as connection:
                views = ", ".join(sorted(sa.inspect(connection).get_view_names()))
            said = str(error).strip().partition("\n")[0]
            raise InputError(f"The query failed: {said}. {_FIX}: {views}.") from None
    if not names:
        raise InputError(f"The query selects nothing. {_FIX}, such as v_portfolios.")
    header: list[str] = []
    for name in names:  # a row object cannot hold a name twice
        header.append(
            next(
                n
                for n in (name, *(f"{name}_{k + 2}" for k in range(len(names))))
                if n not in header
            )
        )
    return Answer(header, [tuple(map(_plain, row)) for row in rows])


def _is_the_querys_fault(error: Exception) -> bool:
    if isinstance(error, sqlite3.Error):
        code = getattr(error, "sqlite_errorname", "")
        return not code.startswith(
            ("SQLITE_CORRUPT", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_FULL")
        )
    state = getattr(error, "sqlstate", None) or ""
    return bool(state) and not state.startswith(("08", "53", "57P", "XX"))


def _plain(value: object) -> str | float | None:
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, bytes):
        return value.hex()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _on_sqlite(database: Database, query: str) -> tuple[list[str], list[Sequence[object]]]:
    def authorise(action: int, name: str | None, *_: object) -> int:
        # A read-only connection could still attach, and so create, another file.
        if action == sqlite3.SQLITE_PRAGMA:
            return sqlite3.SQLITE_OK if str(name).lower() in _PRAGMAS else sqlite3.SQLITE_DENY
        schema = (
            action == sqlite3.SQLITE_UPDATE and name == "sqlite_master"
        )  # table functions ask this
        return sqlite3.SQLITE_OK if action in _READING or schema else sqlite3.SQLITE_DENY

    assert database.location.path is not None
    with closing(connect_file(database.location.path, read_only=True)) as connection:
        connection.set_authorizer(authorise)
        connection.set_progress_handler(lambda: 0, 100_000)  # lets Ctrl-C through
        cursor = connection.execute(query)
        return [column[0] for column in cursor.description or ()], cursor.fetchall()


def _on_postgres(database: Database, query: str) -> tuple[list[str], list[Sequence[object]]]:
    with closing(database.engine.raw_connection()) as raw:
        connection = raw.driver_connection
        assert connection is not None
        connection.execute("SET TRANSACTION READ ONLY")
        # A named cursor takes one query and nothing else, so the transaction cannot be ended.
        with connection.cursor("query") as cursor:
            cursor.execute(query)
            return [column.name for column in cursor.description or ()], cursor.fetchall()
