"""A grid of what-ifs with their results, as a value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from modfolio.core.errors import InputError
from modfolio.core.messages import worded
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.release import Origin, this_origin
from modfolio.sim.analysis.contrast import is_reliable, plan_changes
from modfolio.sim.analysis.fields import FlatRow
from modfolio.sim.analysis.simulation import Simulation, simulation_row
from modfolio.sim.engine.layout import lay_out

DONE, INFEASIBLE, FAILED, PENDING = "done", "infeasible", "failed", "pending"
MAX_NEW = "max_new"
"""A key that a sweep may vary although it is no part of the scenario."""

_COLUMNS = """status portfolio_id simulation_id modules cost plan_cost on_time on_time_low
    on_time_high deadline_verdict capacity_verdict cause bad_horizons replications warnings
    one_horizon_low one_horizon_high"""

PointChanges = Mapping[str, str | float]
"""The dotted keys that a sweep varies, with one point's values."""


class Point(NamedTuple):
    """One what-if of a sweep."""

    set: PointChanges
    status: str
    """done, infeasible or failed; pending only in a sweep that was cut short."""
    cause: str | None = None
    simulation: Simulation | None = None


class Step(NamedTuple):
    """From the plan that a sweep started from, to a point's."""

    modules_added: tuple[str, ...]
    modules_dropped: tuple[str, ...]
    saving: float | None
    """In the portfolio's cost, under the point's version. None if the old plan does not fit it."""
    plan_saving: float | None = None
    """In the whole plan's cost. None unless both plans were tried on one version, and hold."""


@dataclass(frozen=True, repr=False)
class Sweep:
    """A grid of what-ifs on one scenario version."""

    id: int
    scenario: Scenario
    points: tuple[Point, ...]
    origin: Origin = field(default_factory=this_origin, compare=False)
    start: Portfolio | None = None
    """The plan that every point was solved from."""
    start_run: Simulation | None = field(default=None, compare=False)
    """That plan's own simulation, if it has one."""

    def __repr__(self) -> str:
        return f"<Sweep w{self.id} of {self.scenario.label}: {len(self.points)} points>"

    def step_to(self, point: Point) -> Step | None:
        if self.start is None or point.simulation is None:
            return None
        new = point.simulation.portfolio
        _, added, dropped, *_ = plan_changes(self.start, new)
        same = new.scenario == self.start.scenario
        try:
            before = sum(self.start.costs if same else lay_out(self.start, new.scenario).costs)
        except InputError:
            return Step(added, dropped, None)
        step = Step(added, dropped, before - sum(new.costs))
        old, run = self.start_run, point.simulation
        if same and old and is_reliable(old) and is_reliable(run) and not point.cause:
            return step._replace(plan_saving=old.plan_cost - run.plan_cost)
        return step

    @property
    def table(self) -> pd.DataFrame:
        """A row per point."""
        return pd.DataFrame(point_rows(self))


def point_rows(sweep: Sweep) -> list[FlatRow]:
    """A point that is not done has no figures."""
    return [_point_row(point, sweep.step_to(point)) for point in sweep.points]


def _point_row(point: Point, step: Step | None) -> FlatRow:
    cells: FlatRow = {"status": point.status, "cause": point.cause and worded(point.cause)}
    if run := point.simulation:
        cells |= simulation_row(run) | {
            "portfolio_id": run.portfolio.id,
            "simulation_id": run.id,
            "modules": len(run.portfolio.modules),
            "cost": run.portfolio_cost,
            "warnings": "\n".join(map(worded, run.warnings)) or None,
        }
    row = {**point.set, **{name: cells.get(name) for name in _COLUMNS.split()}}
    if step:
        added, dropped = " | ".join(step.modules_added), " | ".join(step.modules_dropped)
        row |= {"saving": step.saving, "modules_added": added, "modules_dropped": dropped}
        row["plan_saving"] = step.plan_saving
    return row
