"""Gives times to orders that have only a date, and to the totals of weeks or months."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from modfolio.core.messages import Message, setting
from modfolio.core.model.calendar import Calendar, Clock, TimeZero
from modfolio.core.model.history import DAY, History
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Array, Reals


def seconds_within(
    hours: str | None, midnight: Reals, part: Array, of: Array | int = 1, days: Array | int = 1
) -> Reals:
    """Since 1970: that part of the way through the hours of so many days, or else their whole."""
    anywhere: Reals = midnight + DAY * days * part / of
    if not hours:
        return anywhere
    clock = _wall_clock(hours)
    before, working = clock.worked(midnight), clock.between(midnight, midnight + DAY * days)
    return np.where(working > 0, clock.resumes(before + working * part / of), anywhere)


@lru_cache(2)
def _wall_clock(hours: str) -> Clock:
    return Calendar(hours).clock(TimeZero(0, 1, True))


def spread_evenly(hours: str | None, midnight: Reals, days: Array | int = 1) -> Reals:
    """Orders sorted by their midnights, of which those with the same one share those days."""
    first, end = (np.searchsorted(midnight, midnight, side) for side in ("left", "right"))
    return seconds_within(hours, midnight, np.arange(len(midnight)) - first, end - first, days)


def single_orders(scenario: Scenario, timed: bool) -> History | None:
    """The scenario's orders one by one, if they are such totals. Unless `timed`, only dated."""
    history, settings = scenario.orders, scenario.settings.demand
    if history is None or settings.dates == "day" or history.periods is None:
        return None
    return _spread(history, settings.hours, timed)


def totals_caution(history: History) -> Message:
    assert history.periods is not None
    noun = history.periods.noun
    return Message(
        "period-totals",
        f"The orders have one date to a {noun}, so they are taken for each {noun}'s totals and "
        "spread evenly over it, which is smoother than real arrivals.",
        "If they did come on those days, set " + setting("demand.dates") + ' = "day".',
    )


@lru_cache(2)
def _spread(history: History, hours: str | None, timed: bool) -> History:
    """A period's rows are interleaved, or it would begin with one product and end with another."""
    assert history.periods is not None
    row = np.repeat(np.arange(len(history)), history.quantity)
    within = np.arange(len(row)) - (np.cumsum(history.quantity) - history.quantity)[row]
    row = row[np.lexsort(((within + 0.5) / history.quantity[row], history.periods.start[row]))]
    start, end = history.periods.start[row], history.periods.end[row]
    time = spread_evenly(hours, DAY * start.astype(float), end - start)
    time, whole_day = time if timed else time // DAY * DAY, np.full(len(row), not timed)
    product, ones = history.product[row], np.ones(len(row), np.int64)
    return replace(history, time=time, whole_day=whole_day, product=product, quantity=ones)
