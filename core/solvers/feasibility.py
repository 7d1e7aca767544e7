"""Finds a first feasible portfolio for every method, or the reason why there is none."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from modfolio.core.errors import NoPortfolioError
from modfolio.core.model.mixes import bits
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.solvers.bills import BillFinder
from modfolio.core.solvers.control import Control, Limits
from modfolio.core.solvers.few_new import bills_with_few_new
from modfolio.core.solvers.milp.formulation import Formulation
from modfolio.core.solvers.milp.program import optimise, solver_trouble
from modfolio.core.solvers.milp.sourcing import source_quickly
from modfolio.core.solvers.problem import Bill, Problem, Solution
from modfolio.core.text import amount, counted, quoted_listing

_PATIENCE = 60.0
"""Seconds given to a hard question of capacity when the user set no time limit."""


def first_solution(problem: Problem, control: Control, start: Portfolio | None) -> Solution:
    """Keeps the bills of `start` that are still valid, and its sourcing if that still fits."""
    finder = None if problem.rule else BillFinder(problem, problem.listing)
    valid = [problem.bill_from(start, p) if start else None for p in range(len(problem.products))]
    bills = _first_bills(problem, finder, valid) if problem.most_new else None
    if bills is None or not problem.allows(bills):
        bills = bills_with_few_new(problem, valid, _patience(control))
    solutions = [source_quickly(problem, bills)]
    if start:
        sites = {site.name: index for index, site in enumerate(problem.scenario.sites)}
        lines = {
            (key, sites[supply.site])
            for supply in start.sourcing
            if (key := problem.key_of(supply.module)) is not None and supply.site in sites
        }
        solutions.append(source_quickly(problem, bills, lines))
    if feasible := [solution for solution in solutions if solution]:
        return min(feasible, key=lambda solution: solution.cost)
    if finder is None:  # under a rule, every portfolio has the same load
        needed, available = _least_load(problem, bills), sum(problem.capacity)
        if needed <= available:
            raise solver_trouble("sourcing the modules")
        raise _too_little_capacity(needed, available)
    return _lightest(finder, control)


def _first_bills(
    problem: Problem, finder: BillFinder | None, valid: Sequence[Bill | None]
) -> list[Bill]:
    bills, causes = [], []
    for product, bill in enumerate(valid):
        try:
            bills.append(bill or _some_bill(problem, finder, product))
        except NoPortfolioError as error:
            if not error.proven:
                raise
            causes.append(error.cause)
    if causes:
        more = [f"({counted(len(causes) - 5, 'more product')} cannot be built either.)"]
        raise NoPortfolioError("\n".join(causes[:5] + more * (len(causes) > 5)))
    return bills


def _some_bill(problem: Problem, finder: BillFinder | None, product: int) -> Bill:
    return _listed_bill(finder, product) if finder else _rule_bill(problem, product)


def _patience(control: Control) -> Limits:
    seconds = _PATIENCE if control.time_limit == math.inf else control.remaining
    return Limits(seconds, interrupted=lambda: control.interrupted)


def buildable_products(problem: Problem) -> set[str]:
    """Those for which the catalogue has a bill within the deadline."""
    finder, found = None if problem.rule else BillFinder(problem, problem.listing), set()
    for index, product in enumerate(problem.products):
        if finder is None:
            with suppress(NoPortfolioError):
                _rule_bill(problem, index)
                found.add(product.name)
        elif finder.cheapest(index, np.zeros(len(finder.listing.options[index])), exactly=False):
            found.add(product.name)
    return found


def is_feasible(problem: Problem, start: Portfolio) -> bool:
    """Whether a portfolio is found within a few seconds."""
    control = Control(seed=0, jobs=1, time_limit=3, iterations=None)
    try:
        first_solution(problem, control, start)
    except NoPortfolioError:
        return False
    return True


def least_times(problem: Problem) -> dict[str, float]:
    """The assembly time of each product's fastest bill, in a feasible problem."""
    products = range(len(problem.products))
    if problem.rule:
        times = [rule_time(problem, p, len(_rule_bill(problem, p))) for p in products]
    else:
        finder = BillFinder(problem, problem.listing)
        times = [_least_time(finder, product) or 0.0 for product in products]
    return {product.name: time for product, time in zip(problem.products, times, strict=True)}


def _listed_bill(finder: BillFinder, product: int) -> Bill:
    problem, modules = finder.problem, finder.listing
    options, demand = modules.options[product], problem.demand[product]
    # Sharing fixed costs among all who could use a module favours common modules.
    sharers = modules.degree[options]
    costs = modules.fixed[options] / sharers + modules.unit[options] * demand
    if demand:
        terms = modules.terms[options]
        costs += (terms[:, :, 0] / sharers[:, None] + terms[:, :, 1] * demand).min(axis=1)
    bill = finder.cheapest(product, costs, exactly=False)
    if bill is None:
        raise NoPortfolioError(_why_no_listed_bill(problem, product))
    return tuple(modules.keys[position] for position in bill)


def _why_no_listed_bill(problem: Problem, product: int) -> str:
    name, mask = problem.products[product].name, problem.masks[product]
    fitting = [m for m in problem.listing.modules if not m.mask & ~mask]
    banned = " that is not banned" * bool(problem.banned)
    for bit in bits(mask):
        if not any(module.mask >> bit & 1 for module in fitting):
            exists = any(module.mask >> bit & 1 for module in problem.listing.modules)
            return (
                f"product '{name}' needs function '{problem.functions[bit]}', which no module"
                f"{banned} gives{' without functions that the product lacks' * exists}. "
                "Add such a module."
            )
    alone = problem.alone(product, deadline=math.inf, demand=problem.demand[product])
    if (time := _least_time(BillFinder(alone, alone.listing), 0)) is not None:
        return _too_slow(problem, product, time)
    unsold = problem.alone(product, deadline=math.inf, demand=0.0)
    if _least_time(BillFinder(unsold, unsold.listing), 0) is not None:
        unmade = quoted_listing(module.name for module in fitting if not module.terms)
        return (
            f"every bill of product '{name}' needs a module that no site has the capacity or the "
            f"sourcing row to make ({unmade}): a load is needed where the load available is 0."
        )
    return (
        f"no set of modules{banned} gives each function of product '{name}' exactly once. "
        "Add a module that completes its bill."
    )


def _least_time(finder: BillFinder, product: int) -> float | None:
    modules = finder.listing
    bill = finder.cheapest(product, modules.time[modules.options[product]])
    return None if bill is None else float(modules.time[bill].sum())


def _too_slow(problem: Problem, product: int, least_time: float) -> str:
    scenario = problem.scenario
    return (
        f"product '{problem.products[product].name}' cannot meet its deadline of "
        f"{amount(scenario.deadline_of(problem.products[product]))}: it needs at least "
        f"{amount(least_time)} ({scenario.settings.time_unit}s). "
        "Raise the deadline, or offer larger or faster modules."
    )


def rule_time(problem: Problem, product: int, modules: int) -> float:
    """Under a rule, a bill's time depends only on how many modules it has."""
    assert problem.rule is not None
    functions = problem.scenario.function_by_name
    for_functions = sum(
        functions[name].assembly_time for name in problem.products[product].functions
    )
    return modules * problem.rule.assembly_time + for_functions


def _rule_bill(problem: Problem, product: int) -> Bill:
    """The bill with the fewest modules, which is the fastest."""
    assert problem.rule is not None
    mask, size = problem.masks[product], problem.masks[product].bit_count()
    largest = problem.rule.max_functions or size
    banned = set(problem.masks_of(problem.banned))
    for count in range(math.ceil(size / largest), size + 1):
        if bill := next(_partitions(mask, count, largest, banned), None):
            if (time := rule_time(problem, product, count)) > problem.deadline[product]:
                raise NoPortfolioError(_too_slow(problem, product, time))
            return bill
    name = problem.products[product].name
    raise NoPortfolioError(f"every bill of product '{name}' holds a banned module. Lift a ban.")


def _partitions(mask: int, count: int, largest: int, banned: set[int]) -> Iterator[Bill]:
    if not mask:
        yield ()
        return
    # A function that is banned on its own goes first, so that a dead end shows at once.
    first, *others = sorted((1 << bit for bit in bits(mask)), key=lambda bit: bit not in banned)
    smallest = max(1, len(others) + 1 - (count - 1) * largest)
    for size in range(min(largest, len(others) + 1), smallest - 1, -1):
        for company in combinations(others, size - 1):
            if (module := first + sum(company)) not in banned:
                for rest in _partitions(mask ^ module, count - 1, largest, banned):
                    yield (module, *rest)


def _least_load(problem: Problem, bills: Sequence[Bill]) -> float:
    functions = problem.scenario.function_by_name
    if problem.rule:
        loads = (sum(functions[name].load for name in p.functions) for p in problem.products)
        return sum(load * demand for load, demand in zip(loads, problem.demand, strict=True))
    return sum(
        need * min(terms.load for terms in problem.candidate(key).terms.values())
        for key, need in problem.needs(bills).items()
        if need
    )


def _too_little_capacity(needed: float, available: float, where: str = "") -> NoPortfolioError:
    return NoPortfolioError(
        f"capacity is short{where}: the load needed is at least {amount(needed)} and the load "
        f"available is {amount(available)}. Add capacity or lower the demand."
    )


def _lightest(finder: BillFinder, control: Control) -> Solution:
    """Forget costs and look only for bills that the sites can carry."""
    problem, modules = finder.problem, finder.listing
    lightest = np.where(np.isinf(modules.terms[:, :, 0]), np.inf, modules.terms[:, :, 2]).min(1)
    bills = []
    for product, options in enumerate(modules.options):
        costs = lightest[options] if problem.demand[product] else np.zeros(len(options))
        bills.append(tuple(modules.keys[j] for j in finder.cheapest(product, costs) or ()))
    if problem.allows(bills) and (solution := source_quickly(problem, bills)):
        return solution
    needed, available = _least_load(problem, bills), sum(problem.capacity)
    if needed > available:
        raise _too_little_capacity(needed, available)

    formulation = Formulation(problem, modules, elastic=True)
    program = formulation.program
    program.costs = [0.0] * len(program.costs)
    unit = available / 1000 or 1.0
    extra = [program.real(1.0) for _ in problem.capacity]
    for site, loads in enumerate(formulation.loads):
        shares = [(variable, load / unit) for variable, load in loads]
        program.at_most(("capacity",), [*shares, (extra[site], -1)], problem.capacity[site] / unit)
    outcome = optimise(program, _patience(control))
    if outcome.trouble:
        raise solver_trouble("sharing the load among the sites")
    if outcome.values is not None:
        if solution := source_quickly(problem, formulation.bills_of(outcome.values)):
            return solution
        if outcome.bound > 1e-6:
            short = [site for site, v in enumerate(extra) if outcome.values[v] > 1e-9]
            names = quoted_listing(problem.scenario.sites[site].name for site in short)
            there = sum(problem.capacity[site] for site in short)
            where = f" at {names}, and the other sites cannot take the work over"
            raise _too_little_capacity(there + unit * outcome.bound, there, where)
    raise NoPortfolioError(
        f"capacity is tight: the load needed is at least {amount(needed)} and the load available "
        f"is {amount(available)}, and no way to share it out came up in the time. "
        "Raise --time-limit or add capacity.",
        proven=False,
    )
