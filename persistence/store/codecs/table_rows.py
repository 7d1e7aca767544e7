"""Rows with a cell that is text or a number, which in the database need a column for each."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from modfolio.core.model.tables import Expected, Held, Row, percentage

Cells = tuple[str | float | None, ...]
"""In the order of the stored table's columns."""


class RowCodec(NamedTuple):
    """To the database, and back."""

    cells: Callable[[Any], Cells]
    row: Callable[[Sequence[Any]], Row]


def _date_and_time(when: str | float | None) -> tuple[str | None, float | None]:
    return (when, None) if isinstance(when, str) else (None, when)


def _forecast_cells(row: Expected) -> Cells:
    date, time = _date_and_time(row.from_date)
    count = row.demand if row.share is None else None
    return date, row.product, row.function, time, count, row.share


def _forecast_row(cells: Sequence[Any]) -> Expected:
    date, product, function, time, count, share = cells
    return Expected(date or time, product, function, count if share is None else percentage(share))


def _position_cells(row: Held) -> Cells:
    date, time = _date_and_time(row.due)
    return row.module, date, row.quantity, time


def _position_row(cells: Sequence[Any]) -> Held:
    module, date, quantity, time = cells
    return Held(module, quantity, date or time)


ROW_CODECS = {
    "forecast": RowCodec(_forecast_cells, _forecast_row),
    "position": RowCodec(_position_cells, _position_row),
}
