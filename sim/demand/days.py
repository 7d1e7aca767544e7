"""A history, order by order on the wall clock, and cut into its calendar days."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modfolio.core.model.calendar import Calendar, Clock, TimeZero
from modfolio.core.model.history import DAY, History
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals

_SURELY_CLOSED = 5
"""A run of empty days that would usually hold this many bunches was no accident."""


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


def _wall_seconds(history: History, zero: TimeZero) -> Reals:
    """Each row's time since 1970. Durations count from the start."""
    return history.time if history.dated else zero.seconds + history.time * zero.unit


def days_of(scenario: Scenario, history: History) -> Days:
    return _days(history, scenario.time_zero, scenario.calendar().closed)


@lru_cache(2)
def _days(history: History, zero: TimeZero, closures: tuple[tuple[int, int], ...]) -> Days:
    seconds = _wall_seconds(history, zero)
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
    return Days(
        int(day[0]), np.searchsorted(day, [*dates, day[-1] + 1]),
        np.where(whole_day, np.nan, seconds - DAY * day), history.product[row].astype(np.int32),
        in_bunch, places_within(row), closed, totals,
    )  # fmt: skip


def _without_orders(bunches: Integers) -> Flags:
    weekday, empty = np.arange(len(bunches)) % 7, bunches == 0
    usual = np.array([np.median(bunches[weekday == day]) for day in range(7)])[weekday]
    runs = np.cumsum(~empty)
    closed: Flags = empty & (np.bincount(runs, usual * empty)[runs] >= _SURELY_CLOSED)
    return closed


class OrderHours:
    """Places an order that has only a date in that day's hours, or anywhere if it has none."""

    def __init__(self, hours: str | None) -> None:
        self._clock: Clock | None = Calendar(hours).clock(TimeZero(0, 1, True)) if hours else None

    def seconds(
        self, midnight: Reals, part: Array, of: Array | int = 1, days: Array | int = 1
    ) -> Reals:
        """Since 1970, for each that part of the way through its day, or through so many days."""
        anywhere: Reals = midnight + DAY * days * part / of
        if self._clock is None:
            return anywhere
        before = self._clock.worked(midnight)
        hours = self._clock.between(midnight, midnight + DAY * days)
        return np.where(hours > 0, self._clock.resumes(before + hours * part / of), anywhere)
