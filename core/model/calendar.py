"""When a place works and when its shipments leave, on one wall clock whose days have 24 hours."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from modfolio.core.model.history import DAY
from modfolio.core.model.hours import MINUTES, ROUND_THE_CLOCK, Week, read_week
from modfolio.core.model.rules import TOLERANCE
from modfolio.core.runtime.arrays import Reals

UNDATED_MONDAY = 4
"""Days count from 1 January 1970. This one stands in where there are no dates."""
HEADER = 2
"""The rows of a table before its data."""
_EPOCH = dt.date(1970, 1, 1)
_CLEAR = 17
"""Days. A week that repeats, and the next opening or departure from it, must meet no closure."""
_FURTHEST = 200 * 365
"""A closure or an outage that is more days than this from time 0 is taken to end there."""


def day_number(date: str) -> int:
    """Of an ISO date."""
    return (dt.date.fromisoformat(date) - _EPOCH).days


class TimeZero(NamedTuple):
    """Where time 0 is on the wall clock, and how long a unit of time is. Both are in seconds."""

    seconds: float
    unit: float
    dated: bool

    def time_of(self, seconds: ArrayLike) -> Reals:
        return cast(Reals, (np.asarray(seconds, float) - self.seconds) / self.unit)

    def hour_of_week(self, time: Reals) -> Reals:
        """From Monday 00:00."""
        return (self.seconds - UNDATED_MONDAY * DAY + time * self.unit + 1e-3) / 3600 % 168

    def moment(self, time: float) -> dt.datetime | None:
        """To the minute. None beyond the calendar's years."""
        minutes = (self.seconds + time * self.unit) / 60
        known = -1e9 < minutes < 4e9
        return dt.datetime(1970, 1, 1) + dt.timedelta(minutes=round(minutes)) if known else None


def month_edges(zero: TimeZero, length: float) -> Reals:
    """0, the start of each later month, and `length`. With no dates, a month is 30 days."""
    later = np.arange(1, length * zero.unit / (28 * DAY) + 2).astype(int)
    starts = later * (30 * DAY) / zero.unit
    if zero.dated:
        month = np.datetime64(math.floor(zero.seconds), "s").astype("datetime64[M]")
        starts = zero.time_of((month + later).astype("datetime64[s]").astype(np.int64))
    return np.concatenate([[0.0], starts[starts < length - TOLERANCE], [length]])


@dataclass(frozen=True, eq=False)
class Clock:
    """Maps time to the working time of one place, and back. `sim/engine/clock.py` does so too.

    The table's header has a week's length and its working time, and then the window's start and
    end. Beyond the window, its first and its last week repeat. Each further row has an opening, a
    closing and the working time before them, and they reach a week past the window on both sides.
    """

    table: Reals

    def worked(self, time: ArrayLike) -> Reals:
        """Only differences of these mean anything. Never stays never."""
        (week, per_week, _), (start, end, _) = self.table[:HEADER]
        opens, closes, before = self.table[HEADER:].T
        never = np.isinf(time)
        weeks, time = _folded(np.where(never, start, time), start, end, week)
        row = np.searchsorted(opens, time, side="right") - 1
        worked = before[row] + (np.minimum(time, closes[row]) - opens[row]) + weeks * per_week
        return np.where(never, np.inf, worked)

    def between(self, start: ArrayLike, end: ArrayLike) -> Reals:
        return self.worked(end) - self.worked(start)

    def resumes(self, worked: Reals) -> Reals:
        """The last time at which just so much has been worked: an opening, not a closing."""
        (week, per_week, _), (_, _, in_window) = self.table[:HEADER]
        opens, closes, before = self.table[HEADER:].T
        weeks, worked = _folded(worked, 0.0, in_window, per_week)
        row = np.searchsorted(before, worked + TOLERANCE, side="right") - 1
        time = np.clip(opens[row] + (worked - before[row]), opens[row], closes[row])
        return cast(Reals, time + weeks * week)

    def is_open(self, time: float) -> bool:
        return bool(self.resumes(self.worked(time)) <= time + TOLERANCE)


def _folded(values: Reals, start: float, end: float, period: float) -> tuple[Reals, Reals]:
    """The whole periods by which each lies outside the window, and what is left."""
    below, above = np.floor((values - start) / period), np.floor((values - end) / period) + 1
    periods = np.minimum(below, 0) + np.maximum(above, 0)
    return periods, values - periods * period


class Calendar(NamedTuple):
    """A place's hours, departures and closures."""

    hours: str | None = None
    departures: str | None = None
    closed: tuple[tuple[int, int], ...] = ()
    """The first and the last day of each closure."""

    @property
    def pauses(self) -> bool:
        return bool(self.hours or self.closed)

    @property
    def week(self) -> Week:
        return read_week(self.hours) if self.hours else ROUND_THE_CLOCK

    def clock(self, zero: TimeZero, outages: Sequence[tuple[float, float]] = ()) -> Clock:
        """A closed day loses the spans that start on it, with what they take of the next day."""
        spans, start, end = self._laid_out(self.week, zero, outages)
        reach = np.maximum.accumulate(spans[:, 1])
        breaks = np.flatnonzero(spans[1:, 0] > reach[:-1]) + 1
        opens, closes = spans[[0, *breaks], 0], reach[[*(breaks - 1), -1]]
        for pause, resume in outages:
            resume = min(resume, end - _CLEAR * DAY / zero.unit)
            opens, closes = (
                np.concatenate([opens, np.maximum(opens, resume)]),
                np.concatenate([np.minimum(closes, min(pause, resume)), closes]),
            )
            opens, closes = opens[opens < closes], closes[opens < closes]
        before = np.cumsum(closes - opens) - (closes - opens)

        def worked(time: float) -> float:
            return float((np.minimum(closes, time) - np.minimum(opens, time)).sum())

        week = 7 * DAY / zero.unit
        header = (
            [week, worked(start + week) - worked(start), 0],
            [start, end, worked(end) - worked(start)],
        )
        return Clock(np.vstack([*header, np.column_stack([opens, closes, before - worked(start)])]))

    def timetable(self, zero: TimeZero) -> Reals:
        """The departures, in a table like a Clock's. Empty if what is finished leaves at once."""
        if not self.departures:
            return np.zeros((0, 3))
        moments, start, end = self._laid_out(read_week(self.departures, True), zero, ())
        header = [7 * DAY / zero.unit, 0, 0], [start, end, 0]
        return np.vstack([*header, np.column_stack([moments, np.zeros(len(moments))])])

    def _laid_out(
        self, week: Week, zero: TimeZero, outages: Iterable[tuple[float, float]]
    ) -> tuple[Reals, float, float]:
        """The spans of the days that are not closed, and a window that holds every exception."""
        today = math.floor(zero.seconds / DAY)
        odd = [float(day) for closure in self.closed for day in closure]
        odd += [today + time * zero.unit / DAY for outage in outages for time in outage]
        odd_days = np.clip(odd or [today], today - _FURTHEST, today + _FURTHEST)
        first_odd, last_odd = math.floor(odd_days.min()), math.ceil(odd_days.max())
        first, last = first_odd - _CLEAR, last_odd + _CLEAR
        days = np.arange(first - _CLEAR, last + _CLEAR)
        for since, until in self.closed:
            days = days[(days < max(since, first_odd)) | (days > min(until, last_odd))]
        weekdays = (days - UNDATED_MONDAY) % 7
        daily = [(weekday, span) for weekday, spans in enumerate(week) for span in spans]
        minutes = np.concatenate([MINUTES * days[weekdays == d, None] + span for d, span in daily])
        start, end = zero.time_of([first * DAY, last * DAY]).tolist()
        return zero.time_of(60 * minutes[np.argsort(minutes[:, 0], kind="stable")]), start, end

    @property
    def hours_a_day(self) -> float:
        """On the days with any, on average."""
        minutes = [sum(end - start for start, end in spans) for spans in self.week if spans]
        return sum(minutes) / len(minutes) / 60
