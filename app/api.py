"""The public functions. Only `save`, `fetch`, `sweep` and `sql` need a database."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from modfolio.core.executors import open_executor
from modfolio.core.portfolio import Portfolio
from modfolio.core.progress import Progress, silent
from modfolio.core.scenario import Scenario
from modfolio.core.solvers import solving
from modfolio.persistence.files.overrides import derive
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.queries import run_query
from modfolio.persistence.store.sweeps import Sweep
from modfolio.reporting.page import write_report
from modfolio.sim import hardening, simulating
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulation import Simulation
from modfolio.workflows import references, saving, sweeping

__all__ = [
    "Hardening", "Portfolio", "Scenario", "Simulation", "Sweep", "fetch", "harden", "load",
    "report", "save", "simulate", "solve", "sql", "sweep",
]  # fmt: skip

Place = str | os.PathLike[str]
Storable = TypeVar("Storable", Scenario, Portfolio, Simulation, Hardening)


def _names(modules: Iterable[str]) -> tuple[str, ...]:
    return (modules,) if isinstance(modules, str) else tuple(modules)


def load(
    source: Place | Scenario,
    *,
    changes: Mapping[str, object] | None = None,
    db: Place | None = None,
) -> Scenario:
    """A scenario from a folder, a workbook, a stored version such as "harness@2", or another one.

    `changes` has the keys of `--set`: `{"deadline": 5, "demand.scale": 1.2}`.
    """
    if not isinstance(source, Scenario):
        source = references.read_scenario(Database(db), os.fspath(source))
    return derive(source, changes or {})


def solve(
    scenario: Scenario,
    *,
    method: str = "taboo",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    start: Portfolio | None = None,
    bound: bool = False,
    progress: Progress = silent,
) -> Portfolio:
    """The cheapest portfolio found. Raises NoPortfolioError, with the cause, if there is none."""
    options = solving.SolveOptions(
        method, time_limit, iterations, seed, jobs, _names(keep), _names(ban), bound
    )
    return solving.solve(scenario, options, start, progress)


def simulate(
    portfolio: Portfolio,
    *,
    scenario: Scenario | None = None,
    replications: int | None = None,
    seed: int = 0,
    history: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Replay orders through the plan. Under another `scenario` this is a stress test."""
    options = simulating.SimulateOptions(replications, seed, history)
    with open_executor(jobs, scheduler) as executor:
        return simulating.simulate(
            portfolio, scenario or portfolio.scenario, options, executor, progress=progress
        )


def harden(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Hardening:
    """The cheapest plan found that holds. If none does, the nearest, with `holds` false."""
    options = solving.SolveOptions(
        "taboo", time_limit, iterations, seed, jobs, _names(keep), _names(ban)
    )
    first, rest = hardening.share_time(options)
    portfolio = solving.solve(scenario, first, None, progress)
    with open_executor(jobs, scheduler) as executor:
        brief = hardening.first_look(scenario, seed)
        cheapest = simulating.simulate(portfolio, scenario, brief, executor, progress=progress)
        return hardening.harden(cheapest, rest, executor=executor, progress=progress)


def save(value: Storable, *, message: str | None = None, db: Place | None = None) -> Storable:
    """Store the value with all that it rests on, and return it with its version or id."""
    stored: Storable = saving.save(Database(db), value, message)
    return stored


def fetch(reference: str, *, db: Place | None = None) -> Any:
    """The stored Portfolio "p1", Simulation "s1" or Sweep "w1"."""
    return references.fetch(Database(db), reference)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[object]],
    *,
    harden: bool = False,
    portfolio: Portfolio | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    replications: int | None = None,
    seed: int = 0,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    db: Place | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Solve, simulate and store every point of the grid. A second call does what is missing."""
    database = Database(db)
    grid = sweeping.grid_of({key: list(values) for key, values in vary.items()})
    work = sweeping.Work(
        solving.SolveOptions("taboo", time_limit, iterations, seed, 1, _names(keep), _names(ban)),
        simulating.SimulateOptions(replications, seed),
        harden,
        portfolio and saving.save(database, portfolio, None),
    )
    with open_executor(jobs, scheduler) as executor:
        return sweeping.sweep(database, scenario, grid, work, executor, progress)


def sql(query: str, *, db: Place | None = None) -> Any:
    """A DataFrame of one read-only query over the views."""
    header, rows = run_query(Database(db), query)
    return pd.DataFrame(rows, columns=header)


def report(*results: Portfolio | Simulation | Hardening | Sweep, output: Place) -> Path:
    """Write one HTML file that works offline, and return its path."""
    write_report(results, Path(output))
    return Path(output)
