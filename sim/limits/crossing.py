"""Finds where a figure that falls as one value gets harder crosses a level, in few trials."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.sim.analysis.figures import Estimate

MEAN, LOW, HIGH = range(3)
EXACT = 1e-7
"""A closeness for figures that cost nothing to try, and that may jump."""


class Scope(NamedTuple):
    """The values that may be tried."""

    now: float
    sign: int
    """1 where more is harder, else -1."""
    step: float
    """The first from `now`."""
    least: float
    most: float
    is_whole: bool = False

    def at(self, distance: float) -> float:
        """The value that is so much harder than now, as far as there is one."""
        value = min(max(self.now + self.sign * distance, self.least), self.most)
        return round(value) if self.is_whole else value

    def distance(self, value: float) -> float:
        return self.sign * (value - self.now)


class Walk:
    """Steps outwards from today's value, `growth` times further each time, and then closes in."""

    def __init__(
        self,
        measure: Callable[[float], Estimate],
        scope: Scope,
        level: float,
        growth: float,
        first: Iterable[float] = (),
    ) -> None:
        self.measure, self.scope, self.level, self.growth = measure, scope, level, growth
        self.tried = {scope.now: measure(scope.now)}
        for value in first:
            self._adds(value)

    def _adds(self, value: float) -> bool:
        """Unless it has been tried, or would make the run too large."""
        if value in self.tried:
            return False
        with suppress(InputError):
            self.tried[value] = self.measure(value)
        return value in self.tried

    def crossing(self, end: int, closeness: float) -> float | None:
        """Of the mean, or of an end of its interval. `closeness` is a share of the way from now."""
        scope = self.scope
        for _ in range(40 if closeness == EXACT else 8):
            if (bracket := self.bracket(end)) is None:
                return None
            (good, bad), far = bracket, max(abs(scope.distance(value)) for value in bracket)
            width, above, below = bad - good, self._over(good, end), self._over(bad, end)
            part = above / (above - below)
            middle = scope.at(scope.distance(good + width * min(max(part, 0.35), 0.65)))
            if middle in bracket or (abs(width) <= closeness * far and not scope.is_whole):
                break
            self.tried[middle] = self.measure(middle)
        return good if scope.is_whole or closeness == EXACT else good + width * part

    def bracket(self, end: int) -> tuple[float, float] | None:
        """The nearest two values, of which the first reaches the level and the second does not."""
        scope = self.scope
        side = 1 if self._over(scope.now, end) >= 0 else -1
        while True:
            ahead = [value for value in self.tried if side * scope.distance(value) >= 0]
            ahead.sort(key=lambda value: side * scope.distance(value))
            for near, far in pairwise(ahead):
                if (self._over(far, end) >= 0) != (side > 0):
                    return (near, far) if side > 0 else (far, near)
            reached = abs(scope.distance(ahead[-1]))
            further = max(reached * self.growth, reached + scope.is_whole) or scope.step
            if not self._adds(scope.at(side * further)):
                return None

    def reaches(self, value: float) -> bool:
        return self._over(value, MEAN) >= 0

    def _over(self, value: float, end: int) -> float:
        return round((self.tried[value][end] or 0.0) - self.level, 12)
