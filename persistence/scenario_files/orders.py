"""The orders table: real customer orders to replay."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import suggestion, warn
from modfolio.core.model.history import DAY, History, history_from
from modfolio.core.model.kinds import FUNCTIONS, NAME, whole
from modfolio.core.model.mixes import Mix, mix_named, variant_name
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import ORDER_COLUMNS, ORDER_HEADERS, Product
from modfolio.core.runtime.arrays import Array, Integers
from modfolio.core.text import counted, join_functions, natural_key
from modfolio.persistence.tabular.columns import data_rows, pick_columns, read_column, report_faults
from modfolio.persistence.tabular.dates import write_dates
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column, Grid, folded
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
from modfolio.persistence.tabular.writing import Sheet


def read_orders(
    grid: Grid, products: Sequence[Product], time_unit: str, locale: Locale, findings: Findings
) -> History | None:
    """There are no `products` where they could not be read, and so cannot be checked against."""
    grid = data_rows(grid, ORDER_HEADERS, ("time", "product", "functions"), locale)
    by_functions = "functions" in map(folded, grid.headers)
    columns = pick_columns(grid, ORDER_HEADERS, ("time",) if by_functions else ("time", "product"))
    errors, time, quantity = len(findings.errors), columns["time"], columns.get("quantity")
    dated = holds_dates(time)
    numeric = chain(quantity.values if quantity else (), () if dated else time.values[:10_000])
    notation = Notation(decimal_mark(numeric, grid.separator, locale), time_unit, locale)
    times = read_times(grid, time, dated, notation, findings)
    names, codes = _ordered(grid, columns, products, notation, findings)
    counts = read_quantities(grid, quantity, notation, findings)
    if len(findings.errors) > errors:
        return None
    return build_history(without_strays(times, grid, time.header, locale), names, codes, counts)


def _ordered(
    grid: Grid,
    columns: Mapping[str, Column],
    products: Sequence[Product],
    notation: Notation,
    findings: Findings,
) -> tuple[list[str], Array]:
    """The names, and each row's place in them. Functions count where no product is named."""
    names, codes = list[str](), np.zeros(len(grid), np.int64)
    product, functions = columns.get("product"), columns.get("functions")
    if product:
        cells = read_column(grid, product, NAME, notation, findings, [None] if functions else [])
        names, codes = [str(name or "") for name in cells], product.codes.copy()
        known = {product.name for product in products if product.name}
        unknown = [code for code, name in enumerate(names) if name and known and name not in known]
        faults = {
            code: _unknown_product(names[code], known if rank < 20 else ())
            for rank, code in enumerate(unknown)
        }
        report_faults(grid, product, faults, findings)
    rows = np.flatnonzero(product.blank()) if product else np.arange(len(grid))
    if functions and len(rows):
        used, own = np.unique(functions.codes[rows], return_inverse=True)
        column = Column(functions.header, own, [functions.values[code] for code in used])
        mixes = read_column(grid.only(rows), column, FUNCTIONS, notation, findings, [()])
        codes[rows] = len(names) + own
        if len(bare := rows[column.blank()]) and all(known.functions for known in products):
            warn(
                f"{grid.place(int(bare[0]), functions.header)}: it is blank, as in "
                f"{counted(len(bare), 'row')} in all. Each is read as an order with no functions; "
                "delete those that are no orders."
            )
        names += names_of([mix if isinstance(mix, tuple) else () for mix in mixes], products)
    return names, codes


def names_of(mixes: Iterable[Mix], products: Iterable[Product]) -> list[str]:
    """Each one's product, or else its name as a new variant."""
    named = (product for product in products if product.name)
    last_first = sorted(named, key=lambda product: natural_key(product.name), reverse=True)
    known = {product.functions: product.name for product in last_first}
    return [known.get(mix) or variant_name(mix) for mix in mixes]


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
    return history_from(
        dated, time[ordered], whole_day[ordered], names, codes[ordered], quantities[ordered]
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


def orders_sheet(scenario: Scenario, history: History) -> Sheet:
    """A new variant has its functions, and no product."""
    rows, known = (
        order_rows(history, scenario.settings.time_unit),
        {p.name for p in scenario.products},
    )
    if known.issuperset(history.names):
        return Sheet(ORDER_COLUMNS, rows)
    cells = {
        n: (n, "") if n in known else ("", join_functions(mix_named(n))) for n in history.names
    }
    return Sheet(
        ORDER_HEADERS,
        [(time, cells[str(name)][0], units, cells[str(name)][1]) for time, name, units in rows],
    )
