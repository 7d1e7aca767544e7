"""How two scenarios differ, under the dotted keys that changes take."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, STARTING_VALUES, flat_settings
from modfolio.core.model.tables import ORDER_COLUMNS, TABLES, Row, written
from modfolio.core.text import counted, natural_key
from modfolio.persistence.scenario_files.keys import join_key
from modfolio.persistence.scenario_files.matching import matched
from modfolio.persistence.scenario_files.orders import order_columns
from modfolio.persistence.tabular.writing import Written

_MOST_ORDER_CELLS = 10_000


class Difference(NamedTuple):
    """A setting or a cell with its two values. Absent is None."""

    key: str
    old: Written
    new: Written


def differences(old: Scenario, new: Scenario) -> tuple[Difference, ...]:
    """Every setting and cell that differs."""
    before, after = flat_settings(old.settings), flat_settings(new.settings)
    found = [Difference(k, written(before.get(k)), written(after.get(k))) for k in SETTINGS]
    was, now = ("; ".join(side.settings.starting_values) or None for side in (old, new))
    found.append(Difference(STARTING_VALUES, was, now))
    for name in TABLES:
        found += _cells(name, old.rows(name), new.rows(name))
    if old.orders != new.orders:
        found += _orders(old, new)
    return tuple(difference for difference in found if difference.old != difference.new)


def _cells(name: str, old: Sequence[Row], new: Sequence[Row]) -> Iterator[Difference]:
    if old == new:
        return
    table = TABLES[name]
    before, after = (
        {table.key_of(row, number): row for number, row in enumerate(rows, 1)}
        for rows in (old, new)
    )
    changed = [key for key in before.keys() | after.keys() if before.get(key) != after.get(key)]
    for key in sorted(changed, key=lambda key: list(map(natural_key, key))):
        for index, column in list(enumerate(table.columns))[table.keys :]:
            cells = (written(rows[key][index]) if key in rows else None for rows in (before, after))
            yield Difference(join_key([name, *key, column]), *cells)


def _order_cells(old: Sequence[Row], new: Sequence[Row]) -> Iterator[Difference]:
    """A row goes by its new number, and a deleted one by its old."""
    found = matched(old, new, is_sorted=False)
    blank = (None,) * len(ORDER_COLUMNS)
    rows: list[tuple[int, Row, Row]] = [
        (n, old[n], blank) for n in set(range(len(old))).difference(found.values())
    ]
    for number, row in enumerate(new):
        if (before := old[found[number]] if number in found else blank) != row:
            rows.append((number, before, row))
    for number, before, after in sorted(rows, key=lambda row: row[0]):
        for column, was, now in zip(ORDER_COLUMNS, before, after, strict=True):
            if was != now:
                yield Difference(f"orders.{number + 1}.{column}", written(was), written(now))


def _orders(old: Scenario, new: Scenario) -> list[Difference]:
    """Cell by cell, unless it is another history altogether, or only in another order."""
    if old.orders and new.orders and abs(len(old.orders) - len(new.orders)) < _MOST_ORDER_CELLS:
        before = list(zip(*order_columns(old.orders, old.settings.time_unit), strict=True))
        after = list(zip(*order_columns(new.orders, new.settings.time_unit), strict=True))
        changed = _order_cells(before, after)
        if 0 < len(found := list(islice(changed, _MOST_ORDER_CELLS + 1))) <= _MOST_ORDER_CELLS:
            return found
    sides = (old.orders, new.orders)
    was, now = (f"{counted(len(h), 'row')} ({h.digest[:8]})" if h else None for h in sides)
    return [Difference("orders", was, now)]
