"""How columns vary with each other. Each is a code by row, which is negative for a blank."""

import numpy as np
import pandas as pd

from modfolio.core.runtime.arrays import Array, Flags, Integers


def joined(*columns: Array) -> Integers:
    """A code for each combination, numbered as they first come."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own = pd.factorize(column, use_na_sentinel=False)[0]
        codes = pd.factorize(codes * (own.max(initial=0) + 1) + own)[0]
    return codes


def count_distinct(codes: Array) -> int:
    return len(pd.unique(codes))


def recurrences(key: Integers, among: Flags | None = None) -> tuple[Integers, Integers]:
    """Each row whose key has come before, and the row where it last did."""
    rows = np.flatnonzero((key >= 0) if among is None else (key >= 0) & among)
    rows = rows[np.argsort(key[rows], kind="stable")]
    same = key[rows[1:]] == key[rows[:-1]]
    return rows[1:][same], rows[:-1][same]


def steadiness(key: Integers, other: Array, known: Flags) -> float | None:
    """How often `other` stays the same where the key does. None if the key never recurs."""
    later, earlier = recurrences(key, known)
    return float((other[later] == other[earlier]).mean()) if len(later) else None


def follows_from(other: Integers, key: Integers, blanks_count: bool = False) -> bool:
    """Whether the key all but settles `other`, beyond what a nearly constant column would show."""
    known = np.ones(len(other), bool) if blanks_count else other >= 0
    steady = steadiness(key, other, known)
    shares = np.bincount(other[known] + 1) / max(1, known.sum())
    return steady is None or 1 - steady <= 0.05 * (1 - shares @ shares)


def filled_down(codes: Integers, may_continue: Flags | None = None) -> Integers:
    """A blank takes the code above it. One that may not continue that gets a code of its own."""
    blank, rows = codes < 0, np.arange(len(codes))
    if not blank.any():
        return codes
    alone = blank & (rows == 0) if may_continue is None else blank & (~may_continue | (rows == 0))
    own = np.where(alone, codes.max() + 1 + rows, codes)
    return own[np.maximum.accumulate(np.where(own >= 0, rows, 0))]


def adjacency(key: Integers) -> float:
    """The share of recurrences that come on the very next row."""
    later, earlier = recurrences(key)
    return float((later - earlier == 1).mean()) if len(later) else 0.0
