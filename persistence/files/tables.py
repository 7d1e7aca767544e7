"""Reads a grid as one of a scenario's tables."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.persistence.files import schema
from modfolio.persistence.files.findings import BadValueError, Findings, quoted
from modfolio.persistence.files.grid import Column, Grid, folded
from modfolio.persistence.files.locale import Locale
from modfolio.persistence.files.numbers import Notation, decimal_mark

TOTALS = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|(gesamt)?ergebnis|gesamt(summe)?|somme|totale|totaal"
    r"|合計|合计)([ :(].*)?",
    re.IGNORECASE,
)
_REQUIRED = object()


class Table(NamedTuple):
    """Rows in the user's order. A cell that could not be read is None, and has been reported."""

    rows: Sequence[Any]
    source: str
    place: Callable[[int, str], str]
    """Names a row's cell in a column."""


def pick_columns(grid: Grid, known: Collection[str], required: Sequence[str]) -> dict[str, Column]:
    by_folded = {folded(name): name for name in known}
    found: dict[str, int] = {}
    findings = Findings()
    for index, header in enumerate(grid.headers):
        name = by_folded.get(folded(header))
        if name in found:
            findings.add(
                f"{grid.source}, columns {found[name] + 1} and {index + 1}",
                f"both are headed '{header}'. Delete or rename one.",
            )
        elif name:
            found[name] = index
        elif header:
            hint = suggestion(header, known, f"The known columns are {', '.join(known)}.")
            warn(f"{grid.source}: the unknown column '{header}' is left out. {hint}")
        elif any(grid.headers[index:]) and not grid.column(index).blank().all():
            warn(f"{grid.source}: column {index + 1} has no header and is left out.")
    for name in required:
        if name not in found:
            headers = ", ".join(quoted(header) for header in grid.headers[:12] if header)
            findings.add(grid.source, f"there is no column '{name}' among {headers}. Add it.")
    try:
        grid.check_nothing_stray()
    except InputError as error:
        findings.include(error)
    findings.check()
    return {name: grid.column(index) for name, index in found.items()}


def read_column(
    grid: Grid,
    column: Column,
    kind: schema.Kind,
    notation: Notation,
    findings: Findings,
    default: Any = _REQUIRED,
) -> list[Any]:
    """The value of each of the column's distinct cells."""
    values: list[Any] = []
    faults = {}
    for code, cell in enumerate(column.values):
        try:
            if cell == "" and default is _REQUIRED:
                zero = " (0 is a value)" if schema.is_numeric(kind) else ""
                raise BadValueError(f"is blank. Fill it in{zero}, or delete the row.")
            values.append(default if cell == "" else schema.read_cell(kind, cell, notation))
        except BadValueError as fault:
            faults[code] = str(fault)
            values.append(None)
    report_faults(grid, column, faults, findings)
    return values


def report_faults(
    grid: Grid, column: Column, faults: Mapping[int, str], findings: Findings
) -> None:
    """`faults` is by distinct cell, and each is reported on every row that has it."""
    for row in np.flatnonzero(np.isin(column.codes, list(faults)))[:1000] if faults else ():
        code = column.codes[row]
        findings.bad_value(grid.place(row, column.header), column.values[code], faults[code])


def read_table(grid: Grid, name: str, time_unit: str, locale: Locale, findings: Findings) -> Table:
    table = schema.TABLES[name]
    grid = grid.under_header(table.columns)
    columns = pick_columns(grid, table.columns, table.required)
    numeric = [columns[c].values for c in columns if schema.is_numeric(table.columns[c])]
    notation = Notation(decimal_mark(chain(*numeric), grid.separator, locale), time_unit, locale)
    first = columns[next(iter(table.columns))]
    if (row := _totals_row(first, columns, table, notation)) is not None:
        label = first.values[first.codes[row]]
        findings.add(
            grid.place(row, first.header),
            f"{f'{quoted(label)} marks' if label else 'this is'} a totals row. Delete the row.",
        )
        others = np.arange(len(grid)) != row
        grid = grid.only(others)
        columns = {name: c._replace(codes=c.codes[others]) for name, c in columns.items()}
    elif _ends_like_a_total(columns, notation):
        warn(f"{grid.place(len(grid) - 1)}: it sums the rows above. If it is a total, delete it.")
    return _typed(grid, columns, table, notation, findings)


def _typed(
    grid: Grid,
    columns: Mapping[str, Column],
    table: schema.TableSchema,
    notation: Notation,
    findings: Findings,
) -> Table:
    defaults = table.defaults
    cells = []
    for name, kind in table.columns.items():
        if (column := columns.get(name)) is None:
            cells.append([defaults[name]] * len(grid))
            continue
        values = read_column(grid, column, kind, notation, findings, defaults.get(name, _REQUIRED))
        cells.append([values[code] for code in column.codes.tolist()])
        broken = [c for c, cell in enumerate(column.values) if "\n" in str(cell)]
        if broken:
            place = grid.place(int(np.argmax(column.codes == broken[0])), column.header)
            warn(f"{place}: the cell runs over several lines. Check it for a stray quote.")
    return Table(
        list(map(table.row_type, *cells)),
        grid.source,
        lambda row, name: grid.place(row, columns[name].header if name in columns else name),
    )


def _totals_row(
    first: Column, columns: Mapping[str, Column], table: schema.TableSchema, notation: Notation
) -> int | None:
    """A row labelled as a total, or not at all, that sums a column or lacks what others have."""
    labels = [c for c, cell in enumerate(first.values) if cell == "" or TOTALS.fullmatch(str(cell))]
    for row in np.flatnonzero(np.isin(first.codes, labels))[-5:] if len(first.codes) > 1 else ():
        labelled = first.values[first.codes[row]] != ""
        for name, column in columns.items():
            if labelled and name not in table.defaults and column.values[column.codes[row]] == "":
                return int(row)
            if schema.is_numeric(table.columns[name]) and sums_the_others(column, row, notation):
                return int(row)
    return None


def _ends_like_a_total(columns: Mapping[str, Column], notation: Notation) -> bool:
    """Whatever its label, the last row sums a column and has a blank that no other row has."""
    blanks = [column.blank() for column in columns.values()]
    if len(blanks[0]) < 3 or not any(blank[-1] and not blank[:-1].any() for blank in blanks):
        return False
    return any(sums_the_others(column, -1, notation) for column in columns.values())


def sums_the_others(column: Column, row: int, notation: Notation, more_than: float = 0) -> bool:
    numbers = np.array([_or_zero(cell, notation) for cell in column.values])[column.codes]
    return numbers[row] > more_than and math.isclose(2 * numbers[row], numbers.sum(), rel_tol=1e-4)


def _or_zero(cell: Any, notation: Notation) -> float:
    try:
        return notation.number(cell)
    except BadValueError:
        return 0.0
