"""Opens an export as a table whose rows are all orders, or lines of them.

A pivot table is undone: its labels stand once for a group, and its units go across.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from modfolio.core.errors import InputError, warn
from modfolio.core.runtime.arrays import Array, Reals
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import OTHER_QUANTITY, advice
from modfolio.persistence.order_import.headers import Sense, heading_of
from modfolio.persistence.order_import.lists import list_separator, split_list
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.tabular.dates import looks_like_date, month_number
from modfolio.persistence.tabular.grid import Grid, check_size
from modfolio.persistence.tabular.headers import shape_of, under_header
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import is_number
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.totals import AS_TOTALS, TOTALS, without_totals

_HINTS = v.words("""order orders option options features quantity qty count date time order_id
    order_date auftrag menge datum commande pedido""")
_SUM_OF = re.compile(
    r"(?i)(sum|count|summe|anzahl|somme|nombre|suma|somma|som) (of|von|de|di|van) "
)
_PERIOD_STEMS = v.WEEK | v.MONTH | v.words("cw sem quarter quartal period periode w s m q")
_BASKET = "options"
"""The header that a file of baskets gets."""
_MOST_ROWS = 20_000
_NO_UNITS = ("", "-", "0", "0.0")


def open_export(path: Path, flags: ExportFlags, locale: Locale) -> tuple[Grid, int]:
    """With the number of rows that it has below its header."""
    known = [*_HINTS, *filter(None, (flags.time, flags.quantity, flags.order, flags.status))]
    grid = read_grid(path, known, locale, flags.sheet or "orders", flags.sheet is not None)
    if baskets := _as_baskets(grid, flags):
        return baskets, len(baskets)
    grid = under_header(grid, known, locale, any_names=True, at=flags.header_row)
    grid = _without_notes(without_totals(grid, locale), locale)
    if not len(grid):
        fault = "it has a header but no orders."
        raise InputError.of("no-orders", fault, "Add a row for each order.", grid.source)
    rows = len(grid) + sum(len(part.rows) for part in grid.left_out)
    stated = flags.quantity is not None or flags.time is not None
    return grid if stated else _unpivoted(grid, locale), rows


def _as_baskets(grid: Grid, flags: ExportFlags) -> Grid | None:
    """One column of lists, if there is no header and each row lists its articles in any order."""
    named = (*flags.options, *flags.read_as, flags.time, flags.quantity, flags.order, flags.status)
    if flags.header_row or len(grid) < 3 or any(name and _BASKET not in name for name in named):
        return None
    rows = list(_filled_cells(grid.only(slice(100_000 // len(grid.cells)))))
    texts, single = [row[0] for row in rows], max(map(len, rows)) == 1
    if single and (separator := list_separator(list(set(texts)), Sense.UNKNOWN)):
        rows = [split_list(text, separator) for text in texts]
    if not _are_baskets(rows):
        return None
    if flags.header_row is None:
        elsewhere = {cell for row in rows if row != rows[0] for cell in row}
        if 2 * len(elsewhere.intersection(rows[0])) < len(rows[0]):
            return None
        fault = "it has no header, and each row is taken for the list of one order's options."
        remedy = advice("If the first row is one", "header_row", str(grid.rows[0]))
        warn("baskets", fault, remedy, grid.source)
    lists = np.array(["|".join(row) for row in _filled_cells(grid)], object)
    return replace(grid, cells=[lists], headers=(_BASKET,))


def _are_baskets(rows: list[list[str]]) -> bool:
    """A name comes in several places, where a table keeps each value to its column."""
    cells, words = [cell for row in rows for cell in row], v.YES | v.NO | v.NULL
    if 20 * sum(is_number(c) or c.casefold() in words for c in cells[:1000]) > len(cells[:1000]):
        return False
    places = Counter(cell for _, cell in {entry for row in rows for entry in enumerate(row)})
    leading = {row[0] for row in rows if row}
    numbered = len(leading) > 3 and all(places[cell] == 1 for cell in leading)
    repeats, ragged = len(cells) - sum(len(set(r)) for r in rows), len(set(map(len, rows))) > 1
    moving = sum(places[cell] > 1 for cell in cells)
    return 4 * moving > len(cells) and not numbered and repeats <= ragged * len(cells) / 4


def _filled_cells(grid: Grid) -> Iterator[list[str]]:
    for row in zip(*(np.asarray(column, object) for column in grid.cells), strict=True):
        yield [text for cell in row if (text := text_of(cell).strip())]


def _without_notes(grid: Grid, locale: Locale) -> Grid:
    """Counted as an order, a line such as "588 rows" would add a product with no options."""
    if "rows" in locale.as_is or len(grid.cells) < 2 or len(grid) < 3:
        return grid
    blanks = [grid.blank(index) for index in range(len(grid.cells))]
    alone = np.sum(blanks, axis=0, dtype=np.int16) == len(blanks) - 1
    notes: list[int] = []
    for index, blank in enumerate(blanks if 0 < alone.mean() < 0.5 else ()):
        if not len(rows := np.flatnonzero(alone & ~blank)):
            continue
        usual = {text_of(cell) for cell in grid.cells[index][~alone][:5000]} - {""}
        shapes, numbered = set(map(shape_of, usual)), all(re.search(r"\d", text) for text in usual)
        always = sum(not other[~alone].any() for other in blanks)
        last = len(grid) - int(np.argmin(alone[::-1]))
        strangers = usual.isdisjoint(map(text_of, grid.cells[index][rows]))
        headings = index == 0 and always > 2 and strangers
        may_end = always > 1 and not blank[~alone].any()
        for row in rows.tolist():
            text = text_of(grid.cells[index][row])
            misfit = numbered and shape_of(text) not in shapes and (usual or row >= last)
            footer = may_end and row >= max(last, 10) and text not in usual
            if headings or misfit or (footer and re.search(r"\d.*\s|\s.*\d", text)):
                notes.append(row)
    return grid.without(notes, "a heading or a footer", locale.to_keep("rows"))


def _unpivoted(grid: Grid, locale: Locale) -> Grid:
    """A table that is none stays as it is."""
    across = _periods(grid) or _summed_columns(grid)
    summed = any(_SUM_OF.match(text) for text in (*grid.headers, *grid.titles))
    if "rows" not in locale.as_is and len(grid) <= _MOST_ROWS:
        if across or summed or any(part.why == AS_TOTALS for part in grid.left_out):
            grid = _with_outer_labels(grid, locale)
        if (rows := _outline(grid, across)) is not None:
            grid = _with_levels(grid, rows, locale)
            across = [index + rows.shape[1] - 1 for index in across]
    return _by_row(grid, across) if across else grid


def _holds_units(grid: Grid, index: int) -> bool:
    cells = grid.cells[index][:50]
    return bool(grid.headers[index]) and all(is_number(cell) or cell in ("", "-") for cell in cells)


def _units(grid: Grid, index: int) -> Reals:
    """Whatever their separators, as units are whole."""
    digits = (re.sub(r"[.,]0{1,2}$|\D", "", text_of(cell)) for cell in grid.cells[index])
    return np.array([float(text[:15] or 0) for text in digits])


def _periods(grid: Grid) -> list[int]:
    found = [i for i in grid.named if _is_period(grid.headers[i]) and _holds_units(grid, i)]
    if len(found) < 2:
        return []
    # S1 and S2 may as well be options, which would hold no larger numbers.
    terse = all(re.fullmatch(r"\w\d+", grid.headers[index]) for index in found)
    return [] if terse and max(_units(grid.only(slice(200)), i).max() for i in found) < 5 else found


def _is_period(header: str) -> bool:
    numbered = re.fullmatch(r"([a-z]+)\W*\d\d?", v.plain(header))
    if numbered and numbered[1] in _PERIOD_STEMS:
        return True
    named = not header.isdigit() and month_number(header.rstrip("."))
    return bool(named) or (bool(re.search(r"\d", header)) and looks_like_date(header, periods=True))


def _summed_columns(grid: Grid) -> list[int]:
    """Those before a last column that is their total, where nothing else gives the units."""
    last = max(grid.named, default=0)
    senses = [heading_of(header).sense for header in grid.headers[:last]]
    if not last or not TOTALS.fullmatch(grid.headers[last]) or Sense.QUANTITY in senses:
        return []
    some = grid.only(slice(200))
    rest = _units(some, last)
    for first in range(last - 1, 0, -1):
        if not _holds_units(grid, first) or senses[first] in (Sense.MONEY, Sense.SALE):
            break
        if not (rest := rest - _units(some, first)).any():
            flags = max(_units(some, index).max() for index in range(first, last)) <= 1
            return list(range(first, last)) if last - first > 1 and not flags else []
    return []


def _with_outer_labels(grid: Grid, locale: Locale) -> Grid:
    cells, starts = list(grid.cells), np.arange(len(grid)) == 0
    for index, header in enumerate(grid.headers[:-2]):
        filled, column = ~grid.blank(index), grid.column(index)
        once = index > 0 or len(set(column.codes[filled].tolist())) == filled.sum()
        inner = ~grid.blank(index + 1)
        nested = filled[starts].all() and inner[filled].all() and inner.sum() > filled.sum()
        if not (once and nested):
            break
        cells[index], starts = cells[index][filled][np.cumsum(filled) - 1], filled
        fault = f"a blank in '{header}' is taken for the label above it, as in a pivot table."
        warn("outer-labels", fault, locale.to_keep("rows"), grid.source)
    return replace(grid, cells=cells)


def _outline(grid: Grid, across: list[int]) -> Array | None:
    """Its paths, if one column has the labels of all levels, each above those that it sums."""
    named = grid.named
    if len(named) < 2 or named[0] or not all(_holds_units(grid, index) for index in named[1:]):
        return None
    if _holds_units(grid, 0) or (len(named) > 2 and not across):
        return None
    units = np.sum([_units(grid, index) for index in across or named[1:]], axis=0).tolist()
    for depth in (3, 2):
        paths = _paths(units, range(len(units)), depth)
        if paths and len(paths) > 2 and len({path[-2] for path in paths}) < len(paths):
            return np.array(paths)
    return None


def _paths(units: list[float], rows: range, depth: int) -> list[tuple[int, ...]] | None:
    """Each innermost row with the rows of its labels, if the rows make an outline so deep."""
    if depth == 1:
        return [(row,) for row in rows]
    paths: list[tuple[int, ...]] = []
    head = rows.start
    while head < rows.stop:
        end, left = head + 1, (depth - 1) * units[head]
        while left > 0 and end < rows.stop:
            end, left = end + 1, left - units[end]
        if left or not (inner := _paths(units, range(head + 1, end), depth - 1)):
            return None
        paths, head = [*paths, *((head, *path) for path in inner)], end
    return paths


def _with_levels(grid: Grid, rows: Array, locale: Locale) -> Grid:
    """Each level of the outline gets a column of its own."""
    told = grid.told_of(np.unique(rows[:, :-1]), "totals of the rows below", locale.to_keep("rows"))
    inner = grid.only(rows[:, -1])
    return replace(
        inner,
        cells=[*(grid.cells[0][level] for level in rows.T), *inner.cells[1:]],
        headers=(*(f"variant {n + 1}" for n in range(rows.shape[1])), *grid.headers[1:]),
        titles=(),
        left_out=(*grid.left_out, told),
    )


def _by_row(grid: Grid, across: list[int]) -> Grid:
    headers = [grid.headers[index] for index in across]
    others = [i for i, h in enumerate(grid.headers) if i not in across and not TOTALS.fullmatch(h)]
    check_size(len(grid) * len(across), len(others) + 2, grid.source)
    units = np.concatenate([np.asarray(grid.cells[index], object) for index in across])
    kept = ~np.isin(units.astype(str), _NO_UNITS)
    if not kept.any():
        return grid
    noun = "period"
    if not all(map(_is_period, headers)):
        noun = (grid.titles[across[0]] if grid.titles else "") or "variant"
    rows = np.tile(np.arange(len(grid)), len(across))[kept]
    cells = [grid.cells[index][rows] for index in others]
    fault = f"the columns '{headers[0]}' to '{headers[-1]}' are taken for the units of each {noun}."
    warn("units-across", fault, "If they are not, " + OTHER_QUANTITY, grid.source)
    return replace(
        grid,
        cells=[*cells, np.repeat(np.array(headers, object), len(grid))[kept], units[kept]],
        rows=grid.rows[rows],
        headers=(*(grid.headers[index] for index in others), noun, "quantity"),
        titles=(),
    )
