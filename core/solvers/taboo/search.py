"""Runs searches side by side, in rounds that share the best portfolio.

The kernels release the GIL, so the searches are threads. Against a clock each goes at its own
pace. With a number of iterations they keep in step, which makes the result repeatable.
"""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count, repeat

from modfolio.core.model.scenario import Scenario
from modfolio.core.solvers.control import Budget, Control, Proof
from modfolio.core.solvers.milp.formulation import Formulation, OutOfTimeError
from modfolio.core.solvers.milp.program import WITH_GOOD_START, optimise
from modfolio.core.solvers.problem import Listing, Problem, Solution
from modfolio.core.solvers.taboo.family import build_family
from modfolio.core.solvers.taboo.worker import HOT, WARM, Worker

_DESCENT = 25
"""Iterations of a descent, per module and product."""
_POLISH_SHARE = 0.3
_MOST_PAIRS = 6000
"""On larger programs HiGHS finds little in a search's time, and overruns its limit."""

Found = list[Solution | None]


def suitable_seconds(scenario: Scenario) -> float:
    """How long to search when the user set no limit."""
    return min(120.0, max(1.0, 0.015 * sum(len(p.functions) for p in scenario.products)))


def search(problem: Problem, control: Control, seconds: float, *, prove: bool = True) -> Proof:
    """Search for `seconds`, or for the control's iterations if it has them."""
    if control.remaining == 0:
        return Proof()
    run = _Run(problem, control, seconds, prove)
    family = build_family(problem)
    searches = [
        run.rounds(Worker(problem, family, control.seed, number), number)
        for number in range(control.jobs)
    ]

    def all_rounds(rounds: Iterator[Found]) -> None:
        for solutions in rounds:
            run.share(solutions)

    with ThreadPoolExecutor(control.jobs) as threads:
        if control.iterations is None:
            list(threads.map(all_rounds, searches))
        while not run.proof.optimal:
            found = [s for s in threads.map(next, searches, repeat(None)) if s is not None]
            if not found:
                break
            run.share([solution for solutions in found for solution in solutions])
    return run.proof


class _Run:
    def __init__(self, problem: Problem, control: Control, seconds: float, prove: bool) -> None:
        self.problem, self.control = problem, control
        self.timed = control.iterations is None
        self.seconds = min(seconds, control.remaining) if self.timed else math.inf
        # Sourcing and checking the last portfolio take about as long as they did for the first.
        wind_up = min(control.trace[0].seconds, 0.15 * self.seconds)
        self.end = control.elapsed + self.seconds - wind_up
        self.proof = Proof()
        # With no clock to stop HiGHS, its work is kept in proportion to the iterations.
        self._effort = control.iterations or math.inf
        # Where products hardly share modules, there is little for the search to find, and HiGHS
        # does far better.
        self._unshared = not problem.by_rule and problem.pairs <= 1.2 * len(problem.listed)
        most_pairs = min(_MOST_PAIRS * (5 if self._unshared else 1), 200 + self._effort / 20)
        self._prove = prove and problem.listable and problem.pairs <= most_pairs
        self._lock = threading.Lock()

    def share(self, solutions: Found) -> None:
        with self._lock:
            for solution in solutions:
                self.control.offer(self.problem, solution)

    @property
    def _left(self) -> float:
        return min(self.end - self.control.elapsed, self.control.remaining)

    def _budget(self, share: float, of_rest: float = 1.0, iterations: float = math.inf) -> Budget:
        seconds = min(share * self.seconds, of_rest * self._left) if self.timed else math.inf
        return Budget(self.control, seconds, iterations, lambda: self.timed and self.proof.optimal)

    def rounds(self, worker: Worker, number: int) -> Iterator[Found]:
        """One search. It yields what it has found wherever the others may learn of it."""
        control, problem = self.control, self.problem
        iterations = control.iterations or math.inf
        worker.load(control.incumbent.bills)
        if problem.by_rule and (number or not control.given_start):
            most = min(iterations / 2, 300 * len(problem.functions))
            worker.regroup(self._budget(0.1, iterations=most))
        polishing, extra = 0.0, 0
        for turn in count():
            if iterations <= 0 or self._left <= 0.02 * min(self.seconds, 100):
                return
            if self.timed and self.proof.optimal:
                return
            # The first descent is short, to learn the prices. Then cold ones from the best so far
            # take turns with hot ones that look elsewhere.
            from_best = turn % 2 == 0 and (turn > 0 or control.given_start)
            if from_best and turn:
                worker.load(control.incumbent.bills)
            length = _DESCENT * min(worker.modules, 100) * len(problem.products)
            share, length = (0.25, length) if turn else (0.05, math.ceil(length * 0.2))
            budget = self._budget(share, 0.8, min(iterations, length))
            worker.descend(budget, WARM if from_best or not turn else HOT)
            iterations -= budget.done
            yield list(worker.settle_elite(self._budget(0.1, 0.8), control.incumbent.cost))
            if number or control.remaining == 0:
                continue
            has_time = polishing < _POLISH_SHARE * control.elapsed
            if turn == 0 and self._prove:
                yield from self._try_whole_catalogue()
            elif has_time if self.timed else turn % 4 == 3 or iterations <= 0:
                before = control.elapsed
                solution, proof = self._polish_around(worker.elite_modules(), extra)
                extra = min(extra + 4, 40) if proof.optimal else extra // 2
                polishing += control.elapsed - before
                yield [solution]

    def _try_whole_catalogue(self) -> Iterator[Found]:
        """Some families are easy to prove. A brief try shows which, by a small gap."""
        brief, long = (0.12, 1), (0.75, int(min(5000, 10 + self._effort / 1000)))
        for share, nodes in (long,) if self._unshared else (brief, long):
            best, budget = self.control.incumbent, self._budget(share, 0.85)
            solution, self.proof = self._polish(
                self.problem.listing, best, budget, nodes, self._unshared
            )
            yield [solution]
            if self.proof.optimal or (self.proof.bound or 0.0) < 0.99 * self.control.incumbent.cost:
                return

    def _polish_around(self, elite: list[int], extra: int) -> tuple[Solution | None, Proof]:
        """Choose among the best portfolio's modules and a few more. The proof is for those only."""
        problem, best, budget = self.problem, self.control.incumbent, self._budget(0.15, 0.5)
        if sum(map(len, best.bills)) > _MOST_PAIRS / 3:
            return None, Proof()
        chosen = best.modules
        others = [key for key in elite if key not in chosen][:extra]
        keys = chosen.union(others, problem.old_keys if problem.present else ())
        listing = Listing(problem, sorted(keys))
        if sum(map(len, listing.options)) > _MOST_PAIRS:
            return None, Proof()
        return self._polish(listing, best, budget, 50, heuristics=not others)

    def _polish(
        self, listing: Listing, best: Solution, budget: Budget, nodes: int, heuristics: bool
    ) -> tuple[Solution | None, Proof]:
        """Improve on `best` with HiGHS, whose own `heuristics` pay only from a poor start."""
        try:
            formulation = Formulation(self.problem, listing, lambda: budget.spent(0.7))
        except OutOfTimeError:
            return None, Proof()
        program, start = formulation.within_capacity(), formulation.values_of(best)
        options = {} if heuristics else WITH_GOOD_START
        return formulation.solved_by(
            lambda more: optimise(program, budget.limits(nodes), start, {**options, **more})
        )
