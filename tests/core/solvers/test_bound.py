"""Lower bounds, against brute force."""

import math

import pytest
from support.families import tiny_family
from support.solving import SEEDS, control, optimum

from modfolio.core.solvers import bound
from modfolio.core.solvers.control import Budget
from modfolio.core.solvers.problem import Problem


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_is_above_the_optimum(seed):
    if optimum(seed) == math.inf:
        return
    problem = Problem(tiny_family(seed))
    linear = bound.linear_bound(problem, Budget(control(), math.inf))
    climbed = bound.lagrangian_bound(problem, 2 * optimum(seed), Budget(control(), math.inf, 600))
    assert 0.5 * optimum(seed) < min(linear, climbed)
    assert max(linear, climbed, bound.rule_bound(problem) or 0) <= optimum(seed) + 1e-6
