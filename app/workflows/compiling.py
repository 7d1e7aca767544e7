"""Compiles every kernel ahead of the first real run: `python -m modfolio.workflows.compiling`."""

from modfolio.core.compiled import COMPILING
from modfolio.core.generate import random_family
from modfolio.core.progress import silent
from modfolio.core.solvers.solving import SolveOptions, solve
from modfolio.sim.sizing import size_policy

if __name__ == "__main__":
    print(COMPILING, flush=True)
    for by_rule in (True, False):
        family = random_family(functions=3, products=3, by_rule=by_rule)
        size_policy(solve(family, SolveOptions(iterations=1, jobs=1, bound=True)), silent)
