"""Runs a user's query. The database itself sees to it that nothing is changed."""

import math
import re
import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from decimal import Decimal
from difflib import get_close_matches
from typing import NamedTuple

import sqlalchemy as sa

from modfolio.core.errors import InputError, warn
from modfolio.core.messages import command
from modfolio.core.text import storable
from modfolio.persistence.store.database import ALL_DIGITS, Database
from modfolio.persistence.store.faults import code_of
from modfolio.persistence.store.sqlite_files import connect_file

_READING = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
_PRAGMAS = "table_info table_xinfo table_list integrity_check quick_check foreign_key_check"
_TOKEN = re.compile(r"""--[^\n]*|/\*.*?\*/|'[^']*'|`[^`]*`|\[[^]]*]|"(?:[^"]|"")*\"""", re.DOTALL)
_COMPARED = re.compile(
    r"""(?i)(?:(?<![<>])=|<>|\b(?:like|glob)|\bin\s*\((?:\s*"[^"]*"\s*,)*)\s*$"""
)
_BEYOND_THE_VIEWS = re.compile(r"(?i)\b(?:pg_|lo_|ts_stat|ts_rewrite|dblink|u&)\w*|\b\w+_to_xml")
"""With these, or with text that they run, a powerful PostgreSQL role reaches the server's files."""
_FIX = "sql is read-only and takes one SELECT over the views"


class Answer(NamedTuple):
    """A query's rows, under column names that all differ."""

    header: list[str]
    rows: list[tuple[str | float | None, ...]]


class QueryLimits(NamedTuple):
    """For a door that others wait on. A query that passes one is refused."""

    seconds: float
    rows: int
    characters: int


def columns_by_view(connection: sa.Connection) -> dict[str, list[str]]:
    inspector = sa.inspect(connection)
    views = sorted(name for name in inspector.get_view_names() if name.startswith("v_"))
    return {view: [column["name"] for column in inspector.get_columns(view)] for view in views}


def run_query(database: Database, query: str, limits: QueryLimits | None = None) -> Answer:
    """A query that fails or would write is bad input."""
    query = storable(query).strip().rstrip(";")
    with database.in_use():
        try:
            run = _on_sqlite if database.location.path else _on_postgres
            names, rows = run(database, query, limits)
        except database.engine.dialect.loaded_dbapi.Error as error:
            code = code_of(error)
            if limits and code in ("SQLITE_INTERRUPT", "57014"):
                raise _past(f"took more than {limits.seconds:g} seconds") from None
            if code == "SQLITE_INTERRUPT":
                raise KeyboardInterrupt from None  # the driver swallows it in the progress handler
            if not _is_the_querys_fault(error):
                raise
            with database.reading() as connection:
                views = ", ".join(sorted(sa.inspect(connection).get_view_names()))
            said = str(error).strip().partition("\n")[0]
            fault = f"The query failed: {said}."
            raise InputError.of("query-failed", fault, f"{_FIX}: {views}.") from None
    if not names:
        remedy = f"{_FIX}, such as v_portfolios."
        raise InputError.of("empty-query", "The query selects nothing.", remedy)
    header: list[str] = []
    for name in names:  # a row object cannot hold a name twice
        numbered = (f"{name}_{k + 2}" for k in range(len(names)))
        header.append(next(n for n in (name, *numbered) if n not in header))
    return Answer(header, [tuple(map(_plain, row)) for row in rows])


def _past(what: str) -> InputError:
    remedy = (
        "Narrow it with WHERE or LIMIT, or run it with " + command("sql") + ", which has no limit."
    )
    return InputError.of("query-limit", f"The query {what}, which is the limit here.", remedy)


def _within(limits: QueryLimits | None, rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    if limits is None:
        return list(rows)
    kept, characters = list[Sequence[object]](), 0
    for row in rows:
        kept.append(row)
        characters += sum(len(cell) if isinstance(cell, str | bytes) else 8 for cell in row)
        if len(kept) > limits.rows:
            raise _past(f"gives more than {limits.rows:,} rows")
        if characters > limits.characters:
            raise _past(f"gives more than {limits.characters:,} characters")
    return kept


def _is_the_querys_fault(error: Exception) -> bool:
    code = code_of(error)
    if isinstance(error, sqlite3.Error):
        failures = "SQLITE_CORRUPT", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_FULL"
        return not code.startswith(failures)
    return bool(code) and not code.startswith(("08", "53", "57", "XX"))


def _plain(value: object) -> str | float | None:
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, bytes):
        return value.hex()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _on_sqlite(
    database: Database, query: str, limits: QueryLimits | None
) -> tuple[list[str], list[Sequence[object]]]:
    def authorise(action: int, name: str | None, *_: object) -> int:
        # A read-only connection could still attach, and so create, another file.
        if action == sqlite3.SQLITE_PRAGMA:
            allowed = str(name).lower() in _PRAGMAS.split()
        else:  # table functions ask to update the schema
            allowed = action in _READING or (action, name) == (
                sqlite3.SQLITE_UPDATE,
                "sqlite_master",
            )
        return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY

    with closing(connect_file(database.file, read_only=True)) as connection:
        connection.set_authorizer(authorise)
        _check_quoted_names(connection, query)
        end = time.monotonic() + (limits.seconds if limits else math.inf)
        # With no limit, the handler still lets Ctrl-C through.
        connection.set_progress_handler(lambda: time.monotonic() > end, 10_000)
        if limits:  # a row is built whole before it can be counted
            connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.characters // 20)
            connection.setlimit(sqlite3.SQLITE_LIMIT_COLUMN, 200)
        cursor = connection.execute(query)
        return [column[0] for column in cursor.description or ()], _within(limits, cursor)


def _check_quoted_names(connection: sqlite3.Connection, query: str) -> None:
    """SQLite takes an unknown name in double quotes for a string. In backticks it does not.

    One that something is compared to, and that is like no column, still passes as a string.
    """
    quoted = [token for token in _TOKEN.finditer(query) if token[0].startswith('"')]
    while quoted:
        strict = query
        for token in reversed(quoted):
            name = _unquoted(token).replace("`", "``")
            strict = f"{strict[: token.start()]}`{name}`{strict[token.end() :]}"
        try:
            connection.execute(f"EXPLAIN {strict}")
        except sqlite3.Error as error:
            unknown = [t for t in quoted if str(error) == f"no such column: {_unquoted(t)}"]
            if not unknown:
                return  # the query itself shows any other fault
            name = _unquoted(unknown[0])
            near = get_close_matches(name.casefold(), _columns_of_views(connection), 1, 0.8)
            if near or not all(_COMPARED.search(query, 0, token.start()) for token in unknown):
                hint = f"Did you mean {near[0]}?" if near else "Put text in single quotes."
                fault = f'The query failed: there is no column "{name}".'
                raise InputError.of("unknown-query-column", fault, hint) from None
            fault = f"""There is no column "{name}", so it is taken for the text '{name}'."""
            warn("name-taken-for-text", fault)
            quoted = [token for token in quoted if token not in unknown]
        else:
            return


def _unquoted(token: re.Match[str]) -> str:
    return token[0][1:-1].replace('""', '"')


def _columns_of_views(connection: sqlite3.Connection) -> set[str]:
    query = "SELECT c.name FROM sqlite_master v, pragma_table_info(v.name) c WHERE v.type = 'view'"
    return {name for (name,) in connection.execute(query)}


def _on_postgres(
    database: Database, query: str, limits: QueryLimits | None
) -> tuple[list[str], list[Sequence[object]]]:
    if limits and (word := _BEYOND_THE_VIEWS.search(query)):
        remedy = "Run the query with " + command("sql") + "."
        raise InputError.of("query-not-allowed", f"'{word[0]}' is not allowed here.", remedy)
    with closing(database.engine.raw_connection()) as raw:
        connection = raw.driver_connection
        assert connection is not None
        connection.execute("SET TRANSACTION READ ONLY")
        connection.execute(ALL_DIGITS)
        if limits:
            connection.execute(f"SET LOCAL statement_timeout = {round(1000 * limits.seconds)}")
        # A named cursor takes one query and nothing else, so the transaction cannot be ended.
        with connection.cursor("query") as cursor:
            cursor.execute(query)
            # In one fetch, as the timeout begins anew with each.
            rows = cursor.fetchmany(limits.rows + 1) if limits else cursor.fetchall()
            return [column.name for column in cursor.description or ()], _within(limits, rows)
