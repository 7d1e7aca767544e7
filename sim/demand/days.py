"""A history order by order on the wall clock: its days, and which may stand in for which."""

from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.history import DAY, History
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals

_SURELY_CLOSED = 5
"""A run of empty days that would usually hold this many bunches was no accident."""
_YEAR = 365.2425
_WEEKS = 2
"""On either side of a day, for those that stand in for it. One or four foretell less well."""


class Days(NamedTuple):
    """Single orders by day, and within it by time. A bunch is what came at one moment."""

    first_day: int
    """Since 1970."""
    starts: Integers
    """Each day's first order, and the end of the last day's."""
    second: Reals
    """Of its day; NaN for an order with only a date."""
    name: Array
    """A position in the history's names."""
    in_bunch: Array
    """How many orders of its bunch stand before it."""
    in_row: Array
    """Likewise, of its row in the table."""
    closed: Flags
    """By day: whether the plant was closed, or no order came where some usually do."""
    holds_totals: bool
    """Whether the rows with only a date are each product's total of the day, and no bunches."""

    @property
    def count_of_days(self) -> int:
        return len(self.closed)

    @property
    def day_of_order(self) -> Integers:
        return np.repeat(np.arange(self.count_of_days), np.diff(self.starts))


@lru_cache(2)
def days_of(history: History, zero: TimeZero, closures: tuple[tuple[int, int], ...]) -> Days:
    seconds = history.time if history.dated else zero.seconds + history.time * zero.unit
    row = np.lexsort((history.whole_day, seconds))
    row = np.repeat(row, history.quantity[row])
    seconds, whole_day, place = seconds[row], history.whole_day[row], np.arange(len(row))
    day = (seconds // DAY).astype(np.int64)

    dated = np.column_stack([history.time, history.product])[history.whole_day]
    several = (history.quantity[history.whole_day] > 1).any()
    totals = bool(several and len(np.unique(dated, axis=0)) == len(dated))
    alone = whole_day & (totals | np.append(True, row[1:] != row[:-1]))

    def places_within(groups: Array) -> Array:
        leads = alone | np.append(True, groups[1:] != groups[:-1])
        within: Array = (place - np.maximum.accumulate(place * leads)).astype(np.int32)
        return within

    in_bunch, dates = places_within(seconds), np.arange(day[0], day[-1] + 1)
    closed = _without_orders(np.bincount(day[in_bunch == 0] - day[0]))
    for first, last in closures:
        closed |= (first <= dates) & (dates <= last)
    starts = np.searchsorted(day, [*dates, day[-1] + 1])
    second = np.where(whole_day, np.nan, seconds - DAY * day)
    name, in_row = history.product[row].astype(np.int32), places_within(row)
    return Days(int(day[0]), starts, second, name, in_bunch, in_row, closed, totals)


def _without_orders(bunches: Integers) -> Flags:
    weekday, empty = np.arange(len(bunches)) % 7, bunches == 0
    usual = np.array([np.median(bunches[weekday == day]) for day in range(7)])[weekday]
    runs = np.cumsum(~empty)
    closed: Flags = empty & (np.bincount(runs, usual * empty)[runs] >= _SURELY_CLOSED)
    return closed


class Donors:
    """Simulated days count from time 0's. Beyond its ends, the history repeats by whole weeks.

    Every open day stands in equally often, so the history's volume and seasons are kept. A closed
    day stays where it is, and stands in for no other.
    """

    def __init__(self, days: Days, zero: TimeZero, dated: bool) -> None:
        self._count, self.period = days.count_of_days, 7 * round(days.count_of_days / 7)
        self._first = _day_of_history(days, int(zero.seconds // DAY), dated)
        own = np.arange(max(self._count, self.period))
        self._table = np.repeat(np.minimum(own, self._count)[:, None], 2 * _WEEKS + 1, axis=1)
        """By day of the history. The day after its last is one with no orders."""
        is_open = np.append(~days.closed, False)
        for weekday in range(7):
            alike = own[weekday::7]
            opened = alike[is_open[np.minimum(alike, self._count)]]
            if not len(opened):
                continue
            places = np.arange(len(opened))[:, None] + np.arange(-_WEEKS, _WEEKS + 1)
            places %= 2 * len(opened)
            near = opened[np.minimum(places, 2 * len(opened) - 1 - places)]  # mirrored at the ends
            self._table[opened] = np.where(
                abs(near - opened[:, None]) > 7 * _WEEKS, opened[:, None], near
            )
            self._table[alike[alike >= self._count]] = self._table[opened[-1]]

    def choices(self, days: range) -> Integers:
        """A row for each day, of which each entry is as likely."""
        own = self._first + np.array(days, np.int64)
        return self._table[np.where((own >= 0) & (own < self._count), own, own % self.period)]

    def draw(self, days: range, random: np.random.Generator) -> Integers:
        picks = random.integers(self._table.shape[1], size=len(days))
        return self.choices(days)[np.arange(len(days)), picks]

    def use(self, days: range) -> Reals:
        """By day of the history: how often it is drawn for these, on average."""
        counts = np.bincount(self.choices(days).ravel(), minlength=self._count + 1)
        return cast(Reals, counts / self._table.shape[1])


def _day_of_history(days: Days, start: int, dated: bool) -> int:
    """The one for time 0's day: that day, or else the same weekday at the same time of year."""
    own, count = start - days.first_day, days.count_of_days
    if 0 <= own < count:
        return own
    for years in sorted(range(-1, 2 + count // 365), key=abs) if dated else ():
        apart = round((own / _YEAR // 1 - years) * _YEAR / 7) * 7
        if -3 <= own - apart < count:
            return own - apart
    return own % 7
