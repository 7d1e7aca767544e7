"""SQLite's files: connecting to one, backing it up, and reading one that this user cannot write."""

import os
import shutil
import sqlite3
import tempfile
import weakref
from contextlib import closing, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from modfolio.core.errors import StoreError
from modfolio.persistence.store.rows import now

_ATTEMPTS = 5


def connect_file(path: Path, read_only: bool = False) -> sqlite3.Connection:
    """A connection on which the caller begins its own transactions."""
    uri = f"{_uri(path.resolve())}?mode={'ro' if read_only else 'rwc'}"
    # Transactions are begun by hand, because the driver's own leave DDL out.
    return sqlite3.connect(uri, uri=True, timeout=10, isolation_level=None)


def _uri(path: PurePath) -> str:
    """`as_uri` would make a network drive's server the URI's host, which SQLite refuses."""
    return "file:///" + quote(os.fsencode(path.as_posix().removeprefix("/")), safe="/:")


def is_read_only(path: Path) -> bool:
    path = path.resolve()
    return path.exists() and not (os.access(path.parent, os.W_OK) and os.access(path, os.W_OK))


def back_up(path: Path, revision: str) -> Path:
    """Of what has been committed. It is no easier to read than the database itself."""
    backup = path.with_name(f"{path.name}.{revision}.{now().replace(':', '')}.bak")
    # It gets that name when it is whole. The caller is the only writer, so a copy that is
    # already here was left by a kill.
    partial = path.with_name(f".{path.name}.partial")
    _remove_database(partial)
    try:
        partial.touch(0o600)
        _copy_database(path, partial)
        if partial.stat().st_gid == path.stat().st_gid:
            shutil.copymode(path, partial)
        return partial.replace(backup)
    finally:
        _remove_database(partial)


def _remove_database(path: Path) -> None:
    for suffix in ("", "-journal", "-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def _copy_database(source: Path, target: Path) -> None:
    with closing(connect_file(source, True)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


class Snapshot:
    """A private copy of a database, for a user who may only read it.

    Even a reader of a WAL file has to write beside it. `immutable=1` spares that, but gives wrong
    rows if somebody else writes meanwhile.
    """

    def __init__(self, source: Path) -> None:
        self._source, self._folder = source.resolve(), tempfile.mkdtemp(prefix="modfolio-")
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._taken_at: object = None
        self.path = Path(self._folder, "none")

    def refresh(self) -> bool:
        """Whether it had to be taken anew."""
        for _ in range(_ATTEMPTS):
            if (state := self._state()) == self._taken_at:
                return False
            copy = Path(tempfile.mkdtemp(dir=self._folder), "copy.db")
            for suffix, _, _ in state:
                with suppress(FileNotFoundError):  # the state then differs
                    shutil.copyfile(f"{self._source}{suffix}", f"{copy}{suffix}")
            if self._state() == state:
                self._taken_at, self.path = state, copy
                return True
            shutil.rmtree(copy.parent)
        remedy, place = "Run the command again later.", f"Database {self._source}"
        raise StoreError.of("database-changing", "it keeps changing.", remedy, place)

    def _state(self) -> list[tuple[str, int, int]]:
        state = []
        for suffix in ("", "-wal", "-journal"):
            with suppress(FileNotFoundError):
                status = Path(f"{self._source}{suffix}").stat()
                state.append((suffix, status.st_size, status.st_mtime_ns))
        return state
