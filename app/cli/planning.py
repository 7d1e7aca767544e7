"""The commands that compute: run, solve, simulate, harden and sweep."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal
from modfolio.core.errors import InputError, warn

if TYPE_CHECKING:
    from modfolio.core.portfolio import Portfolio
    from modfolio.sim.simulation import Simulation
    from modfolio.workflows.planning import Planner


@contextmanager
def _planner(db: str | None, jobs: int | None, scheduler: str | None = None) -> Iterator["Planner"]:
    from modfolio.core.executors import open_executor
    from modfolio.workflows.planning import Planner

    with open_executor(jobs, scheduler) as executor, terminal.progress_line() as progress:
        yield Planner(o.database(db), executor, progress)


def _warn_of(
    portfolio: "Portfolio | None", simulation: "Simulation | None" = None, about: str = ""
) -> None:
    for message in (
        *(portfolio.record.notes if portfolio else ()),
        *(simulation.warnings if simulation else ()),
    ):
        warn(about + message)


def _report_path(simulation: "Simulation") -> Path:
    name = re.sub(r"[^\w.-]+", "-", simulation.scenario.name).strip(".-")[:60] or "report"
    return Path(f"{name}-s{simulation.id}.html")


def _require(simulation: "Simulation", require: bool) -> None:
    if require and not simulation.verdict.holds:
        raise typer.Exit(4)


def run(
    scenario: o.ScenarioArgument,
    changes: o.Set = None,
    method: o.Method = "taboo",
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For solving. Hardening gets ten times that."),
    ] = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    start: o.From = None,
    bound: o.Bound = False,
    replications: o.Replications = None,
    keep_events: o.KeepEvents = "first",
    no_harden: Annotated[
        bool, typer.Option("--no-harden", help="Stop after the simulation.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The report. [default: NAME-s1.html]"),
    ] = None,
    require: o.Require = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """The main job: solve, simulate, harden if need be, and write the report.

    \b
    Example:
      modfolio run scenarios/harness --output report.html
    """
    from dataclasses import replace

    from modfolio.cli import screens
    from modfolio.core.solvers.solving import SolveOptions
    from modfolio.reporting.page import check_output, write_report
    from modfolio.sim.simulating import SimulateOptions
    from modfolio.workflows import documents, references

    solving = SolveOptions(
        method, time_limit, iterations, seed, jobs, tuple(keep or ()), tuple(ban or ()), bound
    )
    simulating = SimulateOptions(replications, seed, False, keep_events)
    simulation = hardening = report = None
    with _planner(db, jobs, scheduler) as planner:
        database = planner.database
        if output:
            check_output(output, database)
        stored = references.stored_scenario(database, scenario, o.changes(changes))
        portfolio = planner.solve(
            stored, solving, references.fetch(database, start, "p") if start else None
        )
        _warn_of(portfolio)
        if not portfolio.record.interrupted:
            simulation = planner.simulate(portfolio, stored, simulating)
            _warn_of(None, simulation, "Cheapest portfolio: ")
            if not (simulation.verdict.holds or no_harden):
                longer = replace(solving, time_limit=time_limit and 10 * time_limit)
                hardening = planner.harden(simulation, longer, keep_events)
                _warn_of(hardening.plan.portfolio, hardening.plan, "Hardened plan: ")
            last = hardening.plan if hardening else simulation
            report = output or _report_path(last)
            write_report([hardening or simulation], report, database)
    terminal.show(
        as_json,
        lambda: {
            "portfolio": documents.portfolio_document(portfolio),
            "simulation": simulation and documents.simulation_document(simulation),
            "hardened": hardening and documents.hardening_document(hardening),
            "report": report and str(report),
        },
        lambda: screens.run(portfolio, simulation, hardening, report),
    )
    if simulation is None:
        raise typer.Exit(1)
    _require(last, require)


def solve(
    scenario: o.ScenarioArgument,
    changes: o.Set = None,
    method: o.Method = "taboo",
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    start: o.From = None,
    bound: o.Bound = False,
    jobs: o.Jobs = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Choose the modules, bills and sourcing at least cost.

    Ctrl-C stops the search, and stores and shows the best portfolio so far.

    \b
    Example:
      modfolio solve scenarios/harness --set deadline=5 --time-limit 5 --bound
    """
    from modfolio.cli import screens
    from modfolio.core.solvers.solving import SolveOptions
    from modfolio.workflows import documents, references

    solving = SolveOptions(
        method, time_limit, iterations, seed, jobs, tuple(keep or ()), tuple(ban or ()), bound
    )
    with _planner(db, 1) as planner:
        first = references.fetch(planner.database, start, "p") if start else None
        stored = references.stored_scenario(planner.database, scenario, o.changes(changes))
        portfolio = planner.solve(stored, solving, first)
    _warn_of(portfolio)
    terminal.show(
        as_json,
        lambda: documents.portfolio_document(portfolio),
        lambda: screens.portfolio(portfolio),
    )


def simulate(
    portfolio_id: Annotated[str, typer.Argument(metavar="PORTFOLIO_ID", help="Such as p1.")],
    scenario: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Stress the plan under this version.")
    ] = None,
    changes: o.Set = None,
    replications: o.Replications = None,
    seed: o.Seed = 0,
    history: Annotated[
        bool, typer.Option("--history", help="Replay the scenario's orders table.")
    ] = False,
    orders: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store and replay this orders table.")
    ] = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    encoding: o.Encoding = None,
    keep_events: o.KeepEvents = "first",
    require: o.Require = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Replay orders through a plan, and judge the deadline and the capacities.

    \b
    Example:
      modfolio simulate p1 --set demand.scale=1.2
    """
    from modfolio.cli import screens
    from modfolio.persistence.files.locale import Locale
    from modfolio.sim.simulating import SimulateOptions
    from modfolio.workflows import documents, references
    from modfolio.workflows.planning import store_orders

    simulating = SimulateOptions(replications, seed, history or orders is not None, keep_events)
    locale = Locale(decimal, date_order, encoding, by_flags=True).checked("The command line")
    with _planner(db, jobs, scheduler) as planner:
        database = planner.database
        portfolio = references.fetch(database, portfolio_id, "p")
        stored = references.stored_scenario(
            database, scenario or portfolio.scenario, o.changes(changes)
        )
        if orders:
            stored = store_orders(database, stored, orders, locale)
        simulation = planner.simulate(portfolio, stored, simulating)
    _warn_of(None, simulation)
    terminal.show(
        as_json,
        lambda: documents.simulation_document(simulation),
        lambda: screens.simulation(simulation),
    )
    _require(simulation, require)


def harden(
    scenario: o.ScenarioArgument,
    changes: o.Set = None,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    start: o.From = None,
    keep_events: o.KeepEvents = "first",
    require: o.Require = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Find the cheapest plan for which both verdicts hold.

    If there is none, the nearest is stored and shown, and the exit status is 3.

    \b
    Example:
      modfolio harden scenarios/harness --set service_level=0.98
    """
    from modfolio.cli import screens
    from modfolio.core.solvers.solving import SolveOptions
    from modfolio.sim.hardening import first_look, share_time
    from modfolio.sim.simulating import SimulateOptions
    from modfolio.workflows import documents, references

    SimulateOptions(keep_events=keep_events)  # refuses a bad value before the long work
    first, rest = share_time(
        SolveOptions(
            "taboo", time_limit, iterations, seed, jobs, tuple(keep or ()), tuple(ban or ())
        )
    )
    with _planner(db, jobs, scheduler) as planner:
        stored = references.stored_scenario(planner.database, scenario, o.changes(changes))
        portfolio = planner.solve(
            stored, first, references.fetch(planner.database, start, "p") if start else None
        )
        if portfolio.record.interrupted:
            raise KeyboardInterrupt
        cheapest = planner.simulate(portfolio, stored, first_look(stored, seed))
        hardening = planner.harden(cheapest, rest, keep_events)
    _warn_of(hardening.plan.portfolio, hardening.plan)
    terminal.show(
        as_json,
        lambda: documents.hardening_document(hardening),
        lambda: screens.hardening(hardening),
    )
    if not hardening.holds:
        terminal.say(f"Error: {hardening.cause}")
        raise typer.Exit(3)


def sweep(
    scenario: o.ScenarioArgument,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=V1,V2", help="One axis of the grid. Repeatable.")
    ],
    changes: o.Set = None,
    hardened: Annotated[bool, typer.Option("--harden", help="Harden each point.")] = False,
    portfolio: Annotated[
        str | None,
        typer.Option(metavar="PORTFOLIO_ID", help="Stress this plan instead of solving."),
    ] = None,
    method: o.Method = "taboo",
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    replications: o.Replications = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Solve and simulate every point of a grid of what-ifs.

    Limits are per point. Run again, a sweep does only the points that are missing.

    \b
    Example:
      modfolio sweep harness --vary deadline=3,4,5 --vary demand.scale=1,1.1
    """
    from modfolio.cli import screens
    from modfolio.core.solvers.solving import SolveOptions
    from modfolio.sim.simulating import SimulateOptions
    from modfolio.workflows import documents, references, sweeping

    grid, fixed = sweeping.grid_of(sweeping.parse_vary(vary)), o.changes(changes)
    for key in sorted(fixed.keys() & grid[0].keys()):
        raise InputError(f"{key} is both set and varied. Drop --set or --vary.")
    with _planner(db, jobs, scheduler) as planner:
        database = planner.database
        work = sweeping.Work(
            SolveOptions(
                method, time_limit, iterations, seed, 1, tuple(keep or ()), tuple(ban or ())
            ),
            SimulateOptions(replications, seed),
            hardened,
            references.fetch(database, portfolio, "p") if portfolio else None,
            fixed,
        )
        base = references.stored_scenario(database, scenario, {})
        done = sweeping.sweep(database, base, grid, work, planner.executor, planner.progress)
    terminal.show(as_json, lambda: documents.sweep_document(done), lambda: screens.sweep(done))
