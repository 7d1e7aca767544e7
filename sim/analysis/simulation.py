"""A simulation of a plan, as the value that is stored, shown and handed to Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import pandas as pd

from modfolio.core.messages import as_message
from modfolio.core.model.missing_modules import MissingModule
from modfolio.core.model.portfolio import Costs, Policy, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.release import Origin, this_origin
from modfolio.core.text import join_functions
from modfolio.sim.analysis.assumptions import assumed_volume
from modfolio.sim.analysis.editions import Edition
from modfolio.sim.analysis.fields import FlatRow, flat_row
from modfolio.sim.analysis.figures import Estimate, Figures, NewVariants, Range
from modfolio.sim.analysis.limits import Limit
from modfolio.sim.analysis.schedule_rows import schedule_tables
from modfolio.sim.analysis.to_do import ToDo
from modfolio.sim.engine.layout import Layout, lay_out
from modfolio.sim.projections.tally import Tally

HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"
NO_VERDICT = "no-verdict"
"""The kind of the warning that takes the verdicts away."""


class Verdict(NamedTuple):
    """Each is "holds", "fails" or "undecided"."""

    deadline: str
    capacity: str

    @property
    def holds(self) -> bool:
        return self.deadline == self.capacity == HOLDS


class Reasons(NamedTuple):
    """Why each verdict is what it is, in a sentence or two."""

    deadline: str
    capacity: str


@dataclass(frozen=True, repr=False)
class Simulation:
    """A plan's results under one scenario version."""

    portfolio: Portfolio
    scenario: Scenario
    policy: Policy
    seed: int
    is_history: bool
    """Whether the scenario's orders table was replayed, in place of random orders."""
    costs: Mapping[str, float]
    """The plan cost by part."""
    figures: Figures
    verdict: Verdict
    reasons: Reasons
    warnings: tuple[str, ...]
    tallies: tuple[Tally, ...]
    """Of the replications that SimPy ran."""
    counts: tuple[tuple[int, int], ...]
    """Of every replication: its measured orders, and those on time."""
    fixed: bool
    """Whether the user fixed the number of replications."""
    edition: Edition = field(default_factory=Edition)
    replay: "Simulation | None" = field(default=None, compare=False)
    """The same plan on the scenario's own orders, where `run` or `harden` ended with this one."""
    id: int | None = field(default=None, compare=False)
    origin: Origin = field(default_factory=this_origin, compare=False)
    to_do: ToDo | None = field(default=None, compare=False)
    """Under a position, or where the plan is to follow a running one."""
    limits: tuple[Limit, ...] = field(default=(), compare=False)
    """Those that have been found at the service level."""

    def __repr__(self) -> str:
        return f"<Simulation under {self.scenario.label}: {self.verdict}>"

    # Released names.
    history = property(attrgetter("is_history"))
    rule = property(attrgetter("edition.verdict_rule"))
    event_format = property(attrgetter("edition.event_format"))

    @cached_property
    def layout(self) -> Layout:
        """The chain as it was when the events were made."""
        layout = lay_out(self.portfolio, self.scenario, self.is_history, self.edition.event_format)
        return layout.with_covers(self.policy.covers)

    @property
    def is_provisional(self) -> bool:
        return self.edition.is_provisional

    @property
    def replications(self) -> int:
        return self.figures.replications

    @property
    def orders(self) -> int:
        return self.figures.orders

    @property
    def on_time(self) -> Estimate:
        return self.figures.on_time

    @property
    def bad_horizons(self) -> Estimate:
        return self.figures.bad_horizons

    @property
    def one_horizon(self) -> Range:
        """The 5th and 95th percentiles of a replication's own on-time share."""
        return self.figures.one_horizon

    @cached_property
    def assumes(self) -> str | None:
        """What the verdicts take the volume to be. A replay assumes none."""
        return None if self.is_history else assumed_volume(self.scenario)

    @property
    def portfolio_cost(self) -> float:
        """Under this simulation's version, which in a stress test is not the portfolio's own."""
        return sum(self.costs[part] for part in Costs._fields)

    @property
    def plan_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def fails_on_own_orders(self) -> bool:
        return self.replay is not None and self.replay.verdict.deadline == FAILS

    @property
    def cannot_last(self) -> bool:
        """Whether a replay reaches the level, but would not if its volume went on."""
        return self.is_history and self.figures.long_run_on_time is not None

    @property
    def is_untried(self) -> bool:
        """Whether it has no verdict, as a change of demand could not act on its real orders."""
        return any(as_message(warning).kind == NO_VERDICT for warning in self.warnings)

    @property
    def objections(self) -> str:
        """The reasons of the verdicts that are not "holds"."""
        pairs = zip(self.verdict, self.reasons, strict=True)
        return " ".join(reason for verdict, reason in pairs if verdict != HOLDS)

    @property
    def products(self) -> pd.DataFrame:
        """Orders, on-time share and mean lead time by product."""
        return pd.DataFrame(product_rows(self))

    @property
    def new_variants(self) -> NewVariants | None:
        return self.figures.new_variants

    @property
    def variants(self) -> pd.DataFrame:
        """The new variants that were ordered, with their bills."""
        return pd.DataFrame(_ordered_variant_rows(self))

    @property
    def missing_modules(self) -> pd.DataFrame:
        """The modules that would have saved the most orders for new variants."""
        return pd.DataFrame(missing_rows(self), columns=MissingModule._fields)

    @property
    def modules(self) -> pd.DataFrame:
        """Base stock, fill rate and mean stock by module."""
        return pd.DataFrame(module_rows(self))

    @property
    def sites(self) -> pd.DataFrame:
        """Load, overrun probability and queue by site."""
        return pd.DataFrame(site_rows(self))

    @property
    def months(self) -> pd.DataFrame:
        """Orders, on-time share and stations by month."""
        return pd.DataFrame(_month_rows(self))

    @property
    def month_loads(self) -> pd.DataFrame:
        """Load ratio by month and site."""
        return pd.DataFrame(_month_load_rows(self))

    @property
    def schedule(self) -> pd.DataFrame:
        """Expected orders, stations, stock target, cost and site loads by month."""
        return self._scheduled("schedule")

    @property
    def years(self) -> pd.DataFrame:
        """The same by year."""
        return self._scheduled("years")

    @property
    def targets(self) -> pd.DataFrame:
        """Under reviews: each module's mean stock target in each year and month."""
        return self._scheduled("targets")

    def _scheduled(self, table: str) -> pd.DataFrame:
        return pd.DataFrame(schedule_tables(self.figures.schedule, self.policy)[table])

    @property
    def causes(self) -> pd.DataFrame:
        """Late orders by cause, most first."""
        return pd.DataFrame(map(flat_row, self.figures.causes))

    @property
    def lead_times(self) -> pd.DataFrame:
        """One row: the mean, the percentiles and the longest."""
        return pd.DataFrame([flat_row(self.figures.lead_time)])

    @property
    def stations(self) -> pd.DataFrame:
        """One row: the stations' use and queue."""
        return pd.DataFrame([_station_row(self)])


def tables_of(simulation: Simulation) -> dict[str, list[FlatRow]]:
    """All but `simulation_row`, by the names that they are exported under."""
    return {
        "products": product_rows(simulation),
        "modules": module_rows(simulation),
        "sites": site_rows(simulation),
        "stations": [_station_row(simulation)],
        "lead_time": [flat_row(simulation.figures.lead_time)],
        "causes": list(map(flat_row, simulation.figures.causes)),
        "new_variants": _ordered_variant_rows(simulation),
        "missing_modules": missing_rows(simulation),
        "months": _month_rows(simulation),
        "month_loads": _month_load_rows(simulation),
        **schedule_tables(simulation.figures.schedule, simulation.policy),
    }


def simulation_row(simulation: Simulation) -> FlatRow:
    """The figures of the whole, for every table that has a row per simulation."""
    new = simulation.new_variants
    return {
        "seed": simulation.seed,
        "history": simulation.is_history,
        "plan_cost": simulation.plan_cost,
        "deadline_verdict": simulation.verdict.deadline,
        "capacity_verdict": simulation.verdict.capacity,
        "verdict_rule": simulation.edition.verdict_rule,
        "new_variants": new.share if new else None,
        "too_slow": new.too_slow if new else None,
        "unbuildable": new.unbuildable if new else None,
        **flat_row(simulation.figures),
        "one_horizon_low": simulation.one_horizon.low,
        "one_horizon_high": simulation.one_horizon.high,
    }


def product_rows(simulation: Simulation) -> list[FlatRow]:
    return [{"product": name, **flat_row(row)} for name, row in simulation.figures.products.items()]


def variant_rows(simulation: Simulation) -> list[FlatRow]:
    """For each that the layout has, ordered or not."""
    if (new := simulation.new_variants) is None:
        return []
    layout = simulation.layout
    lines = layout.products[layout.known :]
    return [
        {
            "product": line.name,
            "functions": join_functions(line.functions),
            "build": str(line.build),
            "bill": " | ".join(layout.modules[module].name for module in line.bill) or None,
            "orders": orders,
            "on_time": on_time / orders if orders else None,
        }
        for line, orders, on_time in zip(lines, new.orders, new.on_time, strict=True)
    ]


def _ordered_variant_rows(simulation: Simulation) -> list[FlatRow]:
    return [row for row in variant_rows(simulation) if row["orders"]]


def missing_rows(simulation: Simulation) -> list[FlatRow]:
    return [
        {"module": module, "functions": join_functions(functions), "saves": saves}
        for module, functions, saves in simulation.figures.missing_modules
    ]


def module_rows(simulation: Simulation) -> list[FlatRow]:
    return [
        {"module": name, **flat_row(simulation.policy.stock[name]), **flat_row(row)}
        for name, row in simulation.figures.modules.items()
    ]


def site_rows(simulation: Simulation) -> list[FlatRow]:
    return [{"site": name, **flat_row(row)} for name, row in simulation.figures.sites.items()]


def _month_rows(simulation: Simulation) -> list[FlatRow]:
    return [
        {"month": number, **{name.rstrip("_"): cell for name, cell in flat_row(month).items()}}
        for number, month in enumerate(simulation.figures.months, 1)
    ]


def _month_load_rows(simulation: Simulation) -> list[FlatRow]:
    return [
        {
            "month": number,
            "site": site,
            "load_ratio": ratio,
            "load_ratio_low": month.load_ratios_low[site],
            "load_ratio_high": month.load_ratios_high[site],
        }
        for number, month in enumerate(simulation.figures.months, 1)
        for site, ratio in month.load_ratios.items()
    ]


def _station_row(simulation: Simulation) -> FlatRow:
    return {"stations": simulation.policy.stations, **flat_row(simulation.figures.stations)}
