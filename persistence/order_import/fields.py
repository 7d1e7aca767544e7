"""A column of an export, with what its header and its values say about it.

Columns are compared as codes by row, which are negative for a blank.
"""

import re
from collections.abc import Callable
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals
from modfolio.core.text import text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.headers import Heading, Sense, headings_of
from modfolio.persistence.order_import.lists import list_separator
from modfolio.persistence.tabular.dates import read_dates
from modfolio.persistence.tabular.findings import UNREADABLE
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
_OF_THE_PRODUCT = (Sense.ITEM, Sense.GROUP, Sense.OPTION, Sense.VALUE, Sense.ATTRIBUTE)
_DIGIT = re.compile(r"\d")
_WHOLE = re.compile(r"-?\d+([.,]0+)?")
_CLOCK = re.compile(r"\d\d?:\d\d\S*( ?[ap]m)?( [a-z]{2,3}t| utc)?")
_CONTACT = re.compile(
    r"\S+@\S+\.\w+|https?://\S+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[+(]\d[\d ()/.-]{7,}"
)
_MONEY = re.compile(r"[-(]?[$€£¥] ?-?[\d.,]+\)?|-?[\d., ]+ ?([$€£%]|eur|usd)|-?\d[\d.,]*[.,]\d\d")


class Content(StrEnum):
    """What a column's values look like, in the words that give it as evidence."""

    EMPTY = "it is empty"
    FLAG = "it says yes or no"
    DATE = "it holds dates"
    CLOCK = "it holds times"
    WHOLE = "it holds whole numbers"
    DECIMAL = "it holds fractions"
    MONEY = "it holds amounts"
    CONTACT = "it holds addresses or keys"
    STATUS = "it holds statuses"
    SALE = "its values describe the sale"
    PRODUCT = "its values describe a product"
    LIST = "its parts recur"
    TEXT = "its values recur"


_BY_VALUES: dict[Content, Callable[[str], object]] = {
    Content.CLOCK: _CLOCK.fullmatch,
    Content.MONEY: _MONEY.fullmatch,
    Content.CONTACT: _CONTACT.fullmatch,
    Content.STATUS: v.STATUSES.__contains__,
    Content.PRODUCT: v.PRODUCT_VALUES.__contains__,
    Content.SALE: v.SALE_VALUES.__contains__,
}
"""The first that most values fit."""


class Cells(NamedTuple):
    """Some rows of a column, with the spellings of one value made one."""

    codes: Array
    """By row: a position in `texts`, or BLANK."""
    texts: list[str]
    respelled: tuple[str, str] | None = None
    """An example of two spellings that differ in letter case."""


def _cells_of(column: Column, fold_case: bool) -> Cells:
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


def yes_word(texts: list[str], coded: bool) -> Callable[[str], bool] | None:
    """The test for yes, if the texts say nothing but yes and no. -1 is yes unless `coded`."""
    said = {answer(text) for text in texts[:40]}
    if said <= v.YES | v.NO:
        return lambda text: answer(text) in v.YES
    for yes, no in (*v.YES_NO_PAIRS, *([] if coded else [("-1", "0")])):
        if said == {yes, no} or (said == {yes} and yes in ("t", "-1")) or said == {no} == {"f"}:
            return lambda text: answer(text) == yes
    return None


def answer(text: str) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", v.plain(text))


class Field:
    """Evidence comes from a sample of the rows, so that a long export costs little more."""

    def __init__(
        self, grid: Grid, sample: Grid, index: int, heading: Heading, locale: Locale
    ) -> None:
        self.grid, self.index, self.locale = grid, index, locale
        self.header = grid.headers[index]
        self.sample = self.cells_in(sample)
        # What is rare may be missing from a sample.
        few = len(self.sample.texts) < 3 and len(sample) < len(grid)
        self.seen = self.whole if few else self.sample
        self.distinct, self.filled = len(self.seen.texts), float((self.seen.codes != BLANK).mean())
        self._texts = [t for t in self.seen.texts[:_LOOKED_AT] if not t.startswith(UNREADABLE)]
        """The commonest values. A formula with no value is reported if its column is used."""
        self.examples = tuple(text[:40] for text in self._texts[:3])
        self.heading, self.sense = heading, heading.sense
        self.of_the_product = self.sense in _OF_THE_PRODUCT
        self.coded = False
        """Whether -1 stands for nothing in this export."""

    def says(self, words: frozenset[str]) -> bool:
        """Whether its header has any of them."""
        return bool(self.heading.words & words)

    def cells_in(self, rows: Grid) -> Cells:
        return _cells_of(rows.column(self.index), "case" not in self.locale.as_is)

    @cached_property
    def column(self) -> Column:
        return self.grid.column(self.index)

    @cached_property
    def whole(self) -> Cells:
        return self.cells_in(self.grid)

    def keys(self) -> Integers:
        """As the codes of `whole`, but exact, and quick for a million distinct values."""
        column, distinct = self.column, set(self.column.values)
        if len(distinct) == len(column.values) and distinct.isdisjoint(NULLS):
            return column.codes
        codes: Integers = pd.factorize(values := np.array(column.values, object))[0]
        for word in distinct & NULLS:
            codes[values == word] = BLANK
        return codes[column.codes]

    def share(self, test: Callable[[str], object]) -> float:
        """Of the commonest values, as plain text."""
        return sum(bool(test(v.plain(text))) for text in self._texts) / max(1, len(self._texts))

    @cached_property
    def separator(self) -> str | None:
        return list_separator(self.seen.texts[:2000], self.sense)

    @cached_property
    def content(self) -> Content:
        if not self.seen.texts:
            return Content.EMPTY
        if not self._texts:
            return Content.WHOLE
        if yes_word(self._texts, self.coded):
            return Content.FLAG
        if self.share(is_number) > 0.9:
            if self.share(_WHOLE.fullmatch) > 0.9:
                return Content.WHOLE
            return Content.MONEY if self.share(_MONEY.fullmatch) > 0.6 else Content.DECIMAL
        if self._holds_dates():
            return Content.DATE
        fitting = (content for content, test in _BY_VALUES.items() if self.share(test) > 0.6)
        return next(fitting, None) or (Content.LIST if self.separator else Content.TEXT)

    def _holds_dates(self) -> bool:
        texts = [text for text in self._texts[:30] if not text.isdigit()]
        if self.share(_DIGIT.search) < 0.5 or not texts:
            return False
        misfits = read_dates(texts, Locale(date_order="dmy"), periods=True).misfits
        return 2 * misfits <= len(texts) - (self.sense is not Sense.TIME)

    @property
    def is_numeric(self) -> bool:
        return self.content in (Content.WHOLE, Content.DECIMAL, Content.MONEY)

    @property
    def is_single(self) -> bool:
        """A cell names one thing, as a flag or a list does not."""
        return self.content not in (Content.FLAG, Content.LIST)

    @property
    def shows_options(self) -> bool:
        """By its values, whatever its header."""
        return not self.is_single or self.content is Content.PRODUCT

    @cached_property
    def numbers(self) -> Reals:
        """By row of the sample. NaN where there is none."""
        mark = decimal_mark(self.sample.texts[:2000], self.grid.separator, self.locale) or "."
        numbers: Reals = np.append(Notation(mark).numbers(self.sample.texts), np.nan)
        return numbers.take(self.sample.codes)

    @cached_property
    def looks_like_ids(self) -> bool:
        """Whole numbers, or codes of one or two patterns with digits in them."""
        coded = len(set(map(shape_of, self._texts))) < 3 and self.share(_DIGIT.search) > 0.95
        return self.content is Content.WHOLE or (self.content is Content.TEXT and coded)

    def counts_lines(self, least: int = 3) -> bool:
        """Whether it runs 1, 2, 3 or 10, 20, 30 and starts again, with at `least` so many steps."""
        if self.content is not Content.WHOLE or np.isnan(numbers := self.numbers).any():
            return False
        first = numbers.min()
        steps = np.diff(numbers)[numbers[1:] != first]
        restarts = first in (0, 1, 10, 100) and (numbers == first).sum() > 1
        return bool(restarts and len(steps) >= least and (steps == max(first, 1)).mean() > 0.95)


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
    headings = headings_of(grid.headers, grid.titles)
    fields = [Field(grid, sample, index, headings[index], locale) for index in grid.named]
    signed = (f for f in fields if "-1" in f.seen.texts[:40] and f.sense is not Sense.QUANTITY)
    coded = any(re.fullmatch("[1-9][0-9]*", text) for f in signed for text in f.seen.texts)
    for field in fields:
        field.coded = coded
    return fields


def combined(*columns: Array) -> Integers:
    """A code for each combination, numbered as they first come."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own = pd.factorize(column, use_na_sentinel=False)[0]
        codes = pd.factorize(codes * (own.max(initial=0) + 1) + own)[0]
    return codes


def count_distinct(codes: Array) -> int:
    return len(pd.unique(codes))


def recurrences(key: Integers, among: Flags | None = None) -> tuple[Integers, Integers]:
    """Each row whose key has come before, and the row where it last did."""
    rows = np.flatnonzero((key >= 0) if among is None else (key >= 0) & among)
    rows = rows[np.argsort(key[rows], kind="stable")]
    same = key[rows[1:]] == key[rows[:-1]]
    return rows[1:][same], rows[:-1][same]


def steadiness(key: Integers, other: Array, known: Flags) -> float | None:
    """How often `other` stays the same where the key does. None if the key never recurs."""
    later, earlier = recurrences(key, known)
    return float((other[later] == other[earlier]).mean()) if len(later) else None


def filled_down(codes: Integers, may_continue: Flags | None = None) -> Integers:
    """A blank takes the code above it. One that may not continue that gets a code of its own."""
    blank, rows = codes < 0, np.arange(len(codes))
    if not blank.any():
        return codes
    alone = blank & (rows == 0) if may_continue is None else blank & (~may_continue | (rows == 0))
    own = np.where(alone, codes.max() + 1 + rows, codes)
    return own[np.maximum.accumulate(np.where(own >= 0, rows, 0))]
