"""Opens a file as one grid, whether it is delimited text or a workbook."""

from collections.abc import Collection
from pathlib import Path

from modfolio.core.errors import InputError, warn
from modfolio.persistence.tabular.decoding import decode, read_bytes
from modfolio.persistence.tabular.grid import Grid, folded, read_delimited
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.workbook import Workbook, is_workbook


def read_grid(path: Path, known: Collection[str], locale: Locale, sheet: str = "") -> Grid:
    """One table from delimited text, or from a workbook's sheet of that name or its longest."""
    raw = read_bytes(path)
    if not is_workbook(raw):
        return read_delimited(decode(raw, str(path), locale), str(path), known)
    book = Workbook(raw, str(path))
    named = [name for name in book.sheets if folded(name) == folded(sheet)]
    grids = [grid for name in named or book.sheets if len(grid := book.grid(name))]
    if not grids:
        raise InputError(f"{path}: it is empty. Add a header row and the data.")
    longest = max(grids, key=len)
    if len(grids) > 1:
        warn(f"{longest.source} is read, as the longest; the other sheets are left out.")
    return longest
