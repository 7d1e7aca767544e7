"""Counts orders, and the late ones, by the hour of the week and by the part of the run."""

import math

import numpy as np

from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Flags, Reals
from modfolio.sim.engine.layout import Layout

_MOST_STEPS = 120


def rhythm_step(layout: Layout) -> float:
    """A day in a short run, and else whole weeks."""
    day = DAY / layout.settings.unit_seconds
    days = layout.demand.length / day
    return day if days <= 42 else 7 * day * math.ceil(days / 7 / _MOST_STEPS)


class RhythmCounts:
    """It counts nothing where all hours are alike."""

    def __init__(self, layout: Layout) -> None:
        self._zero, self._step = layout.demand.time_zero, rhythm_step(layout)
        steps = max(1, math.ceil(layout.demand.length / self._step - 1e-9))
        self._counts = {"by_hour": np.zeros((2, 168)), "over_time": np.zeros((2, steps))}
        self._wanted = layout.has_rhythm

    def fold(self, placed: Reals, on_time: Flags) -> None:
        cells = self._zero.hour_of_week(placed), placed / self._step
        for counts, cell in zip(self._counts.values(), cells, strict=True) if self._wanted else ():
            index = np.minimum(cell.astype(int), counts.shape[1] - 1)
            counts += [
                np.bincount(some, minlength=counts.shape[1]) for some in (index, index[~on_time])
            ]

    def close(self) -> dict[str, list[float]]:
        return {
            prefix + name: row.tolist()
            for name, counts in self._counts.items()
            for prefix, row in zip(("", "late_"), counts, strict=True)
            if self._wanted
        }
