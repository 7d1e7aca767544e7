"""What all random orders share: the stated demand or forecast, its errors, and surges."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.messages import setting
from modfolio.core.model.forecast import Forecast
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import DemandSettings
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.source import Demand, surges_of
from modfolio.sim.demand.streams import Streams
from modfolio.sim.demand.swings import Swings


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomDemand(Demand):
    """Orders that are drawn around what a scenario states."""

    settings: DemandSettings
    demand: tuple[float, ...]
    """By product, over the horizon."""
    horizon: float
    forecast: Forecast | None
    swings: Swings | None
    is_judged_alone: bool

    @classmethod
    def _stated_by(cls, scenario: Scenario, usual_length: float, **own_fields: object) -> Self:
        settings, warm_up = scenario.settings, scenario.settings.simulation.warm_up
        if scenario.position:
            warm_up = 0.0
        elif warm_up is None:
            warm_up = 2 * max(site.shipping_time for site in scenario.sites)
        moves, swings = is_moving(scenario), Swings.of(settings)
        length = settings.simulation.length or (settings.horizon if moves else usual_length)
        if swings and warm_up + max(length, settings.horizon) > limits.WEEKS * swings.week:
            fault = f"Demand can change from week to week for {limits.WEEKS:,} weeks at most."
            remedy = "Shorten " + setting("horizon") + " and " + setting("simulation.length") + "."
            raise InputError.of("too-many-weeks", fault, remedy, scenario.label)
        return cls(
            warm_up=warm_up,
            length=length,
            moves=moves,
            forecast=scenario.by_period,
            swings=swings,
            is_judged_alone=scenario.is_judged_alone,
            time_zero=scenario.time_zero,
            surges=surges_of(scenario),
            settings=settings.demand,
            demand=tuple(map(scenario.demand_of, scenario.sold)),
            horizon=settings.horizon,
            **own_fields,  # type: ignore[arg-type]
        )

    @cached_property
    def rates(self) -> Reals:
        return np.array(self.demand, np.float64) / self.horizon

    @property
    def is_uncertain(self) -> bool:
        return bool(self.settings.forecast_error or self.settings.mix_error)

    def as_expected(self) -> Self | None:
        if self.is_judged_alone:
            return None
        exact = replace(self.settings, forecast_error=0.0, mix_error=0.0)
        return replace(self, settings=exact, surges=(), swings=None, moves=False)

    def log_variance(self, start: float, end: float) -> float:
        variance = math.log1p(self.settings.forecast_error**2)
        if self.swings:
            edges, orders = self.swings.edges(start, end)[:, None], np.ones((len(self.demand), 1))
            weekly = np.diff(self.expected_until(edges, orders).ravel())
            variance += self.swings.log_variance(start, end, weekly)
        return variance

    def strain(self, streams: Streams) -> float:
        """Lateness comes from the high weeks, so those count most."""
        weekly = self.swings.draw(streams, 0.0, self.length) if self.swings else np.ones(1)
        return float(self._forecast_errors(streams).mean() * np.mean(weekly**4) ** 0.25)

    @abstractmethod
    def _in_rhythm(self, time: Reals) -> Reals:
        """On a clock that runs as fast as orders usually come then, and on average as time does."""

    def _expected_between(self, start: float, end: float) -> Reals:
        edges, rates = self._rates
        orders: Reals = np.diff(self._in_rhythm(np.clip(edges, start, end))) @ rates
        return orders

    def expected_until(self, time: Reals, work: Reals) -> Reals:
        edges, rates = self._rates
        clock, until = self._in_rhythm(edges), self._in_rhythm(time.ravel()).reshape(time.shape)
        until = until.copy()
        sums = np.cumsum(np.diff(clock)[:, None] * (rates @ work), axis=0)
        for column, total in zip(until.T, sums.T, strict=True):
            column[:] = np.interp(column, clock, np.append(0, total))
        return until

    @cached_property
    def _rates(self) -> tuple[Reals, Reals]:
        """The times at which rates change, and each product's between them, on that clock."""
        edges, factors = self._surge_factors(-self.warm_up, self.length)
        if not (forecast := self.forecast):
            return edges, self.rates * factors
        lengths = np.diff(self._in_rhythm(forecast.edges))
        rates = np.zeros((len(lengths), len(self.demand)))
        rates[:, : forecast.orders.shape[1]] = self.settings.scale * forecast.orders
        rates /= np.where(lengths > 0, lengths, np.inf)[:, None]
        return edges, rates[forecast.period_at(edges[:-1])] * factors

    def _surge_factors(self, start: float, end: float) -> tuple[Reals, Reals]:
        """The times at which rates change, and the surges' factor by product between them."""
        changes = [time for spell in self.surges for time in spell[:2]]
        changes += self.forecast.edges[1:-1].tolist() if self.forecast else []
        edges = sorted({start, *(time for time in changes if start < time < end), end})
        factors = np.ones((len(edges) - 1, len(self.demand)))
        for row, time in zip(factors, edges, strict=False):
            for spell in self.surges:
                if spell.start <= time < spell.end:
                    row[slice(None) if spell.product is None else spell.product] *= spell.factor
        return np.array(edges), factors

    def _forecast_errors(self, streams: Streams) -> Reals:
        """By how much each product's demand differs from the forecast in this replication."""

        def lognormal(name: str, cv: float, count: int) -> Reals:
            variance = math.log1p(cv * cv)
            return streams.generator(name).lognormal(-variance / 2, math.sqrt(variance), count)

        if not self.is_uncertain:
            return np.ones(len(self.demand))
        mix = lognormal("mix", self.settings.mix_error, len(self.demand))
        return mix * lognormal("forecast", self.settings.forecast_error, 1)


def is_moving(scenario: Scenario) -> bool:
    return bool(scenario.settings.demand.drift or scenario.is_judged_alone)


def check_volume(orders: float, expected: float) -> None:
    """What is expected has been held to the limit of its own release."""
    if orders > 2 * max(most := limits.ORDERS_PER_REPLICATION, expected):
        fault = f"A replication would have {orders:,.0f} orders, past the limit of {most:,}."
        raise InputError.of("too-many-drawn", fault, "Lower the surges, drift or errors.")
