"""Improves the best portfolio with HiGHS, over a part of the catalogue or all of it."""

from collections.abc import Sequence
from typing import NamedTuple

from modfolio.core.solvers.budget import Budget
from modfolio.core.solvers.control import Proof
from modfolio.core.solvers.milp.formulation import Formulation, OutOfTimeError
from modfolio.core.solvers.milp.program import WITH_GOOD_START, optimise
from modfolio.core.solvers.problem import Listing, Problem, Solution

MOST_PAIRS = 6000
"""On larger programs HiGHS finds little in a search's time, and overruns its limit."""


class Polished(NamedTuple):
    """What HiGHS made of a portfolio."""

    solution: Solution | None = None
    proof: Proof = Proof()
    """Holds for the modules that were offered, which may not be the whole catalogue."""


def polish_around(
    problem: Problem, best: Solution, others: Sequence[int], budget: Budget
) -> Polished:
    """Choose among the best portfolio's modules and a few others."""
    if sum(map(len, best.bills)) > MOST_PAIRS / 3:
        return Polished()
    listing = Listing(
        problem, sorted(best.modules.union(others, problem.old_keys if problem.present else ()))
    )
    if sum(map(len, listing.options)) > MOST_PAIRS:
        return Polished()
    return polish(problem, listing, best, budget, 50, heuristics=not others)


def polish(
    problem: Problem, listing: Listing, best: Solution, budget: Budget, nodes: int, heuristics: bool
) -> Polished:
    """`heuristics` are HiGHS's own, which pay only where the search's start is not a good one."""
    try:
        formulation = Formulation(problem, listing, lambda: budget.spent(0.7))
    except OutOfTimeError:
        return Polished()
    program, start = formulation.within_capacity(), formulation.values_of(best)
    options = {} if heuristics else WITH_GOOD_START
    return Polished(
        *formulation.solved_by(
            lambda more: optimise(program, budget.limits(nodes), start, {**options, **more})
        )
    )
