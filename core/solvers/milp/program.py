"""A mixed-integer program, and running it on HiGHS.

HiGHS's tolerances are absolute. It refuses coefficients from 1e15, and takes costs from 1e20 for
infinite. So money and limits are counted in units that bring them to a usual size.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import highspy
import numpy as np

from modfolio.core.errors import InputError, ModfolioError, NoPortfolioError
from modfolio.core.messages import Message
from modfolio.core.runtime.arrays import Array
from modfolio.core.solvers.control import Limits

Coefficients = Iterable[tuple[int, float]]
Label = tuple[str, ...]
"""What a row or a variable is, and then the products, modules or sites that it is about."""

STRICT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
"""By default a binary within 1e-6 of 0 counts as 0, so a small quantity slips past a fixed cost."""

_USUAL_COSTS = 1e2, 1e8
_LARGEST = 1e12
"""A larger cost or load is cut to this. That rules its variable out too, and bounds stay true."""
_STATUS = highspy.HighsModelStatus
_AT_A_LIMIT = _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kIterationLimit
_NO_TROUBLE = _STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kInterrupt, *_AT_A_LIMIT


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
    as_stated: bool = False
    """For people and other solvers, who want the user's own numbers."""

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
        if limit > 0 and not self.as_stated:
            unit = 1.0 if 1e-3 <= limit <= 1e6 else limit
            coefficients = ((v, min(value / unit, _LARGEST)) for v, value in coefficients)
            limit /= unit
        self.rows.append(Constraint(name, list(coefficients), -math.inf, limit))

    def equal(self, name: Label, coefficients: Coefficients, value: float) -> None:
        self.rows.append(Constraint(name, list(coefficients), value, value))

    def unit_of_money(self, values: Array | None) -> float:
        """One in which those values, or else a middling variable, cost a usual amount."""
        costs = np.abs(np.array(self.costs, float))
        size = 0.0 if values is None else float(costs @ values)
        if not size and costs.any():
            size = 100 * float(np.median(costs[costs > 0]))
        if not size or _USUAL_COSTS[0] <= size <= _USUAL_COSTS[1]:
            return 1.0
        return 2.0 ** round(math.log2(size / 1e5))  # a power of two rounds nothing

    def costs_in(self, unit: float) -> Array:
        costs: Array = np.array(self.costs, float) / unit
        return costs if self.as_stated else np.minimum(costs, _LARGEST)


class Outcome(NamedTuple):
    """What HiGHS found, and what it showed."""

    values: Array | None
    bound: float
    proven: bool
    """The values are optimal or, if there are none, the program is infeasible."""
    trouble: bool = False
    """HiGHS failed, which shows nothing about the program."""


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

    def run(unit: float) -> Outcome:
        highs = load_highs(program, unit)
        return run_highs(highs, any(program.integer), limits, start, options, unit)

    outcome = run(unit := program.unit_of_money(start))
    # Where most costs are prohibitive, the answer's own were too small to tell apart.
    if start is None and outcome.proven and outcome.values is not None:
        cost = abs(float(np.array(program.costs) @ outcome.values))
        if 0 < cost / unit < 0.1:
            return run(program.unit_of_money(outcome.values))
    return outcome


def solver_trouble(task: str) -> NoPortfolioError:
    """For where no answer from HiGHS would otherwise pass for a proof that there is none."""
    fault = f"HiGHS ran into numerical trouble while {task}."
    remedy = "Check for costs, loads or capacities that differ by many powers of ten."
    return NoPortfolioError(Message("numerical-trouble", fault, remedy), proven=False)


def load_highs(program: Program, unit: float = 1.0) -> highspy.Highs:
    """A silent HiGHS that holds the program."""
    entries = [entry for row in program.rows for entry in row.coefficients]
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(program.costs), len(program.rows)
    model.col_cost_, model.col_upper_ = program.costs_in(unit), program.uppers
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
    if highs.passModel(model) == highspy.HighsStatus.kError:
        fault = "HiGHS refuses the program, as a number in it is 1e15 or more."
        remedy = "State demands, loads and capacities in larger units."
        raise InputError.of("number-too-large", fault, remedy)
    return highs


def run_highs(
    highs: highspy.Highs,
    integer: bool,
    limits: Limits,
    start: Array | None,
    options: Mapping[str, float] | None,
    unit: float,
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
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            fault = f"HiGHS {highs.version()} does not take {name} = {value}."
            raise ModfolioError.of("highs-option", fault, "Install another highspy.")
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if (interrupted := limits.interrupted) is not None:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(interrupted()))
    highs.run()
    if highs.getModelStatus() not in _NO_TROUBLE:
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _NO_TROUBLE:
        return Outcome(None, -math.inf, False, trouble=True)
    if status == _STATUS.kInfeasible:
        return Outcome(None, math.inf, True)
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    optimal = feasible and status == _STATUS.kOptimal
    relaxed_bound = info.objective_function_value if optimal else -math.inf
    return Outcome(
        np.array(highs.getSolution().col_value) if feasible else None,
        unit * (info.mip_dual_bound if integer else relaxed_bound),
        optimal,
    )
