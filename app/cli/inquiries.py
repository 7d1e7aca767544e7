"""The commands that read stored results."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal
from modfolio.core.errors import InputError

Ids = Annotated[list[str], typer.Argument(metavar="ID...", help="Such as p1, s1 or w1.")]


def replay(
    simulation_id: o.SimulationArgument,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Show the state then, such as '21 d'.")
    ] = None,
    replication: o.Replication = 1,
    require: o.Require = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Rebuild a simulation's results, or its state at a time, from its events.

    \b
    Example:
      modfolio replay s1 --at "21 d"
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.inquiries import moment_document
    from modfolio.presentation.screens.inquiries import moment_screen
    from modfolio.services import replaying

    if at is None:
        door.warn_if_given("without --at", replication=None if replication == 1 else replication)
        with door.context(db, jobs, scheduler) as context:
            simulation = replaying.replay(simulation_id, context)
        door.show(simulation, as_json, context)
    else:
        with door.context(db) as context:
            request = replaying.MomentRequest(simulation_id, at, replication)
            moment = replaying.replay_until(request, context)
        terminal.show(moment, as_json, moment_document, moment_screen)
        door.warn_of(simulation := moment.simulation)
    door.require(simulation, require)


def explain(
    simulation_id: o.SimulationArgument,
    order: Annotated[int | None, typer.Option(metavar="N", help="Tell this order's story.")] = None,
    replication: o.Replication = 1,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Rank the causes of lateness, or tell why one order was late.

    \b
    Example:
      modfolio explain s1 --order 1200
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.inquiries import explanation_document
    from modfolio.presentation.screens.inquiries import explanation_screen
    from modfolio.services import replaying

    request = replaying.ExplainRequest(simulation_id, order, replication)
    with door.context(db) as context:
        explanation = replaying.explain(request, context)
    door.warn_of(explanation.simulation)
    terminal.show(explanation, as_json, explanation_document, explanation_screen)


def compare(ids: Ids, db: o.Db = None, as_json: o.Json = False) -> None:
    """Set portfolios, simulations or a sweep's points against the first.

    \b
    Example:
      modfolio compare s1 s2
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.inquiries import comparison_document
    from modfolio.presentation.screens.inquiries import comparison_screen
    from modfolio.services import comparing

    with door.context(db) as context:
        comparison = comparing.compare(ids, context)
    door.warn_of(*comparison.results)
    terminal.show(comparison, as_json, comparison_document, comparison_screen)


def report(
    ids: Ids,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML file.")
    ] = Path("report.html"),
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Write one HTML file that works offline.

    \b
    Example:
      modfolio report s2 --output report.html
    """
    from modfolio.cli import door
    from modfolio.presentation.report.page import check_output, write_report
    from modfolio.services import references

    with door.context(db) as context:
        check_output(output, context.needed_store.path)
        results = [references.fetch_in_full(reference, context) for reference in ids]
    door.warn_of(*results)
    terminal.show_path(write_report(results, output), as_json, "report", "Report: {}")


def show(
    reference: Annotated[str, typer.Argument(metavar="ID", help="Such as p1, s1 or w1.")],
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Print a stored result again.

    \b
    Example:
      modfolio show p1
    """
    from modfolio.cli import door
    from modfolio.services import references

    with door.context(db) as context:
        result = references.fetch(reference, context)
    door.show(result, as_json, context)


def log(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="Only this one.")
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """List the stored versions, portfolios, simulations and sweeps.

    \b
    Example:
      modfolio log harness
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.scenarios import log_document
    from modfolio.presentation.screens.scenarios import log_screen
    from modfolio.services import versioning

    with door.context(db) as context:
        stored = versioning.log(scenario, context)
    terminal.show(stored, as_json, log_document, log_screen)


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT over the views.")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Query the views, read-only.

    \b
    Example:
      modfolio sql "SELECT scenario, cost, modules FROM v_portfolios ORDER BY cost"
    """
    from modfolio.cli import door
    from modfolio.persistence.tabular.writing import Sheet, csv_text
    from modfolio.presentation.documents.scenarios import answer_document
    from modfolio.presentation.screens.scenarios import answer_screen
    from modfolio.services import references

    if as_csv and as_json:
        raise InputError.of("options-clash", "--csv and --json do not go together.", "Drop one.")
    with door.context(db) as context:
        answer = references.sql(query, context)
    if as_csv:
        sys.stdout.write(csv_text(Sheet(*answer)))
    else:
        terminal.show(answer, as_json, answer_document, answer_screen)


COMMANDS = replay, explain, compare, report, show, log
