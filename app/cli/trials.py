"""The commands that hold modfolio to what the user has: evaluate and backtest."""

from pathlib import Path
from typing import Annotated

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal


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
    from modfolio.presentation.documents.results import portfolio_document
    from modfolio.presentation.screens.results import portfolio_screen
    from modfolio.services import evaluating

    locale = door.locale(decimal, None, encoding, None, None)
    request = evaluating.EvaluateRequest(door.choice(scenario, changes), plan, locale, time_limit)
    with door.context(db) as context:
        portfolio = evaluating.evaluate(request, context)
    door.warn_of(portfolio)
    terminal.show(portfolio, as_json, portfolio_document, portfolio_screen)


def backtest(
    scenario: o.ScenarioArgument,
    split: Annotated[
        str, typer.Option(metavar="DATE|FRACTION", help="The first of the later orders' days.")
    ] = "0.5",
    changes: o.Set = None,
    time_limit: o.TimeLimit = None,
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
    from modfolio.presentation.documents.results import hardening_document
    from modfolio.presentation.report.page import check_output, write_report
    from modfolio.presentation.screens.results import hardening_screen
    from modfolio.services import backtesting, planning

    options = planning.SolveOptions(
        "taboo", time_limit, iterations, seed, jobs, *door.names(keep, ban)
    )
    choice = door.choice(scenario, changes)
    request = backtesting.BacktestRequest(choice, options, None, keep_events, split)
    with door.context(db, jobs, scheduler) as context:
        if output:
            check_output(output, context.needed_store.path)
        tested = backtesting.backtest(request, context)
    door.warn_of(tested)
    terminal.show(tested, as_json, hardening_document, hardening_screen)
    if output:
        terminal.say(f"Report: {write_report([tested], output)}")
    door.require(tested.history or tested.plan, require)
