"""A simulation of a plan, as a value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from modfolio.core.portfolio import Costs, Policy, Portfolio
from modfolio.core.release import RELEASE
from modfolio.core.scenario import Scenario
from modfolio.sim.intervals import Estimate
from modfolio.sim.projection import Figures
from modfolio.sim.verdicts import HOLDS

TABLES = {"products": "product", "modules": "module", "sites": "site"}


class Verdict(NamedTuple):
    """Each is "holds", "fails" or "undecided"."""

    deadline: str
    capacity: str

    @property
    def holds(self) -> bool:
        return self.deadline == self.capacity == HOLDS


@dataclass(frozen=True, repr=False)
class Simulation:
    """A plan's results under one scenario version, pooled over replications."""

    portfolio: Portfolio
    scenario: Scenario
    policy: Policy
    seed: int
    history: bool
    """Whether the scenario's orders table was replayed, in place of random orders."""
    costs: Mapping[str, float]
    """The plan cost by part."""
    results: Mapping[str, Any]
    figures: tuple[Figures, ...]
    """By replication."""
    release: str = RELEASE
    id: int | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Simulation under {self.scenario.label}: {self.verdict}>"

    @property
    def replications(self) -> int:
        return len(self.figures)

    @property
    def orders(self) -> int:
        return int(self.results["orders"])

    @property
    def portfolio_cost(self) -> float:
        """Under this simulation's version, which in a stress test is not the portfolio's own."""
        return sum(self.costs[part] for part in Costs._fields)

    @property
    def plan_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def on_time(self) -> Estimate:
        return Estimate(**self.results["on_time"])

    @property
    def verdict(self) -> Verdict:
        return Verdict(**self.results["verdict"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.results["warnings"])

    @property
    def products(self) -> Any:
        """A DataFrame of orders, on-time share and mean lead time by product."""
        return _frame(table_rows(self, "products"))

    @property
    def modules(self) -> Any:
        """A DataFrame of base stock, fill rate and mean stock by module."""
        return _frame(table_rows(self, "modules"))

    @property
    def sites(self) -> Any:
        """A DataFrame of load, overrun probability and queue by site."""
        return _frame(table_rows(self, "sites"))

    @property
    def causes(self) -> Any:
        """A DataFrame of late orders by cause, most first."""
        return _frame(self.results["causes"])

    @property
    def lead_times(self) -> Any:
        """A DataFrame of one row: the mean, the percentiles and the longest."""
        return _frame(table_rows(self, "lead_time"))

    @property
    def stations(self) -> Any:
        """A DataFrame of one row: the stations' use and queue."""
        return _frame(table_rows(self, "stations"))


def table_rows(simulation: Simulation, table: str) -> list[dict[str, Any]]:
    """A part of the results as flat rows; an estimate `x` becomes `x`, `x_low` and `x_high`."""
    results = simulation.results[table]
    if table not in TABLES:
        own = {"stations": simulation.policy.stations} if table == "stations" else {}
        return [own | _flat({k: v for k, v in results.items() if k != "distribution"})]
    stock = simulation.policy.stock
    return [
        {TABLES[table]: name, **(stock[name]._asdict() if table == "modules" else {}), **_flat(row)}
        for name, row in results.items()
    ]


def _flat(values: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            flat |= {
                name: value["mean"],
                f"{name}_low": value["low"],
                f"{name}_high": value["high"],
            }
        else:
            flat[name] = value
    return flat


def _frame(rows: list[dict[str, Any]]) -> Any:
    import pandas as pd  # slow to import, and workers do without it

    return pd.DataFrame(rows)
