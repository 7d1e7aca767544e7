"""How much of each site's capacity a plan may use, given how its load varies."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.intervals import t_value
from modfolio.sim.engine.layout import Layout
from modfolio.sim.sizing.sample import Aim


class LoadSpread(NamedTuple):
    """A site with a planned load L is asked `surge` L, with variance `linear` L + `square` L²."""

    planned: Reals
    surge: Reals
    linear: Reals
    square: Reals
    constant: Reals
    """Variance from whole batches, whatever the load."""

    def asked(self, planned: Reals, deviations: float) -> Reals:
        variance = self.linear * planned + self.square * planned**2 + self.constant * (planned > 0)
        asked: Reals = self.surge * planned + deviations * np.sqrt(variance)
        return asked

    def usable(self, capacity: Reals, deviations: float) -> Reals:
        """The planned loads that leave this many standard deviations free."""
        low, high = np.zeros(len(capacity)), capacity.astype(float)
        for _ in range(40):
            middle = (low + high) / 2
            fits = self.asked(middle, deviations) <= capacity
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
        return np.where(self.asked(capacity, deviations) <= capacity, capacity, low)


def load_spread(layout: Layout, batches: dict[str, int]) -> LoadSpread:
    """How the load of each site varies from one horizon to the next."""
    settings, demand = layout.settings, layout.settings.demand
    per_unit = np.zeros((len(layout.modules), len(layout.sites)))
    constant = np.zeros(len(layout.sites))
    stretch = settings.horizon / layout.span
    for number, module in enumerate(layout.modules):
        batch = batches.get(module.name, 1)
        for route in module.routes:
            per_unit[number, route.site] = route.share * route.load
            if layout.demand.is_random and (batch > 1 or len(module.routes) > 1):
                constant[route.site] += (batch * route.load * stretch) ** 2 / 6
    per_order = np.array([per_unit[list(product.bill)].sum(axis=0) for product in layout.products])
    usual = np.array([product.demand for product in layout.products])
    orders = layout.demand.expected(layout.span) * stretch
    planned = usual @ per_order
    # A site that is unused now is taken to get a slice of all the load.
    per_order[:, planned == 0] = per_order.sum(axis=1, keepdims=True)
    base, mean = np.maximum(usual @ per_order, 1e-300), orders @ per_order
    total = max(orders.sum(), 1e-300)
    variance = orders @ per_order**2 + (demand.arrival_cv**2 - 1) * mean**2 / total
    variance = np.where(variance > 1e-9 * (orders @ per_order**2), variance, 0) * stretch
    mix = demand.mix_error**2 * ((orders / total) ** 2 @ (per_order * total / base) ** 2)
    square = (demand.forecast_error * mean / base) ** 2 + mix * (1 + demand.forecast_error**2)
    surge = np.where(abs(mean / base - 1) < 1e-9, 1.0, mean / base)
    return LoadSpread(planned, surge, variance / base, square, constant)


def deviations_needed(risk: float, aim: Aim) -> float:
    """The free standard deviations with which the judging run should show the risk to be met."""
    least = deviations = -float(special.ndtri(min(max(risk, 1e-12), 0.5)))
    errors = t_value(aim.replications, aim.alpha) + aim.power + 0.5
    for _ in range(5):
        deviations = least + errors * math.sqrt((1 + deviations**2 / 2) / aim.replications)
    return deviations
