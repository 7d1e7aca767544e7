"""Runs a plan's replications: the first on SimPy, and the rest on the recursion if they agree."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from modfolio.core.model.portfolio import Policy, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.executors import Executor, Runtime
from modfolio.core.runtime.kernels import announcing_compilation
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.sim.analysis.schedule import effort
from modfolio.sim.analysis.scoreboard import Scoreboard, Totals, agree, score_of
from modfolio.sim.analysis.settling import ALLOWANCE, LongRun
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.recursion import Score, most_at_once
from modfolio.sim.judging.replication import Repetitions, Replication, repeat, replicate_all
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.projections.tally import Tally

_ENOUGH_ORDERS = 100_000
"""SimPy may stop once its replications hold this many."""
_FEW_ORDERS = 30_000
"""Fewer than this are simulated sooner than a worker process starts."""
_EFFORT_PER_TASK = 1_000_000
_TASKS_PER_CORE = 4
"""Between two reports of progress."""


class Trial(NamedTuple):
    """A plan under a scenario version and a seed, which settles every replication."""

    portfolio: Portfolio
    scenario: Scenario
    layout: Layout
    policy: Policy
    seed: int


class Unsettled(NamedTuple):
    """A plan's on-time share in the long run, and why the measured span does not show it."""

    share: float
    causes: list[str]


def executor_for(orders: float, runtime: Runtime) -> Executor:
    """Where SimPy is to run so many."""
    return Executor() if orders < _FEW_ORDERS and not runtime.executor.remote else runtime.executor


class Engines:
    """The replications of one trial, numbered from 1, run as they are asked for."""

    def __init__(self, trial: Trial, runtime: Runtime, spool: EventSpool | None = None) -> None:
        self.trial, self.runtime, self.spool = trial, runtime, spool or EventSpool()
        self.tallies: list[Tally] = []
        self.agree = True
        self._board = Scoreboard(trial.layout)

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
        numbers = range(len(self.tallies) + 1, count + 1)
        executor = executor_for(len(numbers) * layout.demand.orders_per_replication, self.runtime)
        tasks = [
            Replication(layout, policy, seed, number, spool.wants(number)) for number in numbers
        ]
        done: dict[int, Tally] = {}
        watch.checkpoint(Progress(Stage.SIMULATING, len(self.tallies), count))
        for task, (tally, events) in replicate_all(tasks, executor):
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

    @cached_property
    def unsettled(self) -> Unsettled | None:
        """Where the plan falls well short of the level in the long run."""
        layout, stations = self.trial.layout, self.trial.policy.stations
        stock, batches = layout.stock_and_batches(self.trial.policy)
        long_run = LongRun.of(layout, batches, self.runtime.executor.cores)
        if long_run is None or not (causes := long_run.causes(stations)):
            return None
        share = long_run.share(stations, stock)
        short = share < layout.settings.service_level - ALLOWANCE
        return Unsettled(share, causes) if short else None

    def totals(self, count: int) -> Totals:
        """Of the first replications, which must not be fewer than have been run."""
        if not self.agree and len(self.tallies) < count:
            self.run_simpy(count)
        layout = self.trial.layout
        each = math.ceil(_EFFORT_PER_TASK / (effort(layout) + layout.month_capacities.size))
        step = each * _TASKS_PER_CORE * self.runtime.executor.cores
        while len(self._board) < count:
            first = len(self._board) + 1
            self._board.add(self._shared_out(range(first, min(first + step, count + 1))))
            self.runtime.watch.checkpoint(Progress(Stage.SIMULATING, len(self._board), count))
        return self._board.totals()

    def _shared_out(self, numbers: range) -> list[Score]:
        """Workers are faster than threads, which take turns in Python, but must be started."""
        (_, _, layout, policy, seed), executor = self.trial, self.runtime.executor
        orders = layout.settings.simulation.replications * layout.demand.orders_per_replication
        if (
            executor_for(orders, self.runtime) is not executor
            or most_at_once(layout) < executor.cores
        ):
            return self._scores(numbers)
        size = math.ceil(len(numbers) / _TASKS_PER_CORE / executor.cores)
        starts = range(0, len(numbers), size)
        tasks = [Repetitions(layout, policy, seed, numbers[at : at + size]) for at in starts]
        done = {task.numbers: scores for task, scores in executor.run(repeat, tasks)}
        return [score for task in tasks for score in done[task.numbers]]

    def _scores(self, numbers: range) -> list[Score]:
        _, _, layout, policy, seed = self.trial
        with announcing_compilation(self.runtime.watch):
            return repeat(Repetitions(layout, policy, seed, numbers, self.runtime.executor.cores))
