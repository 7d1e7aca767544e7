"""Finds how much each row counts: its quantity, and whether it is a sale at all."""

import re
from itertools import pairwise, permutations

import numpy as np

from modfolio.core.errors import InputError, warn
from modfolio.core.messages import Message, fold, option
from modfolio.core.runtime.arrays import Flags, Integers
from modfolio.core.text import listing, percent, quoted_listing, text_of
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

_STILL_SOLD = v.words("""not non nicht no request requested partial partially partly part teilweise
    accepted won converted""")
_NO_SALES = {
    "cancelled": v.CANCELLED,
    "quotations or drafts": v.UNORDERED,
    "refunds or returns": v.REFUNDED,
}
"""Why rows are left out, by the words of their status."""
_MARKING = v.words("refunded returned erstattet retourniert draft quote quotation")
"""Over a yes or no. "Return" or "Offer" may as well be an option."""
_OF_AMOUNTS = (Sense.MONEY, Sense.SALE, Sense.QUANTITY)
"""Those of "Total", "Order total" and "Amount"."""
_NEGATIVE = re.compile(r"\D*[-−(]\D*\d.*|.*\d[-−]")
_OUTSIZE = 100
"""Times the quantity of nearly every other row."""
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


def _doubt_outsize(export: Export, field: Field, units: Integers) -> None:
    """An article's number or a price in the wrong cell would outweigh all real orders."""
    usual = np.quantile(units[units > 0], 0.95, method="lower")
    rows = np.flatnonzero(units >= max(1000, _OUTSIZE * usual))
    if (share := units[rows].sum() / units.sum()) < 0.05:
        return
    cells = listing([f"{units[row]:,} in row {export.grid.rows[row]}" for row in rows], 12)
    fault = f"is {cells}, where nearly all others are {usual:,} or less. "
    fault += f"That is {percent(share, 0)} of all units."
    export.doubt([field], "quantity", fault, "If that is a slip, correct it in the file.")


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
    return {}


def doubt_counts(export: Export) -> None:
    """With no quantity found, any column of whole numbers under an unknown header may be it."""
    if export.quantity_field or Role.QUANTITY in export.stated or export.is_coded:
        return
    roles = (Role.NONE, Role.OPTION) if export.guesses_options else (Role.NONE,)
    spare = (field for field in export.fields if export.readings[field].role in roles)
    if possible := [f for f in spare if f not in export.barred + export.counts and _may_count(f)]:
        fault = "could be a quantity, but each row counts as one unit."
        remedy = advice("If it is one", "quantity", possible[0].header)
        export.doubt(possible, "quantity", fault, remedy)


def _may_count(field: Field) -> bool:
    if field.sense is Sense.NUMBER:
        recurs = field.distinct < len(field.sample.codes)
        return recurs and _holds_small_counts(field) and not field.counts_lines()
    if field.sense is not Sense.UNKNOWN or field.content is not Content.WHOLE:
        return _may_count_sales(field)
    numbers = field.numbers[~np.isnan(field.numbers)]
    if field.filled < 0.5 or field.coded or not len(numbers) or field.counts_lines():
        return False
    numbering = field.distinct == len(numbers) > 3 and (np.diff(numbers) > 0).all()
    return not numbering and (bool(np.median(numbers) < 1000) or _may_count_sales(field))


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


def find_statuses(export: Export) -> dict[Field, list[str]]:
    """By each column that is a status, and each of its values: why that is no sale, if not."""
    fields = export.assign(Role.STATUS, "the order's status", _guess_statuses)
    stated = Role.STATUS in export.stated
    statuses = {field: _why_no_sales(field, stated) for field in fields}
    for field, whys in statuses.items():
        counting = (text for text, why in zip(field.whole.texts, whys, strict=True) if not why)
        unknown = [text[:40] for text in counting if not _words(text) & (v.ORDERED | _STILL_SOLD)]
        if stated and not any(whys):
            fault = f": no value in '{field.header}' says cancelled, so every order counts."
            warn("none-cancelled", option("status") + fault)
        elif unknown and len(whys) > 1 and field.content not in (Content.FLAG, Content.DATE):
            fault = f"holds {quoted_listing(unknown, 12)}, and such rows count as sales."
            remedy = "If some are cancelled, quoted or refunded, delete them. "
            remedy += advice("If it is no status", "status", "")
            export.doubt([field], "status", fault, remedy)
    return statuses


def _guess_statuses(export: Export) -> Guess:
    whys = {}
    for field in export.free:
        if field.content is Content.EMPTY or field.says(v.words("marital customer member")):
            continue
        if field.sense is Sense.STATUS or _marks_no_sale(field):
            whys[field] = "its header says so"
        elif _holds_statuses(field):
            whys[field] = "its values are statuses"
    return whys


def _holds_statuses(field: Field) -> bool:
    if field.content is Content.STATUS:
        return field.sense not in (Sense.ATTRIBUTE, Sense.OPTION, Sense.VALUE, Sense.ITEM)
    vague = field.sense in (Sense.UNKNOWN, Sense.SALE, Sense.NAME)
    of_paper = field.says(v.ORDER | v.DOCUMENT) and field.sense is Sense.ITEM  # as "Belegart"
    if not (vague or of_paper) or field.content is not Content.TEXT or field.distinct >= 12:
        return False
    if any(v.plain(text) in v.CANCELLED for text in field.seen.texts):
        return True
    # "Draft" or "Return" may name an article, but hardly beside "Invoice".
    whys = {text: _why_no_sale(text) for text in field.seen.texts}
    sold = any(_words(text) & v.ORDERED for text, why in whys.items() if not why)
    return sold and any(whys.values())


def _marks_no_sale(field: Field) -> bool:
    said = {word for word in _words(field.header) if " " not in word} - v.FILLERS
    return field.content is Content.FLAG and bool(said) and said <= _MARKING


def _why_no_sales(field: Field, stated: bool) -> list[str]:
    """By its words, or by a yes, a date or a reason under a header such as "Cancelled at"."""
    texts, marking = field.whole.texts, _marks_no_sale(field)
    if marking or field.says(v.CANCELLED) or (stated and field.sense is not Sense.STATUS):
        why = (marking and _why_no_sale(field.header)) or "cancelled"
        if is_yes := yes_word(texts, coded=False):
            return [why if is_yes(text) else "" for text in texts]
        if field.filled < 1 and (field.content is Content.DATE or field.says(v.REASON)):
            return [why] * len(texts)
    return list(map(_why_no_sale, texts))


def _why_no_sale(text: str) -> str:
    if (said := _words(text)) & _STILL_SOLD:
        return ""
    return next((why for why, words in _NO_SALES.items() if said & words), "")


def _words(text: str) -> set[str]:
    """With each two in a row, for such as "credit note"."""
    said = re.findall(r"[^\W\d_]+", v.plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:200])))
    return {*said, *map(" ".join, pairwise(said))}


def _paid_back(export: Export, field: Field, product: Integers) -> Flags | None:
    """The rows of the products that cost less than nothing. One option of a product may well."""
    other_money = v.MONEY - v.TAKINGS - v.CURRENCIES
    if not field.says(v.TAKINGS) or field.says(other_money | v.NOT_ORDERED - v.PAID):
        return None
    texts = list(map(str, field.column.values))
    if field.sense not in _OF_AMOUNTS or not re.search("[-−(]", "".join(texts)):
        return None
    signs = [bool(re.search("[1-9]", t)) * (-1 if _NEGATIVE.fullmatch(t) else 1) for t in texts]
    sign = np.array(signs)[field.column.codes]
    if sign.sum() < 0:  # a ledger books sales as negative
        return None
    back = np.isin(product, product[sign < 0]) & ~np.isin(product, product[sign > 0])
    whole_order = ~np.isin(export.order, export.order[sign > 0])
    rows: Flags = back | (np.isin(export.order, export.order[back]) & whole_order)
    return rows


def rows_that_count(
    export: Export, statuses: dict[Field, list[str]], product: Integers
) -> tuple[Integers, list[LeftOut]]:
    """What an order's first line says of its status holds for the lines that leave it blank.

    Rows with one number in `product` make one product.
    """
    counts, left_out = np.ones(len(export.grid), bool), []

    def leave_out(rows: Flags, by: Field, why: str, remedy: str) -> None:
        if len(dropped := np.flatnonzero(rows & counts)):
            left_out.append(export.grid.told_of(dropped, why, remedy, by.index))
            counts[dropped] = False

    for field, whys in statuses.items():
        for why in (why for why in _NO_SALES if why in whys):
            rows = np.array([own == why for own in (*whys, "")])[field.whole.codes]
            unsaid = np.isin(export.order, export.order[rows]) & (field.whole.codes == BLANK)
            remedy = advice("To count them", "status", "")
            leave_out(rows | unsaid, field, f"{why}, by '{field.header}'", remedy)
    if quantity := export.quantity_field:
        remedy = advice("If that column is no quantity", "quantity", "")
        leave_out(export.units < 0, quantity, "returns, with a negative quantity", remedy)
        leave_out(export.units == 0, quantity, "lines with a quantity of 0", remedy)
    for field in export.fields if "rows" not in export.locale.as_is else ():
        spare = export.readings[field].role is Role.NONE
        if spare and (back := _paid_back(export, field, product)) is not None:
            why = f"refunds, with a negative '{field.header}'"
            leave_out(back, field, why, export.locale.to_keep("rows"))
    if not counts.any():
        fault = "every order is cancelled, only quoted, returned or for 0 units."
        raise export.refusal("nothing-sold", fault, "Export the orders that were placed.")
    if quantity:
        _doubt_outsize(export, quantity, export.units * counts)
    return np.flatnonzero(counts), left_out
