"""A draft's settings and tables, as the forms and the grids show them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from modfolio.core.messages import joined
from modfolio.core.model.settings import SETTINGS
from modfolio.core.model.tables import TABLES
from modfolio.core.text import text_of
from modfolio.persistence.scenario_files.drafts import FIXED, Draft
from modfolio.persistence.scenario_files.keys import split_assignment, split_key
from modfolio.web.fields import (
    GROUPS,
    SETTING_FIELDS,
    TABLE_FIELDS,
    Field,
    column_field,
    key_label,
    unit_of,
)
from modfolio.web.paging import ROWS, Page, matches, page_of

_NEW_ROWS = 3
_MADE_UP_TOO = ("shipping_cv", "production_cv", "cost_factor")
"""In a first scenario, though results do not go on reminding of them."""


class Cell(NamedTuple):
    """One input."""

    key: str
    text: str
    is_edited: bool
    is_starting: bool
    """Whether it holds a value that was made up."""
    fault: str


class SettingRow(NamedTuple):
    field: Field
    cell: Cell
    unit: str
    choices: Sequence[str]
    placeholder: str
    is_fixed: bool


class GridRow(NamedTuple):
    number: int
    name: str
    """For a screen reader."""
    cells: list[Cell]
    is_deleted: bool


class GridView(NamedTuple):
    """A page of a table, with blank rows to add to it on the last."""

    table: str
    field: Field
    columns: list[tuple[Field, bool]]
    """Each says whether it holds numbers."""
    rows: list[GridRow]
    page: Page[int]
    is_editable: bool


class Cells:
    """`saved` holds the edits that are stored already."""

    def __init__(self, draft: Draft, saved: Mapping[str, str]) -> None:
        self.draft, self.saved, self.scenario = draft, saved, draft.sheets.scenario
        self._is_new = self.scenario.version is None
        self.faults: dict[str, str] = {}
        for cell, message in draft.checked.faults:
            self.faults[cell] = joined(" ", (self.faults.get(cell), message))
        accepted = "settings/starting_values" in draft.edits
        items = () if accepted else self.scenario.settings.starting_values
        self._starting = {tuple(split_key(k)): v for k, v in map(split_assignment, items)}

    def cell(self, key: str, text: str | None = None) -> Cell:
        text = self.draft.text(key) if text is None else text
        is_edited = self.draft.edits.get(key) != self.saved.get(key)
        return Cell(key, text, is_edited, self._is_starting(key, text), self.faults.get(key, ""))

    def _is_starting(self, key: str, text: str) -> bool:
        table, *parts = key.split("/")
        if not self._starting or key in self.draft.edits:
            return False
        if table == "settings":
            return self._starting.get(tuple(parts[0].split("."))) == text
        if table == "sites" and self._is_new and parts[1] in _MADE_UP_TOO:
            return bool(text)
        names = ("*", str(self.draft.sheets.values(table, int(parts[0]))[0]))
        return any(self._starting.get((table, name, parts[1])) == text for name in names)

    def settings(self, only: Collection[str] | None = None) -> dict[str, list[SettingRow]]:
        """By group."""
        shown = self.draft.sheets.settings.keys() & (SETTINGS if only is None else only)
        groups = {
            title: [self._setting(key) for key in fields if key in shown]
            for title, fields in GROUPS.items()
        }
        return {title: rows for title, rows in groups.items() if rows}

    def _setting(self, key: str) -> SettingRow:
        (kind, default, _), field = SETTINGS[key], SETTING_FIELDS[key]
        fixed = str(self.draft.sheets.settings[key]) if key in FIXED else None
        usual = text_of(default) if isinstance(default, str | float | int) else field.blank
        cell = self.cell(f"settings/{key}", fixed)
        return SettingRow(
            field, cell, unit_of(kind, self.scenario), kind.choices, usual, key in FIXED
        )

    def grid(self, table: str, query: Mapping[str, str], size: int = ROWS) -> GridView:
        draft, kinds = self.draft, self.draft.sheets.columns[table]
        page = page_of(rows_found(draft, table, query.get("find", "")), query, size)
        numbers, editable = list(page.items), draft.sheets.is_editable(table)
        if editable and page.number == page.last and not query.get("find"):
            numbers += range(draft.next_row(table), draft.next_row(table) + _NEW_ROWS)
        rows = []
        for number in numbers:
            texts = draft.texts(table, number)
            cells = [self.cell(f"{table}/{number}/{c}", text) for c, text in texts.items()]
            name = " ".join(filter(None, list(texts.values())[: _keys(table)]))
            rows.append(
                GridRow(number, name or f"row {number + 1}", cells, draft.is_deleted(table, number))
            )
        columns = [
            (column_field(table, c, k, self.scenario), k.is_numeric) for c, k in kinds.items()
        ]
        return GridView(table, TABLE_FIELDS[table], columns, rows, page, editable)

    @property
    def faults_at_no_cell(self) -> list[str]:
        return [cell for cell in self.faults if "/" not in cell]

    def places(self, draft: str, cells: Iterable[str]) -> list[tuple[str, str, str]]:
        """The faults at those cells, each with its place in words and its address."""
        return [
            (place_of(cell), f"/drafts/{draft}/{self._address(cell)}", self.faults[cell])
            for cell in cells
        ]

    def _address(self, cell: str) -> str:
        table, *parts = cell.split("/")
        if table in ("", "settings"):
            return f"settings#{cell}".rstrip("#")
        if not parts:
            return f"tables/{table}"
        page = self.draft.row_numbers(table).index(int(parts[0])) // ROWS + 1
        return f"tables/{table}?page={page}#{cell}"


def place_of(cell: str) -> str:
    """In words. It may also be a whole table, or nothing."""
    table, *parts = cell.split("/")
    if table in ("", "settings"):
        return key_label(parts[0]) if parts else "Settings"
    place = TABLE_FIELDS[table].label
    return f"{place}, row {int(parts[0]) + 1}, {parts[1].replace('_', ' ')}" if parts else place


def _keys(table: str) -> int:
    return TABLES[table].keys if table in TABLES else 0


def rows_found(draft: Draft, table: str, search: str) -> list[int]:
    rows = draft.row_numbers(table)
    return [n for n in rows if matches(search, draft.texts(table, n).values())] if search else rows
