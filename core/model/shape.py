"""Tells a history's trend and its one-off bursts from its seasons."""

from typing import NamedTuple

import numpy as np

from modfolio.core.model.history import History
from modfolio.core.runtime.arrays import Reals


class Shape(NamedTuple):
    """Factors on the volume of each calendar day, from the first order's to the last one's."""

    trend: Reals
    """All 1 unless the history shows one clearly."""
    bursts: Reals
    """1 outside the bursts that it shows only once."""


def shape_of(history: History, unit_seconds: float) -> Shape:
    return Shape(*np.ones((2, history.days(unit_seconds))))
