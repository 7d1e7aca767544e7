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
from modfolio.core.messages import option, setting
from modfolio.core.model.catalogue import find_module, offers_for, rule_module
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.mixes import Mix, Numbering, bits
from modfolio.core.model.portfolio import Portfolio, Supply
from modfolio.core.model.rules import clash, is_bill
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Module, Offer
from modfolio.core.runtime.arrays import Array, Reals, record

# A module's key is its position in a listed catalogue, or its mask under a rule.
Bill = tuple[int, ...]

MOST_PAIRS = 400_000
"""The most (product, compatible module) pairs that a catalogue rule is listed to."""

OFFER = record(reals="fixed unit load")
"""A site's costs and load for a module. `fixed` is infinite where the site does not make it."""

_NOT_MADE = Offer("", "", math.inf, 0.0, 0.0)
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


class UsableModule(NamedTuple):
    """A module that a bill may use."""

    mask: int
    key: int
    name: str
    functions: Mix
    fixed_cost: float
    """Zero for a kept module, which is paid for whatever the solver does."""
    unit_cost: float
    time: float
    offers: dict[int, Offer]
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


class Peaks(NamedTuple):
    """Further limits on a sourcing: in no month may a site's load pass its `capacity` here."""

    pace: Mapping[str, Reals] = {}
    """By module and month: how fast it is claimed, over its mean."""
    capacity: Sequence[float] = ()


class Problem:
    """Products with no functions are left out: their bill is empty in every portfolio."""

    def __init__(self, scenario: Scenario, wishes: Wishes = _NO_WISHES) -> None:
        self.scenario, self.wishes, (keep, ban, present, max_new) = scenario, wishes, wishes
        self.catalogue_rule = scenario.settings.catalogue
        self.by_rule = self.catalogue_rule is not None
        self.kept = {m.name: m for m in (find_module(scenario, name) for name in keep)}
        self.banned = {m.name: m for m in (find_module(scenario, name) for name in ban)}
        for name in sorted(self.kept.keys() & self.banned.keys()):
            fault = f"Module '{name}' is both kept and banned."
            raise InputError.of("kept-and-banned", fault, "Drop one of the two.")
        self.kept_cost = sum(module.fixed_cost for module in self.kept.values())
        self.present: dict[str, Module] = {}
        """Under a limit on new modules: those that do not count against it, the kept apart."""
        self.most_new = math.inf
        if max_new is not None:
            others = (n for n in present if n not in self.kept and n not in self.banned)
            self.present = {name: find_module(scenario, name) for name in others}
            self.most_new = max_new - len(self.kept.keys() - set(present))
        if self.most_new < 0:
            excess = " names more new modules than " + option("max_new", str(max_new)) + " allows."
            raise InputError.of("too-many-kept", option("keep") + excess)

        self.products = [product for product in scenario.products if product.functions]
        self.demand = [scenario.demand_of(product) for product in self.products]
        self.deadline = [scenario.deadline_of(product) + _ROUNDING for product in self.products]
        self.capacity = [site.capacity for site in scenario.sites]
        self.peaks = Peaks()
        # Bills are built lowest bit first, and rare functions leave the fewest choices.
        numbering = Numbering(product.functions for product in self.products)
        self.functions, self._mask, self._knows = numbering.names, numbering.mask, numbering.knows
        self.words = max(1, math.ceil(len(self.functions) / 64))
        self.masks = [self._mask(product.functions) for product in self.products]

        old = self.present | self.kept
        offered = (module for module in scenario.modules if self.most_new or module.name in old)
        self.listed = [m for m in offered if m.name not in self.banned and self._knows(m.functions)]
        self._position = {module.name: key for key, module in enumerate(self.listed)}
        self._modules: dict[int, UsableModule] = {}

    def alone(self, index: int, demand: float) -> "Problem":
        """The problem of one product with no deadline, for finding out why it has no bill."""
        product = self.products[index]._replace(deadline=math.inf, demand=demand)
        scenario = replace(self.scenario.levelled, products=(product,))
        return Problem(scenario, Wishes(ban=self.wishes.ban))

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
        return sorted(self._mask(m.functions) for m in modules.values() if self._knows(m.functions))

    def key_of(self, name: str) -> int | None:
        """The key of the module with that name, if a bill may use it."""
        if not self.by_rule:
            return self._position.get(name)
        try:
            module = find_module(self.scenario, name)
        except InputError:
            return None
        usable = self._knows(module.functions) and module.name not in self.banned
        return self._mask(module.functions) if usable else None

    def module(self, key: int) -> UsableModule:
        if key not in self._modules:
            if self.by_rule:
                module = rule_module(self.scenario, (self.functions[bit] for bit in bits(key)))
            else:
                module = self.listed[key]
            name, functions, fixed, unit, time = module
            named = offers_for(self.scenario, module)
            offers = {
                index: offer
                for index, site in enumerate(self.scenario.sites)
                if (offer := named.get(site.name)) and (site.capacity > 0 or offer.load == 0)
            }
            mask, fixed = self._mask(functions), 0.0 if name in self.kept else fixed
            self._modules[key] = UsableModule(mask, key, name, functions, fixed, unit, time, offers)
        return self._modules[key]

    def in_time(self, product: int, bill: Iterable[int]) -> bool:
        return sum(self.module(key).time for key in bill) <= self.deadline[product]

    def rule_time(self, product: int, modules: int) -> float:
        """Under a rule, a bill's time depends only on how many modules it has."""
        assert self.catalogue_rule is not None
        parts = (self.scenario.function_by_name[name] for name in self.products[product].functions)
        return modules * self.catalogue_rule.assembly_time + sum(p.assembly_time for p in parts)

    def pack(self, masks: Sequence[int]) -> Array:
        """Masks as rows of 64-bit words, for the kernels."""
        raw = b"".join(mask.to_bytes(8 * self.words, "little") for mask in masks)
        return np.frombuffer(raw, "<i8").reshape(len(masks), self.words).copy()

    @cached_property
    def pairs(self) -> int:
        """How many (product, compatible module) pairs the whole catalogue has, at most."""
        if not self.by_rule or not self.most_new:
            return sum(map(len, self.listing.options))
        sizes = Counter(mask.bit_count() for mask in self.masks)
        return sum(
            count * math.comb(size, k) for size, count in sizes.items() for k in self._sizes(size)
        )

    def _sizes(self, product_size: int) -> range:
        return range(1, min(product_size, self.largest_module) + 1)

    @property
    def largest_module(self) -> int:
        """The most functions that a module of the catalogue rule may have."""
        assert self.catalogue_rule is not None
        return self.catalogue_rule.max_functions or len(self.functions)

    @property
    def listable(self) -> bool:
        return not self.by_rule or not self.most_new or self.pairs <= MOST_PAIRS

    def check_listable(self, purpose: str, fix: str = "Lower") -> None:
        if not self.listable:
            raise InputError.of(
                "catalogue-too-large",
                f"The catalogue rule of {self.scenario.label} is too large for {purpose} to list: "
                f"it has more than {MOST_PAIRS:,} pairs of a product and a module.",
                fix + " " + setting("catalogue.max_functions") + ".",
            )

    @cached_property
    def listing(self) -> "Listing":
        """The whole catalogue, as far as it may be used. Ask `listable` first."""
        if not self.by_rule:
            return Listing(self, range(len(self.listed)))
        if not self.most_new:
            return Listing(self, sorted(self.old_keys))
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
            cost += self.module(key).fixed_cost + self.module(key).unit_cost * quantity
        for (key, site), quantity in made.items():
            offer = self.module(key).offers[site]
            cost += offer.fixed_cost + offer.unit_cost * quantity
        return Solution(cost, tuple(bills), made)

    def bill_from(self, portfolio: Portfolio, index: int) -> Bill | None:
        """The portfolio's bill for a product, if it is still valid here."""
        return self.bill_named(portfolio.bills.get(self.products[index].name, ()), index)

    def bill_named(self, names: Iterable[str], index: int) -> Bill | None:
        """Those modules as the product's bill, if they make a valid one."""
        keys = [key for name in names if (key := self.key_of(name)) is not None]
        modules = [self.module(key) for key in keys]
        valid = (
            is_bill(self.products[index].functions, (module.functions for module in modules))
            and self.in_time(index, keys)
            and (self.demand[index] == 0 or all(module.offers for module in modules))
        )
        return tuple(keys) if valid else None

    def named(self, bills: Iterable[Bill]) -> dict[str, list[str]]:
        by_product = zip(self.products, bills, strict=True)
        return {product.name: [self.module(k).name for k in bill] for product, bill in by_product}

    def portfolio(self, solution: Solution) -> Portfolio:
        """The solution by name, once the evaluator has passed it."""
        bills = self.named(solution.bills)
        chosen = set(self.kept).union(*bills.values())
        return evaluate(self.scenario, chosen, bills, self.supplies(solution))

    def made(self, sourcing: Iterable[Supply]) -> dict[tuple[int, int], float]:
        """The inverse of `supplies`, for those lines whose module and site may be used."""
        sites = {site.name: index for index, site in enumerate(self.scenario.sites)}
        lines = ((self.key_of(module), site, quantity) for module, site, quantity in sourcing)
        return {(key, sites[s]): q for key, s, q in lines if key is not None and s in sites}

    def supplies(self, solution: Solution) -> list[Supply]:
        return [
            Supply(self.module(key).name, self.scenario.sites[site].name, float(quantity))
            for (key, site), quantity in solution.made.items()
        ]


class Listing:
    """Some modules by column, with the products that each is compatible with."""

    def __init__(self, problem: Problem, keys: Iterable[int]) -> None:
        self.keys = list(keys)
        self.modules = modules = [problem.module(key) for key in self.keys]
        self.masks = problem.pack([module.mask for module in modules])
        self.fixed = np.array([module.fixed_cost for module in modules], float)
        self.unit = np.array([module.unit_cost for module in modules], float)
        self.time = np.array([module.time for module in modules], float)
        sites = range(len(problem.capacity))
        offers = [module.offers.get(site, _NOT_MADE)[2:] for module in modules for site in sites]
        self.offers = np.array(offers, OFFER).reshape(len(modules), len(sites))
        """By module and site."""
        self.options: list[Array] = []
        """By product: the positions of its compatible modules, sorted by their first function."""
        first = np.array([(m.mask & -m.mask).bit_length() for m in modules], np.int64)
        sourced = np.array([bool(module.offers) for module in modules], bool)
        products = zip(problem.pack(problem.masks), problem.demand, problem.deadline, strict=True)
        for mask, demand, deadline in products:
            fits = ~clash(mask, self.masks).any(1) & (self.time <= deadline)
            options = np.flatnonzero(fits & sourced if demand else fits)
            self.options.append(options[np.argsort(first[options], kind="stable")])

    def least(self, field: str) -> Array:
        """By module: the least of a field of OFFER, over the sites that make it."""
        made = np.isfinite(self.offers["fixed"])
        return np.asarray(self.offers[field].min(axis=1, where=made, initial=np.inf))

    @cached_property
    def degree(self) -> Array:
        """By module: how many products it is compatible with."""
        return np.bincount(np.concatenate(self.options), minlength=len(self.keys))
