"""What a history shows of when its orders come, for a person to check at a glance."""

from typing import NamedTuple

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.model.calendar import UNDATED_MONDAY
from modfolio.core.model.history import DAY, PATTERN_DAYS, History
from modfolio.core.model.hours import DAYS
from modfolio.core.text import listing, percent

_MOST = 0.99
"""The share of orders that the usual days and hours hold, so that a stray one widens nothing."""
_LEAST_GAP = 0.05
"""Of the span. Less than that, such as Christmas in a year, hardly changes the rate."""


class OrderRhythm(NamedTuple):
    """Hours and bunches are None where orders have only a date."""

    days: int
    weekdays: tuple[str, ...] | None
    """Those with all but a few of the orders. None where there are no dates."""
    hours: tuple[int, int] | None
    """Of the day, from and until."""
    orders_a_day: float
    """On the days with any."""
    busiest_day: str
    busiest_day_orders: int
    peak_week: float | None
    """The busiest seven days' orders over the mean of seven days."""
    bunched: float | None
    """The share of orders that come at the same moment as another."""
    largest_bunch: int | None
    is_pattern: bool
    """Whether it says enough for random orders to follow it."""
    period: str | None
    """Such as "month", where the rows are totals."""


def rhythm_of(history: History) -> OrderRhythm:
    """Durations in the history are hours."""
    seconds, quantity = history.time * (1 if history.dated else 3600), history.quantity
    day, timed = (seconds // DAY).astype(np.int64), ~history.whole_day
    first = int(day.min())
    daily = np.bincount(day - first, quantity)
    busiest, weeks = int(daily.argmax()), np.convolve(daily, np.ones(7), "valid")
    hours = bunched = largest = weekdays = None
    if timed.any():
        bunches = np.bincount(np.unique(seconds[timed], return_inverse=True)[1], quantity[timed])
        bunched, largest = float(bunches[bunches > 1].sum() / bunches.sum()), int(bunches.max())
    if history.dated:
        by_weekday = np.bincount((day - UNDATED_MONDAY) % 7, quantity, 7)
        usual = by_weekday > (1 - _MOST) * by_weekday.sum()
        weekdays = tuple(name for name, is_usual in zip(DAYS, usual, strict=True) if is_usual)
        if timed.any():
            by_hour = np.bincount((seconds % DAY // 3600).astype(int)[timed], quantity[timed], 24)
            hours = _usual_hours(by_hour.tolist())
    by_period = not timed.any() and np.diff(np.flatnonzero(daily)).min(initial=7) >= 7
    period = history.periods.noun if history.periods else None
    date, long = str(np.datetime64(first + busiest, "D")), len(daily) >= PATTERN_DAYS
    return OrderRhythm(
        days=len(daily),
        weekdays=weekdays,
        hours=hours,
        orders_a_day=float(daily[daily > 0].mean()),
        busiest_day=date if history.dated else f"day {first + busiest + 1}",
        busiest_day_orders=int(daily.max()),
        peak_week=float(weeks.max() / weeks.mean()) if long else None,
        bunched=bunched,
        largest_bunch=largest,
        is_pattern=long and not by_period and not period,
        period=period,
    )


def _usual_hours(by_hour: list[float]) -> tuple[int, int]:
    """The shortest part of the day that holds most orders. It may pass midnight."""
    for length in range(1, 24):
        orders, start = max((sum((2 * by_hour)[s : s + length]), -s) for s in range(24))
        if orders >= _MOST * sum(by_hour):
            return -start, (length - start - 1) % 24 + 1
    return 0, 24


def tell_of_gaps(history: History, source: str) -> None:
    """Days that the export lacks cannot be told from days on which nothing was sold."""
    if not history.dated:
        return
    if periods := history.periods:
        starts, ends = np.unique(periods.start), np.unique(periods.end)
    else:
        starts = np.unique(history.time // DAY).astype(np.int64)
        ends = starts + 1
    if len(empty := starts[1:] - ends[:-1]) < 3:
        return
    # By chance, the longest of n waits is about log n times their mean.
    usual = 1 + np.sort(empty)[: int(0.9 * len(empty))].mean()
    gaps = np.flatnonzero(empty >= max(7, usual * (np.log(len(empty)) + 4)))
    if (share := empty[gaps].sum() / (ends[-1] - starts[0])) < _LEAST_GAP:
        return
    firsts, lasts = ends.astype("datetime64[D]"), (starts[1:] - 1).astype("datetime64[D]")
    spans = [f"from {firsts[gap]} to {lasts[gap]} ({empty[gap]:,} days)" for gap in gaps]
    fault = f"there is no order {listing(spans, 12)}. That counts as time without demand, and "
    fault += f"lowers the rate of orders by {percent(share, 0)}."
    remedy = "If the export lacks those orders, add them, or keep only an unbroken period."
    warn("gap-in-orders", fault, remedy, source)
