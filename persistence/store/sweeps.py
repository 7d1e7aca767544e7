"""Stores a sweep, and each of its points as it is done."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.release import this_origin
from modfolio.core.text import text_of
from modfolio.persistence.store import models, rows
from modfolio.persistence.store.codecs.digests import digest_of
from modfolio.persistence.store.simulations import Simulations
from modfolio.persistence.store.versions import as_text_and_number
from modfolio.sim.analysis.sweep import FAILED, PENDING, Point, PointChanges, Sweep

_POINTS = models.sweep_points.c


class PointPlace(NamedTuple):
    """A point of a stored sweep, with the task that settles it."""

    sweep: int
    number: int
    changes: PointChanges
    task: str = ""
    """The digest of its version and its options. Points with the same one share their result."""
    scenario: Scenario | None = None


class PointResult(NamedTuple):
    """What became of a point."""

    status: str
    cause: str | None = None
    simulation_id: int | None = None


class Sweeps:
    """The sweeps within one transaction."""

    def __init__(self, simulations: Simulations) -> None:
        self.connection, self.versions = simulations.connection, simulations.versions
        self.simulations, self.command = simulations, simulations.portfolios.command

    def open(
        self, scenario: Scenario, grid: Sequence[PointChanges], options: Mapping[str, object]
    ) -> int:
        """The id of this very sweep, if it was asked for before, else of a new one."""
        request = {"grid": [list(changes.items()) for changes in grid], "options": options}
        version, sweeps = self.versions.id_of(scenario), models.sweeps.c
        digest = digest_of([version, request])
        if known := self.connection.scalar(sa.select(sweeps.id).where(sweeps.digest == digest)):
            return int(known)
        row = {"version_id": version, "digest": digest, "request": json.dumps(request)}
        made = rows.origin_cells(this_origin()._replace(command=self.command))
        number = rows.insert_one(self.connection, models.sweeps, row | made)
        values = [
            (number, point, key, *as_text_and_number(value))
            for point, changes in enumerate(grid, 1)
            for key, value in changes.items()
        ]
        columns = "sweep_id", "point", "setting", "value", "number"
        rows.insert_many(self.connection, models.sweep_values, columns, values)
        return number

    def settled(self, task: str) -> PointResult | None:
        """The result of the same task in any sweep, unless it failed or is provisional."""
        query = sa.select(models.sweep_points).where(_POINTS.task == task, _POINTS.status != FAILED)
        for row in self.connection.execute(query.order_by(_POINTS.sweep_id)).all():
            run = row.simulation_id and self.simulations.load_if_whole(row.simulation_id)
            if not row.simulation_id or (run and not run.is_provisional):
                return PointResult(row.status, rows.cause_of(row), row.simulation_id)
        return None

    def points_settled(self, sweep: int) -> int:
        settled = _POINTS.sweep_id == sweep, _POINTS.status != FAILED
        return int(self.connection.execute(sa.select(sa.func.count()).where(*settled)).scalar_one())

    def record(self, place: PointPlace, result: PointResult) -> None:
        same = _POINTS.sweep_id == place.sweep, _POINTS.point == place.number
        self.connection.execute(models.sweep_points.delete().where(*same))
        row = {
            "sweep_id": place.sweep,
            "point": place.number,
            "task": place.task,
            "changes": ", ".join(f"{key}={text_of(value)}" for key, value in place.changes.items()),
            "version_id": place.scenario and self.versions.id_of(place.scenario),
            **result._asdict(),
            **rows.cause_cells(result.cause),
        }
        rows.insert_one(self.connection, models.sweep_points, row)

    def load(self, number: int) -> Sweep:
        row = rows.find_row(self.connection, models.sweeps, number)
        request, start = json.loads(row.request), None
        query = sa.select(models.sweep_points).where(_POINTS.sweep_id == number)
        recorded = {stored.point: stored for stored in self.connection.execute(query)}
        grid = enumerate(request["grid"], 1)
        points = tuple(self._point(dict(changes), recorded.get(n)) for n, changes in grid)
        if start_id := request["options"].get("from"):
            with suppress(InputError):  # it was deleted by hand
                start = self.simulations.portfolios.load(start_id)
        first = start and self.simulations.first_of(start_id)
        run = self.simulations.load_if_whole(first) if first else None
        base = self.versions.load(row.version_id)
        return Sweep(number, base, points, rows.origin_of(row), start, run)

    def _point(self, changes: PointChanges, row: "rows.StoredRow | None") -> Point:
        """One whose simulation was deleted by hand is pending again."""
        if row is None:
            return Point(changes, PENDING)
        run = None
        if row.simulation_id and not (run := self.simulations.load_if_whole(row.simulation_id)):
            return Point(changes, PENDING)
        return Point(changes, row.status, rows.cause_of(row), run)
