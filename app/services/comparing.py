"""Sets results side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from modfolio.core.errors import InputError
from modfolio.core.text import counted
from modfolio.persistence.scenario_files.differences import Difference, differences
from modfolio.services.context import Context
from modfolio.services.references import RESULTS, Result, check_type, fetch
from modfolio.sim.analysis.contrast import (
    BillChange,
    PlanResult,
    SourcingChange,
    are_one_family,
    id_of,
    plan_changes,
    portfolio_cost_of,
    portfolio_of,
    share_change,
)
from modfolio.sim.analysis.fields import FlatRow, estimate_cells
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening


class Contrast(NamedTuple):
    """What differs from the first result to another."""

    first: PlanResult
    second: PlanResult
    costs: Mapping[str, float]
    modules_added: tuple[str, ...]
    modules_dropped: tuple[str, ...]
    bills_changed: tuple[BillChange, ...]
    sourcing_changed: tuple[SourcingChange, ...]
    inputs: tuple[Difference, ...]
    on_time: Estimate | None = None
    """None unless both are simulations."""
    paired_over: int | None = None

    @property
    def same_family(self) -> bool:
        return are_one_family(self.first.scenario, self.second.scenario)


@dataclass(frozen=True, repr=False)
class Comparison:
    """Some results, and how each differs from the first."""

    results: tuple[PlanResult, ...]
    differences: tuple[Contrast, ...]
    sweeps: tuple[Sweep, ...]
    """Those that were named. Their points without a result are in no other field."""

    def __repr__(self) -> str:
        return f"<Comparison of {counted(len(self.results), 'result')}>"

    @property
    def table(self) -> pd.DataFrame:
        """A row per result, and then one for each point of a sweep that has none."""
        missing = (
            {**point.set, "status": point.status, "cause": point.cause}
            for sweep in self.sweeps
            for point in sweep.points
            if point.simulation is None
        )
        return pd.DataFrame([*map(_row, self.results), *missing])


def compare(results: Sequence[str | Result], context: Context) -> Comparison:
    """A sweep stands for its points that are done, and a hardening for its two plans."""
    found = [fetch(result, context) if isinstance(result, str) else result for result in results]
    plans = tuple(plan for result in found for plan in _plans_in(result))
    sweeps = tuple(result for result in found if isinstance(result, Sweep))
    if len(plans) < 2 and not sweeps:
        fault = "There is only one result to compare."
        raise InputError.of("not-two", fault, "Name two or more, or a sweep: p1 p2.")
    return Comparison(plans, tuple(_contrast(plans[0], plan) for plan in plans[1:]), sweeps)


def _plans_in(result: Result) -> list[PlanResult]:
    if isinstance(result, Sweep):
        return [point.simulation for point in result.points if point.simulation]
    if isinstance(result, Hardening):
        return [result.cheapest, result.plan, *(result.backtest[:1] if result.backtest else ())]
    check_type(result, RESULTS, "compared")
    return [result]


def _contrast(first: PlanResult, second: PlanResult) -> Contrast:
    inputs = differences(first.scenario, second.scenario)
    contrast = Contrast(first, second, *plan_changes(first, second), inputs)
    if isinstance(first, Simulation) and isinstance(second, Simulation):
        on_time, paired_over = share_change(first, second)
        return contrast._replace(on_time=on_time, paired_over=paired_over)
    return contrast


def _row(plan: PlanResult) -> FlatRow:
    row: FlatRow = {
        "id": id_of(plan) or None,
        "scenario": plan.scenario.label,
        "modules": len(portfolio_of(plan).modules),
        "cost": portfolio_cost_of(plan),
    }
    if isinstance(plan, Simulation):
        row |= {
            "plan_cost": plan.plan_cost,
            "stations": plan.policy.stations,
            **estimate_cells("on_time", plan.on_time),
            "bad_horizons": plan.bad_horizons.mean,
            "replications": plan.replications,
            "deadline_verdict": plan.verdict.deadline,
            "capacity_verdict": plan.verdict.capacity,
        }
    return row | {"warnings": "\n".join(plan.warnings) or None}
