"""Joins two sets of changes to one scenario."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from modfolio.core.errors import InputError, warn
from modfolio.core.model.history import History, history_from
from modfolio.core.model.kinds import FUNCTIONS
from modfolio.core.model.scenario import Scenario, scenario_of
from modfolio.core.model.settings import STARTING_VALUES, flat_settings
from modfolio.core.model.tables import ORDER_COLUMNS, TABLES, Expected, Row, written
from modfolio.core.text import join_key, split_functions
from modfolio.persistence.scenario_files.assembly import assemble
from modfolio.persistence.scenario_files.converting import in_unit
from modfolio.persistence.scenario_files.matching import matched
from modfolio.persistence.scenario_files.orders import check_not_ordered
from modfolio.persistence.scenario_files.overrides import keyed_tables
from modfolio.persistence.scenario_files.references import (
    NAMED,
    REFERENCES,
    followed,
    orders_followed,
)
from modfolio.persistence.tabular.findings import Findings, quoted

Part = TypeVar("Part")
_Renames = dict[tuple[str, str], str]
"""The new name by table and old name."""
_MOST_PAIRS = 250_000


class Merged(NamedTuple):
    """`clashes` has the keys that both sides changed, each in its own way."""

    scenario: Scenario
    clashes: tuple[str, ...]


def merge(old: Scenario, mine: Scenario, theirs: Scenario) -> Merged:
    """Where both changed a cell, mine stands. Raises InputError if the result is no scenario."""
    if replace(old, name=theirs.name) == theirs:
        return Merged(replace(mine, name=theirs.name), ())
    merger, findings, sides = _Merger(), Findings(), (old, mine, theirs)
    if len({(side.settings.catalogue is None, side.settings.files) for side in sides}) > 1:
        fault = "The two differ in their time zone or their kind of catalogue."
        raise InputError.of("cannot-merge", fault, "Keep only yours, or edit the other version.")
    unit = merger.pick("time_unit", *(side.settings.time_unit for side in sides))
    old, mine, theirs = sides = merger.with_one_naming(*(in_unit(side, unit) for side in sides))
    before, own, other = (flat_settings(side.settings) for side in sides)
    values = {key: merger.pick(key, before[key], own[key], other[key]) for key in before}
    replaced = set(old.settings.starting_values) - set(mine.settings.starting_values)
    values[STARTING_VALUES] = tuple(v for v in theirs.settings.starting_values if v not in replaced)
    rows = {
        name: [table.row(*row) for row in merger.rows(name, *(s.stated_rows(name) for s in sides))]
        for name, table in TABLES.items()
    }
    orders = merger.orders(old.orders, mine.orders, theirs.orders)
    names = {product.name for side in (mine, theirs) for product in side.products}
    check_not_ordered(names - {row[0] for row in rows["products"]}, orders, findings)
    scenario = assemble(theirs.name, values, keyed_tables(theirs, rows), orders, findings)
    return Merged(scenario, tuple(key for key in merger.clashes if key != STARTING_VALUES))


def _renames(old: Scenario, new: Scenario) -> _Renames:
    """A row that is gone has been renamed if just one new row is like it, and like no other."""
    found: _Renames = {}
    for table in reversed(NAMED):  # functions first, as the others are known by theirs
        before = {str(row[0]): row for row in _renamed(old, found).stated_rows(table)}
        after = {str(row[0]): row for row in new.stated_rows(table)}
        gone, come = before.keys() - after.keys(), after.keys() - before.keys()
        if len(gone) * len(come) <= _MOST_PAIRS:
            same = [(a, b) for a in gone for b in come if before[a][1:] == after[b][1:]]
            gone, come = gone - {a for a, _ in same}, come - {b for _, b in same}
            pairs = same + [
                (a, b) for a in gone for b in come if _alike(table, before[a], after[b])
            ]
            uses = Counter(name for pair in pairs for name in pair)
            found |= {(table, a): b for a, b in sorted(pairs) if uses[a] == uses[b] == 1}
    return found


def _alike(table: str, one: Row, other: Row) -> bool:
    """By their functions, or else by most of the cells that either states."""
    schema = TABLES[table]
    if "functions" in schema.columns:
        return one[1] == other[1]
    cells = list(zip(schema.columns, one, other, strict=True))[1:]
    same = [a == b for column, a, b in cells if not a == b == schema.defaults.get(column)]
    return 2 * sum(same) > len(same)


def _renamed(scenario: Scenario, renames: _Renames) -> Scenario:
    if not renames:
        return scenario

    def row_of(name: str, row: Row) -> Row:
        table = TABLES[name]
        cells = {c: str(written(cell) or "") for c, cell in zip(table.columns, row, strict=True)}
        for column in REFERENCES.get(name, ()):
            if (text := followed(name, cells, column, renames)) and text != cells[column]:
                is_mix = table.columns[column] is FUNCTIONS
                row = table.with_cell(row, column, tuple(split_functions(text)) if is_mix else text)
        return table.row(renames.get((name, str(row[0])), row[0]), *row[1:])

    tables = {name: tuple(row_of(name, row) for row in scenario.rows(name)) for name in TABLES}
    products = {product.name for product in scenario.products}
    orders = scenario.orders and orders_followed(scenario.orders, products, renames)
    return scenario_of(scenario.name, scenario.settings, tables, orders)


def _by_key(name: str, old: Sequence[Row], rows: Sequence[Row]) -> dict[Row, Row]:
    """Where rows have no names, each goes by its old number, and a new one by what it says."""
    if name == "forecast":
        return {Expected._make(row).key: row for row in rows}
    if name in TABLES and (keys := TABLES[name].keys):
        return {row[:keys]: row for row in rows}
    was, seen = matched(old, rows, is_sorted=name in TABLES), Counter[Row]()
    found: dict[Row, Row] = {}
    for number, row in enumerate(rows):
        if number in was:
            found[was[number] + 1,] = row
        else:
            found[*row, seen[row]] = row
            seen[row] += 1
    return found


def _order_rows(orders: History) -> list[Row]:
    """With one cell for the time, which is text for a whole day."""
    stamps = zip(orders.time.tolist(), orders.whole_day.tolist(), strict=True)
    times = (repr(time) if whole_day else time for time, whole_day in stamps)
    names = (orders.names[code] for code in orders.product.tolist())
    return list(zip(times, names, orders.quantity.tolist(), strict=True))


class _Merger:
    def __init__(self) -> None:
        self.clashes: list[str] = []

    def pick(self, key: str, old: Part, mine: Part, theirs: Part) -> Part:
        if mine == old:
            return theirs
        if theirs not in (old, mine):
            self.clashes.append(key)
        return mine

    def with_one_naming(
        self, old: Scenario, mine: Scenario, theirs: Scenario
    ) -> tuple[Scenario, Scenario, Scenario]:
        """A row that one side has renamed gets that name on all three."""
        sides: list[tuple[Scenario, _Renames, _Renames]] = [
            (side, _renames(old, side), {}) for side in (old, mine, theirs)
        ]
        for (table, was), name in (sides[2][1] | sides[1][1]).items():
            names = [own.get((table, was), was) for _, own, _ in sides]
            others = (side for (side, _, _), now in zip(sides, names, strict=True) if now != name)
            if not any(row[0] == name for side in others for row in side.rows(table)):
                self.pick(join_key([table, was]), *names)
                for (_, _, renames), now in zip(sides, names, strict=True):
                    renames[table, now] = name
                fault = f"{quoted(name)} is taken for {quoted(was)} under a new name,"
                warn(
                    "renamed-row", f"{fault} and gets the changes of both.", "", table.capitalize()
                )
        old, mine, theirs = (_renamed(side, renames) for side, _, renames in sides)
        return old, mine, theirs

    def rows(
        self, name: str, old: Sequence[Row], mine: Sequence[Row], theirs: Sequence[Row]
    ) -> list[Row]:
        columns = TABLES[name].columns if name in TABLES else ORDER_COLUMNS
        before, own, other = (_by_key(name, old, side) for side in (old, mine, theirs))
        rows = []
        for key in other | own:
            was, my, their = (side.get(key) for side in (before, own, other))
            if was == my or their in (was, my):
                row = their if was == my else my
            elif was and my and their and name != "forecast":
                cells = zip(columns, was, my, their, strict=True)
                row = tuple(self.pick(join_key([name, *map(str, key), c]), *v) for c, *v in cells)
            else:
                row = self.pick(join_key([name, *map(str, key)]), was, my, their)
            if row:
                rows.append(row)
        return rows

    def orders(
        self, old: History | None, mine: History | None, theirs: History | None
    ) -> History | None:
        """Row by row, unless one side has brought another history."""
        if not (old and mine and theirs) or len({old, mine, theirs}) < 3:
            return self.pick("orders", old, mine, theirs)
        before, own, other = map(_order_rows, (old, mine, theirs))
        moments = {row[0] for row in before}
        is_another = any(moments.isdisjoint(row[0] for row in side) for side in (own, other))
        if is_another or not old.dated == mine.dated == theirs.dated:
            return self.pick("orders", old, mine, theirs)
        if not (rows := self.rows("orders", before, own, other)):
            return None
        times, names, units = zip(*rows, strict=True)
        whole_day = np.array([isinstance(time, str) for time in times])
        time, codes = np.array(list(map(float, times))), np.arange(len(rows))
        return history_from(old.dated, time, whole_day, names, codes, np.array(units, np.int64))
