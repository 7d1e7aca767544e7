"""Random orders at a steady rate or as forecast, apart from surges, drift and errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from modfolio.core.model.calendar import Calendar, Clock
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.source import ORDERS_AT_A_TIME, Arrivals
from modfolio.sim.demand.stated import RandomDemand, check_volume
from modfolio.sim.demand.streams import Noise, Picker, Streams


@dataclass(frozen=True, eq=False, kw_only=True)
class SteadyDemand(RandomDemand):
    """Gamma gaps between orders, each for a product drawn by its demand."""

    counts_surges_by_product: bool = True

    @classmethod
    def of(cls, scenario: Scenario) -> "SteadyDemand":
        has_hours = scenario.settings.demand.hours is not None
        return cls._stated_by(scenario, scenario.settings.horizon, has_rhythm=has_hours)

    @cached_property
    def _clock(self) -> Clock | None:
        return Calendar(self.settings.hours).clock(self.time_zero) if self.has_rhythm else None

    def _in_rhythm(self, time: Reals) -> Reals:
        if self._clock is None:
            return time
        return self._clock.between(0.0, time) * self._pace

    @cached_property
    def _pace(self) -> float:
        return self.horizon / float(self._clock.between(0.0, self.horizon)) if self._clock else 1.0

    @property
    def is_random(self) -> bool:
        sold = sum(demand > 0 for demand in self.demand)
        varies = self.settings.arrival_cv > 0 or self.is_uncertain or self.swings is not None
        return sold > 1 or (sold > 0 and varies)

    @property
    def orders_per_replication(self) -> float:
        if self.forecast or (self.surges and self.counts_surges_by_product):
            return float(self.expected(-self.warm_up, self.length).sum())
        surging = sum(
            max(0.0, min(spell.end, self.length) - spell.start) * max(0.0, spell.factor - 1)
            for spell in self.surges
        )
        return sum(self.demand) * (self.warm_up + self.length + surging) / self.horizon

    def expected(self, start: float, end: float) -> Reals:
        return self._expected_between(start, end)

    def variance(self, start: float, end: float, work: Reals) -> Reals:
        orders = self.expected(start, end)
        mean, squares = orders @ work, orders @ work**2
        variance = squares + (self.settings.arrival_cv**2 - 1) * mean**2 / max(orders.sum(), 1e-100)
        return np.where(variance > 1e-9 * squares, variance, 0.0)

    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        """Gaps are drawn at rate 1, and time is then stretched to the rate that is in force."""
        edges, rates = self._rates
        errors = self._forecast_errors(streams)
        edges, cumulative = self._in_rhythm(edges), np.cumsum(rates * errors, axis=1)
        expected = np.concatenate([[0], np.cumsum(cumulative[:, -1] * np.diff(edges))])
        swung = self._swung(streams, edges, expected) if self.swings else None
        total = swung[0][-1] if swung else expected[-1]
        check_volume(total, self.orders_per_replication)
        pickers = [Picker(row, 1) for row in cumulative] if self._mix_is_drawn else self._pickers
        gaps = Noise(streams, "arrivals", self.settings.arrival_cv)
        picks = streams.generator("products")
        # Evenly spaced orders start half a gap in, clear of the edges of the measured span.
        reached = -0.5 if self.settings.arrival_cv == 0 else 0.0
        while max(reached, 0) < total:
            count = min(ORDERS_AT_A_TIME, int(1.2 * total) + 16)
            clock = reached + np.cumsum(gaps.take(count))
            reached = clock[-1]
            clock = clock[: np.searchsorted(clock, total)]
            clock = np.interp(clock, *swung) if swung else clock
            drawn = picks.random(len(clock))
            ends = np.searchsorted(clock, expected[1:]).tolist()
            for part, (first, end) in enumerate(pairwise([0, *ends])):
                if first < end:
                    since = (clock[first:end] - expected[part]) / cumulative[part, -1]
                    time = self._in_run(edges[part] + since)
                    yield Arrivals(time, pickers[part].pick(drawn[first : first + len(time)]))

    @property
    def _mix_is_drawn(self) -> bool:
        """An error on all demand moves the shares by a last bit, which stored events have."""
        return bool(self.settings.mix_error) if self.moves else self.is_uncertain

    def _swung(self, streams: Streams, edges: Reals, expected: Reals) -> tuple[Reals, Reals]:
        """The orders up to each week's edge, with this replication's swings and without."""
        assert self.swings is not None
        run = -self.warm_up, self.length
        usual = np.interp(self._in_rhythm(self.swings.edges(*run)), edges, expected)
        return np.append(0, np.cumsum(np.diff(usual) * self.swings.draw(streams, *run))), usual

    def _in_run(self, time: Reals) -> Reals:
        """Undoes `_in_rhythm`, and drops what then comes after the end."""
        if self._clock:
            time = self._clock.resumes(self._clock.worked(0.0) + time / self._pace)
        time = np.round(time, 9)
        return np.maximum(time[: np.searchsorted(time, self.length)], -self.warm_up)

    @cached_property
    def _pickers(self) -> list[Picker]:
        return [Picker(cumulative) for cumulative in np.cumsum(self._rates[1], axis=1)]
