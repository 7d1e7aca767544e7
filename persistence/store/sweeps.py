"""Stores a sweep, and each of its points as it is done."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.release import this_origin
from modfolio.core.text import storable, text_of
from modfolio.persistence.store import models
from modfolio.persistence.store.codecs.digests import digest_of
from modfolio.persistence.store.rows import (
    find_row,
    insert_many,
    insert_one,
    origin_cells,
    origin_of,
)
from modfolio.persistence.store.setting_rows import as_text_and_number
from modfolio.persistence.store.simulations import Simulations
from modfolio.sim.analysis.simulation import RULE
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

    def __init__(self, simulations: Simulations, command: str | None) -> None:
        self.connection, self.versions = simulations.connection, simulations.versions
        self.simulations, self.command = simulations, command

    def open(
        self, scenario: Scenario, grid: Sequence[PointChanges], options: Mapping[str, object]
    ) -> int:
        """The id of this very sweep, if it was asked for before, else of a new one."""
        request = {"grid": [list(changes.items()) for changes in grid], "options": options}
        version, sweeps = self.versions.id_of(scenario), models.sweeps.c
        digest = digest_of([version, request])
        if known := self.connection.scalar(sa.select(sweeps.id).where(sweeps.digest == digest)):
            return int(known)
        number = insert_one(
            self.connection,
            models.sweeps,
            version_id=version,
            digest=digest,
            request=json.dumps(request),
            **origin_cells(this_origin()._replace(command=self.command)),
        )
        values = [
            (number, point, key, *as_text_and_number(value))
            for point, changes in enumerate(grid, 1)
            for key, value in changes.items()
        ]
        columns = "sweep_id", "point", "setting", "value", "number"
        insert_many(self.connection, models.sweep_values, columns, values)
        return number

    def settled(self, task: str) -> PointResult | None:
        """The result of the same task in any sweep. A failure is tried again, and so is a
        verdict under an earlier rule."""
        query = sa.select(_POINTS.status, _POINTS.cause, _POINTS.simulation_id)
        rule = sa.func.coalesce(models.simulations.c.verdict_rule, RULE)
        query = query.outerjoin(models.simulations).where(rule == RULE)
        query = query.where(_POINTS.task == task, _POINTS.status != FAILED)
        for found in self.connection.execute(query.order_by(_POINTS.sweep_id)).all():
            if not found.simulation_id or self.simulations.load_if_whole(found.simulation_id):
                return PointResult(*found)
        return None

    def points_settled(self, sweep: int) -> int:
        query = sa.select(sa.func.count()).where(
            _POINTS.sweep_id == sweep, _POINTS.status != FAILED
        )
        return int(self.connection.execute(query).scalar_one())

    def record(self, place: PointPlace, result: PointResult) -> None:
        same = _POINTS.sweep_id == place.sweep, _POINTS.point == place.number
        self.connection.execute(models.sweep_points.delete().where(*same))
        self.connection.execute(
            models.sweep_points.insert().values(
                sweep_id=place.sweep,
                point=place.number,
                task=place.task,
                changes=", ".join(
                    f"{key}={text_of(value)}" for key, value in place.changes.items()
                ),
                version_id=place.scenario and self.versions.id_of(place.scenario),
                status=result.status,
                cause=result.cause and storable(result.cause),
                simulation_id=result.simulation_id,
            )
        )

    def load(self, number: int) -> Sweep:
        row = find_row(self.connection, models.sweeps, number)
        query = sa.select(models.sweep_points).where(_POINTS.sweep_id == number)
        recorded = {stored.point: stored for stored in self.connection.execute(query)}
        points = []
        for point, changes in enumerate(json.loads(row.request)["grid"], 1):
            stored = recorded.get(point)
            simulation = stored.simulation_id if stored else None
            run = self.simulations.load_if_whole(simulation) if simulation else None
            if stored is None or (stored.simulation_id and not run):
                points.append(Point(dict(changes), PENDING))
            else:
                points.append(Point(dict(changes), stored.status, stored.cause, run))
        scenario = self.versions.load(row.version_id)
        start = None
        if start_id := json.loads(row.request)["options"].get("from"):
            with suppress(InputError):  # it was deleted by hand
                start = self.simulations.portfolios.load(start_id)
        return Sweep(number, scenario, tuple(points), origin_of(row), start)
