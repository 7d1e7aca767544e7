"""Which days of a history may stand in for a simulated day."""

from typing import cast

import numpy as np

from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.sim.demand.days import Days

_YEAR = 365.2425
_WEEKS = 2
"""On either side. One week or four foretold real orders less well."""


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
