"""Opens a file as one grid, whether it is a workbook or text with any separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from modfolio.core import limits
from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import Place, option, passing
from modfolio.core.runtime.arrays import Array
from modfolio.core.text import listing
from modfolio.persistence.tabular.decoding import decode, read_bytes
from modfolio.persistence.tabular.grid import Grid, check_size, folded
from modfolio.persistence.tabular.headers import HEAD, header_row, known_count
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.workbook import Workbook, is_workbook

_SEPARATORS = ",;\t|"


def read_grid(
    path: Path,
    known: Collection[str],
    locale: Locale,
    sheet: str = "",
    stated: bool = False,
    percents: bool = False,
) -> Grid:
    """One table from delimited text, or from a workbook's sheet of that name or its longest.

    If the user has `stated` the sheet, no other will do.
    """
    raw, source = read_bytes(path), str(path)
    if is_workbook(raw):
        book = Workbook(raw, source)
        return book.grid(_sheet_to_read(book, sheet, stated, locale), percents)
    if stated:
        warn("no-effect", option("sheet") + f" has no effect, as {path} is no workbook.")
    return read_delimited(decode(raw, source, locale), source, known)


def _sheet_to_read(book: Workbook, sheet: str, stated: bool, locale: Locale) -> str:
    named = [name for name in book.sheets if folded(name) == folded(sheet)]
    if stated and not named:
        hint = suggestion(sheet, book.sheets, f"It has {listing(book.sheets, 12)}.")
        raise InputError.of("unknown-sheet", f"there is no sheet '{sheet}'.", hint, book.place)
    if stated or (named and named[0] not in book.hidden) or len(book.sheets) == 1:
        return (named or book.sheets)[0]
    heights = {name: height for name in book.sheets if (height := book.height(name))}
    if not heights:
        raise InputError.of("empty", "it is empty.", "Add a header row and the data.", book.place)
    longest = max(heights, key=lambda name: (name not in book.hidden, heights[name]))
    others = [f"'{n}' (hidden)" if n in book.hidden else f"'{n}'" for n in heights if n != longest]
    if others:
        fault = f"sheet '{longest}' is read, as the longest in sight. Left out: {listing(others)}."
        remedy = "To read another, " + passing("sheet") + "." if locale.by_flags else ""
        warn("other-sheets", fault, remedy, book.place)
    return longest


def read_delimited(text: str, source: str, known: Collection[str] = ()) -> Grid:
    """`known` holds the headers to expect, if there are any."""
    if (lines := text.count("\n")) > limits.ROWS + HEAD:
        fault = f"it has more than the limit of {limits.ROWS:,} rows."
        raise InputError.of("too-many-rows", fault, "Cut it.", source)
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text):
        text = text[hint.end() :]
    try:
        separator = hint[1] if hint and hint[1] in _SEPARATORS else _separator(text, known)
        sample = _sample(text, separator)
        width = max(map(len, sample), default=1)
        try:
            check_size(lines, width, source)
            cells = _parse(text, separator, width, sample)
        except pd.errors.ParserError:  # a later row is wider, or a quote is never closed
            check_size(lines, width := _widest(text, separator, source), source)
            cells = _parse(text, separator, width, sample)
    except (csv.Error, pd.errors.ParserError) as error:
        fault = f"it is no table ({error})."
        raise InputError.of("no-table", fault, "Save it again as CSV.", source) from None
    if separator == "," and sample:
        _warn_of_split_number(text, len(sample[header_row(sample, known)]), source)
    return Grid(source, cells, np.arange(1, len(cells[0]) + 1), separator).without_empty_rows()


def _warn_of_split_number(text: str, width: int, source: str) -> None:
    """Where a row's last cell is blank, an unquoted 1,600 shifts the others unnoticed."""
    rows = list(_reader(text[:1_000_000], ","))
    number = next((number for number, row in enumerate(rows, 1) if len(row) > width), None)
    if number is None or not any(len(row) == width for row in rows[1:]):
        return
    if found := re.search(r"(?<![^,])\d{1,3},\d{3}(?![^,.])", ",".join(rows[number - 1])):
        remedy = f"If '{found[0]}' is one number, put quotes round it."
        warn("split-number", "it has more cells than the header.", remedy, Place(source, number))


def _parse(text: str, separator: str, width: int, sample: list[list[str]]) -> list[Array]:
    # In a long file, a column of few values is read several times as fast as a category.
    distinct = (len({row[i] for row in sample if i < len(row)}) for i in range(width + 1))
    few = HEAD / 2 if len(text) > 1_000_000 else 0
    kinds = {index: "category" if count < few else object for index, count in enumerate(distinct)}
    # The first line fixes the width for pandas, which otherwise mistakes extra cells for an index.
    padded = (separator * width + "\n" + text).encode(errors="replace")
    # In chunks it takes half the time and memory, and `names` then fixes the width of each.
    layout = {"sep": separator, "header": None, "names": list(kinds), "low_memory": True}
    as_written = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
    frame = pd.read_csv(io.BytesIO(padded), dtype=kinds, **layout, **as_written)
    return [frame[column].values[1:] for column in frame]


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), 10_000_000))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _sample(text: str, separator: str) -> list[list[str]]:
    rows = (row for row in _reader(text[:1_000_000], separator) if "".join(row).strip())
    return list(islice(rows, HEAD))


def _widest(text: str, separator: str, source: str) -> int:
    # An unclosed quote swallows the rest of the file, and so this last row too.
    widest = count = 0
    row: list[str] = []
    for count, row in enumerate(_reader(text + "\nend", separator), 1):  # noqa: B007
        widest = max(widest, len(row))
    if row != ["end"]:
        fault, place = 'a quote (") is never closed.', Place(source, count)
        raise InputError.of("open-quote", fault, "Close or remove it.", place)
    return widest


def _separator(text: str, known: Collection[str]) -> str:
    def fit(separator: str) -> tuple[int, int, int]:
        rows = _sample(text, separator)
        if not rows:
            return 0, 0, 0
        header = header_row(rows, known)
        width = len(rows[header])
        widths = Counter(len(row) for row in rows[header:])
        # A header splits on the true separator alone, while decimal commas split only data rows.
        agreeing = sum(widths[width + extra] for extra in (-1, 0, 1)) - widths[1] - header
        return known_count(rows[header], known), agreeing * (width > 1), width

    best = max(_SEPARATORS, key=fit)
    unused = [separator for separator in _SEPARATORS if separator not in text]
    return unused[0] if unused and _are_lists(_sample(text, best)) else best


def _are_lists(rows: list[list[str]]) -> bool:
    """Under a header of one cell, the next row is no header if its cells come up again."""
    if len(rows) < 3 or len(rows[0]) > 1:
        return False
    header = header_row(rows, ())
    below = rows[header + 1 :]
    again = {cell for row in below if row != rows[header] for cell in row}
    ragged = len({len(row) for row in below}) > 2
    return ragged and 2 * sum(cell in again for cell in rows[header] if cell) > len(rows[header])
