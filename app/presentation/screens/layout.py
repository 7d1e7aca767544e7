"""Labelled paragraphs and aligned tables."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

from modfolio.core.messages import worded

Lines = Iterator[str]
WIDTH = 100


def labelled(label: str, text: str) -> list[str]:
    """The text, wrapped beside its label. No text gives no line."""
    return textwrap.wrap(
        worded(text),
        WIDTH,
        initial_indent=f"{label:<11}",
        subsequent_indent=" " * 11,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text
    )


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], most: int | None = None
) -> list[str]:
    """Aligned columns; one that holds only figures is set to the right."""
    body = [[worded(cell).replace("\n", "\\n") for cell in row] for row in rows]
    hidden = 0 if most is None or len(body) <= most + 1 else len(body) - most
    lines = [list(map(worded, header)), *body[: len(body) - hidden]]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    figures = [
        all(re.fullmatch(r"[-+<>]?[\d,.]*%?", cell) for cell in column[1:])
        for column in zip(*lines, strict=True)
    ]

    def padded(cell: str, width: int, right: bool) -> str:
        gap = " " * (width - _width(cell))
        return gap + cell if right else cell + gap

    text = ["  ".join(map(padded, line, widths, figures)).rstrip() for line in lines]
    return [*text, f"... and {hidden:,} more, which --json lists"] if hidden else text


def keyed_table(rows: Sequence[Mapping[str, str]], most: int | None = None) -> list[str]:
    """Of rows by heading, after a blank line. No rows give no line."""
    header = list(dict.fromkeys(name for row in rows for name in row))
    cells = ([row.get(name, "") for name in header] for row in rows)
    return ["", *table(header, cells, most)] if rows else []
