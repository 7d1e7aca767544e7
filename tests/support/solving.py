"""Quick solves, and the optimum to hold them to."""

from functools import cache

from oracles.brute_force import brute_force

import modfolio
from modfolio.core.solvers.control import Control
from support.families import tiny_family

METHODS = ("taboo", "paper", "exact")


SEEDS = range(40)


@cache
def optimum(seed):
    return brute_force(tiny_family(seed))


def quick(scenario, method="taboo", **options):
    return modfolio.solve(scenario, method=method, **{"iterations": 40, "jobs": 1} | options)


def control(iterations=None):
    return Control(seed=0, jobs=1, time_limit=None, iterations=iterations)
