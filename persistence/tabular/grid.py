"""The cells of a delimited file or a sheet, before any meaning is given to them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from modfolio.core import limits
from modfolio.core.errors import InputError, warn
from modfolio.core.runtime.arrays import Array, Flags, Integers
from modfolio.core.text import text_of
from modfolio.persistence.tabular.findings import BadValueError, quoted

Cell = str | float
"""A workbook's numbers stay numbers. Everything else is text, dates in ISO form."""

UNREADABLE = "\0"
"""Starts a workbook cell that has no usable value. No text holds it."""

FORMULA_START = re.compile(r"'*[=+\-@]")
_SEPARATORS = ",;\t|"
_HEAD = 60
"""The header is looked for in this many rows that are not empty."""


class Column(NamedTuple):
    """Each distinct cell is kept and parsed once; `codes` gives every row's."""

    header: str
    codes: NDArray[np.intp]
    values: list[Cell]

    def blank(self) -> Flags:
        return np.array([value == "" for value in self.values], bool)[self.codes]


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

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int, header: str | None = None) -> str:
        column = "" if header is None else f", column '{header}'"
        return f"{self.source}, row {self.rows[row]}{column}"

    def row(self, row: int) -> list[Cell]:
        return [self._tidy(column[row]) for column in self.cells]

    def column(self, index: int) -> Column:
        codes, distinct = pd.factorize(self.cells[index])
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

    def without_empty_rows(self) -> "Grid":
        empty = np.arange(len(self))
        for column in sorted(self.cells, key=lambda cells: isinstance(cells, np.ndarray)):
            codes, values = pd.factorize(column[empty])
            blank = [isinstance(value, str) and not value.strip() for value in values]
            empty = empty[np.array(blank, bool)[codes]]
        return self.only(np.delete(np.arange(len(self)), empty)) if len(empty) else self

    def under_header(self, known: Collection[str]) -> "Grid":
        """The rows below the header, which may itself lie below a title."""
        head = [self.row(row) for row in range(min(len(self), _HEAD))]
        if not head:
            raise InputError(f"{self.source}: it is empty. Add a header row and the data.")
        row = _header_row(head, known)
        headers = tuple(text_of(cell).replace(UNREADABLE, "") for cell in head[row])
        return replace(self.only(slice(row + 1, None)), headers=headers)

    def check_nothing_stray(self) -> None:
        """A value to the right of the last header usually means that cells have shifted."""
        named = max((i for i, header in enumerate(self.headers) if header), default=-1)
        problems = []
        for index in range(named + 1, len(self.headers)):
            for row in np.flatnonzero(~self.column(index).blank())[:20]:
                problems.append(
                    f"{self.place(row)}, column {index + 1}: {quoted(self.cells[index][row])} has "
                    "no header. Give the column one, or put quotes round a cell that holds the "
                    "separator."
                )
        if problems:
            raise InputError(*problems)


def readable(cell: Cell) -> Cell:
    """The cell, or BadValueError for a formula that gives no value."""
    if isinstance(cell, str) and cell.startswith(UNREADABLE):
        if cell.startswith("=", 1):
            raise BadValueError(
                "is a formula with no saved value. Open the workbook in a spreadsheet program "
                "and save it, or type the value."
            )
        raise BadValueError("is a formula's error. Mend the formula or type the value.")
    return cell


def folded(name: str) -> str:
    """A header, file or sheet name without its letter case and spacing."""
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", name).casefold()


def _known_count(row: Sequence[Cell], known: Collection[str]) -> int:
    return len({folded(text_of(cell)) for cell in row} & {folded(name) for name in known})


def _header_row(head: Sequence[Sequence[Cell]], known: Collection[str]) -> int:
    counts = [_known_count(row, known) for row in head]
    if max(counts) > 1:
        return counts.index(max(counts))
    filled = [sum(cell != "" for cell in row) for row in head]
    wide = [row for row, count in enumerate(filled) if count > 0.6 * max(filled)]
    return max(wide[:3], key=counts.__getitem__)


def read_delimited(text: str, source: str, known: Collection[str] = ()) -> Grid:
    """`known` holds the headers to expect, if there are any."""
    if text.count("\n") > limits.ROWS + _HEAD:
        raise InputError(f"{source}: it has more than the limit of {limits.ROWS:,} rows. Cut it.")
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text):
        text = text[hint.end() :]
    try:
        separator = hint[1] if hint and hint[1] in _SEPARATORS else _separator(text, known)
        sample = _sample(text, separator)
        width = max(map(len, sample), default=1)
        try:
            cells = _parse(text, separator, width, sample, source)
        except pd.errors.ParserError:  # a later row is wider, or a quote is never closed
            cells = _parse(text, separator, _widest(text, separator, source), sample, source)
    except (csv.Error, pd.errors.ParserError) as error:
        raise InputError(f"{source}: it is no table ({error}). Save it again as CSV.") from None
    if separator == "," and sample:
        _warn_of_split_number(text, len(sample[_header_row(sample, known)]), source)
    return Grid(source, cells, np.arange(1, len(cells[0]) + 1), separator).without_empty_rows()


def _warn_of_split_number(text: str, width: int, source: str) -> None:
    """Where a row's last cell is blank, an unquoted 1,600 shifts the others unnoticed."""
    rows = list(_reader(text[:1_000_000], ","))
    longer = [number for number, row in enumerate(rows, 1) if len(row) > width]
    if any(len(row) == width for row in rows[1:]):
        for number in longer[:1]:
            if found := re.search(r"(?<![^,])\d{1,3},\d{3}(?![^,.])", ",".join(rows[number - 1])):
                warn(
                    f"{source}, row {number}: it has more cells than the header. If '{found[0]}' "
                    "is one number, put quotes round it."
                )


def check_size(rows: int, columns: int, source: str) -> None:
    """Refuse a table that is past the limits, before it is read."""
    if columns > limits.COLUMNS or rows * columns > limits.CELLS:
        raise InputError(
            f"{source}: {rows:,} rows of {columns:,} columns pass the limit of "
            f"{limits.COLUMNS:,} columns or {limits.CELLS:,} cells. Leave some out."
        )


def _parse(
    text: str, separator: str, width: int, sample: list[list[str]], source: str
) -> list[Array]:
    check_size(text.count("\n"), width, source)
    # In a long file, a column of few values is read several times as fast as a category.
    distinct = [
        len({row[index] for row in sample if index < len(row)}) for index in range(width + 1)
    ]
    few = _HEAD / 2 if len(text) > 1_000_000 else 0
    kinds = {index: "category" if count < few else object for index, count in enumerate(distinct)}
    # The first line fixes the width for pandas, which otherwise mistakes extra cells for an index.
    padded = (separator * width + "\n" + text).encode(errors="replace")
    frame = pd.read_csv(
        io.BytesIO(padded), sep=separator, header=None, dtype=kinds, na_filter=False,
        skip_blank_lines=False, skipinitialspace=True, low_memory=False,
    )  # fmt: skip
    return [frame[column].values[1:] for column in frame]


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), 10_000_000))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _sample(text: str, separator: str) -> list[list[str]]:
    rows = (row for row in _reader(text[:1_000_000], separator) if "".join(row).strip())
    return list(islice(rows, _HEAD))


def _widest(text: str, separator: str, source: str) -> int:
    # An unclosed quote swallows the rest of the file, and so this last row too.
    widest = count = 0
    row: list[str] = []
    for count, row in enumerate(_reader(text + "\nend", separator), 1):  # noqa: B007
        widest = max(widest, len(row))
    if row != ["end"]:
        raise InputError(f'{source}, row {count}: a quote (") is never closed. Close or remove it.')
    return widest


def _separator(text: str, known: Collection[str]) -> str:
    def fit(separator: str) -> tuple[int, int, int]:
        rows = _sample(text, separator)
        if not rows:
            return 0, 0, 0
        header = _header_row(rows, known)
        width = len(rows[header])
        widths = Counter(len(row) for row in rows[header:])
        # A header splits on the true separator alone, while decimal commas split only data rows.
        agreeing = sum(widths[width + extra] for extra in (-1, 0, 1)) - widths[1] - header
        return _known_count(rows[header], known), agreeing * (width > 1), width

    return max(_SEPARATORS, key=fit)
