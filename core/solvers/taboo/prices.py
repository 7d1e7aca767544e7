"""Sets the price of load at each site, so that the modules would just fit the capacities."""

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.taboo.family import Family
from modfolio.core.solvers.taboo.state import State, reprice


@kernel
def update_prices(family: Family, state: State, step: float, target: Array, work: Array) -> None:
    """Move the prices by `step` towards those that suit the present bills best."""
    sites = len(state.prices)
    for site in range(sites):
        target[site] = state.prices[site]
    for _ in range(3 if step else 0):
        for site in range(sites):
            target[site] = _clearing_price(family, state, target, site, work)
        # Prices that rise together move nothing, and some site always has room.
        least = np.inf
        for site in range(sites):
            if family.sites[site].capacity > 0:
                least = min(least, target[site])
        for site in range(sites):
            target[site] = max(0.0, target[site] - 0.5 * least)
    for site in range(sites):
        state.prices[site] += step * (target[site] - state.prices[site])
    tally = state.tally[0]
    tally.cost = 0.0
    for slot in range(len(state.slots)):
        module = state.slots[slot]
        if module.live:
            reprice(module, state.terms[slot], state.prices, family.rule[0].mean_demand)
            tally.cost += module.cost


@subkernel
def _clearing_price(family: Family, state: State, prices: Array, site: int, work: Array) -> float:
    """The least price at which the modules that prefer the site fit into it."""
    count, dearest, total = 0, 0.0, 0.0
    for slot in range(64 * state.tally[0].words):
        module, terms = state.slots[slot], state.terms[slot]
        load = terms[site, 2] * module.quantity
        if not module.live or load <= 0 or terms[site, 0] == np.inf:
            continue
        elsewhere = np.inf
        for other in range(len(prices)):
            rate = terms[other, 1] + prices[other] * terms[other, 2]
            if other != site:
                elsewhere = min(elsewhere, terms[other, 0] + rate * module.quantity)
        leaves_at = (elsewhere - terms[site, 0] - terms[site, 1] * module.quantity) / load
        if leaves_at > 0:
            work[count, 0], work[count, 1] = leaves_at, load
            count, total = count + 1, total + load
            # A module with nowhere else to go must in the end be priced out of the bills.
            dearest = max(dearest, leaves_at if leaves_at < np.inf else module.cost / load)
    if total <= family.sites[site].capacity:
        return 0.0
    low, high = 0.0, dearest
    for _ in range(16):
        middle, total = (low + high) / 2, 0.0
        for number in range(count):
            total += work[number, 1] * (work[number, 0] > middle)
        low, high = (middle, high) if total > family.sites[site].capacity else (low, middle)
    return high
