"""Weighs what a row stands for: an order, an item, one option of an order or one attribute."""

from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion
from modfolio.core.runtime.arrays import Integers
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import STATED, Export, passing
from modfolio.persistence.order_import.fields import BLANK, Content, Field, keys_of
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.order_numbers import RowOrders
from modfolio.persistence.order_import.quantities import RowQuantities
from modfolio.persistence.order_import.reading import Role, RowLayout
from modfolio.persistence.order_import.relations import (
    count_distinct,
    filled_down,
    follows_from,
    joined,
    recurrences,
    steadiness,
)

_NAMES = (Sense.ITEM, Sense.NAME)


class Shape(NamedTuple):
    """The layout, with the columns that give the options in it."""

    layout: RowLayout
    why: str
    options: list[Field]
    product: Integers
    """By row: rows with one number make one product."""
    lead: Field | None = None
    """Names a row's option or attribute."""
    value: Field | None = None


def choose_layout(
    export: Export, fields: list[Field], orders: RowOrders, quantities: RowQuantities
) -> Shape:
    stated = export.flags.layout
    if stated is not None and stated not in tuple(RowLayout):
        hint = suggestion(stated, RowLayout, f"Use one of {', '.join(RowLayout)}.")
        raise InputError(f"There is no layout '{stated}'. {hint}")
    scales = _Scales(export, fields, orders, quantities)
    shape = scales.weigh() if stated is None else scales.as_stated(RowLayout(stated))
    return shape._replace(options=scales.without_codes(shape))


class _Scales:
    """Looks at whole orders, wherever their rows stand."""

    def __init__(
        self, export: Export, fields: list[Field], orders: RowOrders, quantities: RowQuantities
    ) -> None:
        self.export, self.orders = export, orders
        rows = export.sample
        if len(rows) < len(export.grid) and orders.total < len(export.grid):
            every = max(1, len(export.grid) // len(rows))
            rows = np.flatnonzero(orders.number % every == 0)[: 2 * len(rows)]
        sample = None if rows is export.sample else export.grid.only(rows)
        self.codes = {f: (f.sample if sample is None else f.cells_in(sample)).codes for f in fields}
        self.order, self.units = orders.number[rows], quantities.units[rows]
        self.counted = ~quantities.blank[rows] & (self.units > 0)
        self.later, self.earlier = recurrences(self.order)
        self.guessing = export.guesses_options
        self.fields = self._without_echoes(fields)
        self.by_line = [field for field in self.fields if self._varies_in_orders(field)]

    def _varies_in_orders(self, field: Field) -> bool:
        """A blank on a later line is no change."""
        codes = self.codes[field]
        differs = (codes[self.later] != codes[self.earlier]) & (codes[self.later] != BLANK)
        return bool(differs.sum() > 0.02 * len(differs))

    def _follows(self, field: Field, lead: Field) -> bool:
        return follows_from(self.codes[field], self.codes[lead], field.content is Content.FLAG)

    def _without_echoes(self, fields: list[Field]) -> list[Field]:
        """An item's other names, its category and its price tell no two products apart."""
        names = [
            f for f in fields if f.sense in _NAMES and f.content not in (Content.FLAG, Content.LIST)
        ]
        items = [field for field in names if field.sense is Sense.ITEM]
        if not names or not self.guessing:
            return fields
        item = max(items or names, key=_as_a_name)
        item = max(
            (f for f in names if self._follows(item, f) and f.distinct > 0.9 * item.distinct),
            key=_as_a_name,
        )
        for field in fields:
            echo = field.sense in (*_NAMES, Sense.GROUP, Sense.UNKNOWN) and field is not item
            plain = field.content not in (Content.FLAG, Content.LIST, Content.PRODUCT)
            twin = field in names and self._follows(item, field)
            recurs = (
                field in names or field.sense is Sense.GROUP or 2 * item.distinct < len(self.order)
            )
            if (
                echo
                and plain
                and recurs
                and (self._follows(field, item) or (twin and field.filled < 0.9))
            ):
                self.export.leave_out(field, f"it follows from '{item.header}'")
            elif field.sense is Sense.NAME and field is not item and items and plain:
                self.export.leave_out(field, f"'{item.header}' names the item")
        return [field for field in fields if field not in self.export.readings]

    def _by_row(self, layout: RowLayout, why: str) -> Shape:
        return Shape(layout, why, self.fields, np.arange(len(self.export.grid)))

    def as_stated(self, layout: RowLayout) -> Shape:
        if not layout.gathers_rows:
            return self._by_row(layout, STATED)
        if self.orders.field is None:
            raise InputError(
                f"--layout {layout} needs the order's number. Name its column with --order."
            )
        varying = self.by_line or self.fields
        if layout is RowLayout.OPTION:
            return self._gathered(layout, STATED, self._lead(varying))
        if len(varying) < 2:
            raise InputError(
                "--layout attribute needs a name's and a value's column. Name both with --options."
            )
        return self._gathered(layout, STATED, *(self._pair() or (varying[0], varying[1])))

    def weigh(self) -> Shape:
        number = self.orders.field
        if number is None or not len(self.later):
            why = "no order's number comes twice" if number else "no column numbers the orders"
            return self._by_row(RowLayout.ORDER, why)
        if not self.by_line:
            self.export.doubt(
                [number], "--options",
                "recurs on rows with the same options, and each of them counts. If they are "
                "copies, delete them. If a column that is left out tells them apart, name it with "
                "--options.",
            )  # fmt: skip
            return self._by_row(RowLayout.ITEM, "an order's rows repeat each other")
        if pair := self._pair():
            return self._gathered(
                RowLayout.ATTRIBUTE, "an order's rows each give a name and its value", *pair
            )
        lead = self._lead(self.by_line)
        if evidence := self._why_items(lead):
            return self._by_row(RowLayout.ITEM, evidence)
        return self._gathered(RowLayout.OPTION, f"an order's rows differ in '{lead.header}'", lead)

    def _lead(self, fields: list[Field]) -> Field:
        def rank(field: Field) -> tuple[bool, ...]:
            single = field.content not in (Content.FLAG, Content.LIST)
            return single, field.sense is Sense.OPTION, field.sense in _NAMES

        return max(
            fields, key=lambda field: (*rank(field), field.distinct, field.content is Content.TEXT)
        )

    def _pair(self) -> tuple[Field, Field] | None:
        """A name's column and a value's: by their headers, or as each order has most names."""
        fields = [
            field
            for field in self.by_line
            if field.content is not Content.LIST or field.sense is Sense.VALUE
        ]
        values = [field for field in fields if field.sense is Sense.VALUE]
        others = [field for field in fields if field not in values]
        if values and others:
            return self._lead(others), values[0]
        for name, value in (fields, fields[::-1]) if len(fields) == 2 else ():
            if name.content is Content.FLAG or name.sense is Sense.ATTRIBUTE:
                continue
            once = count_distinct(joined(self.order, self.codes[name])) > 0.98 * len(self.order)
            complete = len(self.order) > 0.7 * name.distinct * count_distinct(self.order)
            varies = not self._follows(value, name)
            if value.content is Content.FLAG:
                if once and (name.sense is Sense.OPTION or (complete and name.sense not in _NAMES)):
                    return name, value
            elif (
                once
                and varies
                and name.sense not in _NAMES
                and (complete or name.sense is Sense.OPTION)
                and name.distinct <= value.distinct
            ):
                own = steadiness(self.codes[value], self.codes[name], self.codes[value] != BLANK)
                if own is None or own > 0.6:
                    return name, value
        return None

    def _why_items(self, lead: Field) -> str | None:
        """The evidence that each row is a product of its own, if it outweighs the other."""
        number, export = self.orders.field, self.export
        assert number is not None
        if any(field.content is Content.LIST for field in self.by_line):
            return "each row has its own list of options"
        if lead.sense is Sense.OPTION and lead.content is not Content.FLAG:
            return None
        own = [
            field
            for field in self.by_line
            if field is not lead
            and (field.sense is Sense.ATTRIBUTE or not self._follows(field, lead))
        ]
        if lead.content is Content.FLAG or own:
            if (
                own
                and all(f.sense is Sense.UNKNOWN and f.content is not Content.PRODUCT for f in own)
                and lead.content is not Content.FLAG
            ):
                self._doubt_items(f"each has its own '{own[0].header}'")
            return "each row has its own choices"
        rare = len(self.later) < 0.2 * len(self.order) and len(self.fields) > len(self.by_line)
        if lead.sense not in _NAMES and (rare or lead.sense is Sense.ATTRIBUTE):
            return (
                self._doubt_items(f"they differ in '{lead.header}'")
                if Role.ORDER not in export.stated or len(self.fields) > 1
                else None
            )
        if Role.ORDER in export.stated:
            return None
        if count_distinct(joined(self.order, self.codes[lead])) < 0.7 * len(self.order):
            return self._doubt_items(f"the same '{lead.header}' often comes twice")
        return (
            self._doubt_items("their quantities differ") if self._quantities_differ(lead) else None
        )

    def _doubt_items(self, evidence: str) -> str:
        number = self.orders.field
        assert number is not None
        self.export.doubt(
            [number], "--order",
            f"has several rows to an order, and each is taken for a product of its own, as "
            f"{evidence}. If an order's rows make one product, pass "
            f"{passing('--order', number.header)} --layout option.",
        )  # fmt: skip
        return evidence

    def _quantities_differ(self, lead: Field) -> bool:
        """In most orders, and not as in a bill that always has four of one part."""
        later, earlier = recurrences(self.order, self.counted)
        mixed = np.unique(self.order[later][self.units[later] != self.units[earlier]])
        if 2 * len(mixed) <= len(np.unique(self.order[later])):
            return False
        least = np.full(self.order.max() + 1, np.inf)
        np.minimum.at(least, self.order[self.counted], self.units[self.counted])
        steady = steadiness(self.codes[lead], self.units / least[self.order], self.counted)
        return steady is None or steady < 0.9

    def _by_position(self) -> Integers:
        """Where an order's positions each have several rows, each position is a product."""
        order = self.orders.number
        for field in self.export.fields:
            if field.sense is Sense.LINE and field.content is Content.WHOLE:
                position = joined(order, filled_down(keys_of(field.column)))
                if self.orders.total < count_distinct(position) < 0.7 * len(order):
                    return position
        return order

    def _gathered(
        self, layout: RowLayout, why: str, lead: Field, value: Field | None = None
    ) -> Shape:
        export, product, unsure = self.export, self._by_position(), []
        for field in self.fields:
            if field in (lead, value):
                continue
            if (
                field in self.by_line
                and field.sense in (*_NAMES, Sense.ATTRIBUTE)
                and lead.sense not in _NAMES
                and not self._follows(field, lead)
            ):
                product = joined(product, filled_down(keys_of(field.column)))  # items with options
            elif self.guessing and field in self.by_line:
                export.leave_out(field, f"'{lead.header}' gives the options")
                unsure += [field] * (not self._follows(field, lead))
            elif (
                self.guessing
                and field.sense in (Sense.UNKNOWN, Sense.NAME, Sense.LINE)
                and field.content not in (Content.FLAG, Content.PRODUCT)
            ):
                export.leave_out(field, "it stays the same within an order, as a customer does")
                unsure += [field] * (field.distinct <= 30)
        if unsure:
            export.doubt(
                unsure, "--options",
                f"is left out, as '{lead.header}' gives the options. If it describes the product "
                f"too, pass {passing('--options', lead.header, unsure[0].header)}.",
            )  # fmt: skip
        options = [field for field in self.fields if field not in export.readings]
        return Shape(layout, why, options, product, lead, value)

    def without_codes(self, shape: Shape) -> list[Field]:
        """A code for the whole mix would give each product a function that no other shares."""
        options = list(shape.options)
        for field in shape.options if self.guessing and not shape.layout.gathers_rows else ():
            coded = field.sense in (*_NAMES, Sense.OPTION) or field.heading.says(v.NUMBER)
            others = [other for other in options if other is not field]
            if not coded or field.content in (Content.FLAG, Content.LIST) or field.distinct < 3:
                continue
            if len(others) > 1 or any(other.content is Content.LIST for other in others):
                mix, own = joined(*(self.codes[other] for other in others)), self.codes[field]
                if (
                    follows_from(mix, own)
                    and count_distinct(mix)
                    >= (0.9 if field.distinct > 50 else 1) * count_distinct(own)
                    and follows_from(own, mix)
                ):
                    self.export.leave_out(
                        field, "it only names the mix that the other columns give"
                    )
                    options = others
        return options


def _as_a_name(field: Field) -> tuple[float, bool, int]:
    """Of an item's code and its name, the one with no gaps, and then the one that people read."""
    return (
        round(field.filled, 3),
        not field.looks_like_ids and field.heading.says(v.NAME),
        field.distinct,
    )
