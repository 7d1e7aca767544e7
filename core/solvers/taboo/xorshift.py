"""The random numbers of the search, from a generator that kernels can advance."""

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import subkernel


@subkernel
def uniform(generator: Array) -> float:
    """The next number in (0, 1) of the xorshift generator whose state is `generator[0]`."""
    x = generator[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    generator[0] = x
    return float(((x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(12)) + 0.5) / 2.0**52


@subkernel
def below(generator: Array, count: int) -> int:
    """A whole number from 0 to `count` less 1."""
    return int(uniform(generator) * count)


def new_generator(*seed: int) -> Array:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)
