"""The commands that read stored results."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal
from modfolio.core.errors import InputError, ModfolioError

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
    from modfolio.cli import inquiries, screens
    from modfolio.core.executors import open_executor
    from modfolio.sim.replay import state_at
    from modfolio.workflows import documents, references
    from modfolio.workflows.replaying import Replay

    database = o.database(db)
    source = Replay(database, references.fetch(database, simulation_id, "s"))
    simulation, state = source.stored, None
    if at is None:
        with open_executor(jobs, scheduler) as executor, terminal.progress_line() as progress:
            simulation = source.rebuild(executor, progress)
    else:
        time, events = source.moment(at), source.events(replication)
        state = (
            None
            if events is None
            else {"replication": replication} | state_at(source.layout, events, time)
        )
    terminal.show(
        as_json,
        lambda: (
            documents.simulation_document(simulation) | ({} if at is None else {"state": state})
        ),
        lambda: inquiries.state(simulation, state) if state else screens.simulation(simulation),
    )
    if require and not simulation.verdict.holds:
        raise typer.Exit(4)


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
    from modfolio.cli import inquiries
    from modfolio.sim.replay import latest_orders, order_story
    from modfolio.workflows import references
    from modfolio.workflows.replaying import Replay

    database = o.database(db)
    simulation = references.fetch(database, simulation_id, "s")
    source = Replay(database, simulation)
    events, about = source.events(replication), {"id": simulation.id, "replication": replication}
    if order is None:
        latest = [] if events is None else latest_orders(source.layout, events)
        ranking = about | {
            "orders": simulation.orders,
            "causes": simulation.results["causes"],
            "latest_orders": latest,
        }
        terminal.show(as_json, lambda: ranking, lambda: inquiries.causes(simulation, ranking))
    elif events is None:
        raise ModfolioError(
            "That order's events cannot be had again. Simulate anew to look into one."
        )
    else:
        story = about | order_story(source.layout, events, order)
        terminal.show(as_json, lambda: story, lambda: inquiries.story(simulation, story))


def compare(ids: Ids, db: o.Db = None, as_json: o.Json = False) -> None:
    """Set portfolios, simulations or a sweep's points against the first.

    \b
    Example:
      modfolio compare s1 s2
    """
    from modfolio.cli import inquiries
    from modfolio.workflows import comparing, references

    database = o.database(db)
    comparison = comparing.compare([references.fetch(database, reference) for reference in ids])
    terminal.show(as_json, lambda: comparison, lambda: inquiries.comparison(comparison))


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
    from modfolio.reporting.page import check_output, write_report
    from modfolio.workflows import references

    database = o.database(db)
    check_output(output, database)
    write_report(
        [references.fetch_in_full(database, reference) for reference in ids], output, database
    )
    terminal.show(as_json, lambda: {"report": str(output)}, lambda: [f"Report: {output}"])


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
    from modfolio.cli import screens
    from modfolio.workflows import documents, references

    result = references.fetch(o.database(db), reference)
    shown: dict[str, Any] = {
        "p": (documents.portfolio_document, screens.portfolio),
        "s": (documents.simulation_document, screens.simulation),
        "w": (documents.sweep_document, screens.sweep),
    }
    document, screen = shown[references.parse_id(reference, "psw")[0]]
    terminal.show(as_json, lambda: document(result), lambda: screen(result))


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
    from modfolio.cli import inquiries
    from modfolio.workflows import history, references

    database = o.database(db)
    if scenario and references.is_path(scenario):
        scenario = references.name_at(scenario)
    stored = history.log(database, scenario)
    terminal.show(as_json, lambda: stored, lambda: inquiries.log(stored))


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
    from modfolio.cli.inquiries import cell
    from modfolio.persistence.files.writing import csv_text
    from modfolio.persistence.store.queries import run_query

    if as_csv and as_json:
        raise InputError("--csv and --json do not go together. Drop one.")
    header, rows = sheet = run_query(o.database(db), query)
    if as_csv:
        sys.stdout.write(csv_text(sheet))
        return
    terminal.show(
        as_json,
        lambda: [dict(zip(header, row, strict=True)) for row in rows],
        lambda: terminal.table(header, (list(map(cell, row)) for row in rows)),
    )
