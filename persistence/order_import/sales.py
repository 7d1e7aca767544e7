"""Finds the products, their demand and the order history in an order export."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core import limits
from modfolio.core.errors import InputError, warn
from modfolio.core.model.history import History
from modfolio.core.model.tables import Product
from modfolio.core.runtime.arrays import Array
from modfolio.core.text import text_of
from modfolio.persistence.order_import.options import paired
from modfolio.persistence.order_import.roles import HEADER_HINTS, NamedColumns, Roles, assign_roles
from modfolio.persistence.scenario_files.orders import build_history, read_quantities
from modfolio.persistence.tabular.columns import report_faults
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import UNREADABLE, Column, Grid, readable
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.times import Times, holds_dates, read_times
from modfolio.persistence.tabular.totals import TOTALS, sums_the_others


class Sales(NamedTuple):
    """What an order export says."""

    products: tuple[Product, ...]
    """Best sellers first."""
    history: History | None
    """Durations in it are hours."""
    columns: dict[str, str]
    """What each column was taken for."""


def read_export(path: Path, named: NamedColumns, locale: Locale) -> Sales:
    """Each distinct set of options is a product, and its orders are its demand."""
    known = [*HEADER_HINTS, *filter(None, named[1:])]
    grid = read_grid(path, known, locale, "orders").under_header(known)
    if not len(grid):
        raise InputError(f"{grid.source}: it has a header but no orders. Add a row for each order.")
    grid = _without_footer(grid)
    roles, findings = assign_roles(grid, named), Findings()
    for option in roles.options if grid.separator is None else ():
        _report_unreadable(grid, option.column, findings)
    quantity = roles.single.get("quantity")
    numbers = quantity.values if quantity else ()
    notation = Notation(decimal_mark(numbers, grid.separator, locale), "hour", locale)
    quantities = read_quantities(grid, quantity, notation, findings)
    orders = _order_of_each_row(grid, roles, findings)
    findings.check()

    firsts = np.arange(len(grid))
    if roles.row_per_option:
        firsts = np.unique(orders, return_index=True)[1]
        least = quantities[firsts]
        np.minimum.at(least, orders, quantities)
        if len(odd := np.flatnonzero(least[orders] != quantities)):
            warn(f"{grid.place(odd[0])}: an order's rows differ in quantity, so the least counts.")
        quantities = least
    mixes, mix_of_order = _mixes(grid, roles, orders)
    demand = np.bincount(mix_of_order, quantities, len(mixes))
    ranked = sorted(np.flatnonzero(demand).tolist(), key=lambda mix: (-demand[mix], mixes[mix]))
    if not any(mixes[mix] for mix in ranked):
        raise InputError(
            f"{grid.source}: no order has any option. Name the columns with --options."
        )
    names = [""] * len(mixes)
    for number, mix in enumerate(ranked, 1):
        names[mix] = f"P{number}"
    history = None
    if times := _times(grid, roles, locale):
        history = build_history(
            Times(times.dated, times.time[firsts], times.whole_day[firsts]),
            names,
            mix_of_order,
            quantities,
        )
    products = tuple(Product(names[mix], mixes[mix], float(demand[mix])) for mix in ranked)
    return Sales(products, history, roles.said)


def _without_footer(grid: Grid) -> Grid:
    """Counted as an order, a last line such as "588 rows" would add a product with no options."""
    last = len(grid) - 1
    label, *others = (text_of(cell) for cell in grid.row(last) if cell != "")
    if TOTALS.fullmatch(label):
        raise InputError(f"{grid.place(last)}: {quoted(label)} marks a totals row. Delete it.")
    if last > 1 and grid.row(last)[0] == "" and grid.row(last - 1)[0] != "":
        columns = (grid.column(index) for index in range(len(grid.cells)))
        if any(sums_the_others(column, last, Notation(), more_than=1) for column in columns):
            raise InputError(f"{grid.place(last)}: this is a totals row. Delete it.")
    rows = [grid.row(row) for row in range(min(last, 200))]
    always_filled = sum("" not in cells for cells in zip(*rows, strict=True))
    if others or always_filled < 2 or last < 10:
        return grid
    warn(f"{grid.place(last)}: {quoted(label)} is taken for a footer, and left out.")
    return grid.only(slice(last))


def _report_unreadable(grid: Grid, column: Column, findings: Findings) -> None:
    faults = {}
    for code, cell in enumerate(column.values):
        try:
            readable(cell)
        except BadValueError as fault:
            faults[code] = str(fault)
    report_faults(grid, column, faults, findings)


def _order_of_each_row(grid: Grid, roles: Roles, findings: Findings) -> Array:
    column = roles.single.get("order")
    if column is None or not roles.row_per_option:
        if column and len(column.values) < len(grid) - column.blank().sum():
            warn(f"{grid.source}: values of '{column.header}' recur. Each row counts as an order.")
        return np.arange(len(grid))
    blank = {
        c: "is blank. Give each row its order's number."
        for c, v in enumerate(column.values)
        if v == ""
    }
    report_faults(grid, column, blank, findings)
    merged: Array = pd.factorize(np.array(column.values, object))[0][column.codes]
    return merged


def _mixes(grid: Grid, roles: Roles, orders: Array) -> tuple[list[tuple[str, ...]], Array]:
    """The distinct sets of functions, and each order's.

    Orders are grouped by a sum of random 64-bit keys, so that only one of each group is read.
    """
    count = len({name for option in roles.options for names in option.functions for name in names})
    if count > limits.FUNCTIONS:
        raise InputError(
            f"{grid.source}: its columns give {count:,} functions, past the limit of "
            f"{limits.FUNCTIONS:,}. Pick the option columns with --options."
        )
    random, keys = np.random.default_rng(0), np.zeros(orders.max() + 1, np.int64)
    for column, functions, _ in roles.options:
        cell_keys = random.integers(-(2**63), 2**63, len(functions)) * np.array(
            list(map(bool, functions))
        )
        if roles.row_per_option:
            pairs = np.unique(orders * len(functions) + column.codes)
            np.add.at(keys, pairs // len(functions), cell_keys[pairs % len(functions)])
        else:
            keys += cell_keys[column.codes]
    groups = pd.factorize(keys)[0]
    first_orders = np.unique(groups, return_index=True)[1]
    found: list[set[str]] = [set() for _ in first_orders]
    rows = np.flatnonzero(first_orders[groups[orders]] == orders)
    for column, functions, _ in roles.options:
        for group, code in zip(
            groups[orders[rows]].tolist(), column.codes[rows].tolist(), strict=True
        ):
            found[group].update(functions[code])
    numbers: dict[tuple[str, ...], int] = {}
    mix_of_group = [numbers.setdefault(tuple(sorted(names)), len(numbers)) for names in found]
    return list(numbers), np.array(mix_of_group)[groups]


def _times(grid: Grid, roles: Roles, locale: Locale) -> Times | None:
    """If a time cannot be read, the products are still made, but no history is kept."""
    if (column := roles.single.get("time")) is None:
        return None
    dated = holds_dates(column)
    if dated and (clock := roles.single.get("time of day")):
        column = paired(column, clock)[0]
    findings = Findings()
    mark = None if dated else decimal_mark(column.values[:10_000], grid.separator, locale)
    times = read_times(grid, column, dated, Notation(mark, "hour", locale), findings)
    if findings.errors:
        warn(f"The orders are not kept as a history. {findings.errors[0].replace(UNREADABLE, '')}")
        return None
    if not times.dated:
        warn(f"{grid.source}: bare numbers in '{column.header}' are taken as hours.")
    return times
