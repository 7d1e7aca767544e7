"""What a sheet's XML tells and calamine does not: errors, formulas, durations, hidden cells."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from modfolio.persistence.tabular.grid import check_size

_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL
)
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*)?(?:/>|>([^<]*))")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{0,3})(\d{1,7})["']""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_HIDDEN = rb"""<(?:\w+:)?%b\b(?=[^>]*\bhidden=["'](?:1|true))([^>]*)>"""
_TIME_FORMATS = {"18", "19", "20", "21", "45", "46", "47"}

Place = tuple[int, int]
"""A row and a column, from 0."""


class OddCells(NamedTuple):
    """The cells that calamine would give wrongly."""

    errors: dict[Place, str]
    formulas: dict[Place, tuple[str, str]]
    """Each with its saved value, which is empty if there is none."""
    days: dict[Place, float]
    """Durations of a day or more, in a format such as h:mm."""


def time_styles(styles: bytes) -> set[bytes]:
    """The numbers of the cell styles that show a time and no date."""
    tree = ElementTree.fromstring(styles)
    formats = set(_TIME_FORMATS)
    for entry in tree.iterfind("{*}numFmts/{*}numFmt"):
        code = re.sub(r'"[^"]*"|\\.|\[(?![hms]+])[^]]*]', "", entry.get("formatCode", "").lower())
        if re.search("[hs]", code) and not re.search("[dy]|general", code):
            formats.add(entry.get("numFmtId", ""))
    cell_styles = enumerate(tree.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % number for number, style in cell_styles if style.get("numFmtId") in formats}


def odd_cells(xml: bytes, timed: set[bytes]) -> OddCells:
    found = OddCells({}, {}, {})
    signs = [rb"[<:]f[ >/]", rb"""t=["']e["']"""]
    signs += [rb"""s=["']%b["'][^>]*><(?:\w+:)?v>[1-9]""" % style for style in timed]
    if not any(re.search(sign, xml) for sign in signs):
        return found
    for place, attributes, body in _cells(xml):
        formula, saved = _FORMULA.search(body), _VALUE.search(body)
        value = _text(saved[1]) if saved else ""
        if re.search(rb"""\bt=["']e["']""", attributes):
            found.errors[place] = value or "#ERROR"
            continue
        if formula and (value or not re.search(rb"""\bt=["']str""", attributes)):
            found.formulas[place] = f"={_text(formula[1] or b'')}", value
        style = _STYLE.search(attributes)
        numeric = not re.search(rb"""\bt=["'][^n]""", attributes)
        if value and numeric and style and style[1] in timed and float(value) >= 1:
            found.days[place] = float(value)
    return found


def _text(xml: bytes) -> str:
    return html.unescape(xml.decode(errors="replace"))


def _cells(xml: bytes) -> Iterator[tuple[Place, bytes, bytes]]:
    """A row or a cell with no reference follows the one before it."""
    row = column = -1
    for of_row, attributes, body in (match.groups() for match in _ROW_OR_CELL.finditer(xml)):
        reference = _REFERENCE.search(attributes if of_row is None else of_row)
        if of_row is not None:
            row, column = int(reference[2]) - 1 if reference else row + 1, -1
            continue
        column = _column_index(reference[1]) if reference and reference[1] else column + 1
        if body:
            yield (int(reference[2]) - 1 if reference else row, column), attributes, body


def hidden_parts(xml: bytes) -> tuple[int, list[range]]:
    """How many rows are hidden, and which columns."""
    if b"hidden=" not in xml:
        return 0, []
    columns = []
    for attributes in re.findall(_HIDDEN % b"col", xml):
        ends = dict(re.findall(rb"""\b(min|max)=["'](\d{1,5})""", attributes))
        columns.append(range(int(ends.get(b"min", 1)) - 1, int(ends.get(b"max", 0))))
    return sum(not row.endswith(b"/") for row in re.findall(_HIDDEN % b"row", xml)), columns


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def check_extent(xml: bytes, source: str) -> None:
    """calamine holds a sheet as a full rectangle, so one far-off value could fill the memory."""
    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
    last = _REFERENCE.search(xml, max(0, xml.rfind(b"<c ", 0, xml.rfind(b"</c>"))))
    if far and last:
        check_size(int(last[2]), max(map(_column_index, far)) + 1, source)
