"""Reads a grid as typed rows."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import Place
from modfolio.core.model.hours import DAYS, BadHoursError, days_stated_twice, read_week, write_week
from modfolio.core.model.kinds import DATE, DUE, HOURS, Kind, Value
from modfolio.core.model.tables import TABLES
from modfolio.core.text import text_of
from modfolio.persistence.scenario_files.references import REFERENCES
from modfolio.persistence.tabular.columns import data_rows, pick_columns, read_column
from modfolio.persistence.tabular.dates import day_order
from modfolio.persistence.tabular.findings import Findings, quoted
from modfolio.persistence.tabular.grid import Column, Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.totals import sums_the_others

NO_CAPACITY = (
    "no-capacity",
    "the value is blank.",
    "Fill it in (0 is a value), or state a rate in place of a capacity.",
)
_OTHER_WORDS = {
    "site": "location factory supplier where standort werk usine",
    "target": "site location factory supplier product",
    "quantity": "qty units pieces pcs count menge anzahl quantité",
    "shipping_time": "leadtime transit transittime transporttime deliverytime",
    "deadline": "leadtime due",
    "hours": "shifts",
    "base_stock": "inventory",
    "batch": "lot lotsize moq",
    "factor": "multiplier",
    "cover": "coverage",
    "due": "date eta arrival arrives arriving delivery expected when",
}
"""For the columns that a table may lack."""


class Table(NamedTuple):
    """Rows in the user's order. A cell that could not be read is None, and has been reported."""

    rows: Sequence[Any]
    source: str
    place: Callable[[int, str], Place]
    """Names a row's cell in a column."""


@contextmanager
def gathering(findings: Findings) -> Iterator[None]:
    """An InputError ends the block, and its problems join the findings."""
    try:
        yield
    except InputError as error:
        findings.include(error)


def name_hint(name: str, known: Collection[str], otherwise: str, findings: Findings) -> str:
    """Looking for near names is slow, and a report shows only its first lines."""
    return suggestion(name, known if len(findings.errors) < 30 else (), otherwise)


def doubt_hours(kind: Kind, cell: object, place: Place) -> None:
    """Only the text as typed shows this: a scenario holds its entries joined."""
    try:
        twice = days_stated_twice(str(cell)) if kind is HOURS and cell else []
    except BadHoursError:  # which reading the cell reports
        return
    if twice:
        week = write_week(read_week(str(cell)))
        fault = (
            f"{quoted(cell)} has entries for {', '.join(DAYS[day] for day in twice)} that overlap. "
            f"They add up, and neither replaces the other, so it is read as '{week}'."
        )
        remedy = "To give a day other hours, name it once: 'Mon-Thu 08:00-17:00; Fri 08:00-12:00'."
        warn("hours-overlap", fault, remedy, place)


def check_left_out(
    grid: Grid, known: Collection[str], optional: Mapping[str, Collection[str]], findings: Findings
) -> None:
    """An unknown column may be an `optional` one that the table lacks, by its header or its names.

    `optional` has the names that each would hold. Left out, its default would stand for the data.
    """
    headers, known = set(map(folded, grid.headers)), set(map(folded, known))
    for index, header in enumerate(grid.headers):
        if not header or folded(header) in known:
            continue
        cells = {folded(text_of(cell)) for cell in grid.column(index).values} - {""}
        for column, names in optional.items() if cells else ():
            if folded(column) not in headers and (
                may_head(header, column) or not cells.isdisjoint(map(folded, names))
            ):
                fault = f"it is no known column, and may be '{column}', which the table lacks."
                remedy = f"Head it '{column}'. If it is something else, delete it, or add a blank "
                place = Place(grid.source, column=header)
                findings.add(place, "doubtful-column", fault, f"{remedy}column '{column}'.")
                break


def may_head(header: str, column: str) -> bool:
    words = {folded(header), *re.findall(r"[^\W\d_]+", header.casefold())}
    return (
        words.issuperset(column.split("_"))
        or not words.isdisjoint(_OTHER_WORDS.get(column, "").split())
        or bool(get_close_matches(folded(header), [folded(column)], cutoff=0.85))
    )


def read_table(
    grid: Grid,
    name: str,
    time_unit: str,
    locale: Locale,
    findings: Findings,
    others: Mapping[str, Table] = {},
) -> Table:
    """The rows of the scenario's table with that name, which may name those of the `others`."""
    table = TABLES[name]
    grid = data_rows(grid, table.columns, table.columns.keys() - table.defaults, locale)
    required = table.required
    if name == "sites" and "rate" not in map(folded, grid.headers):
        required = [*required, "capacity"]
    optional: dict[str, list[str]] = {c: [] for c in table.defaults if c not in required}
    for heading, targets in REFERENCES.get(name, {}).items():
        if heading in optional:
            optional[heading] = [
                r[0] for t in targets if t in others for r in others[t].rows if r[0]
            ]
    for either in ("capacity", "rate"):  # a site has one of them
        optional.pop(either, None)
    check_left_out(grid, table.columns, optional, findings)
    columns = pick_columns(grid, table.columns, required)
    notation = notation_of(grid, columns, table.columns, time_unit, locale)

    def place(row: int, column: str) -> Place:
        return grid.place(row, columns[column].header if column in columns else column)

    if _ends_like_a_total(columns, notation):
        fault, remedy = "it sums the rows above.", "If it is a total, delete it."
        warn("like-a-total", fault, remedy, grid.place(len(grid) - 1))
    if stated := [column for column in ("capacity", "rate") if column in columns]:
        for row in np.flatnonzero(np.all([columns[c].blank() for c in stated], axis=0)).tolist():
            findings.add(place(row, stated[0]), *NO_CAPACITY)
    for heading, column in columns.items():
        for code, cell in enumerate(column.values if table.columns[heading] is HOURS else ()):
            doubt_hours(HOURS, cell, place(int(np.argmax(column.codes == code)), heading))
        if broken := [code for code, cell in enumerate(column.values) if "\n" in str(cell)]:
            fault, remedy = "the cell runs over several lines.", "Check it for a stray quote."
            first = int(np.argmax(column.codes == broken[0]))
            warn("cell-of-many-lines", fault, remedy, place(first, heading))
    cells = read_cells(grid, columns, table.columns, table.defaults, notation, findings)
    return Table(table.rows(list(cells)), grid.source, place)


def notation_of(
    grid: Grid, columns: Mapping[str, Column], kinds: Mapping[str, Kind], unit: str, locale: Locale
) -> Notation:
    """All of a table's numbers share a decimal mark, and all its dates an order."""
    dates = [columns[name].values for name in columns if kinds[name] in (DATE, DUE)]
    locale = locale._replace(date_order=day_order(map(str, chain(*dates))) or locale.date_order)
    numeric = [columns[n].values for n in columns if kinds[n].is_numeric or kinds[n] is DUE]
    return Notation(decimal_mark(chain(*numeric), grid.separator, locale), unit, locale)


def read_cells(
    grid: Grid,
    columns: Mapping[str, Column],
    kinds: Mapping[str, Kind],
    defaults: Mapping[str, Value],
    notation: Notation,
    findings: Findings,
) -> Iterator[list[Value]]:
    """Column by column. A default stands for a blank cell, and for a column that is not there."""
    for name, kind in kinds.items():
        blank = [defaults[name]] if name in defaults else []
        if name in columns:
            values = read_column(grid, columns[name], kind, notation, findings, blank)
            yield [values[code] for code in columns[name].codes.tolist()]
        else:
            yield [defaults[name]] * len(grid)


def _ends_like_a_total(columns: Mapping[str, Column], notation: Notation) -> bool:
    """Whatever its label, the last row sums a column and has a blank that no other row has."""
    blanks = [column.blank() for column in columns.values()]
    if len(blanks[0]) < 3 or not any(blank[-1] and not blank[:-1].any() for blank in blanks):
        return False
    return any(sums_the_others(column, notation) for column in columns.values())
