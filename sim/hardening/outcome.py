"""The outcome of hardening, as a value."""

from dataclasses import dataclass
from typing import NamedTuple

from modfolio.sim.analysis.simulation import Simulation


class TradeOffPoint(NamedTuple):
    """The cost of a service level with the plan's portfolio, estimated on the fast recursion."""

    on_time: float
    low: float
    high: float
    plan_cost: float
    stations: int


@dataclass(frozen=True, repr=False)
class Hardening:
    """The cheapest portfolio beside the cheapest plan found that holds, each simulated."""

    cheapest: Simulation
    plan: Simulation
    """The confirming run; `plan.portfolio` carries the policy. If no plan holds, the nearest."""
    cause: str | None
    """Why no plan holds, and how much more it would take."""
    trade_off: tuple[TradeOffPoint, ...]

    def __repr__(self) -> str:
        return f"<Hardening: plan cost {self.plan.plan_cost:,.2f}, {self.plan.verdict}>"

    @property
    def holds(self) -> bool:
        return self.plan.verdict.holds and self.cause is None

    @property
    def history(self) -> Simulation | None:
        """The plan on the scenario's own orders, if it has any."""
        return self.plan.replay
