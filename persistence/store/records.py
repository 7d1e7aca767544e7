"""The store as the services see it: transactions over versions and results, with no SQL."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from modfolio.core.text import listing, storable
from modfolio.persistence.store import models
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.events import stored_events
from modfolio.persistence.store.log import Log, read_log
from modfolio.persistence.store.overview import Overview, read_overview
from modfolio.persistence.store.portfolios import Portfolios
from modfolio.persistence.store.queries import Answer, QueryLimits, columns_by_view, run_query
from modfolio.persistence.store.rows import NotWholeError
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
        self.limits = self.simulations.limits
        self.sweeps = Sweeps(self.simulations)

    def log(self, name: str | None) -> Log:
        return read_log(self._connection, name)

    def overview(self, name: str | None) -> Overview:
        return read_overview(self._connection, name)

    def views(self) -> dict[str, list[str]]:
        return columns_by_view(self._connection)

    def kept_replications(self, simulation: int) -> set[int]:
        """The numbers of the replications whose events are stored."""
        runs = models.replications.c
        query = sa.select(runs.replication).where(runs.simulation_id == simulation)
        return set(self._connection.scalars(query.where(runs.events_kept == 1)))

    def events(self, simulation: int, replication: int) -> list[Events]:
        return stored_events(self._connection, simulation, replication)


class Store:
    """A database, which is not touched until a transaction begins."""

    def __init__(self, db: str | os.PathLike[str] | None, command: str | None = None) -> None:
        """`command` is the command line to store with results."""
        self._database, self._command = Database(db, _damage), command and storable(command)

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


def _damage(connection: sa.Connection) -> Iterator[str]:
    """A sentence for each kind of damage from rows that were deleted by hand. None is mended."""
    records, broken = Records(connection, None), []
    checks: dict[sa.Table, Callable[[int], object]] = {
        models.versions: records.versions.check_whole,
        models.portfolios: records.portfolios.load,
        models.simulations: records.simulations.load,
    }
    for table, check in checks.items():
        for number in connection.scalars(sa.select(table.c.id).order_by(table.c.id)).all():
            try:
                check(number)
            except NotWholeError as error:
                broken.append(f"{error.name} ({error.part} is gone)")
    if broken:
        yield f"These are not whole, as rows were deleted by hand: {listing(broken, 50)}."
    for table, letter in models.LETTERS.items():
        if leftovers := _leftovers(connection, table):
            gone = listing([f"{letter}{n}" for n in sorted(set().union(*leftovers.values()))], 50)
            tables = listing(list(leftovers), 9)
            yield f"Deleted by hand, though rows in {tables} still refer to them: {gone}."


def _leftovers(connection: sa.Connection, owners: sa.Table) -> dict[str, set[int]]:
    """By table: the ids of absent owners that its rows refer to."""
    found: dict[str, set[int]] = {}
    for column in models.referring_to(owners):
        query = sa.select(column).distinct().where(column.not_in(sa.select(owners.c.id)))
        if numbers := set(connection.scalars(query.where(column.is_not(None)))):
            found.setdefault(column.table.name, set()).update(numbers)
    return found
