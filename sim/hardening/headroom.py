"""How much of each site's capacity a plan may use, given how its load varies."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.intervals import chance
from modfolio.sim.engine.layout import Layout
from modfolio.sim.sizing.customers import Aim


class LoadSpread(NamedTuple):
    """With a planned load L, a site is asked `surge` L, with variance `linear` L + `constant`.

    Forecast errors multiply that by a lognormal factor. All but `planned` are by judged span too,
    and scaled to a horizon in which the site always works.
    """

    planned: Reals
    surge: Reals
    linear: Reals
    constant: Reals
    """From whole batches that go to one site or another, whatever the load."""
    log_spread: Reals

    def asked(self, planned: Reals, deviations: float) -> Reals:
        """The load that the worst span passes as seldom as a normal one does those deviations."""
        mean, spread = self.surge * planned, self.log_spread
        by_chance = deviations**2 * (self.linear * planned + self.constant * (planned > 0))
        by_error = mean * np.maximum(np.expm1(deviations * spread - spread**2 / 2), 0)
        asked: Reals = (mean + np.sqrt(by_chance + by_error**2)).max(axis=0)
        return asked

    def usable(self, capacity: Reals, deviations: float) -> Reals:
        """The planned loads that leave this many standard deviations free."""
        low, high = np.zeros(len(capacity)), capacity.astype(float)
        for _ in range(40):
            middle = (low + high) / 2
            fits = self.asked(middle, deviations) <= capacity
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
        return np.where(self.asked(capacity, deviations) <= capacity, capacity, low)


def load_spread(layout: Layout, batches: Mapping[str, int]) -> LoadSpread:
    """How the load of each site varies from one horizon to the next."""
    demand = layout.settings.demand
    per_unit = np.zeros((len(layout.modules), len(layout.sites)))
    constant = np.zeros(len(layout.sites))
    for number, module in enumerate(layout.modules):
        for route in module.routes:
            per_unit[number, route.site] = route.share * route.load
            if layout.demand.is_random and len(module.routes) > 1:
                constant[route.site] += (batches.get(module.name, 1) * route.load) ** 2 / 6
    per_order = np.array([per_unit[list(product.bill)].sum(axis=0) for product in layout.products])
    usual = np.array([product.demand for product in layout.products])
    planned = usual @ per_order
    # A site that is unused now is taken to get a slice of all the load.
    per_order[:, planned == 0] = per_order.sum(axis=1, keepdims=True)
    spans = [(start, end) for start, end in layout.judged_spans.tolist()]
    orders = np.array([layout.demand.expected(*span) for span in spans])
    base, mean = np.maximum(usual @ per_order, 1e-100), orders @ per_order
    variance = np.array([layout.demand.variance(*span, per_order) for span in spans])
    mix = demand.mix_error**2 * (orders**2 @ per_order**2) / np.maximum(mean, 1e-100) ** 2
    log_spread = np.sqrt(math.log1p(demand.forecast_error**2) + np.log1p(mix))
    stated = np.array([line.site.capacity for line in layout.sites])
    # What a span asks of its own capacity, as that share of the stated one.
    stretch = np.where(
        stated > 0, stated / np.maximum(layout.capacities, 1e-30 * stated + 1e-100), 1.0
    )
    surge = stretch * mean / base
    surge = np.where(abs(surge - 1) < 1e-9, 1.0, surge)
    return LoadSpread(
        planned, surge, stretch**2 * variance / base, stretch**2 * constant, log_spread
    )


def deviations_needed(risk: float, aim: Aim) -> float:
    """The free standard deviations with which the judging run should show the risk to be met."""
    count, tail = aim.replications, aim.alpha / 2
    passing = bisect_left(
        range(count),
        True,
        key=lambda overruns: (chance(overruns, count, tail, tail).high or 1) > risk,
    )
    # The true chance at which so few overruns come up with the aim's power, at two or three sites.
    failing = float(special.ndtr(-aim.power - 0.5))
    true = special.betaincinv(passing, count - passing + 1, failing) if passing else 0.1 / count
    return -float(special.ndtri(min(true, 0.5)))
