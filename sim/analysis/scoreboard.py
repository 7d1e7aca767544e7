"""Adds up the replications' scores, whichever engine they come from."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.intervals import Moments
from modfolio.sim.analysis.months import KEPT_CELLS, MonthTotals
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.recursion import Score
from modfolio.sim.projections.tally import Tally

_AT_A_TIME = 32
"""Scores are always summed in these groups, so that rounding does not depend on who ran them."""


class Totals(NamedTuple):
    """Some replications together."""

    counts: Reals
    """By replication: its measured orders, and those on time."""
    loads: Reals
    """By replication, judged span and site. Where demand is not random, only the first's."""
    products: Moments
    finished: Reals
    lead_time: Reals
    months: MonthTotals
    units: Reals
    """The mean of the replications' `Score.units`, and likewise of what they `kept`."""
    kept: Reals


def score_of(layout: Layout, tally: Tally) -> Score:
    """What the recursion should also find."""
    load = np.reshape(tally.load, (-1, len(layout.sites)))
    months = np.reshape(tally.months, (-1, 2 + len(layout.sites)))
    sums = tally.orders, tally.on_time, tally.finished, tally.lead_time, load, months
    return Score._make(np.array(part, float) for part in (*sums, tally.units, tally.kept))


def agree(first: Score, second: Score) -> bool:
    """Counts must be equal. Sums may differ by rounding."""
    pairs = list(zip(first, second, strict=True))
    counts = [*pairs[:3], (first.months[:, :2], second.months[:, :2])]
    return all(np.array_equal(*pair) for pair in counts) and all(
        np.allclose(a, b, rtol=1e-9, atol=1e-9 * a.max(initial=0) + 1e-12) for a, b in pairs[3:]
    )


class Scoreboard:
    """Keeps a few numbers per replication, and only sums per product. Months have a budget."""

    def __init__(self, layout: Layout) -> None:
        self._every_load, nothing = layout.demand.is_random, np.zeros((0, len(layout.products)))
        self._counts: list[tuple[float, float]] = []
        self._loads: list[Reals] = []
        self._pending: list[Score] = []
        self._sums = Moments.of(nothing, nothing), nothing.sum(axis=0), nothing.sum(axis=0)
        self._months = np.zeros((len(layout.month_cuts) - 1, 2 + len(layout.sites)))
        self._units = self._kept = np.zeros(())
        self._first_months: list[Reals] = []

    def __len__(self) -> int:
        return len(self._counts)

    def add(self, scores: Iterable[Score]) -> None:
        for score in scores:
            self._counts.append((score.orders.sum(), score.on_time.sum()))
            if self._every_load or not self._loads:
                self._loads.append(score.load)
            self._months += score.months
            self._units, self._kept = self._units + score.units, self._kept + score.kept
            if len(self._first_months) * self._months.size < KEPT_CELLS:
                self._first_months.append(score.months)
            self._pending.append(score)
            if len(self._pending) == _AT_A_TIME:
                self._sums, self._pending = self._with_pending(), []

    def totals(self) -> Totals:
        months = MonthTotals(self._months.copy(), tuple(self._first_months))
        sums = *self._with_pending(), months, self._units / len(self), self._kept / len(self)
        return Totals(np.array(self._counts), np.array(self._loads), *sums)

    def _with_pending(self) -> tuple[Moments, Reals, Reals]:
        if not self._pending:
            return self._sums
        by_replication = np.array([score[:4] for score in self._pending])
        orders, on_time, finished, lead_time = by_replication.swapaxes(0, 1)
        moments, finished_before, lead_time_before = self._sums
        return (
            moments.plus(Moments.of(orders - on_time, orders)),
            finished_before + finished.sum(axis=0),
            lead_time_before + lead_time.sum(axis=0),
        )
