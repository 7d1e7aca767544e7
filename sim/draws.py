"""All the randomness of one replication.

Each source has its own stream, keyed by purpose, replication and name. So two plans meet the same
customers, and nothing depends on how replications are shared out among cores.
"""

import hashlib
import math
from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.sim.layout import Layout

Reals = NDArray[np.float64]
_ORDERS_AT_A_TIME = 4096


class Purpose(IntEnum):
    """Keeps the seeds that choose a policy apart from those that judge it."""

    JUDGING = 0
    SIZING = 1
    CHECKING = 2


class Orders(NamedTuple):
    time: Reals
    product: NDArray[np.int64]
    assembly_time: Reals


class Noise:
    """Gamma factors of mean 1."""

    def __init__(self, generator: np.random.Generator, cv: float) -> None:
        self._generator, self._variance = generator, cv * cv

    def take(self, count: int) -> Reals:
        if self._variance < 1e-30:
            return np.ones(count)
        return self._generator.gamma(1 / self._variance, self._variance, count)

    def __iter__(self) -> Iterator[float]:
        while True:
            yield from self.take(1024).tolist()


class Draws:
    def __init__(self, layout: Layout, seed: int, replication: int, purpose: Purpose) -> None:
        self.layout, self._seed, self._key = layout, seed, (int(purpose), replication)

    def _stream(self, name: str) -> np.random.Generator:
        number = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
        seeds = np.random.SeedSequence(self._seed, spawn_key=(*self._key, number))
        return np.random.Generator(np.random.PCG64(seeds))

    def production(self, site: int) -> Noise:
        own = self.layout.sites[site].site
        return Noise(self._stream(f"production {own.name}"), own.production_cv)

    def shipping(self, site: int) -> Noise:
        own = self.layout.sites[site].site
        return Noise(self._stream(f"shipping {own.name}"), own.shipping_cv)

    def orders(self) -> Iterator[Orders]:
        """The customers, a block at a time."""
        layout = self.layout
        nominal = np.array([product.assembly_time for product in layout.products])
        noise = Noise(self._stream("assembly"), layout.settings.plant.assembly_cv)
        for time, product in self._random_orders() if layout.history is None else self._history():
            yield Orders(time, product, nominal[product] * noise.take(len(time)))

    def _history(self) -> Iterator[tuple[Reals, NDArray[np.int64]]]:
        assert self.layout.history is not None
        time, product = self.layout.history
        for start in range(0, len(time), _ORDERS_AT_A_TIME):
            yield (
                time[start : start + _ORDERS_AT_A_TIME],
                product[start : start + _ORDERS_AT_A_TIME],
            )

    def _lognormal(self, name: str, cv: float, count: int) -> Reals:
        variance = math.log1p(cv * cv)
        return self._stream(name).lognormal(-variance / 2, math.sqrt(variance), count)

    def _random_orders(self) -> Iterator[tuple[Reals, NDArray[np.int64]]]:
        """Gaps are drawn at rate 1, and time is then stretched to the rate that is in force."""
        layout, demand = self.layout, self.layout.settings.demand
        factors = np.ones(len(layout.products))
        if layout.forecast_is_uncertain:
            factors = self._lognormal("mix", demand.mix_error, len(factors))
            factors *= self._lognormal("forecast", demand.forecast_error, 1)
        edges, rates = order_rates(layout)
        cumulative = np.cumsum(rates * factors, axis=1)
        expected = np.concatenate([[0], np.cumsum(cumulative[:, -1] * np.diff(edges))])
        if expected[-1] > 2 * limits.ORDERS_PER_REPLICATION:
            raise InputError(
                f"A replication would have {expected[-1]:,.0f} orders, past the limit of "
                f"{limits.ORDERS_PER_REPLICATION:,}. Lower the surges or the forecast error."
            )
        gaps, picks = Noise(self._stream("arrivals"), demand.arrival_cv), self._stream("products")
        # Evenly spaced orders start half a gap in, clear of the edges of the measured span.
        reached = -0.5 if demand.arrival_cv == 0 else 0.0
        while max(reached, 0) < expected[-1]:
            count = min(_ORDERS_AT_A_TIME, int(1.2 * expected[-1]) + 16)
            clock = reached + np.cumsum(gaps.take(count))
            reached = clock[-1]
            clock = clock[clock < expected[-1]]
            part = np.searchsorted(expected, clock, side="right") - 1
            time = np.round(edges[part] + (clock - expected[part]) / cumulative[part, -1], 9)
            drawn = picks.random(len(clock)) * cumulative[part, -1]
            product = np.zeros(len(clock), np.int64)
            for index in range(part[0], part[-1] + 1) if len(part) else ():
                own = part == index
                product[own] = np.searchsorted(cumulative[index], drawn[own], side="right")
            inside = time < layout.length
            yield np.maximum(time[inside], -layout.warm_up), product[inside]


def order_rates(layout: Layout) -> tuple[Reals, Reals]:
    """The times at which rates change, and each product's expected rate between them."""
    inner = {t for spell in layout.surges for t in spell[:2] if -layout.warm_up < t < layout.length}
    edges = sorted({-layout.warm_up, *inner, layout.length})
    usual = np.array([product.demand for product in layout.products]) / layout.settings.horizon
    rates = np.tile(usual, (len(edges) - 1, 1))
    for row, (start, _) in zip(rates, pairwise(edges), strict=True):
        for spell in layout.surges:
            if spell.start <= start < spell.end:
                row[slice(None) if spell.product is None else spell.product] *= spell.factor
    return np.array(edges), rates
