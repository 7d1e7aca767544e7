"""Finds a table's header: below a title, in two rows, or repeated further down."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import zip_longest

import numpy as np
import pandas as pd

from modfolio.core.errors import InputError
from modfolio.core.messages import option
from modfolio.core.text import text_of
from modfolio.persistence.tabular.findings import UNREADABLE
from modfolio.persistence.tabular.grid import Cell, Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import is_number, is_unit_of_time

HEAD = 60
"""The header is looked for in this many rows that are not empty."""

Row = Sequence[str]
_FIGURE = re.compile(r"[\W_]*\d[\d\W_tz]*", re.IGNORECASE)
"""A number, a date or a time."""
_PAGE = re.compile(
    r"(?i)\W*(page|seite|p[aá]gina|blatt)\W*\d+(\W*(of|von|de|di|van|sur)?\W*\d+)?\W*"
)


def known_count(row: Sequence[Cell], known: Collection[str]) -> int:
    return len({folded(text_of(cell)) for cell in row}.intersection(map(folded, known)))


def header_row(head: Sequence[Sequence[Cell]], known: Collection[str]) -> int:
    """The row with the most known names, or else the first that is about as wide as any."""
    counts = [known_count(row, known) for row in head]
    if max(counts) > 1:
        return counts.index(max(counts))
    filled = [len(set(row) - {""}) for row in head]
    wide = [row for row, count in enumerate(filled) if count > 0.6 * max(filled)][:3]
    first = max(wide, key=counts.__getitem__, default=0)
    # A title may be wide too, with the date or the number of its report.
    worded = (r for r in wide if filled[r] > filled[first] and not _has_figures(head[r]))
    return next(worded, first) if _has_figures(head[first]) else first


def _has_figures(row: Sequence[Cell]) -> bool:
    return any(_FIGURE.fullmatch(text_of(cell)) for cell in row)


def under_header(
    grid: Grid,
    known: Collection[str],
    locale: Locale,
    any_names: bool = False,
    at: int | None = None,
) -> Grid:
    """The rows below the header. With `any_names`, `known` holds only hints.

    `at` is the header's row as the user sees it, and 0 says that there is none.
    """
    if not len(grid):
        raise InputError.of("empty", "it is empty.", "Add a header row and the data.", grid.source)
    if at == 0:
        last = max(index for index in range(len(grid.cells)) if not grid.blank(index).all())
        return replace(grid, headers=tuple(f"column {n + 1}" for n in range(last + 1)))
    start = 0 if at is None else int(np.searchsorted(grid.rows, at))
    if at is not None and at not in grid.rows:
        remedy = "Give " + option("header_row") + " the header's row."
        raise InputError.of("empty-header", f"row {at} is empty.", remedy, grid.source)
    head = [_texts(grid, row) for row in range(start, min(len(grid), start + HEAD))]
    row = header_row(head, known) if at is None else 0
    names, last = head[row], row
    titles = head[row - 1] if row and len(set(head[row - 1]) - {""}) > 1 else []
    guessing = at is None and "rows" not in locale.as_is
    if guessing and _is_second_row(head[row:], known, any_names):
        last, titles = row + 1, head[row + 1]
        if any_names and _names_better(titles, names):
            names, titles = titles, names
        grid = grid.without([last], "part of the header", locale.to_keep("rows"))
    grid = replace(
        grid.only(slice(start + row + 1, None)),
        headers=_headers(names, titles, known, any_names),
        titles=tuple(titles),
        header_row=int(grid.rows[start + row]),
    )
    return grid if "rows" in locale.as_is else _without_repeats(grid, head[: last + 1], row)


def _texts(grid: Grid, row: int) -> list[str]:
    return [text_of(cell).replace(UNREADABLE, "") for cell in grid.row(row)]


def _is_second_row(rows: Sequence[Row], known: Collection[str], any_names: bool) -> bool:
    """Whether the second of these rows fits none of the columns below it."""
    if len(rows) < 3:
        return False
    upper, row, below = rows[0], rows[1], [other for other in rows[2:] if other not in rows[:2]]
    cells = [(i, cell) for i, cell in enumerate(row) if cell]
    misfits = strangers = echoes = 0
    for index, cell in cells:
        column = Counter(other[index].casefold() for other in below if other[index])
        numbered = bool(column) and all(re.search(r"\d", text) for text in column)
        if cell.casefold() in column or _FIGURE.fullmatch(cell):
            return False
        if numbered and shape_of(cell) in map(shape_of, column):
            return False
        misfits += numbered
        strangers += not numbered and column.total() > 3 and min(column.values()) > 1
        echoes += _echoes(cell, upper[index]) and not any(_echoes(t, upper[index]) for t in column)
    if not any_names:
        if any(is_unit_of_time(cell) for _, cell in cells):
            return False  # to leave it out would change what the durations mean
        return known_count(row, known) > 1 or bool(misfits and (echoes or not row[0]))
    grouped = any(not upper[i] or upper.count(upper[i]) > 1 for i, _ in cells)
    signs = misfits + strangers + echoes + grouped
    return signs > 1 and bool(misfits or grouped or 2 * echoes >= len(cells))


def shape_of(text: str) -> str:
    """With a for its words and 9 for its numbers: A-17 and B-204 have one shape."""
    if not text.isascii():  # to `\w`, the vowel marks of Thai or Hindi would end a word
        text = "".join(c for c in text if not unicodedata.category(c).startswith("M"))
    return "9" if is_number(text) else re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", text))


def _echoes(label: str, name: str) -> bool:
    label, name = folded(label), folded(name)
    within = min(len(label), len(name)) > 2 and (name in label or label in name)
    return within or SequenceMatcher(None, label[:40], name[:40]).ratio() > 0.7


def _names_better(lower: Row, upper: Row) -> bool:
    """Labels and units stand below the names, and the titles of groups above them."""
    more = len(set(lower) - {""}) - len(set(upper) - {""})
    return more > 0 or (more == 0 and 2 * sum(map(_echoes, lower, upper)) < len(set(lower)))


def _headers(names: Row, titles: Row, known: Collection[str], any_names: bool) -> tuple[str, ...]:
    """A title stands in for a missing name, and tells apart those that recur in its group."""
    headers, group, counts = [], "", Counter(names)
    for name, title in zip_longest(names, titles, fillvalue=""):
        group = title or group
        if not any_names and known_count([title], known) > known_count([name], known):
            name = title if title not in names else name
        elif name and counts[name] > 1 and any_names:
            name = f"{group} {name}".strip()
        elif not name and any_names and title not in names:
            name = title
        headers.append(name)
    return tuple(headers)


def _without_repeats(grid: Grid, above: Sequence[Row], header: int) -> Grid:
    """Exports that were pasted together, or printed by pages, repeat all that is above the data."""
    names = sorted(map(_bare, above[header]))
    lines = {tuple(map(_bare, row)) for row in above}
    texts = {cell for row in above for cell in row if cell}
    texts |= {form.format(text) for text in texts for form in ("\ufeff{}", '\ufeff"{}"', "{} ")}
    texts |= {change(text) for text in texts for change in (str.upper, str.lower, str.title)}
    suspect = np.zeros(len(grid), bool)
    for index in {next(i for i, cell in enumerate(row) if cell) for row in above if any(row)}:
        suspect |= pd.Series(grid.cells[index], copy=False).isin(texts).to_numpy()
    repeats = set()
    for row in np.flatnonzero(suspect)[:100_000].tolist():
        cells = tuple(map(_bare, _texts(grid, row)))
        if cells in lines:
            repeats.add(row)
        elif sorted(cells) == names:
            fault = "the header comes again, with its columns in another order."
            remedy = "Put the columns below it in the order of those above."
            raise InputError.of("reordered-header", fault, remedy, grid.place(row))
    # A page's own title differs from the first one's by its number.
    before = {near for at in repeats for near in range(max(0, at - len(above) - 1), at)}
    titles = {row for row in before if any(map(_PAGE.fullmatch, _texts(grid, row)))}
    return grid.without(repeats | titles, "a repeat of the header")


def _bare(text: str) -> str:
    return folded(text).strip('"')
