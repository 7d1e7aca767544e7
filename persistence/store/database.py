"""Opens, creates and upgrades the database, and hands out its transactions."""

import os
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path

import sqlalchemy as sa
from alembic.command import upgrade
from alembic.config import Config

from modfolio.core.errors import InputError, pass_on, warn
from modfolio.core.messages import Message, command
from modfolio.persistence.store import models, sharing
from modfolio.persistence.store.faults import (
    READ_ONLY,
    code_of,
    explained,
    not_ours,
    servers_words,
    store_error,
)
from modfolio.persistence.store.location import Location, locate
from modfolio.persistence.store.sqlite_files import Snapshot, back_up, connect_file, is_read_only
from modfolio.persistence.store.versions import list_later_settings

_WRITERS_LOCK = 0x6D6F64666F6C696F
_LONGEST_WAIT = 3600
"""Seconds that a writer waits for its turn."""
_UPGRADE_WAIT = 30
"""Seconds that an upgrade on PostgreSQL waits for the transactions of others to end."""

_ALEMBIC = threading.Lock()
"""Alembic keeps its migration's context in a global of the process."""
ALL_DIGITS = "SET LOCAL extra_float_digits = 3"
"""A server may be set to round what it prints, and digests would then differ."""
_OWN_RELATIONS = """SELECT c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = current_schema() AND c.relkind IN ('r', 'p', 'v', 'm') AND NOT EXISTS
    (SELECT 1 FROM pg_depend d WHERE d.objid = c.oid AND d.deptype = 'e')"""
"""Extensions put tables and views of their own in a schema, and those are nobody's data."""
_RELATIONS = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"

Survey = Callable[[sa.Connection], Iterable[str]]


class Database:
    """No connection is kept between transactions, so no lock is held while results are computed."""

    def __init__(
        self, db: str | os.PathLike[str] | None = None, survey: Survey = lambda _: ()
    ) -> None:
        """`survey` says what is not whole, once the database has been upgraded."""
        self._db, self._survey, self._opened = db, survey, False
        self._opening = threading.RLock()

    @cached_property
    def location(self) -> Location:
        return locate(self._db)

    @cached_property
    def _snapshot(self) -> Snapshot | None:
        path = self.location.path
        return Snapshot(path) if path and is_read_only(path) else None

    @property
    def file(self) -> Path:
        """The SQLite file that is read."""
        assert self.location.path is not None
        return self._snapshot.path if self._snapshot else self.location.path

    @cached_property
    def engine(self) -> sa.Engine:
        if self.location.path:
            return sa.create_engine(
                "sqlite://", creator=lambda: connect_file(self.file), poolclass=sa.NullPool
            )
        url = self.location.url
        arguments = {
            "client_encoding": "utf8",
            "connect_timeout": url.query.get("connect_timeout", 15),
        }
        try:
            return sa.create_engine(url, poolclass=sa.NullPool, connect_args=arguments)
        except ImportError:
            fault = "PostgreSQL needs its driver."
            raise InputError.of("no-driver", fault, "Install modfolio[postgres].") from None

    def open(self) -> None:
        """Creates or upgrades the database. The first transaction does this by itself."""
        with self._opening:
            try:
                if not (self._snapshot and self._snapshot.refresh()) and self._opened:
                    return
                self._opened = False
                with self._explaining_faults():
                    with self._reading() as connection:
                        revision = self._revision(connection)
                    if revision not in (None, models.REVISION) and not self.location.path:
                        self._upgrade_among_others()
                    elif revision != models.REVISION:
                        self._upgrade()
            except OSError as error:
                fault = f"it cannot be copied ({error.strerror})"
                remedy = "Check its permissions and the disk"
                raise store_error(self.location, "not-copied", fault, remedy) from None
            self._opened = True

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Opened, and with the driver's errors worded for the user."""
        self.open()
        with self._explaining_faults():
            yield

    @contextmanager
    def _explaining_faults(self) -> Iterator[None]:
        driver_error = self.engine.dialect.loaded_dbapi.Error
        try:
            yield
        except (sa.exc.DBAPIError, driver_error) as error:
            raise explained(getattr(error, "orig", error), self.location) from None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.in_use(), self._reading() as connection:
            yield connection

    @contextmanager
    def _reading(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            if self.location.path:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                connection.exec_driver_sql(ALL_DIGITS)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One writer at a time. Everything is rolled back unless the block ends well."""
        if self._snapshot:
            raise store_error(self.location, *READ_ONLY)
        with self.in_use(), self._writing(foreign_keys=True) as connection:
            yield connection

    @contextmanager
    def _writing(self, foreign_keys: bool, waits: bool = True) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            if self.location.path:
                connection.exec_driver_sql(f"PRAGMA foreign_keys = {int(foreign_keys)}")
                _in_turn(lambda: connection.exec_driver_sql("PRAGMA journal_mode = WAL").all())
                _in_turn(lambda: connection.exec_driver_sql("BEGIN IMMEDIATE"))
            else:
                # At a stricter level, a writer that has queued would not see the one before it.
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(ALL_DIGITS)
                if not waits:
                    connection.exec_driver_sql("SET LOCAL lock_timeout = 500")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")
            yield connection
            connection.commit()

    def _revision(self, connection: sa.Connection) -> str | None:
        """None for an empty database."""
        path = self.location.path
        tables = connection.exec_driver_sql(_RELATIONS if path else _OWN_RELATIONS).scalars().all()
        if models.VERSION_TABLE not in tables:
            # SQLite takes a file of one byte for an empty database.
            if tables or (path and path.stat().st_size == 1):
                raise not_ours(self.location)
            return None
        query = f"SELECT version_num FROM {models.VERSION_TABLE}"
        revision = str(connection.exec_driver_sql(query).scalar())
        if not (re.fullmatch("[0-9]{4}", revision) and "0001" <= revision <= models.REVISION):
            raise InputError.of(
                "newer-database",
                f"{self.location} is from a newer release of modfolio (format {revision}; this one "
                f"reads up to {models.REVISION}), and is left untouched.",
                "Upgrade modfolio.",
            )
        return revision

    def _upgrade_among_others(self) -> None:
        """In short attempts, because every reader would queue behind an ALTER TABLE that waits."""
        end, has_said = time.monotonic() + _UPGRADE_WAIT, False
        while True:
            try:
                return self._upgrade(waits=False)
            except sa.exc.DBAPIError as error:
                code = code_of(error.orig)
                if code not in ("42501", "55P03", "40P01"):  # no right, locked, deadlock
                    raise
                said = servers_words(error.orig, self.location)
            with self._reading() as connection:
                owner, holders = sharing.owner_of(connection), sharing.open_transactions(connection)
            if code == "42501":
                fault = f"it needs an upgrade, which this role may not make ({said})"
                remedy = f"Have its owner, {owner}, or an administrator run " + command("log")
                raise store_error(self.location, "not-owner", fault, remedy + " with this release")
            if time.monotonic() > end:
                fault = f"it cannot be upgraded while a transaction is open in {holders}"
                remedy = "End that transaction or close its program, and try again"
                raise store_error(self.location, "in-use", fault, remedy)
            if not has_said:
                fault = f"its upgrade waits up to {_UPGRADE_WAIT} seconds for {holders}."
                remedy = "End the transaction that is open there."
                warn("upgrade-waits", fault, remedy, f"Database {self.location}")
                has_said = True
            time.sleep(0.5)

    def _upgrade(self, waits: bool = True) -> None:
        path = self.location.path
        # With foreign keys on, a migration that rebuilds a table would delete its children.
        with self._writing(foreign_keys=False, waits=waits) as connection:
            revision = self._revision(connection)  # another process may have got here first
            if revision == models.REVISION:
                return
            with sharing.keeping_rights(connection) if revision and not path else nullcontext():
                migrate(connection, "head")
            list_later_settings(connection)
            damage = self._survey(connection) if revision else ()
            said = [Message("rows-deleted", fault, place=str(self.location)) for fault in damage]
            # Last, so that an upgrade that fails leaves no copy behind.
            if revision and path and not self._snapshot:
                done = f"{path} has been upgraded. Its backup is {back_up(path, revision)}."
                said.insert(0, Message("database-upgraded", done))
        pass_on(said)


def alembic_config(connection: sa.Connection | None = None) -> Config:
    """Finds the revisions inside the installed package."""
    config = Config(attributes={"connection": connection, "version_table": models.VERSION_TABLE})
    config.set_main_option("script_location", "modfolio.migrations:")
    return config


def migrate(connection: sa.Connection, revision: str) -> None:
    """Run the revisions up to that one, inside the connection's transaction."""
    with _ALEMBIC:
        upgrade(alembic_config(connection), revision)


def _in_turn(action: Callable[[], object]) -> None:
    """Short waits, so that Ctrl-C is heard; and SQLite does not wait at all to switch to WAL."""
    end = time.monotonic() + _LONGEST_WAIT
    while True:
        try:
            action()
        except sa.exc.OperationalError as error:
            if "BUSY" not in code_of(error.orig) or time.monotonic() > end:
                raise
            time.sleep(0.05)
        else:
            return
