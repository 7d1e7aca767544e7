"""The random factor on all demand that changes each week: drift, and the weekly error."""

import math
from typing import NamedTuple

import numpy as np

from modfolio.core.model.settings import SECONDS, Settings
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.streams import Streams


class Swings(NamedTuple):
    """Weeks count from time 0. The factor's mean is 1 in every one."""

    week: float
    step: float
    """The variance of the log of a step of the drift."""
    error: float
    """And that of a week's own error."""

    @classmethod
    def of(cls, settings: Settings) -> "Swings | None":
        drift, error = settings.demand.drift, settings.demand.weekly_error
        step = drift**2 * SECONDS["week"] / SECONDS["year"]
        week = SECONDS["week"] / settings.unit_seconds
        return cls(week, step, math.log1p(error**2)) if drift or error else None

    def weeks(self, start: float, end: float) -> range:
        return range(math.floor(start / self.week), max(1, math.ceil(end / self.week)))

    def edges(self, start: float, end: float) -> Reals:
        weeks = self.weeks(start, end)
        return np.clip(self.week * np.arange(weeks.start, weeks.stop + 1), start, end)

    def draw(self, streams: Streams, start: float, end: float) -> Reals:
        """By week of a run. A week's factor is the same however long the run and its warm-up."""

        def logs(name: str, variance: float, count: int) -> Reals:
            if not variance:
                return np.zeros(count)
            return streams.generator(name).normal(-variance / 2, math.sqrt(variance), count)

        weeks = self.weeks(start, end)
        walk = np.append(0, np.cumsum(logs("drift", self.step, weeks.stop - 1)))
        before = logs("weeks before", self.error, -weeks.start)[::-1]
        return np.exp(np.append(before, walk + logs("weeks", self.error, weeks.stop)))

    def log_variance(self, start: float, end: float, orders: Reals) -> float:
        """Of the lognormal that has the variance of their mean, weighted by each week's orders."""
        if not orders.sum():
            return 0.0
        weeks, share = np.array(self.weeks(start, end)), orders / orders.sum()
        # Two weeks have in common the steps before the earlier one.
        pairs = share * (share * math.exp(self.error) + 2 * (1 - np.cumsum(share)))
        return max(0.0, math.log(pairs @ np.exp(np.minimum(self.step * weeks, 500))))
