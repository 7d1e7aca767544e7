"""What all random orders share: the stated demand, its errors, surges and the warm-up."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import DemandSettings
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.source import Demand, surges_of
from modfolio.sim.demand.streams import Streams


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomDemand(Demand):
    """Orders that are drawn around what a scenario states."""

    settings: DemandSettings
    demand: tuple[float, ...]
    """By product, over the horizon."""
    horizon: float

    @classmethod
    def _stated_by(cls, scenario: Scenario, usual_length: float, **own_fields: object) -> Self:
        settings, warm_up = scenario.settings, scenario.settings.simulation.warm_up
        if warm_up is None:
            warm_up = 2 * max(site.shipping_time for site in scenario.sites)
        return cls(
            warm_up=warm_up,
            length=settings.simulation.length or usual_length,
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

    def as_expected(self) -> Self:
        exact = replace(self.settings, forecast_error=0.0, mix_error=0.0)
        return replace(self, settings=exact, surges=())

    def _surge_factors(self, start: float, end: float) -> tuple[Reals, Reals]:
        """The times at which rates change, and the factor on each product's between them."""
        changes = (time for spell in self.surges for time in spell[:2] if start < time < end)
        edges = sorted({start, *changes, end})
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


def check_volume(orders: float, expected: float) -> None:
    """What is expected has been held to the limit of its own release."""
    if orders > 2 * max(most := limits.ORDERS_PER_REPLICATION, expected):
        fault = f"A replication would have {orders:,.0f} orders, past the limit of {most:,}."
        raise InputError.of("too-many-drawn", fault, "Lower the surges or the forecast error.")
