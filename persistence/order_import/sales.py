"""Finds the products, their demand and the order history in an order export, and doubts them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core import limits
from modfolio.core.errors import pass_on
from modfolio.core.model.history import History
from modfolio.core.model.mixes import Mix
from modfolio.core.model.tables import Product
from modfolio.core.runtime.arrays import Integers
from modfolio.core.text import counted, percent
from modfolio.persistence.order_import.export import Export, Familiar, advice, with_options
from modfolio.persistence.order_import.fields import (
    BLANK,
    Content,
    Field,
    combined,
    count_distinct,
    recurrences,
)
from modfolio.persistence.order_import.headers import NAMES, Sense
from modfolio.persistence.order_import.layouts import Shape, choose_layout
from modfolio.persistence.order_import.options import OptionColumn, candidates, read_options
from modfolio.persistence.order_import.order_numbers import find_orders
from modfolio.persistence.order_import.order_times import find_times, usable_times
from modfolio.persistence.order_import.quantities import (
    doubt_counts,
    find_quantities,
    find_statuses,
    rows_that_count,
)
from modfolio.persistence.order_import.reading import ExportFlags, Reading, Role
from modfolio.persistence.order_import.rhythm import tell_of_gaps
from modfolio.persistence.order_import.table import open_export
from modfolio.persistence.scenario_files.orders import build_history
from modfolio.persistence.tabular.dates import looks_like_date
from modfolio.persistence.tabular.locale import Locale

Options = list[OptionColumn]
_BY_ROW = advice("If each row is a product of its own", "order", "")
_ENOUGH = 20
"""Orders, for the number of products to mean anything."""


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
    find_times(export)
    find_quantities(export)
    statuses = find_statuses(export)
    find_orders(export)
    shape = choose_layout(export, candidates(export))
    options = read_options(export, shape)
    doubt_counts(export)
    _doubt_header(export)
    _doubt_options(export, shape)
    _doubt_baskets(export, shape)

    rows, left_out = rows_that_count(export, statuses, shape.product)
    item, firsts, units = np.arange(len(rows)), rows, export.units[rows]
    if shape.lead:
        item = combined(shape.product[rows])
        firsts = rows[np.unique(item, return_index=True)[1]]
        units = _gathered_units(export, rows, item)
        if not shape.value:
            _doubt_repeats(export, shape.lead, rows, item)
    mixes, mix = _mixes(export, _in_rows(export, options, rows, shape.lead is None), item)
    _doubt_result(export, shape, mixes, mix)
    pass_on(doubt.message for doubt in export.doubts)

    demand = np.bincount(mix, units, len(mixes))
    ranked = sorted(range(len(mixes)), key=lambda m: (-demand[m], mixes[m]))
    rank = np.argsort(ranked)
    names = [f"P{number}" for number in (rank + 1).tolist()]
    products = tuple(Product(names[m], mixes[m], float(demand[m])) for m in ranked)
    times = usable_times(export, firsts)
    reading = Reading(
        grid.source,
        grid.header_row,
        shape.layout,
        shape.why,
        columns=tuple(export.readings[field] for field in export.fields),
        rows=rows_read,
        left_out=(*grid.left_out, *left_out),
        orders=count_distinct(export.order[rows]),
        units=int(units.sum()),
        products=len(products),
        doubts=tuple(export.doubts),
    )
    history = build_history(times, names, mix, units) if times else None
    if history:
        tell_of_gaps(history, grid.source)
    return Sales(products, history, reading, (rank[mix], units))


def _gathered_units(export: Export, rows: Integers, item: Integers) -> Integers:
    """Of each product ordered. Rows that make one product count as often as the least of them."""
    units, stated = export.units[rows], export.has_units[rows]
    most = np.iinfo(np.int64).max
    least = np.full(item.max() + 1, most)
    np.minimum.at(least, item[stated], units[stated])
    least[least == most] = 1
    if export.quantity_field and (more := (units - least[item]) * stated).any():
        fault = (
            f"differs within {counted(count_distinct(item[more > 0]), 'order')}, as in row "
            f"{export.grid.rows[rows[more.argmax()]]}. An order counts as often as its least, "
            f"which leaves out {counted(int(more.sum()), 'unit')} of single items."
        )
        export.doubt([export.quantity_field], "order", fault, _BY_ROW)
    return least


def _in_rows(export: Export, options: Options, rows: Integers, inheriting: bool) -> Options:
    """If `inheriting`, a column that just an order's first line fills holds for all its lines."""
    if not inheriting or export.order_count + 2 >= len(export.order):
        every = len(rows) == len(export.order)
        return options if every else [o._replace(codes=o.codes[rows]) for o in options]
    first = np.unique(export.order, return_index=True)[1][export.order]
    is_first = first == np.arange(len(first))
    taken = (first[rows] if ((o.codes > 0) == is_first).all() else rows for o in options)
    return [o._replace(codes=o.codes[own]) for o, own in zip(options, taken, strict=True)]


def _mixes(export: Export, options: Options, item: Integers) -> tuple[list[Mix], Integers]:
    """The distinct sets of functions, and that of each product ordered.

    Those are grouped by a sum of random 64-bit keys, so that only one of each group is read.
    """
    count = len({name for option in options for names in option.functions for name in names})
    if count > limits.FUNCTIONS:
        widest = max(options, key=lambda option: len(option.functions)).field.header
        fault = f"its columns give {count:,} functions, past the limit of {limits.FUNCTIONS:,}, "
        fault += f"and '{widest}' gives the most."
        raise export.refusal("too-many-functions", fault, with_options("Pick the option columns"))
    random, keys = np.random.default_rng(0), np.zeros(item.max() + 1, np.int64)
    for _, own, functions in options:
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
    for _, own, functions in options:
        for group, code in zip(groups[item[rows]].tolist(), own[rows].tolist(), strict=True):
            found[group].update(functions[code])
    if not any(found):
        remedy = with_options("Name the columns")
        raise export.refusal("no-options", "no order has any option.", remedy)
    numbers: dict[Mix, int] = {}
    mix_of_group = [numbers.setdefault(tuple(sorted(names)), len(numbers)) for names in found]
    return list(numbers), np.array(mix_of_group)[groups]


def _doubt_header(export: Export) -> None:
    for field in export.fields if export.flags.header_row is None else ():
        recurs = field.header in field.seen.texts[:200] and field.distinct > 1
        dated = field.content is Content.DATE and looks_like_date(field.header)
        if dated or (recurs and field.content is not Content.FLAG):
            fault = f"looks like a value, yet row {export.grid.header_row} is taken for the header."
            remedy = advice("If there is none", "header_row", "0")
            export.doubt([field], "header_row", fault, remedy)
            return


def _doubt_options(export: Export, shape: Shape) -> None:
    """Values alone cannot tell a region from a colour, or a discount from a sunroof."""
    if not export.guesses_options or export.is_coded or len(shape.options) == 1:
        return
    inferred = any(reading.role is not Role.OPTION for reading in export.readings.values())
    blind = inferred and all(field.sense is Sense.UNKNOWN for field in export.fields)
    others = (f for f in shape.options if f not in (shape.lead, shape.value, *export.counts))
    unsure = [f for f in others if not f.of_the_product and (blind or not f.shows_options)]
    if unsure := sorted(unsure, key=lambda field: -field.distinct):
        fault = "may describe the sale rather than the product: the header does not tell, and it "
        fault += "is taken for an option."
        remedy = advice("To leave one out", "options", f"!{unsure[0].header}")
        export.doubt(unsure, "options", fault, remedy)


def _doubt_baskets(export: Export, shape: Shape) -> None:
    """With one item to a row, rows that share a time, a customer or a code may be one order."""
    if export.order_field or Role.ORDER in export.stated or len(shape.options) != 1:
        return
    item, rows, times = shape.options[0], len(export.sample), export.times
    if not item.is_single or item.sense is Sense.ATTRIBUTE:
        return
    role = {field: export.readings[field].role for field in export.fields}
    spare = [f for f in role if role[f] is Role.NONE and f.distinct > max(2, rows / 40)]
    keys = [([f], f.sample.codes) for f in spare if f.sense is Sense.UNKNOWN and f.looks_like_ids]
    if times and item.sense in (*NAMES, Sense.OPTION):
        moment = combined(times.time[export.sample])
        if not times.whole_day.all():
            keys.append(([field for field in role if role[field] is Role.TIME], moment))
        for field in (field for field in spare if field.sense is Sense.SALE):
            keys.append(([field, times.field], combined(field.sample.codes, moment)))
    if fields := next((f for f, key in keys if len(recurrences(key)[0]) > 0.2 * rows), None):
        fault = "is the same on several rows, and each row is taken for an order of its own."
        headers = "+".join(field.header for field in fields)
        remedy = advice("If such rows make one product", "order", headers)
        export.doubt(fields, "order", fault, remedy)


def _doubt_repeats(export: Export, lead: Field, rows: Integers, item: Integers) -> None:
    codes = lead.whole.codes[rows]
    named = combined(item, codes)[codes != BLANK]
    if twice := len(named) - count_distinct(named):
        fault = f"comes again within its order in {counted(twice, 'row')}, and counts once."
        export.doubt([lead], "order", fault, _BY_ROW)


def _doubt_result(export: Export, shape: Shape, mixes: list[Mix], mix: Integers) -> None:
    """`mix` is by product ordered."""
    made, bare = len(mixes), np.array([not names for names in mixes])[mix].mean()
    named = (field for field in shape.options if field.sense in (Sense.ITEM, Sense.ATTRIBUTE))
    always = [field for field in named if field.filled > 0.8]
    if 0 < bare < 0.2 and len(always) > 1 and all(f.content is not Content.FLAG for f in always):
        fault = f"is blank in {percent(bare)} of the orders, "
        fault += "which make a product with no functions."
        export.doubt(always, "options", fault, "If those rows are no orders, delete them.")
    if len(mix) < _ENOUGH:
        return
    if made == 1 or bare > 0.5:
        share = f"{percent(bare, 0)} of the orders"
        what = "all orders one product" if made == 1 else f"{share} no option"
        remedy = with_options("Name the right columns")
        export.doubt(shape.options, "options", f"gives {what}.", remedy)
    elif made > len(mix) / 2 and shape.lead and export.flags.layout is None:
        fault = f"gives {made:,} products for {len(mix):,} orders, as each order's rows make one."
        export.doubt([shape.lead], "order", fault, _BY_ROW)
    elif made > len(mix) / 3 and export.guesses_options:
        field = max(shape.options, key=lambda field: field.distinct)
        doubted = any(field.header in doubt.columns for doubt in export.doubts)
        if not doubted and _splits_products(field, shape.options):
            fault = f"makes most orders products of their own: {made:,} for {len(mix):,}."
            remedy = advice("If it is no option", "options", f"!{field.header}")
            export.doubt([field], "options", fault, remedy)


def _splits_products(field: Field, options: list[Field]) -> bool:
    """Whether without it there would be under a third as many."""
    if len(options) < 2 or field.content is Content.LIST or field.distinct < 10:
        return False
    others = combined(*(other.sample.codes for other in options if other is not field))
    return 3 * count_distinct(others) < count_distinct(combined(others, field.sample.codes))
