"""The orders table: real customer orders to replay."""

from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modfolio.core import limits
from modfolio.core.errors import suggestion, warn
from modfolio.core.history import DAY, History
from modfolio.persistence.files import schema
from modfolio.persistence.files.dates import looks_like_date, read_dates, write_dates
from modfolio.persistence.files.findings import Findings
from modfolio.persistence.files.grid import Column, Grid, text_of
from modfolio.persistence.files.locale import Locale
from modfolio.persistence.files.numbers import Notation, decimal_mark
from modfolio.persistence.files.tables import TOTALS, pick_columns, read_column, report_faults

_EXCEL_EPOCH = 25_569
"""The serial number that Excel gives 1 January 1970."""

Times = tuple[bool, NDArray[np.float64], NDArray[np.bool_]]
"""Whether the times are dates, each row's time, and the rows that have no time of day."""


def read_orders(
    grid: Grid, products: Collection[str] | None, time_unit: str, locale: Locale, findings: Findings
) -> History | None:
    """`products` is None where they could not be read, and so cannot be checked against."""
    grid = grid.under_header(schema.ORDER_COLUMNS)
    columns = pick_columns(grid, schema.ORDER_COLUMNS, schema.ORDER_COLUMNS[:2])
    errors = len(findings.errors)
    time, product, quantity = (columns.get(name) for name in schema.ORDER_COLUMNS)
    assert time and product
    dated = holds_dates(time)
    numeric = chain(quantity.values if quantity else (), () if dated else time.values[:10_000])
    notation = Notation(decimal_mark(numeric, grid.separator, locale), time_unit, locale)
    times = read_times(grid, time, dated, notation, findings)
    names = read_column(grid, product, schema.name, notation, findings)
    if products is not None:
        unknown = [code for code, name in enumerate(names) if name and name not in products]
        faults = {
            code: _unknown_product(names[code], products if rank < 20 else ())
            for rank, code in enumerate(unknown)
        }
        report_faults(grid, product, faults, findings)
    counts = read_quantities(grid, quantity, notation, findings)
    if len(findings.errors) > errors:
        return None
    return build_history(times, names, product.codes, counts)


def _unknown_product(name: str, products: Collection[str]) -> str:
    if TOTALS.fullmatch(name):
        return "marks a totals row. Delete the row."
    return "is an unknown product. " + suggestion(name, products, "Add it to the products table.")


def holds_dates(column: Column) -> bool:
    return any(looks_like_date(cell) for cell in column.values[:5] if isinstance(cell, str))


def read_times(
    grid: Grid, column: Column, dated: bool, notation: Notation, findings: Findings
) -> Times:
    if dated:
        texts: Any = column.values if grid.separator else list(map(text_of, column.values))
        dates = read_dates(texts, notation.locale)
        report_faults(grid, column, dates.faults, findings)
        return True, dates.seconds[column.codes], dates.whole_day[column.codes]
    values = _plain_numbers(column.values) if grid.separator and notation.mark == "." else None
    if values is None:
        values = np.array(read_column(grid, column, schema.duration, notation, findings), float)
    with_units = any(str(cell)[-1:].isalpha() for cell in column.values[:5])
    if not with_units and (found := _as_dates(values)):
        warn(
            f"{grid.source}: the numbers in '{column.header}' are taken as {found[0]}. "
            "If they are durations, write their unit, as in '45000 min'."
        )
        return True, found[1][column.codes], np.full(len(grid), found[2])
    return False, values[column.codes], np.zeros(len(grid), bool)


def _as_dates(values: NDArray[np.float64]) -> tuple[str, NDArray[np.float64], bool] | None:
    """What kind of dates the numbers are, their seconds, and whether they are whole days.

    Durations seldom start so far from 0 and end so soon after.
    """
    if not len(values) or not 36_526 <= values.min() > values.max() / 1.1:
        return None
    whole = bool((values == np.round(values)).all())
    if values.max() < 73_051:  # the years 2000 to 2099
        return "Excel's serial dates", np.round((values - _EXCEL_EPOCH) * DAY), whole
    if whole and values.min() > 19_700_000 and values.max() < 21_000_000:
        dates = read_dates([f"{value:.0f}" for value in values], Locale())
        return None if dates.faults else ("dates", dates.seconds, True)
    if values.min() > 5e8 and values.max() < 5e9:
        return "seconds since 1970", np.round(values * 1e6) / 1e6, False
    return None


def _plain_numbers(cells: list[Any]) -> NDArray[np.float64] | None:
    """A short cut for the usual case, since a history may have a million distinct times."""
    if max(map(len, cells), default=0) > 15 or "".join(cells).strip("0123456789."):
        return None
    try:
        return np.array(cells, float)
    except ValueError:
        return None


def read_quantities(
    grid: Grid, column: Column | None, notation: Notation, findings: Findings
) -> NDArray[np.int64]:
    if column is None:
        return np.ones(len(grid), np.int64)
    counts = read_column(grid, column, schema.whole(0), notation, findings, default=1)
    quantities: NDArray[np.int64] = np.array([count or 0 for count in counts], np.int64)[
        column.codes
    ]
    if quantities.sum() > limits.ORDERS_PER_REPLICATION:
        findings.add(
            f"{grid.source}, column '{column.header}'",
            f"{quantities.sum():,} orders are past the limit of "
            f"{limits.ORDERS_PER_REPLICATION:,}. Use a shorter period.",
        )
    return quantities


def build_history(
    times: Times, names: Sequence[str], codes: NDArray[Any], quantities: NDArray[np.int64]
) -> History | None:
    """`codes` gives each row's place in `names`. A table with no orders is no history."""
    ordered = quantities > 0
    if not ordered.any():
        return None
    dated, time, whole_day = times
    used = sorted({names[code] for code in np.unique(codes[ordered]).tolist()})
    position = {name: index for index, name in enumerate(used)}
    product = np.array([position.get(name, 0) for name in names], np.int64)[codes[ordered]]
    return History(
        dated, time[ordered], whole_day[ordered], tuple(used), product, quantities[ordered]
    )


def order_columns(history: History, time_unit: str) -> list[list[Any]]:
    times = write_dates(history.time, history.whole_day) if history.dated else history.time.tolist()
    if not history.dated and _as_dates(history.time):
        times = [f"{time:.15g} {time_unit}s" for time in history.time]
    names = np.array(history.names, object)[history.product]
    return [times, names.tolist(), history.quantity.tolist()]


def order_rows(history: History, time_unit: str) -> list[tuple[Any, ...]]:
    return list(zip(*order_columns(history, time_unit), strict=True))
