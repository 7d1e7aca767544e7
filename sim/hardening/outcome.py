"""The outcome of hardening, as a value."""

from dataclasses import dataclass
from typing import NamedTuple

from modfolio.core.model.scenario import Scenario
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.simulation import Simulation


class TradeOffPoint(NamedTuple):
    """The cost of a service level with the plan's portfolio, estimated on the fast recursion."""

    on_time: float
    low: float
    high: float
    plan_cost: float
    stations: int


def as_followed(curve: tuple[TradeOffPoint, ...], plan: Simulation) -> tuple[TradeOffPoint, ...]:
    """With what reviews and work passed on add to the plan's cost, so that the two compare."""
    if plan.figures.following is None:
        return curve
    more = plan.plan_cost - plan.layout.costs.total - sum(plan.layout.policy_costs(plan.policy))
    return tuple(point._replace(plan_cost=point.plan_cost + more) for point in curve)


def is_set_beside_fixed(scenario: Scenario) -> bool:
    """From a position, the plan to compare with is the running one."""
    return scenario.settings.review.is_stated and not scenario.position


class Backtest(NamedTuple):
    """A plan on orders that came after all that it was made from.

    The three causes add up to the outcome's on-time share less the forecast's.
    """

    outcome: Simulation
    split: str
    """A date, or a time with its unit."""
    volume_ratio: float
    """The later orders' rate over the forecast's."""
    volume: Estimate
    timing: Estimate
    """With the shift in the known products' mix."""
    new_variants: Estimate
    later_orders: int | None = None
    """This and the rest are None in a backtest of an earlier release."""
    expected_orders: Estimate | None = None
    """In their span, with the 5th and 95th percentiles."""
    orders_lay: str | None = None
    """Either "below", "within" or "above" that range."""
    on_time_lay: str | None = None
    """Likewise, of the forecast's `one_horizon`."""


class Case(NamedTuple):
    """A change that a plan must survive, as KEY=VALUE, and the version that it makes."""

    change: str
    scenario: Scenario


class Survival(NamedTuple):
    """A plan's stress test under one case."""

    change: str
    simulation: Simulation
    adds: float | None
    """About what the case adds to the plan cost, on top of the cases before it."""


@dataclass(frozen=True, repr=False)
class Hardening:
    """The cheapest portfolio beside the cheapest plan found that holds, each simulated."""

    cheapest: Simulation
    plan: Simulation
    """The confirming run; `plan.portfolio` carries the policy. If no plan holds, the nearest."""
    cause: str | None
    """Why no plan holds, and how much more it would take."""
    trade_off: tuple[TradeOffPoint, ...]
    readiness_cost: float | None = None
    """About how much of the plan cost is for new variants, where there are any."""
    backtest: Backtest | None = None
    fixed_plan_cost: float | None = None
    """Under `[review]`: of the cheapest plan found that holds without it. None if none does."""
    survives: tuple[Survival, ...] = ()

    def __repr__(self) -> str:
        return f"<Hardening: plan cost {self.plan.plan_cost:,.2f}, {self.plan.verdict}>"

    @property
    def holds(self) -> bool:
        return self.plan.verdict.holds and self.cause is None

    @property
    def following_saves(self) -> float | None:
        """Against that fixed plan."""
        if self.fixed_plan_cost is None or not self.holds:
            return None
        return self.fixed_plan_cost - self.plan.plan_cost

    @property
    def history(self) -> Simulation | None:
        """The plan on a backtest's later orders, else on the scenario's own if it has any."""
        return self.backtest.outcome if self.backtest else self.plan.replay
