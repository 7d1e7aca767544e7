"""How two scenarios differ, under the dotted keys that changes take."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, STARTING_VALUES, flat_settings
from modfolio.core.model.tables import ORDER_COLUMNS, TABLES, Row, written
from modfolio.core.text import amount, counted, join_key, natural_key
from modfolio.persistence.scenario_files.forecast_checks import forecast_order
from modfolio.persistence.scenario_files.keys import split_key
from modfolio.persistence.scenario_files.matching import matched
from modfolio.persistence.scenario_files.orders import order_columns
from modfolio.persistence.tabular.writing import Written

_MOST_ORDER_CELLS = 10_000
_MOST_PERIODS = 6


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
        found += (
            _figures(old, new)
            if name == "forecast"
            else _cells(name, old.rows(name), new.rows(name))
        )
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


def _figures(old: Scenario, new: Scenario) -> Iterator[Difference]:
    """A forecast's, by period and name."""
    before, after = ({row.key: row.demand for row in side.forecast} for side in (old, new))
    rows = sorted(
        set(old.forecast) ^ set(new.forecast),
        key=lambda row: (isinstance(row.from_date, str), forecast_order(row)),
    )
    for key in dict.fromkeys(row.key for row in rows):
        yield Difference(join_key(["forecast", *key]), before.get(key), after.get(key))


def in_brief(changes: Sequence[Difference]) -> list[Difference]:
    """For a reader: where a forecast changes in many periods, each name's are summed up."""
    series: dict[str, list[Difference]] = {}
    for change in changes:
        key = change.key
        if key.startswith("forecast."):
            key = join_key(["forecast", "*", *split_key(key)[2:]])
        series.setdefault(key, []).append(change)
    if all(len(own) <= _MOST_PERIODS for own in series.values()):
        return list(changes)
    return [
        Difference(key, _summed([c.old for c in own]), _summed([c.new for c in own]))
        if len(own) > 1
        else own[0]
        for key, own in series.items()
    ]


def _summed(cells: Sequence[Written]) -> str | None:
    counts = [cell for cell in cells if isinstance(cell, int | float)]
    shares = sorted((c for c in cells if isinstance(c, str)), key=lambda c: float(c[:-1]))
    parts = [f"{amount(sum(counts))} in {counted(len(counts), 'period')}"] if counts else []
    if shares:
        span = " to ".join(dict.fromkeys((shares[0], shares[-1])))
        parts.append(f"{span} in {counted(len(shares), 'period')}")
    return ", ".join(parts) or None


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
