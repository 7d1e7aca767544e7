"""One search: its arrays, and the steps of a round as the kernels run them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.solvers.control import Budget
from modfolio.core.solvers.milp.sourcing import source_quickly
from modfolio.core.solvers.primitives import new_generator
from modfolio.core.solvers.problem import Bill, Problem, Solution
from modfolio.core.solvers.taboo.capacity import new_placing, settle, update_prices
from modfolio.core.solvers.taboo.cover import new_scratch
from modfolio.core.solvers.taboo.family import BY_RULE, Family, exceptions
from modfolio.core.solvers.taboo.grouping import Grouping
from modfolio.core.solvers.taboo.moves import Memory, Step, new_memory, run_moves
from modfolio.core.solvers.taboo.state import (
    NO_MODULE,
    Elite,
    new_elite,
    new_state,
    remember,
    restore,
)

HOT, WARM = 0.45, 0.2
"""First temperatures of a descent, in typical modules' fixed costs."""
_COLD = 0.045
_ELITE = 24
_PRICE_STEP = 0.15
_BRIEF, _THOROUGH = 50, 500
"""Settling steps per bill and site."""
_STEPS_PER_SECOND = 2_000_000
_STAGES = 30


class Worker:
    """One thread's search."""

    def __init__(self, problem: Problem, family: Family, seed: int, number: int) -> None:
        self.problem, self.family = problem, family
        self.generator = new_generator(seed, number)
        self.prices = np.zeros(len(problem.capacity))
        self._exceptions = {mask: number for number, mask in enumerate(exceptions(problem))}
        self._longest = _longest_bill(problem, family)
        self._slots = 0

    def load(self, bills: Sequence[Bill]) -> None:
        keys = sorted({key for bill in bills for key in bill})
        longest = max(self._longest, *map(len, bills))
        roomy = 1.3 * len(keys) + 30 <= self._slots <= 3 * len(keys) + 128
        if not roomy or longest > self._longest:
            self._longest = longest
            self.allocate(int(1.5 * len(keys)) + 40)
        spare, slot = self.spare, {key: slot for slot, key in enumerate(keys)}
        spare.listed[0] = NO_MODULE
        listed = masks = keys
        if self.problem.by_rule:
            listed = [self._exceptions.get(key, BY_RULE) for key in keys]
        else:
            masks = [self.problem.module(key).mask for key in keys]
        spare.listed[0, : len(keys)] = listed
        spare.masks[0, : len(keys)] = self.problem.pack(masks)
        for row, bill in zip(spare.bills[0], bills, strict=True):
            row[: len(bill) + 1] = len(bill), *(slot[key] for key in bill)
        self._restore(spare, 0)

    def allocate(self, slots: int) -> None:
        self.state = new_state(self.family, slots, self._longest, self.prices, self.generator)
        self._slots = len(self.state.slots) - 1
        self.scratch = new_scratch(self.family, self.state)
        self.placing = new_placing(self.family, self.state)
        self.spare = new_elite(self.state, 1)
        self.elite = new_elite(self.state, max(2, min(_ELITE, 10_000 // len(self.state.bills))))

    def _restore(self, source: Elite, member: int) -> None:
        restore(self.family, self.state, source, member, self.scratch.bill, self.scratch.choices)

    def keys(self, listed: Array, masks: Array) -> list[int]:
        if not self.problem.by_rule:
            return list(listed.tolist())
        return [int.from_bytes(mask.tobytes(), "little") for mask in masks]

    def bills(self) -> list[Bill]:
        keys = self.keys(self.state.slots["listed"], self.state.masks)
        return [
            tuple(keys[slot] for slot in row[1 : row[0] + 1]) for row in self.state.bills.tolist()
        ]

    def reprice(self, step: float) -> None:
        work = np.zeros((len(self.state.slots), 2))
        update_prices(self.family, self.state, step, self.prices.copy(), work)

    @property
    def cost(self) -> float:
        """With load at its present prices."""
        return float(self.state.totals["cost"][0])

    @property
    def modules(self) -> int:
        return int(self.state.slots["live"].sum())

    @property
    def typical(self) -> float:
        """What a typical module costs to have, which sets the scale of every temperature."""
        live = self.state.slots[self.state.slots["live"] > 0]
        floor = 0.002 * self.cost / max(len(live), len(self.state.bills))
        return max(float(live["entry"].mean()), floor) or 1e-9

    def regroup(self, budget: Budget) -> None:
        """Start from a good grouping of the functions, unless the present bills are cheaper."""
        grouping, before = Grouping(self.problem, self.family, self.generator), tuple(self.bills())
        self.reprice(1.0)
        typical, stage, cost = self.typical, 0, math.inf
        hottest = 3 * typical * max(1, len(self.problem.products) / 100)
        for done, iterations in budget.steps(_STAGES):
            temperature = hottest * (0.02 * typical / hottest) ** done
            cost = grouping.anneal(self.prices, iterations, temperature)
            if 4 * done >= stage + 1 and cost < self.cost:
                stage = int(4 * done)
                self._load_if_allowed(list(grouping.bills(before)))
                self.reprice(0.7)
        if cost < self.cost:
            self._load_if_allowed(list(grouping.bills(before)))

    def _load_if_allowed(self, bills: Sequence[Bill]) -> None:
        if self.problem.allows(bills):
            self.load(bills)

    def descend(self, budget: Budget, heat: float) -> None:
        """Search while the temperature falls, and gather the elite."""
        memory, stage = new_memory(), -1
        self.elite.members["value"] = np.inf
        for done, iterations in budget.steps(_STAGES):
            if int(done * _STAGES) > stage:
                stage = int(done * _STAGES)
                if self.modules > 0.9 * self._slots:
                    self.load(self.bills())
                before = self.cost
                self.reprice(_PRICE_STEP if stage else 0.5)
                memory.aspiration[0] += self.cost - before
                typical = self.typical
            temperature = typical * heat * (_COLD / heat) ** done
            self.move(memory, Step(iterations, temperature, typical))
        remember(self.family, self.state, self.elite)

    def move(self, memory: Memory, step: Step) -> None:
        run_moves(self.family, self.state, self.scratch, memory, self.elite, step)

    def settle_elite(self, budget: Budget, incumbent: float) -> Iterator[Solution | None]:
        """Fit the most promising sets into the capacities, briefly, and then the best well."""
        costs: dict[int, float] = {}
        incumbent -= self.problem.kept_cost
        for member, value in self._ranked_elite():
            if costs and (budget.spent(0.5) or value > incumbent):
                break
            self._restore(self.elite, member)
            costs[member] = self._settle(_BRIEF, budget)
            incumbent = min(incumbent, costs[member])
            if costs[member] == incumbent:
                yield self._solution()
        for member in sorted(costs, key=costs.__getitem__)[:3]:
            if budget.spent(0.9):
                break
            self._restore(self.elite, member)
            if (cost := self._settle(_THOROUGH, budget)) < incumbent:
                incumbent = cost
                yield self._solution()
        best = min(costs, key=costs.__getitem__)
        self._restore(self.elite, best)
        if costs[best] == math.inf or self.modules > len(self.placing.largest):
            yield source_quickly(self.problem, self.bills())

    def _settle(self, effort: int, budget: Budget) -> float:
        slots, largest = self.state.slots, self.placing.largest
        by_use = np.argsort(-(1 + slots["quantity"]) * slots["live"], kind="stable")
        largest[:] = by_use[: len(largest)]
        # The kernel cannot be stopped, so it gets no more steps than should fit the time.
        steps = int(max(1000, min(_STEPS_PER_SECOND * budget.left / 3, 4000 * effort)))
        return settle(
            self.family, self.state, self.scratch, self.placing, (effort, steps), self.typical
        )

    def _solution(self) -> Solution | None:
        keys = self.keys(self.state.slots["listed"], self.state.masks)
        live = np.flatnonzero(self.state.slots["selling"] * self.state.slots["live"]).tolist()
        lines = {(keys[slot], int(self.placing.modules["site"][slot])) for slot in live}
        lines |= {(keys[slot], to) for slot, to, *_ in self.placing.sites.tolist() if slot >= 0}
        return source_quickly(self.problem, self.bills(), lines)

    def elite_modules(self) -> list[int]:
        """The modules of the elite, those of its best members first."""
        found: dict[int, None] = {}
        for member, _ in self._ranked_elite():
            listed, masks = self.elite.listed[member], self.elite.masks[member]
            found |= dict.fromkeys(
                self.keys(listed[listed != NO_MODULE], masks[listed != NO_MODULE])
            )
        return list(found)

    def _ranked_elite(self) -> list[tuple[int, float]]:
        members = enumerate(self.elite.members["value"].tolist())
        return sorted((pair for pair in members if pair[1] < math.inf), key=lambda pair: pair[1])


def _longest_bill(problem: Problem, family: Family) -> int:
    rule = problem.catalogue_rule
    fastest = rule.assembly_time if rule else family.listed["time"].min()
    largest = int(family.products["size"].max())
    return int(min(largest, max(problem.deadline) / fastest)) if fastest else largest
