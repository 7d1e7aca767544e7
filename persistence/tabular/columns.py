"""Finds a grid's columns by their headers, and reads their cells."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.model.kinds import Kind, Value
from modfolio.persistence.tabular.cells import read_cell
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Column, Grid, folded
from modfolio.persistence.tabular.headers import under_header
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation
from modfolio.persistence.tabular.totals import without_totals


def data_rows(grid: Grid, known: Collection[str], needed: Collection[str], locale: Locale) -> Grid:
    """A table of known columns under its header, with no totals. Every row fills the `needed`."""
    grid = under_header(grid, known, locale)
    wanted = {folded(name) for name in needed}
    return without_totals(
        grid, locale, [i for i, h in enumerate(grid.headers) if folded(h) in wanted]
    )


def pick_columns(grid: Grid, known: Collection[str], required: Sequence[str]) -> dict[str, Column]:
    """The known columns by name. Any other is left out with a warning."""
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
                raise BadValueError(f"is blank. Fill it in{zero}, or delete the row.")
            values.append(blank[0] if cell == "" else read_cell(kind, cell, notation))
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
