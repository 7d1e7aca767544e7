"""The commands that make, check, store and export scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal

NewPath = Annotated[
    Path, typer.Argument(metavar="PATH", help="A folder, or a workbook ending in .xlsx.")
]


def init(
    path: NewPath,
    from_orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An order export: CSV, delimited text or xlsx."),
    ] = None,
    horizon: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Plan for so long after the orders, such as '1 y'."),
    ] = None,
    options: o.Options = None,
    time: o.Time = None,
    quantity: o.Quantity = None,
    order: o.Order = None,
    status: o.Status = None,
    layout: o.Layout = None,
    read_as: o.ReadAs = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    as_is: o.AsIs = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    encoding: o.Encoding = None,
    time_zone: o.TimeZone = None,
    example: Annotated[
        str | None,
        typer.Option(metavar="bikes|contract|harness|paper", help="Copy a shipped example."),
    ] = None,
    force: o.Force = False,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Write a first scenario: from your orders, from an example, or to fill in.

    \b
    Example:
      modfolio init cars --from-orders orders.csv --options "opt_*"
    """
    from modfolio.cli import door
    from modfolio.persistence.order_import.reading import ExportFlags
    from modfolio.presentation.documents.scenarios import first_scenario_document
    from modfolio.presentation.screens.scenarios import first_scenario_screen
    from modfolio.services import starting

    roles = tuple(options or ()), time, quantity, order, status
    flags = ExportFlags(*roles, layout, tuple(read_as or ()), sheet, header_row)
    locale = door.locale(decimal, date_order, encoding, time_zone, as_is)
    request = starting.InitRequest(path, from_orders, flags, locale, example, force, horizon)
    with door.context(db) as context:
        first = starting.init(request, context)
    terminal.show(first, as_json, first_scenario_document, first_scenario_screen)


def generate(
    path: NewPath,
    functions: Annotated[int, typer.Option(metavar="N", help="Options in the family.")] = 8,
    products: Annotated[int, typer.Option(metavar="N", help="Variants sold.")] = 30,
    sites: Annotated[int, typer.Option(metavar="N", help="Distant sites.")] = 2,
    deadline: Annotated[float, typer.Option(metavar="T", help="Each module takes 1 to fit.")] = 4,
    rule: Annotated[
        bool, typer.Option("--rule", help="Give a catalogue rule, as large families get anyway.")
    ] = False,
    seed: o.Seed = 0,
    force: o.Force = False,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Write a seeded random family like the paper's.

    \b
    Example:
      modfolio generate family --functions 12 --products 80 --seed 1
    """
    from modfolio.cli import door
    from modfolio.core.model.generate import Recipe
    from modfolio.presentation.documents.scenarios import first_scenario_document
    from modfolio.presentation.screens.scenarios import first_scenario_screen
    from modfolio.services import starting

    recipe = Recipe(functions, products, sites, deadline, seed, rule)
    with door.context(db) as context:
        first = starting.generate(starting.GenerateRequest(path, recipe, force), context)
    terminal.show(first, as_json, first_scenario_document, first_scenario_screen)


def check(
    scenario: o.ScenarioArgument, changes: o.Set = None, db: o.Db = None, as_json: o.Json = False
) -> None:
    """Report every fault in a scenario's files at once. Stores nothing.

    \b
    Example:
      modfolio check scenarios/harness
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.scenarios import checked_document
    from modfolio.presentation.screens.scenarios import checked_screen
    from modfolio.services import versioning

    with door.context(db) as context:
        checked = versioning.check(door.choice(scenario, changes), context)
    terminal.show_warnings(checked.warnings)
    terminal.show(checked, as_json, checked_document, checked_screen)


def save(
    scenario: o.ScenarioArgument,
    message: Annotated[
        str | None, typer.Option("--message", "-m", metavar="TEXT", help="Why.")
    ] = None,
    changes: o.Set = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Store a version, and make it its name's head.

    \b
    Example:
      modfolio save harness --set deadline=5 -m "Sales agreed to five hours"
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.scenarios import head_document
    from modfolio.presentation.screens.scenarios import head_screen
    from modfolio.services import versioning

    with door.context(db) as context:
        head = versioning.save_version(door.choice(scenario, changes), message, context)
    terminal.show(head, as_json, head_document, head_screen)


def diff(
    old: Annotated[str, typer.Argument(metavar="A", help="A scenario.")],
    new: Annotated[str, typer.Argument(metavar="B", help="Another.")],
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Show every setting and cell that differs between two scenarios. Stores nothing.

    \b
    Example:
      modfolio diff harness@1 scenarios/harness
    """
    from modfolio.cli import door
    from modfolio.presentation.documents.scenarios import diff_document
    from modfolio.presentation.screens.scenarios import diff_screen
    from modfolio.services import versioning

    with door.context(db) as context:
        differences = versioning.diff(old, new, context)
    terminal.show(differences, as_json, diff_document, diff_screen)


def export(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO|ID", help="A scenario, or p1, s1 or w1.")
    ],
    path: Annotated[
        Path,
        typer.Argument(metavar="PATH", help="A folder, or a file ending in .xlsx, .lp or .mps."),
    ],
    changes: o.Set = None,
    force: o.Force = False,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Write a scenario, its integer program, or a result's tables. Stores nothing.

    \b
    Example:
      modfolio export harness@1 harness.xlsx
      modfolio export harness@1 harness.lp
    """
    from modfolio.cli import door
    from modfolio.services import exporting

    request = exporting.ExportRequest(source, path, door.changes(changes), force)
    with door.context(db) as context:
        written = exporting.export(request, context)
    terminal.show_path(written, as_json, "path", "Wrote {}.")


COMMANDS = init, generate, check, save, diff, export
