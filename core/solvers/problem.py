"""A scenario in the form that solvers work on: indices, bit masks and a planner's constraints."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.model.catalogue import find_module, offers_for, rule_module
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.mixes import Numbering, bits
from modfolio.core.model.portfolio import Portfolio, Supply
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Module
from modfolio.core.runtime.arrays import Array

# A module's key is its position in a listed catalogue, or its mask under a rule.
Bill = tuple[int, ...]

MOST_PAIRS = 400_000
"""The most (product, compatible module) pairs that a catalogue rule is listed to."""

_ROUNDING = 1e-9


class Wishes(NamedTuple):
    """What a planner asks of a portfolio's modules."""

    keep: tuple[str, ...] = ()
    ban: tuple[str, ...] = ()
    present: tuple[str, ...] = ()
    """Those of the plan that the plant has today."""
    max_new: int | None = None
    """The most that are not present."""


_NO_WISHES = Wishes()


class Terms(NamedTuple):
    """A site's terms for a module."""

    fixed: float
    unit: float
    load: float


class Candidate(NamedTuple):
    """A module that a bill may use."""

    name: str
    mask: int
    fixed: float
    """Zero for a kept module, which is paid for whatever the solver does."""
    unit: float
    time: float
    terms: dict[int, Terms]
    """By site, for the sites that can make some of it."""


class Solution(NamedTuple):
    """A feasible portfolio, by keys and indices."""

    cost: float
    bills: tuple[Bill, ...]
    made: Mapping[tuple[int, int], float]
    """The quantity by module and site."""

    @property
    def modules(self) -> set[int]:
        return {key for bill in self.bills for key in bill}


class Problem:
    """Products with no functions are left out: their bill is empty in every portfolio."""

    def __init__(self, scenario: Scenario, wishes: Wishes = _NO_WISHES) -> None:
        self.scenario, self.wishes, (keep, ban, present, max_new) = scenario, wishes, wishes
        self.rule = scenario.settings.catalogue
        self.kept = {m.name: m for m in (find_module(scenario, name) for name in keep)}
        self.banned = {m.name: m for m in (find_module(scenario, name) for name in ban)}
        for name in sorted(self.kept.keys() & self.banned.keys()):
            raise InputError(f"Module '{name}' is both kept and banned. Drop one of the two.")
        self.kept_cost = sum(module.fixed_cost for module in self.kept.values())
        self.present: dict[str, Module] = {}
        """Under a limit on new modules: those that do not count against it, the kept apart."""
        self.most_new = math.inf
        if max_new is not None:
            others = (n for n in present if n not in self.kept and n not in self.banned)
            self.present = {name: find_module(scenario, name) for name in others}
            self.most_new = max_new - len(self.kept.keys() - set(present))
        if self.most_new < 0:
            raise InputError(f"--keep names more new modules than --max-new {max_new} allows.")

        self.products = [product for product in scenario.products if product.functions]
        self.demand = [scenario.demand_of(product) for product in self.products]
        self.deadline = [scenario.deadline_of(product) + _ROUNDING for product in self.products]
        self.capacity = [site.capacity for site in scenario.sites]
        # Bills are built lowest bit first, and rare functions leave the fewest choices.
        numbering = Numbering(product.functions for product in self.products)
        self.functions, self._mask, self._knows = numbering.names, numbering.mask, numbering.knows
        self.words = max(1, math.ceil(len(self.functions) / 64))
        self.masks = [self._mask(product.functions) for product in self.products]

        old = self.present | self.kept
        offered = (module for module in scenario.modules if self.most_new or module.name in old)
        self.listed = [m for m in offered if m.name not in self.banned and self._sold(m)]
        self._position = {module.name: key for key, module in enumerate(self.listed)}
        self._candidates: dict[int, Candidate] = {}

    def _sold(self, module: Module) -> bool:
        return self._knows(module.functions)

    def alone(self, index: int, deadline: float, demand: float) -> "Problem":
        """The problem of one product on other terms, for finding out why it has no bill."""
        product = self.products[index]._replace(deadline=deadline, demand=demand)
        return Problem(replace(self.scenario, products=(product,)), Wishes(ban=self.wishes.ban))

    @cached_property
    def old_keys(self) -> set[int]:
        """Of the modules that a limit on new ones does not count."""
        keys = map(self.key_of, (*self.present, *self.kept))
        return {key for key in keys if key is not None}

    def allows(self, bills: Iterable[Bill]) -> bool:
        """Whether they keep to the limit on new modules."""
        if self.most_new == math.inf:
            return True
        return len({key for bill in bills for key in bill} - self.old_keys) <= self.most_new

    def masks_of(self, modules: Mapping[str, Module]) -> list[int]:
        return sorted(self._mask(m.functions) for m in modules.values() if self._sold(m))

    def key_of(self, name: str) -> int | None:
        """The key of the module with that name, if a bill may use it."""
        if self.rule is None:
            return self._position.get(name)
        try:
            module = find_module(self.scenario, name)
        except InputError:
            return None
        usable = self._sold(module) and module.name not in self.banned
        return self._mask(module.functions) if usable else None

    def candidate(self, key: int) -> Candidate:
        if key not in self._candidates:
            if self.rule is None:
                module = self.listed[key]
            else:
                module = rule_module(self.scenario, (self.functions[bit] for bit in bits(key)))
            offers = offers_for(self.scenario, module)
            self._candidates[key] = Candidate(
                module.name,
                self._mask(module.functions),
                0.0 if module.name in self.kept else module.fixed_cost,
                module.unit_cost,
                module.assembly_time,
                {
                    index: Terms(*offer[2:])
                    for index, site in enumerate(self.scenario.sites)
                    if (offer := offers.get(site.name)) and (site.capacity > 0 or offer.load == 0)
                },
            )
        return self._candidates[key]

    def pack(self, masks: Sequence[int]) -> Array:
        """Masks as rows of 64-bit words, for the kernels."""
        raw = b"".join(mask.to_bytes(8 * self.words, "little") for mask in masks)
        return np.frombuffer(raw, "<i8").reshape(len(masks), self.words).copy()

    def compatible(self, keys: Sequence[int]) -> list[Array]:
        """For each product, the positions in `keys` of the modules that its bill could hold."""
        modules = [self.candidate(key) for key in keys]
        masks = self.pack([module.mask for module in modules])
        times = np.array([module.time for module in modules])
        sourced = np.array([bool(module.terms) for module in modules], bool)
        products = zip(self.pack(self.masks), self.demand, self.deadline, strict=True)
        return [
            np.flatnonzero(~(masks & ~mask).any(1) & (times <= deadline) & (sourced | (d == 0)))
            for mask, d, deadline in products
        ]

    @cached_property
    def pairs(self) -> int:
        """How many (product, compatible module) pairs the whole catalogue has, at most."""
        if self.rule is None or not self.most_new:
            return sum(map(len, self.listing.options))
        sizes = Counter(mask.bit_count() for mask in self.masks)
        return sum(
            count * math.comb(size, k) for size, count in sizes.items() for k in self._sizes(size)
        )

    def _sizes(self, product_size: int) -> range:
        assert self.rule is not None
        return range(1, min(product_size, self.rule.max_functions or product_size) + 1)

    @property
    def listable(self) -> bool:
        return self.rule is None or not self.most_new or self.pairs <= MOST_PAIRS

    def check_listable(self, purpose: str, fix: str = "Lower") -> None:
        if not self.listable:
            raise InputError(
                f"The catalogue rule of {self.scenario.label} is too large for {purpose} to list: "
                f"it has more than {MOST_PAIRS:,} pairs of a product and a module. "
                f"{fix} catalogue.max_functions."
            )

    @cached_property
    def listing(self) -> "Listing":
        """The whole catalogue, as far as it may be used. Ask `listable` first."""
        if self.rule and not self.most_new:
            return Listing(self, sorted(self.old_keys))
        if self.rule is None:
            return Listing(self, range(len(self.listed)))
        subsets = {
            sum(subset)
            for mask in self.masks
            for size in self._sizes(mask.bit_count())
            for subset in combinations([1 << bit for bit in bits(mask)], size)
        }
        return Listing(self, sorted(subsets.difference(self.masks_of(self.banned))))

    def needs(self, bills: Sequence[Bill]) -> dict[int, float]:
        """The quantity of each module that the bills use."""
        needed: dict[int, float] = {}
        for bill, demand in zip(bills, self.demand, strict=True):
            for key in bill:
                needed[key] = needed.get(key, 0.0) + demand
        return needed

    def solution(self, bills: Sequence[Bill], made: Mapping[tuple[int, int], float]) -> Solution:
        cost = self.kept_cost
        for key, quantity in self.needs(bills).items():
            cost += self.candidate(key).fixed + self.candidate(key).unit * quantity
        for (key, site), quantity in made.items():
            terms = self.candidate(key).terms[site]
            cost += terms.fixed + terms.unit * quantity
        return Solution(cost, tuple(bills), made)

    def bill_from(self, portfolio: Portfolio, index: int) -> Bill | None:
        """The portfolio's bill for a product, if it is still valid here."""
        return self.bill_named(portfolio.bills.get(self.products[index].name, ()), index)

    def bill_named(self, names: Iterable[str], index: int) -> Bill | None:
        """Those modules as the product's bill, if they make a valid one."""
        keys = [key for name in names if (key := self.key_of(name)) is not None]
        modules = [self.candidate(key) for key in keys]
        valid = (
            sorted(bit for m in modules for bit in bits(m.mask)) == list(bits(self.masks[index]))
            and sum(module.time for module in modules) <= self.deadline[index]
            and (self.demand[index] == 0 or all(module.terms for module in modules))
        )
        return tuple(keys) if valid else None

    def portfolio(self, solution: Solution) -> Portfolio:
        """The solution by name, once the evaluator has passed it."""
        bills: dict[str, list[str]] = {product.name: [] for product in self.scenario.products}
        for product, bill in zip(self.products, solution.bills, strict=True):
            bills[product.name] = [self.candidate(key).name for key in bill]
        chosen = {name for bill in bills.values() for name in bill} | self.kept.keys()
        return evaluate(self.scenario, chosen, bills, self.supplies(solution))

    def supplies(self, solution: Solution) -> list[Supply]:
        return [
            Supply(self.candidate(key).name, self.scenario.sites[site].name, float(quantity))
            for (key, site), quantity in solution.made.items()
        ]


class Listing:
    """Some modules by column, with the products that each is compatible with."""

    def __init__(self, problem: Problem, keys: Iterable[int]) -> None:
        self.keys = list(keys)
        self.modules = [problem.candidate(key) for key in self.keys]
        self.masks = problem.pack([module.mask for module in self.modules])
        self.fixed, self.unit, self.time = (
            np.array([getattr(module, name) for module in self.modules], float)
            for name in ("fixed", "unit", "time")
        )
        none = Terms(math.inf, 0.0, 0.0)
        sites = range(len(problem.capacity))
        flat = [x for m in self.modules for site in sites for x in m.terms.get(site, none)]
        self.terms = np.array(flat, float).reshape(len(self.modules), len(sites), 3)
        """By module and site: fixed cost (infinite where it is not made), unit cost and load."""
        first = np.array([(m.mask & -m.mask).bit_length() for m in self.modules], np.int64)
        self.options = [
            options[np.argsort(first[options], kind="stable")]
            for options in problem.compatible(self.keys)
        ]
        """By product: the positions of its compatible modules, sorted by their first function."""

    @cached_property
    def degree(self) -> Array:
        return np.bincount(np.concatenate(self.options), minlength=len(self.keys))
