"""A column of an export, with what its header and its values say about it."""

import re
from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core.runtime.arrays import Array, Integers, Reals
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.headers import Heading, Sense, heading_of
from modfolio.persistence.order_import.lists import list_separator
from modfolio.persistence.tabular.dates import read_dates
from modfolio.persistence.tabular.findings import UNREADABLE, BadValueError
from modfolio.persistence.tabular.grid import Column, Grid
from modfolio.persistence.tabular.headers import shape_of
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark, is_number

BLANK = -1
NULLS = frozenset({"", "NULL", "null", "-"})
"""What stands for no value among numbers and dates, where "None" or "NA" may be a name."""
_SAMPLE_ROWS, _SAMPLE_CELLS, _BLOCKS = 20_000, 1_000_000, 8
_LOOKED_AT = 200
"""Of a column's distinct values."""
_CLOCK = re.compile(r"\d\d?:\d\d\S*( ?[ap]m)?")
_CONTACT = re.compile(
    r"\S+@\S+\.\w+|https?://\S+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[+(]\d[\d ()/.-]{7,}"
)
_MONEY = re.compile(r"[$€£¥] ?-?[\d.,]+|-?[\d., ]+ ?([$€£%]|eur|usd)|-?\d[\d.,]*[.,]\d\d")


class Content(Enum):
    """What a column's values look like."""

    EMPTY = auto()
    FLAG = auto()
    DATE = auto()
    CLOCK = auto()
    WHOLE = auto()
    DECIMAL = auto()
    MONEY = auto()
    CONTACT = auto()
    STATUS = auto()
    SALE = auto()
    PRODUCT = auto()
    LIST = auto()
    TEXT = auto()


class Cells(NamedTuple):
    """Some rows of a column, with the spellings of one value made one."""

    codes: Array
    """By row: a position in `texts`, or BLANK."""
    texts: list[str]
    respelled: tuple[str, str] | None = None
    """An example of two spellings that differ in letter case."""

    @property
    def counts(self) -> Integers:
        return np.bincount(self.codes + 1, minlength=len(self.texts) + 1)[1:]


def _cells_of(column: Column, fold_case: bool = True) -> Cells:
    """A value is spelled as it most often is."""
    counts, values = np.bincount(column.codes, minlength=len(column.values)), column.values
    position: dict[str, int] = {}
    texts: list[str] = []
    codes, respelled = np.full(len(values), BLANK, np.int32), None
    for code in np.argsort(-counts, kind="stable").tolist():
        text = text_of(values[code])
        if (key := text.casefold()) in v.NULL:
            continue
        key = " ".join((key if fold_case else text).split())
        if key.endswith("0") and (whole := re.fullmatch(r"(-?\d+)[.,]00?", key)):
            key = whole[1]  # as programs write whole numbers in a column that has blanks
        codes[code] = position.setdefault(key, len(texts))
        if codes[code] == len(texts):
            texts.append(text)
        elif text != texts[codes[code]] and text.casefold() == texts[codes[code]].casefold():
            respelled = respelled or (text, texts[codes[code]])
    return Cells(codes.take(column.codes), texts, respelled)


def keys_of(column: Column) -> Integers:
    """As the codes of `_cells_of`, but exact, and quick for a million distinct values."""
    distinct = set(column.values)
    nothing = distinct & NULLS
    if len(distinct) == len(column.values) and not nothing:
        return column.codes
    codes = pd.factorize(values := np.array(column.values, object))[0]
    for word in nothing:
        codes[values == word] = BLANK
    keys: Integers = codes[column.codes]
    return keys


def yes_word(texts: list[str], coded: bool) -> Callable[[str], bool] | None:
    """The test for yes, if the texts say nothing but yes and no. -1 is yes unless `coded`."""
    said = {_answer(text) for text in texts[:40]}
    if said <= v.YES | v.NO:
        return lambda text: _answer(text) in v.YES
    for yes, no in (*v.YES_NO_PAIRS, *([] if coded else [("-1", "0")])):
        if said == {yes, no} or (said == {yes} and yes in ("t", "-1")) or said == {no} == {"f"}:
            return lambda text: _answer(text) == yes
    return None


def _answer(text: str) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", v.plain(text))


class Field:
    """Evidence comes from a sample of the rows, so that a long export costs little more."""

    def __init__(self, grid: Grid, sample: Grid, index: int, locale: Locale) -> None:
        self.grid, self.index, self.locale = grid, index, locale
        self.header = grid.headers[index]
        self.sample = self.cells_in(sample)
        # What is rare may be missing from a sample.
        few = len(self.sample.texts) < 3 and len(sample) < len(grid)
        self.seen = self.whole if few else self.sample
        self.coded = False
        """Whether -1 stands for nothing in this export."""

    def cells_in(self, rows: Grid) -> Cells:
        return _cells_of(rows.column(self.index), "case" not in self.locale.as_is)

    @cached_property
    def column(self) -> Column:
        return self.grid.column(self.index)

    @cached_property
    def whole(self) -> Cells:
        return self.cells_in(self.grid)

    @cached_property
    def heading(self) -> Heading:
        """A header of two rows may need both: "Order" over "number"."""
        own = heading_of(self.header)
        title = self.grid.titles[self.index] if self.grid.titles else ""
        if title and own.sense in (Sense.UNKNOWN, Sense.NUMBER, Sense.NAME):
            return heading_of(f"{title} {self.header}" if own.whole else title)
        return own

    @property
    def sense(self) -> Sense:
        return self.heading.sense

    @property
    def distinct(self) -> int:
        return len(self.seen.texts)

    @property
    def filled(self) -> float:
        return float((self.seen.codes != BLANK).mean())

    @cached_property
    def _texts(self) -> list[str]:
        """The commonest values. A formula with no value is reported if its column is used."""
        return [text for text in self.seen.texts[:_LOOKED_AT] if not text.startswith(UNREADABLE)]

    def share(self, test: Callable[[str], object]) -> float:
        """Of the commonest values, as plain text."""
        return sum(bool(test(v.plain(text))) for text in self._texts) / max(1, len(self._texts))

    @cached_property
    def separator(self) -> str | None:
        return list_separator(self.seen.texts[:2000], self.heading)

    @cached_property
    def content(self) -> Content:
        if not self.seen.texts:
            return Content.EMPTY
        if self._texts and yes_word(self._texts, self.coded):
            return Content.FLAG
        if self.share(is_number) > 0.9 or not self._texts:
            if (
                self.share(lambda text: re.fullmatch(r"-?\d+([.,]0+)?", text)) > 0.9
                or not self._texts
            ):
                return Content.WHOLE
            return Content.MONEY if self.share(_MONEY.fullmatch) > 0.6 else Content.DECIMAL
        if self._holds_dates:
            return Content.DATE
        for content, test in (
            (Content.CLOCK, _CLOCK.fullmatch),
            (Content.MONEY, _MONEY.fullmatch),
            (Content.CONTACT, _CONTACT.fullmatch),
            (Content.STATUS, v.STATUSES.__contains__),
            (Content.PRODUCT, v.PRODUCT_VALUES.__contains__),
            (Content.SALE, v.SALE_VALUES.__contains__),
        ):
            if self.share(test) > 0.6:
                return content
        return Content.LIST if self.separator else Content.TEXT

    @property
    def _holds_dates(self) -> bool:
        texts = [text for text in self._texts[:30] if not text.isdigit()]
        if self.share(lambda text: re.search(r"\d", text)) < 0.5 or not texts:
            return False
        faults = read_dates(texts, Locale(date_order="dmy"), periods=True).faults
        return 2 * len(faults) <= len(texts) - (self.sense is not Sense.TIME)

    @cached_property
    def numbers(self) -> Reals:
        """By row of the sample. NaN where there is none."""
        texts = self.sample.texts
        notation = Notation(decimal_mark(texts[:2000], self.grid.separator, self.locale) or ".")

        def number(text: str) -> float:
            try:
                return notation.number(text)
            except BadValueError:
                return np.nan

        return np.array([*map(number, texts), np.nan])[self.sample.codes]

    @cached_property
    def looks_like_ids(self) -> bool:
        """Whole numbers, or codes of one or two patterns with digits in them."""
        shapes = set(map(shape_of, self._texts))
        coded = len(shapes) < 3 and self.share(lambda text: re.search(r"\d", text)) > 0.95
        return self.content is Content.WHOLE or (self.content is Content.TEXT and coded)

    @property
    def examples(self) -> tuple[str, ...]:
        return tuple(text[:40] for text in self._texts[:3])


def sample_rows(grid: Grid) -> Array:
    """Runs of rows from all over the table, since an order's lines stand together."""
    size = max(200, min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(1, len(grid.cells))))
    if len(grid) <= size:
        return np.arange(len(grid))
    starts = np.linspace(0, len(grid) - size // _BLOCKS, _BLOCKS).astype(np.int64)
    return (starts[:, None] + np.arange(size // _BLOCKS)).ravel()


def fields_of(grid: Grid, rows: Array, locale: Locale) -> list[Field]:
    """One for each column that has a header."""
    sample = grid if len(rows) == len(grid) else grid.only(rows)
    fields = [Field(grid, sample, i, locale) for i, header in enumerate(grid.headers) if header]
    small = [
        f.seen.texts for f in fields if "-1" in f.seen.texts[:40] and f.sense is not Sense.QUANTITY
    ]
    coded = any(re.fullmatch("[1-9][0-9]*", text) for texts in small for text in texts)
    for field in fields:
        field.coded = coded
    return fields
