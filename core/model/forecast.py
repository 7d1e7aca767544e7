"""What a forecast table comes to: each product's orders in each period."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modfolio.core.runtime.arrays import Reals


@dataclass(frozen=True, eq=False)
class Forecast:
    """Before `demand.scale`. The first period's rate holds before it, and the last one's after."""

    edges: Reals
    """The periods' starts and the last one's end, from time 0."""
    orders: Reals
    """By period and product."""

    @property
    def rates(self) -> Reals:
        return self.orders / np.diff(self.edges)[:, None]

    def period_at(self, time: ArrayLike) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
        return np.searchsorted(self.edges[1:-1], np.atleast_1d(time), side="right")

    def between(self, start: float, end: float) -> Reals:
        """By product."""
        orders: Reals = np.diff([start, *np.clip(self.edges[1:-1], start, end), end]) @ self.rates
        return orders
