"""Finds how much each row counts: its quantity, and whether it was cancelled."""

import re
from itertools import permutations

import numpy as np

from modfolio.core.errors import InputError, warn
from modfolio.core.messages import Message, fold, option
from modfolio.core.runtime.arrays import Flags, Integers
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import OTHER_QUANTITY, Export, Guess, advice
from modfolio.persistence.order_import.fields import (
    BLANK,
    Content,
    Field,
    combined,
    count_distinct,
    yes_word,
)
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.reading import Role
from modfolio.persistence.scenario_files.orders import read_quantities
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import LeftOut
from modfolio.persistence.tabular.numbers import Notation, decimal_mark, is_number

_NOT_YET = v.words("not non nicht no request requested")
_PIECES = v.QUANTITY | v.words("x ea each st pc piece unit units")


def find_quantities(export: Export) -> None:
    for field in export.assign(Role.QUANTITY, "the quantity", _guess_quantity):
        grid, locale, findings = export.grid, export.locale, Findings()
        sizes, signs = zip(*map(_unsigned, field.column.values), strict=True)
        notation = Notation(decimal_mark(sizes, grid.separator, locale), locale=locale)
        column = field.column._replace(values=list(sizes))
        export.units = read_quantities(grid, column, notation, findings)
        if findings.errors:
            remedy = f"If '{field.header}' does not count units, " + OTHER_QUANTITY
            raise InputError(*fold(findings.errors), Message("no-quantity", "", remedy))
        export.units *= np.array(signs)[column.codes]
        export.quantity_field, export.has_units = field, ~column.blank()


def _unsigned(cell: str | float) -> tuple[str | float, int]:
    """A return is -2, 2- or (2). A unit such as "pcs" may follow."""
    if not isinstance(cell, str):
        return abs(cell), -1 if cell < 0 else 1
    number, _, unit = cell.rpartition(" ")
    if v.plain(unit).rstrip(".") in _PIECES:
        cell = number or cell
    size = cell.strip("-−()")
    if size != cell and is_number(size):
        return size, -1
    return "" if text_of(cell).casefold() in v.NULL else cell, 1


def _guess_quantity(export: Export) -> Guess:
    scores = {field: score for field in export.free if (score := _score(field)) > 0}
    if not scores:
        return {} if export.is_coded else _by_values(export)
    best, *others = sorted(scores, key=lambda field: -scores[field])
    close = (field for field in others if scores[field] > scores[best] - 0.5)
    rivals = [field for field in close if not np.array_equal(field.numbers, best.numbers, True)]
    if rivals or best.heading.vague or best.says(v.NOT_ORDERED):
        export.doubt_role(best, Role.QUANTITY, "the units ordered", rivals)
    return {best: "its header says so"}


def _score(field: Field) -> float:
    numeric = field.is_numeric or field.share(lambda text: text[0].isdigit()) >= 0.5
    if field.sense is not Sense.QUANTITY or not numeric or field.says(v.CANCELLED):
        return 0
    vague = field.heading.vague
    if vague and (field.content is not Content.WHOLE or np.nanmedian(field.numbers) > 20):
        return 0
    plain = field.says(v.QUANTITY) and not field.says(v.ATTRIBUTE)
    own = field.says(v.ORDER | v.SOLD | v.ITEM)
    return 3 + 2 * plain + own - vague - 2.5 * field.says(v.NOT_ORDERED) + field.filled / 4


def _by_values(export: Export) -> Guess:
    """Only a price and a total beside it can show that a small number is no attribute's code."""
    small = list(filter(_holds_small_counts, export.free))
    amounts = [field for field in export.fields if field.is_numeric][:12]
    for field in small[:8]:
        for price, total in permutations([other for other in amounts if other is not field], 2):
            if np.isclose(field.numbers * price.numbers, total.numbers, 1e-3).mean() > 0.9:
                return {field: f"'{total.header}' is '{price.header}' times it"}
    small = [field for field in small if not field.counts_lines()]
    if len(likely := list(filter(_thins_out, small))) == 1:
        what = "the quantity, as it holds small numbers and mostly 1"
        export.doubt_role(likely[0], Role.QUANTITY, what)
        return {likely[0]: "it holds small numbers, mostly 1"}
    sales = list(filter(_may_count_sales, export.free))
    if len(sales) == 1 and _lists_each_once(export, sales[0]):
        what = "the units sold, as no two rows are for the same thing"
        export.doubt_role(sales[0], Role.QUANTITY, what)
        return {sales[0]: "it holds whole numbers, one for each product"}
    recurring = (field for field in small if field.distinct < len(export.sample))
    if possible := [*recurring, *(field for field in sales if field.sense is Sense.MONEY)]:
        fault = "could be a quantity, but each row counts as one unit."
        remedy = advice("If it is one", "quantity", possible[0].header)
        export.doubt(possible, "quantity", fault, remedy)
    return {}


def _may_count_sales(field: Field) -> bool:
    """As "Sales" may, which is as often money. Codes would be of one length, or in order."""
    if field.content is not Content.WHOLE or field.filled < 0.9 or field.says(v.MONEY):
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
    of_the_sale = (Sense.ORDER, Sense.NUMBER, Sense.TIME, Sense.SALE)
    telling = (f.sense in of_the_sale or f.is_numeric or f.content is Content.DATE for f in others)
    if not others or any(telling):
        return False
    return count_distinct(combined(*(f.sample.codes for f in others))) == len(export.sample)


def _holds_small_counts(field: Field) -> bool:
    unknown = field.sense in (Sense.UNKNOWN, Sense.NUMBER)
    if not unknown or field.content is not Content.WHOLE or field.filled <= 0.9:
        return False
    numbers = field.numbers[~np.isnan(field.numbers)]
    if not len(numbers) or (len(numbers) > 5 and (np.diff(numbers) >= 0).all()):
        return False
    return bool((numbers > 0).mean() > 0.95 and np.median(numbers) <= 100)


def _thins_out(field: Field) -> bool:
    ones, twos = ((field.numbers == number).mean() for number in (1, 2))
    return bool(len(field.numbers) >= 10 and ones >= max(0.4, 1.5 * twos))


def find_statuses(export: Export) -> dict[Field, Flags]:
    """By each column that is a status: the rows that it says were cancelled."""
    fields = export.assign(Role.STATUS, "the order's status", _guess_statuses)
    stated = Role.STATUS in export.stated
    cancelled = {field: _cancelled(field, stated) for field in fields}
    for field in (field for field in fields if not cancelled[field].any()):
        coded = field.distinct > 1 and max(map(len, field.seen.texts)) < 4
        if stated:
            fault = f": no value in '{field.header}' says cancelled, so every order counts."
            warn("none-cancelled", option("status") + fault)
        elif coded and field.content is not Content.FLAG:
            remedy = "If one of them means cancelled, delete its rows. "
            remedy += advice("If it is no status", "status", "")
            export.doubt([field], "status", "holds codes, so every order counts.", remedy)
    return cancelled


def _guess_statuses(export: Export) -> Guess:
    whys = {}
    for field in export.free:
        if field.content is Content.EMPTY or field.says(v.words("marital customer member")):
            continue
        if field.sense is Sense.STATUS:
            whys[field] = "its header says so"
        elif _holds_statuses(field):
            whys[field] = "its values are statuses"
    return whys


def _holds_statuses(field: Field) -> bool:
    if field.content is Content.STATUS:
        return field.sense not in (Sense.ATTRIBUTE, Sense.OPTION, Sense.VALUE, Sense.ITEM)
    vague = field.sense in (Sense.UNKNOWN, Sense.SALE, Sense.NAME) and field.content is Content.TEXT
    few = vague and field.distinct < 12
    return few and any(v.plain(text) in v.CANCELLED for text in field.seen.texts)


def _cancelled(field: Field, stated: bool) -> Flags:
    """By its words, or by a yes, a date or a reason under a header such as "Cancelled at"."""
    cells = field.whole
    marks = [_says_cancelled(text) for text in cells.texts]
    if field.says(v.CANCELLED) or (stated and field.sense is not Sense.STATUS):
        if is_yes := yes_word(cells.texts, coded=False):
            marks = list(map(is_yes, cells.texts))
        elif field.filled < 1 and (field.content is Content.DATE or field.says(v.REASON)):
            marks = [True] * len(marks)
    rows: Flags = np.array([*marks, False])[cells.codes]
    return rows


def _says_cancelled(text: str) -> bool:
    said = set(re.findall(r"[^\W\d_]+", v.plain(text)))
    return bool(said & v.CANCELLED) and not said & _NOT_YET


def rows_that_count(export: Export, statuses: dict[Field, Flags]) -> tuple[Integers, list[LeftOut]]:
    """What an order's first line says of its status holds for the lines that leave it blank."""
    counts, left_out = np.ones(len(export.grid), bool), []

    def leave_out(rows: Flags, by: Field, why: str, remedy: str) -> None:
        if len(dropped := np.flatnonzero(rows & counts)):
            left_out.append(export.grid.told_of(dropped, why, remedy, by.index))
            counts[dropped] = False

    for field, rows in statuses.items():
        unsaid = np.isin(export.order, export.order[rows]) & (field.whole.codes == BLANK)
        remedy = advice("To count them", "status", "")
        leave_out(rows | unsaid, field, f"cancelled, by '{field.header}'", remedy)
    if quantity := export.quantity_field:
        remedy = advice("If that column is no quantity", "quantity", "")
        leave_out(export.units < 0, quantity, "returns, with a negative quantity", remedy)
        leave_out(export.units == 0, quantity, "lines with a quantity of 0", remedy)
    if not counts.any():
        raise export.refusal("nothing-sold", "every order is cancelled, returned or for 0 units.")
    return np.flatnonzero(counts), left_out
