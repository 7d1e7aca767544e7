"""Finds the products, their demand and the order history in an order export."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core import limits
from modfolio.core.errors import InputError, warn
from modfolio.core.model.history import History
from modfolio.core.model.mixes import Mix
from modfolio.core.model.tables import Product
from modfolio.core.runtime.arrays import Flags, Integers
from modfolio.core.text import counted
from modfolio.persistence.order_import.candidates import candidates
from modfolio.persistence.order_import.export import Export, Familiar
from modfolio.persistence.order_import.fields import BLANK, Field
from modfolio.persistence.order_import.layouts import Shape, choose_layout
from modfolio.persistence.order_import.options import OptionColumn, read_options
from modfolio.persistence.order_import.order_numbers import RowOrders, find_orders
from modfolio.persistence.order_import.order_times import RowTimes, find_times, usable_times
from modfolio.persistence.order_import.plausibility import doubt_columns, doubt_result
from modfolio.persistence.order_import.quantities import RowQuantities, find_quantities
from modfolio.persistence.order_import.reading import ExportFlags, Reading
from modfolio.persistence.order_import.relations import count_distinct, joined
from modfolio.persistence.order_import.statuses import find_cancellations
from modfolio.persistence.order_import.table import open_export
from modfolio.persistence.scenario_files.orders import build_history
from modfolio.persistence.tabular.grid import LeftOut
from modfolio.persistence.tabular.locale import Locale


class Sales(NamedTuple):
    """What an order export says."""

    products: tuple[Product, ...]
    """Best sellers first."""
    history: History | None
    reading: Reading
    sequence: tuple[Integers, Integers]
    """In the file's order: each one's position in `products`, and its units."""


def read_export(
    path: Path, flags: ExportFlags, locale: Locale, familiar: Familiar = Familiar()
) -> Sales:
    """Each distinct set of options is a product, and its units are its demand."""
    grid, rows_read = open_export(path, flags, locale)
    export = Export(grid, flags, locale, familiar)
    times, quantities = find_times(export), find_quantities(export)
    cancellations = find_cancellations(export)
    orders = find_orders(export, times)
    shape = choose_layout(export, candidates(export), orders, quantities)
    options = read_options(export, shape)
    doubt_columns(export, shape, orders, times)

    counts, left_out = _rows_that_count(export, orders, quantities, cancellations)
    rows = np.flatnonzero(counts)
    item = joined(shape.product[rows]) if shape.layout.gathers_rows else np.arange(len(rows))
    units = _units(export, shape, quantities, rows, item)
    mixes, mix = _mixes(export, options, _inheriting(orders, shape, options, rows), item)
    doubt_result(export, shape, mixes, mix)
    for doubt in export.doubts:
        warn(doubt.message)

    demand = np.bincount(mix, units, len(mixes))
    ranked = sorted(range(len(mixes)), key=lambda m: (-demand[m], mixes[m]))
    rank = np.argsort(ranked)
    names = [f"P{number}" for number in (rank + 1).tolist()]
    products = tuple(Product(names[m], mixes[m], float(demand[m])) for m in ranked)
    known = times and usable_times(export, times, _rows_of_times(orders, times, rows, item))
    reading = Reading(
        grid.source, grid.header_row, shape.layout, shape.why,
        tuple(export.readings[field] for field in export.fields), rows_read, left_out,
        count_distinct(orders.number[rows]), int(units.sum()), len(products), tuple(export.doubts),
    )  # fmt: skip
    history = build_history(known, names, mix, units) if known else None
    return Sales(products, history, reading, (rank[mix], units))


def _rows_that_count(
    export: Export, orders: RowOrders, quantities: RowQuantities, cancellations: dict[Field, Flags]
) -> tuple[Flags, tuple[LeftOut, ...]]:
    """What an order's first line says of its status holds for the lines that leave it blank."""
    grid, counts = export.grid, np.ones(len(export.grid), bool)
    left_out = list(grid.left_out)

    def leave_out(rows: Flags, by: Field, why: str, fix: str) -> None:
        if len(dropped := np.flatnonzero(rows & counts)):
            left_out.append(grid.told_of(dropped, why, fix, by.index))
            counts[dropped] = False

    for field, rows in cancellations.items():
        rows = rows | (np.isin(orders.number, orders.number[rows]) & (field.whole.codes == BLANK))
        leave_out(
            rows, field, f"cancelled, by '{field.header}'", "To count them, pass --status ''."
        )
    if quantity := quantities.field:
        fix = "If that column is no quantity, pass --quantity ''."
        leave_out(quantities.units < 0, quantity, "returns, with a negative quantity", fix)
        leave_out(quantities.units == 0, quantity, "lines with a quantity of 0", fix)
    if not counts.any():
        raise InputError(f"{grid.source}: every order is cancelled, returned or for 0 units.")
    return counts, tuple(left_out)


def _units(
    export: Export, shape: Shape, quantities: RowQuantities, rows: Integers, item: Integers
) -> Integers:
    """Of each product ordered. Rows that make one product count as often as the least of them."""
    units, stated = quantities.units[rows], ~quantities.blank[rows]
    if shape.lead is None:
        return units
    most = np.iinfo(np.int64).max
    least = np.full(item.max() + 1, most)
    np.minimum.at(least, item[stated], units[stated])
    least[least == most] = 1
    fix = "If each row is a product of its own, pass --order ''."
    if quantities.field and (more := (units - least[item]) * stated).any():
        export.doubt(
            [quantities.field], "--order",
            f"differs within {counted(count_distinct(item[more > 0]), 'order')}, as in row "
            f"{export.grid.rows[rows[more.argmax()]]}. An order counts as often as its least, "
            f"which leaves out {counted(int(more.sum()), 'unit')} of single items. {fix}",
        )  # fmt: skip
    codes = shape.lead.whole.codes[rows]
    named = codes != BLANK
    if not shape.value and (twice := named.sum() - count_distinct(joined(item, codes)[named])):
        export.doubt(
            [shape.lead], "--order",
            f"comes again within its order in {counted(int(twice), 'row')}, and counts once. {fix}",
        )  # fmt: skip
    return least


def _inheriting(
    orders: RowOrders, shape: Shape, options: list[OptionColumn], rows: Integers
) -> list[Integers]:
    """Each column's codes in those rows. One that just the first lines fill holds for all lines."""
    if orders.total + 2 >= len(orders.number) or shape.layout.gathers_rows:
        every = len(rows) == len(orders.number)
        return [column.codes if every else column.codes[rows] for column in options]
    first = np.unique(orders.number, return_index=True)[1][orders.number]
    is_first = first == np.arange(len(first))
    return [
        codes[first[rows] if ((codes > 0) == is_first).all() else rows] for _, codes, _ in options
    ]


def _mixes(
    export: Export, options: list[OptionColumn], codes: list[Integers], item: Integers
) -> tuple[list[Mix], Integers]:
    """The distinct sets of functions, and that of each product ordered.

    Those are grouped by a sum of random 64-bit keys, so that only one of each group is read.
    """
    count = len({name for option in options for names in option.functions for name in names})
    if count > limits.FUNCTIONS:
        widest = max(options, key=lambda option: len(option.functions)).field.header
        raise InputError(
            f"{export.grid.source}: its columns give {count:,} functions, past the limit of "
            f"{limits.FUNCTIONS:,}, and '{widest}' gives the most. Pick the option columns with "
            "--options."
        )
    random, keys = np.random.default_rng(0), np.zeros(item.max() + 1, np.int64)
    for (_, _, functions), own in zip(options, codes, strict=True):
        cell_keys = random.integers(-(2**63), 2**63, len(functions))
        cell_keys *= np.array(list(map(bool, functions)))
        if len(keys) < len(item):
            pairs = pd.unique(item * len(functions) + own)
            np.add.at(keys, pairs // len(functions), cell_keys[pairs % len(functions)])
        else:
            keys += cell_keys[own]
    groups = pd.factorize(keys)[0]
    firsts = np.unique(groups, return_index=True)[1]
    found: list[set[str]] = [set() for _ in firsts]
    rows = np.flatnonzero(firsts[groups[item]] == item)
    for (_, _, functions), own in zip(options, codes, strict=True):
        for group, code in zip(groups[item[rows]].tolist(), own[rows].tolist(), strict=True):
            found[group].update(functions[code])
    if not any(found):
        raise InputError(
            f"{export.grid.source}: no order has any option. Name the columns with --options."
        )
    numbers: dict[Mix, int] = {}
    mix_of_group = [numbers.setdefault(tuple(sorted(names)), len(numbers)) for names in found]
    return list(numbers), np.array(mix_of_group)[groups]


def _rows_of_times(orders: RowOrders, times: RowTimes, rows: Integers, item: Integers) -> Integers:
    """For each product ordered: its first row, or else its order's first that has a time."""
    firsts = rows if item.max() + 1 == len(item) else rows[np.unique(item, return_index=True)[1]]
    if not times.blank[firsts].any():
        return firsts
    timed = np.flatnonzero(~times.blank)[::-1]
    stand_in = np.full(orders.total, -1)
    stand_in[orders.number[timed]] = timed
    others = stand_in[orders.number[firsts]]
    return np.where(times.blank[firsts] & (others >= 0), others, firsts)
