"""A time limit bounds the searches. Past it, the progress says about how long the rest takes.

The command's help imports this, and must not wait for NumPy.
"""

import time

from modfolio.core.runtime.progress import Progress, Stage

_MANY = 100
"""Replications. A count that goes so far is the recursion's, as the confirmation's will be."""


class Overdue(Progress):
    """Progress that is told after the time limit."""

    seconds_left: float
    """Unless a further look or another confirmation is needed."""


class Forecaster:
    """Times the replications as they are counted. `pace` is a first guess at one's seconds."""

    def __init__(self, end: float, planned: int, pace: float) -> None:
        self._end, self._planned, self._pace = end, planned, pace
        self._ahead = planned
        self._first: tuple[Progress, float] | None = None

    def __call__(self, step: Progress) -> Progress:
        now, left = time.perf_counter(), 0.0
        if step.done is not None and step.total is not None:
            if not self._first or self._first[0]._replace(done=step.done) != step:
                self._first = step, now
            (first, since), pace = self._first, self._pace
            if (done := step.done - (first.done or 0)) > 0:
                pace = (now - since) / done
                self._pace = pace if step.total >= _MANY else self._pace
            left = (step.total - step.done) * pace
        if step.stage is Stage.SIZING:  # a confirmation follows each
            self._ahead, self._first = self._planned, None
        elif step.stage is Stage.CONFIRMING and (step.total or 0) >= _MANY:
            self._ahead = 0
        if now < self._end:
            return step
        overdue = Overdue(*step)
        overdue.seconds_left = left + self._ahead * self._pace
        return overdue
