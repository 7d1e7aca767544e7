"""Compiles every kernel ahead of the first real run: `python -m modfolio.services.compiling`."""

from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.runtime.executors import Runtime
from modfolio.core.solvers.methods import SolveOptions, solve
from modfolio.sim.sizing.sizer import size_policy

if __name__ == "__main__":
    for by_rule in (True, False):
        family = random_family(Recipe(functions=3, products=3, by_rule=by_rule))
        size_policy(solve(family, SolveOptions(iterations=1, jobs=1, bound=True)), Runtime())
