"""Stores a sweep, and each of its points as it is done."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from modfolio.core.scenario import Scenario
from modfolio.core.text import storable
from modfolio.persistence.store import models
from modfolio.persistence.store.results import Results
from modfolio.persistence.store.rows import insert_many, insert_one, provenance
from modfolio.persistence.store.versions import as_text_and_number, digest_of, version_id
from modfolio.sim.simulation import Simulation

DONE, INFEASIBLE, FAILED, PENDING = "done", "infeasible", "failed", "pending"
_POINTS = models.sweep_points.c


class Point(NamedTuple):
    set: Mapping[str, Any]
    status: str
    """done, infeasible or failed; pending only in a sweep that was cut short."""
    cause: str | None = None
    simulation: Simulation | None = None


@dataclass(frozen=True, repr=False)
class Sweep:
    """A grid of what-ifs on one scenario version."""

    id: int
    scenario: Scenario
    points: tuple[Point, ...]

    def __repr__(self) -> str:
        return f"<Sweep w{self.id} of {self.scenario.label}: {len(self.points)} points>"

    @property
    def table(self) -> Any:
        """A DataFrame with a row per point."""
        import pandas as pd

        return pd.DataFrame(point_rows(self))


def point_rows(sweep: Sweep) -> list[dict[str, Any]]:
    rows = []
    for point in sweep.points:
        own = point.simulation
        mean, low, high = own.on_time if own else (None, None, None)
        rows.append(
            {
                **point.set,
                "status": point.status,
                "portfolio_id": own and own.portfolio.id,
                "simulation_id": own and own.id,
                "modules": own and len(own.portfolio.modules),
                "cost": own and own.portfolio_cost,
                "plan_cost": own and own.plan_cost,
                "on_time": mean,
                "on_time_low": low,
                "on_time_high": high,
                "deadline_verdict": own and own.verdict.deadline,
                "capacity_verdict": own and own.verdict.capacity,
                "cause": point.cause,
            }
        )
    return rows


def open_sweep(
    connection: sa.Connection,
    scenario: Scenario,
    grid: Sequence[Mapping[str, Any]],
    options: Mapping[str, Any],
    command: str | None,
) -> int:
    """The id of this very sweep, if it was asked for before, else of a new one."""
    request = {"grid": [list(changes.items()) for changes in grid], "options": options}
    version, own = version_id(connection, scenario), models.sweeps.c
    digest = digest_of([version, request])
    if known := connection.scalar(sa.select(own.id).where(own.digest == digest)):
        return int(known)
    number = insert_one(
        connection,
        models.sweeps,
        version_id=version,
        digest=digest,
        request=json.dumps(request),
        **provenance(command),
    )
    values = [
        (number, point, key, *as_text_and_number(value))
        for point, changes in enumerate(grid, 1)
        for key, value in changes.items()
    ]
    insert_many(
        connection, models.sweep_values, ("sweep_id", "point", "setting", "value", "number"), values
    )
    return number


def settled_outcome(connection: sa.Connection, task: str) -> Any:
    """The status, cause and simulation of the same task in any sweep. A failure is tried again."""
    query = sa.select(_POINTS.status, _POINTS.cause, _POINTS.simulation_id)
    query = query.where(_POINTS.task == task, _POINTS.status != FAILED).order_by(_POINTS.sweep_id)
    return connection.execute(query.limit(1)).first()


def record_point(
    connection: sa.Connection,
    sweep: int,
    point: int,
    changes: Mapping[str, Any],
    task: str,
    scenario: Scenario | None,
    outcome: Sequence[Any],
) -> None:
    status, cause, simulation = outcome
    connection.execute(
        models.sweep_points.delete().where(_POINTS.sweep_id == sweep, _POINTS.point == point)
    )
    connection.execute(
        models.sweep_points.insert().values(
            sweep_id=sweep,
            point=point,
            task=task,
            status=status,
            simulation_id=simulation,
            changes=", ".join(
                f"{key}={as_text_and_number(value)[0]}" for key, value in changes.items()
            ),
            version_id=scenario and version_id(connection, scenario),
            cause=cause and storable(cause),
        )
    )


def load_sweep(results: Results, number: int) -> Sweep:
    row = results.row(models.sweeps, number)
    query = sa.select(models.sweep_points).where(_POINTS.sweep_id == number)
    stored = {own.point: own for own in results.connection.execute(query)}
    points = []
    for point, changes in enumerate(json.loads(row.request)["grid"], 1):
        if (own := stored.get(point)) is None:
            points.append(Point(dict(changes), PENDING))
        else:
            simulation = results.simulation(own.simulation_id) if own.simulation_id else None
            points.append(Point(dict(changes), own.status, own.cause, simulation))
    return Sweep(number, results.versions.load(row.version_id), tuple(points))
