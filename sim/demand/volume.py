"""How many orders one horizon may bring."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from modfolio.core import limits
from modfolio.core.model.scenario import Scenario
from modfolio.sim.demand.choice import random_demand, with_demand_settings


class Volume(NamedTuple):
    """The orders of one horizon, with their 5th and 95th percentiles."""

    mean: float
    low: float
    high: float


def volume_range(scenario: Scenario) -> Volume:
    """The percentiles are those of a lognormal with the exact mean and about the variance."""
    horizon = scenario.settings.horizon
    if scenario.orders and scenario.orders.count > limits.ORDERS_PER_REPLICATION:
        scenario = with_demand_settings(scenario, pattern="steady")  # too many to lay out
    demand = random_demand(scenario).cut(0.0, horizon)
    orders = demand.expected(0, horizon)
    if not (mean := float(orders.sum())):
        return Volume(0.0, 0.0, 0.0)
    by_chance = float(demand.variance(0, horizon, np.ones((len(orders), 1)))[0])
    by_mix = scenario.settings.demand.mix_error**2 * float(orders @ orders)
    by_all = demand.log_variance(0, horizon)
    variance = by_all + math.log1p((by_mix + by_chance * math.exp(-by_all)) / mean**2)
    reach = NormalDist().inv_cdf(0.95) * math.sqrt(variance)
    mean, median = float(f"{mean:.12g}"), mean * math.exp(-variance / 2)
    ends = (round(median * math.exp(side * reach)) if variance else mean for side in (-1, 1))
    return Volume(mean, *map(float, ends))
