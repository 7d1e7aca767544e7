"""A scenario with cells that a user has typed over, and the faults that stand at them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, warn, warnings_to
from modfolio.core.messages import Message, Phrase, Place, joined
from modfolio.core.model.history import History
from modfolio.core.model.idle import capacities_that_stay, idle_inputs
from modfolio.core.model.kinds import FUNCTIONS, NAME, Kind, Value, whole
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, STARTING_VALUES, SettingValues, flat_settings
from modfolio.core.model.tables import ORDER_HEADERS, TABLES, Product, Row, unused_tables, written
from modfolio.core.text import counted, listing, text_of
from modfolio.persistence.scenario_files.assembly import assemble
from modfolio.persistence.scenario_files.forecast_changes import forecast_effects
from modfolio.persistence.scenario_files.orders import orders_sheet, read_orders
from modfolio.persistence.scenario_files.references import (
    NAMED,
    REFERENCES,
    Moves,
    followed,
    named_in,
    orders_followed,
)
from modfolio.persistence.scenario_files.tables import Table, doubt_hours, gathering
from modfolio.persistence.tabular.columns import read_cell
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Grid
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, is_ambiguous, with_decimal_point

Edits = Mapping[str, str]
"""Text by cell, as in `settings/deadline` and `sites/0/capacity`.

A row keeps its position in the scenario as its number, and new rows are numbered on from there.
"""

DELETED = "deleted"
"""A further column. Any text in it deletes the row."""
FIXED = ("time_unit", "files.time_zone")
"""Settings that the other values have been read by. `converting` changes them."""
MOST_ORDER_ROWS = 200_000
"""A longer orders table is not edited cell by cell."""
_ORDER_KINDS = dict(zip(ORDER_HEADERS, (NAME, NAME, whole(0), FUNCTIONS), strict=True))
_CELL = re.compile(r"(\w+)/(0|[1-9][0-9]{0,7})/(\w+)")


class Fault(NamedTuple):
    """`cell` is a cell's key, or a table's name, or empty if it lies with the whole scenario."""

    cell: str
    message: str


class CheckedDraft(NamedTuple):
    """There is a scenario only if there is no fault."""

    scenario: Scenario | None
    faults: tuple[Fault, ...] = ()
    warnings: tuple[str, ...] = ()


def _text(value: Value) -> str:
    cell = written(value)
    return "" if cell is None else text_of(cell)


def _fault_at_cell(error: Message) -> Fault:
    table, row, column, key = error.place
    cell = table if table in (*TABLES, "orders") else ""
    if key:
        cell = f"settings/{key}"
    elif cell and row and column:
        cell = f"{table}/{row - 1}/{column}"
    first, *rest = Phrase(joined(" ", (error.fault, error.remedy))).parts
    capitalised = first[:1].upper() + first[1:] if isinstance(first, str) else first
    return Fault(cell, Phrase(capitalised, *rest))


def _has_one_reading(text: str, place: Place, findings: Findings) -> bool:
    """The cells show a decimal point, so that is one. A comma may be either mark."""
    if text.startswith("+") and text.endswith("%"):
        readings, remedy = "a change or a value", "Write the new value itself."
    elif "," in text and is_ambiguous(text):
        readings = " or ".join(with_decimal_point(text, mark) for mark in ",.")
        remedy = "Write the one that you mean."
    else:
        return True
    findings.bad_value(place, text, BadValueError(f"could be {readings}.", remedy))
    return False


def _effect(table: str, was: str, now: str | None, rows: Mapping[str, int]) -> Message:
    where = ", ".join(f"{counted(n, 'row')} of {name.capitalize()}" for name, n in rows.items())
    if now:
        return Message("rows-follow", f"{quoted(was)} also becomes {quoted(now)} in {where}.")
    does = "takes it out of" if table == "functions" else "deletes"
    keep = "To keep its orders, give it a demand of 0 instead." if "orders" in rows else ""
    return Message("rows-follow", f"Deleting {quoted(was)} also {does} {where}.", keep)


class Sheets:
    """A scenario's settings and tables as text, which is made only as it is asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.settings = scenario, flat_settings(scenario.settings)
        unused = unused_tables(by_rule=scenario.settings.catalogue is not None)
        self.columns: dict[str, Mapping[str, Kind]] = {
            name: table.columns for name, table in TABLES.items() if name not in unused
        }
        self.columns["orders"] = _ORDER_KINDS
        self._rows = {name: scenario.stated_rows(name) for name in TABLES}

    def count(self, table: str) -> int:
        return len(self.scenario.orders or () if table == "orders" else self._rows[table])

    def is_editable(self, table: str) -> bool:
        return table in self.columns and (table != "orders" or self.count(table) <= MOST_ORDER_ROWS)

    def values(self, table: str, row: int) -> Row:
        if row >= self.count(table):
            return (None,) * len(self.columns[table])
        if table == "orders":
            return (*self._orders[row], None)[: len(ORDER_HEADERS)]
        return self._rows[table][row]

    @cached_property
    def _orders(self) -> Sequence[Sequence[Value]]:
        assert self.scenario.orders is not None
        return orders_sheet(self.scenario, self.scenario.orders).rows

    def text(self, cell: str) -> str:
        """Raises InputError for a key that names nothing which can be edited."""
        if cell.startswith("settings/"):
            key = cell.removeprefix("settings/")
            if key in self.settings and key not in FIXED:
                return "" if key == STARTING_VALUES else _text(self.settings[key])
        elif (match := _CELL.fullmatch(cell)) and self.is_editable(match[1]):
            texts = map(_text, (*self.values(match[1], int(match[2])), None))
            row = dict(zip((*self.columns[match[1]], DELETED), texts, strict=True))
            if match[3] in row:
                return row[match[3]]
        raise InputError.of(
            "no-cell", f"There is no cell {quoted(cell)} to edit.", "Reload the page."
        )


@dataclass(frozen=True)
class Draft:
    """Any text in the setting `starting_values` accepts all of those as they are.

    Rows that name a renamed or deleted one follow it. That is worked out, and is no edit, so a
    half-typed name harms nothing, and to take an edit back takes back all that it did.
    """

    sheets: Sheets
    edits: Edits

    def text(self, cell: str) -> str:
        original = self.sheets.text(cell)
        if self._moves and (match := _CELL.fullmatch(cell)):
            table, row, column = match[1], int(match[2]), match[3]
            if column != DELETED:
                return self.texts(table, row)[column]
            original = "yes" if self.is_deleted(table, row) else ""
        return self.edits.get(cell, original)

    def with_cells(self, cells: Edits) -> "Draft":
        """A cell that is typed back to what it was is no edit."""
        undone = {cell for cell, text in cells.items() if text == self.sheets.text(cell)}
        edits = {cell: text for cell, text in {**self.edits, **cells}.items() if cell not in undone}
        return replace(self, edits=edits)

    @cached_property
    def _by_row(self) -> dict[str, dict[int, dict[str, str]]]:
        tables: dict[str, dict[int, dict[str, str]]] = {name: {} for name in self.sheets.columns}
        for cell, text in self.edits.items():
            if match := _CELL.fullmatch(cell):
                tables[match[1]].setdefault(int(match[2]), {})[match[3]] = text
        return tables

    def row_numbers(self, table: str) -> list[int]:
        """With those that are marked as deleted."""
        count = self.sheets.count(table)
        return [*range(count), *sorted(row for row in self._by_row[table] if row >= count)]

    def next_row(self, table: str) -> int:
        return max(self.sheets.count(table), max(self._by_row[table], default=-1) + 1)

    def is_deleted(self, table: str, row: int) -> bool:
        is_marked = DELETED in self._by_row[table].get(row, ())
        return is_marked or (bool(self._moves) and None in self._following(table, row).values())

    def texts(self, table: str, row: int) -> dict[str, str]:
        """By column."""
        changed = self._following(table, row).items() if self._moves else ()
        return self._typed(table, row) | {c: text for c, text in changed if text is not None}

    def _typed(self, table: str, row: int) -> dict[str, str]:
        typed = self._by_row[table].get(row, {})
        values = zip(self.sheets.columns[table], self.sheets.values(table, row), strict=True)
        return {column: typed.get(column, _text(value)) for column, value in values}

    def _is_gone(self, table: str, row: int) -> bool:
        """A row whose cells have all been emptied is deleted too."""
        typed = self._by_row[table].get(row)
        return bool(
            typed and (DELETED in typed or not "".join(self._typed(table, row).values()).strip())
        )

    @cached_property
    def _names(self) -> dict[tuple[str, str], int]:
        """The row that now has each name, in the tables with an edit."""
        return {
            (table, self._name(table, row)): row
            for table in NAMED
            if self._by_row.get(table)
            for row in self.row_numbers(table)
            if not self._is_gone(table, row)
        }

    def _name(self, table: str, row: int) -> str:
        typed = self._by_row[table].get(row, {}).get(next(iter(self.sheets.columns[table])))
        return str(self.sheets.values(table, row)[0] or "") if typed is None else typed.strip()

    @cached_property
    def _moves(self) -> Moves:
        """A name that has passed to another row stays, unless that row's own name has moved on."""
        changed = {
            (table, was): now
            for table in NAMED
            for row in self._by_row.get(table, ())
            if row < self.sheets.count(table)
            for was in [str(self.sheets.values(table, row)[0])]
            if (now := None if self._is_gone(table, row) else self._name(table, row)) != was
        }
        moves = {}
        for table, name in [key for key in changed if key not in self._names]:
            while (table, name) in changed and (table, name) not in moves:
                moves[table, name] = name if changed[table, name] == "" else changed[table, name]
                name = changed[table, name] or name
        return moves

    def _following(self, table: str, row: int) -> dict[str, str | None]:
        """The row's cells that follow a move. A typed one does only if its name is gone."""
        if table not in REFERENCES:
            return {}
        cells, typed, changed = self._typed(table, row), self._by_row[table].get(row, {}), {}
        for column in REFERENCES[table]:
            moves = self._moves
            if column in typed:
                gone = (key for key in named_in(table, cells, column) if key not in self._names)
                moves = {key: name for key in gone if (name := moves.get(key))}
            if (text := followed(table, cells, column, moves)) != cells[column]:
                changed[column] = text
        return changed

    @cached_property
    def effects(self) -> list[Message]:
        """What each renamed or deleted row does to others."""
        counts: dict[tuple[str, str], Counter[str]] = {key: Counter() for key in self._moves}
        for table in (t for t in REFERENCES if counts and t in self._by_row and t != "orders"):
            for row in self.row_numbers(table):
                for column in () if self._is_gone(table, row) else self._following(table, row):
                    for key in counts.keys() & named_in(table, self._typed(table, row), column):
                        counts[key][table] += 1
        if orders := self.sheets.scenario.orders:
            for name, rows in zip(orders.names, np.bincount(orders.product).tolist(), strict=True):
                if ("products", name) in counts:
                    counts["products", name]["orders"] += rows
        return [
            _effect(table, was, self._moves[table, was], tables)
            for (table, was), tables in counts.items()
            if tables and self._moves[table, was] != was
        ]

    @cached_property
    def checked(self) -> CheckedDraft:
        """By the rules for a scenario's files."""
        base, findings, said = self.sheets.scenario, Findings(), list[str]()
        with warnings_to(said.append), suppress(InputError):
            values = self._settings(findings)
            tables = {n: self._table(n, findings) for n in self.sheets.columns if n != "orders"}
            if any(name == now for (_, name), now in self._moves.items()):
                findings.check()  # a blank name, and not every row that has the old one
            orders = self._history(tables["products"].rows, findings)
            scenario = assemble(base.name, values, tables, orders, findings)
            self._warn_of_doubtful_points()
            said += *idle_inputs(scenario), *capacities_that_stay(base, scenario)
            said += forecast_effects(base, scenario)
            return CheckedDraft(scenario, (), tuple(said))
        return CheckedDraft(None, tuple(map(_fault_at_cell, findings.errors)), tuple(said))

    def _warn_of_doubtful_points(self) -> None:
        """Where a point parts the thousands, 1.200 is typed for 1200."""
        kinds = {f"settings/{key}": setting.kind for key, setting in SETTINGS.items()}
        doubtful = []
        for cell, text in self.edits.items():
            table, *parts = cell.split("/")
            kind = kinds.get(cell) or self.sheets.columns.get(table, {}).get(parts[-1])
            if kind and kind.is_numeric and is_ambiguous(text.strip()):
                doubtful.append(quoted(text))
        if doubtful:
            fault = f"The point in {listing(doubtful, len(doubtful))} is read as a decimal one."
            warn("doubtful-point", fault, "For thousands, drop it.")

    def _read(self, kind: Kind, text: str, place: Place, findings: Findings) -> Value:
        """None for a blank, and for a fault."""
        doubt_hours(kind, text, place)
        try:
            if text and (not kind.is_numeric or _has_one_reading(text, place, findings)):
                return read_cell(kind, text, Notation(".", self.sheets.scenario.settings.time_unit))
        except BadValueError as fault:
            findings.bad_value(place, text, fault)
        return None

    def _settings(self, findings: Findings) -> SettingValues:
        values = dict(self.sheets.settings)
        if f"settings/{STARTING_VALUES}" in self.edits:
            values[STARTING_VALUES] = ()
        for key, (kind, _, required) in SETTINGS.items():
            if (text := self.edits.get(f"settings/{key}")) is not None and key in values:
                values[key] = self._read(kind, text.strip(), place := Place(key=key), findings)
                if required and not text.strip():
                    findings.add(place, "blank", "it is blank.", "This setting needs a value.")
        return values

    def _kept(self, table: str) -> list[int]:
        rows = (row for row in self.row_numbers(table) if not self._is_gone(table, row))
        return [row for row in rows if not (self._moves and self.is_deleted(table, row))]

    def _table(self, name: str, findings: Findings) -> Table:
        numbers, schema, edited = self._kept(name), TABLES[name], self._by_row[name]

        def place(index: int, column: str) -> Place:
            return Place(name, numbers[index] + 1, column)

        def cell(index: int, column: str, text: str) -> Value:
            if text:
                return self._read(schema.columns[column], text, place(index, column), findings)
            if column not in schema.defaults:
                remedy = "Fill it in, or delete the row."
                findings.add(place(index, column), "blank", "it is blank.", remedy)
            return schema.defaults.get(column)

        rows = [self.sheets.values(name, number) for number in numbers]
        for index, number in enumerate(numbers):
            if number in edited or (self._moves and self._following(name, number)):
                texts = self.texts(name, number).items()
                rows[index] = schema.row(*(cell(index, c, text.strip()) for c, text in texts))
        return Table(rows, name, place)

    def _history(self, products: Sequence[Product], findings: Findings) -> History | None:
        base = self.sheets.scenario
        if not self._by_row["orders"]:
            names = {product.name for product in base.products}
            return base.orders and orders_followed(base.orders, names, self._moves)
        if not (numbers := self._kept("orders")):
            return None
        for number in self._by_row["orders"].keys() & set(numbers):
            for column in ("time", "quantity"):
                text = self.texts("orders", number)[column].strip()
                _has_one_reading(text, Place("orders", number + 1, column), findings)
        rows = [ORDER_HEADERS, *(tuple(self.texts("orders", n).values()) for n in numbers)]
        cells = [np.array(column, object) for column in zip(*rows, strict=True)]
        grid = Grid("orders", cells, np.array([-1, *numbers]) + 1)
        zone = base.settings.files.time_zone
        locale = Locale(".", time_zone=None if zone == "UTC" else zone, as_is=("rows", "dates"))
        with gathering(findings):
            return read_orders(grid, products, base.settings.time_unit, locale, findings)
        return None
