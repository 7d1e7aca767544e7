"""A history's volume day by day, with how much of a usual day each one was."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modfolio.core.model.history import DAY, PATTERN_DAYS, History
from modfolio.core.runtime.arrays import Flags, Integers, Reals

YEAR = 365.2425
_SURELY_CLOSED = 5
"""A run of empty days that would usually hold this many bunches was no accident."""


class Daily(NamedTuple):
    """Totals of weeks or months are spread evenly over their days."""

    first_day: int
    """On the history's clock."""
    orders: Reals
    usual: Reals
    """Its weekday's volume over the mean one's, and 0 if it was closed."""


@lru_cache(4)
def daily_of(history: History, unit_seconds: float) -> Daily:
    if periods := history.periods:
        first, end = int(periods.start.min()), int(periods.end.max())
        rate = history.quantity / (periods.end - periods.start)
        orders = np.zeros(end - first)
        starts, row, period = np.unique(periods.start, return_index=True, return_inverse=True)
        for start, stop, each in zip(
            starts, periods.end[row], np.bincount(period, rate), strict=True
        ):
            orders[start - first : stop - first] = each
        return Daily(first, orders, np.ones(len(orders)))
    day = (history.time * (1 if history.dated else unit_seconds) // DAY).astype(np.int64)
    first = int(day.min())
    orders = np.bincount(day - first, history.quantity).astype(float)
    if len(orders) < PATTERN_DAYS:
        return Daily(first, orders, np.ones(len(orders)))
    weekday, is_open = np.arange(len(orders)) % 7, ~closed_days(np.bincount(day - first))
    means = np.bincount(weekday, orders) / np.maximum(1, np.bincount(weekday, is_open))
    return Daily(first, orders, (means / means.mean())[weekday] * is_open)


def closed_days(bunches: Integers) -> Flags:
    """By day: whether no order came, where some usually do."""
    weekday, empty = np.arange(len(bunches)) % 7, bunches == 0
    usual = np.array([np.median(bunches[weekday == day]) for day in range(7)])[weekday]
    runs = np.cumsum(~empty)
    closed: Flags = empty & (np.bincount(runs, usual * empty)[runs] >= _SURELY_CLOSED)
    return closed
