"""The orders table: real customer orders to replay."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import suggestion, warn
from modfolio.core.messages import Place
from modfolio.core.model.history import History, history_from
from modfolio.core.model.kinds import FUNCTIONS, NAME, whole
from modfolio.core.model.mixes import Mix, mix_named, variant_name
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import ORDER_COLUMNS, ORDER_HEADERS, Product
from modfolio.core.runtime.arrays import Array, Integers
from modfolio.core.text import counted, join_functions, natural_key
from modfolio.persistence.scenario_files.tables import check_left_out
from modfolio.persistence.tabular.columns import data_rows, pick_columns, read_column, report_faults
from modfolio.persistence.tabular.dates import write_dates
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Column, Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.times import (
    Times,
    holds_dates,
    numbers_as_dates,
    read_times,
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
    check_left_out(grid, ORDER_HEADERS, {"quantity": ()}, findings)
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
            fault = f"it is blank, as in {counted(len(bare), 'row')} in all."
            remedy = "Each is read as an order with no functions; delete those that are no orders."
            warn("bare-orders", fault, remedy, grid.place(int(bare[0]), functions.header))
        names += names_of([mix if isinstance(mix, tuple) else () for mix in mixes], products)
    return names, codes


def names_of(mixes: Iterable[Mix], products: Iterable[Product]) -> list[str]:
    """Each one's product, or else its name as a new variant."""
    named = (product for product in products if product.name)
    last_first = sorted(named, key=lambda product: natural_key(product.name), reverse=True)
    known = {product.functions: product.name for product in last_first}
    return [known.get(mix) or variant_name(mix) for mix in mixes]


def _unknown_product(name: str, products: Collection[str]) -> BadValueError:
    if TOTALS.fullmatch(name):
        return BadValueError("marks a totals row.", "Delete the row.")
    hint = suggestion(name, products, "Add it to the products table.")
    return BadValueError("is an unknown product.", hint)


def check_not_ordered(gone: Collection[str], orders: History | None, findings: Findings) -> None:
    """An order for a product that is `gone` would be taken for a new variant."""
    for code, name in enumerate(orders.names if orders else ()):
        if orders and name in gone:
            count = counted(int(np.sum(orders.product == code)), "row")
            fault = f"{quoted(name)} is gone, and the orders table has {count} for it."
            remedy = "Keep it with a demand of 0, or change those orders too."
            findings.add("products", "ordered-product-gone", fault, remedy)


def read_quantities(
    grid: Grid, column: Column | None, notation: Notation, findings: Findings
) -> Integers:
    """How many orders each row stands for."""
    if column is None:
        return np.ones(len(grid), np.int64)
    counts = read_column(grid, column, whole(0), notation, findings, blank=[1])
    quantities: Integers = np.array([count or 0 for count in counts], np.int64)[column.codes]
    if (total := quantities.sum()) > limits.ORDERS_IN_TABLE:
        place = Place(grid.source, column=column.header)
        fault = f"{total:,} orders are past the limit of {limits.ORDERS_IN_TABLE:,}."
        remedy, largest = "Use a shorter period.", int(quantities.argmax())
        if 2 * quantities[largest] > total:
            place = grid.place(largest, column.header)
            remedy = f"This row alone has {quantities[largest]:,}. If that is a slip, correct it."
        findings.add(place, "too-many-orders", fault, remedy)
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


def orders_sheet(scenario: Scenario, history: History) -> Sheet:
    """A new variant has its functions, and no product."""
    rows = zip(*order_columns(history, scenario.settings.time_unit), strict=True)
    if not (new := set(history.names) - {product.name for product in scenario.products}):
        return Sheet(ORDER_COLUMNS, list(rows))
    mixes: dict[object, str] = {name: join_functions(mix_named(name)) for name in new}
    cells = [(t, "", n, mixes[name]) if name in new else (t, name, n, "") for t, name, n in rows]
    return Sheet(ORDER_HEADERS, cells)
