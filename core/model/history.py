"""Real customer orders, held by column because there may be millions."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals

DAY = 86400
PATTERN_DAYS = 14
"""The days that a history needs, for random orders to follow its pattern."""
_MONDAY = 4
"""The first one of 1970, as a day."""
_WORKING_WEEK = 5
_STRAY = 0.1
"""A weekday with less than this share of the mean one's rows is one on which no orders come."""
_MONTHS = {1: "month", 3: "quarter", 12: "year"}


class Periods(NamedTuple):
    """By row: its period's first day, and the day after its last. Days count from 1970."""

    noun: str
    start: Integers
    end: Integers


@dataclass(frozen=True, eq=False)
class History:
    """The rows of an orders table, in file order."""

    dated: bool
    """Whether `time` is seconds since 1970, rather than a duration in the time unit."""
    time: Reals
    whole_day: Flags
    """Rows with a date but no time of day."""
    names: tuple[str, ...]
    """The products and the new variants ordered, sorted; `product` indexes them."""
    product: Integers
    quantity: Integers

    def __post_init__(self) -> None:
        for column in self._columns():
            column.flags.writeable = False

    def _columns(self) -> tuple[Array, ...]:
        return self.time, self.whole_day, self.product, self.quantity

    def __len__(self) -> int:
        return len(self.time)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def count(self) -> int:
        """The single orders, of which a row may stand for several."""
        return int(self.quantity.sum())

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(ascii((self.dated, self.names)).encode())
        for column in self._columns():
            digest.update(column.astype(column.dtype.newbyteorder("<")).tobytes())
        return digest.hexdigest()

    def part(self, rows: Flags, names: Sequence[str]) -> "History":
        """Those rows, with `names` in place of its own."""
        time, whole_day, product, quantity = (column[rows] for column in self._columns())
        return history_from(self.dated, time, whole_day, names, product, quantity)

    def days(self, unit_seconds: float) -> int:
        """The calendar days from the first order's to the last one's."""
        seconds = 1 if self.dated else unit_seconds
        first, last = (int(time * seconds // DAY) for time in (self.time.min(), self.time.max()))
        return last - first + 1

    def span(self, unit_seconds: float, by_periods: bool = True) -> float:
        """From the first order to the last, and on for as long as the last one stands for."""
        if by_periods and self.periods:
            return DAY * float(self.periods.end.max() - self.periods.start.min()) / unit_seconds
        gaps = np.diff(np.unique(self.time))
        last = float(gaps.mean()) if len(gaps) else 0.0
        if self.whole_day[self.time.argmax()]:
            sparse = len(gaps) > 1 and gaps.min() >= 7 * DAY
            last = float(np.median(gaps)) if sparse else DAY
        return (float(gaps.sum()) + last) / (unit_seconds if self.dated else 1)

    def whole_span(self, unit_seconds: float, by_periods: bool = True) -> float:
        """The span in whole days, with the weekend that belongs to its last week."""
        span, day = self.span(unit_seconds, by_periods), DAY / unit_seconds
        if (by_periods and self.periods) or span <= day:
            return span
        seconds = self.time * (1 if self.dated else unit_seconds)
        first, count = int(seconds.min() // DAY), self.days(unit_seconds)
        is_open = self.open_weekdays(unit_seconds)
        if not self.dated and (is_open.all() or count < PATTERN_DAYS):
            return span
        idle = int(np.roll(is_open, -(first + count)).argmax())
        usual = round(usual_days(is_open, first, first + count))
        days = min(count + idle, max(count, usual))
        if is_open.all():  # orders from noon to noon touch a day more than they fill
            days = min(count, math.floor(np.ptp(seconds) / DAY) + 1)
        return days * day if span < (days + 1) * day else span

    def open_weekdays(self, unit_seconds: float) -> Flags:
        """By day of the history's clock, modulo 7: whether orders come on such days."""
        day = (self.time * (1 if self.dated else unit_seconds) // DAY).astype(np.int64)
        rows = np.bincount(day % 7, minlength=7)
        is_open: Flags = rows >= _STRAY * rows.mean()
        if np.ptp(day) < 6:  # of the days that it has not seen, only a weekend is taken for idle
            is_weekend = (np.arange(7) - (_MONDAY if self.dated else 0)) % 7 >= _WORKING_WEEK
            is_open |= ~is_weekend | (np.ptp(day) + 1 < _WORKING_WEEK)
        return is_open

    @cached_property
    def periods(self) -> Periods | None:
        """Where the rows seem to be totals of weeks or months.

        Some dates may have slipped by a day or two, as the first working day of a period does.
        """
        if not self.dated or not self.whole_day.all():
            return None
        dates, row = np.unique((self.time // DAY).astype(np.int64), return_inverse=True)
        found = _months(dates) or _weeks(dates) if len(dates) > 1 else None
        return found and Periods(found.noun, found.start[row], found.end[row])


def usual_days(is_open: Flags, first: int, end: int) -> float:
    """The days from `first` up to `end` on which orders come, each with its share of the others."""
    weeks, rest = divmod(end - first, 7)
    return 7 * (weeks + float(np.roll(is_open, -first)[:rest].sum() / is_open.sum()))


def history_from(
    dated: bool,
    time: Reals,
    whole_day: Flags,
    names: Sequence[str],
    codes: Array,
    quantity: Integers,
) -> History:
    """`codes` gives each row's place in `names`, which may repeat or go unused."""
    used = sorted({names[code] for code in np.unique(codes).tolist()})
    position = {name: index for index, name in enumerate(used)}
    product = np.array([position.get(name, 0) for name in names], np.int64)[codes]
    return History(dated, time, whole_day, tuple(used), product, quantity)


def _months(dates: Integers) -> Periods | None:
    months = dates.astype("datetime64[D]").astype("datetime64[M]")
    since, until = dates - _day(months), _day(months + 1) - dates - 1
    slip = 3 if len(dates) > 3 else 0
    alike = len(dates) > 2 and np.ptp(since) == 0
    gaps = np.diff(months).astype(np.int64)
    if gaps.min() == 0 or not (alike or since.max() <= slip or until.max() <= slip):
        return None
    length = int(np.gcd.reduce(gaps)) if len(dates) > 2 else 1
    if length not in _MONTHS or np.median(gaps) > 2 * length:
        return None
    first = months - (length - 1) if until.max() <= slip else months
    return Periods(_MONTHS[length], _day(first), _day(first + length))


def _day(months: Array) -> Integers:
    return months.astype("datetime64[D]").astype(np.int64)


def _weeks(dates: Integers) -> Periods | None:
    weekdays = np.bincount(dates % 7, minlength=7)
    starts = dates - ((dates - weekdays.argmax() + 3) % 7 - 3)
    gaps = np.diff(starts)
    if len(dates) < 3 or weekdays.max() < 0.8 * len(dates) or gaps.min() == 0:
        return None
    return Periods("week", starts, starts + 7) if np.median(gaps) <= 14 else None
