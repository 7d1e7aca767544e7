"""True lower bounds on the cost of any portfolio."""

import math
from typing import NamedTuple

import numpy as np

from modfolio.core.model.mixes import bits
from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel
from modfolio.core.solvers.control import Budget
from modfolio.core.solvers.milp.formulation import Formulation, OutOfTimeError
from modfolio.core.solvers.milp.program import Program, optimise
from modfolio.core.solvers.problem import Problem

MOST_PAIRS_FOR_LP = 6000


def linear_bound(problem: Problem, budget: Budget) -> float | None:
    """The integer program's relaxation, where it is small enough to solve."""
    if not problem.listable or problem.pairs > MOST_PAIRS_FOR_LP:
        return None
    try:
        program = Formulation(problem, problem.listing, budget.spent).within_capacity()
    except OutOfTimeError:
        return None
    program.integer = [False] * len(program.integer)
    outcome = optimise(program, budget.limits(nodes=1))
    return outcome.bound + problem.kept_cost if math.isfinite(outcome.bound) else None


def rule_bound(problem: Problem) -> float | None:
    """For a rule of any size: each function goes to its best sites, in the fewest modules."""
    scenario, rule = problem.scenario, problem.catalogue_rule
    if rule is None:
        return None
    needed = dict.fromkeys(problem.functions, 0.0)
    fitting = 0.0
    for product, demand in zip(problem.products, problem.demand, strict=True):
        fewest = math.ceil(len(product.functions) / problem.largest_module)
        fitting += rule.unit_cost * demand * fewest
        for name in product.functions:
            needed[name] += demand
    program = Program()
    loads: list[list[tuple[int, float]]] = [[] for _ in scenario.sites]
    for name, quantity in needed.items():
        function = scenario.function_by_name[name]
        shares = [
            program.real(s.cost_factor * function.unit_cost * quantity) for s in scenario.sites
        ]
        program.equal(("need_is_made",), ((share, 1) for share in shares), 1)
        for load, share in zip(loads, shares, strict=True):
            load.append((share, function.load * quantity))
    for load, site in zip(loads, scenario.sites, strict=True):
        program.at_most(("capacity",), load, site.capacity)
    making = optimise(program).bound
    return making + fitting + problem.kept_cost if math.isfinite(making) else None


class _Relaxation(NamedTuple):
    """The multipliers are one per product's function, one per deadline and one per capacity."""

    modules: Array
    """Fixed cost, unit cost and assembly time."""
    offers: Array
    first_pair: Array
    """By module, into `product`."""
    product: Array
    first_row: Array
    """By pair, into `rows`: the multipliers of the functions that the module gives the product."""
    rows: Array
    demand: Array
    limits: Array
    """The right-hand side of each relaxed constraint."""


def lagrangian_bound(problem: Problem, cost: float, budget: Budget) -> float | None:
    """Prices every constraint that ties modules together, and climbs by the volume algorithm.

    What is left falls apart by module, each with one site, so any multipliers give a bound.
    """
    if not problem.listable or budget.spent():
        return None
    relaxation, multipliers, scale = _relax(problem)
    signed = len(multipliers) - len(problem.products) - len(problem.capacity)
    slack, sums = np.zeros(len(multipliers)), np.zeros(len(problem.capacity) + 1)
    best = _evaluate(relaxation, multipliers, slack, sums)
    direction, pace, failures, target = slack.copy(), 0.1, 0, cost - problem.kept_cost
    for _, iterations in budget.steps(1):
        for _ in range(iterations):
            free = direction.copy()
            free[signed:][(multipliers[signed:] <= 0) & (free[signed:] < 0)] = 0
            norm = free @ (scale * free)
            if norm < 1e-18 or pace < 1e-5 or best >= target:
                return best + problem.kept_cost
            trial = multipliers + pace * (target - best) / norm * scale * free
            np.maximum(trial[signed:], 0, out=trial[signed:])
            value = _evaluate(relaxation, trial, slack, sums)
            change = slack - direction
            scaled = scale * change
            weight = -float(direction @ scaled) / (float(change @ scaled) + 1e-300)
            if value > best:
                pace = min(2.0, pace * (1.1 if slack @ (scale * direction) >= 0 else 1))
                best, multipliers, failures = value, trial, 0
            elif (failures := failures + 1) % 30 == 0:
                pace *= 0.66
            direction += min(max(weight, 0.005), 0.05) * change
    return best + problem.kept_cost


def _relax(problem: Problem) -> tuple[_Relaxation, Array, Array]:
    """The relaxation, the first multipliers, and the scale of each one's steps."""
    listing, demand = problem.listing, np.array(problem.demand)
    row_of = np.full((len(problem.masks), len(problem.functions)), -1, np.int32)
    owners: list[int] = []
    for owner, mask in enumerate(problem.masks):
        for bit in bits(mask):
            row_of[owner, bit] = len(owners)
            owners.append(owner)
    module = np.concatenate(listing.options)
    order = np.argsort(module, kind="stable")
    product = np.repeat(np.arange(len(demand)), list(map(len, listing.options)))[order]
    module = module[order]
    gives = np.unpackbits(listing.masks.view(np.uint8), axis=1, bitorder="little").view(bool)
    sizes = gives.sum(axis=1)
    pair, function = np.nonzero(gives[module])
    rows = row_of[product[pair], function]
    cheapest = listing.least("unit")
    rate = listing.unit + np.where(np.isinf(cheapest), 0, cheapest)
    shares = np.full(len(owners), np.inf)
    np.minimum.at(shares, rows, (rate[module] * demand[product] / sizes[module])[pair])
    limits = np.concatenate([np.ones(len(owners)), problem.deadline, problem.capacity])
    weight = np.sqrt(demand / max(demand.mean(), 1e-300)) + 0.5
    scale = np.concatenate([weight[owners], weight, np.full(len(problem.capacity), weight.sum())])
    scale /= np.maximum(limits, 1e-3 * limits.max() * (limits == 0) + 1e-6) ** 2
    plant = np.column_stack([listing.fixed, listing.unit, listing.time])
    first_pair = np.searchsorted(module, np.arange(len(sizes) + 1))
    first_row = np.concatenate([[0], np.cumsum(sizes[module])])
    relaxation = _Relaxation(
        plant, listing.offers, first_pair, product, first_row, rows, demand, limits
    )
    return relaxation, np.concatenate([shares, np.zeros(len(limits) - len(owners))]), scale


@kernel
def _evaluate(relaxed: _Relaxation, multipliers: Array, slack: Array, sums: Array) -> float:
    """The bound at these multipliers. `slack` gets its subgradient."""
    sites = relaxed.offers.shape[1]
    capacities = len(multipliers) - sites
    deadlines = capacities - len(relaxed.demand)
    value = 0.0
    for row in range(len(multipliers)):
        slack[row] = relaxed.limits[row] * (1 if row < deadlines else -1)
        value += multipliers[row] * slack[row]
    for module in range(len(relaxed.modules)):
        plant, offers, best = relaxed.modules[module], relaxed.offers[module], -1
        fixed, unit, time = plant[0], plant[1], plant[2]
        for site in range(sites):
            sums[site] = fixed + offers[site].fixed
        sums[sites] = fixed  # with no site, for products that have no demand
        for _ in range(2):  # first to find the best site, then to note what it takes
            for pair in range(relaxed.first_pair[module], relaxed.first_pair[module + 1]):
                product = relaxed.product[pair]
                demand = relaxed.demand[product]
                rest = multipliers[deadlines + product] * time + demand * unit
                for entry in range(relaxed.first_row[pair], relaxed.first_row[pair + 1]):
                    rest -= multipliers[relaxed.rows[entry]]
                for site in range(sites + 1 if rest < 0 else 0):
                    load, reduced = 0.0, rest if demand == 0 else 0.0
                    if site < sites:
                        load, price = offers[site].load * demand, multipliers[capacities + site]
                        reduced = rest + offers[site].unit * demand + price * load
                    if reduced < 0 and best < 0:
                        sums[site] += reduced
                    elif reduced < 0 and site == best:
                        for entry in range(relaxed.first_row[pair], relaxed.first_row[pair + 1]):
                            slack[relaxed.rows[entry]] -= 1
                        slack[deadlines + product] += time
                        slack[capacities + min(site, sites - 1)] += load
            if best >= 0:
                break
            least = 0.0
            for site in range(sites + 1):
                if sums[site] < least:
                    least, best = sums[site], site
            value += least
            if best < 0:
                break
    return value
