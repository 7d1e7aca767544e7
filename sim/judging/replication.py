"""The tasks that a worker runs: one replication on SimPy, or many on the recursion."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from modfolio.core import limits
from modfolio.core.model.portfolio import Policy
from modfolio.core.runtime.executors import Executor, in_threads, without_collection
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.chain import run_chain
from modfolio.sim.engine.events import Events, in_blocks
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.recursion import Recursion, Score
from modfolio.sim.projections.tally import Tally, project


class Replication(NamedTuple):
    """All that decides the events of a replication."""

    layout: Layout
    policy: Policy
    seed: int
    number: int
    """From 1."""
    keep_events: bool = False

    def events(self) -> Iterator[Events]:
        return in_blocks(run_chain(self.layout, self.policy, Streams(self.seed, self.number)))


def replicate(replication: Replication) -> tuple[Tally, list[bytes]]:
    """The tally, and the packed events if they are to be kept."""
    kept = []

    def blocks() -> Iterator[Events]:
        for block in replication.events():
            if replication.keep_events:
                kept.append(block.tobytes())
            yield block

    with without_collection():
        return project(replication.layout, replication.policy, blocks()), kept


def replicate_all(
    tasks: Sequence[Replication], executor: Executor
) -> Iterator[tuple[Replication, tuple[Tally, list[bytes]]]]:
    """Each with its result. Those that run side by side stay within the limit on size together."""
    most = int(limits.REPLICATION_SIZE / (1 + tasks[0].layout.size)) if tasks else 0
    if executor.remote or most >= executor.cores:
        yield from executor.run(replicate, tasks)
    elif most < 2:
        yield from Executor().run(replicate, tasks)
    else:
        for start in range(0, len(tasks), most):
            yield from executor.run(replicate, tasks[start : start + most])


class Repetitions(NamedTuple):
    """Some replications for the recursion."""

    layout: Layout
    policy: Policy
    seed: int
    numbers: range
    threads: int = 1


def repeat(task: Repetitions) -> list[Score]:
    """Their scores, in the order of their numbers."""
    stock, batches = task.layout.stock_and_batches(task.policy)
    recursion = Recursion(task.layout, batches)

    def score(number: int) -> Score:
        return recursion.score(Streams(task.seed, number), task.policy.stations, stock)

    return in_threads(score, task.numbers, recursion.threads(task.threads))
