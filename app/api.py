"""The Python door. Each function builds a request and calls one service."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.progress import Watch
from modfolio.core.solvers.methods import SolveOptions
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.locale import Locale
from modfolio.presentation.progress import progress_line
from modfolio.presentation.report.page import check_output, report_run, write_report
from modfolio.services import (
    comparing,
    exporting,
    planning,
    querying,
    references,
    replaying,
    saving,
    starting,
    sweeping,
    versioning,
)
from modfolio.services.context import Context, open_context
from modfolio.services.planning import Run
from modfolio.services.references import Result, ScenarioChoice
from modfolio.services.saving import Savable
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening
from modfolio.sim.judging.procedure import SimulateOptions

__all__ = [
    "Hardening", "Portfolio", "Run", "Scenario", "Simulation", "Sweep", "compare", "diff",
    "explain", "export", "fetch", "harden", "init", "load", "report", "run", "save", "simulate",
    "solve", "sql", "sweep",
]  # fmt: skip

Place = str | os.PathLike[str]
Listener = Callable[[str], None]
Cancel = threading.Event | None


def _silent(line: str) -> None:
    """For a caller who wants no progress."""


def _watch(progress: Listener, cancel: Cancel) -> Watch:
    return Watch(lambda step: progress(progress_line(step)), (cancel or threading.Event()).is_set)


def _on(db: Place | None) -> Context:
    """For a quick job on one core."""
    return Context(store=Store(db))


def _named(source: Place | Scenario) -> str | Scenario:
    return os.fspath(source) if isinstance(source, os.PathLike) else source


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def load(
    source: Place | Scenario,
    *,
    changes: Mapping[str, object] | None = None,
    db: Place | None = None,
) -> Scenario:
    """A scenario from a folder, a workbook, a stored version such as "harness@2", or another one.

    `changes` has the keys of `--set`: `{"deadline": 5, "demand.scale": 1.2}`.
    """
    return references.read_scenario(ScenarioChoice(_named(source), changes or {}), _on(db))


def init(
    path: Place,
    *,
    from_orders: Place | None = None,
    options: Iterable[str] = (),
    time: str | None = None,
    quantity: str | None = None,
    order: str | None = None,
    status: str | None = None,
    layout: str | None = None,
    read_as: Iterable[str] = (),
    sheet: str | None = None,
    header_row: int | None = None,
    as_is: Iterable[str] = (),
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    time_zone: str | None = None,
    example: str | None = None,
    force: bool = False,
) -> starting.FirstScenario:
    """Write a first scenario: from an order export, from an example, or to fill in."""
    request = starting.InitRequest(
        Path(path),
        None if from_orders is None else Path(from_orders),
        ExportFlags(
            _names(options),
            time,
            quantity,
            order,
            status,
            layout,
            _names(read_as),
            sheet,
            header_row,
        ),
        Locale(decimal, date_order, encoding, True, time_zone, _names(as_is)).checked("init"),
        example,
        force,
    )
    return starting.init(request, Context())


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
    progress: Listener = _silent,
    cancel: Cancel = None,
) -> Portfolio:
    """The cheapest portfolio found. Raises NoPortfolioError, with the cause, if there is none."""
    options = SolveOptions(
        method, time_limit, iterations, seed, jobs, _names(keep), _names(ban), bound
    )
    request = planning.SolveRequest(ScenarioChoice(scenario), options, start)
    return planning.solve(request, Context(watch=_watch(progress, cancel)))


def simulate(
    portfolio: Portfolio,
    *,
    scenario: Scenario | None = None,
    replications: int | None = None,
    seed: int = 0,
    history: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Listener = _silent,
    cancel: Cancel = None,
) -> Simulation:
    """Replay orders through the plan. Under another `scenario` this is a stress test."""
    options = SimulateOptions(replications, seed, history)
    with open_context(None, jobs, scheduler, _watch(progress, cancel)) as context:
        return planning.simulate(planning.SimulateRequest(portfolio, options, scenario), context)


def harden(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    start: Portfolio | None = None,
    scheduler: str | None = None,
    progress: Listener = _silent,
    cancel: Cancel = None,
) -> Hardening:
    """The cheapest plan found that holds. If none does, the nearest, with `holds` false."""
    options = SolveOptions("taboo", time_limit, iterations, seed, jobs, _names(keep), _names(ban))
    request = planning.HardenRequest(ScenarioChoice(scenario), options, start)
    with open_context(None, jobs, scheduler, _watch(progress, cancel)) as context:
        return planning.harden(request, context)


def run(
    scenario: Place | Scenario,
    *,
    changes: Mapping[str, object] | None = None,
    method: str = "taboo",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    start: str | Portfolio | None = None,
    bound: bool = False,
    replications: int | None = None,
    keep_events: str = "first",
    harden: bool = True,
    output: Place | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    db: Place | None = None,
    progress: Listener = _silent,
    cancel: Cancel = None,
) -> Run:
    """The main job: store, solve, simulate, harden if need be, and write the report."""
    options = SolveOptions(
        method, time_limit, iterations, seed, jobs, _names(keep), _names(ban), bound
    )
    choice = ScenarioChoice(_named(scenario), changes or {})
    request = planning.RunRequest(choice, options, start, keep_events, replications, harden)
    store, path = Store(db), None if output is None else Path(output)
    if path:
        check_output(path, store.path)
    with open_context(store, jobs, scheduler, _watch(progress, cancel)) as context:
        done = planning.run(request, context)
    return report_run(done, path) if isinstance(done, Run) else context.watch.give_up()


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
    progress: Listener = _silent,
    cancel: Cancel = None,
) -> Sweep:
    """Solve, simulate and store every point of the grid. A second call does what is missing."""
    options = SolveOptions("taboo", time_limit, iterations, seed, 1, _names(keep), _names(ban))
    grid = {key: list(values) for key, values in vary.items()}
    request = sweeping.SweepRequest(
        ScenarioChoice(scenario), grid, options, replications, harden, portfolio
    )
    with open_context(Store(db), jobs, scheduler, _watch(progress, cancel)) as context:
        return sweeping.sweep(request, context)


def explain(
    simulation: str | Simulation,
    *,
    order: int | None = None,
    replication: int = 1,
    db: Place | None = None,
) -> replaying.Explanation:
    """The causes of lateness and the latest orders; with `order`, that order's story too."""
    return replaying.explain(replaying.ExplainRequest(simulation, order, replication), _on(db))


def compare(*results: str | Result, db: Place | None = None) -> comparing.Comparison:
    """Set results, or their ids, against the first."""
    return comparing.compare(results, _on(db))


def diff(old: Place | Scenario, new: Place | Scenario, *, db: Place | None = None) -> pd.DataFrame:
    """A row for each setting and cell that differs: its `key`, and its `old` and `new` value."""
    changes = versioning.diff(_named(old), _named(new), _on(db)).changes
    return pd.DataFrame(changes, columns=["key", "old", "new"], dtype=object)


def export(
    source: Place | Scenario | Portfolio | Simulation | Sweep,
    path: Place,
    *,
    changes: Mapping[str, object] | None = None,
    force: bool = False,
    db: Place | None = None,
) -> Path:
    """Write a scenario or a result's tables; to a .lp or .mps file, the integer program."""
    named = os.fspath(source) if isinstance(source, os.PathLike) else source
    return exporting.export(
        exporting.ExportRequest(named, Path(path), changes or {}, force), _on(db)
    )


def report(*results: Result, output: Place) -> Path:
    """Write one HTML file that works offline, and return its path."""
    return write_report(results, Path(output))


def save(value: Savable, *, message: str | None = None, db: Place | None = None) -> Savable:
    """Store the value with all that it rests on, and return it with its version or id."""
    return saving.save(value, message, _on(db))


def fetch(reference: str, *, db: Place | None = None) -> Any:  # noqa: ANN401 (the id decides)
    """The stored Portfolio "p1", Simulation "s1" or Sweep "w1"."""
    return references.fetch(reference, _on(db))


def sql(query: str, *, db: Place | None = None) -> pd.DataFrame:
    """The rows of one read-only query over the views."""
    header, rows = querying.sql(query, _on(db))
    return pd.DataFrame(rows, columns=header)
