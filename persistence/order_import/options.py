"""Sorts out which columns describe the product, and reads them as functions, in any form."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import option
from modfolio.core.model.kinds import NAME
from modfolio.core.runtime.arrays import Integers
from modfolio.core.text import counted, listing
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import STATED, Export, advice, with_options
from modfolio.persistence.order_import.fields import (
    BLANK,
    Content,
    Field,
    answer,
    combined,
    yes_word,
)
from modfolio.persistence.order_import.headers import NAMES, Sense, heading_of
from modfolio.persistence.order_import.layouts import Shape
from modfolio.persistence.order_import.lists import BRACKETS, split_list
from modfolio.persistence.order_import.reading import NOT_NAMED, Role
from modfolio.persistence.tabular.columns import read_column, report_faults
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Column
from modfolio.persistence.tabular.numbers import Notation, is_number

_FORMS = ("flag", "attribute", "name", "list")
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
_OF_THE_SALE = (Content.DATE, Content.CLOCK, Content.MONEY, Content.STATUS, Content.SALE)
_MOST_VALUES = 500


class OptionColumn(NamedTuple):
    """A column that gives functions."""

    field: Field
    codes: Integers
    """By row: a position in `functions`."""
    functions: list[tuple[str, ...]]


def candidates(export: Export) -> list[Field]:
    """The columns that may give options. The others are left out, each with its reason."""
    for field in export.barred:
        if field not in export.readings:
            export.leave_out(field, "you barred it")
    # An option that nobody had ordered is no function yet, but looks like those that are.
    flagged, unsure = "flag" in export.familiar.values(), []
    for field in export.free:
        why = NOT_NAMED if export.named_options else _why_no_option(export, field)
        if export.familiar and not (flagged and field.content is Content.FLAG):
            why = why or "it gives no function of the scenario"
        if why:
            export.leave_out(field, why)
            if export.guesses_options and _could_be_one(field):
                unsure.append(field)
    if not (fields := [field for field in export.fields if field not in export.readings]):
        fault = f"no column looks like options. {export.columns_sentence}"
        raise export.refusal("no-option-columns", fault, with_options("Name them"))
    remedy = with_options("If it does, name all the option columns")
    export.doubt(unsure, "options", "could describe the product, and is left out.", remedy)
    return fields


def _why_no_option(export: Export, field: Field) -> str | None:
    rows, content = len(field.seen.codes), field.content
    if content is Content.EMPTY:
        return content.value
    if _numbers_lines(export, field):
        return "it numbers the lines"
    if content is Content.FLAG:
        return _BY_SENSE.get(field.sense) if _flag_of_the_sale(field) else None
    if field.sense in _BY_SENSE and not _has_its_own_values(field):
        return _BY_SENSE[field.sense]
    if content is Content.CONTACT or (content in _OF_THE_SALE and not field.of_the_product):
        return content.value
    if content is Content.LIST or field.sense in (Sense.OPTION, Sense.VALUE):
        return None
    if field.distinct == 1 and field.filled == 1 and rows > 4:
        return "it has one value throughout"
    if field.sense in NAMES and (field.sense is Sense.ITEM or "name" not in field.heading.words):
        return None
    if field.distinct > max(12, rows / 2):
        return "most of its values differ"
    unknown = not field.of_the_product and field.sense is not Sense.NAME
    return "it has very many values" if unknown and field.distinct > _MOST_VALUES else None


def _numbers_lines(export: Export, field: Field) -> bool:
    if field.content is Content.FLAG:  # where no order has a second line
        return field.sense is Sense.LINE and field.seen.texts == ["1"] and field.filled == 1
    if field.sense is Sense.LINE and field.content in (Content.WHOLE, Content.CONTACT):
        return True
    if field.sense is Sense.ITEM:
        filled = int((field.seen.codes != BLANK).sum())
        keys = field.content is Content.WHOLE and field.distinct == filled > 20
        return field.counts_lines(least=1) or (keys and field.says(v.NUMBER))
    if len(field.seen.codes) <= 20 or field.sense is not Sense.UNKNOWN or not field.counts_lines():
        return False
    # Counts may run 0, 1, 2 as well, but only an order of several rows has lines.
    return export.order_count < len(export.grid) or field.numbers.min() > 0


def _flag_of_the_sale(field: Field) -> bool:
    """A car may have a "phone", a "city pack" or "day lights". It is never "paid"."""
    heading = field.heading
    if field.says(v.QUANTITY | v.PAID | v.words("marketing shipping taxable")):
        return not heading.vague
    if field.says(v.ORDER) and not field.says(v.OPTION | v.ATTRIBUTE):
        return field.sense is Sense.SALE
    if field.sense in (Sense.SALE, Sense.MONEY):
        return field.says(v.SALE | v.MONEY) and heading.whole and not heading.vague
    return field.sense in _BY_SENSE and heading.whole and field.sense is not Sense.NUMBER


def _has_its_own_values(field: Field) -> bool:
    """They outweigh a header that only hints at the sale."""
    if field.sense is Sense.QUANTITY:
        return field.says(v.ATTRIBUTE) and field.distinct < 12
    hint = field.heading.vague or field.sense is Sense.MONEY
    return hint and field.content is Content.PRODUCT


def _could_be_one(field: Field) -> bool:
    if field.distinct < 2 or field.content in (Content.DATE, Content.CLOCK, Content.CONTACT):
        return False
    if field.sense is Sense.UNKNOWN:
        return field.content is Content.TEXT and 2 * field.distinct <= len(field.seen.codes)
    money = field.sense is Sense.MONEY or field.content is Content.MONEY
    vague = field.heading.vague and field.distinct <= 30 and not money
    return vague or field.sense in (Sense.ATTRIBUTE, Sense.GROUP)


def read_options(export: Export, shape: Shape) -> list[OptionColumn]:
    """Each column is entered in the export's reading, with its form."""
    forms, findings = export.familiar | _stated_forms(export, shape.options), Findings()
    for field in shape.options if export.grid.separator is None else ():
        read_column(export.grid, field.column, NAME, Notation(), findings, [None])  # for formulas
    findings.check()
    slots, columns = _slots(shape.options), []
    if not shape.lead:
        _find_counts(export, [field for field in shape.options if field not in forms])
        forms |= dict.fromkeys(export.counts, "flag")
    for field in (field for field in shape.options if field is not shape.value):
        if shape.value and field is shape.lead:
            columns.append(_pairs(export, field, shape.value))
            continue
        alone = field.sense is Sense.OPTION and len(shape.options) == 1
        form = forms.get(field) or _form(field, field is shape.lead or field in slots or alone)
        functions, taken_for = _functions(field, form)
        if field is shape.lead and form == "name":
            taken_for = "one option per row"
        why = "it counts an article" if field in export.counts else _why(field)
        export.take(field, Role.OPTION, taken_for, STATED if export.named_options else why)
        columns.append(OptionColumn(field, field.whole.codes + 1, [(), *functions]))
    if "case" not in export.locale.as_is:
        _put_in_one_case(export, columns)
    return columns


def _stated_forms(export: Export, options: list[Field]) -> dict[Field, str]:
    forms = {}
    for stated in export.flags.read_as:
        match = re.fullmatch(r"(.+?)=(\w+)(:.+)?", stated, re.DOTALL)
        if not match or match[2] not in _FORMS or (match[3] and match[2] != "list"):
            hint = suggestion(match[2], _FORMS) if match and match[2] not in _FORMS else ""
            usage = "write COLUMN=flag, attribute, name, list or list:SEPARATOR."
            fault = option("read_as") + f" {quoted(stated)}: {usage}"
            raise InputError.of("unknown-form", fault, hint)
        if (field := export.find(match[1], "read_as")) not in options:
            fault = option("read_as", stated) + " has no effect, as that is no option."
            warn("form-of-no-option", fault, with_options("Name it"))
        forms[field] = match[2] + (match[3] or "")
    return forms


def _find_counts(export: Export, fields: list[Field]) -> None:
    """A column for each article says how many an order has, and none in most orders.

    Codes from 0 look much the same, but come under numbered headers or those of attributes.
    """
    counts = {}
    for field in fields:
        if field.content is Content.WHOLE and not field.coded and field.sense not in NAMES:
            numbers = np.nan_to_num(field.numbers)
            ones = (numbers == 1).sum() > (numbers > 1).sum()
            if numbers.min() == 0 and (ones or field.sense is Sense.UNKNOWN):
                counts[field] = numbers, ones
    unknown = [field for field in counts if field.sense is Sense.UNKNOWN]
    if all(re.search(r"\d", field.header) for field in unknown):
        return
    flags = any(field.content is Content.FLAG for field in fields)
    several = len(counts) > 1 or (flags and counts[unknown[0]][1])
    if several and np.mean([numbers == 0 for numbers, _ in counts.values()]) >= 0.2:
        export.counts = list(counts)
        fault = "is taken for counts of articles. An order has an article or not, "
        fault += "so a count above 1 adds no demand."
        remedy = advice("If each number is a variant", "read_as", f"{unknown[0].header}=attribute")
        export.doubt(export.counts, "read_as", fault, remedy)


def _slots(fields: list[Field]) -> set[Field]:
    """Columns such as "option 1" and "option 2", in any of which an option may stand."""
    stems: dict[str, list[Field]] = {}
    for field in fields:
        textual = field.content in (Content.TEXT, Content.PRODUCT)
        if textual and field.sense in (Sense.OPTION, Sense.ITEM):
            stems.setdefault(re.sub(r"\W*\d+$", "", field.header), []).append(field)
    slots = set()
    for alike in stems.values():
        texts = [text for field in alike for text in field.seen.texts]
        if len(set(texts)) < len(texts):
            slots.update(alike)
    return slots


def _form(field: Field, named: bool) -> str:
    if yes_word(field.whole.texts, field.coded):
        return "flag"
    if field.content is Content.LIST:
        return "list"
    if named:
        return "name"
    _check_no_mistyped_flag(field)
    return "attribute"


def _why(field: Field) -> str:
    if field.is_single and field.of_the_product:
        return "its header speaks of the product"
    return (field.content if field.shows_options else Content.TEXT).value


def _functions(field: Field, form: str) -> tuple[list[tuple[str, ...]], str]:
    """What each distinct value stands for, and the form in words."""
    texts, header = field.whole.texts, field.header
    if form == "flag":
        is_yes = yes_word(texts, False) or (lambda text: answer(text) not in v.NO | v.ABSENT)
        minus = " (-1 is yes)" if "-1" in texts and is_yes("-1") else ""
        return [(header,) if is_yes(t) else () for t in texts], f"an option, yes or no{minus}"
    if form.startswith("list"):
        separator = form[5:] or field.separator or ","
        how = "in brackets" if separator == BRACKETS else f"split at {separator!r}"
        lists = [tuple(dict.fromkeys(split_list(text, separator))) for text in texts]
        return _without_free_text(field, lists), f"a list of options, {how}"
    if form == "name":
        return [_unless_absent(text) for text in texts], "an option's name"
    absent = sorted(text for text in texts if not _unless_absent(text))
    none = f" ({', '.join(absent)}: none)" if absent else ""
    taken_for = f"an attribute with {counted(len(texts) - len(absent), 'value')}{none}"
    return [_unless_absent(text, f"{header}=") for text in texts], taken_for


def _unless_absent(text: str, prefix: str = "") -> tuple[str, ...]:
    return () if v.plain(text) in v.ABSENT else (prefix + text,)


def _without_free_text(field: Field, lists: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Such as "Engraving: Ann", which would make nearly every order a product of its own."""
    values: dict[str, set[str]] = {}
    for name in {name for names in lists for name in names}:
        if entry := re.match(r"([^:=]+)[:=]", name):
            values.setdefault(entry[1], set()).add(name)
    free = [k for k, own in values.items() if len(own) > 5 and heading_of(k).sense is Sense.SALE]
    if not free:
        return lists
    fault = f"in '{field.header}', {listing(sorted(free))} is free text, and is left out."
    warn("free-text", fault, place=field.grid.source)
    texts = set().union(*map(values.__getitem__, free))
    return [tuple(name for name in names if name not in texts) for names in lists]


def _pairs(export: Export, name: Field, value: Field) -> OptionColumn:
    """An attribute whose every value says yes or no is an option."""
    names, values = name.whole, value.whole
    codes = combined(names.codes, values.codes)
    firsts = np.unique(codes, return_index=True)[1]
    said: dict[str, dict[str, int]] = {}
    for code, row in enumerate(firsts.tolist()):
        if BLANK not in (pair := (names.codes[row], values.codes[row])):
            said.setdefault(names.texts[pair[0]], {})[values.texts[pair[1]]] = code
    functions: list[tuple[str, ...]] = [()] * len(firsts)
    for attribute, code_of in said.items():
        is_yes = yes_word(list(code_of), value.coded)
        for text, code in code_of.items():
            if not is_yes:
                functions[code] = _unless_absent(text, f"{attribute}=")
            elif is_yes(text):
                functions[code] = (attribute,)
    export.take(name, Role.OPTION, "one attribute per row", "an order has each of its values once")
    export.take(value, Role.OPTION, "that attribute's value", f"it goes with '{name.header}'")
    return OptionColumn(name, codes, functions)


def _put_in_one_case(export: Export, columns: list[OptionColumn]) -> None:
    """Within a list, or across columns, a name may still be spelled in several ways."""
    spellings = {name for column in columns for names in column.functions for name in names}
    differ = len(set(map(str.casefold, spellings))) < len(spellings)
    uses = Counter(sorted(spellings))
    for _, codes, functions in columns if differ else ():
        for count, names in zip(np.bincount(codes).tolist(), functions, strict=False):
            uses.update(dict.fromkeys(names, count))
    usual = {name.casefold(): name for name, _ in reversed(uses.most_common())}
    pairs = [(name, usual[name.casefold()]) for name in uses if usual[name.casefold()] != name]
    fields = (column.field for column in columns if column.field.content is not Content.FLAG)
    if pairs := pairs or [field.whole.respelled for field in fields if field.whole.respelled]:
        example = " and ".join(map(quoted, pairs[0]))
        fault = f"values that differ only in letter case are taken for one, as {example} are."
        warn("letter-case", fault, export.locale.to_keep("case"), export.grid.source)
    for _, _, functions in columns:
        functions[:] = [tuple(usual[name.casefold()] for name in names) for names in functions]


def _check_no_mistyped_flag(field: Field) -> None:
    """Read as an attribute, a column with one slip would turn every "no" into a function."""
    cells, grid = field.whole, field.grid
    said = [v.plain(text) for text in cells.texts]
    odd = [code for code, text in enumerate(said) if text not in v.YES | v.NO]
    if not (v.YES.intersection(said) and v.NO.intersection(said)) or all(map(is_number, said)):
        return
    if np.isin(cells.codes, odd).sum() <= max(1, len(grid) // 50):
        slip = BadValueError("is neither yes nor no, unlike the rest of the column.", "Correct it.")
        column, findings = Column(field.header, cells.codes, list(cells.texts)), Findings()
        report_faults(grid, column, dict.fromkeys(odd, slip), findings)
        findings.check()
