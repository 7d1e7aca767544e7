"""Takes a block of cells that was copied in a spreadsheet into a draft's table."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, count
from typing import NamedTuple

from modfolio.core.errors import InputError, warn
from modfolio.core.model.kinds import Kind
from modfolio.core.model.tables import TABLES
from modfolio.core.text import listing
from modfolio.persistence.scenario_files.drafts import DELETED, Draft
from modfolio.persistence.tabular.findings import quoted
from modfolio.persistence.tabular.grid import folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import decimal_mark, is_ambiguous, with_decimal_point


class Paste(NamedTuple):
    """The clipboard's text, and where it goes."""

    text: str
    table: str
    row: int
    column: str
    shown: Sequence[int] | None = None
    """The rows in sight, where a search hides others."""
    decimal: str = "."
    """The user's mark, for a block that does not show its own."""
    replaces: bool = False
    """Whether the rows that it does not reach are deleted."""


def pasted_cells(draft: Draft, paste: Paste) -> dict[str, str]:
    """By position, as in a spreadsheet.

    Under a header, each column goes to the one of its name, and so does each row. With no header,
    rows go by name if the table has them all.
    """
    table, kinds = paste.table, draft.sheets.columns[paste.table]
    lines = _lines(paste.text)
    header = _header(lines, kinds)
    columns = header or list(kinds)[list(kinds).index(paste.column) :]
    lines = list(filter(any, lines[1:])) if header else _by_position(lines, columns, kinds)
    named = [dict(zip(columns, line, strict=False)) for line in lines]
    records = [{column: text for column, text in row.items() if column} for row in named]
    numeric = [text for row in records for column, text in row.items() if kinds[column].is_numeric]
    mark = decimal_mark(numeric, None, Locale()) or _users_mark(numeric, paste.decimal)
    numbers = _rows_by_name(draft, table, records, bool(header) or paste.replaces)
    # A row that only happens to lie there must leave nothing behind.
    blanks = dict.fromkeys(kinds, "") if paste.replaces and numbers is None else {}
    cells, reached = {}, set()
    for number, record in zip(numbers or _rows_by_position(draft, paste), records, strict=False):
        reached.add(number)
        cells[f"{table}/{number}/{DELETED}"] = ""
        for column, text in (blanks | record).items():
            as_shown = with_decimal_point(text, mark) if kinds[column].is_numeric else text
            cells[f"{table}/{number}/{column}"] = as_shown
    if paste.replaces:
        others = (row for row in draft.row_numbers(table) if row not in reached)
        cells |= {f"{table}/{row}/{DELETED}": "yes" for row in others}
    return cells


def _users_mark(numbers: list[str], mark: str) -> str:
    """A point that stays is warned of by the draft, for as long as it stands."""
    grouped = "," if mark == "." else "."
    if first := next((text for text in numbers if grouped in text and is_ambiguous(text)), None):
        fault = f"The pasted {quoted(first)} is read as {with_decimal_point(first, mark)}"
        warn("pasted-mark", f"{fault}, by your language's decimal mark.")
    return mark


def _lines(text: str) -> list[list[str]]:
    """A blank line inside one column is a blank cell."""
    try:
        reader = csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), "excel-tab")
        lines = [[cell.strip() for cell in line] or [""] for line in reader]
    except csv.Error as error:
        fault = f"The pasted text is no table ({error})."
        raise InputError.of("bad-paste", fault, "Copy the cells again.") from None
    if not lines:
        remedy = "Copy the cells in your spreadsheet first."
        raise InputError.of("bad-paste", "There is nothing to paste.", remedy)
    return lines


def _header(lines: list[list[str]], kinds: Mapping[str, Kind]) -> list[str]:
    """Where the block has the table's header: the column for each of its own, or "" for none."""
    by_folded = {folded(name): name for name in kinds}
    header = [by_folded.get(folded(cell), "") for cell in lines[0]]
    if len(lines) == 1 or 2 * len(set(header) - {""}) < len(header):
        return []
    if twice := [name for name in kinds if header.count(name) > 1]:
        fault = f"Two columns of the block are headed '{twice[0]}'."
        raise InputError.of("bad-paste", fault, "Copy just one.")
    if unknown := [quoted(cell) for cell in lines[0] if cell and folded(cell) not in by_folded]:
        fault = f"Left out of the paste, as no column is so named: {listing(unknown)}."
        warn("unknown-column", fault)
    return header


def _by_position(
    lines: list[list[str]], columns: list[str], kinds: Mapping[str, Kind]
) -> list[list[str]]:
    """The lines of a block that goes to these columns, less a header in other words."""
    if any(any(line[len(columns) :]) for line in lines):
        width, room = max(map(len, lines)), f"{len(columns)} from '{columns[0]}' on"
        fault = f"The block has {width} columns, and the table has {room}."
        remedy = "Paste it further left, or copy it with its header."
        raise InputError.of("bad-paste", fault, remedy)
    numeric = [kinds[column].is_numeric for column in columns]
    if [_has_figures(line, numeric) for line in lines[:2]] != [{False}, {True}]:
        return lines
    warn(
        "pasted-header",
        f"The pasted row {quoted(' | '.join(lines[0]))} is taken for a header, and left out. "
        f"Its columns went by position, to {listing(columns[: len(lines[0])], 12)}.",
    )
    return lines[1:]


def _has_figures(line: list[str], numeric: list[bool]) -> set[bool]:
    """Of its filled cells in the columns of numbers."""
    cells = (cell for cell, wanted in zip(line, numeric, strict=False) if cell and wanted)
    return {any(map(str.isdigit, cell)) for cell in cells}


def _rows_by_position(draft: Draft, paste: Paste) -> Iterator[int]:
    """On from the row pasted into, past those that are deleted or hidden."""
    rows: Iterator[int] = count(paste.row)
    if paste.shown is not None:
        rows = chain((n for n in paste.shown if n >= paste.row), count(draft.next_row(paste.table)))
    return (row for row in rows if row == paste.row or not draft.is_deleted(paste.table, row))


def _rows_by_name(
    draft: Draft, table: str, records: list[dict[str, str]], may_add: bool
) -> Iterator[int] | None:
    """None if the block names no rows or, unless it `may_add` some, others than the table has."""
    keys = list(TABLES[table].columns)[: TABLES[table].keys] if table in TABLES else []
    if not keys or not all(set(keys) <= set(record) for record in records):
        return None
    known = {
        tuple(texts[key].strip() for key in keys): row
        for row in draft.row_numbers(table)
        for texts in [draft.texts(table, row)]
    }
    # A name that is pasted twice gets a second row, and so is shown as a duplicate.
    rows = [known.pop(tuple(record[key] for key in keys), None) for record in records]
    if not may_add and (None in rows or len(records) == 1):
        return None
    new = count(draft.next_row(table))
    return (next(new) if row is None else row for row in rows)
