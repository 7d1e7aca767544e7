"""Weighs what a row stands for: an order, an item, one option of an order or one attribute."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import InputError, suggestion
from modfolio.core.messages import option, passing
from modfolio.core.runtime.arrays import Integers
from modfolio.core.text import quoted_listing
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import STATED, Export, advice, with_options
from modfolio.persistence.order_import.fields import (
    BLANK,
    Content,
    Field,
    combined,
    count_distinct,
    filled_down,
    recurrences,
    steadiness,
)
from modfolio.persistence.order_import.headers import NAMES, Sense
from modfolio.persistence.order_import.reading import Role, RowLayout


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


def choose_layout(export: Export, fields: list[Field]) -> Shape:
    """`fields` may give options."""
    if (stated := export.flags.layout) is None:
        return _Lines(export, fields).weigh()
    if stated not in tuple(RowLayout):
        hint = suggestion(stated, RowLayout, f"Use one of {', '.join(RowLayout)}.")
        raise InputError.of("unknown-layout", f"There is no layout '{stated}'.", hint)
    return _Lines(export, fields).as_stated(RowLayout(stated))


class _Lines:
    """The lines of a sample of whole orders, wherever their rows stand."""

    def __init__(self, export: Export, fields: list[Field]) -> None:
        self.export, self.guessing = export, export.guesses_options
        rows, self.codes = export.sample, {field: field.sample.codes for field in fields}
        if max(len(rows), export.order_count) < len(export.grid):
            every = len(export.grid) // len(rows)
            rows = np.flatnonzero(export.order % every == 0)[: 2 * len(rows)]
            sample = export.grid.only(rows)
            self.codes = {field: field.cells_in(sample).codes for field in fields}
        self.order, self.units = export.order[rows], export.units[rows]
        self.counted = export.has_units[rows] & (self.units > 0)
        self.later, self.earlier = recurrences(self.order)
        self.fields = self._without_echoes(self._by_codes(fields)) if self.guessing else fields
        self.by_line = [field for field in self.fields if self._varies_in_orders(field)]

    def _varies_in_orders(self, field: Field) -> bool:
        """A blank on a later line is no change."""
        codes = self.codes[field]
        differs = (codes[self.later] != codes[self.earlier]) & (codes[self.later] != BLANK)
        return bool(differs.sum() > 0.02 * len(differs))

    def _follows(self, field: Field, lead: Field) -> bool:
        return _follows_from(self.codes[field], self.codes[lead], field.content is Content.FLAG)

    def _distinct_in_orders(self, field: Field) -> float:
        """The share of lines whose value is new to their order."""
        return count_distinct(combined(self.order, self.codes[field])) / len(self.order)

    def _by_codes(self, fields: list[Field]) -> list[Field]:
        """An article is its code. Its title stands for it only where the two match one to one."""
        for sense in (Sense.ITEM, Sense.OPTION):
            named = [f for f in fields if f.sense in (sense, Sense.NAME) and f.is_single]
            own = [f for f in named if f.sense is sense and not f.says(v.NAME)]
            codes = [field for field in own if field.says(v.ITEM_CODE)]
            if sense is Sense.ITEM:
                codes = codes or [field for field in own if field.looks_like_ids]
            code = max(codes, key=lambda f: (round(f.filled, 3), f.distinct), default=None)
            for title in (f for f in named if f not in codes and f not in self.export.readings):
                if code and code.distinct <= limits.FUNCTIONS:
                    self._weigh_title(code, title)
        return [field for field in fields if field not in self.export.readings]

    def _weigh_title(self, code: Field, title: Field) -> None:
        codes, titles = code.whole, title.whole
        both = np.flatnonzero((codes.codes != BLANK) & (titles.codes != BLANK))
        pairs = both[np.unique(combined(codes.codes, titles.codes)[both], return_index=True)[1]]
        of_code, of_title = codes.codes[pairs], titles.codes[pairs]
        articles, names = count_distinct(of_code), count_distinct(of_title)
        if len(pairs) > 1.25 * max(articles, names):
            return  # they name different things
        # With many titles to each, it is the code of a family.
        decides = len(pairs) <= 2 * articles and len(both) == (titles.codes != BLANK).sum()
        if len(pairs) > articles:
            renamed = np.bincount(of_code).argmax()
            its = quoted_listing(titles.texts[text][:40] for text in of_title[of_code == renamed])
            fault = f"gives '{codes.texts[renamed]}' several titles in '{title.header}': {its}. "
            if decides:
                fault += "Rows with one code are taken for one article."
                remedy = advice("If each title is an article", "options", f"!{code.header}")
            else:
                fault += "Each title is taken for an article of its own."
                remedy = advice("If each code is one article", "options", f"!{title.header}")
            self.export.doubt([code], "options", fault, remedy)
        if decides and (len(pairs) > articles or (articles > names and self._follows(code, title))):
            self.export.leave_out(title, f"'{code.header}' tells the articles apart")

    def _without_echoes(self, fields: list[Field]) -> list[Field]:
        """An item's other names, its category and its price tell no two products apart."""
        if not (names := [field for field in fields if field.sense in NAMES and field.is_single]):
            return fields
        items = [field for field in names if field.sense is Sense.ITEM]
        item = max(items or names, key=_as_a_name)
        twins = (f for f in names if self._follows(item, f) and f.distinct > 0.9 * item.distinct)
        item = max(twins, key=_as_a_name)
        echoes: tuple[Sense, ...] = (*NAMES, Sense.GROUP)
        if 2 * item.distinct < len(self.order):  # else anything would seem to follow from it
            echoes += (Sense.UNKNOWN,)
        for field in (field for field in fields if field is not item and not field.shows_options):
            gappy_twin = field in names and field.filled < 0.9 and self._follows(item, field)
            if gappy_twin or (field.sense in echoes and self._follows(field, item)):
                self.export.leave_out(field, f"it follows from '{item.header}'")
            elif field.sense is Sense.NAME and items:
                self.export.leave_out(field, f"'{item.header}' names the item")
        return [field for field in fields if field not in self.export.readings]

    def as_stated(self, layout: RowLayout) -> Shape:
        if not layout.gathers_rows:
            return self._by_row(layout, STATED)
        varying, needs = self.by_line or self.fields, option("layout", layout.value) + " needs "
        if self.export.order_field is None:
            remedy = "Name its column with " + option("order") + "."
            raise InputError.of("no-order-number", needs + "the order's number.", remedy)
        if layout is RowLayout.OPTION:
            return self._gathered(layout, STATED, _lead(varying))
        if len(varying) < 2:
            fault = needs + "a name's and a value's column."
            raise InputError.of("no-name-and-value", fault, with_options("Name both"))
        return self._gathered(layout, STATED, *(self._pair() or (varying[0], varying[1])))

    def weigh(self) -> Shape:
        number = self.export.order_field
        if number is None or not len(self.later):
            why = "no order's number comes twice" if number else "no column numbers the orders"
            return self._by_row(RowLayout.ORDER, why)
        if not self.by_line:
            fault = "recurs on rows with the same options, and each of them counts."
            remedy = "If they are copies, delete them. "
            remedy += with_options("If a column that is left out tells them apart, name it")
            self.export.doubt([number], "options", fault, remedy)
            return self._by_row(RowLayout.ITEM, "an order's rows repeat each other")
        if pair := self._pair():
            why = "an order's rows each give a name and its value"
            return self._gathered(RowLayout.ATTRIBUTE, why, *pair)
        lead = _lead(self.by_line)
        if why_items := self._why_items(number, lead):
            return self._by_row(RowLayout.ITEM, why_items)
        return self._gathered(RowLayout.OPTION, f"an order's rows differ in '{lead.header}'", lead)

    def _pair(self) -> tuple[Field, Field] | None:
        """A name's column and a value's: by their headers, or as each order has most names."""
        values = [field for field in self.by_line if field.sense is Sense.VALUE]
        fields = [f for f in self.by_line if f in values or f.content is not Content.LIST]
        others = [field for field in fields if field not in values]
        if values and others:
            return _lead(others), values[0]
        pairs = permutations(fields, 2) if len(fields) == 2 else ()
        return next((pair for pair in pairs if self._is_pair(*pair)), None)

    def _is_pair(self, name: Field, value: Field) -> bool:
        if name.content is Content.FLAG or name.sense in (*NAMES, Sense.ATTRIBUTE):
            return False
        complete = len(self.order) > 0.7 * name.distinct * count_distinct(self.order)
        if self._distinct_in_orders(name) <= 0.98 or not (complete or name.sense is Sense.OPTION):
            return False
        if value.content is Content.FLAG:
            return True
        if self._follows(value, name) or name.distinct > value.distinct:
            return False
        own = steadiness(self.codes[value], self.codes[name], self.codes[value] != BLANK)
        return own is None or own > 0.6

    def _why_items(self, number: Field, lead: Field) -> str | None:
        """The evidence that each row is a product of its own, if it outweighs the other."""

        def in_doubt(evidence: str) -> str:
            fault = "has several rows to an order, and each is taken for a product of its own"
            remedy = "If an order's rows make one product, " + passing("order", number.header)
            remedy += " and " + passing("layout", "option") + "."
            self.export.doubt([number], "order", f"{fault}, as {evidence}.", remedy)
            return evidence

        if any(field.content is Content.LIST for field in self.by_line):
            return "each row has its own list of options"
        if lead.content is Content.FLAG:
            return "each row has its own choices"
        if lead.sense is Sense.OPTION:
            return None
        others = (field for field in self.by_line if field is not lead)
        if own := [f for f in others if f.sense is Sense.ATTRIBUTE or not self._follows(f, lead)]:
            if all(f.sense is Sense.UNKNOWN and f.content is not Content.PRODUCT for f in own):
                in_doubt(f"each has its own '{own[0].header}'")
            return "each row has its own choices"
        stated = Role.ORDER in self.export.stated
        rare = len(self.later) < 0.2 * len(self.order) and len(self.fields) > len(self.by_line)
        if lead.sense not in NAMES and (rare or lead.sense is Sense.ATTRIBUTE):
            alone = stated and len(self.fields) == 1
            return None if alone else in_doubt(f"they differ in '{lead.header}'")
        if stated:
            return None
        if self._distinct_in_orders(lead) < 0.7:
            return in_doubt(f"the same '{lead.header}' often comes twice")
        return in_doubt("their quantities differ") if self._quantities_differ(lead) else None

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

    def _by_row(self, layout: RowLayout, why: str) -> Shape:
        """A code for the whole mix would give each product a function that no other shares."""
        options = self.fields
        for field in self.fields if self.guessing else ():
            others = [other for other in options if other is not field]
            if self._names_the_mix(field, others):
                self.export.leave_out(field, "it only names the mix that the other columns give")
                options = others
        return Shape(layout, why, options, np.arange(len(self.export.grid)))

    def _names_the_mix(self, field: Field, others: list[Field]) -> bool:
        coded = field.sense in (*NAMES, Sense.OPTION) or field.says(v.NUMBER)
        several = len(others) > 1 or any(other.content is Content.LIST for other in others)
        if not (coded and several and field.is_single and field.distinct >= 3):
            return False
        mix, own = combined(*(self.codes[other] for other in others)), self.codes[field]
        as_many = count_distinct(mix) >= (0.9 if field.distinct > 50 else 1) * count_distinct(own)
        return as_many and _follows_from(mix, own) and _follows_from(own, mix)

    def _gathered(
        self, layout: RowLayout, why: str, lead: Field, value: Field | None = None
    ) -> Shape:
        export, product, unsure = self.export, _positions(self.export), []
        for field in (field for field in self.fields if field not in (lead, value)):
            varies = field in self.by_line
            own = varies and not self._follows(field, lead)
            unclear = field.sense in (Sense.UNKNOWN, Sense.NAME, Sense.LINE)
            if own and field.sense in (*NAMES, Sense.ATTRIBUTE) and lead.sense not in NAMES:
                product = combined(product, filled_down(field.keys()))  # items with options
            elif self.guessing and varies:
                export.leave_out(field, f"'{lead.header}' gives the options")
                if own:
                    unsure.append(field)
            elif self.guessing and unclear and field.content not in (Content.FLAG, Content.PRODUCT):
                export.leave_out(field, "it stays the same within an order, as a customer does")
                if field.distinct <= 30:
                    unsure.append(field)
        if unsure:
            fault = f"is left out, as '{lead.header}' gives the options."
            both = lead.header, unsure[0].header
            remedy = advice("If it describes the product too", "options", *both)
            export.doubt(unsure, "options", fault, remedy)
        options = [field for field in self.fields if field not in export.readings]
        return Shape(layout, why, options, product, lead, value)


def _positions(export: Export) -> Integers:
    """Where an order's positions each have several rows, each position is a product."""
    for field in export.fields:
        if field.sense is Sense.LINE and field.content is Content.WHOLE:
            position = combined(export.order, filled_down(field.keys()))
            if export.order_count < count_distinct(position) < 0.7 * len(position):
                return position
    return export.order


def _lead(fields: list[Field]) -> Field:
    """The one that is most likely to name a row's option."""

    def rank(field: Field) -> tuple[int, ...]:
        header = field.sense is Sense.OPTION, field.sense in NAMES
        return field.is_single, *header, field.distinct, field.content is Content.TEXT

    return max(fields, key=rank)


def _as_a_name(field: Field) -> tuple[float, bool, int]:
    """Of an item's code and its name, the one with no gaps, and then the one that people read."""
    return round(field.filled, 3), not field.looks_like_ids and field.says(v.NAME), field.distinct


def _follows_from(other: Integers, key: Integers, blanks_count: bool = False) -> bool:
    """Whether the key all but settles `other`, beyond what a nearly constant column would show."""
    known = np.ones(len(other), bool) if blanks_count else other >= 0
    steady = steadiness(key, other, known)
    shares = np.bincount(other[known] + 1) / max(1, known.sum())
    return steady is None or 1 - steady <= 0.05 * (1 - shares @ shares)
