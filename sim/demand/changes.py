"""What a stress test's change of demand does to a replay of real orders.

The orders stand for the demand of the plan's own version, and follow the other version from there.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modfolio.core.messages import setting
from modfolio.core.model.history import DAY
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Disruption
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.core.text import quoted_listing
from modfolio.sim.demand.source import Arrivals, Spell, surges_of

_ONLY_OF_DRAWN = (
    "arrival_cv",
    "forecast_error",
    "mix_error",
    "pattern",
    "new_variants",
    "drift",
    "weekly_error",
    "seasons",
)
_MOST_APART = DAY / 24
"""Seconds. A repeated order comes soon after its own, and so not in the night that follows."""


class DemandChange(NamedTuple):
    """The part of a change that real orders can follow, and the names of the rest."""

    tried: Scenario
    """The other version without the rest. The plan is priced under it."""
    factors: Reals
    """On the orders of each of the scenario's `sold`."""
    surges: tuple[Spell, ...]
    untried: tuple[str, ...]

    @property
    def alters_orders(self) -> bool:
        return bool(self.surges or (self.factors != 1).any())

    def times_over(self, orders: Arrivals) -> Integers:
        """How often each order comes. Fractions add up along each product's orders in turn."""
        factors = self.factors[orders.product]
        for start, end, factor, product in self.surges:
            within = (start <= orders.time) & (orders.time < end)
            factors[within if product is None else within & (orders.product == product)] *= factor
        turn = np.argsort(orders.product, kind="stable")
        whole, part = np.divmod(np.minimum(factors[turn], 1e9), 1)
        times = np.empty(len(turn), np.int64)
        times[turn] = whole + np.diff(np.floor(np.cumsum(part) + 0.5), prepend=0)
        return times


def demand_change(home: Scenario, other: Scenario) -> DemandChange:
    """From the plan's own version to another, which has orders."""
    assert other.orders is not None
    was, now = home.settings.demand, other.settings.demand
    ordered = np.array(other.sold_as)[other.orders.product]
    orders = np.bincount(ordered, other.orders.quantity, len(other.sold))
    scale = now.scale / was.scale if was.scale else 1.0
    surges = surges_of(other) if _surges(other) != _surges(home) else ()
    has_new_orders, before = other.orders != home.orders, {p.name: p.demand for p in home.products}
    changed = [n for n, p in enumerate(other.products) if p.demand != before.get(p.name, 0.0)]
    if has_new_orders and changed and _misfit(other, other) < _misfit(home, other) / 2:
        # Its demand was taken from its new orders, which therefore hold the change already.
        return DemandChange(other, np.full(len(orders), scale), surges, ())

    idle = [*_ONLY_OF_DRAWN, *([] if other.orders.whole_day.any() else ["hours"])]
    idle += [] if was.scale else ["scale"]
    kept = {name: getattr(was, name) for name in idle if getattr(was, name) != getattr(now, name)}
    untried = [setting(f"demand.{name}") for name in kept]
    factors = np.full(len(orders), scale * _seconds(home) / _seconds(other))
    products, unmoved = list(other.products), []
    for number in changed:
        product = products[number]
        old = before.get(product.name, 0.0)
        if old and orders[number] and not has_new_orders:
            factors[number] *= product.demand / old
        else:
            products[number] = product._replace(demand=old)
            unmoved.append(product.name)
    if other.forecast != home.forecast:
        untried.append("the forecast")
    if unmoved:
        untried.append(f"the demand for {quoted_listing(unmoved)}")
    settings = replace(other.settings, demand=replace(now, **kept))
    as_before = replace(other, settings=settings, products=tuple(products), forecast=home.forecast)
    tried = as_before if untried else other
    return DemandChange(tried, factors.round(12), surges, tuple(untried))


def repeated(orders: Arrivals, times: Integers, length: float, unit_seconds: float) -> Arrivals:
    """Each order so many times, spread towards the next one, or they would all be bunches."""
    moments, moment = np.unique(orders.time, return_inverse=True)
    room = np.clip(np.diff(moments, append=length), 0, _MOST_APART / unit_seconds)[moment]
    source = np.repeat(np.arange(len(times)), times)
    turn = np.arange(len(source)) - (np.cumsum(times) - times)[source]
    time = orders.time[source] + room[source] * turn / times[source]
    order = np.argsort(time, kind="stable")
    return Arrivals(time[order], orders.product[source][order])


def _surges(scenario: Scenario) -> set[Disruption]:
    return {disruption for disruption in scenario.disruptions if disruption.kind == "surge"}


def _seconds(scenario: Scenario) -> float:
    return scenario.settings.horizon * scenario.settings.unit_seconds


def _misfit(stating: Scenario, ordered: Scenario) -> float:
    """By how many orders one version's products miss the other's orders table."""
    history, unit = ordered.orders, ordered.settings.unit_seconds
    assert history is not None
    part = history.whole_span(unit) * unit / _seconds(stating)
    missed = {product.name: product.demand * part for product in stating.products}
    counts = np.bincount(history.product, history.quantity).tolist()
    for number, count in zip(ordered.sold_as, counts, strict=False):
        name = ordered.sold[number].name
        missed[name] = missed.get(name, 0.0) - count
    return sum(map(abs, missed.values()))
