"""How two scenarios differ, under the keys that `--set` takes."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, STARTING_VALUES, flat_settings
from modfolio.core.model.tables import ORDER_COLUMNS, TABLES, Row, written
from modfolio.core.text import counted, natural_key
from modfolio.persistence.scenario_files.keys import join_key
from modfolio.persistence.scenario_files.orders import order_rows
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


def _orders(old: Scenario, new: Scenario) -> list[Difference]:
    """Cell by cell, unless so much differs that it is another history altogether."""
    found = []
    if old.orders and new.orders:
        pairs = zip_longest(
            order_rows(old.orders, old.settings.time_unit),
            order_rows(new.orders, new.settings.time_unit),
            fillvalue=(None,) * len(ORDER_COLUMNS),
        )
        for number, (before, after) in enumerate(pairs, 1):
            cells = zip(ORDER_COLUMNS, before, after, strict=True) if before != after else ()
            found += [
                Difference(f"orders.{number}.{column}", was, now)
                for column, was, now in cells
                if was != now
            ]
            if len(found) > _MOST_ORDER_CELLS:
                break
        else:
            return found
    was, now = (
        f"{counted(len(history), 'row')} ({history.digest[:8]})" if history else None
        for history in (old.orders, new.orders)
    )
    return [Difference("orders", was, now)]
