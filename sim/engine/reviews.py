"""The reviews' arithmetic, which both engines share: the level, the targets and the stations."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modfolio.core.model.calendar import Clock, TimeZero
from modfolio.core.model.history import DAY
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import TELLING_ORDERS, Settings
from modfolio.core.runtime.arrays import Array, Integers, Reals
from modfolio.sim.demand.choice import demand_for, with_demand_settings
from modfolio.sim.demand.source import Demand
from modfolio.sim.engine.clock import NEAR
from modfolio.sim.engine.parts import product_lines

LEVELS = 0.25, 4.0
_TELLING = TELLING_ORDERS - 1e-9
_HALF = 0.5 + 1e-9


class Expectation(NamedTuple):
    """What a plan expects. The columns are all orders, and then each module's claims."""

    demand: Demand
    work: Reals
    """By product of that demand: what one order adds to each column."""
    usual: Reals
    """Each column's mean rate, in the plan's own version."""
    working_share: float
    """Of that version's horizon, in which the plant works."""

    @classmethod
    def of(cls, portfolio: Portfolio, scenario: Scenario, replay: bool) -> "Expectation":
        home, zero = portfolio.scenario, scenario.time_zero
        pattern = (home if replay else scenario).settings.demand.pattern
        known = with_demand_settings(
            replace(scenario, orders=home.orders, disruptions=()),
            scale=home.settings.demand.scale,
            pattern=pattern if home.orders else "steady",
        )
        if zero.dated:
            start = str(np.datetime64(int(zero.seconds // DAY), "D"))
            known = replace(known, settings=replace(known.settings, start=start))

        def work_in(version: Scenario) -> tuple[Reals, Reals]:
            lines = product_lines(portfolio, version, replay=False)
            work = np.zeros((len(lines), 1 + len(portfolio.modules)))
            for row, line in zip(work, lines, strict=True):
                row[[0, *(1 + module for module in line.bill)]] = 1
            return work, np.array([line.demand for line in lines]) @ work

        horizon = home.settings.horizon * home.settings.unit_seconds / zero.unit
        working = home.working_time() / home.settings.horizon
        return cls(demand_for(known, False), work_in(known)[0], work_in(home)[1] / horizon, working)

    def between(self, zero: TimeZero, start: Reals, end: Reals, columns: slice) -> Reals:
        """By row of those times, which count from `zero`, and by column."""
        work = self.work[:, columns]
        shape = len(start), work.shape[1]
        times = np.vstack([np.broadcast_to(time, shape) for time in (start, end)])
        times = times + float(self.demand.time_zero.time_of(zero.seconds))
        demand = self.demand.cut(-times.min(initial=0.0), times.max(initial=1.0))
        until = demand.expected_until(times, work)
        return until[len(start) :] - until[: len(start)]


@dataclass(frozen=True, eq=False)
class Reviews:
    """What is known of each review before a run. `at` picks one review, or all."""

    times: Reals
    window: float
    expected: Reals
    """The orders in each one's window."""
    before_the_run: Reals
    """The part of those that count as placed."""
    ahead: Reals
    """By review and module: the claims expected in the coming cover."""
    usual: Reals
    """By module: the claims in a cover at the mean rate."""
    pace: Reals
    """The coming orders for each working hour, over the mean. NaN where there is no such hour."""
    bounds: tuple[int, float]
    """On the stations."""

    @classmethod
    def of(
        cls,
        settings: Settings,
        demand: Demand,
        expectation: Expectation,
        covers: Reals,
        plant: Clock | None,
    ) -> "Reviews":
        every, window, start = settings.review.every, settings.review_window, 0.0 - demand.warm_up
        assert every is not None
        times = every * np.arange(max(1, math.ceil((demand.length - NEAR) / every)))
        times = start + (np.unique([start, *times]) - start)  # as SimPy adds them up
        now, zero = times[:, None], demand.time_zero

        def orders(since: Reals, until: Reals) -> Reals:
            return expectation.between(zero, since, until, slice(1))[:, 0]

        working = plant.between(times, times + every) if plant else np.full(len(times), every)
        usual = expectation.usual[0] / expectation.working_share
        pace = orders(now, now + every) / np.where(working > NEAR, working, np.nan)
        return cls(
            times,
            window,
            orders(now - window, now),
            orders(np.minimum(now - window, start), np.full_like(now, start)),
            expectation.between(zero, now, now + covers, slice(1, None)),
            expectation.usual[1:] * covers,
            pace / usual if usual else pace * np.nan,
            (settings.plant.min_stations, settings.plant.max_stations or math.inf),
        )

    def windows(self, at: int | slice = slice(None)) -> tuple[Reals, Reals]:
        """An order counts from the first time on, and before the second."""
        return self.times[at] - self.window - NEAR, self.times[at] - NEAR

    def levels(self, placed: Array | int, at: int | slice = slice(None)) -> Reals:
        expected = self.expected[at]
        level = (placed + self.before_the_run[at]) / np.maximum(expected, _TELLING)
        return np.where(expected < _TELLING, 1.0, np.clip(level, *LEVELS))

    def moves(self, levels: Reals, at: int | slice = slice(None)) -> Integers:
        """By module: its target less its base stock, before it is cut off at 0."""
        moves = levels[..., None] * self.ahead[at] - self.usual
        return np.floor(moves + _HALF).astype(np.int64)

    def stations(self, policy: int, factors: Reals) -> Integers:
        """`factors` are levels times paces."""
        return np.clip(np.floor(policy * factors + _HALF), *self.bounds).astype(np.int64)

    def staffing(self, levels: Reals) -> Reals:
        """Those factors, where a review with no working hour ahead keeps the one before."""
        factors = np.append(1.0, levels * self.pace)
        deciding = np.where(np.isnan(factors), 0, np.arange(len(factors)))
        return factors[np.maximum.accumulate(deciding)[1:]]

    def means(self, values: Array, edges: Reals) -> Reals:
        """By span between the edges: the mean over time of each column of values by review."""
        edges = np.append(edges[:-1], max(edges[-1], edges[-2] + NEAR))
        at = np.searchsorted(self.times, edges, side="right") - 1
        sums = np.cumsum(values[:-1] * np.diff(self.times)[:, None], axis=0)
        sums = np.vstack([np.zeros(values.shape[1]), sums])[at]
        sums += values[at] * (edges - self.times[at])[:, None]
        means: Reals = np.diff(sums, axis=0) / np.diff(edges)[:, None]
        return means
