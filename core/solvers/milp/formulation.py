"""The portfolio problem as an integer program, over the whole catalogue or a part of it.

It is tighter than the program in docs/model.md in three ways, none of which cuts off an optimum:

- Where a product has few enough bills, there is a variable per whole bill, so the relaxation
  cannot mix bills that are too slow with ones that are fast.
- A module that is used for any demand must be set up at some site.
- The most of a module that a site could make is also limited by its capacity.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from modfolio.core.model.mixes import bits
from modfolio.core.model.rules import Branches, steps, times_given
from modfolio.core.runtime.arrays import Array
from modfolio.core.solvers.control import Proof
from modfolio.core.solvers.milp.program import STRICT, Label, Outcome, Program
from modfolio.core.solvers.milp.sourcing import source_quickly
from modfolio.core.solvers.problem import Bill, Listing, Problem, Solution, UsableModule

_BILLS_PER_OPTION = 4


class OutOfTimeError(Exception):
    """The time ran out while the program was being built."""


def add_bill_rows(
    program: Program,
    problem: Problem,
    product: int,
    modules: Sequence[UsableModule],
    uses: Sequence[int],
) -> None:
    """Have the modules whose variables in `uses` are 1 make a bill that meets the deadline."""
    name, giving = problem.products[product].name, defaultdict(list)
    for module, variable in zip(modules, uses, strict=True):
        for bit in bits(module.mask):
            giving[bit].append((variable, 1))
    for bit, times in times_given(problem.masks[product]).items():
        program.equal(("function_once", name, problem.functions[bit]), giving[bit], times)
    taking = zip(uses, (module.time for module in modules), strict=True)
    program.at_most(("deadline", name), taking, problem.deadline[product])


class Formulation:
    """The program of a problem, and the way between its variables and a solution."""

    def __init__(
        self,
        problem: Problem,
        listing: Listing,
        expired: Callable[[], bool] = lambda: False,
        elastic: bool = False,
        readable: bool = False,
    ) -> None:
        """If `elastic`, nothing costs or rests on the capacities, which the caller may stretch.

        A `readable` program is for people: no whole bills, and quantities in units, not shares.
        """
        self.problem, self._elastic, self._readable = problem, elastic, readable
        self.program = Program(as_stated=readable)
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
            self._add_product(product, [listing.modules[option] for option in options])
        for key, uses in self._uses.items():
            if expired():
                raise OutOfTimeError
            self._add_module(key, uses)
        new = [(chosen, 1) for key, chosen in self.chosen.items() if key not in problem.old_keys]
        if new and problem.most_new < math.inf:
            self.program.at_most(("new_modules",), new, problem.most_new)
        if elastic:
            self.program.costs = [0.0] * len(self.program.costs)

    def _add_product(self, product: int, modules: Sequence[UsableModule]) -> None:
        problem, program = self.problem, self.program
        bills = None if self._readable else self._whole_bills(product, modules)
        parts: dict[Bill, int] = {}
        for part in [(module.key,) for module in modules] if bills is None else bills:
            unit_cost = sum(problem.module(key).unit_cost for key in part)
            parts[part] = program.binary(problem.demand[product] * unit_cost)
            for key in part:
                self._uses[key][product].append(parts[part])
        self.parts.append(parts)
        if bills is None:
            add_bill_rows(program, problem, product, modules, list(parts.values()))
        else:
            label = "one_bill", problem.products[product].name
            program.equal(label, ((variable, 1) for variable in parts.values()), 1)

    def _whole_bills(self, product: int, modules: Sequence[UsableModule]) -> list[Bill] | None:
        """Every bill of the product, or None if there are too many."""
        branches, most = Branches(modules), _BILLS_PER_OPTION * len(modules)
        bills, tries = list[Bill](), 20 * most
        stack = [(self.problem.masks[product], self.problem.deadline[product], Bill())]
        while stack and len(bills) <= most and tries >= 0:
            rest, time_left, bill = stack.pop()
            if not rest:
                bills.append(tuple(sorted(bill)))
                continue
            tries -= len(tried := branches.to_try(rest))
            for after, module in steps(rest, tried):
                if module.time <= time_left:
                    stack.append((after, time_left - module.time, (*bill, module.key)))
        return None if stack else bills

    def _add_module(self, key: int, uses: dict[int, list[int]]) -> None:
        problem, program, module = self.problem, self.program, self.problem.module(key)
        label: Label
        chosen = self.chosen[key] = program.binary(module.fixed_cost)
        for product, variables in uses.items():
            label = "used_only_if_chosen", problem.products[product].name, module.name
            program.at_most(label, [*((v, 1) for v in variables), (chosen, -1)], 0)
        sold = {product: uses[product] for product in uses if problem.demand[product] > 0}
        if not sold:
            return
        unit = self._unit(key)
        whole = self._most_needed(key) / unit
        made, sites = [], []
        for site, offer in module.offers.items():
            set_up = self.set_up[key, site] = program.binary(offer.fixed_cost)
            quantity = self.quantity[key, site] = program.real(offer.unit_cost * unit, whole)
            most = whole
            if offer.load:
                self.loads[site].append((quantity, offer.load * unit))
            if offer.load and not self._elastic:
                most = min(most, problem.capacity[site] / (offer.load * unit))
            label = "made_only_if_set_up", module.name, problem.scenario.sites[site].name
            program.at_most(label, [(quantity, 1), (set_up, -most)], 0)
            made.append((quantity, 1.0))
            sites.append((set_up, -1.0))
        needed = [(v, -problem.demand[p] / unit) for p in sold for v in sold[p]]
        program.equal(("need_is_made", module.name), made + needed, 0)
        users = {(problem.products[product].name,): sold[product] for product in sold}
        for user, variables in ({(): [chosen]} if len(sold) == len(uses) else users).items():
            label = "set_up_somewhere", module.name, *user
            program.at_most(label, [*((v, 1) for v in variables), *sites], 0)

    def within_capacity(self) -> Program:
        """The whole program: call it once."""
        for loads, site in zip(self.loads, self.problem.scenario.sites, strict=True):
            if loads:
                unit = 1.0 if self._readable else site.capacity
                shares = ((variable, load / unit) for variable, load in loads)
                self.program.at_most(("capacity", site.name), shares, site.capacity / unit)
        return self.program

    def fix_quantities(self, made: Mapping[tuple[int, int], float]) -> None:
        """The modules of these lines are made as they say, and nowhere else."""
        modules = {key for key, _ in made}
        for line, variable in self.quantity.items():
            if line[0] in modules:
                share = made.get(line, 0.0) / self._unit(line[0])
                self.program.equal(("made_as_given",), [(variable, 1)], share)

    def values_of(self, solution: Solution) -> Array:
        values = np.zeros(len(self.program.costs))
        for parts, bill in zip(self.parts, solution.bills, strict=True):
            whole = tuple(sorted(bill))
            values[[parts[whole]] if whole in parts else [parts[key,] for key in bill]] = 1
        values[[self.chosen[key] for key in solution.modules]] = 1
        for line, quantity in solution.made.items():
            values[self.set_up[line]] = 1
            values[self.quantity[line]] = quantity / self._unit(line[0])
        return values

    def _most_needed(self, key: int) -> float:
        return sum(self.problem.demand[product] for product in self._uses[key])

    def _unit(self, key: int) -> float:
        """Counting a quantity as a share of the most needed keeps the tolerances relative."""
        return 1.0 if self._readable else self._most_needed(key)

    def labels(self) -> list[Label]:
        """What each variable stands for."""
        problem, labels = self.problem, dict[int, Label]()
        for product, parts in zip(problem.products, self.parts, strict=True):
            for part, variable in parts.items():
                labels[variable] = "uses", product.name, *(problem.module(k).name for k in part)
        for key, variable in self.chosen.items():
            labels[variable] = "chosen", problem.module(key).name
        for word, variables in (("set_up", self.set_up), ("made", self.quantity)):
            for (key, site), variable in variables.items():
                names = problem.module(key).name, problem.scenario.sites[site].name
                labels[variable] = word, *names
        return [labels[variable] for variable in range(len(labels))]

    def bills_of(self, values: Array) -> list[Bill]:
        return [
            tuple(key for part, variable in parts.items() if values[variable] > 0.5 for key in part)
            for parts in self.parts
        ]

    def solved_by(
        self, run: Callable[[Mapping[str, float]], Outcome]
    ) -> tuple[Solution | None, Proof]:
        """`run` takes options for HiGHS. An optimum that owes to a tolerance is sought again."""
        solution, proof = self._conclusion(outcome := run({}))
        if proof.optimal or not outcome.proven:
            return solution, proof
        again, stricter = self._conclusion(run(STRICT))
        if again is None or (solution and solution.cost < again.cost * (1 - 1e-9)):
            return solution, proof
        return again, stricter if stricter.bound is not None else proof

    def _conclusion(self, outcome: Outcome) -> tuple[Solution | None, Proof]:
        """HiGHS's answer, and what it proves once that answer has been priced again."""
        solution = None if outcome.values is None else self._solution_of(outcome.values)
        if not math.isfinite(outcome.bound):
            return solution, Proof()
        bound = outcome.bound + self.problem.kept_cost
        met = solution is not None and solution.cost <= bound + 1e-6 * abs(bound)
        return solution, Proof(bound, outcome.proven and met)

    def _solution_of(self, values: Array) -> Solution | None:
        bills = self.bills_of(values)
        if not all(self.problem.in_time(product, bill) for product, bill in enumerate(bills)):
            return None  # feasible only within HiGHS's tolerance
        lines = {line for line, variable in self.set_up.items() if values[variable] > 0.5}
        return source_quickly(self.problem, bills, lines) or source_quickly(self.problem, bills)
