"""Tilts a mix of products as little as it can be, so that its functions meet their take rates.

This is the mix that iterative proportional fitting tends to: the least Kullback-Leibler divergence.
Newton's method finds it in tens of steps, also where products must vanish and fitting would crawl.
"""

import numpy as np

from modfolio.core.runtime.arrays import Reals

TOLERANCE = 5e-4
"""Of the orders. Rates that were rounded, such as three of 33.3%, still count as met."""
_MOST_STEPS = 200
_NOTHING = 1e-11


def tilted(orders: Reals, has: Reals, wanted: Reals, slack: float) -> Reals | None:
    """As many orders, of which `wanted` have each function, give or take `slack`. None if none do.

    `has` is 0 or 1, by product and function.
    """
    total, sold = orders.sum(), orders > 0
    if not total or not len(wanted):
        return orders if (np.abs(wanted) <= slack).all() else None
    shares = _nearest(orders[sold] / total, has[sold] - wanted / total, slack / total)
    if shares is None:
        return None
    fitted = np.zeros(len(orders))
    fitted[sold] = total * np.where(shares > 10 * _NOTHING, shares, 0.0)
    return fitted


def in_conflict(orders: Reals, has: Reals, wanted: Reals, slack: float) -> list[int]:
    """Functions whose rates cannot all be met, though without any one of them the others can."""
    kept = list(range(len(wanted)))
    # Those that are nearly met as it is go first, which leaves fewer to be named.
    for function in np.argsort(np.abs(wanted - orders @ has), kind="stable").tolist():
        others = [other for other in kept if other != function]
        if tilted(orders, has[:, others], wanted[others], slack) is None:
            kept = others
    return kept


def _nearest(prior: Reals, excess: Reals, slack: float) -> Reals | None:
    """The shares under which each column of `excess` has a mean of 0."""
    logs, tilts = np.log(prior), np.zeros(excess.shape[1])
    best, least, before = None, slack, np.zeros(len(tilts))

    def level(tilts: Reals) -> float:
        return float(np.logaddexp.reduce(logs + excess @ tilts))

    for _ in range(_MOST_STEPS):
        now = level(tilts)
        shares = np.exp(logs + excess @ tilts - now)
        miss = shares @ excess
        if (worst := np.abs(miss).max()) <= least:
            best, least = shares, worst
        # Where every product lies that far to one side of the rates, so does every mix.
        if worst < _NOTHING or (excess @ tilts).max() < -slack * np.abs(tilts).sum():
            break
        # Rounded rates may be just out of reach, and the mix then comes to rest near them.
        if best is not None and np.abs(miss - before).max() < worst / 100:
            break
        before = miss
        # Not by BLAS, whose threads make so small a product many times slower on a busy machine.
        spread = np.einsum("pf,pg->fg", (excess - miss) * shares[:, None], excess - miss)
        # The ridge is for functions that go together, whose spread has no inverse.
        step = np.linalg.solve(spread + worst / 10 * np.eye(len(miss)), miss)
        while level(tilts - step) > now - miss @ step / 4 + 1e-12:
            step /= 2
        tilts = tilts - step
    return best
