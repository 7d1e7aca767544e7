"""Picks products by their shares."""

import numpy as np

from modfolio.core.runtime.arrays import Integers, Reals


class Picker:
    """A table answers most draws, which is several times as fast as a search for each."""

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
