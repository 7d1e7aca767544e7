"""What every method shares while it runs: the clock, the stop signal and the best so far."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from modfolio.core.model.portfolio import TracePoint
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.solvers.problem import Problem, Solution

_SLICE = 0.01
"""Seconds between looks at the clock."""


class Proof(NamedTuple):
    """What a method has shown about the best portfolio."""

    bound: float | None = None
    optimal: bool = False


class Limits(NamedTuple):
    """When HiGHS must stop."""

    seconds: float = math.inf
    nodes: int | None = None
    """A limit that, unlike seconds, gives the same answer on every run."""
    interrupted: Callable[[], bool] | None = None


class Control:
    """One solve's clock and best portfolio, which its method and its threads share."""

    def __init__(
        self,
        seed: int,
        jobs: int,
        time_limit: float | None,
        iterations: int | None,
        watch: Watch = Watch(),
    ) -> None:
        self.seed, self.jobs, self.iterations, self.watch = seed, jobs, iterations, watch
        self.time_limit = math.inf if time_limit is None else time_limit
        self._signalled = False
        self.given_start = False
        """Whether the first portfolio is one that the user chose to start from."""
        self.best: Solution | None = None
        self.trace: list[TracePoint] = []
        self._started = time.perf_counter()

    @property
    def interrupted(self) -> bool:
        """By Ctrl-C or by the caller. The method then returns, and the best so far stands."""
        return self._signalled or self.watch.cancelled()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    def limits(self, seconds: float = math.inf, nodes: int | None = None) -> Limits:
        """For HiGHS, which must also stop when the solve does."""
        return Limits(min(seconds, self.remaining), nodes, lambda: self.interrupted)

    @property
    def incumbent(self) -> Solution:
        assert self.best is not None, "every method is handed a feasible start"
        return self.best

    def offer(self, problem: Problem, solution: Solution | None) -> bool:
        """Keep the solution if it is the best so far."""
        if solution is None or (self.best and solution.cost >= self.best.cost * (1 - 1e-12)):
            return False
        if not problem.allows(solution.bills):
            return False
        self.best = solution
        names = {problem.module(key).name for key in solution.modules} | problem.kept.keys()
        self.trace.append(TracePoint(self.elapsed, solution.cost, len(names)))
        self.watch.tell(Progress(Stage.SOLVING, best=solution.cost, modules=len(names)))
        return True

    @contextmanager
    def stopping_on_interrupt(self) -> Iterator[None]:
        """Turn the first Ctrl-C into a request to stop; a second one aborts as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def request_stop(*_: object) -> None:
            self._signalled = True
            signal.signal(signal.SIGINT, previous)

        previous = signal.signal(signal.SIGINT, request_stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)


class Budget:
    """A share of a solve's effort. It ends with its seconds, its iterations or the solve."""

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
        return self.control.limits(self.left, nodes if self.seconds == math.inf else None)
