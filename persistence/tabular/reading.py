"""Opens a file as one grid, whether it is delimited text or a workbook."""

from collections.abc import Collection
from pathlib import Path

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.text import listing
from modfolio.persistence.tabular.decoding import decode, read_bytes
from modfolio.persistence.tabular.delimited import read_delimited
from modfolio.persistence.tabular.grid import Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.workbook import Workbook, is_workbook


def read_grid(
    path: Path, known: Collection[str], locale: Locale, sheet: str = "", stated: bool = False
) -> Grid:
    """One table from delimited text, or from a workbook's sheet of that name or its longest.

    If the user has `stated` the sheet, no other will do.
    """
    raw = read_bytes(path)
    if not is_workbook(raw):
        if stated:
            warn(f"--sheet has no effect, as {path} is no workbook.")
        return read_delimited(decode(raw, str(path), locale), str(path), known)
    book = Workbook(raw, str(path))
    named = [name for name in book.sheets if folded(name) == folded(sheet)]
    if stated and not named:
        hint = suggestion(sheet, book.sheets, f"It has {listing(book.sheets, 12)}.")
        raise InputError(f"{path}: there is no sheet '{sheet}'. {hint}")
    if stated or (named and named[0] not in book.hidden) or len(book.sheets) == 1:
        return book.grid((named or book.sheets)[0])
    heights = {name: height for name in book.sheets if (height := book.height(name))}
    if not heights:
        raise InputError(f"{path}: it is empty. Add a header row and the data.")
    longest = max(heights, key=lambda name: (name not in book.hidden, heights[name]))
    if others := [f"'{n}'" + " (hidden)" * (n in book.hidden) for n in heights if n != longest]:
        warn(
            f"{path}, sheet '{longest}' is read, as the longest in sight. Left out: "
            f"{listing(others)}." + " To read another, pass --sheet." * locale.by_flags
        )
    return book.grid(longest)
