"""Reads a grid as typed rows."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import Place
from modfolio.core.model.kinds import DATE, Kind, Value
from modfolio.core.model.tables import TABLES
from modfolio.persistence.tabular.columns import data_rows, pick_columns, read_column
from modfolio.persistence.tabular.dates import day_order
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column, Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.totals import sums_the_others

NO_CAPACITY = (
    "no-capacity",
    "the value is blank.",
    "Fill it in (0 is a value), or state a rate in place of a capacity.",
)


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


def read_table(grid: Grid, name: str, time_unit: str, locale: Locale, findings: Findings) -> Table:
    """The rows of the scenario's table with that name. Faults go to `findings`."""
    table = TABLES[name]
    grid = data_rows(grid, table.columns, table.columns.keys() - table.defaults, locale)
    required = table.required
    if name == "sites" and "rate" not in map(folded, grid.headers):
        required = [*required, "capacity"]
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
    dates = [columns[name].values for name in columns if kinds[name] is DATE]
    locale = locale._replace(date_order=day_order(map(str, chain(*dates))) or locale.date_order)
    numeric = [columns[name].values for name in columns if kinds[name].is_numeric]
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
