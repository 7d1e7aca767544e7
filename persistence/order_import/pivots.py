"""Undoes a pivot table: labels that stand once for a group, and units that go across."""

import re
from dataclasses import replace

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.runtime.arrays import Array, Reals
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.headers import Sense, heading_of
from modfolio.persistence.order_import.relations import filled_down
from modfolio.persistence.tabular.dates import looks_like_date, month_number
from modfolio.persistence.tabular.grid import Grid, LeftOut, check_size
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import is_number
from modfolio.persistence.tabular.totals import TOTALS

_SUM_OF = re.compile(
    r"(?i)(sum|count|summe|anzahl|somme|nombre|suma|somma|som) (of|von|de|di|van) "
)
_PERIOD_STEMS = v.WEEK | v.MONTH | v.words("cw sem quarter quartal period periode w s m q")
_MOST_ROWS = 20_000
_NO_UNITS = ("", "-", "0", "0.0")


def unpivoted(grid: Grid, locale: Locale) -> Grid:
    """A table that is none stays as it is."""
    across = _periods(grid) or _summed_columns(grid)
    summed = any(_SUM_OF.match(text) for text in (*grid.headers, *grid.titles))
    if "rows" not in locale.as_is and len(grid) <= _MOST_ROWS:
        if across or summed or any("total" in part.why for part in grid.left_out):
            grid = _with_outer_labels(grid, locale)
        if (outline := _out_of_outline(grid, across, locale)) is not None:
            grid, across = outline[0], [index + outline[1] for index in across]
    return _by_row(grid, across) if across else grid


def _holds_units(grid: Grid, index: int) -> bool:
    cells = grid.cells[index][:50]
    return bool(grid.headers[index]) and all(is_number(cell) or cell in ("", "-") for cell in cells)


def _units(grid: Grid, index: int) -> Reals:
    """Whatever their separators, as units are whole."""
    digits = (re.sub(r"[.,]0{1,2}$|\D", "", text_of(cell)) for cell in grid.cells[index])
    return np.array([float(text[:15] or 0) for text in digits])


def _periods(grid: Grid) -> list[int]:
    found = [
        i for i, header in enumerate(grid.headers) if _is_period(header) and _holds_units(grid, i)
    ]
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
    last = max((index for index, header in enumerate(grid.headers) if header), default=0)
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
        if not (
            once and filled[starts].all() and inner[filled].all() and inner.sum() > filled.sum()
        ):
            break
        rows = filled_down(np.where(filled, np.arange(len(grid)), -1))
        cells[index], starts = cells[index][rows], filled
        warn(
            f"{grid.source}: a blank in '{header}' is taken for the label above it, as in a pivot "
            f"table. {locale.to_keep('rows')}"
        )
    return replace(grid, cells=cells)


def _out_of_outline(grid: Grid, across: list[int], locale: Locale) -> tuple[Grid, int] | None:
    """One column has the labels of all levels, each above those that it sums.

    Each level gets a column of its own, and the number of new columns is returned too.
    """
    named = [index for index, header in enumerate(grid.headers) if header]
    if len(named) < 2 or named[0] or not all(_holds_units(grid, index) for index in named[1:]):
        return None
    if _holds_units(grid, 0) or (len(named) > 2 and not across):
        return None
    units = np.sum([_units(grid, index) for index in across or named[1:]], axis=0).tolist()
    for depth in (3, 2):
        paths = _paths(units, range(len(units)), depth)
        if paths and len(paths) > 2 and len({path[-2] for path in paths}) < len(paths):
            rows = np.array(paths)
            groups = np.unique(rows[:, :-1])
            told = grid.told_of(groups, "totals of the rows below", locale.to_keep("rows"))
            return _with_levels(grid, rows, told), depth - 1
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


def _with_levels(grid: Grid, rows: Array, told: LeftOut) -> Grid:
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
    warn(
        f"{grid.source}: the columns '{headers[0]}' to '{headers[-1]}' are taken for the units of "
        f"each {noun}. If they are not, pass --quantity with the right column or ''."
    )
    return replace(
        grid,
        cells=[*cells, np.repeat(np.array(headers, object), len(grid))[kept], units[kept]],
        rows=grid.rows[rows],
        headers=(*(grid.headers[index] for index in others), noun, "quantity"),
        titles=(),
    )
