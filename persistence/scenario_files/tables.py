"""Reads a grid as one of a scenario's tables."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.messages import Place
from modfolio.core.model.kinds import DATE
from modfolio.core.model.tables import TABLES, Row, TableSchema
from modfolio.persistence.tabular.columns import data_rows, pick_columns, read_column
from modfolio.persistence.tabular.dates import day_order
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column, Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.totals import sums_the_others

NO_CAPACITY = (
    "the value is blank. Fill it in (0 is a value), or state a rate in place of a capacity."
)


class Table(NamedTuple):
    """Rows in the user's order. A cell that could not be read is None, and has been reported."""

    rows: Sequence[Row]
    source: str
    place: Callable[[int, str], Place]
    """Names a row's cell in a column."""


def read_table(grid: Grid, name: str, time_unit: str, locale: Locale, findings: Findings) -> Table:
    """The rows of the table with that name. Faults go to `findings`."""
    table = TABLES[name]
    needed = [column for column in table.columns if column not in table.defaults]
    grid = data_rows(grid, table.columns, needed, locale)
    by_rate = "rate" in map(folded, grid.headers)
    required = table.required + ["capacity"] * (name == "sites" and not by_rate)
    columns = pick_columns(grid, table.columns, required)
    dates = [columns[c].values for c in columns if table.columns[c] is DATE]
    locale = locale._replace(date_order=day_order(map(str, chain(*dates))) or locale.date_order)
    numeric = [columns[c].values for c in columns if table.columns[c].is_numeric]
    notation = Notation(decimal_mark(chain(*numeric), grid.separator, locale), time_unit, locale)
    if _ends_like_a_total(columns, notation):
        warn(f"{grid.place(len(grid) - 1)}: it sums the rows above. If it is a total, delete it.")
    if name == "sites":
        _check_capacities(grid, columns, findings)
    return _typed(grid, columns, table, notation, findings)


def _check_capacities(grid: Grid, columns: Mapping[str, Column], findings: Findings) -> None:
    stated = [columns[name] for name in ("capacity", "rate") if name in columns]
    for row in np.flatnonzero(np.all([column.blank() for column in stated], axis=0)).tolist():
        findings.add(grid.place(row, stated[0].header), NO_CAPACITY)


def _typed(
    grid: Grid,
    columns: Mapping[str, Column],
    table: TableSchema,
    notation: Notation,
    findings: Findings,
) -> Table:
    defaults = table.defaults
    cells = []
    for name, kind in table.columns.items():
        if (column := columns.get(name)) is None:
            cells.append([defaults[name]] * len(grid))
            continue
        blank = [defaults[name]] if name in defaults else []
        values = read_column(grid, column, kind, notation, findings, blank)
        cells.append([values[code] for code in column.codes.tolist()])
        broken = [c for c, cell in enumerate(column.values) if "\n" in str(cell)]
        if broken:
            place = grid.place(int(np.argmax(column.codes == broken[0])), column.header)
            warn(f"{place}: the cell runs over several lines. Check it for a stray quote.")
    return Table(
        table.rows(cells),
        grid.source,
        lambda row, name: grid.place(row, columns[name].header if name in columns else name),
    )


def _ends_like_a_total(columns: Mapping[str, Column], notation: Notation) -> bool:
    """Whatever its label, the last row sums a column and has a blank that no other row has."""
    blanks = [column.blank() for column in columns.values()]
    if len(blanks[0]) < 3 or not any(blank[-1] and not blank[:-1].any() for blank in blanks):
        return False
    return any(sums_the_others(column, notation) for column in columns.values())
