"""Joins two sets of changes to one scenario."""

from collections.abc import Sequence
from dataclasses import replace
from operator import eq
from typing import NamedTuple, TypeVar

from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import STARTING_VALUES, flat_settings
from modfolio.core.model.tables import TABLES, Row
from modfolio.persistence.scenario_files.assembly import assemble
from modfolio.persistence.scenario_files.drafts import FIXED
from modfolio.persistence.scenario_files.keys import join_key
from modfolio.persistence.scenario_files.orders import check_not_ordered
from modfolio.persistence.scenario_files.overrides import keyed_tables
from modfolio.persistence.tabular.findings import Findings

Part = TypeVar("Part")


class Merged(NamedTuple):
    """`clashes` has the keys that both sides changed, each in its own way."""

    scenario: Scenario
    clashes: tuple[str, ...]


def merge(old: Scenario, mine: Scenario, theirs: Scenario) -> Merged:
    """Where both changed a cell, mine stands. Raises InputError if the result is no scenario."""
    if replace(old, name=theirs.name) == theirs:
        return Merged(replace(mine, name=theirs.name), ())
    before, own, other = (flat_settings(side.settings) for side in (old, mine, theirs))
    if before.keys() != other.keys() or any(before[key] != other[key] for key in FIXED):
        fault = "The two differ in their time unit, their time zone or their catalogue."
        raise InputError.of("cannot-merge", fault)
    merger, findings = _Merger(), Findings()
    values = {key: merger.pick(key, before[key], own[key], other[key]) for key in before}
    replaced = set(old.settings.starting_values) - set(mine.settings.starting_values)
    values[STARTING_VALUES] = tuple(v for v in theirs.settings.starting_values if v not in replaced)
    rows = {
        name: merger.rows(name, *(side.stated_rows(name) for side in (old, mine, theirs)))
        for name in TABLES
    }
    orders = merger.pick("orders", old.orders, mine.orders, theirs.orders)
    names = {product.name for side in (mine, theirs) for product in side.products}
    check_not_ordered(names - {row[0] for row in rows["products"]}, orders, findings)
    scenario = assemble(theirs.name, values, keyed_tables(theirs, rows), orders, findings)
    return Merged(scenario, tuple(key for key in merger.clashes if key != STARTING_VALUES))


def _by_key(keys: int, old: Sequence[Row], rows: Sequence[Row]) -> dict[Row, Row]:
    """Where rows have no names, a changed one goes by the number of the old one most like it."""
    if keys:
        return {row[:keys]: row for row in rows}
    found: dict[Row, Row] = {}
    left = dict(enumerate(old, 1))
    for row in sorted(rows, key=lambda row: row not in old):
        alike = {number: sum(map(eq, row, was)) for number, was in left.items()}
        number = max(alike, key=alike.__getitem__, default=0)
        if 2 * alike.get(number, 0) > len(row):
            found[number,] = row
            del left[number]
        else:
            found[*row, sum(key[:-1] == row for key in found)] = row
    return found


class _Merger:
    def __init__(self) -> None:
        self.clashes: list[str] = []

    def pick(self, key: str, old: Part, mine: Part, theirs: Part) -> Part:
        if mine == old:
            return theirs
        if theirs not in (old, mine):
            self.clashes.append(key)
        return mine

    def rows(
        self, name: str, old: Sequence[Row], mine: Sequence[Row], theirs: Sequence[Row]
    ) -> list[Row]:
        table = TABLES[name]
        before, own, other = (_by_key(table.keys, old, side) for side in (old, mine, theirs))
        rows = []
        for key in other | own:
            sides, parts = [side.get(key) for side in (before, own, other)], [name, *map(str, key)]
            if len(set(sides)) == 3 and None not in sides:
                cells = zip(table.columns, before[key], own[key], other[key], strict=True)
                rows.append(table.row(*(self.pick(join_key([*parts, c]), *v) for c, *v in cells)))
            elif row := self.pick(join_key(parts), *sides):
                rows.append(row)
        return rows
