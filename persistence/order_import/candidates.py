"""Sorts out which of the columns with no other role describe the product."""

from modfolio.core.errors import InputError
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import Export
from modfolio.persistence.order_import.fields import BLANK, Content, Field
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.quantities import counts_lines

OF_THE_PRODUCT = (Sense.ITEM, Sense.GROUP, Sense.OPTION, Sense.VALUE, Sense.ATTRIBUTE)
_BY_SENSE = {
    Sense.SALE: "its header speaks of the sale",
    Sense.MONEY: "its header speaks of money",
    Sense.STATUS: "its header speaks of a status",
    Sense.ORDER: "it is another number of the sale",
    Sense.NUMBER: "it is another number of the sale",
    Sense.QUANTITY: "it is another count",
    Sense.TIME: "it is another time",
    Sense.PERIOD: "it is a part of the date",
}
_BY_CONTENT = {
    Content.DATE: "it holds dates",
    Content.CLOCK: "it holds times",
    Content.CONTACT: "it holds addresses or keys",
    Content.MONEY: "it holds amounts",
    Content.STATUS: "it holds statuses",
    Content.SALE: "its values describe the sale",
}
_MOST_VALUES = 500


def candidates(export: Export) -> list[Field]:
    """The columns that may give options. The others are left out, each with its reason."""
    for field in export.barred:
        if field not in export.readings:
            export.leave_out(field, "you barred it")
    if export.named_options:
        for field in export.free:
            export.leave_out(field, "--options does not match it")
        return list(export.named_options)
    if export.familiar:
        return _beside_the_familiar(export)
    unsure = []
    for field in export.free:
        if why := _why_no_option(field):
            export.leave_out(field, why)
            unsure += [field] * _could_be_one(field)
    if not export.free:
        raise InputError(
            f"{export.grid.source}: no column looks like options. {export.columns_sentence} "
            "Name them with --options PATTERN."
        )
    if unsure:
        export.doubt(
            unsure, "--options",
            "could describe the product, and is left out. If it does, name all the option columns "
            "with --options.",
        )  # fmt: skip
    return export.free


def _beside_the_familiar(export: Export) -> list[Field]:
    """An option that nobody had ordered is no function yet, but looks like those that are."""
    flagged = "flag" in export.familiar.values()
    for field in export.free:
        if not (flagged and field.content is Content.FLAG) or _why_no_option(field):
            export.leave_out(field, _why_no_option(field) or "it gives no function of the scenario")
    return [field for field in export.fields if field not in export.readings]


def _why_no_option(field: Field) -> str | None:
    rows, content = len(field.seen.codes), field.content
    if content is Content.EMPTY:
        return "it is empty"
    if _numbers_lines(field):
        return "it numbers the lines"
    if content is Content.FLAG:
        return _BY_SENSE.get(field.sense) if _flag_of_the_sale(field) else None
    if field.sense in _BY_SENSE and not _has_its_own_values(field):
        return _BY_SENSE[field.sense]
    if content in _BY_CONTENT and (field.sense not in OF_THE_PRODUCT or content is Content.CONTACT):
        return _BY_CONTENT[content]
    if content is Content.LIST or field.sense in (Sense.OPTION, Sense.VALUE):
        return None
    if field.distinct == 1 and field.filled == 1 and rows > 4:
        return "it has one value throughout"
    if field.sense is Sense.ITEM or (
        field.sense is Sense.NAME and "name" not in field.heading.words
    ):
        return None
    if field.distinct > max(12, rows / 2):
        return "most of its values differ"
    unknown = field.sense not in (*OF_THE_PRODUCT, Sense.NAME)
    return "it has very many values" if unknown and field.distinct > _MOST_VALUES else None


def _numbers_lines(field: Field) -> bool:
    if field.content is Content.FLAG:  # where no order has a second line
        return field.sense is Sense.LINE and field.seen.texts == ["1"] and field.filled == 1
    if field.sense is Sense.LINE and field.content in (Content.WHOLE, Content.CONTACT):
        return True
    if field.sense is Sense.ITEM:
        filled = int((field.seen.codes != BLANK).sum())
        keys = field.content is Content.WHOLE and field.distinct == filled > 20
        return counts_lines(field, least=1) or (keys and field.heading.says(v.NUMBER))
    return len(field.seen.codes) > 20 and field.sense is Sense.UNKNOWN and counts_lines(field)


def _flag_of_the_sale(field: Field) -> bool:
    """A car may have a "phone", a "city pack" or "day lights". It is never "paid"."""
    heading = field.heading
    if heading.says(v.QUANTITY | v.PAID | v.words("marketing shipping taxable")):
        return not heading.vague
    if heading.says(v.ORDER) and not heading.says(v.OPTION | v.ATTRIBUTE):
        return field.sense is Sense.SALE
    if field.sense in (Sense.SALE, Sense.MONEY):
        return heading.says(v.SALE | v.MONEY) and heading.whole and not heading.vague
    return field.sense in _BY_SENSE and heading.whole and field.sense is not Sense.NUMBER


def _has_its_own_values(field: Field) -> bool:
    """They outweigh a header that only hints at the sale."""
    if field.sense is Sense.QUANTITY:
        return field.heading.says(v.ATTRIBUTE) and field.distinct < 12
    hint = field.heading.vague or field.sense is Sense.MONEY
    return hint and field.content is Content.PRODUCT


def _could_be_one(field: Field) -> bool:
    if field.distinct < 2 or field.content in (Content.DATE, Content.CLOCK, Content.CONTACT):
        return False
    if field.sense is Sense.UNKNOWN:
        return field.content is Content.TEXT and 2 * field.distinct <= len(field.seen.codes)
    vague = field.heading.vague and field.distinct <= 30 and field.sense is not Sense.MONEY
    return (vague and field.content is not Content.MONEY) or field.sense in (
        Sense.ATTRIBUTE,
        Sense.GROUP,
    )
