"""Rebuilds a stored simulation from its events, regenerating those that were not kept."""

import hashlib
from dataclasses import replace

from modfolio.core.errors import InputError, warn
from modfolio.core.executors import Executor
from modfolio.core.progress import Progress
from modfolio.core.release import RELEASE
from modfolio.core.scenario import SECONDS
from modfolio.persistence.files.dates import looks_like_date, read_dates
from modfolio.persistence.files.findings import BadValueError, quoted
from modfolio.persistence.files.locale import Locale
from modfolio.persistence.files.numbers import Notation
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.events import kept_replications, stored_events
from modfolio.sim.events import Events
from modfolio.sim.layout import lay_out
from modfolio.sim.projection import Figures, project
from modfolio.sim.replication import Replication, replicate
from modfolio.sim.simulating import results_of
from modfolio.sim.simulation import Simulation


class Replay:
    def __init__(self, database: Database, stored: Simulation) -> None:
        assert stored.id is not None
        self.database, self.stored, self.id = database, stored, stored.id
        self.layout = lay_out(stored.portfolio, stored.scenario, stored.history)
        with database.reading() as connection:
            self.kept = kept_replications(connection, stored.id)

    def _replication(self, number: int) -> Replication:
        return Replication(self.layout, self.stored.policy, self.stored.seed, number)

    def _matches(self, number: int, digest: str) -> bool:
        if digest == self.stored.figures[number - 1]["digest"]:
            return True
        warn(
            f"The events of replication {number} of s{self.id} do not match their stored digest "
            f"(made by release {self.stored.release}; this is {RELEASE}). "
            "The stored figures are shown instead."
        )
        return False

    def rebuild(self, executor: Executor, progress: Progress) -> Simulation:
        stored = self.stored
        figures: dict[int, Figures] = {}
        for number in sorted(self.kept):
            progress(f"Replaying: {len(figures)} of {stored.replications} replications")
            if (blocks := self.events(number)) is None:
                return stored
            figures[number] = project(self.layout, blocks)
        others = [
            self._replication(n + 1) for n in range(stored.replications) if n + 1 not in figures
        ]
        for task, (own, _) in executor.run(replicate, others):
            if not self._matches(task.number, own["digest"]):
                return stored
            figures[task.number] = own
            progress(f"Replaying: {len(figures)} of {stored.replications} replications")
        ordered = tuple(figures[number] for number in sorted(figures))
        results = results_of(
            self.layout, stored.scenario, stored.policy, ordered, stored.results["alpha"]
        )
        return replace(stored, results=results, figures=ordered)

    def events(self, number: int) -> list[Events] | None:
        """None, with a warning, if they are no longer to be had as they were."""
        if not 1 <= number <= self.stored.replications:
            raise InputError(
                f"There is no replication {number}. s{self.id} has 1 to {self.stored.replications}."
            )
        kept = number in self.kept
        blocks = list(
            stored_events(self.database, self.id, number)
            if kept
            else self._replication(number).events()
        )
        digest = hashlib.sha256()
        for block in blocks:
            digest.update(block.data)
        return blocks if self._matches(number, digest.hexdigest()) else None

    def moment(self, text: str) -> float:
        """A duration since time 0 or, for a dated history, a date."""
        scenario, unit = self.stored.scenario, self.stored.scenario.settings.time_unit
        orders, text = scenario.orders, text.strip()
        if self.stored.history and orders and orders.dated and looks_like_date(text):
            dates = read_dates([text], Locale())
            if not dates.faults:
                return float(dates.seconds[0] - orders.time.min()) / SECONDS[unit]
        try:
            return Notation(".", unit).duration(text)
        except BadValueError:
            raise InputError(
                f"--at {quoted(text)} is no time. Write a number of {unit}s, or '36 h' or '3 d'."
            ) from None
