"""What all random orders share: surges, the errors of the forecast, and the warm-up."""

import math
from collections.abc import Sequence

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import DemandSettings
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.source import Spell
from modfolio.sim.demand.streams import Streams


def surges_of(scenario: Scenario) -> tuple[Spell, ...]:
    number = {product.name: index for index, product in enumerate(scenario.products)}
    return tuple(
        Spell(d.start, d.start + d.duration, d.factor or 0.0, number.get(d.target or ""))
        for d in scenario.disruptions
        if d.kind == "surge"
    )


def surge_factors(
    surges: Sequence[Spell], products: int, start: float, end: float
) -> tuple[Reals, Reals]:
    """The times at which rates change, and the factor on each product's between them."""
    edges = sorted({start, *(t for spell in surges for t in spell[:2] if start < t < end), end})
    factors = np.ones((len(edges) - 1, products))
    for row, time in zip(factors, edges, strict=False):
        for spell in surges:
            if spell.start <= time < spell.end:
                row[slice(None) if spell.product is None else spell.product] *= spell.factor
    return np.array(edges), factors


def forecast_errors(settings: DemandSettings, products: int, streams: Streams) -> Reals:
    """By how much each product's demand differs from the forecast in this replication."""

    def lognormal(name: str, cv: float, count: int) -> Reals:
        variance = math.log1p(cv * cv)
        return streams.generator(name).lognormal(-variance / 2, math.sqrt(variance), count)

    if not settings.forecast_error and not settings.mix_error:
        return np.ones(products)
    return lognormal("mix", settings.mix_error, products) * lognormal(
        "forecast", settings.forecast_error, 1
    )


def check_volume(orders: float) -> None:
    if orders > 2 * limits.ORDERS_PER_REPLICATION:
        raise InputError(
            f"A replication would have {orders:,.0f} orders, past the limit of "
            f"{limits.ORDERS_PER_REPLICATION:,}. Lower the surges or the forecast error."
        )


def usual_warm_up(scenario: Scenario) -> float:
    stated = scenario.settings.simulation.warm_up
    return 2 * max(site.shipping_time for site in scenario.sites) if stated is None else stated
