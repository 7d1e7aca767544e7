"""Tells from their dates that rows are totals of weeks or months."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, Integers

_MONTHS = {1: "month", 3: "quarter", 12: "year"}


class Periods(NamedTuple):
    """By row: its period's first day, and the day after its last. Days count from 1970."""

    noun: str
    start: Integers
    end: Integers


def periods_of(days: Array) -> Periods | None:
    """Some dates may have slipped by a day or two, as the first working day of a period does."""
    dates, row = np.unique(days.astype(np.int64), return_inverse=True)
    found = _months(dates) or _weeks(dates) if len(dates) > 1 else None
    return found and Periods(found.noun, found.start[row], found.end[row])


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
    first = months - (length - 1) * (until.max() <= slip)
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
