"""Finds the column that says how many units a row stands for, and reads it."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.runtime.arrays import Flags, Integers
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import STATED, Export, passing
from modfolio.persistence.order_import.fields import Content, Field
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.reading import Role
from modfolio.persistence.order_import.relations import count_distinct, joined
from modfolio.persistence.scenario_files.orders import read_quantities
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.numbers import Notation, decimal_mark, is_number

_NUMBERS = (Content.WHOLE, Content.DECIMAL, Content.MONEY)


class RowQuantities(NamedTuple):
    """By row. A blank counts 1, and a return is negative."""

    field: Field | None
    units: Integers
    blank: Flags


def find_quantities(export: Export) -> RowQuantities:
    stated = export.stated.get(Role.QUANTITY)
    if stated is None:
        field, why = _by_header(export) or _by_values(export) or (None, "")
    else:
        field, why = next(iter(stated), None), STATED
    if field is None:
        rows = len(export.grid)
        return RowQuantities(None, np.ones(rows, np.int64), np.zeros(rows, bool))
    export.take(field, Role.QUANTITY, "the quantity", why)
    return _read(export, field)


def _by_header(export: Export) -> tuple[Field, str] | None:
    scores = {field: score for field in export.free if (score := _score(field)) > 0}
    if not scores:
        return None
    best, *others = sorted(scores, key=lambda field: -scores[field])
    rivals = [
        field
        for field in others
        if scores[field] > scores[best] - 0.5
        and not np.array_equal(field.numbers, best.numbers, True)
    ]
    if rivals or best.heading.vague or best.heading.says(v.NOT_ORDERED):
        other = rivals[0].header if rivals else ""
        export.doubt(
            [best], "--quantity",
            f"is taken for the units ordered. If it is not, pass {passing('--quantity', other)}.",
        )  # fmt: skip
    return best, "its header says so"


def _score(field: Field) -> float:
    heading = field.heading
    numeric = field.content in _NUMBERS or field.share(lambda text: text[0].isdigit()) >= 0.5
    if field.sense is not Sense.QUANTITY or not numeric or heading.says(v.CANCELLED):
        return 0
    if heading.vague and (field.content is not Content.WHOLE or np.nanmedian(field.numbers) > 20):
        return 0
    plain = heading.says(v.QUANTITY) and not heading.says(v.ATTRIBUTE)
    own = heading.says(v.ORDER | v.SOLD | v.ITEM)
    return (
        3 + 2 * plain + own - heading.vague - 2.5 * heading.says(v.NOT_ORDERED) + field.filled / 4
    )


def _by_values(export: Export) -> tuple[Field, str] | None:
    """Only a price and a total beside it can show that a small number is no attribute's code."""
    if export.is_coded:
        return None
    unknown = [
        field
        for field in export.free
        if field.sense in (Sense.UNKNOWN, Sense.NUMBER) and field.content is Content.WHOLE
        and field.filled > 0.9 and _is_small_and_positive(field)
    ]  # fmt: skip
    amounts = [field for field in export.fields if field.content in _NUMBERS][:12]
    for field in unknown[:8]:
        for price, total in permutations([other for other in amounts if other is not field], 2):
            if np.isclose(field.numbers * price.numbers, total.numbers, 1e-3).mean() > 0.9:
                return field, f"'{total.header}' is '{price.header}' times it"
    likely = [field for field in unknown if _thins_out(field) and not counts_lines(field)]
    if len(likely) == 1:
        export.doubt(
            likely, "--quantity",
            "is taken for the quantity, as it holds small numbers and mostly 1. If it is not, pass "
            "--quantity ''.",
        )  # fmt: skip
        return likely[0], "it holds small numbers, mostly 1"
    sales = [field for field in export.free if _may_count_sales(field)]
    if len(sales) == 1 and _lists_each_once(export, sales[0]):
        export.doubt(
            sales, "--quantity",
            "is taken for the units sold, as no two rows are for the same thing. If it is not, "
            "pass --quantity ''.",
        )  # fmt: skip
        return sales[0], "it holds whole numbers, one for each product"
    recurring = (f for f in unknown if not counts_lines(f) and f.distinct < len(f.sample.codes))
    if possible := [*recurring, *(field for field in sales if field.sense is Sense.MONEY)]:
        export.doubt(
            possible, "--quantity",
            "could be a quantity, but each row counts as one unit. If it is one, pass "
            f"{passing('--quantity', possible[0].header)}.",
        )  # fmt: skip
    return None


def _may_count_sales(field: Field) -> bool:
    """As "Sales" may, which is as often money. Codes would be of one length, or in order."""
    if field.content is not Content.WHOLE or field.filled < 0.9 or field.heading.says(v.MONEY):
        return False
    if field.sense is Sense.MONEY:
        return True
    numbers = field.numbers[~np.isnan(field.numbers)]
    varied = len(numbers) > 3 and field.distinct > len(numbers) / 2 and numbers.min() >= 0
    uneven = varied and len(set(map(len, field.seen.texts))) > 1 and (np.diff(numbers) < 0).any()
    return field.sense is Sense.UNKNOWN and bool(uneven)


def _lists_each_once(export: Export, units: Field) -> bool:
    """As a summary by product does, which has no column that tells its rows apart by itself."""
    others = [field for field in export.fields if field is not units]
    of_the_sale = any(
        f.sense in (Sense.ORDER, Sense.NUMBER, Sense.TIME, Sense.SALE) for f in others
    )
    numeric = any(field.content in (*_NUMBERS, Content.DATE) for field in others)
    if not others or of_the_sale or numeric:
        return False
    return count_distinct(joined(*(field.sample.codes for field in others))) == len(export.sample)


def _is_small_and_positive(field: Field) -> bool:
    numbers = field.numbers[~np.isnan(field.numbers)]
    ascending = len(numbers) > 5 and (np.diff(numbers) >= 0).all()
    return bool(
        len(numbers) and (numbers > 0).mean() > 0.95 and np.median(numbers) <= 100 and not ascending
    )


def _thins_out(field: Field) -> bool:
    ones, twos = ((field.numbers == number).mean() for number in (1, 2))
    return bool(len(field.numbers) >= 10 and ones >= max(0.4, 1.5 * twos))


def counts_lines(field: Field, least: int = 3) -> bool:
    """Whether it runs 1, 2, 3 or 10, 20, 30 and starts again, with at `least` so many steps."""
    if field.content is not Content.WHOLE or np.isnan(numbers := field.numbers).any():
        return False
    first = numbers.min()
    steps = np.diff(numbers)[numbers[1:] != first]
    again = (numbers == first).sum() > 1
    return bool(
        first in (0, 1, 10, 100)
        and again
        and len(steps) >= least
        and (steps == max(first, 1)).mean() > 0.95
    )


def _read(export: Export, field: Field) -> RowQuantities:
    grid, column, findings = export.grid, field.column, Findings()
    sizes, signs = zip(*map(_unsigned, column.values), strict=True)
    notation = Notation(decimal_mark(sizes, grid.separator, export.locale), "hour", export.locale)
    column = column._replace(values=list(sizes))
    units = read_quantities(grid, column, notation, findings)
    try:
        findings.check()
    except InputError as error:
        fix = (
            f"If '{field.header}' does not count units, pass --quantity with another column or ''."
        )
        raise InputError(*error.problems, fix) from None
    return RowQuantities(field, units * np.array(signs)[column.codes], column.blank())


def _unsigned(cell: str | float) -> tuple[str | float, int]:
    """A return is -2, 2- or (2). A unit such as "pcs" may follow."""
    if not isinstance(cell, str):
        return abs(cell), -1 if cell < 0 else 1
    number, _, unit = cell.rpartition(" ")
    if v.plain(unit).rstrip(".") in v.QUANTITY | v.words("x ea each st pc piece unit units"):
        cell = number or cell
    size = cell.strip("-−()")
    if size != cell and is_number(size):
        return size, -1
    return "" if text_of(cell).casefold() in v.NULL else cell, 1
