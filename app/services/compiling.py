"""Compiles the kernels on two cores, once per install.

`python -m modfolio.services.compiling` does it ahead of the first real run.
"""

import math
from collections.abc import Callable

from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.runtime.executors import (
    Runtime,
    available_cores,
    open_executor,
    without_collection,
)
from modfolio.core.runtime.kernels import awaits_compiling
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.solvers.control import Budget, Control
from modfolio.core.solvers.feasibility import first_solution
from modfolio.core.solvers.methods import SolveOptions, solve
from modfolio.core.solvers.problem import Problem
from modfolio.core.solvers.taboo.family import build_family
from modfolio.core.solvers.taboo.moves import Step, new_memory, run_moves
from modfolio.core.solvers.taboo.worker import HOT, Worker
from modfolio.sim.sizing.sizer import size_policy


def compile_side_by_side(jobs: int | None, watch: Watch) -> None:
    """Two workers fill the cache. Whatever they leave out is compiled when it is first used."""
    if (jobs or available_cores()) > 1 and awaits_compiling(run_moves):
        watch.checkpoint(Progress(Stage.COMPILING))
        with open_executor(2, watch=watch) as executor:
            list(executor.run(_compile, [_the_moves, _all_else]))


def _compile(half: Callable[[Worker], None]) -> None:
    problem = Problem(random_family(Recipe(functions=3, products=3, by_rule=True)))
    with without_collection():
        half(Worker(problem, build_family(problem), 0, 0))


def _the_moves(worker: Worker) -> None:
    """This one kernel takes as long as all the others together."""
    worker.allocate(1)
    worker.move(new_memory(), Step(0, 1.0, 1.0))


def _all_else(worker: Worker) -> None:
    control = Control(seed=0, jobs=1, time_limit=None, iterations=1)
    control.offer(worker.problem, first_solution(worker.problem, control, None))
    worker.load(control.incumbent.bills)
    worker.regroup(Budget(control, math.inf, 1))
    worker.descend(Budget(control, math.inf, 0), HOT)
    list(worker.settle_elite(Budget(control, math.inf), math.inf))
    size_policy(worker.problem.portfolio(control.incumbent), Runtime())


if __name__ == "__main__":
    compile_side_by_side(None, Watch())
    for by_rule in (True, False):
        family = random_family(Recipe(functions=3, products=3, by_rule=by_rule))
        size_policy(solve(family, SolveOptions(iterations=1, jobs=1, bound=True)), Runtime())
