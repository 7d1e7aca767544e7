"""The orders table: real customer orders to replay."""

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import suggestion
from modfolio.core.model.history import DAY, History
from modfolio.core.model.kinds import NAME, whole
from modfolio.core.model.tables import ORDER_COLUMNS
from modfolio.core.runtime.arrays import Array, Integers
from modfolio.persistence.tabular.columns import data_rows, pick_columns, read_column, report_faults
from modfolio.persistence.tabular.dates import write_dates
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column, Grid
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.times import (
    Times,
    holds_dates,
    numbers_as_dates,
    read_times,
    stray_times,
    without_strays,
)
from modfolio.persistence.tabular.totals import TOTALS


def read_orders(
    grid: Grid, products: Collection[str] | None, time_unit: str, locale: Locale, findings: Findings
) -> History | None:
    """`products` is None where they could not be read, and so cannot be checked against."""
    grid = data_rows(grid, ORDER_COLUMNS, ORDER_COLUMNS[:2], locale)
    columns = pick_columns(grid, ORDER_COLUMNS, ORDER_COLUMNS[:2])
    errors = len(findings.errors)
    time, product, quantity = (columns.get(name) for name in ORDER_COLUMNS)
    assert time and product
    dated = holds_dates(time)
    numeric = chain(quantity.values if quantity else (), () if dated else time.values[:10_000])
    notation = Notation(decimal_mark(numeric, grid.separator, locale), time_unit, locale)
    times = read_times(grid, time, dated, notation, findings)
    names = [str(name or "") for name in read_column(grid, product, NAME, notation, findings)]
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
    times = without_strays(times, grid, time.header, locale)
    return build_history(times, names, product.codes, counts)


def _unknown_product(name: str, products: Collection[str]) -> str:
    if TOTALS.fullmatch(name):
        return "marks a totals row. Delete the row."
    return "is an unknown product. " + suggestion(name, products, "Add it to the products table.")


def read_quantities(
    grid: Grid, column: Column | None, notation: Notation, findings: Findings
) -> Integers:
    """How many orders each row stands for."""
    if column is None:
        return np.ones(len(grid), np.int64)
    counts = read_column(grid, column, whole(0), notation, findings, blank=[1])
    quantities: Integers = np.array([count or 0 for count in counts], np.int64)[column.codes]
    if quantities.sum() > limits.ORDERS_PER_REPLICATION:
        findings.add(
            f"{grid.source}, column '{column.header}'",
            f"{quantities.sum():,} orders are past the limit of "
            f"{limits.ORDERS_PER_REPLICATION:,}. Use a shorter period.",
        )
    return quantities


def build_history(
    times: Times, names: Sequence[str], codes: Array, quantities: Integers
) -> History | None:
    """`codes` gives each row's place in `names`. A table with no orders is no history."""
    ordered = (quantities > 0) & ~np.isnan(times.time)
    if not ordered.any():
        return None
    dated, time, whole_day = times
    used = sorted({names[code] for code in np.unique(codes[ordered]).tolist()})
    position = {name: index for index, name in enumerate(used)}
    product = np.array([position.get(name, 0) for name in names], np.int64)[codes[ordered]]
    return History(
        dated, time[ordered], whole_day[ordered], tuple(used), product, quantities[ordered]
    )


def order_columns(history: History, time_unit: str) -> list[Sequence[str | float]]:
    """The history as the cells of ORDER_COLUMNS, which read back as they were."""
    times = write_dates(history.time, history.whole_day) if history.dated else history.time.tolist()
    if not history.dated and numbers_as_dates(history.time, Locale()):
        times = [f"{time:.15g} {time_unit}s" for time in history.time]
    names = np.array(history.names, object)[history.product]
    return [times, names.tolist(), history.quantity.tolist()]


def would_be_mended(history: History) -> bool:
    """Whether the reader would take its dates for placeholders, or its midnights for bare dates."""
    midnights = not history.whole_day.all() and not (history.time % DAY).any()
    return history.dated and (midnights or bool(stray_times(history.time).any()))


def order_rows(history: History, time_unit: str) -> list[tuple[str | float, ...]]:
    return list(zip(*order_columns(history, time_unit), strict=True))
