"""All that the pages share for as long as the server runs."""

from datetime import datetime
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.writing import Sheet
from modfolio.presentation.report.content import Content, content_of
from modfolio.services import references, replaying, versioning
from modfolio.services.context import Context
from modfolio.services.starting import FirstScenario
from modfolio.sim.limits.procedure import Glimpse
from modfolio.web.cache import Cache
from modfolio.web.drafts import Drafts
from modfolio.web.jobs.queue import Queue
from modfolio.web.workspace import MissingError, Workspace


class Shown(NamedTuple):
    """A stored result, and what the report says of it."""

    result: references.Result
    content: Content


class ReadExport(NamedTuple):
    """An export's first rows, and its scenario or else why there is none."""

    rows: Sheet | None
    first: FirstScenario | None
    problems: tuple[str, ...] = ()


class Workbench:
    """Versions and results never change, so those last used are kept in memory."""

    def __init__(self, db: str | None) -> None:
        """Opens the database, and so creates or upgrades it."""
        store = Store(db)
        self.context = Context(store=store)
        versions = versioning.overview(None, self.context).versions
        self.workspace = Workspace(store)
        self.jobs, self.drafts = (
            Queue(self.workspace.jobs, db),
            Drafts(self.workspace.drafts, self.scenario),
        )
        self._forget_other_databases({v.scenario: v.created_at for v in versions})
        self.exports: Cache[ReadExport] = Cache(2, "Reading the file")
        self.glimpses: Cache[Glimpse] = Cache(8, "Estimating")
        self._scenarios: Cache[Scenario] = Cache(8, "Loading the scenario")
        self._results: Cache[Shown] = Cache(8, "Loading the result")
        self._replications: Cache[replaying.LoadedReplication] = Cache(
            2, "Rebuilding the orders from the events"
        )

    def _forget_other_databases(self, stored_at: dict[str, str]) -> None:
        """The workspace may outlive its database, whose ids a new one gives to other results."""

        def is_later(label: str, time: float) -> bool:
            stored = stored_at.get(label)
            return stored is None or datetime.fromisoformat(stored).timestamp() > time + 60

        for status in self.jobs.statuses():
            if status.ending and is_later(status.job.scenario, status.queued):
                self.jobs.forget(status.number)
        for key, record in self.drafts.all().items():
            if record.parent and is_later(record.parent, record.touched):
                self.drafts.hidden.add(key)

    def scenario(self, reference: str) -> Scenario:
        """Only ever a stored one: no name that a page sends is looked for on the disk."""
        name, _, number = reference.partition("@")
        if (head := versioning.head_number(name, self.context)) is None:
            raise MissingError(f"There is no stored scenario '{name}'.")
        label = f"{name}@{head if number in ('', 'head') else number}"
        return self._scenarios.get(
            label, lambda: references.stored_scenario(label, self.context), blocking=True
        )

    def shown(self, reference: str, blocking: bool = False) -> Shown:
        def load() -> Shown:
            result = references.fetch_in_full(reference, self.context)
            return Shown(result, content_of([result]))

        try:
            growth = references.growth_of(reference, self.context)
            return self._results.get((reference, growth), load, blocking)
        except InputError as error:
            raise MissingError(*error.problems) from None

    def replication(self, simulation: str, replication: int) -> replaying.LoadedReplication:
        return self._replications.get(
            (simulation, replication),
            lambda: replaying.load_replication(simulation, replication, self.context),
        )
