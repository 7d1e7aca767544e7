"""Puts a forecast's rows in their one form, and checks them against each other and the scenario."""

from collections.abc import Mapping, Sequence

from modfolio.core.model.periods import period_name, work_out
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Expected, percentage
from modfolio.core.text import natural_key, text_of
from modfolio.persistence.scenario_files.tables import Table, name_hint
from modfolio.persistence.tabular.findings import Findings, quoted
from modfolio.persistence.tabular.periods import as_dated


def canonical_rows(rows: Sequence[Expected]) -> list[Expected]:
    """Durations begin with 0, so without one, 2027 is a year. A share is a percentage."""
    dated = all(row.from_date != 0 for row in rows)
    starts = {s: as_dated(s).start if dated else s for s in {row.from_date for row in rows}}
    return [
        Expected(starts[row.from_date], row.product, row.function, _demand(row)) for row in rows
    ]


def _demand(row: Expected) -> float | str:
    return row.demand if row.demand is None or row.share is None else percentage(row.share)


def forecast_order(row: Expected) -> tuple[object, ...]:
    """By period: its total, its products, and then its functions."""
    return row.from_date, bool(row.function), natural_key(row.product or row.function or "")


def check_rows(table: Table, findings: Findings) -> None:
    """A cell that could not be read is None."""
    seen: dict[object, int] = {}
    rows = [(n, row) for n, row in enumerate(table.rows) if None not in (row.from_date, row.demand)]
    for index, row in rows:
        name = row.product or row.function
        if row.product and row.function:
            fault = f"it has both the product {quoted(name)} and the function '{row.function}'."
            remedy = "Keep one: a take rate is of all the period's orders."
            findings.add(table.place(index, "function"), "product-and-function", fault, remedy)
        elif (first := seen.setdefault(row[:3], index)) != index:
            place, other = table.place(index, "demand"), table.place(first, "demand")
            where = f"column '{other.column}'" if other.row == place.row else f"row {other.row}"
            what = f"{quoted(name) if name else 'the total'} in {period_name(row.from_date)}"
            fault = f"{what} is a duplicate of {where}."
            findings.add(place, "duplicate-row", fault, "Add them up, or delete one.")
        elif row.share is not None and not row.function:
            fault = f"{quoted(row.demand)} is a share, which only a function's row may hold."
            remedy = "Write a number of orders."
            findings.add(table.place(index, "demand"), "share-of-nothing", fault, remedy)
        elif (row.share or 0) > 1:
            fault = f"{quoted(row.demand)} is more than all the orders."
            findings.add(table.place(index, "demand"), "bad-value", fault, "Write 100% or less.")
    kinds = {isinstance(row.from_date, str): (index, row) for index, row in reversed(rows)}
    if len(kinds) > 1:
        date, time = (text_of(kinds[dated][1].from_date) for dated in (True, False))
        fault = f"the periods mix dates, such as {date}, with durations, such as {time}."
        place = table.place(max(kinds.values())[0], "from")
        findings.add(place, "mixed-periods", fault, "Write them all one way.")


def known_functions(tables: Mapping[str, Table]) -> set[str]:
    """Those that are sold or offered."""
    rows = {name: table.rows for name, table in tables.items()}
    having = (*rows.get("products", ()), *rows.get("modules", ()))
    known = {name for row in having for name in row.functions or ()}
    return known | {row.name for row in rows.get("functions", ()) if row.name}


def check_functions(tables: Mapping[str, Table], findings: Findings) -> None:
    table, known = tables["forecast"], known_functions(tables)
    for index, row in enumerate(table.rows if "products" in tables else ()):
        if row.function and row.function not in known:
            remedy = name_hint(row.function, known, "Correct the name, or delete it.", findings)
            fault = f"no product has the function {quoted(row.function)}."
            findings.add(table.place(index, "function"), "unknown-name", fault, remedy)
            known.add(row.function)  # once is enough


def check_periods(scenario: Scenario, table: Table, findings: Findings) -> None:
    """That they cover the horizon, and that each one's rows can all be true."""
    worked = work_out(
        scenario.forecast, scenario.products, scenario.time_zero, scenario.settings.horizon
    )
    for row, column, message in worked.faults:
        place = table.place(table.rows.index(row), column)
        findings.add(place, message.kind, message.fault, message.remedy)
