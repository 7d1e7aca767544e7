"""The exact method: the integer program in PuLP, on HiGHS, started from a short search."""

import math
from collections.abc import Callable, Mapping

import highspy
import numpy as np
import pulp

from modfolio.core.runtime.progress import Progress, Stage
from modfolio.core.solvers.control import Control, Proof
from modfolio.core.solvers.milp.formulation import Formulation, OutOfTimeError
from modfolio.core.solvers.milp.program import WITH_GOOD_START, Outcome, Program, run_highs
from modfolio.core.solvers.problem import Problem
from modfolio.core.solvers.taboo.search import search, suitable_seconds


def solve_exactly(problem: Problem, control: Control) -> Proof:
    """Prove the optimum, or bound it if the time runs out first."""
    warm_up = min(
        suitable_seconds(problem.scenario) / 4, problem.pairs / 2000, control.remaining / 4
    )
    search(problem, control, warm_up, prove=False)
    # Handing the model over takes about as long again as building it, and cannot be stopped.
    give_up_at = control.elapsed + control.remaining / 2

    def expired() -> bool:
        return control.interrupted or control.elapsed > give_up_at

    control.watch.tell(Progress(Stage.FORMULATING))
    try:
        formulation = Formulation(problem, problem.listing, expired)
        program, start = formulation.within_capacity(), formulation.values_of(control.incumbent)
        unit = program.unit_of_money(start)
        model, variables = _in_pulp(program, unit, expired)
    except OutOfTimeError:
        search(problem, control, control.remaining, prove=False)
        return Proof()

    def report(event: "highspy.HighsCallbackEvent") -> None:
        if math.isfinite(gap := event.data_out.mip_gap):
            control.watch.tell(Progress(Stage.PROVING, gap=gap))

    def run(options: Mapping[str, float]) -> Outcome:
        """PuLP ignores a warm start and calls a timed-out run optimal, so it only loads HiGHS."""
        model.solve(_Loader(msg=False))
        highs, columns = model.solverModel, [variable.index for variable in variables]
        highs.cbMipInterrupt.subscribe(report)
        values = np.zeros(highs.getNumCol())
        values[columns] = start
        outcome = run_highs(
            highs, True, control.limits(), values, {**WITH_GOOD_START, **options}, unit
        )
        return outcome._replace(values=None if outcome.values is None else outcome.values[columns])

    solution, proof = formulation.solved_by(run)
    control.offer(problem, solution)
    return proof


def _in_pulp(
    program: Program, unit: float, expired: Callable[[], bool]
) -> tuple[pulp.LpProblem, list[pulp.LpVariable]]:
    """PuLP mangles names, so variables and rows are numbered."""
    model = pulp.LpProblem("portfolio", pulp.LpMinimize)
    variables = []
    for index, (upper, integer) in enumerate(zip(program.uppers, program.integer, strict=True)):
        if index % 1000 == 0 and expired():
            raise OutOfTimeError
        kind = pulp.LpInteger if integer else pulp.LpContinuous
        variables.append(model.add_variable(f"x{index}", 0, upper, kind))
    costs = program.costs_in(unit).tolist()
    model.setObjective(pulp.LpAffineExpression(zip(variables, costs, strict=True)))
    for index, row in enumerate(program.rows):
        if index % 1000 == 0 and expired():
            raise OutOfTimeError
        total = pulp.LpAffineExpression((variables[v], value) for v, value in row.coefficients)
        sense = pulp.LpConstraintEQ if row.low == row.high else pulp.LpConstraintLE
        model.addConstraint(pulp.LpConstraint(total, sense, f"{row.name[0]}_{index}", row.high))
    return model, variables


class _Loader(pulp.HiGHS):  # type: ignore[misc]
    """Hands the model to HiGHS, and does not run it."""

    def callSolver(self, lp: pulp.LpProblem) -> None:
        pass

    def findSolutionValues(self, lp: pulp.LpProblem) -> tuple[int, int]:
        return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound
