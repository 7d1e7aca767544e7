"""The random streams of one replication.

Each source has its own, keyed by purpose, replication and name. So two plans meet the same
customers, and nothing depends on how replications are shared out among cores.
"""

import hashlib
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Integers, Reals


class Purpose(IntEnum):
    """Keeps the seeds that choose a policy apart from those that judge it."""

    JUDGING = 0
    SIZING = 1
    CHECKING = 2
    SETTLING = 3


class Noise:
    """Gamma factors of mean 1."""

    def __init__(self, streams: "Streams", name: str, cv: float) -> None:
        self._variance = cv * cv
        self._generator = streams.generator(name) if self._variance >= 1e-30 else None

    def take(self, count: int) -> Reals:
        if self._generator is None:
            return np.ones(count)
        return self._generator.gamma(1 / self._variance, self._variance, count)

    def __iter__(self) -> Iterator[float]:
        while True:
            yield from self.take(1024).tolist()


class Streams(NamedTuple):
    """Names one replication's randomness."""

    seed: int
    replication: int
    purpose: Purpose = Purpose.JUDGING

    def generator(self, name: str) -> np.random.Generator:
        key = int(self.purpose), self.replication, _number_of(name)
        seeds = np.random.SeedSequence(self.seed, spawn_key=key)
        return np.random.Generator(np.random.PCG64(seeds))


@lru_cache(1024)
def _number_of(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")


class Picker:
    """Picks products by their shares. A table answers most draws, far sooner than a search."""

    def __init__(self, cumulative: Reals, cells: int = 2048) -> None:
        """`cells` is a power of two, so that a draw's cell is exact."""
        self._cumulative, self._cells = cumulative, cells
        ends = self._search(np.arange(cells + 1) / cells)
        self._table = np.where(ends[:-1] == ends[1:], ends[:-1], -1)

    def pick(self, draws: Reals) -> Integers:
        """A product for each draw from [0, 1)."""
        products: Integers = self._table[(draws * self._cells).astype(np.intp)]
        between = np.flatnonzero(products < 0)
        products[between] = self._search(draws[between])
        return products

    def _search(self, draws: Reals) -> Integers:
        points: Reals = draws * self._cumulative[-1]
        return np.searchsorted(self._cumulative, points, side="right")
