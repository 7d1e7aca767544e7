"""The commands that compute."""

from pathlib import Path
from typing import Annotated

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal

_SearchLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="For the searches. Simulating, sizing and confirming take as long as the verdicts "
        "need, which may be minutes more. [default: suits the family's size]",
    ),
]


def run(
    scenario: o.ScenarioArgument,
    changes: o.Set = None,
    method: o.Method = "taboo",
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="For solving. Hardening's search gets ten times that; simulating is not limited.",
        ),
    ] = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    start: o.From = None,
    max_new: o.MaxNew = None,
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
    survive: o.Survive = None,
    verbose: o.Verbose = False,
    require: o.Require = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """The main job: solve, simulate, harden if need be, and write the report.

    \b
    Example:
      modfolio run scenarios/bikes --output report.html
    """
    from modfolio.cli import door
    from modfolio.core.solvers.methods import SolveOptions
    from modfolio.presentation.documents.results import run_document
    from modfolio.presentation.report.page import check_output, report_run
    from modfolio.presentation.screens.results import result_screen
    from modfolio.services import planning

    options = SolveOptions(
        method, time_limit, iterations, seed, jobs, *door.names(keep, ban), bound, max_new
    )
    search = door.choice(scenario, changes), options, start, keep_events
    request = planning.RunRequest(*search, replications, not no_harden, survive=survive or ())
    with door.context(db, jobs, scheduler) as context:
        if output:
            check_output(output, context.needed_store.path)
        done = planning.run(request, context)
    if not isinstance(done, planning.Run):
        door.warn_of(done)
        terminal.show(done, as_json, run_document, result_screen)
        raise typer.Exit(1)
    door.show(report_run(done, output), as_json, context, in_brief=not verbose)
    if require and not done.holds:
        raise typer.Exit(4)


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
    max_new: o.MaxNew = None,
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
    from modfolio.cli import door
    from modfolio.core.solvers.methods import SolveOptions
    from modfolio.services import planning

    options = SolveOptions(
        method, time_limit, iterations, seed, jobs, *door.names(keep, ban), bound, max_new
    )
    request = planning.SolveRequest(door.choice(scenario, changes), options, start)
    with door.context(db) as context:
        portfolio = planning.solve(request, context)
    door.show(portfolio, as_json, context)


def simulate(
    portfolio_id: Annotated[str, typer.Argument(metavar="PORTFOLIO_ID", help="Such as p1.")],
    scenario: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Stress the plan under this version.")
    ] = None,
    changes: o.Set = None,
    replications: o.Replications = None,
    seed: o.Seed = 0,
    history: Annotated[
        bool,
        typer.Option("--history", help="Replay the orders table, brought to any change of demand."),
    ] = False,
    then_history: Annotated[
        bool, typer.Option("--then-history", help="After random orders, replay those too.")
    ] = False,
    orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Store and replay this orders table or export."),
    ] = None,
    option_columns: o.Options = None,
    time: o.Time = None,
    quantity: o.Quantity = None,
    order: o.Order = None,
    status: o.Status = None,
    layout: o.Layout = None,
    read_as: o.ReadAs = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    encoding: o.Encoding = None,
    time_zone: o.TimeZone = None,
    as_is: o.AsIs = None,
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
    from modfolio.cli import door
    from modfolio.persistence.order_import.reading import ExportFlags
    from modfolio.persistence.order_import.replayable import OrdersFile
    from modfolio.services import planning
    from modfolio.sim.judging.procedure import SimulateOptions

    options = SimulateOptions(replications, seed, history or orders is not None)
    locale = door.locale(decimal, date_order, encoding, time_zone, as_is)
    roles = tuple(option_columns or ()), time, quantity, order, status
    flags = ExportFlags(*roles, layout, tuple(read_as or ()), sheet, header_row)
    if not orders:
        stated = flags._asdict() | locale._replace(by_flags=False)._asdict()
        door.warn_if_given("without --orders", **{k: v for k, v in stated.items() if v})
    file = OrdersFile(orders, flags, locale) if orders else None
    stress = scenario or None, door.changes(changes), file
    request = planning.SimulateRequest(portfolio_id, options, *stress, keep_events, then_history)
    with door.context(db, jobs, scheduler) as context:
        simulation = planning.simulate(request, context)
    door.show(simulation, as_json, context)
    door.require(simulation, require)


def harden(
    scenario: o.ScenarioArgument,
    changes: o.Set = None,
    time_limit: _SearchLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    start: o.From = None,
    max_new: o.MaxNew = None,
    keep_events: o.KeepEvents = "first",
    survive: o.Survive = None,
    verbose: o.Verbose = False,
    require: o.Require = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Find the cheapest plan for which both verdicts hold.

    If there is none, the nearest is stored and shown, and the exit status is 3. Ctrl-C keeps the
    cheapest portfolio.

    \b
    Example:
      modfolio harden scenarios/harness --survive demand.scale=1.15
    """
    from modfolio.cli import door
    from modfolio.core.solvers.methods import SolveOptions
    from modfolio.services import planning

    options = SolveOptions(
        "taboo", time_limit, iterations, seed, jobs, *door.names(keep, ban), max_new=max_new
    )
    search = door.choice(scenario, changes), options, start, keep_events
    request = planning.HardenRequest(*search, survive=survive or ())
    with door.context(db, jobs, scheduler) as context:
        hardening = planning.harden(request, context)
    door.show(hardening, as_json, context, in_brief=not verbose)
    if (to_do := hardening.plan.to_do) and to_do.keep:  # the running plan holds
        return
    if not hardening.holds:
        terminal.say("Error: " + (hardening.cause or ""))
        raise typer.Exit(3)
    door.require(hardening.plan, require)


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
    time_limit: _SearchLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    start: o.From = None,
    max_new: o.MaxNew = None,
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
    from modfolio.cli import door
    from modfolio.core.solvers.methods import SolveOptions
    from modfolio.persistence.scenario_files.variations import parse_vary
    from modfolio.services import sweeping

    options = SolveOptions(
        method, time_limit, iterations, seed, 1, *door.names(keep, ban), max_new=max_new
    )
    grid = door.choice(scenario, changes), parse_vary(vary)
    request = sweeping.SweepRequest(*grid, options, replications, hardened, portfolio, start)
    with door.context(db, jobs, scheduler) as context:
        done = sweeping.sweep(request, context)
    door.show(done, as_json, context)


def evaluate(
    scenario: o.ScenarioArgument,
    plan: Annotated[
        Path,
        typer.Argument(
            metavar="PLAN", help="A folder or workbook of tables, or a list of modules."
        ),
    ],
    changes: o.Set = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For completing the plan. [default: 30]"),
    ] = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Price, check and store your own plan. What it leaves out is completed at least cost.

    A plan that breaks a rule is not stored, and the exit status is 3.

    \b
    Example:
      modfolio evaluate scenarios/harness our-modules.csv
    """
    from modfolio.cli import door
    from modfolio.services import evaluating

    locale = door.locale(decimal, None, encoding, None, None)
    request = evaluating.EvaluateRequest(door.choice(scenario, changes), plan, locale, time_limit)
    with door.context(db) as context:
        portfolio = evaluating.evaluate(request, context)
    door.show(portfolio, as_json, context)


def backtest(
    scenario: o.ScenarioArgument,
    split: Annotated[
        str, typer.Option(metavar="DATE|FRACTION", help="The first of the later orders' days.")
    ] = "0.5",
    changes: o.Set = None,
    time_limit: _SearchLimit = None,
    iterations: o.Iterations = None,
    seed: o.Seed = 0,
    keep: o.Keep = None,
    ban: o.Ban = None,
    keep_events: o.KeepEvents = "first",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write a report too.")
    ] = None,
    require: Annotated[
        bool,
        typer.Option("--require", help="Exit with 4 unless the plan held on the later orders."),
    ] = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Harden a plan on the earlier orders alone, and replay the later ones on it.

    \b
    Example:
      modfolio backtest scenarios/bikes --split 0.5 --output backtest.html
    """
    from modfolio.cli import door
    from modfolio.core.solvers.methods import SolveOptions
    from modfolio.presentation.report.page import check_output, write_report
    from modfolio.services import backtesting

    options = SolveOptions("taboo", time_limit, iterations, seed, jobs, *door.names(keep, ban))
    choice = door.choice(scenario, changes)
    request = backtesting.BacktestRequest(choice, options, None, keep_events, split)
    with door.context(db, jobs, scheduler) as context:
        if output:
            check_output(output, context.needed_store.path)
        tested = backtesting.backtest(request, context)
    door.show(tested, as_json, context)
    if output:
        terminal.say(f"Report: {write_report([tested], output)}")
    door.require(tested.history or tested.plan, require)


def limits(
    simulation_id: o.SimulationArgument,
    level: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Of orders on time. [default: the service level]"),
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When an outage begins. [default: time 0]")
    ] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Find how much can go wrong, one thing at a time, before a plan is late.

    \b
    Example:
      modfolio limits s2 --at "20 w"
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.inquiries import limits_document
    from modfolio.presentation.screens.decision import limits_screen
    from modfolio.services import straining

    with door.context(db, jobs, scheduler) as context:
        found = straining.limits(straining.LimitsRequest(simulation_id, level, at), context)
    door.warn_of(found.simulation)
    terminal.show(found, as_json, limits_document, limits_screen)


COMMANDS = run, solve, simulate, harden, limits, sweep, evaluate, backtest
