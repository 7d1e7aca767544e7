"""Finds a grid's columns by their headers, and reads each cell as the kind that it should be."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from modfolio.core.errors import suggestion, warn
from modfolio.core.model.hours import BadHoursError, read_week, write_week
from modfolio.core.model.kinds import Form, Kind, Value
from modfolio.core.model.tables import percentage
from modfolio.core.text import split_functions, text_of
from modfolio.persistence.tabular.dates import read_day
from modfolio.persistence.tabular.findings import UNREADABLE, BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import MOST_FAULTS, Cell, Column, Grid, folded
from modfolio.persistence.tabular.headers import under_header
from modfolio.persistence.tabular.locale import Locale, zone_name
from modfolio.persistence.tabular.numbers import Notation
from modfolio.persistence.tabular.periods import read_period
from modfolio.persistence.tabular.totals import without_totals


def data_rows(grid: Grid, known: Collection[str], needed: Collection[str], locale: Locale) -> Grid:
    """A table of known columns under its header, with no totals. Every row fills the `needed`."""
    grid = under_header(grid, known, locale)
    wanted = {folded(name) for name in needed}
    filled = [index for index in grid.named if folded(grid.headers[index]) in wanted]
    return without_totals(grid, locale, filled)


def pick_columns(grid: Grid, known: Collection[str], required: Sequence[str]) -> dict[str, Column]:
    """The known columns by name. Any other is left out with a warning."""
    by_folded = {folded(name): name for name in known}
    found: dict[str, int] = {}
    findings = Findings()
    for index, header in enumerate(grid.headers):
        name = by_folded.get(folded(header))
        if name in found:
            place = f"{grid.source}, columns {found[name] + 1} and {index + 1}"
            fault = f"both are headed '{header}'."
            findings.add(place, "repeated-header", fault, "Delete or rename one.")
        elif name:
            found[name] = index
        elif header:
            hint = suggestion(header, known, f"The known columns are {', '.join(known)}.")
            warn("unknown-column", f"the unknown column '{header}' is left out.", hint, grid.source)
        elif any(grid.headers[index:]):
            grid.tell_if_unnamed(index)
    headers = ", ".join(quoted(header) for header in grid.headers[:12] if header)
    for name in required:
        if name not in found:
            fault = f"there is no column '{name}' among {headers}."
            findings.add(grid.source, "missing-column", fault, "Add it.")
    grid.report_strays(findings)
    findings.check()
    return {name: grid.column(index) for name, index in found.items()}


def read_column(
    grid: Grid,
    column: Column,
    kind: Kind,
    notation: Notation,
    findings: Findings,
    blank: Sequence[Value] = (),
) -> list[Value]:
    """The value of each distinct cell. `blank` holds what a blank stands for, if one is allowed."""
    values: list[Value] = []
    faults = {}
    for code, cell in enumerate(column.values):
        try:
            if cell == "" and not blank:
                zero = " (0 is a value)" if kind.is_numeric else ""
                raise BadValueError("is blank.", f"Fill it in{zero}, or delete the row.")
            values.append(blank[0] if cell == "" else read_cell(kind, cell, notation))
        except BadValueError as fault:
            faults[code] = fault
            values.append(None)
    report_faults(grid, column, faults, findings)
    return values


def report_faults(
    grid: Grid, column: Column, faults: Mapping[int, BadValueError], findings: Findings
) -> None:
    """`faults` is by distinct cell, and each is reported on every row that has it."""
    for row in np.flatnonzero(np.isin(column.codes, list(faults)))[:MOST_FAULTS] if faults else ():
        code = column.codes[row]
        findings.bad_value(grid.place(row, column.header), column.values[code], faults[code])


def read_cell(kind: Kind, cell: Cell, notation: Notation) -> Value:
    """The value of a cell that is not blank, or BadValueError."""
    if isinstance(cell, str) and cell.startswith(UNREADABLE):
        raise _formula_fault(cell)
    match kind.form:
        case Form.NAME:
            return text_of(cell)
        case Form.FUNCTIONS:
            return _functions(text_of(cell))
        case Form.CHOICE:
            return _choice(text_of(cell), kind.choices)
        case Form.NUMBER:
            return _within(kind, notation.number(cell))
        case Form.RATIO:
            return _within(kind, notation.share(cell))
        case Form.DURATION:
            return _within(kind, notation.duration(cell))
        case Form.DATE:
            return read_day(cell, notation.locale)
        case Form.PERIOD:
            return read_period(cell, notation, kind).start
        case Form.ORDERS:
            orders = _within(kind, notation.share(cell))
            return percentage(orders) if str(cell).endswith("%") else orders
        case Form.HOURS | Form.MOMENTS:
            try:
                return write_week(read_week(text_of(cell), kind.form is Form.MOMENTS))
            except BadHoursError as fault:
                raise BadValueError(fault.fault, fault.remedy) from None
        case Form.ZONE:
            return zone_name(text_of(cell))
        case Form.WHOLE:
            value = notation.number(cell)
            if value != int(value):
                raise BadValueError("is no whole number.", kind.remedy)
            if not kind.least <= value <= kind.most:
                raise BadValueError(kind.fault, kind.remedy)
            return int(value)


def _formula_fault(cell: str) -> BadValueError:
    if not cell.startswith("=", 1):
        return BadValueError("is a formula's error.", "Mend the formula or type the value.")
    remedy = "Open the workbook in a spreadsheet program, calculate and save it, or type the value."
    return BadValueError("is a formula with no saved value, as it was never calculated.", remedy)


def _within(kind: Kind, value: float) -> float:
    if value < 0:
        raise BadValueError("is negative.", "Write 0 or more.")
    if not kind.least <= value <= kind.most:
        raise BadValueError(kind.fault, kind.remedy)
    return value


def _functions(text: str) -> tuple[str, ...]:
    names = split_functions(text)
    if "" in names:
        raise BadValueError("has a + with no function beside it.", "Write a plus in a name as \\+.")
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise BadValueError(f"names '{name}' twice.", "Name it once.")
    return tuple(sorted(names))


def _choice(text: str, choices: tuple[str, ...]) -> str:
    word = text.casefold().removesuffix("s")
    if word not in choices:
        hint = suggestion(word, choices, "Use one of them.")
        raise BadValueError(f"is not one of {', '.join(choices)}.", hint)
    return word
