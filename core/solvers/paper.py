"""The taboo search of El Hadj Khalaf, Agard and Penz (IESM 2009), step by step.

The paper leaves the constants below open; docs/model.md says how they were chosen.
"""

import math
from itertools import count

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.solvers.bills import BillFinder
from modfolio.core.solvers.control import Control, Proof
from modfolio.core.solvers.milp.sourcing import source_exactly
from modfolio.core.solvers.problem import Problem
from modfolio.core.solvers.taboo.search import suitable_seconds

_BARRED_FOR = 2
_HELD_FOR = 2
_REMOVAL_DRAW = 4
_ADDITION_DRAW = 500
"""A module that is "low" or "high" is the lowest or highest of this many drawn at random."""
_MOST_FRUITLESS = 2000

Bills = list[list[int] | None]


def solve_as_published(problem: Problem, control: Control) -> Proof:
    """`control.iterations` counts iterations with no improvement, as in the paper."""
    unlimited = control.time_limit == math.inf and control.iterations is None
    end = 5 * suitable_seconds(problem.scenario) if unlimited else math.inf
    fruitless = control.iterations or (_MOST_FRUITLESS if unlimited else math.inf)
    search, improved_at = _Search(problem, control), 0
    for iteration in count(1):
        if control.remaining == 0 or control.elapsed > end or iteration > improved_at + fruitless:
            break
        if search.step(iteration):
            improved_at = iteration
    return Proof()


class _Search:
    def __init__(self, problem: Problem, control: Control) -> None:
        self.problem, self.control = problem, control
        self.random = np.random.default_rng(control.seed)
        self.listing = listing = problem.listing
        self.finder = BillFinder(problem)
        offers = listing.offers
        self.logistic_cost = (offers["fixed"] + offers["unit"] * np.mean(problem.demand)).min(
            axis=1
        )
        self.barred_until = np.zeros(len(listing.keys), int)
        self.held_until = np.zeros(len(listing.keys), int)
        self.sourced: dict[int, bool] = {}
        position = {key: index for index, key in enumerate(listing.keys)}
        # The shared start can be sourced, so it stands in where the paper's cannot.
        self.bills: Bills = [[position[key] for key in bill] for bill in control.incumbent.bills]
        if not control.given_start:
            cheapest = [
                self.finder.cheapest(product, listing.unit[options])
                for product, options in enumerate(listing.options)
                if control.remaining > 0
            ]
            if len(cheapest) == len(self.bills) and self._source(cheapest):
                self.bills = cheapest

    def step(self, iteration: int) -> bool:
        """One iteration. Returns whether it improved on the best portfolio."""
        chosen = np.zeros(len(self.listing.keys), bool)
        chosen[[module for bill in self.bills for module in bill or ()]] = True
        removed = self._pick_removal(chosen, iteration)
        chosen[removed] = False
        bills = [None if removed in (bill or ()) else bill for bill in self.bills]
        self._give_bills(bills, chosen)
        added = []
        while None in bills:
            module = self._pick_addition(bills, chosen, removed, iteration)
            if module is None or self.control.remaining == 0:
                return False
            chosen[module] = True
            added.append(module)
            self._give_bills(bills, chosen, module)
        before = self.control.incumbent
        if self._source(bills):  # modules that no bill uses are dropped with this
            self.bills = bills
            self.barred_until[removed] = iteration + _BARRED_FOR
            self.held_until[added] = iteration + _HELD_FOR
        return self.control.incumbent is not before

    def _lowest(self, modules: Array, scores: Array, draw: int) -> int:
        drawn = self.random.choice(modules, draw)
        return int(drawn[np.argmin(scores[drawn])])

    def _pick_removal(self, chosen: Array, iteration: int) -> int:
        free = chosen & (self.held_until < iteration)
        degree = self.listing.degree
        scores = (degree, -self.logistic_cost, -degree, np.zeros(len(degree)))
        modules = np.flatnonzero(free if free.any() else chosen)
        return self._lowest(modules, scores[self.random.integers(4)], _REMOVAL_DRAW)

    def _pick_addition(
        self, bills: Bills, chosen: Array, removed: int, iteration: int
    ) -> int | None:
        """None if the products without a bill cannot do without the removed module."""
        waiting = [product for product, bill in enumerate(bills) if bill is None]
        options = np.concatenate([self.listing.options[product] for product in waiting])
        degree_among_waiting = np.bincount(options, minlength=len(chosen))
        useful = ~chosen & (degree_among_waiting > 0)
        useful[removed] = False
        allowed = useful & (self.barred_until < iteration)
        allowed = allowed if allowed.any() else useful
        if not allowed.any():
            return None
        criterion = int(self.random.integers(4))
        if criterion == 3:
            product = waiting[self.random.integers(len(waiting))]
            fitting = self.listing.options[product]
            # The fewest new modules, and among those the ones of highest degree.
            new = 1 + self.random.random(len(fitting)) / (1 + degree_among_waiting[fitting])
            costs = np.where(chosen[fitting], 0.0, np.where(allowed[fitting], new, np.inf))
            bill = self.finder.cheapest(product, costs, exactly=False)
            if missing := [module for module in bill or () if not chosen[module]]:
                return missing[0]
        scores = (self.logistic_cost, -self.listing.degree, -degree_among_waiting)
        return self._lowest(np.flatnonzero(allowed), scores[min(criterion, 2)], _ADDITION_DRAW)

    def _give_bills(self, bills: Bills, chosen: Array, newest: int | None = None) -> None:
        for product, bill in enumerate(bills):
            options = self.listing.options[product]
            if bill is None and (newest is None or newest in options):
                costs = np.where(chosen[options], self.listing.unit[options], np.inf)
                bills[product] = self.finder.cheapest(product, costs)

    def _source(self, bills: Bills) -> bool:
        """Source the bills exactly and keep the best portfolio. False if they cannot be sourced."""
        keyed = tuple(tuple(sorted(self.listing.keys[m] for m in bill or ())) for bill in bills)
        if (known := hash(keyed)) not in self.sourced:
            control = self.control
            solution = source_exactly(self.problem, keyed, control.limits(), control.incumbent.cost)
            self.sourced[known] = solution is not None
            control.offer(self.problem, solution)
        return self.sourced[known]
