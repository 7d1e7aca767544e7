"""A history order by order on the wall clock: its days, and which may stand in for which."""

from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.daily import closed_days
from modfolio.core.model.history import DAY, History
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals

_YEAR = 365.2425
_WEEKS = 2
"""On either side of a day, for those that stand in for it. One or four foretell less well."""
_LOWEST_LEVEL = 0.2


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
    closed = closed_days(np.bincount(day[in_bunch == 0] - day[0]))
    for first, last in closures:
        closed |= (first <= dates) & (dates <= last)
    starts = np.searchsorted(day, [*dates, day[-1] + 1])
    second = np.where(whole_day, np.nan, seconds - DAY * day)
    name, in_row = history.product[row].astype(np.int32), places_within(row)
    return Days(int(day[0]), starts, second, name, in_bunch, in_row, closed, totals)


class Donors:
    """Simulated days count from time 0's. Beyond its ends, the history repeats by whole weeks.

    Every open day stands in equally often, so the history's volume and seasons are kept. A closed
    day stays where it is, and stands in for no other. With `anywhere` the seasons go: an open day
    first moves to any week of the history, and is drawn near there.
    """

    def __init__(self, days: Days, zero: TimeZero, dated: bool, anywhere: bool = False) -> None:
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
        self._group = np.where(is_open[self._table[:, 0]], own % 7, 7 + own) if anywhere else own
        """By day of the history. A day may move to any in its group."""
        self._sizes, self._anywhere = np.bincount(self._group), anywhere

    def _own(self, days: range) -> Integers:
        own = self._first + np.arange(days.start, days.stop)
        return np.where((own >= 0) & (own < self._count), own, own % self.period)

    def choices(self, days: range) -> Integers:
        """A row for each day, of which each entry is as likely."""
        return self._table[self._own(days)]

    def moved(self, days: range, random: np.random.Generator) -> Integers:
        """Those choices in one replication."""
        if not self._anywhere:
            return self.choices(days)
        group, members = self._group[self._own(days)], np.argsort(self._group, kind="stable")
        place = np.cumsum(self._sizes)[group] - 1 - random.integers(self._sizes[group])
        return cast(Integers, self._table[members[place]])

    def use(self, days: range) -> Reals:
        """By day of the history: how often it is drawn for these, on average."""
        own = self._by_group(np.bincount(self._own(days), minlength=len(self._table)))
        width = self._table.shape[1]
        use = np.bincount(self._table.ravel(), own.repeat(width), self._count + 1)
        return cast(Reals, use / width)

    def mean(self, values: Reals, days: range) -> Reals:
        """For each of these, the mean of the values of the days that it may draw."""
        return self._by_group(values[self._table].mean(axis=1))[self._own(days)]

    def _by_group(self, values: Array) -> Reals:
        return np.bincount(self._group, values)[self._group] / self._sizes[self._group]


def levels_of(days: Days) -> Reals:
    """By day: the orders of the four weeks round it, over those usual on such days."""
    orders, day = np.diff(days.starts) * ~days.closed, np.arange(days.count_of_days)
    by_weekday = np.bincount(day % 7, orders) / np.maximum(np.bincount(day % 7, ~days.closed), 1)
    ends = np.clip([day - 7 * _WEEKS, day + 7 * _WEEKS + 1], 0, len(day))
    seen, usual = (
        np.diff(np.append(0, np.cumsum(daily))[ends], axis=0)[0]
        for daily in (orders, by_weekday[day % 7] * ~days.closed)
    )
    return cast(Reals, np.maximum(seen / np.maximum(usual, 1e-9), _LOWEST_LEVEL))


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
