"""A start under a catalogue rule: split the functions into groups, a module per mix sold."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, record
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.primitives import below, each_bit, uniform
from modfolio.core.solvers.problem import Bill, Problem
from modfolio.core.solvers.taboo.family import Family

_MOST_GROUPS = 40


class _Groups(NamedTuple):
    parts: Array
    """By group and product: the functions of that group that the product has."""
    group: Array
    """By function."""
    attribute: Array
    table: Array
    mixes: Array
    costs: Array
    moved: Array


class Grouping:
    """Anneals the functions' groups."""

    def __init__(self, problem: Problem, family: Family, generator: Array) -> None:
        self.problem, self.family, self.generator = problem, family, generator
        self.most = [self._most_modules(product) for product in range(len(problem.products))]
        count = min(int(np.median(self.most)), _MOST_GROUPS, len(problem.functions))
        attributes, products = _attributes(family.having), len(problem.products)
        self.groups = groups = _Groups(
            parts=np.zeros((count, products), record("key size", "fixed cost load")),
            group=np.full(len(attributes), -1, np.int64),
            attribute=attributes,
            table=np.zeros(1 << (2 * products).bit_length(), np.int64),
            mixes=np.zeros(products, record("position product", "quantity")),
            costs=np.zeros(count),
            moved=np.zeros(len(attributes), np.int64),
        )
        for function, attribute in enumerate(attributes):
            _shift(family, groups.parts, groups.group, function, attribute % count)

    def _most_modules(self, product: int) -> int:
        problem = self.problem
        assert problem.catalogue_rule is not None
        each, size = problem.catalogue_rule.assembly_time, problem.masks[product].bit_count()
        spare = problem.deadline[product] - problem.rule_time(product, 0)
        return max(1, math.floor(min(size, spare / each))) if each else size

    def anneal(self, prices: Array, iterations: int, temperature: float) -> float:
        """Returns the grouping's priced cost."""
        _anneal(self.family, self.groups, prices, self.generator, iterations, temperature)
        return float(self.groups.costs.sum())

    def bills(self, fallback: tuple[Bill, ...]) -> Iterator[Bill]:
        """A product that the grouping does not suit keeps its bill in `fallback`."""
        problem = self.problem
        groups = [0] * len(self.groups.parts)
        for function, group in enumerate(self.groups.group.tolist()):
            groups[group] |= 1 << function
        banned, largest = set(problem.masks_of(problem.banned)), problem.largest_module
        for mask, most, otherwise in zip(problem.masks, self.most, fallback, strict=True):
            bill = [part for group in groups if (part := mask & group)]
            while len(bill) > most:
                bill.sort(key=int.bit_count)
                bill[:2] = [bill[0] | bill[1]]
            valid = all(part not in banned and part.bit_count() <= largest for part in bill)
            yield tuple(bill) if valid else otherwise


def _attributes(having: Array) -> Array:
    """Numbers sets of functions that never occur together, such as the colours of a car."""
    products = [int.from_bytes(row.tobytes(), "little") for row in having]
    attribute, covered = np.zeros(len(having), np.int64), [0]
    for function in sorted(range(len(having)), key=lambda f: -products[f].bit_count()):
        free = [number for number, taken in enumerate(covered) if not taken & products[function]]
        attribute[function] = free[0]
        covered[free[0]] |= products[function]
        if covered[-1]:
            covered.append(0)
    return attribute


@kernel
def _shift(family: Family, parts: Array, group: Array, function: int, to: int) -> None:
    option = family.functions[function]
    for sign in (-1, 1):
        row = group[function] if sign < 0 else to
        if row < 0:
            continue
        for product in each_bit(family.having[function]):
            part = parts[row, product]
            part.key ^= option.key
            part.size += sign
            part.fixed += sign * option.fixed
            part.cost += sign * option.cost
            part.load += sign * option.load
    group[function] = to


@subkernel
def _group_cost(family: Family, parts: Array, table: Array, mixes: Array, prices: Array) -> float:
    count, rule, total = 0, family.constants[0], 0.0
    for product in range(len(parts)):
        key = parts[product].key
        if key == 0:
            continue
        position = key & (len(table) - 1)
        while table[position] and parts[mixes[table[position] - 1].product].key != key:
            position = (position + 1) & (len(table) - 1)
        if table[position] == 0:
            mix = mixes[count]
            mix.position, mix.product, mix.quantity = position, product, 0
            count += 1
            table[position] = count
        mixes[table[position] - 1].quantity += family.products[product].demand
    for mix in mixes[:count]:
        table[mix.position] = 0
        part, least = parts[mix.product], np.inf
        for index in range(len(prices)):
            site = family.sites[index]
            rate = site.factor * part.cost + prices[index] * part.load
            if site.capacity > 0 or (index == len(prices) - 1 and least == np.inf):
                least = min(least, site.fixed + rate * mix.quantity)
        too_large = max(0, part.size - rule.largest)
        total += (rule.fixed + part.fixed + rule.unit * mix.quantity + least) * (1 + too_large)
    return total


@kernel
def _anneal(
    family: Family,
    groups: _Groups,
    prices: Array,
    generator: Array,
    iterations: int,
    temperature: float,
) -> None:
    parts, group, attribute, table, mixes, costs, moved = groups
    for row in range(len(parts)):
        costs[row] = _group_cost(family, parts[row], table, mixes, prices)
    for _ in range(iterations):
        function, to = below(generator, len(group)), below(generator, len(parts))
        home, kind, count = group[function], uniform(generator), 0
        partner = below(generator, len(group))
        if kind < 0.25:  # two attributes change places
            to = group[partner]
        if to == home:
            continue
        for other in range(len(group)):
            akin = kind < 0.7 and group[other] == home and attribute[other] == attribute[function]
            back = kind < 0.25 and group[other] == to and attribute[other] == attribute[partner]
            if other == function or akin or back:
                moved[count] = other
                count += 1
        for other in moved[:count]:
            _shift(family, parts, group, other, home + to - group[other])
        left = _group_cost(family, parts[home], table, mixes, prices)
        joined = _group_cost(family, parts[to], table, mixes, prices)
        if left + joined - costs[home] - costs[to] <= -temperature * np.log(uniform(generator)):
            costs[home], costs[to] = left, joined
        else:
            for other in moved[:count]:
                _shift(family, parts, group, other, home + to - group[other])
