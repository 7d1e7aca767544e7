"""Reads an .xlsx workbook into grids."""

import datetime as dt
import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.persistence.tabular.decoding import normalised
from modfolio.persistence.tabular.grid import UNREADABLE, Cell, Grid, check_size

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*)?(?:/>|>([^<]*))")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,7})["']""")


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """The sheets of an .xlsx file, each read when it is asked for."""

    def __init__(self, raw: bytes, place: str) -> None:
        self.place = place
        with self._refusing_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(raw))
            unpacked = sum(entry.file_size for entry in self._archive.infolist())
            if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
                raise InputError(
                    f"{place}: it unpacks to {unpacked / 1e9:.1f} GB, past the limit of "
                    f"{limits.UNPACKED_WORKBOOK_BYTES / 1e9:g} GB. Save its tables as CSV."
                )
            self._parts = self._sheet_parts()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self.sheets = [name for name in self._book.sheet_names if name in self._parts]

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (
            CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError,
            KeyError, NotImplementedError, OSError, RuntimeError, ValueError,
        ):  # fmt: skip
            raise InputError(
                f"{self.place}: this is no .xlsx workbook, or it is damaged or has a password. "
                "Open it and save it again as an Excel Workbook (.xlsx)."
            ) from None

    def _sheet_parts(self) -> dict[str, str]:
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {
            link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
            for link in links
            if link.attrib["Type"].endswith("worksheet")
        }
        book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        return {
            sheet.attrib["name"]: targets[value]
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in targets
        }

    def grid(self, sheet: str) -> Grid:
        source = f"{self.place}, sheet '{sheet}'"
        with self._refusing_damage():
            xml = self._archive.read(self._parts[sheet])
            _check_extent(xml, source)
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            unreadable = dict(_unreadable_cells(xml))
        height = max([len(rows), *(row + 1 for row, _ in unreadable)])
        width = max([*map(len, rows[:1]), *(column + 1 for _, column in unreadable)], default=0)
        cells = [np.full(height, "", object) for _ in range(width)]
        for column, values in zip(cells, zip(*rows, strict=True), strict=False):
            # A midnight among other times of day comes back as a bare date.
            timed = any(isinstance(value, dt.datetime) for value in values)
            column[: len(values)] = [_cell(value, timed) for value in values]
        for (row, index), text in unreadable.items():
            cells[index][row] = UNREADABLE + text
        return Grid(source, cells, np.arange(1, height + 1)).without_empty_rows()


def _cell(value: object, timed: bool) -> Cell:
    if isinstance(value, str):
        return normalised(value.replace("\0", ""))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():f} s"
    midnight = timed and type(value) is dt.date
    return cast(dt.date | dt.time, value).isoformat() + "T00:00:00" * midnight


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _check_extent(xml: bytes, source: str) -> None:
    """The reader holds a sheet as a full rectangle, so one far-off value could fill the memory."""
    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
    last = _REFERENCE.search(xml, max(0, xml.rfind(b"<c ", 0, xml.rfind(b"</c>"))))
    if far and last:
        check_size(int(last[2]), max(map(_column_index, far)) + 1, source)


def _unreadable_cells(xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    """Errors, and formulas with no saved value: the reader gives both as empty cells."""
    if not re.search(rb'[<:]f[ >/]|t="e"', xml):
        return
    for attributes, body in (match.groups() for match in _CELL.finditer(xml)):
        formula, value = _FORMULA.search(body), _VALUE.search(body)
        if b't="e"' in attributes:
            text = value[1] if value else b"#ERROR"
        elif formula and not value and b't="str"' not in attributes:
            text = b"=" + (formula[1] or b"")
        else:
            continue
        if reference := _REFERENCE.search(attributes):
            place = int(reference[2]) - 1, _column_index(reference[1])
            yield place, html.unescape(text.decode(errors="replace"))
