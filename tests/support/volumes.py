"""Histories of one product, from their expected orders by day."""

import numpy as np

from modfolio.core.model.history import DAY, History

YEAR = 365.2425
FIRST_DAY = 19723
"""Monday 1 January 2024."""


def history_of(rates, seed=0):
    """Poisson, but with an order on the first and the last day."""
    counts = np.random.default_rng(seed).poisson(rates)
    counts[[0, -1]] = np.maximum(1, counts[[0, -1]])
    days = np.repeat(np.arange(len(counts)), counts)
    ones = np.ones(len(days), np.int64)
    return History(True, (FIRST_DAY + days + 0.5) * DAY, ones == 0, ("P",), ones - 1, ones)
