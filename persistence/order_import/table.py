"""Opens an export as a table whose rows are all orders, or lines of them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from modfolio.core.errors import InputError, warn
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.tabular.dates import looks_like_date, month_number
from modfolio.persistence.tabular.grid import Grid, check_size
from modfolio.persistence.tabular.headers import shape_of, under_header
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import is_number
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.totals import TOTALS, without_totals

_HINTS = (
    *v.words(
        "order orders option options features quantity qty count date time order_id order_date"
    ),
    *v.words("auftrag menge datum commande pedido"),
)


def open_export(path: Path, flags: ExportFlags, locale: Locale) -> tuple[Grid, int]:
    """With the number of rows that it has below its header."""
    known = [*_HINTS, *filter(None, (flags.time, flags.quantity, flags.order, flags.status))]
    grid = read_grid(path, known, locale, flags.sheet or "orders", flags.sheet is not None)
    grid = under_header(grid, known, locale, any_names=True, at=flags.header_row)
    grid = _without_notes(without_totals(grid, locale), locale)
    if not len(grid):
        raise InputError(f"{grid.source}: it has a header but no orders. Add a row for each order.")
    rows = len(grid) + sum(len(part.rows) for part in grid.left_out)
    return grid if flags.quantity is not None or flags.time is not None else _unpivoted(grid), rows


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
        for row in rows.tolist():
            text = text_of(grid.cells[index][row])
            misfit = numbered and shape_of(text) not in shapes and (usual or row >= last)
            footer = (
                row >= max(last, 10)
                and always > 1
                and text not in usual
                and not blank[~alone].any()
                and re.search(r"\d.*\s|\s.*\d", text)
            )
            notes += [row] * bool(misfit or footer)
    return grid.without(
        np.array(sorted(notes), np.int64), "a heading or a footer", locale.to_keep("rows")
    )


def _unpivoted(grid: Grid) -> Grid:
    """A column for each week or month becomes a row for each."""
    periods = [
        index
        for index, header in enumerate(grid.headers)
        if header and _is_period(header)
        and all(is_number(cell) or cell in ("", "-") for cell in grid.cells[index][:50])
    ]  # fmt: skip
    if len(periods) < 2:
        return grid
    headers = [grid.headers[index] for index in periods]
    others = [i for i, h in enumerate(grid.headers) if i not in periods and not TOTALS.fullmatch(h)]
    check_size(len(grid) * len(periods), len(others) + 2, grid.source)
    units = np.concatenate([np.asarray(grid.cells[index], object) for index in periods])
    kept = ~np.isin(units.astype(str), ("", "-", "0", "0.0"))
    if not kept.any():
        return grid
    rows = np.tile(np.arange(len(grid)), len(periods))[kept]
    cells = [grid.cells[index][rows] for index in others]
    warn(
        f"{grid.source}: the columns '{headers[0]}' to '{headers[-1]}' are taken for the units of "
        "each period. If they are not, pass --quantity with the right column or ''."
    )
    return replace(
        grid,
        cells=[*cells, np.repeat(np.array(headers, object), len(grid))[kept], units[kept]],
        rows=grid.rows[rows],
        headers=(*(grid.headers[index] for index in others), "period", "quantity in the period"),
        titles=(),
    )


def _is_period(header: str) -> bool:
    named = not header.isdigit() and month_number(header.rstrip("."))
    return bool(named) or (bool(re.search(r"\d", header)) and looks_like_date(header, periods=True))
