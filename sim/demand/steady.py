"""Random orders at a steady rate, apart from surges and the errors of the forecast."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import DemandSettings
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.picker import Picker
from modfolio.sim.demand.source import ORDERS_AT_A_TIME, Arrivals, Spell
from modfolio.sim.demand.streams import Streams


@dataclass(frozen=True)
class SteadyDemand:
    """Gamma gaps between orders, each for a product drawn by its demand."""

    settings: DemandSettings
    demand: tuple[float, ...]
    """By product, over the horizon."""
    horizon: float
    surges: tuple[Spell, ...]
    warm_up: float
    length: float

    is_history = False
    cautions = ()
    opens = None

    @classmethod
    def of(cls, scenario: Scenario) -> "SteadyDemand":
        settings, warm_up = scenario.settings, scenario.settings.simulation.warm_up
        if warm_up is None:
            warm_up = 2 * max(site.shipping_time for site in scenario.sites)
        number = {product.name: index for index, product in enumerate(scenario.products)}
        surges = tuple(
            Spell(d.start, d.start + d.duration, d.factor or 0.0, number.get(d.target or ""))
            for d in scenario.disruptions
            if d.kind == "surge"
        )
        demand = tuple(map(scenario.demand_of, scenario.products))
        length = settings.simulation.length or settings.horizon
        return cls(settings.demand, demand, settings.horizon, surges, warm_up, length)

    @property
    def is_uncertain(self) -> bool:
        return bool(self.settings.forecast_error or self.settings.mix_error)

    @property
    def is_random(self) -> bool:
        sold = sum(demand > 0 for demand in self.demand)
        return sold > 1 or (sold > 0 and (self.settings.arrival_cv > 0 or self.is_uncertain))

    @property
    def orders_per_replication(self) -> float:
        surging = sum(
            max(0.0, min(spell.end, self.length) - spell.start) * max(0.0, spell.factor - 1)
            for spell in self.surges
        )
        return sum(self.demand) * (self.warm_up + self.length + surging) / self.horizon

    @property
    def rates(self) -> Reals:
        rates: Reals = np.array(self.demand) / self.horizon
        return rates

    def expected(self, start: float, end: float) -> Reals:
        edges, rates = self._rates
        orders: Reals = np.diff(np.clip(edges, start, end)) @ rates
        return orders

    def as_expected(self) -> "SteadyDemand":
        exact = replace(self.settings, forecast_error=0.0, mix_error=0.0)
        return replace(self, settings=exact, surges=())

    def cut(self, warm_up: float, length: float) -> "SteadyDemand":
        return replace(self, warm_up=warm_up, length=length)

    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        """Gaps are drawn at rate 1, and time is then stretched to the rate that is in force."""
        edges, rates = self._rates
        cumulative = np.cumsum(rates * self._errors(streams), axis=1)
        expected = np.concatenate([[0], np.cumsum(cumulative[:, -1] * np.diff(edges))])
        if expected[-1] > 2 * limits.ORDERS_PER_REPLICATION:
            raise InputError(
                f"A replication would have {expected[-1]:,.0f} orders, past the limit of "
                f"{limits.ORDERS_PER_REPLICATION:,}. Lower the surges or the forecast error."
            )
        gaps = streams.noise("arrivals", self.settings.arrival_cv)
        picks = streams.generator("products")
        # Evenly spaced orders start half a gap in, clear of the edges of the measured span.
        reached = -0.5 if self.settings.arrival_cv == 0 else 0.0
        while max(reached, 0) < expected[-1]:
            count = min(ORDERS_AT_A_TIME, int(1.2 * expected[-1]) + 16)
            clock = reached + np.cumsum(gaps.take(count))
            reached = clock[-1]
            clock = clock[: np.searchsorted(clock, expected[-1])]
            drawn = picks.random(len(clock))
            ends = np.searchsorted(clock, expected[1:]).tolist()
            for part, (first, end) in enumerate(pairwise([0, *ends])):
                if first < end:
                    rate = cumulative[part, -1]
                    time = np.round(edges[part] + (clock[first:end] - expected[part]) / rate, 9)
                    time = np.maximum(time[: np.searchsorted(time, self.length)], -self.warm_up)
                    picker = (
                        self._pickers[part]
                        if not self.is_uncertain
                        else Picker(cumulative[part], 1)
                    )
                    yield Arrivals(time, picker.pick(drawn[first : first + len(time)]))

    def _errors(self, streams: Streams) -> Reals:
        """By how much each product's demand differs from the forecast in this replication."""

        def lognormal(name: str, cv: float, count: int) -> Reals:
            variance = math.log1p(cv * cv)
            return streams.generator(name).lognormal(-variance / 2, math.sqrt(variance), count)

        if not self.is_uncertain:
            return np.ones(len(self.demand))
        mix = lognormal("mix", self.settings.mix_error, len(self.demand))
        return mix * lognormal("forecast", self.settings.forecast_error, 1)

    @cached_property
    def _pickers(self) -> list[Picker]:
        return [Picker(cumulative) for cumulative in np.cumsum(self._rates[1], axis=1)]

    @cached_property
    def _rates(self) -> tuple[Reals, Reals]:
        """The times at which rates change, and each product's expected rate between them."""
        inner = {t for spell in self.surges for t in spell[:2] if -self.warm_up < t < self.length}
        edges = sorted({-self.warm_up, *inner, self.length})
        rates = np.tile(self.rates, (len(edges) - 1, 1))
        for row, (start, _) in zip(rates, pairwise(edges), strict=True):
            for spell in self.surges:
                if spell.start <= start < spell.end:
                    row[slice(None) if spell.product is None else spell.product] *= spell.factor
        return np.array(edges), rates
