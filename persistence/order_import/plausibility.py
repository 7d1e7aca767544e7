"""Doubts that arise from the result of a reading, and from what no header bears out."""

import numpy as np

from modfolio.core.runtime.arrays import Integers
from modfolio.core.text import percent
from modfolio.persistence.order_import.candidates import OF_THE_PRODUCT
from modfolio.persistence.order_import.export import Export, passing
from modfolio.persistence.order_import.fields import Content, Field
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.layouts import Shape
from modfolio.persistence.order_import.order_numbers import RowOrders
from modfolio.persistence.order_import.order_times import RowTimes
from modfolio.persistence.order_import.reading import Role
from modfolio.persistence.order_import.relations import count_distinct, joined, recurrences
from modfolio.persistence.tabular.dates import looks_like_date

_ENOUGH = 20
"""Orders, for the number of products to mean anything."""


def doubt_columns(export: Export, shape: Shape, orders: RowOrders, times: RowTimes | None) -> None:
    _doubt_header(export)
    if export.guesses_options and not export.is_coded:
        _doubt_options(export, shape)
    if orders.field is None and Role.ORDER not in export.stated and len(shape.options) == 1:
        _doubt_baskets(export, shape.options[0], times)


def _doubt_header(export: Export) -> None:
    like_data = [
        field
        for field in export.fields
        if (
            field.content is not Content.FLAG
            and field.header in field.seen.texts[:200]
            and field.distinct > 1
        )
        or (field.content is Content.DATE and looks_like_date(field.header))
    ]
    if export.flags.header_row is None and like_data:
        export.doubt(
            like_data[:1], "--header-row",
            f"looks like a value, yet row {export.grid.header_row} is taken for the header. If "
            "there is none, pass --header-row 0.",
        )  # fmt: skip


def _doubt_options(export: Export, shape: Shape) -> None:
    """Values alone cannot tell a region from a colour, or a discount from a sunroof."""
    speaks = any(field.sense is not Sense.UNKNOWN for field in export.fields)
    inferred = any(r.role is not Role.OPTION for r in export.readings.values())
    unsure = [
        field
        for field in shape.options
        if field.sense not in OF_THE_PRODUCT
        and field not in (shape.lead, shape.value)
        and (
            field.content not in (Content.FLAG, Content.LIST, Content.PRODUCT)
            or (inferred and not speaks)
        )
    ]
    if len(unsure) == len(shape.options) == 1:
        return
    if unsure:
        unsure.sort(key=lambda field: -field.distinct)
        export.doubt(
            unsure, "--options",
            "may describe the sale rather than the product: the header does not tell, and it is "
            "taken for an option. To leave one out, pass "
            + passing("--options", f"!{unsure[0].header}") + ".",
        )  # fmt: skip


def _doubt_baskets(export: Export, item: Field, times: RowTimes | None) -> None:
    """With one item to a row, rows that share a time, a customer or a code may be one order."""
    if item.content in (Content.FLAG, Content.LIST) or item.sense is Sense.ATTRIBUTE:
        return
    rows = len(export.sample)
    spare = [
        f
        for f in export.fields
        if export.readings[f].role is Role.NONE and f.distinct > rows / 40 and f.distinct > 2
    ]
    keys: list[tuple[list[Field], Integers]] = [
        ([field], field.sample.codes)
        for field in spare
        if field.sense is Sense.UNKNOWN and field.looks_like_ids
    ]
    if times and item.sense in (Sense.ITEM, Sense.OPTION, Sense.NAME):
        moment = joined(times.times.time[export.sample])
        if not times.times.whole_day.all():
            keys.append(
                ([f for f in export.fields if export.readings[f].role is Role.TIME], moment)
            )
        keys += [
            ([f, times.field], joined(f.sample.codes, moment))
            for f in spare
            if f.sense is Sense.SALE
        ]
    for fields, key in keys:
        if len(recurrences(key)[0]) > 0.2 * rows:
            export.doubt(
                fields, "--order",
                "is the same on several rows, and each row is taken for an order of its own. If "
                "such rows make one product, pass "
                f"{passing('--order', '+'.join(f.header for f in fields))}.",
            )  # fmt: skip
            return


def doubt_result(export: Export, shape: Shape, mixes: list[tuple[str, ...]], mix: Integers) -> None:
    """`mix` is by product ordered."""
    made, bare = count_distinct(mix), np.array([not names for names in mixes])[mix].mean()
    always = [
        f for f in shape.options if f.sense in (Sense.ITEM, Sense.ATTRIBUTE) and f.filled > 0.8
    ]
    if 0 < bare < 0.2 and len(always) > 1 and all(f.content is not Content.FLAG for f in always):
        export.doubt(
            always, "--options",
            f"is blank in {percent(bare)} of the orders, which make a product with no functions. "
            "If those rows are no orders, delete them.",
        )  # fmt: skip
    if len(mix) < _ENOUGH:
        return
    if made == 1 or bare > 0.5:
        what = (
            "gives all orders one product"
            if made == 1
            else f"gives {percent(bare, 0)} of the orders no option"
        )
        export.doubt(shape.options, "--options", f"{what}. Name the right columns with --options.")
    elif made > len(mix) / 2 and shape.lead and export.flags.layout is None:
        export.doubt(
            [shape.lead], "--order",
            f"gives {made:,} products for {len(mix):,} orders, as each order's rows make one. If "
            "each row is a product of its own, pass --order ''.",
        )  # fmt: skip
    elif made > len(mix) / 3 and export.guesses_options:
        field = _splitter(shape.options)
        if field and not any(field.header in doubt.columns for doubt in export.doubts):
            export.doubt(
                [field], "--options",
                f"makes most orders products of their own: {made:,} for {len(mix):,}. If it is no "
                f"option, pass {passing('--options', '!' + field.header)}.",
            )  # fmt: skip


def _splitter(options: list[Field]) -> Field | None:
    """The column without which there would be under a third as many products."""
    widest = max(options, key=lambda field: field.distinct)
    if len(options) < 2 or widest.content is Content.LIST or widest.distinct < 10:
        return None
    others = joined(*(field.sample.codes for field in options if field is not widest))
    return (
        widest
        if 3 * count_distinct(others) < count_distinct(joined(others, widest.sample.codes))
        else None
    )
