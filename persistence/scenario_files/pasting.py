"""Takes a block of cells that was copied in a spreadsheet into a draft's table."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.messages import Message
from modfolio.core.model.kinds import DATE
from modfolio.core.model.tables import TABLES
from modfolio.core.text import counted, quoted_listing
from modfolio.persistence.scenario_files.drafts import DELETED, Draft
from modfolio.persistence.scenario_files.forecast_pasting import WideBlock, wide_block
from modfolio.persistence.tabular.findings import quoted
from modfolio.persistence.tabular.grid import folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import (
    decimal_mark,
    is_ambiguous,
    is_number,
    with_decimal_point,
)

_PLACEHOLDER = re.compile(
    r"\W+|#.*|n\W?[ad]\W?|k\W*a\W?|nan|null|none|nil|tb[acd]|unknown|x+", re.I
)
_Record = dict[str, str]
"""A line of the block, by the table's columns."""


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
    headed: bool | None = None
    """Whether its first line is a header, once the user has said so."""
    adds: bool = False
    """Whether the user has asked for each line to be a new row."""


class Pasted(NamedTuple):
    """How a block is read. With any `doubts`, the user must see it before it is taken."""

    cells: dict[str, str]
    rows: list[int]
    """Where each line lands."""
    headed: bool
    summary: str
    doubts: list[Message]


def read_paste(draft: Draft, paste: Paste) -> Pasted:
    """Lines go by name if the block has any of the table's names, and else as in a spreadsheet."""
    may_be_wide = paste.table == "forecast" and paste.headed is not False
    if may_be_wide and (wide := wide_block(draft, _lines(paste.text), paste.decimal, paste.adds)):
        return _wide(draft, paste, wide)
    block, table = _Block(draft, paste), paste.table
    kinds, records = block.kinds, block.records
    numeric = [text for row in records for column, text in row.items() if kinds[column].is_numeric]
    mark = decimal_mark(numeric, None, Locale()) or block.users_mark(numeric)
    rows = block.rows_by_name() if block.goes_by_name else block.rows_by_position()
    # A row that only happens to lie there must leave nothing behind.
    blanks = dict.fromkeys(kinds, "") if paste.replaces and not block.goes_by_name else {}
    cells = {}
    for number, record in zip(rows, records, strict=True):
        cells[f"{table}/{number}/{DELETED}"] = ""
        for column, text in (blanks | record).items():
            as_shown = with_decimal_point(text, mark) if kinds[column].is_numeric else text
            cells[f"{table}/{number}/{column}"] = as_shown
    there = set(draft.row_numbers(table))
    summary = f"{counted(len(rows), 'row')} by {'name' if block.goes_by_name else 'position'}"
    if new := [record for number, record in zip(rows, records, strict=True) if number not in there]:
        names = [" at ".join(block.name_of(record)) for record in new if block.goes_by_name]
        summary += f", {len(new):,} of them new" + (f" ({quoted_listing(names)})" if names else "")
    if paste.replaces and (others := there.difference(rows)):
        cells |= {f"{table}/{row}/{DELETED}": "yes" for row in sorted(others)}
        summary += f", and {len(others):,} deleted"
    block.doubts += [e for e in draft.with_cells(cells).effects if e not in draft.effects]
    return Pasted(cells, rows, block.headed, summary, block.doubts)


def _wide(draft: Draft, paste: Paste, block: WideBlock) -> Pasted:
    cells = {
        f"forecast/{row}/{column}": text
        for row, record in zip(block.rows, block.records, strict=True)
        for column, text in (record | {DELETED: ""}).items()
    }
    summary = f"{counted(len(block.rows), 'row')} by period and name"
    if paste.replaces and (others := set(draft.row_numbers("forecast")).difference(block.rows)):
        cells |= {f"forecast/{row}/{DELETED}": "yes" for row in sorted(others)}
        summary += f", and {len(others):,} deleted"
    return Pasted(cells, block.rows, True, summary, block.doubts)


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


def _labels(columns: Sequence[str]) -> str:
    return quoted_listing((column.replace("_", " ") for column in columns if column), len(columns))


class _Block:
    """Settles the header first, then the columns, then the rows."""

    def __init__(self, draft: Draft, paste: Paste) -> None:
        self.draft, self.paste, self.kinds = draft, paste, draft.sheets.columns[paste.table]
        self.doubts: list[Message] = []
        self.keys = list(self.kinds)[: TABLES[paste.table].keys if paste.table in TABLES else 0]
        self.held = {
            row: self.name_of(draft.texts(paste.table, row))
            for row in (draft.row_numbers(paste.table) if self.keys else ())
        }
        self.names = {
            key: {folded(name[index]) for name in self.held.values()} - {""}
            for index, key in enumerate(self.keys)
        }
        lines = _lines(paste.text)
        by_folded = {folded(name): name for name in self.kinds}
        known = [by_folded.get(folded(cell), "") for cell in lines[0]]
        self.headed = len(lines) > 1 and self._is_headed(lines, known)
        self.body = lines[1:] if self.headed else lines
        columns = self._under(lines[0], known) if self.headed and any(known) else self._in_order()
        self.has_names = bool(self.keys) and set(self.keys) <= set(columns)
        self.records = [
            {column: text for column, text in zip(columns, line, strict=False) if column}
            for line in self.body
            if any(line) or not (self.has_names or (self.headed and not self.keys))
        ]
        self.goes_by_name = self.has_names and not paste.adds
        if not (self.headed or paste.replaces or self._knows_a_name()):
            self.goes_by_name = False

    def name_of(self, record: _Record) -> tuple[str, ...]:
        return tuple(record.get(key, "").strip() for key in self.keys)

    def _doubt(self, kind: str, fault: str) -> None:
        self.doubts.append(Message(f"pasted-{kind}", fault))

    def _knows_a_name(self) -> bool:
        return any(folded(r.get(k, "")) in self.names[k] for r in self.records for k in self.keys)

    def _is_headed(self, lines: list[list[str]], known: list[str]) -> bool:
        if self.paste.headed is not None:
            return self.paste.headed
        first, shown = [cell for cell in lines[0] if cell], quoted(" | ".join(lines[0]))
        is_named = any(folded(cell) in names for cell in first for names in self.names.values())
        is_data = is_named or any(map(is_number, first))
        if any(known) and (not is_data or 2 * sum(map(bool, known)) >= len(first)):
            if is_data:
                self._doubt("header", f"The first row, {shown}, is taken for a header.")
            return True
        words = [
            index
            for index, cell in enumerate(lines[0])
            if cell[:1].isalpha() and not _PLACEHOLDER.fullmatch(cell)
        ]
        start = list(self.kinds.items())[list(self.kinds).index(self.paste.column) :]
        # Words are out of place where figures belong, and above figures.
        is_misplaced = any(
            kind.is_numeric or kind is DATE or column == "time"
            for index in words
            for column, kind in start[index : index + 1]
        )
        below = (line[index] for index in words for line in lines[1:20] if line[index:])
        if is_data or not (is_misplaced or any(map(is_number, filter(None, below)))):
            return False
        if len(words) == len(first) > 1:
            self._doubt("header", f"The first row, {shown}, is taken for a header.")
            return True
        if is_misplaced:
            self._doubt("header", f"The first row, {shown}, is taken for values, not a header.")
        return False

    def _hits(self, index: int, key: str) -> int:
        """How many of the cells in that column of the block are the table's names."""
        return sum(folded(line[index]) in self.names[key] for line in self.body if line[index:])

    def _under(self, header: list[str], known: list[str]) -> list[str]:
        """The table's column for each of the block's, or "" for none."""
        if twice := [name for name in self.kinds if known.count(name) > 1]:
            fault = f"Two columns of the block are headed {_labels(twice[:1])}."
            raise InputError.of("bad-paste", fault, "Copy just one.")
        columns = known + [""] * (max(map(len, self.body)) - len(known))
        header = header + [""] * (len(columns) - len(header))
        filled = {i for line in self.body for i, cell in enumerate(line) if cell}
        for key in (key for key in self.keys if key not in columns):
            if not (free := sorted(i for i in filled if not columns[i])):
                break
            best = max(free, key=lambda index: self._hits(index, key))
            cells = [line[best] for line in self.body if line[best:] and line[best]]
            if (hits := self._hits(best, key)) or not all(map(is_number, cells)):
                columns[best] = key
                if 2 * hits <= len(cells) or all(map(is_number, cells)):
                    self._doubt("names", f"{quoted(header[best])} is taken for the {key}s' names.")
        unread = (
            i for i, column in enumerate(columns) if not column and (header[i] or i in filled)
        )
        if left := [header[i] or f"column {i + 1}" for i in unread]:
            shown = quoted_listing(left, len(left))
            self._doubt("column", f"Left out, as no column of the table is so named: {shown}.")
        return columns

    def _in_order(self) -> list[str]:
        """From the column pasted into. The table's names go to theirs, wherever they stand."""
        width = max((i + 1 for line in self.body for i, cell in enumerate(line) if cell), default=1)
        room = list(self.kinds)[list(self.kinds).index(self.paste.column) :]
        placed: dict[int, str] = {}
        for key in self.keys:
            # Numbers, and a product's functions, may only happen to be names.
            hits = {
                index: self._hits(index, key)
                for index in range(width)
                if room[index : index + 1] == [key]
                or not all(is_number(line[index]) for line in self.body if any(line[index:][:1]))
            }
            best = max(hits, key=lambda i: (hits[i], room[i : i + 1] == [key]), default=0)
            is_at_home = key in room[:width] and hits[room.index(key)]
            if hits.get(best) and not is_at_home and (width > 1 or room[0] != "functions"):
                placed[best] = key
        others = (column for column in room if column not in placed.values())
        columns = [placed.get(index) or next(others, "") for index in range(width)]
        if "" in columns:
            has = f"{len(room)} from {_labels(room[:1])} on"
            fault = f"The block has {width} columns, and the table has {has}."
            remedy = "Paste it further left, or copy it with its header."
            raise InputError.of("bad-paste", fault, remedy)
        if placed or self.headed:
            self._doubt("columns", f"Its columns are taken for {_labels(columns)}.")
        return columns + list(others)

    def users_mark(self, numbers: list[str]) -> str:
        """A point that stays is warned of by the draft, for as long as it stands."""
        mark = self.paste.decimal
        grouped = "," if mark == "." else "."
        if first := next(
            (text for text in numbers if grouped in text and is_ambiguous(text)), None
        ):
            read = with_decimal_point(first, mark)
            self._doubt(
                "mark", f"{quoted(first)} is read as {read}, as in your browser's language."
            )
        return mark

    def rows_by_name(self) -> list[int]:
        """A name that is pasted twice gets a second row, and so is shown as a duplicate."""
        table, names = self.paste.table, [self.name_of(record) for record in self.records]
        live_last = sorted(self.held, key=lambda row: not self.draft.is_deleted(table, row))
        free = {self.held[row]: row for row in live_last if any(self.held[row])}
        exact = [free.pop(name, None) for name in names]
        alike = {tuple(map(folded, name)): row for name, row in free.items()}
        new, rows, respelled = count(self.draft.next_row(table)), [], []
        for name, row, record in zip(names, exact, self.records, strict=True):
            if row is None and (row := alike.pop(tuple(map(folded, name)), None)) is not None:
                record.update(zip(self.keys, self.held[row], strict=True))
                respelled.append(f"{quoted(' at '.join(name))} is taken for row {row + 1}")
            rows.append(next(new) if row is None else row)
        if respelled:
            self._doubt("names", f"{respelled[0]}: names are matched whatever their capitals.")
        if rows != [self.paste.row] and len(rows) == 1 and not self.headed:
            self._doubt("row", "It goes to the row of its name, not to the one pasted into.")
        elif all(set(record) <= set(self.keys) for record in self.records):
            self._doubt("names", "It has only names. New ones are added, and no row is renamed.")
        return rows

    def rows_by_position(self) -> list[int]:
        """On from the row pasted into, past those that are deleted or hidden."""
        draft, paste = self.draft, self.paste
        rows: Iterator[int] = count(draft.next_row(paste.table) if paste.adds else paste.row)
        if paste.shown is not None and not paste.adds:
            after = count(max(paste.row, draft.next_row(paste.table)))
            rows = chain((number for number in paste.shown if number >= paste.row), after)
        live = (row for row in rows if row == paste.row or not draft.is_deleted(paste.table, row))
        found = [next(live) for _ in self.records]
        renamed = sum(
            any(was and record.get(k, was) != was for k, was in zip(self.keys, name, strict=True))
            for row, record in zip(found, self.records, strict=True)
            if (name := self.held.get(row))
        )
        if renamed:
            what = counted(renamed, "row")
            self._doubt(
                "over", f"It renames {what}. Cells that it does not reach stay as they are."
            )
        return found
