"""Reads an .xlsx workbook into grids."""

import datetime as dt
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import cast
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum
from xlsxwriter.utility import xl_rowcol_to_cell

from modfolio.core import limits
from modfolio.core.errors import InputError, warn
from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Array
from modfolio.core.text import counted, text_of
from modfolio.persistence.tabular.decoding import normalised
from modfolio.persistence.tabular.findings import UNREADABLE
from modfolio.persistence.tabular.grid import Cell, Grid, check_size
from modfolio.persistence.tabular.sheet_xml import (
    OddCells,
    Place,
    check_extent,
    hidden_parts,
    odd_cells,
    time_styles,
)
from modfolio.persistence.tabular.totals import TOTALS

_LONGEST_DURATION = 3650
"""Days. A larger number that is shown as a time of day is a date with its time."""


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
            styled = "xl/styles.xml" in self._archive.namelist()
            self._timed = time_styles(self._archive.read("xl/styles.xml")) if styled else set()
            # Excel drops this mark once it has calculated the formulas.
            book = self._archive.read("xl/workbook.xml")
            self._uncalculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
        self.hidden = {
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.visible != SheetVisibleEnum.Visible
        }
        self.sheets = [name for name in self._book.sheet_names if name in self._parts]

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (
            CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError,
            KeyError, NotImplementedError, OSError, OverflowError, RuntimeError, ValueError,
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

    def height(self, sheet: str) -> int:
        """The rows that have a value."""
        with self._refusing_damage():
            xml = self._archive.read(self._parts[sheet])
        return len(re.findall(rb"</(?:\w+:)?c>(?:\s*<[^>]*/>)*\s*</(?:\w+:)?row>", xml))

    def grid(self, sheet: str) -> Grid:
        source = f"{self.place}, sheet '{sheet}'"
        with self._refusing_damage():
            xml = self._archive.read(self._parts[sheet])
            check_extent(xml, source)
            odd = odd_cells(xml, self._timed)
            for place in (place for place, days in odd.days.items() if days >= 1e9):
                raise InputError(
                    f"{source}, cell {xl_rowcol_to_cell(*place)}: {odd.days[place]:g} days is too "
                    "long for a duration. Correct it, or format the cell as a number."
                )
            page = self._book.get_sheet_by_name(sheet)
            rows, merged = page.to_python(skip_empty_area=False), page.merged_cell_ranges or []
        mended = self._mended(odd, source)
        height = max([len(rows), *(row + 1 for row, _ in mended)])
        width = max([*map(len, rows[:1]), *(column + 1 for _, column in mended)], default=0)
        check_size(height, width, source)
        cells = np.full((height, width), "", object)
        for index, values in enumerate(zip(*rows, strict=True)):
            # A midnight among other times of day comes back as a bare date.
            timed = any(isinstance(value, dt.datetime) for value in values)
            cells[: len(values), index] = [_cell(value, timed) for value in values]
        for place, text in mended.items():
            cells[place] = text
        _fill_merged(cells, merged)
        _tell_of_hidden(xml, cells, source, sheet in self.hidden)
        return Grid(source, list(cells.T), np.arange(1, height + 1)).without_empty_rows()

    def _mended(self, odd: OddCells, source: str) -> dict[Place, str]:
        """Programs save a formula with no value or with 0, to be calculated on opening."""
        cells = {
            place: f"{days * DAY:f} s"
            for place, days in odd.days.items()
            if days < _LONGEST_DURATION
        }
        cells |= {place: UNREADABLE + text for place, text in odd.errors.items()}
        zeros = [place for place, (_, value) in odd.formulas.items() if value == "0"]
        unsaved = [place for place, (_, value) in odd.formulas.items() if not value]
        if self._uncalculated and len(zeros) + len(unsaved) == len(odd.formulas):
            unsaved += zeros
        elif self._uncalculated and zeros:
            warn(
                f"{source}, cell {xl_rowcol_to_cell(*zeros[0])}: its formula is saved as 0, and "
                "may never have been calculated. Open the workbook in a spreadsheet program and "
                "save it."
            )
        return cells | {place: UNREADABLE + odd.formulas[place][0] for place in unsaved}


def _fill_merged(cells: Array, merged: Sequence[tuple[Place, Place]]) -> None:
    """A merged cell's value holds for all it covers, unless it is a title or a total's label."""
    inside = [(a, b) for a, b in merged if a[0] < cells.shape[0] and a[1] < cells.shape[1]]
    for (top, left), (bottom, right) in sorted(inside, key=lambda ends: ends[1][1] - ends[0][1]):
        value = cells[top, left]
        alone = right > left and (cells[top] != "").sum() == 1
        if not alone and not TOTALS.fullmatch(text_of(value)):
            cells[top : bottom + 1, left : right + 1] = value


def _tell_of_hidden(xml: bytes, cells: Array, source: str, whole: bool) -> None:
    rows, spans = hidden_parts(xml)
    columns = sum(int((cells[:, span.start : span.stop] != "").any(axis=0).sum()) for span in spans)
    parts = [counted(n, f"hidden {noun}") for n, noun in ((rows, "row"), (columns, "column")) if n]
    if whole:
        warn(f"{source} is hidden, and is read all the same.")
    if parts:
        warn(
            f"{source}: it has {' and '.join(parts)}, read like the rest. To leave any out, "
            "delete it."
        )


def _cell(value: object, timed: bool) -> Cell:
    if isinstance(value, str):
        return normalised(value.replace("\0", "")).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():f} s"
    midnight = timed and type(value) is dt.date
    return cast(dt.date | dt.time, value).isoformat() + "T00:00:00" * midnight
