"""Runs a plan's replications: the first on SimPy, and the rest on the recursion if they agree."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modfolio.core.model.policy import Policy
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.executors import InProcess, Runtime
from modfolio.core.runtime.kernels import announcing_compilation
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.core.runtime.threads import in_threads
from modfolio.sim.analysis.schedule import effort
from modfolio.sim.analysis.scoreboard import Scoreboard, Totals, agree, score_of
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.recursion import Recursion, Score
from modfolio.sim.judging.replication import Replication, replicate
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.projections.tally import Tally

_ENOUGH_ORDERS = 100_000
"""SimPy may stop once its replications hold this many."""
_FEW_ORDERS = 30_000
"""Fewer than this are simulated sooner than a worker process starts."""
_ORDERS_PER_STEP = 2_000_000
"""Between two reports of progress."""


class Trial(NamedTuple):
    """A plan under a scenario version and a seed, which settles every replication."""

    portfolio: Portfolio
    scenario: Scenario
    layout: Layout
    policy: Policy
    seed: int


class Engines:
    """The replications of one trial, numbered from 1, run as they are asked for."""

    def __init__(self, trial: Trial, runtime: Runtime, spool: EventSpool | None = None) -> None:
        self.trial, self.runtime, self.spool = trial, runtime, spool or EventSpool()
        layout, policy = trial.layout, trial.policy
        levels = [policy.stock[module.name] for module in layout.modules]
        self.stock, self.batches = np.array(levels, np.int64).reshape(-1, 2).T.copy()
        self.recursion = Recursion(layout, self.batches)
        self.tallies: list[Tally] = []
        self.agree = True
        self._board = Scoreboard(layout)

    def start(self) -> None:
        """SimPy's share of the scenario's replications, when their number is not fixed."""
        layout, least = self.trial.layout, self.trial.layout.settings.simulation.replications
        each = max(1.0, float(layout.demand.expected(0, layout.demand.length or math.inf).sum()))
        count = least if self.spool.wants_all else max(2, math.ceil(_ENOUGH_ORDERS / each))
        self.run_simpy(min(count, least))
        while (
            len(self.tallies) < least and sum(sum(t.orders) for t in self.tallies) < _ENOUGH_ORDERS
        ):
            self.run_simpy(len(self.tallies) + 1)

    def run_simpy(self, count: int) -> None:
        """Bring SimPy's replications up to that count."""
        (_, _, layout, policy, seed), spool, watch = self.trial, self.spool, self.runtime.watch
        numbers, executor = range(len(self.tallies) + 1, count + 1), self.runtime.executor
        if (
            not executor.remote
            and len(numbers) * layout.demand.orders_per_replication < _FEW_ORDERS
        ):
            executor = InProcess()
        tasks = [
            Replication(layout, policy, seed, number, spool.wants(number)) for number in numbers
        ]
        done: dict[int, Tally] = {}
        watch.checkpoint(Progress(Stage.SIMULATING, len(self.tallies), count))
        for task, (tally, events) in executor.run(replicate, tasks):
            done[task.number] = tally
            if task.keep_events:
                spool.add(task.number, events)
            watch.checkpoint(Progress(Stage.SIMULATING, len(self.tallies) + len(done), count))
        self.take([done[number] for number in numbers])

    def take(self, tallies: Sequence[Tally]) -> None:
        """Count SimPy's next replications, and have the recursion repeat them."""
        numbers = range(len(self.tallies) + 1, len(self.tallies) + len(tallies) + 1)
        scores = [score_of(self.trial.layout, tally) for tally in tallies]
        self.agree = self.agree and all(map(agree, scores, self._scores(numbers)))
        self.tallies += tallies
        self._board.add(scores)

    def totals(self, count: int) -> Totals:
        """Of the first replications, which must not be fewer than have been run."""
        if not self.agree and len(self.tallies) < count:
            self.run_simpy(count)
        each = max(self.runtime.executor.cores, int(_ORDERS_PER_STEP / effort(self.trial.layout)))
        while len(self._board) < count:
            first = len(self._board) + 1
            self._board.add(self._scores(range(first, min(first + 4 * each, count + 1))))
            self.runtime.watch.checkpoint(Progress(Stage.SIMULATING, len(self._board), count))
        return self._board.totals()

    def _scores(self, numbers: range) -> list[Score]:
        def score(number: int) -> Score:
            streams = Streams(self.trial.seed, number)
            return self.recursion.score(streams, self.trial.policy.stations, self.stock)

        with announcing_compilation(self.runtime.watch):
            return in_threads(score, numbers, self.recursion.threads(self.runtime.executor.cores))
