"""The store as the services see it: transactions over versions and results, with no SQL."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from modfolio.core.text import storable
from modfolio.persistence.store.damage import damage_in
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.events import kept_replications, stored_events
from modfolio.persistence.store.log import Log, read_log
from modfolio.persistence.store.overview import Overview, read_overview
from modfolio.persistence.store.portfolios import Portfolios
from modfolio.persistence.store.queries import Answer, QueryLimits, columns_by_view, run_query
from modfolio.persistence.store.simulations import Simulations
from modfolio.persistence.store.sweeps import Sweeps
from modfolio.persistence.store.versions import Versions
from modfolio.sim.engine.events import Events


class Records:
    """All that is stored, within one transaction."""

    def __init__(self, connection: sa.Connection, command: str | None) -> None:
        self._connection = connection
        self.versions = Versions(connection)
        self.portfolios = Portfolios(self.versions, command)
        self.simulations = Simulations(self.portfolios)
        self.sweeps = Sweeps(self.simulations, command)

    def log(self, name: str | None) -> Log:
        return read_log(self._connection, name)

    def overview(self, name: str | None) -> Overview:
        return read_overview(self._connection, name)

    def views(self) -> dict[str, list[str]]:
        return columns_by_view(self._connection)

    def kept_replications(self, simulation: int) -> set[int]:
        return kept_replications(self._connection, simulation)

    def events(self, simulation: int, replication: int) -> list[Events]:
        return stored_events(self._connection, simulation, replication)


def _survey(connection: sa.Connection) -> Iterator[str]:
    return damage_in(Records(connection, None).sweeps)


class Store:
    """A database, which is not touched until a transaction begins."""

    def __init__(self, db: str | os.PathLike[str] | None, command: str | None = None) -> None:
        """`command` is the command line to store with results."""
        self._database, self._command = Database(db, _survey), command and storable(command)

    @property
    def path(self) -> Path | None:
        """Of a SQLite file."""
        return self._database.location.path

    @property
    def name(self) -> str:
        """The path, or the URL without its password."""
        return str(self._database.location)

    @contextmanager
    def reading(self) -> Iterator[Records]:
        with self._database.reading() as connection:
            yield Records(connection, self._command)

    @contextmanager
    def writing(self) -> Iterator[Records]:
        """All that the block adds is stored, or none of it."""
        with self._database.writing() as connection:
            yield Records(connection, self._command)

    def query(self, query: str, limits: QueryLimits | None = None) -> Answer:
        return run_query(self._database, query, limits)
