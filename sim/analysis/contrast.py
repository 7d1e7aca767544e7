"""How one portfolio or simulation differs from another."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.sim.analysis.editions import provisional_difference
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.intervals import independent_difference, paired_difference
from modfolio.sim.analysis.simulation import Simulation

PlanResult = Portfolio | Simulation
"""A portfolio, with its figures if it has been simulated."""


class BillChange(NamedTuple):
    """None where the product is in one scenario only."""

    product: str
    old: tuple[str, ...] | None
    new: tuple[str, ...] | None


class SourcingChange(NamedTuple):
    """The quantities of a module that a site makes."""

    module: str
    site: str
    old: float
    new: float


class PlanChanges(NamedTuple):
    """What is decided differently in the second of two plans, and what that costs."""

    costs: Mapping[str, float]
    """The second's less the first's, for the parts that both have."""
    modules_added: tuple[str, ...]
    modules_dropped: tuple[str, ...]
    bills_changed: tuple[BillChange, ...]
    sourcing_changed: tuple[SourcingChange, ...]


class ShareChange(NamedTuple):
    """The second on-time share less the first."""

    estimate: Estimate
    paired_over: int | None
    """The replications in which both met the same customers; None if there are none."""


def portfolio_of(plan: PlanResult) -> Portfolio:
    return plan if isinstance(plan, Portfolio) else plan.portfolio


def costs_of(plan: PlanResult) -> dict[str, float]:
    """By part. Only a simulation has those of the stations and the stock."""
    return dict(plan.costs._asdict() if isinstance(plan, Portfolio) else plan.costs)


def portfolio_cost_of(plan: PlanResult) -> float:
    return plan.cost if isinstance(plan, Portfolio) else plan.portfolio_cost


def id_of(plan: PlanResult) -> str:
    """Such as p1 or s1, or nothing if it is not stored."""
    return f"{'p' if isinstance(plan, Portfolio) else 's'}{plan.id}" if plan.id else ""


def is_reliable(run: Simulation) -> bool:
    """Both verdicts hold, and the plan does not fail on the real orders."""
    return run.verdict.holds and not run.fails_on_own_orders


def are_one_family(first: Scenario, second: Scenario) -> bool:
    """They have one name, or most of their functions in common."""
    old, new = set(first.functions_sold), set(second.functions_sold)
    return first.name == second.name or 2 * len(old & new) > len(old | new)


def plan_changes(first: PlanResult, second: PlanResult) -> PlanChanges:
    old, new = portfolio_of(first), portfolio_of(second)
    before, after = costs_of(first), costs_of(second)
    was, now = ({(s.module, s.site): s.quantity for s in side.sourcing} for side in (old, new))
    return PlanChanges(
        {part: after[part] - before[part] for part in before if part in after},
        tuple(name for name in new.modules if name not in old.modules),
        tuple(name for name in old.modules if name not in new.modules),
        tuple(
            BillChange(name, old.bills.get(name), new.bills.get(name))
            for name in {**old.bills, **new.bills}
            if old.bills.get(name) != new.bills.get(name)
        ),
        tuple(
            SourcingChange(*line, was.get(line, 0.0), now.get(line, 0.0))
            for line in was | now
            if not math.isclose(was.get(line, 0.0), now.get(line, 0.0), rel_tol=1e-6)
        ),
    )


def share_change(first: Simulation, second: Simulation) -> ShareChange:
    """Runs with the same seed are compared replication by replication, which is far sharper."""
    if (first.seed, first.is_history) != (second.seed, second.is_history):
        return ShareChange(independent_difference(first.on_time, second.on_time), None)
    common = min(first.replications, second.replications)
    old, new = (np.array(run.counts[:common], float) for run in (first, second))
    random = first.layout.is_random or second.layout.is_random
    if first.is_provisional and second.is_provisional:
        return ShareChange(provisional_difference(old, new, random), common)
    paired = paired_difference(old, new, random)
    if first.replications == second.replications or paired.mean is None:
        return ShareChange(paired, common)
    # The difference is that of the two shares as they are shown, which rest on more than the pairs.
    mean = (second.on_time.mean or 0.0) - (first.on_time.mean or 0.0)
    if paired.low is None or paired.high is None:
        return ShareChange(Estimate(mean), common)
    return ShareChange(Estimate(mean, min(paired.low, mean), max(paired.high, mean)), common)
