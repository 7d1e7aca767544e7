"""Writes tables as a folder of CSV files or as one workbook, whole or not at all."""

import csv
import io
import math
import os
import re
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from modfolio.core.errors import InputError, ModfolioError, warn
from modfolio.core.messages import passing
from modfolio.persistence.tabular.decoding import TABLE_SUFFIXES
from modfolio.persistence.tabular.grid import FORMULA_START, folded

SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767

Written = str | float | None


class Sheet(NamedTuple):
    """A table to write."""

    header: Sequence[str]
    rows: Sequence[Sequence[Written]]


def write_sheets(sheets: Mapping[str, Sheet], path: Path, force: bool) -> None:
    """As a workbook if the path ends in .xlsx, else as a folder."""
    if not is_workbook_path(path):
        write_folder({f"{n}.csv": csv_text(s) for n, s in sheets.items()}, path, force)
        return
    check_free(path, force)
    write_file(path, _workbook(sheets, path))


def is_workbook_path(path: Path) -> bool:
    return path.suffix.casefold() == ".xlsx"


def check_free(path: Path, force: bool) -> None:
    """Refuse a path that holds something, unless forced."""
    check_no_database(path)
    with _naming_faults(path):
        taken = any(path.iterdir()) if path.is_dir() else path.exists()
    if taken and not force:
        remedy = "Choose another path, or " + passing("force") + "."
        raise InputError.of("path-taken", f"{path} exists already.", remedy)


def first_bytes(path: Path) -> bytes:
    """Nothing, unless it is a regular file."""
    with _naming_faults(path):
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(512)


def check_no_database(path: Path) -> None:
    """Not even --force replaces one, or a file that SQLite keeps beside it."""
    owner = Path(re.sub(r"-(wal|shm|journal)$", "", str(path)))
    if any(first_bytes(file).startswith(b"SQLite format 3") for file in {path, owner}):
        fault = f"{path} belongs to a database, and is left untouched."
        raise InputError.of("path-of-database", fault, "Choose another path.")


def check_spares(output: Path, *inputs: Path | None) -> None:
    """Refuse an output that is one of the command's own inputs, under whatever name."""
    for source in filter(None, inputs):
        with _naming_faults(output):
            linked = output.exists() and source.exists() and output.samefile(source)
        if linked or os.path.realpath(output) == os.path.realpath(source):
            fault = f"Writing {output} would replace {source} itself."
            raise InputError.of("path-of-input", fault, "Choose another path.")


def write_file(path: Path, content: bytes) -> None:
    """The file is replaced whole or not at all."""
    check_no_database(path)
    with _naming_faults(path):
        if path.exists() and not path.is_file():  # a device or pipe must not be replaced
            path.write_bytes(content)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with _staged(path.parent, content) as staged:
            staged.replace(path)


@contextmanager
def _staged(folder: Path, content: bytes) -> Iterator[Path]:
    """A hidden file in the folder itself, so that it inherits the folder's rights.

    On Windows `tempfile` gives rights to the owner alone, and retries without end where it may not
    write.
    """
    staged = folder / f".modfolio-{secrets.token_hex(6)}"
    try:
        staged.write_bytes(content)
        yield staged
    finally:
        staged.unlink(missing_ok=True)


@contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        misnamed = isinstance(error, IsADirectoryError | NotADirectoryError | FileExistsError)
        failure = InputError if misnamed else ModfolioError
        fault, remedy = f"cannot be written ({error.strerror}).", "Choose another path, or free it."
        raise failure.of("unwritable", fault, remedy, str(path)) from None


def write_folder(
    files: Mapping[str, str], path: Path, force: bool, tables: Collection[str] = ()
) -> None:
    """Old files that would be read as one of `tables` are set aside. Others stay."""
    check_free(path, force)
    stale = {table + suffix for table in tables for suffix in TABLE_SUFFIXES}
    stale |= {folded(name) for name in files}
    for name in (*files, *stale):
        check_no_database(path / name)
    with _naming_faults(path):
        path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            staged = {}
            for name, text in files.items():
                # Excel takes a file without a mark for the local code page.
                marked = name.endswith(".csv") and not text.isascii()
                content = text.encode("utf-8-sig" if marked else "utf-8")
                staged[name] = stack.enter_context(_staged(path, content))
            for old in path.iterdir():
                if folded(old.name) in stale and old.name not in files:
                    names = (f"{old.name}{'.bak' * count}" for count in range(1, 50))
                    aside = next(path / name for name in names if not (path / name).exists())
                    old.rename(aside)
                    fault = f"it is not part of what is written, and is now {aside}."
                    warn("set-aside", fault, place=str(old))
            for name, file in staged.items():
                file.replace(path / name)


def csv_text(sheet: Sheet) -> str:
    """With every cell made safe for a spreadsheet."""
    text = io.StringIO()
    # Only the characters of the line's end get a cell quoted, so it has both until it is written.
    writer = csv.writer(text, lineterminator="\r\0\n")
    writer.writerows(map(_csv_cell, row) for row in (sheet.header, *sheet.rows))
    return text.getvalue().replace("\r\0\n", "\n")


def _csv_cell(value: Written) -> Written:
    if isinstance(value, str):
        # A spreadsheet would run it as a formula. The reader takes the apostrophe off again.
        return "'" + value if FORMULA_START.match(value) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return value


def _workbook(sheets: Mapping[str, Sheet], path: Path) -> bytes:
    for name, sheet in sheets.items():
        if len(sheet.rows) >= SHEET_ROWS:
            fault = f"the {name} table has {len(sheet.rows):,} rows"
            raise _too_large(path, f"{fault}, and a sheet holds {SHEET_ROWS - 1:,}.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, sheet in sheets.items():
            page = book.add_worksheet(name)
            page.freeze_panes(1, 0)
            for column, header in enumerate(sheet.header):
                cells = [row[column] for row in sheet.rows[:200]]
                width = min(60, max(len(str(cell)) for cell in [header, *cells]) + 2)
                # In a column formatted as text, a name typed as 001 stays 001.
                names = cells and all(isinstance(cell, str) for cell in cells)
                page.set_column(column, column, width, as_text if names else None)
                page.write_string(0, column, header, bold)
            for row, values in enumerate(sheet.rows, 1):
                for column, cell in enumerate(values):
                    _write_cell(page, row, column, cell, path)
    return content.getvalue()


def _write_cell(page: Worksheet, row: int, column: int, cell: Written, path: Path) -> None:
    if not isinstance(cell, str):
        if cell is not None and math.isfinite(cell):
            page.write_number(row, column, cell)
    elif len(cell) > _CELL_CHARACTERS:
        fault = f"row {row + 1} of the {page.name} table has {len(cell):,} characters in one cell"
        raise _too_large(path, f"{fault}, and a sheet allows {_CELL_CHARACTERS:,}.")
    elif cell.startswith("<r>") and cell.endswith("</r>"):  # XlsxWriter would take it for markup
        page.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])
    elif cell:
        page.write_string(row, column, cell)


def _too_large(path: Path, fault: str) -> InputError:
    return InputError.of("too-large-for-sheet", fault, "Write to a folder instead.", str(path))
