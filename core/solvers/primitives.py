"""What the kernels are built from: sets as the bits of several words, and random numbers."""

from collections.abc import Iterator

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import subkernel


@subkernel
def lowest_bit(word: int) -> int:
    return int(trailing_zeros(word))


@subkernel
def flip(bits: Array, index: int) -> None:
    """Turn one bit of a set over."""
    bits[index >> 6] ^= 1 << (index & 63)


@subkernel
def has(bits: Array, index: int) -> bool:
    """Whether a set of bits holds this one."""
    return bool(bits[index >> 6] >> (index & 63) & 1)


@subkernel
def next_bit(bits: Array, start: int) -> int:
    """The first set bit at or after `start`, or -1."""
    for word in range(start >> 6, len(bits)):
        left = bits[word] & (-1 << (start & 63)) if word == start >> 6 else bits[word]
        if left:
            return 64 * word + lowest_bit(left)
    return -1


@subkernel
def each_bit(bits: Array) -> Iterator[int]:
    """The set bits, lowest first. It sees changes to those that it has not reached yet."""
    bit = next_bit(bits, 0)
    while bit >= 0:
        yield bit
        bit = next_bit(bits, bit + 1)


@subkernel
def count_bits(bits: Array) -> int:
    count = 0
    for _ in each_bit(bits):
        count += 1
    return count


@subkernel
def random_bit(bits: Array, generator: Array) -> int:
    """One of the set bits, or -1."""
    count, bit = count_bits(bits), -1
    for _ in range(below(generator, count) + (count > 0)):
        bit = next_bit(bits, bit + 1)
    return bit


@subkernel
def copy(target: Array, source: Array) -> None:
    """Assigning to a slice may allocate, which a kernel cannot."""
    for index in range(len(source)):
        target[index] = source[index]


@subkernel
def unite(target: Array, bits: Array) -> None:
    for word in range(len(bits)):
        target[word] |= bits[word]


@subkernel
def intersect(target: Array, bits: Array) -> None:
    for word in range(len(bits)):
        target[word] &= bits[word]


@subkernel
def take(module: Array, rest: Array, after: Array) -> bool:
    """Whether the module may join a bill that lacks `rest`; `after` gets what it then lacks.

    This is `model/rules.steps` for the kernels.
    """
    clash = 0
    for word in range(len(module)):
        clash |= module[word] & ~rest[word]
        after[word] = rest[word] ^ module[word]
    return clash == 0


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
