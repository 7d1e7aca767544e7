"""A share of a search's effort, counted in seconds or, for repeatable runs, in iterations."""

import math
import time
from collections.abc import Callable, Iterator

from modfolio.core.solvers.control import Control, Limits

_SLICE = 0.01
"""Seconds between looks at the clock."""


class Budget:
    """Ends at the first of its seconds, its iterations and the end of the whole solve."""

    def __init__(
        self,
        control: Control,
        seconds: float,
        iterations: float = math.inf,
        needless: Callable[[], bool] = lambda: False,
    ) -> None:
        self._needless = needless
        self.control, self.seconds, self.iterations = control, seconds, iterations
        self.done = 0
        self._started = control.elapsed

    @property
    def _time_spent(self) -> float:
        return (self.control.elapsed - self._started) / max(self.seconds, 1e-9)

    def spent(self, share: float = 1.0) -> bool:
        return self.control.remaining == 0 or self._time_spent >= share or self._needless()

    def steps(self, least: int) -> Iterator[tuple[float, int]]:
        """The share that is spent and the iterations to run next, in at least `least` steps."""
        size = 8
        while self.done < self.iterations and not self.spent():
            stage = min(self.iterations, 1e12) / least
            size = math.ceil(min(size, stage, self.iterations - self.done))
            before = time.perf_counter()
            yield max(self._time_spent, self.done / self.iterations), size
            self.done += size
            if self.seconds == math.inf:  # the steps must not depend on the clock
                size = min(2 * size, 512)
            else:
                pace = (time.perf_counter() - before) / size
                size = max(1, min(2 * size, int(min(_SLICE, self.seconds / least) / pace)))

    @property
    def left(self) -> float:
        return min(self.control.remaining, self.seconds * (1 - self._time_spent))

    def limits(self, nodes: int) -> Limits:
        """What is left, for HiGHS. Where the clock must not decide, `nodes` does."""
        return Limits(
            self.left, nodes if self.seconds == math.inf else None, lambda: self.control.interrupted
        )
