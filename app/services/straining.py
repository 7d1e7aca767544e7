"""How much can go wrong under a simulated plan: its limits, and a quick estimate of one change."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from modfolio.core.errors import InputError
from modfolio.core.messages import option
from modfolio.core.runtime.executors import available_cores
from modfolio.core.text import amount
from modfolio.services.context import Context
from modfolio.services.references import check_type, fetch_simulation
from modfolio.services.replaying import time_in
from modfolio.sim.analysis.limits import Dial, Limit, limits_table
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.limits import procedure
from modfolio.sim.limits.procedure import Glimpse, find_limit, find_limits


@dataclass(frozen=True)
class LimitsRequest:
    """`level` is the service level by default, and `at` is when an outage begins."""

    simulation: str | Simulation
    level: float | None = None
    at: str | None = None


@dataclass(frozen=True, repr=False)
class Limits:
    """Every breaking point of one simulation's plan."""

    simulation: Simulation
    level: float
    at: float
    limits: tuple[Limit, ...]

    def __repr__(self) -> str:
        return f"<Limits under {self.simulation.scenario.label}: {len(self.limits)}>"

    @property
    def table(self) -> pd.DataFrame:
        return limits_table(self.limits)


def limits(request: LimitsRequest, context: Context) -> Limits:
    """They are stored with a simulation that is named by its id."""
    run, level = request.simulation, request.level
    if level is not None and not 0 < level <= 1:
        fault = option("level") + f" is {level:g}."
        raise InputError.of("out-of-range", fault, "Give a share such as 0.95.")
    context.executor.prepare(find_limit)
    run = fetch_simulation(run, context) if isinstance(run, str) else run
    check_type(run, (str, Simulation), "tried to its limits")
    if not run.orders:
        fault = "This simulation measured no order, so it has no limits."
        raise InputError.of("no-orders", fault, "Add demand or lengthen the run.")
    at, length = time_in(run.layout, request.at or "0"), run.layout.demand.length
    if not 0 <= at <= length:
        fault = option("at") + f" '{request.at}' is outside the run."
        remedy = f"Give 0 to {amount(length)} {run.scenario.settings.time_unit}s."
        raise InputError.of("bad-moment", fault, remedy)
    level = level or run.scenario.settings.service_level
    found = find_limits(run, level, at, context)
    if isinstance(request.simulation, str):
        with context.needed_store.writing() as records:
            records.limits.add(run.id or 0, level, at, found)
    is_usual = level == run.scenario.settings.service_level and not at
    return Limits(replace(run, limits=found) if is_usual else run, level, at, found)


def glimpse(run: Simulation, values: Mapping[Dial, float]) -> Glimpse:
    """Within a second, with nothing stored."""
    return procedure.glimpse(run, values, available_cores())
