"""Reads the option columns of an order export, in whichever shape they come."""

import re
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.text import counted, split_functions, text_of
from modfolio.persistence.tabular.findings import quoted
from modfolio.persistence.tabular.grid import Column, Grid


def words(text: str) -> frozenset[str]:
    """A set of words, from one string."""
    return frozenset(text.split())


OPTION = words("option options feature features function functions equipment optionen ausstattung")
_VALUE = words("value wert valeur")
_YES = words("1 1.0 1,0 1.00 1,00 x y yes true ja j wahr oui vrai si sí ✓ ✔")
_NO = words("0 0.0 0,0 0.00 0,00 - – n no false nein falsch non faux") | {""}
_ABSENT = words("- – -1 none no without ohne sans") | {""}
_SEPARATORS = "|;,+\n"
_WEAK_SEPARATORS = "/ "
"""These are as likely to be part of a name."""


class OptionColumn(NamedTuple):
    """A column that gives functions."""

    column: Column
    functions: list[tuple[str, ...]]
    """What each distinct cell stands for."""
    role: str


def header_words(column: Column) -> frozenset[str]:
    """In lower case, however the header joins them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.header).casefold()
    spaced = re.sub(
        r"(datum|nummer|menge|auftrag|bestell)s?", r" \1 ", spaced
    )  # German joins words
    return frozenset(re.findall(r"[^\W\d_]+", spaced))


def texts_of(column: Column, most: int | None = None) -> list[str]:
    """The column's distinct cells as text."""
    return [text_of(cell) for cell in column.values[:most]]


def is_flag(column: Column) -> bool:
    """Whether the column holds nothing but yes and no."""
    return len(column.values) < 40 and {t.casefold() for t in texts_of(column)} <= _YES | _NO


def list_separator(column: Column) -> str | None:
    """The separator of a column that lists options. Its parts recur, unlike those of free text."""
    texts = [text for text in texts_of(column, 2000) if text]
    hinted = bool(header_words(column) & OPTION)
    for separator in _SEPARATORS + _WEAK_SEPARATORS * hinted:
        parts = [part.strip() for text in texts for part in text.split(separator)]
        splits = any(sum(map(bool, map(str.strip, t.split(separator)))) > 1 for t in texts)
        if not splits or (not hinted and all(part.isdigit() for part in parts)):
            continue
        weak = separator in _WEAK_SEPARATORS
        if (hinted and not weak) or len(set(parts)) < len(texts) + (not weak):
            return separator
    return None


def read_options(
    grid: Grid, chosen: list[Column], repeats: bool, guessing: bool
) -> tuple[list[OptionColumn], bool]:
    """The option columns, and whether each order has a row per option.

    `repeats` says that some order number is on several rows.
    """
    values = [c for c in chosen if header_words(c) - OPTION and header_words(c) - OPTION <= _VALUE]
    if repeats and len(chosen) == 2 and len(values) == 1:
        name = next(column for column in chosen if column is not values[0])
        return _pairs(name, values[0]), True
    hinted = [c for c in chosen if header_words(c) & OPTION and not is_flag(c)]
    if len(hinted) == 1 and guessing and (repeats or list_separator(hinted[0])):
        chosen = hinted + [column for column in chosen if is_flag(column) and not repeats]
    if len(chosen) == 1 and not is_flag(alone := chosen[0]) and (repeats or hinted):
        separator = list_separator(alone)
        if separator is None or (repeats and separator in _WEAK_SEPARATORS):
            names: list[tuple[str, ...]] = [(text,) if text else () for text in texts_of(alone)]
            return [OptionColumn(alone, names, "one option per row")], repeats
    return [_option_column(grid, column) for column in chosen], False


def paired(first: Column, second: Column) -> tuple[Column, list[tuple[str, str]]]:
    """A column of the distinct pairs of two columns' cells, and those pairs."""
    pairs, codes = np.unique(first.codes * len(second.values) + second.codes, return_inverse=True)
    texts = [
        (text_of(first.values[a]), text_of(second.values[b]))
        for a, b in zip(*np.divmod(pairs, len(second.values)), strict=True)
    ]
    return Column(first.header, codes, [" ".join(pair).strip() for pair in texts]), texts


def _pairs(name: Column, value: Column) -> list[OptionColumn]:
    (column, pairs), flags = paired(name, value), is_flag(value)
    functions: list[tuple[str, ...]] = []
    for attribute, text in pairs:
        absent = not attribute or text.casefold() in (_NO if flags else _ABSENT)
        functions.append(() if absent else (attribute if flags else f"{attribute}={text}",))
    return [
        OptionColumn(column, functions, "one attribute per row"),
        OptionColumn(value, [()] * len(value.values), "that attribute's value"),
    ]


def _option_column(grid: Grid, column: Column) -> OptionColumn:
    texts = texts_of(column)
    functions: list[tuple[str, ...]]
    if is_flag(column):
        functions = [(column.header,) if text.casefold() in _YES else () for text in texts]
        return OptionColumn(column, functions, "an option, yes or no")
    if separator := list_separator(column):
        lists = (split_functions(t) if separator == "+" else t.split(separator) for t in texts)
        functions = [tuple({name.strip() for name in names} - {"", "-"}) for names in lists]
        return OptionColumn(column, functions, f"a list of options, split at {separator!r}")
    _check_no_mistyped_flag(grid, column, texts)
    absent = sorted({text for text in texts if text and text.casefold() in _ABSENT})
    functions = [() if t.casefold() in _ABSENT else (f"{column.header}={t}",) for t in texts]
    role = f"an attribute with {counted(len(set(filter(None, functions))), 'value')}"
    return OptionColumn(column, functions, role + f" ({', '.join(absent)}: none)" * bool(absent))


def _check_no_mistyped_flag(grid: Grid, column: Column, texts: list[str]) -> None:
    """Read as an attribute, a column with one slip would turn every "no" into a function."""
    odd = [code for code, text in enumerate(texts) if text.casefold() not in _YES | _NO]
    rows = np.flatnonzero(np.isin(column.codes, odd))
    said = {text.casefold() for text in texts} - {""}
    coded = all(text.lstrip("-").isdigit() for text in said)
    if said & _YES and said & _NO and not coded and len(rows) <= max(1, len(grid) // 50):
        raise InputError(*(
            f"{grid.place(row, column.header)}: {quoted(texts[column.codes[row]])} is neither yes "
            "nor no, unlike the rest of the column. Correct it."
            for row in rows[:20]
        ))  # fmt: skip
