"""Cells that list several options, as people and programs write them."""

import re
from collections import Counter

from modfolio.core.text import split_functions
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.headers import Sense

BRACKETS = "[]"
"""Stands for a program's list, with any brackets and quotes, in place of a separator."""
_SEPARATORS = "|;,+\n"
_WEAK_SEPARATORS = "/ "
"""These are as likely to be part of a name."""
_QUOTED = r"""\"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_PART = rf"\s*({_QUOTED}|(?:[^\[\]{{}},;|:]|:(?![\s\"']))+)\s*"
_ENTRY = re.compile(rf"{_PART}(?::{_PART})?")
_CODE_POINT = re.compile(r"\\u((?!d[89a-f]|0000)[0-9a-f]{4})", re.IGNORECASE)


def list_separator(texts: list[str], sense: Sense) -> str | None:
    """That of a column that lists options. Its parts recur, unlike those of names and free text."""
    if 2 * sum(text[0] + text[-1] in ("[]", "{}") for text in texts) > len(texts):
        return BRACKETS
    hinted = sense is Sense.OPTION
    named = sense not in (Sense.OPTION, Sense.UNKNOWN, Sense.VALUE)
    for separator in _SEPARATORS + (_WEAK_SEPARATORS if hinted else ""):
        split = (text.casefold().split(separator) for text in texts)
        lists = [[part.strip() for part in listed if part.strip()] for listed in split]
        parts = {part for listed in lists for part in listed}
        several = [listed for listed in lists if len(listed) > 1]
        if not several or (not hinted and all(part.isdigit() for part in parts)):
            continue
        if separator == "," and _commas_are_in_names(texts, lists):
            continue
        cut = any(part.count("(") != part.count(")") for part in parts)
        if named and (3 * len(several) < len(lists) or cut):
            continue
        if weak := separator in _WEAK_SEPARATORS:
            # "roof rack" and "roof box" are names, unless their words also come in other company.
            alone = {listed[0] for listed in lists if len(listed) == 1}
            last = {listed[-1] for listed in several}
            if not (alone | last) & {part for listed in several for part in listed[:-1]}:
                continue
        if (hinted and not weak) or len(parts) < len(texts) + (not weak):
            return separator
    return None


def _commas_are_in_names(texts: list[str], lists: list[list[str]]) -> bool:
    """As in "motor 1,5 kW", or in a rare "cable, shielded" whose parts come nowhere else."""
    with_commas = [text for text in texts if "," in text]
    if not any(re.search(r"(?<!\d),|,(?!\d)", text) for text in with_commas):
        return all(re.search(r"[^\W\d]", text) for text in with_commas)
    uses = Counter(part for listed in lists for part in set(listed))
    alone = all(uses[part] == 1 for listed in lists if len(listed) > 1 for part in listed)
    return alone and 3 * len(with_commas) < len(texts)


def split_list(text: str, separator: str) -> list[str]:
    """The options in a cell."""
    if separator == BRACKETS:
        names = [_entry(*match.groups()) for match in _ENTRY.finditer(text)]
    elif separator == "+":
        names = split_functions(text)
    else:
        names = [name.strip() for name in text.split(separator)]
    return [name for name in names if name.casefold() not in v.NULL]


def _entry(name: str, value: str | None) -> str:
    """A mapping's entry is an attribute, or an option if it says yes or no."""
    name = _unquoted(name)
    if value is None:
        return name
    value = _unquoted(value)
    if value.casefold() in ("true", "yes"):
        return name
    return "" if value.casefold() in v.NULL | {"false", "no"} else f"{name}={value}"


def _unquoted(text: str) -> str:
    text = text.strip()
    if not re.fullmatch(_QUOTED, text):
        return text
    text = _CODE_POINT.sub(lambda code: chr(int(code[1], 16)), text[1:-1])
    return re.sub(r"\\(.)", r"\1", text).strip()
