"""What a plan that follows demand did on average, and what that costs."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from modfolio.core.model.portfolio import Policy
from modfolio.core.model.rules import load_allowed
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.sim.analysis.figures import Following
from modfolio.sim.engine.layout import Layout


def following(layout: Layout, policy: Policy, units: Reals, kept: Reals) -> Following | None:
    """`units` and `kept` are the means of the replications' scores."""
    if not layout.settings.review.is_stated:
        return None
    means = np.append(policy.stations, layout.stock_and_batches(policy)[0]).astype(float)
    if layout.reviews:
        means = np.average(kept, axis=0, weights=np.diff(layout.kept_edges) + 1e-300)
    targets, shares = {}, {}
    for module, target, own in zip(layout.modules, means[1:], _shares(layout, units), strict=True):
        sites = (layout.sites[route.site].site.name for route in module.routes)
        targets[module.name] = float(target)
        shares[module.name] = dict(zip(sites, own, strict=True))
    passed_on = _passed_on(layout, units), passing_on_cost(layout, units)
    return Following(float(means[0]), targets, shares, *passed_on)


def _passed_on(layout: Layout, units: Reals) -> float:
    moved = sum(
        layout.needs.get(module.name, 0.0) * max(0.0, share - route.share)
        for module, shares in zip(layout.modules, _shares(layout, units), strict=True)
        for route, share in zip(module.routes, shares, strict=True)
    )
    return moved / (sum(layout.needs.values()) or 1)


def _shares(layout: Layout, units: Reals) -> list[list[float]]:
    """By module and route. One that was never ordered keeps its planned shares."""
    ends = np.cumsum([len(module.routes) for module in layout.modules], dtype=int)
    return [
        (own / own.sum()).tolist() if own.any() else [route.share for route in module.routes]
        for module, own in zip(layout.modules, np.split(units, ends), strict=False)
    ]


def plan_costs(layout: Layout, policy: Policy, followed: Following | None) -> dict[str, float]:
    """By part, for the expected demand."""
    costs = layout.costs._asdict()
    if followed is None:
        return costs | dict(zip(("stations", "holding"), layout.policy_costs(policy), strict=True))
    settings, shares = layout.settings, [own.values() for own in followed.shares.values()]
    value = float(_prices(layout, shares) @ list(followed.targets.values()))
    return costs | {
        "site_variable": costs["site_variable"] + _dearer(layout, shares),
        "stations": followed.stations * layout.station_cost,
        "holding": settings.plant.holding_rate * settings.horizon_years * value,
    }


def passing_on_cost(layout: Layout, units: Reals) -> float:
    """What the expected demand costs more, if it is split between the sites as these units are."""
    return _dearer(layout, _shares(layout, units))


def _dearer(layout: Layout, shares: Sequence[Iterable[float]]) -> float:
    planned = [[route.share for route in module.routes] for module in layout.modules]
    needs = [layout.needs.get(module.name, 0.0) for module in layout.modules]
    return float((_prices(layout, shares) - _prices(layout, planned)) @ needs)


def _prices(layout: Layout, shares: Sequence[Iterable[float]]) -> Reals:
    """By module: its mean cost at the sites."""
    costs = ([route.cost for route in module.routes] for module in layout.modules)
    return np.array([np.dot(list(own), cost) for own, cost in zip(shares, costs, strict=True)])


def most_load(layout: Layout, batches: Integers) -> Reals:
    """By judged span and site: the most that is no overrun. A site may end with its backlog."""
    allowed = load_allowed(layout.capacities)
    if layout.max_backlog == math.inf:
        return allowed
    largest = np.zeros(len(layout.sites))
    for module, batch in zip(layout.modules, batches.tolist(), strict=True):
        for route in module.routes:
            largest[route.site] = max(largest[route.site], batch * route.load)
    rates = np.array([line.rate for line in layout.sites])
    most: Reals = allowed + layout.max_backlog * rates + largest
    return most
