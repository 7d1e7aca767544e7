"""Reads the option columns of an order export as functions, in whichever form they come."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.runtime.arrays import Integers
from modfolio.core.text import counted, listing
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.candidates import OF_THE_PRODUCT
from modfolio.persistence.order_import.export import STATED, Export
from modfolio.persistence.order_import.fields import BLANK, Content, Field, yes_word
from modfolio.persistence.order_import.headers import Sense, heading_of
from modfolio.persistence.order_import.layouts import Shape
from modfolio.persistence.order_import.lists import BRACKETS, split_list
from modfolio.persistence.order_import.reading import Role
from modfolio.persistence.order_import.relations import joined
from modfolio.persistence.tabular.columns import report_faults
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import readable
from modfolio.persistence.tabular.numbers import is_number

_FORMS = ("flag", "attribute", "name", "list")


class OptionColumn(NamedTuple):
    """A column that gives functions."""

    field: Field
    codes: Integers
    """By row: a position in `functions`."""
    functions: list[tuple[str, ...]]


def read_options(export: Export, shape: Shape) -> list[OptionColumn]:
    """Each column is entered in the export's reading, with its form."""
    forms, findings = export.familiar | _stated_forms(export, shape.options), Findings()
    for field in shape.options if export.grid.separator is None else ():
        _report_unreadable(field, findings)
    findings.check()
    slots, columns = _slots(shape.options), []
    for field in (field for field in shape.options if field is not shape.value):
        if shape.value and field is shape.lead:
            columns.append(_pairs(export, field, shape.value))
            continue
        alone = field.sense is Sense.OPTION and len(shape.options) == 1
        named = field is shape.lead or field in slots or alone
        form = forms.get(field) or _form(field, named)
        if form == "attribute" and field not in forms:
            _check_no_mistyped_flag(field)
        functions, taken_for = _functions(field, form)
        if field is shape.lead and form == "name":
            taken_for = "one option per row"
        export.take(field, Role.OPTION, taken_for, STATED if export.named_options else _why(field))
        columns.append(OptionColumn(field, field.whole.codes + 1, [(), *functions]))
    return columns if "case" in export.locale.as_is else _in_one_case(export, columns)


def _stated_forms(export: Export, options: list[Field]) -> dict[Field, str]:
    forms = {}
    for stated in export.flags.read_as:
        match = re.fullmatch(r"(.+?)=(\w+)(:.+)?", stated, re.DOTALL)
        if not match or match[2] not in _FORMS or (match[3] and match[2] != "list"):
            hint = suggestion(match[2], _FORMS) if match and match[2] not in _FORMS else ""
            raise InputError(
                f"--read-as {quoted(stated)}: write COLUMN=flag, attribute, name, list or "
                f"list:SEPARATOR. {hint}".strip()
            )
        field = export.find("read-as", match[1])
        if field not in options:
            warn(f"--read-as {stated} has no effect, as that is no option. Name it with --options.")
        forms[field] = match[2] + (match[3] or "")
    return forms


def _slots(fields: list[Field]) -> set[Field]:
    """Columns such as "option 1" and "option 2", in any of which an option may stand."""
    stems: dict[str, list[Field]] = {}
    for field in fields:
        if field.sense in (Sense.OPTION, Sense.ITEM) and field.content in (
            Content.TEXT,
            Content.PRODUCT,
        ):
            stems.setdefault(re.sub(r"\W*\d+$", "", field.header), []).append(field)
    return {
        field
        for alike in stems.values()
        for field in alike
        if max(Counter(text for other in alike for text in other.seen.texts).values()) > 1
    }


def _form(field: Field, named: bool) -> str:
    if yes_word(field.whole.texts, field.coded):
        return "flag"
    if field.content is Content.LIST:
        return "list"
    return "name" if named else "attribute"


def _why(field: Field) -> str:
    if field.content is Content.FLAG:
        return "it says yes or no"
    if field.content is Content.LIST:
        return "its parts recur"
    if field.sense in OF_THE_PRODUCT:
        return "its header speaks of the product"
    return (
        "its values describe a product" if field.content is Content.PRODUCT else "its values recur"
    )


def _functions(field: Field, form: str) -> tuple[list[tuple[str, ...]], str]:
    """What each distinct value stands for, and the form in words."""
    texts, header = field.whole.texts, field.header
    if form == "flag":
        is_yes = yes_word(texts, False) or (lambda text: v.plain(text) not in v.NO | v.ABSENT)
        minus = " (-1 is yes)" * ("-1" in texts and is_yes("-1"))
        return [(header,) * is_yes(text) for text in texts], f"an option, yes or no{minus}"
    if form.startswith("list"):
        separator = form[5:] or field.separator or ","
        how = "in brackets" if separator == BRACKETS else f"split at {separator!r}"
        lists = [tuple(dict.fromkeys(split_list(text, separator))) for text in texts]
        return _without_free_text(field, lists), f"a list of options, {how}"
    absent = sorted(text for text in texts if v.plain(text) in v.ABSENT)
    if form == "name":
        return [(text,) * (text not in absent) for text in texts], "an option's name"
    functions: list[tuple[str, ...]] = [(f"{header}={t}",) * (t not in absent) for t in texts]
    role = f"an attribute with {counted(len(texts) - len(absent), 'value')}"
    return functions, role + f" ({', '.join(absent)}: none)" * bool(absent)


def _without_free_text(field: Field, lists: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Such as "Engraving: Ann", which would make nearly every order a product of its own."""
    values: dict[str, set[str]] = {}
    for name in {name for names in lists for name in names}:
        if entry := re.match(r"([^:=]+)[:=]", name):
            values.setdefault(entry[1], set()).add(name)
    free = [k for k, own in values.items() if len(own) > 5 and heading_of(k).sense is Sense.SALE]
    if not free:
        return lists
    warn(
        f"{field.grid.source}: in '{field.header}', {listing(sorted(free))} is free text, and is "
        "left out."
    )
    texts = set().union(*map(values.__getitem__, free))
    return [tuple(name for name in names if name not in texts) for names in lists]


def _pairs(export: Export, name: Field, value: Field) -> OptionColumn:
    """An attribute whose every value says yes or no is an option."""
    names, values = name.whole, value.whole
    codes = joined(names.codes, values.codes)
    firsts = np.unique(codes, return_index=True)[1]
    pairs = list(zip(names.codes[firsts].tolist(), values.codes[firsts].tolist(), strict=True))
    said: dict[int, list[str]] = {}
    for attribute, code in pairs:
        said.setdefault(attribute, []).extend([values.texts[code]] if code != BLANK else [])
    tests = {attribute: yes_word(texts, value.coded) for attribute, texts in said.items()}
    functions: list[tuple[str, ...]] = []
    for attribute, code in pairs:
        if BLANK in (attribute, code):
            functions.append(())
        elif is_yes := tests[attribute]:
            functions.append((names.texts[attribute],) * is_yes(values.texts[code]))
        else:
            text = values.texts[code]
            functions.append(
                (f"{names.texts[attribute]}={text}",) * (v.plain(text) not in v.ABSENT)
            )
    export.take(name, Role.OPTION, "one attribute per row", "an order has each of its values once")
    export.take(value, Role.OPTION, "that attribute's value", f"it goes with '{name.header}'")
    return OptionColumn(name, codes, functions)


def _in_one_case(export: Export, columns: list[OptionColumn]) -> list[OptionColumn]:
    """Within a list, or across columns, a name may still be spelled in several ways."""
    spellings = {name for column in columns for names in column.functions for name in names}
    differ = len(set(map(str.casefold, spellings))) < len(spellings)
    uses = Counter(sorted(spellings))
    for _, codes, functions in columns if differ else ():
        for count, names in zip(
            np.bincount(codes, minlength=len(functions)).tolist(), functions, strict=True
        ):
            uses.update(dict.fromkeys(names, count))
    usual = {name.casefold(): name for name, _ in reversed(uses.most_common())}
    pairs = [(name, usual[name.casefold()]) for name in uses if usual[name.casefold()] != name]
    pairs += [
        c.field.whole.respelled
        for c in columns
        if c.field.whole.respelled and c.field.content is not Content.FLAG
    ]
    if pairs:
        warn(
            f"{export.grid.source}: values that differ only in letter case are taken for one, as "
            f"{quoted(pairs[0][0])} and {quoted(pairs[0][1])} are. {export.locale.to_keep('case')}"
        )
    return [
        column._replace(
            functions=[tuple(usual[n.casefold()] for n in names) for names in column.functions]
        )
        for column in columns
    ]


def _report_unreadable(field: Field, findings: Findings) -> None:
    faults = {}
    for code, cell in enumerate(field.column.values):
        try:
            readable(cell)
        except BadValueError as fault:
            faults[code] = str(fault)
    report_faults(field.grid, field.column, faults, findings)


def _check_no_mistyped_flag(field: Field) -> None:
    """Read as an attribute, a column with one slip would turn every "no" into a function."""
    cells, grid = field.whole, field.grid
    said = [v.plain(text) for text in cells.texts]
    odd = [code for code, text in enumerate(said) if text not in v.YES | v.NO]
    if not (v.YES.intersection(said) and v.NO.intersection(said)) or all(map(is_number, said)):
        return
    rows = np.flatnonzero(np.isin(cells.codes, odd))
    if 0 < len(rows) <= max(1, len(grid) // 50):
        raise InputError(*(
            f"{grid.place(row, field.header)}: {quoted(cells.texts[cells.codes[row]])} is neither "
            "yes nor no, unlike the rest of the column. Correct it."
            for row in rows[:20]
        ))  # fmt: skip
