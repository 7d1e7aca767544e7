"""Opens, creates and upgrades the database, and hands out its transactions."""

import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from modfolio.core.errors import InputError, ModfolioError, StoreError, warn
from modfolio.persistence.store import models
from modfolio.persistence.store.location import Location, locate
from modfolio.persistence.store.rows import now
from modfolio.persistence.store.setting_rows import list_later_settings

_WRITERS_LOCK = 0x6D6F64666F6C696F
_PATIENCE = 3600
"""Seconds that a writer waits for its turn."""

_FAULTS = {
    ("SQLITE_FULL", "53100"): "the disk is full. Free some space and run the command again",
    ("SQLITE_READONLY", "25006", "42501"): "it is read-only. Get write access, or use another --db",
    ("SQLITE_CORRUPT", "XX001", "XX002"): "it is damaged. Restore a backup, or use another --db",
    (
        "SQLITE_CANTOPEN",
        "SQLITE_PERM",
    ): "it cannot be opened. Check its permissions and its folder's",
    ("SQLITE_IOERR",): "the disk failed or is full. Check it and run the command again",
    ("SQLITE_BUSY", "SQLITE_LOCKED"): "another program holds it locked. Close that one",
}


class Database:
    """No connection is kept between transactions, so no lock is held while results are computed."""

    def __init__(self, db: str | os.PathLike[str] | None = None) -> None:
        self._db, self._opened = db, False

    @cached_property
    def location(self) -> Location:
        return locate(self._db)

    @cached_property
    def engine(self) -> sa.Engine:
        return _engine(self.location)

    def open(self) -> None:
        """Creates or upgrades the database. The first transaction does this by itself."""
        if self._opened:
            return
        self._opened = True
        try:
            with self.reading() as connection:
                revision = self._revision(connection)
            if revision != models.REVISION:
                self._upgrade()
        except BaseException:
            self._opened = False
            raise

    @contextmanager
    def explaining_faults(self) -> Iterator[None]:
        self.open()
        driver_error = self.engine.dialect.loaded_dbapi.Error
        try:
            yield
        except (sa.exc.DBAPIError, driver_error) as error:
            raise self._explained(getattr(error, "orig", error)) from None

    def _explained(self, error: object) -> ModfolioError:
        code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""
        said = self.location.scrub(str(error).strip().partition("\n")[0])
        if code == "SQLITE_NOTADB":
            return self._not_ours()
        for codes, fault in _FAULTS.items():
            if code.startswith(codes):
                return StoreError(f"Database {self.location}: {fault}. Nothing was half stored.")
        if self.location.path is None and (not code or code.startswith(("08", "57P"))):
            return StoreError(
                f"Database {self.location}: the connection failed or was lost ({said}). Check the "
                "server and the URL, and run the command again. Nothing was half stored."
            )
        return StoreError(f"Database {self.location}: {said}. It may be damaged; restore a backup.")

    def _not_ours(self) -> InputError:
        return InputError(
            f"{self.location} is not a modfolio database, and is left untouched. Give --db a new "
            "file or an empty database."
        )

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.explaining_faults(), self.engine.connect() as connection:
            if self.location.path:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self, foreign_keys: bool = True) -> Iterator[sa.Connection]:
        """One writer at a time. Everything is rolled back unless the block ends well."""
        with self.explaining_faults(), self.engine.connect() as connection:
            if self.location.path:
                connection.exec_driver_sql(f"PRAGMA foreign_keys = {int(foreign_keys)}")
                _in_turn(lambda: connection.exec_driver_sql("PRAGMA journal_mode = WAL").all())
                _in_turn(lambda: connection.exec_driver_sql("BEGIN IMMEDIATE"))
            else:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")
            yield connection
            connection.commit()

    def _revision(self, connection: sa.Connection) -> str | None:
        """None for an empty database."""
        inspector = sa.inspect(connection)
        tables = inspector.get_table_names()
        if models.VERSION_TABLE not in tables:
            path = self.location.path
            # SQLite takes a file of one byte for an empty database.
            if tables or inspector.get_view_names() or (path and path.stat().st_size == 1):
                raise self._not_ours()
            return None
        query = f"SELECT version_num FROM {models.VERSION_TABLE}"
        revision = str(connection.exec_driver_sql(query).scalar())
        if not (
            revision.isdigit() and len(revision) == 4 and "0001" <= revision <= models.REVISION
        ):
            raise InputError(
                f"{self.location} is from a newer release of modfolio (format {revision}; this one "
                f"reads up to {models.REVISION}), and is left untouched. Upgrade modfolio."
            )
        return revision

    def _upgrade(self) -> None:
        # With foreign keys on, a migration that rebuilds a table would delete its children.
        with self.writing(foreign_keys=False) as connection:
            revision = self._revision(connection)  # another process may have got here first
            if revision == models.REVISION:
                return
            if revision and (path := self.location.path):
                warn(f"{path} is being upgraded. Its backup is {_back_up(path, revision)}.")
            migrate(connection, "head")
            list_later_settings(connection)
            if (
                self.location.path
                and connection.exec_driver_sql("PRAGMA foreign_key_check").first()
            ):
                raise StoreError(
                    f"Database {self.location}: it is damaged, so it was not upgraded."
                )


def alembic_config(connection: sa.Connection | None = None) -> Config:
    """Finds the revisions inside the installed package."""
    config = Config(attributes={"connection": connection, "version_table": models.VERSION_TABLE})
    config.set_main_option("script_location", "modfolio.migrations:")
    return config


def migrate(connection: sa.Connection, revision: str) -> None:
    """Run the revisions up to that one, inside the connection's transaction."""
    command.upgrade(alembic_config(connection), revision)


def _back_up(path: Path, revision: str) -> Path:
    backup = path.with_name(f"{path.name}.{revision}.{now().replace(':', '')}.bak")
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(backup)) as target:
        source.backup(target)
    return backup


def _in_turn(action: Callable[[], object]) -> None:
    """Short waits, so that Ctrl-C is heard; and SQLite does not wait at all to switch to WAL."""
    end = time.monotonic() + _PATIENCE
    while True:
        try:
            action()
        except sa.exc.OperationalError as error:
            if "BUSY" not in getattr(error.orig, "sqlite_errorname", "") or time.monotonic() > end:
                raise
            time.sleep(0.05)
        else:
            return


def connect_file(path: Path, read_only: bool = False) -> sqlite3.Connection:
    """A SQLite connection on which the caller begins its own transactions."""
    mode = "mode=ro" if read_only else "mode=rwc"
    locked_folder = not os.access(path.parent, os.W_OK) or not os.access(path, os.W_OK)
    if path.exists() and locked_folder and not path.with_name(f"{path.name}-wal").exists():
        mode = "mode=ro&immutable=1"  # even a reader of a WAL file would otherwise have to write
    uri = f"{path.resolve().as_uri()}?{mode}"
    # Transactions are begun by hand, because the driver's own leave DDL out.
    return sqlite3.connect(uri, uri=True, timeout=10, isolation_level=None)


def _engine(location: Location) -> sa.Engine:
    if path := location.path:
        return sa.create_engine(
            "sqlite://", creator=lambda: connect_file(path), poolclass=sa.NullPool
        )
    try:
        timeout = {} if "connect_timeout" in location.url.query else {"connect_timeout": 15}
        return sa.create_engine(location.url, poolclass=sa.NullPool, connect_args=timeout)
    except ImportError:
        raise InputError("PostgreSQL needs its driver. Install modfolio[postgres].") from None
