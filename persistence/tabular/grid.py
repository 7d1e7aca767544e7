"""The cells of a delimited file or a sheet, before any meaning is given to them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core import limits
from modfolio.core.errors import InputError, warn
from modfolio.core.messages import Place
from modfolio.core.runtime.arrays import Array, Flags, Integers
from modfolio.core.text import listing, text_of
from modfolio.persistence.tabular.findings import Findings, quoted

Cell = str | float
"""A workbook's numbers stay numbers. Everything else is text, dates in ISO form."""

FORMULA_START = re.compile(r"'*[=+\-@]")
MOST_FAULTS = 1000
"""That are reported of one column."""
_LONG = 200_000
_SHEET_CELLS = 100_000_000
"""calamine reads no larger rectangle."""


class Column(NamedTuple):
    """Cells that recur share a value, which is parsed once. `codes` gives every row's."""

    header: str
    codes: Integers
    values: list[Cell]

    def blank(self) -> Flags:
        return np.array([value == "" for value in self.values], bool)[self.codes]


class LeftOut(NamedTuple):
    """Rows that were not read as data."""

    why: str
    rows: tuple[int, ...]
    """As the user sees them."""


@dataclass(frozen=True)
class Grid:
    """Rows and columns of cells, which remember where the user sees them."""

    source: str
    """The file, and the sheet if there is one."""
    cells: list[Array]
    """By column, each an array or a pandas Categorical."""
    rows: Integers
    """The row numbers that the user sees."""
    separator: str | None = None
    headers: tuple[str, ...] = ()
    header_row: int = 0
    titles: tuple[str, ...] = ()
    """By column: what the other row of a header of two rows says."""
    left_out: tuple[LeftOut, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def named(self) -> list[int]:
        """The columns that have a header."""
        return [index for index, header in enumerate(self.headers) if header]

    def place(self, row: int, header: str | None = None) -> Place:
        return Place(self.source, int(self.rows[row]), header)

    def row(self, row: int) -> list[Cell]:
        return [self._tidy(column[row]) for column in self.cells]

    def column(self, index: int) -> Column:
        codes, distinct = _coded(self.cells[index])
        values = distinct.tolist()
        if self.separator and "'" not in "".join(values):
            return Column(self.headers[index], codes, list(map(str.strip, values)))
        return Column(self.headers[index], codes, [self._tidy(value) for value in values])

    def _tidy(self, cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return cell
        cell = cell.strip()
        escaped = self.separator and cell.startswith("'") and FORMULA_START.match(cell)
        return cell[1:] if escaped else cell

    def only(self, rows: Array | slice) -> "Grid":
        return replace(self, cells=[column[rows] for column in self.cells], rows=self.rows[rows])

    def under(self, row: int) -> "Grid":
        """The rows below that one, which is their header."""
        headers = tuple(map(text_of, self.row(row)))
        below = self.only(slice(row + 1, None))
        return replace(below, headers=headers, header_row=int(self.rows[row]))

    def blank(self, index: int) -> Flags:
        """Quicker than by `column`, since the cells need not be told apart."""
        return np.asarray(self.cells[index] == "")

    def told_of(self, rows: Integers, why: str, remedy: str = "", by: int = 0) -> LeftOut:
        """Warn that these rows are left out. `why` says what they are, as column `by` shows."""
        numbers = tuple(np.unique(self.rows[rows]).tolist())
        first = next((text_of(cell) for cell in self.row(rows[0])[by:] if cell != ""), "")
        noun = "rows" if len(numbers) > 1 else "row"
        place = f"{self.source}, {noun} {listing(list(map(str, numbers)))}"
        warn("rows-left-out", f"left out as {why} ({quoted(first)}).", remedy, place)
        return LeftOut(why, numbers)

    def without(self, rows: Iterable[int], why: str, remedy: str = "") -> "Grid":
        """The user is told."""
        if not len(dropped := np.array(sorted(rows), np.int64)):
            return self
        others = self.only(np.delete(np.arange(len(self)), dropped))
        return replace(others, left_out=(*self.left_out, self.told_of(dropped, why, remedy)))

    def without_empty_rows(self) -> "Grid":
        empty = np.arange(len(self))
        for column in sorted(self.cells, key=lambda cells: isinstance(cells, np.ndarray)):
            codes, values = pd.factorize(column[empty])
            blank = [isinstance(value, str) and not value.strip() for value in values]
            empty = empty[np.array(blank, bool)[codes]]
        return self.only(np.delete(np.arange(len(self)), empty)) if len(empty) else self

    def report_strays(self, findings: Findings) -> None:
        """A value to the right of the last header usually means that cells have shifted."""
        remedy = "Give the column one, or put quotes round a cell that holds the separator."
        for index in range(max(self.named, default=-1) + 1, len(self.headers)):
            for row in np.flatnonzero(~self.column(index).blank())[:MOST_FAULTS]:
                fault = f"{quoted(self.cells[index][row])} in column {index + 1} has no header."
                findings.add(self.place(row), "stray-cell", fault, remedy)

    def tell_if_unnamed(self, index: int) -> None:
        if not self.headers[index] and not self.column(index).blank().all():
            fault = f"column {index + 1} has no header and is left out."
            warn("no-header", fault, place=self.source)


def _coded(cells: Array) -> tuple[Integers, Array]:
    if len(cells) >= _LONG:
        if isinstance(cells, pd.Categorical) and len(cells.categories) < 20:
            used = np.array([(cells.codes == code).any() for code in range(len(cells.categories))])
            return (np.cumsum(used) - 1).take(cells.codes), cells.categories[used]
        if len(set(cells[:1000])) > 900:  # sorting out ids or timestamps would spare no parsing
            return np.arange(len(cells)), cells
    codes, distinct = pd.factorize(cells)
    return codes, distinct


@lru_cache(1024)
def folded(name: str) -> str:
    """A header, file or sheet name without its letter case and spacing."""
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", unicodedata.normalize("NFC", name)).casefold()


def check_size(rows: int, columns: int, source: str, sheet: bool = False) -> None:
    """Refuse a table that is past the limits, before it is read."""
    cells = min(limits.CELLS, _SHEET_CELLS) if sheet else limits.CELLS
    if columns > limits.COLUMNS or rows * columns > cells:
        fault = f"{rows:,} rows of {columns:,} columns pass the limit of {limits.COLUMNS:,} "
        fault += f"columns or {cells:,} cells."
        raise InputError.of("too-many-cells", fault, "Leave some out.", source)
