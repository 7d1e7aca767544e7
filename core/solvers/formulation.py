"""The portfolio problem as an integer program, over the whole catalogue or a part of it.

It is tighter than the program in docs/model.md in three ways, none of which cuts off an optimum:

- Where a product has few enough bills, there is a variable per whole bill, so the relaxation
  cannot mix bills that are too slow with ones that are fast.
- A module that is used for any demand must be set up at some site.
- The most of a module that a site could make is also limited by its capacity.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from modfolio.core.compiled import Array
from modfolio.core.solvers.control import Proof
from modfolio.core.solvers.problem import Bill, Listing, Problem, Solution, bits
from modfolio.core.solvers.program import Outcome, Program
from modfolio.core.solvers.sourcing import source_quickly

_BILLS_PER_OPTION = 4


class OutOfTimeError(Exception):
    """The time ran out while the program was being built."""


class Formulation:
    def __init__(
        self,
        problem: Problem,
        listing: Listing,
        expired: Callable[[], bool] = lambda: False,
        elastic: bool = False,
    ) -> None:
        """If `elastic`, nothing rests on the capacities, so that the caller may stretch them."""
        self.problem, self._elastic = problem, elastic
        self.program = Program()
        self.parts: list[dict[Bill, int]] = []
        """By product: the variable of each whole bill, or of each single module."""
        self.chosen: dict[int, int] = {}
        self.set_up: dict[tuple[int, int], int] = {}
        self.quantity: dict[tuple[int, int], int] = {}
        self.loads: list[list[tuple[int, float]]] = [[] for _ in problem.capacity]
        self._uses: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for product, options in enumerate(listing.options):
            if expired():
                raise OutOfTimeError
            self._add_product(product, [listing.keys[option] for option in options])
        for key, uses in self._uses.items():
            if expired():
                raise OutOfTimeError
            self._add_module(key, uses)

    def _add_product(self, product: int, keys: Sequence[int]) -> None:
        problem, program = self.problem, self.program
        bills = self._whole_bills(product, keys)
        parts = {
            part: program.binary(
                problem.demand[product] * sum(problem.candidate(key).unit for key in part)
            )
            for part in ([(key,) for key in keys] if bills is None else bills)
        }
        self.parts.append(parts)
        for part, variable in parts.items():
            for key in part:
                self._uses[key][product].append(variable)
        if bills is not None:
            program.equal("one_bill", ((variable, 1) for variable in parts.values()), 1)
            return
        giving: dict[int, list[tuple[int, float]]] = {b: [] for b in bits(problem.masks[product])}
        for (key,), variable in parts.items():
            for bit in bits(problem.candidate(key).mask):
                giving[bit].append((variable, 1))
        for coefficients in giving.values():
            program.equal("function_once", coefficients, 1)
        times = ((variable, problem.candidate(key).time) for (key,), variable in parts.items())
        program.at_most("deadline", times, problem.deadline[product])

    def _whole_bills(self, product: int, keys: Sequence[int]) -> list[Bill] | None:
        """Every bill of the product, or None if there are too many."""
        by_first = defaultdict(list)
        for key in keys:
            module = self.problem.candidate(key)
            by_first[module.mask & -module.mask].append((key, module.mask, module.time))
        most = _BILLS_PER_OPTION * len(keys)
        bills: list[Bill] = []
        stack: list[tuple[int, float, Bill]] = [
            (self.problem.masks[product], self.problem.deadline[product], ())
        ]
        steps = 20 * most
        while stack and len(bills) <= most and steps >= 0:
            rest, time_left, bill = stack.pop()
            if not rest:
                bills.append(tuple(sorted(bill)))
                continue
            steps -= len(by_first[rest & -rest])
            for key, mask, time in by_first[rest & -rest]:
                if not mask & ~rest and time <= time_left:
                    stack.append((rest ^ mask, time_left - time, (*bill, key)))
        return None if stack else bills

    def _add_module(self, key: int, uses: dict[int, list[int]]) -> None:
        problem, program, module = self.problem, self.program, self.problem.candidate(key)
        chosen = self.chosen[key] = program.binary(module.fixed)
        for variables in uses.values():
            program.at_most("used_only_if_chosen", [*((v, 1) for v in variables), (chosen, -1)], 0)
        sold = {product: uses[product] for product in uses if problem.demand[product] > 0}
        if not sold:
            return
        most_needed = sum(problem.demand[product] for product in sold)
        made, sites = [], []
        for site, terms in module.terms.items():
            set_up = self.set_up[key, site] = program.binary(terms.fixed)
            # As a share of the most needed, which keeps the tolerances relative.
            quantity = self.quantity[key, site] = program.real(terms.unit * most_needed, 1.0)
            most = 1.0
            if terms.load:
                self.loads[site].append((quantity, terms.load * most_needed))
            if terms.load and not self._elastic:
                most = min(most, problem.capacity[site] / (terms.load * most_needed))
            program.at_most("made_only_if_set_up", [(quantity, 1), (set_up, -most)], 0)
            made.append((quantity, 1.0))
            sites.append((set_up, -1.0))
        needed = [(v, -problem.demand[p] / most_needed) for p in sold for v in sold[p]]
        program.equal("need_is_made", made + needed, 0)
        for variables in [[chosen]] if len(sold) == len(uses) else sold.values():
            program.at_most("set_up_somewhere", [*((v, 1) for v in variables), *sites], 0)

    def within_capacity(self) -> Program:
        for loads, capacity in zip(self.loads, self.problem.capacity, strict=True):
            if loads:
                self.program.at_most("capacity", ((v, load / capacity) for v, load in loads), 1)
        return self.program

    def values_of(self, solution: Solution) -> Array:
        values = np.zeros(len(self.program.costs))
        for parts, bill in zip(self.parts, solution.bills, strict=True):
            whole = tuple(sorted(bill))
            values[[parts[whole]] if whole in parts else [parts[key,] for key in bill]] = 1
        values[[self.chosen[key] for key in solution.modules]] = 1
        for line, quantity in solution.made.items():
            values[self.set_up[line]] = 1
            most_needed = sum(self.problem.demand[product] for product in self._uses[line[0]])
            values[self.quantity[line]] = quantity / most_needed
        return values

    def bills_of(self, values: Array) -> list[Bill]:
        return [
            tuple(key for part, variable in parts.items() if values[variable] > 0.5 for key in part)
            for parts in self.parts
        ]

    def conclusion(self, outcome: Outcome) -> tuple[Solution | None, Proof]:
        """HiGHS's answer, and what it proves once that answer has been priced again."""
        solution = None if outcome.values is None else self._solution_of(outcome.values)
        if not math.isfinite(outcome.bound):
            return solution, Proof()
        bound = outcome.bound + self.problem.kept_cost
        met = solution is not None and solution.cost <= bound + 1e-6 * max(1.0, abs(bound))
        return solution, Proof(bound, outcome.proven and met)

    def _solution_of(self, values: Array) -> Solution | None:
        bills = self.bills_of(values)
        for bill, deadline in zip(bills, self.problem.deadline, strict=True):
            if sum(self.problem.candidate(key).time for key in bill) > deadline:
                return None  # feasible only within HiGHS's tolerance
        lines = {line for line, variable in self.set_up.items() if values[variable] > 0.5}
        return source_quickly(self.problem, bills, lines) or source_quickly(self.problem, bills)
