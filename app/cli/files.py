"""The commands that make, check, store and export scenarios."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal
from modfolio.core.errors import InputError
from modfolio.core.text import amount, counted, listing

if TYPE_CHECKING:
    from modfolio.core.scenario import Scenario

NewPath = Annotated[
    Path, typer.Argument(metavar="PATH", help="A folder, or a workbook ending in .xlsx.")
]


def _summary(scenario: "Scenario") -> dict[str, Any]:
    return {
        "scenario": scenario.label,
        "products": len(scenario.products),
        "functions": len({name for product in scenario.products for name in product.functions}),
        "modules": None if scenario.settings.catalogue else len(scenario.modules),
        "sites": len(scenario.sites),
        "demand": sum(map(scenario.demand_of, scenario.products)),
        "orders": int(scenario.orders.quantity.sum()) if scenario.orders else 0,
        "starting_values": list(scenario.settings.starting_values),
    }


def _in_words(scenario: "Scenario") -> str:
    own = _summary(scenario)
    parts = [counted(own[f"{noun}s"], noun) for noun in ("product", "function", "site")]
    parts.append("modules by rule" if own["modules"] is None else counted(own["modules"], "module"))
    parts.append(f"a demand of {amount(own['demand'])}")
    return ", ".join(
        parts + [f"a history of {counted(own['orders'], 'order')}"] * bool(own["orders"])
    )


def _show_written(scenario: "Scenario", path: Path, as_json: bool, columns: dict[str, str]) -> None:
    import shlex

    from modfolio.workflows.starting import starting_values_note

    by_role: dict[str, list[str]] = {}
    for header, role in columns.items():
        by_role.setdefault(role, []).append(header)
    roles = [(listing(headers, 8), role) for role, headers in by_role.items()]
    lines = [*terminal.table(("Column", "Taken for"), roles), ""] if roles else []
    lines.append(f"Wrote {path}: {_in_words(scenario)}.")
    lines += filter(None, [starting_values_note(scenario)])
    terminal.show(
        as_json,
        lambda: {"path": str(path), **_summary(scenario), "columns": columns},
        lambda: [*lines, f"Next: modfolio run {shlex.quote(str(path))}"],
    )


def init(
    path: NewPath,
    from_orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An order export: CSV, delimited text or xlsx."),
    ] = None,
    options: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="A glob for option columns. Repeatable."),
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The order's date or time; '' for none.")
    ] = None,
    quantity: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="How many a row stands for; '' for none.")
    ] = None,
    order: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The order's number; '' for none.")
    ] = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    encoding: o.Encoding = None,
    example: Annotated[
        str | None, typer.Option(metavar="harness|paper", help="Copy a shipped example.")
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
    from modfolio.persistence.files.column_roles import Named
    from modfolio.persistence.files.locale import Locale
    from modfolio.persistence.files.order_export import read_export
    from modfolio.persistence.files.writing import check_free
    from modfolio.workflows import starting

    named = Named(tuple(options or ()), time, quantity, order)
    columns: dict[str, str] = {}
    if from_orders and example:
        raise InputError("--from-orders and --example do not go together. Drop one.")
    if named != Named() and not from_orders:
        raise InputError(
            "--options, --time, --quantity and --order need --from-orders FILE. Add it."
        )
    check_free(path, force)
    if from_orders:
        starting.check_spares(from_orders, path)
        locale = Locale(decimal, date_order, encoding, by_flags=True).checked("The command line")
        products, history, columns = read_export(from_orders, named, locale)
        scenario = starting.write_first_scenario(path, force, products, history)
    elif example is not None:
        scenario = starting.copy_example(example, path, force)
    else:
        scenario = starting.write_first_scenario(path, force)
    _show_written(scenario, path, as_json, columns)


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
    from modfolio.core.generate import random_family
    from modfolio.persistence.files.writing import check_free, write_scenario
    from modfolio.workflows.starting import name_for

    check_free(path, force)
    scenario = random_family(
        name_for(path), functions=functions, products=products, sites=sites, deadline=deadline,
        seed=seed, by_rule=rule,
    )  # fmt: skip
    write_scenario(scenario, path, force)
    _show_written(scenario, path, as_json, {})


def check(
    scenario: o.ScenarioArgument, changes: o.Set = None, db: o.Db = None, as_json: o.Json = False
) -> None:
    """Report every fault in a scenario's files at once. Stores nothing.

    \b
    Example:
      modfolio check scenarios/harness
    """
    from modfolio.persistence.files.overrides import derive
    from modfolio.persistence.store.versions import Content
    from modfolio.workflows.references import read_scenario
    from modfolio.workflows.starting import starting_values_note

    read = derive(read_scenario(o.database(db), scenario), o.changes(changes))
    terminal.show(
        as_json,
        lambda: _summary(read) | {"digest": Content(read).digest},
        lambda: filter(
            None, [f"{read.label} is valid: {_in_words(read)}.", starting_values_note(read)]
        ),
    )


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
    from modfolio.workflows.references import stored_scenario

    stored = stored_scenario(
        o.database(db), scenario, o.changes(changes), save=True, message=message
    )
    terminal.show(
        as_json,
        lambda: {"scenario": stored.label, "name": stored.name, "version": stored.version},
        lambda: [f"The head of {stored.name} is {stored.label}."],
    )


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
    from modfolio.cli import inquiries
    from modfolio.workflows.history import differences
    from modfolio.workflows.references import read_scenario

    database = o.database(db)
    changes = differences(read_scenario(database, old), read_scenario(database, new))
    terminal.show(
        as_json,
        lambda: {"from": old, "to": new, "changes": changes},
        lambda: (
            inquiries.differences(changes, old, new) if changes else ["There is no difference."]
        ),
    )


def export(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO|ID", help="A scenario, or p1, s1 or w1.")
    ],
    path: NewPath,
    changes: o.Set = None,
    force: o.Force = False,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Write a scenario, or a result's tables, as a folder or a workbook. Stores nothing.

    \b
    Example:
      modfolio export harness@1 harness.xlsx
    """
    from modfolio.persistence.files.overrides import derive
    from modfolio.persistence.files.writing import check_free, write_scenario, write_sheets
    from modfolio.workflows import documents, references

    check_free(path, force)
    database = o.database(db)
    if not references.is_result(source):
        write_scenario(
            derive(references.read_scenario(database, source), o.changes(changes)), path, force
        )
    elif changes:
        raise InputError(f"--set changes a scenario, and {source} is a result. Drop --set.")
    elif (path / "scenario.toml").exists():
        raise InputError(
            f"{path} holds a scenario, whose tables would be lost. Choose another path."
        )
    else:
        write_sheets(documents.result_sheets(references.fetch(database, source)), path, force)
    terminal.show(as_json, lambda: {"path": str(path)}, lambda: [f"Wrote {path}."])
