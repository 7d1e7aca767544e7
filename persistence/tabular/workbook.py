"""Reads an .xlsx workbook into grids: by calamine, and from the XML what that does not tell."""

import datetime as dt
import html
import io
import posixpath
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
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
from modfolio.persistence.tabular.totals import TOTALS

_LONGEST_DURATION = 3650
"""Days. A larger number that is shown as a time of day is a date with its time."""
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL
)
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*)?(?:/>|>([^<]*))")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{0,3})(\d{1,7})["']""")
_FILLED = rb""" r=["']%b["'][^>]*+(?<!/)>(?!\s*</)"""
_SHARED = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})""")
_SMALL_SHEET = 2_000_000
"""Cells, empty ones included, that cost little memory."""
_MOST_STRAYS = 50
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_HIDDEN = rb"""<(?:\w+:)?%b\b(?=[^>]*\bhidden=["'](?:1|true))([^>]*)>"""
_TIME_FORMATS = {"18", "19", "20", "21", "45", "46", "47"}
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError)
_BAD_PARTS = (KeyError, OSError, OverflowError, RuntimeError, ValueError)

Address = tuple[int, int]
"""A row and a column, from 0."""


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
                fault = f"it unpacks to {unpacked / 1e9:.1f} GB, past the limit of "
                fault += f"{limits.UNPACKED_WORKBOOK_BYTES / 1e9:g} GB."
                raise InputError.of("workbook-too-large", fault, "Save its tables as CSV.", place)
            book = self._archive.read("xl/workbook.xml")
            self._parts = _sheet_parts(book, self._archive.read("xl/_rels/workbook.xml.rels"))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
            styled = "xl/styles.xml" in self._archive.namelist()
            styles = self._archive.read("xl/styles.xml") if styled else b"<styleSheet/>"
            self._timed, self._lettered, self._percent = _odd_styles(styles)
        # Excel drops this mark once it has calculated the formulas.
        self._uncalculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
        sheets = self._book.sheets_metadata
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
        self.sheets = [name for name in self._book.sheet_names if name in self._parts]

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE + _BAD_PARTS:
            fault = "this is no .xlsx workbook, or it is damaged or has a password."
            remedy = "Open it and save it again as an Excel Workbook (.xlsx)."
            raise InputError.of("damaged-workbook", fault, remedy, self.place) from None

    def height(self, sheet: str) -> int:
        """The rows that have a value."""
        with self._refusing_damage():
            xml = self._archive.read(self._parts[sheet])
        return len(re.findall(rb"</(?:\w+:)?c>(?:\s*<[^>]*/>)*\s*</(?:\w+:)?row>", xml))

    def grid(self, sheet: str, percents: bool = False) -> Grid:
        """With `percents`, a cell that shows 100% or more is that text, and so not a count."""
        source = f"{self.place}, sheet '{sheet}'"
        with self._refusing_damage():
            xml = self._archive.read(self._parts[sheet])
            _check_extent(xml, source)
            self._check_text(xml, source)
            mended = self._mended(xml, source) | (self._percentages(xml) if percents else {})
            page = self._book.get_sheet_by_name(sheet)
            rows, merged = page.to_python(skip_empty_area=False), page.merged_cell_ranges or []
        height = max([len(rows), *(row + 1 for row, _ in mended)])
        width = max([*map(len, rows[:1]), *(column + 1 for _, column in mended)], default=0)
        check_size(height, width, source)
        cells = np.full((height, width), "", object)
        for index, values in enumerate(zip(*rows, strict=True)):
            # A midnight among other times of day comes back as a bare date.
            timed = any(isinstance(value, dt.datetime) for value in values)
            cells[: len(values), index] = [_cell(value, timed) for value in values]
        for address, text in mended.items():
            cells[address] = text
        _fill_merged(cells, merged)
        _tell_of_hidden(xml, cells, source, sheet in self.hidden)
        return Grid(source, list(cells.T), np.arange(1, height + 1)).without_empty_rows()

    @cached_property
    def _shared_lengths(self) -> list[int]:
        """Of the texts that are saved once for all the cells that hold them."""
        names = (name for name in self._archive.namelist() if "sharedstrings" in name.lower())
        xml = b"".join(map(self._archive.read, names))
        return list(map(len, re.split(rb"<(?:\w+:)?si\b", xml)[1:]))

    def _check_text(self, xml: bytes, source: str) -> None:
        """calamine copies a shared text for each of its cells, so a small file may be huge."""
        lengths = self._shared_lengths
        if max(lengths, default=0) * xml.count(b"c>") <= limits.FILE_BYTES:
            return
        uses = Counter(map(int, _SHARED.findall(xml)))
        size = sum(count * lengths[text] for text, count in uses.items() if text < len(lengths))
        if size > limits.FILE_BYTES:
            fault = f"its cells hold {size / 1e9:.1f} GB of text, past the limit of "
            fault += f"{limits.FILE_BYTES / 1e9:g} GB."
            raise InputError.of("too-much-text", fault, "Delete the columns of long text.", source)

    def _mended(self, xml: bytes, source: str) -> dict[Address, Cell]:
        """What calamine would give wrongly: errors, false dates and formulas with no value."""
        cells, formulas = dict[Address, Cell](), {}
        for address, attributes, body in _cells(xml) if self._may_be_odd(xml) else ():
            formula, saved = _FORMULA.search(body), _VALUE.search(body)
            value = _text(saved[1]) if saved else ""
            if re.search(rb"""\bt=["']e["']""", attributes):
                cells[address] = UNREADABLE + (value or "#ERROR")
                continue
            if formula and (value or not re.search(rb"""\bt=["']str""", attributes)):
                formulas[address] = f"={_text(formula[1] or b'')}", value
            style = _STYLE.search(attributes)
            numeric = not re.search(rb"""\bt=["'][^n]""", attributes)
            if value and numeric and style and style[1] in self._lettered:
                cells[address] = float(value)
            days = float(value) if value and numeric and style and style[1] in self._timed else 0
            if days >= 1e9:
                fault = f"{days:g} days is too long for a duration."
                remedy = "Correct it, or format the cell as a number."
                raise InputError.of("long-duration", fault, remedy, _place(source, address))
            if 1 <= days < _LONGEST_DURATION:
                cells[address] = f"{days * DAY:f} s"
        return cells | self._unsaved(formulas, source)

    def _percentages(self, xml: bytes) -> dict[Address, Cell]:
        cells = dict[Address, Cell]()
        for address, attributes, body in _cells(xml) if self._percent else ():
            style, saved = _STYLE.search(attributes), _VALUE.search(body)
            numeric = not re.search(rb"""\bt=["'][^n]""", attributes)
            if numeric and saved and style and style[1] in self._percent and float(saved[1]) >= 1:
                cells[address] = f"{100 * float(saved[1]):.0f}%"
        return cells

    def _may_be_odd(self, xml: bytes) -> bool:
        signs = [rb"[<:]f[ >/]", rb"""t=["']e["']"""]
        signs += [rb"""s=["']%b["'][^>]*><(?:\w+:)?v>[1-9]""" % style for style in self._timed]
        signs += [rb"""s=["']%b["']""" % style for style in self._lettered]
        return any(re.search(sign, xml) for sign in signs)

    def _unsaved(self, formulas: dict[Address, tuple[str, str]], source: str) -> dict[Address, str]:
        """Programs save a formula with no value or with 0, to be calculated on opening."""
        zeros = [address for address, (_, value) in formulas.items() if value == "0"]
        unsaved = [address for address, (_, value) in formulas.items() if not value]
        if self._uncalculated and len(zeros) + len(unsaved) == len(formulas):
            unsaved += zeros
        elif self._uncalculated and zeros:
            fault = "its formula is saved as 0, and may never have been calculated."
            remedy = "Open the workbook in a spreadsheet program and save it."
            warn("uncalculated", fault, remedy, _place(source, zeros[0]))
        return {address: UNREADABLE + formulas[address][0] for address in unsaved}


def _place(source: str, address: Address) -> str:
    return f"{source}, cell {xl_rowcol_to_cell(*address)}"


def _sheet_parts(book: bytes, links: bytes) -> dict[str, str]:
    """By sheet, its file in the archive."""
    targets = {
        link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
        for link in ElementTree.fromstring(links)
        if link.attrib["Type"].endswith("worksheet")
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets
    }


def _odd_styles(styles: bytes) -> tuple[set[bytes], set[bytes], set[bytes]]:
    """The cell styles of a time with no date, of a number with a date's letters (0 CHF), of %."""
    tree = ElementTree.fromstring(styles)
    timed, lettered, percent = set(_TIME_FORMATS), set(), {"9", "10"}
    for entry in tree.iterfind("{*}numFmts/{*}numFmt"):
        # Quoted, escaped and padding characters are no codes, nor are colours and currencies.
        code = re.sub(
            r'"[^"]*"|[\\_].|\[(?![hms]+])[^]]*]', "", entry.get("formatCode", "").lower()
        )
        if "%" in code:
            percent.add(entry.get("numFmtId", ""))
        if re.search("[0#?]|general", re.sub(r"s]?[.,]0+", "", code.partition(";")[0])):
            if re.search("[dmyhs]", code):
                lettered.add(entry.get("numFmtId", ""))
        elif re.search("[hs]", code) and not re.search("[dy]", code):
            timed.add(entry.get("numFmtId", ""))
    formats = [style.get("numFmtId") for style in tree.iterfind("{*}cellXfs/{*}xf")]

    def having(wanted: set[str]) -> set[bytes]:
        return {b"%d" % number for number, own in enumerate(formats) if own in wanted}

    return having(timed), having(lettered), having(percent)


def _text(xml: bytes) -> str:
    return html.unescape(xml.decode(errors="replace"))


def _cells(xml: bytes) -> Iterator[tuple[Address, bytes, bytes]]:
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


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _check_extent(xml: bytes, source: str) -> None:
    """calamine holds a sheet as a full rectangle, so one far-off value could fill the memory."""
    letters = set(re.findall(_FILLED % rb"([A-Z]{1,3})\d+", xml))
    end = max(xml.rfind(b"</c>"), xml.rfind(b":c>"))
    if not letters or not (last := _REFERENCE.search(xml, max(0, xml.rfind(b" r=", 0, end)))):
        return
    height, width = int(last[2]), max(map(_column_index, letters)) + 1
    if width > limits.COLUMNS or height * width > max(_SMALL_SHEET, 4 * xml.count(b"c>")):
        found = re.findall(_FILLED % rb"([A-Z]{1,3})(\d{1,7})", xml)
        index = {name: _column_index(name) for name in letters}
        cells = np.array([(int(row), index[name] + 1) for name, row in found] or [(1, 1)])
        height, width = cells.max(axis=0).tolist()
        table = np.sort(cells, axis=0)[-1 - min(_MOST_STRAYS, len(cells) // 2)]
        if width > limits.COLUMNS >= table[1] or height * width > max(
            _SMALL_SHEET, 4 * table.prod()
        ):
            row, column = cells[(cells / table).max(axis=1).argmax()].tolist()
            fault = (
                f"it lies far from the table, and makes the sheet {height:,} by {width:,} cells."
            )
            place = _place(source, (row - 1, column - 1))
            raise InputError.of("far-cell", fault, "Delete it, or move it to the table.", place)
    check_size(height, width, source, sheet=True)


def _fill_merged(cells: Array, merged: Sequence[tuple[Address, Address]]) -> None:
    """A merged cell's value holds for all it covers, unless it is a title or a total's label."""
    inside = [(a, b) for a, b in merged if a[0] < cells.shape[0] and a[1] < cells.shape[1]]
    for (top, left), (bottom, right) in sorted(inside, key=lambda ends: ends[1][1] - ends[0][1]):
        value = cells[top, left]
        alone = right > left and (cells[top] != "").sum() == 1
        if not alone and not TOTALS.fullmatch(text_of(value)):
            cells[top : bottom + 1, left : right + 1] = value


def _tell_of_hidden(xml: bytes, cells: Array, source: str, whole: bool) -> None:
    if whole:
        warn("hidden-sheet", "it is hidden, and is read all the same.", place=source)
    if b"hidden=" not in xml:
        return
    rows, columns = sum(not row.endswith(b"/") for row in re.findall(_HIDDEN % b"row", xml)), 0
    for attributes in re.findall(_HIDDEN % b"col", xml):
        ends = dict(re.findall(rb"""\b(min|max)=["'](\d{1,5})""", attributes))
        span = cells[:, int(ends.get(b"min", 1)) - 1 : int(ends.get(b"max", 0))]
        columns += int((span != "").any(axis=0).sum())
    parts = [counted(n, f"hidden {noun}") for n, noun in ((rows, "row"), (columns, "column")) if n]
    if parts:
        fault = f"it has {' and '.join(parts)}, read like the rest."
        warn("hidden-cells", fault, "To leave any out, delete it.", source)


def _cell(value: object, timed: bool) -> Cell:
    if isinstance(value, str):
        return normalised(value.replace("\0", "")).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():f} s"
    text = cast(dt.date | dt.time, value).isoformat()
    return f"{text}T00:00:00" if timed and type(value) is dt.date else text
