"""A mixed-integer program, and running it on HiGHS."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import highspy
import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.solvers.control import Limits

Coefficients = Iterable[tuple[int, float]]
Label = tuple[str, ...]
"""What a row or a variable is, and then the products, modules or sites that it is about."""


class Constraint(NamedTuple):
    """A row of the program."""

    name: Label
    coefficients: list[tuple[int, float]]
    low: float
    high: float


@dataclass
class Program:
    """Minimises over variables that are at least 0, known by their index."""

    costs: list[float] = field(default_factory=list)
    uppers: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    rows: list[Constraint] = field(default_factory=list)

    def real(self, cost: float, upper: float = math.inf) -> int:
        self.costs.append(cost)
        self.uppers.append(upper)
        self.integer.append(False)
        return len(self.costs) - 1

    def binary(self, cost: float) -> int:
        variable = self.real(cost, 1.0)
        self.integer[variable] = True
        return variable

    def at_most(self, name: Label, coefficients: Coefficients, limit: float) -> None:
        self.rows.append(Constraint(name, list(coefficients), -math.inf, limit))

    def equal(self, name: Label, coefficients: Coefficients, value: float) -> None:
        self.rows.append(Constraint(name, list(coefficients), value, value))


class Outcome(NamedTuple):
    """What HiGHS found, and what it showed."""

    values: Array | None
    bound: float
    proven: bool
    """The values are optimal or, if there are none, the program is infeasible."""


# With a good start at hand, time goes further in the tree than in HiGHS's own heuristics.
WITH_GOOD_START = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


def optimise(
    program: Program,
    limits: Limits = Limits(),
    start: Array | None = None,
    options: Mapping[str, float] | None = None,
) -> Outcome:
    """Solve through highspy's arrays, which load far faster than a PuLP model."""
    if not program.costs:
        feasible = all(row.low <= 0 <= row.high for row in program.rows)
        return Outcome(np.zeros(0) if feasible else None, 0.0, True)
    return run_highs(load_highs(program), any(program.integer), limits, start, options)


def load_highs(program: Program) -> highspy.Highs:
    """A silent HiGHS that holds the program."""
    entries = [entry for row in program.rows for entry in row.coefficients]
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(program.costs), len(program.rows)
    model.col_cost_, model.col_upper_ = np.array(program.costs, float), program.uppers
    model.col_lower_ = [0.0] * len(program.costs)
    model.row_lower_ = [row.low for row in program.rows]
    model.row_upper_ = [row.high for row in program.rows]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = np.cumsum([0, *(len(row.coefficients) for row in program.rows)])
    model.a_matrix_.index_ = [variable for variable, _ in entries]
    model.a_matrix_.value_ = [value for _, value in entries]
    if any(program.integer):
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[integer] for integer in program.integer]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(model)
    return highs


def run_highs(
    highs: highspy.Highs,
    integer: bool,
    limits: Limits,
    start: Array | None,
    options: Mapping[str, float] | None,
) -> Outcome:
    """Run a loaded model, and believe only what HiGHS itself says of the result."""
    settings = {
        "mip_rel_gap": 0.0,  # the default, 1e-4, is no proof
        "mip_heuristic_run_feasibility_jump": False,  # a fixed cost that dwarfs a small solve
        "time_limit": max(limits.seconds, 1e-3),
        **({} if limits.nodes is None else {"mip_max_nodes": limits.nodes}),
        **(options or {}),
    }
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if (interrupted := limits.interrupted) is not None:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(interrupted()))
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Outcome(None, math.inf, True)
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    optimal = feasible and status == highspy.HighsModelStatus.kOptimal
    relaxed_bound = info.objective_function_value if optimal else -math.inf
    return Outcome(
        np.array(highs.getSolution().col_value) if feasible else None,
        info.mip_dual_bound if integer else relaxed_bound,
        optimal,
    )
