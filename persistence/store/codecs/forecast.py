"""A forecast's row in the database, where a column holds text or numbers but never both."""

from collections.abc import Sequence
from typing import Any

from modfolio.core.model.tables import Expected, percentage


def forecast_cells(row: Expected) -> tuple[str | float | None, ...]:
    """In the order of the table's columns."""
    date, time = (row.from_date, None) if isinstance(row.from_date, str) else (None, row.from_date)
    count = row.demand if row.share is None else None
    return date, row.product, row.function, time, count, row.share


def forecast_row(cells: Sequence[Any]) -> Expected:
    date, product, function, time, count, share = cells
    return Expected(date or time, product, function, count if share is None else percentage(share))
