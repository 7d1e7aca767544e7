"""Opens an export as a table whose rows are all orders, or lines of them."""

import re
from pathlib import Path

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.pivots import unpivoted
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.tabular.grid import Grid
from modfolio.persistence.tabular.headers import shape_of, under_header
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.totals import without_totals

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
    stated = flags.quantity is not None or flags.time is not None
    return grid if stated else unpivoted(grid, locale), rows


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
            notes += [row] * bool(misfit or footer or headings)
    return grid.without(
        np.array(sorted(notes), np.int64), "a heading or a footer", locale.to_keep("rows")
    )
