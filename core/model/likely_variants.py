"""Draws the variants that customers are likely to order next, by analogy with the known ones.

Take two close products, and apply their difference to a third that it fits. A car that trades one
colour for another still has one colour, so what the products have in common survives.
"""

import random
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modfolio.core.model.mixes import Mix, Numbering, bits
from modfolio.core.model.tables import Product
from modfolio.core.runtime.arrays import Array

_NEIGHBOURS = 8
_MOST_COMPARED = 3000
_TRIES = 60
"""Of changes, on one product."""
_TELLING = 5
"""What chance would bring up in so many products stays away by luck under 1 time in 100."""

Change = tuple[int, int]
"""The functions dropped and those added, as bits."""


class Sampling(NamedTuple):
    """A sample of variants."""

    seed: int
    size: int


JUDGING, PLANNING = Sampling(0, 2000), Sampling(1, 8000)
"""A plan is judged on other draws than those that it was made for."""


class Likely(NamedTuple):
    """Variants that are no product's, the likeliest first."""

    mixes: tuple[Mix, ...] = ()
    shares: tuple[float, ...] = ()


def likely_variants(products: Sequence[Product], sampling: Sampling = JUDGING) -> Likely:
    """The same on every call. There are none if the products leave no room for any."""
    return _likely(tuple(sorted({product.functions for product in products})), sampling)


def share_sold_once(products: Sequence[Product]) -> float:
    """Good and Turing's estimate of the chance that the next order is for a new variant."""
    orders = sum(product.demand for product in products)
    once = sum(product.demand == 1 for product in products)
    return round(once / orders, 3) if once and likely_variants(products).mixes else 0.0


@lru_cache(8)
def _likely(mixes: tuple[Mix, ...], sampling: Sampling) -> Likely:
    numbering = Numbering(mixes)
    masks = [numbering.mask(mix) for mix in mixes]
    has = np.zeros((len(masks), len(numbering.names)), np.float32)
    for row, mask in zip(has, masks, strict=True):
        row[list(bits(mask))] = 1
    close, known = _close_changes(has, masks), set(masks)
    dependencies = _Dependencies(has, numbering.names, close)
    # Python promises to keep this one stream as it is, which NumPy does not.
    draw = random.Random(sampling.seed).random
    drawn, total, kinds = Counter[int](), 0, _by_growth(close)
    for _ in range(5 * sampling.size if close else 0):
        third = masks[int(draw() * len(masks))]
        # A rare function could be added to nearly any product and dropped from few. With its kind
        # drawn first, a change is as likely to make a product smaller as larger.
        changes = kinds[int(draw() * len(kinds))]
        for _ in range(_TRIES):
            dropped, added = changes[int(draw() * len(changes))]
            variant = third ^ dropped ^ added
            fits = third & (dropped | added) == dropped and variant and variant not in known
            if fits and (variant in drawn or dependencies.allow(variant)):
                drawn[variant] += 1
                total += 1
                break
        if total == sampling.size:
            break
    ranked = drawn.most_common()
    return Likely(
        tuple(numbering.mix(mask) for mask, _ in ranked), tuple(n / total for _, n in ranked)
    )


def _close_changes(has: Array, masks: Sequence[int]) -> list[Change]:
    """From each product to its nearest, and back."""
    some = np.unique(np.linspace(0, len(masks) - 1, _MOST_COMPARED).astype(int))
    sizes = has[some].sum(axis=1)
    apart = sizes[:, None] + sizes - 2 * has[some] @ has[some].T
    nearest = np.argsort(apart, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1]
    pairs = [(masks[a], masks[b]) for a, row in zip(some, some[nearest], strict=True) for b in row]
    return [change for a, b in pairs for change in ((a & ~b, b & ~a), (b & ~a, a & ~b))]


def _by_growth(changes: Sequence[Change]) -> list[list[Change]]:
    """Those that make a product smaller, keep its size, and make it larger."""
    kinds: list[list[Change]] = [[], [], []]
    for dropped, added in changes:
        growth = added.bit_count() - dropped.bit_count()
        kinds[(growth >= 0) + (growth > 0)].append((dropped, added))
    return [kind for kind in kinds if kind]


class _Dependencies:
    """What the products show: functions that exclude each other, or that need each other."""

    def __init__(self, has: Array, names: Sequence[str], close: Sequence[Change]) -> None:
        together = has.T @ has
        each = np.diag(together)
        expected = each[:, None] * each / max(1, len(has))
        attribute = np.array([name.partition("=")[0] if "=" in name else "" for name in names])
        rivals = (attribute[:, None] == attribute) & (attribute != "")
        for dropped, added in close:  # less evidence will do where one stands in the other's place
            if dropped.bit_count() == added.bit_count() == 1:
                pair = dropped.bit_length() - 1, added.bit_length() - 1
                rivals[pair] |= expected[pair] >= 1
        self._excludes = _masks((together == 0) & (rivals | (expected >= _TELLING)))
        always = together == each[:, None]
        self._needs = _masks(always & (each[:, None] - expected >= _TELLING))

    def allow(self, variant: int) -> bool:
        return not any(
            self._excludes[bit] & variant or self._needs[bit] & ~variant for bit in bits(variant)
        )


def _masks(table: Array) -> list[int]:
    rows = np.packbits(table, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]
