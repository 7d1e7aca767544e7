"""Finds a first feasible portfolio for every method, or the reason why there is none."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from modfolio.core.errors import NoPortfolioError
from modfolio.core.messages import Message, joined, option
from modfolio.core.model.missing_modules import missing_modules
from modfolio.core.model.mixes import bits
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.rules import clash
from modfolio.core.model.variant_bills import BillMaker, Build, parts_of
from modfolio.core.solvers.bills import BillFinder
from modfolio.core.solvers.control import Control, Limits
from modfolio.core.solvers.milp.formulation import Formulation
from modfolio.core.solvers.milp.program import optimise, solver_trouble
from modfolio.core.solvers.milp.sourcing import source_quickly
from modfolio.core.solvers.problem import Bill, Problem, Solution
from modfolio.core.text import amount, counted, quoted_listing

_SECONDS = 60.0
"""Seconds given to a hard question of capacity when the user set no time limit."""


def first_solution(problem: Problem, control: Control, start: Portfolio | None) -> Solution:
    """Keeps the bills of `start` that are still valid, and its sourcing if that still fits."""
    finder = _finder(problem)
    valid = [problem.bill_from(start, p) if start else None for p in range(len(problem.products))]
    bills = _first_bills(problem, finder, valid) if problem.most_new else None
    if bills is None or not problem.allows(bills):
        bills = _bills_with_few_new(problem, valid, _limits(control))
    solutions = [source_quickly(problem, bills)]
    if start:
        solutions.append(source_quickly(problem, bills, problem.made(start.sourcing)))
    if feasible := [solution for solution in solutions if solution]:
        return min(feasible, key=lambda solution: solution.cost)
    if finder:
        return _lightest(finder, control)
    # Under a rule, every portfolio has the same load.
    functions = problem.scenario.function_by_name
    loads = (sum(functions[name].load for name in p.functions) for p in problem.products)
    needed = sum(load * demand for load, demand in zip(loads, problem.demand, strict=True))
    if needed <= sum(problem.capacity):
        raise solver_trouble("sourcing the modules")
    raise _too_little_capacity(needed, sum(problem.capacity))


def is_feasible(problem: Problem, start: Portfolio) -> bool:
    """Whether a portfolio is found within a few seconds."""
    control = Control(seed=0, jobs=1, time_limit=3, iterations=None)
    try:
        first_solution(problem, control, start)
    except NoPortfolioError:
        return False
    return True


def buildable_products(problem: Problem) -> set[str]:
    """Those for which the catalogue has a bill within the deadline."""
    finder = _finder(problem)

    def has_bill(product: int) -> object:
        if finder is None:
            return _rule_bill(problem, product)
        free = np.zeros(len(finder.listing.options[product]))
        return finder.cheapest(product, free, exactly=False)

    return {product.name for index, product in enumerate(problem.products) if has_bill(index)}


def least_times(problem: Problem) -> dict[str, float]:
    """The assembly time of each product's fastest bill, in a feasible problem."""
    finder, products = _finder(problem), enumerate(problem.products)
    return {product.name: _least_time(problem, finder, i) or 0.0 for i, product in products}


def _finder(problem: Problem) -> BillFinder | None:
    """A catalogue rule needs no search for a bill, and may be too large to list."""
    return None if problem.by_rule else BillFinder(problem)


def _limits(control: Control) -> Limits:
    return control.limits(_SECONDS if control.time_limit == math.inf else math.inf)


def _first_bills(
    problem: Problem, finder: BillFinder | None, valid: Sequence[Bill | None]
) -> list[Bill]:
    bills = [
        bill or (_listed_bill(finder, product) if finder else _rule_bill(problem, product))
        for product, bill in enumerate(valid)
    ]
    if not (stuck := [product for product, bill in enumerate(bills) if not bill]):
        return [bill for bill in bills if bill]
    causes: list[str] = [_why_no_bill(problem, product) for product in stuck[:5]]
    if len(stuck) > 5:
        causes.append(f"({counted(len(stuck) - 5, 'more product')} cannot be built either.)")
    raise NoPortfolioError(Message("no-bills", joined("\n", causes)) if causes[1:] else causes[0])


def _listed_bill(finder: BillFinder, product: int) -> Bill:
    """Empty if there is none."""
    modules = finder.listing
    options, demand = modules.options[product], finder.problem.demand[product]
    # Sharing fixed costs among all who could use a module favours common modules.
    sharers = modules.degree[options]
    costs = modules.fixed[options] / sharers + modules.unit[options] * demand
    if demand:
        offers = modules.offers[options]
        costs += (offers["fixed"] / sharers[:, None] + offers["unit"] * demand).min(axis=1)
    return tuple(modules.keys[j] for j in finder.cheapest(product, costs, exactly=False) or ())


def _rule_bill(problem: Problem, product: int) -> Bill:
    """Empty if there is none in time."""
    bill = _fewest_modules(problem, product)
    return bill if problem.rule_time(product, len(bill)) <= problem.deadline[product] else ()


def _fewest_modules(problem: Problem, product: int) -> Bill:
    """Under a rule, that bill is the fastest. Empty if each holds a banned module."""
    mask, banned = problem.masks[product], set(problem.masks_of(problem.banned))
    size, largest = mask.bit_count(), problem.largest_module
    counts = range(math.ceil(size / largest), size + 1)
    return next((bill for n in counts for bill in _partitions(mask, n, largest, banned)), ())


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


def _least_time(problem: Problem, finder: BillFinder | None, product: int) -> float | None:
    if finder is None:
        count = len(_fewest_modules(problem, product))
        return problem.rule_time(product, count) if count else None
    times = finder.listing.time
    bill = finder.cheapest(product, times[finder.listing.options[product]])
    return None if bill is None else float(times[bill].sum())


def _why_no_bill(problem: Problem, index: int) -> Message:
    scenario, product, mask = problem.scenario, problem.products[index], problem.masks[index]
    whose, banned = f"product '{product.name}'", " that is not banned" if problem.banned else ""

    def least_time(demand: float) -> float | None:
        alone = problem.alone(index, demand)
        return _least_time(alone, _finder(alone), 0)

    if (time := least_time(problem.demand[index])) is not None:
        fault = (
            f"{whose} cannot meet its deadline of {amount(scenario.deadline_of(product))}: "
            f"it needs at least {amount(time)} ({scenario.settings.time_unit}s)."
        )
        return Message("too-slow", fault, "Raise the deadline, or offer larger or faster modules.")
    if problem.by_rule:
        fault = f"every bill of {whose} holds a banned module."
        return Message("bills-banned", fault, "Lift a ban.")
    fitting = [module for module in problem.listing.modules if not clash(mask, module.mask)]
    for function in (problem.functions[bit] for bit in bits(mask)):
        if not any(function in module.functions for module in fitting):
            fault = f"{whose} needs function '{function}', which no module{banned} gives"
            if any(function in module.functions for module in problem.listing.modules):
                fault += " without functions that the product lacks"
            return Message("function-not-given", f"{fault}.", "Add such a module.")
    if least_time(demand=0.0) is not None:
        unmade = quoted_listing(module.name for module in fitting if not module.offers)
        fault = (
            f"every bill of {whose} needs a module that no site has the capacity or the sourcing "
            f"row to make ({unmade}): a load is needed where the load available is 0."
        )
        return Message("module-not-made", fault)
    fault = f"no set of modules{banned} gives each function of {whose} exactly once."
    return Message("no-bill", fault, "Add a module that completes its bill.")


def _bills_with_few_new(problem: Problem, valid: list[Bill | None], limits: Limits) -> list[Bill]:
    """Under a limit on new modules. `valid` has each product's present bill, if that serves."""
    names = [*problem.present, *problem.kept]
    bills = [bill if bill and problem.old_keys.issuperset(bill) else None for bill in valid]
    bills = _completed(problem, bills, names)
    stuck = [product for product, bill in zip(problem.products, bills, strict=True) if not bill]
    if stuck and problem.most_new:
        scenario = problem.scenario
        tightest = replace(scenario.settings, deadline=min(map(scenario.deadline_of, stuck)))
        wanted = {product.functions: 1.0 for product in stuck}
        added = missing_modules(replace(scenario, settings=tightest), names, wanted, problem.banned)
        names += [one.module for one in islice(added, int(problem.most_new))]
        bills = _completed(problem, bills, names)
    if all(bills):
        return [bill for bill in bills if bill]
    proven = False
    if problem.listable:
        formulation = Formulation(problem, problem.listing, elastic=True)
        outcome = optimise(formulation.program, limits)
        if outcome.values is not None:
            return formulation.bills_of(outcome.values)
        proven = outcome.proven
    unbuilt = quoted_listing(product.name for product in stuck)
    new = counted(problem.wishes.max_new or 0, "new module")
    fault = f"the present modules cannot build {unbuilt} in time, and {new} will not do."
    remedy = "Raise " + option("max_new") + "."
    raise NoPortfolioError(Message("too-few-new", fault, remedy), proven)


def _completed(problem: Problem, bills: list[Bill | None], names: list[str]) -> list[Bill | None]:
    maker = BillMaker(parts_of(problem.scenario, names))

    def bill_of(index: int) -> Bill | None:
        build, modules = maker.bill(problem.products[index].functions, problem.deadline[index])
        return problem.bill_named(modules, index) if build is Build.IN_TIME else None

    return [bill or bill_of(index) for index, bill in enumerate(bills)]


def _too_little_capacity(needed: float, available: float, where: str = "") -> NoPortfolioError:
    return NoPortfolioError.of(
        "capacity-short",
        f"capacity is short{where}: the load needed is at least {amount(needed)} and the load "
        f"available is {amount(available)}.",
        "Add capacity or lower the demand.",
    )


def _lightest(finder: BillFinder, control: Control) -> Solution:
    """Forget costs and look only for bills that the sites can carry."""
    problem, modules = finder.problem, finder.listing
    lightest = modules.least("load")
    bills = []
    for product, options in enumerate(modules.options):
        costs = lightest[options] if problem.demand[product] else np.zeros(len(options))
        bills.append(tuple(modules.keys[j] for j in finder.cheapest(product, costs) or ()))
    if problem.allows(bills) and (solution := source_quickly(problem, bills)):
        return solution
    needed = sum(
        need * min(offer.load for offer in problem.module(key).offers.values())
        for key, need in problem.needs(bills).items()
        if need
    )
    available = sum(problem.capacity)
    if needed > available:
        raise _too_little_capacity(needed, available)

    formulation = Formulation(problem, modules, elastic=True)
    program, unit = formulation.program, available / 1000 or 1.0
    extra = [program.real(1.0) for _ in problem.capacity]
    for site, loads in enumerate(formulation.loads):
        shares = [(variable, load / unit) for variable, load in loads]
        program.at_most(("capacity",), [*shares, (extra[site], -1)], problem.capacity[site] / unit)
    outcome = optimise(program, _limits(control))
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
    fault = (
        f"capacity is tight: the load needed is at least {amount(needed)} and the load available "
        f"is {amount(available)}, and no way to share it out came up in the time."
    )
    remedy = "Raise " + option("time_limit") + " or add capacity."
    raise NoPortfolioError(Message("capacity-tight", fault, remedy), proven=False)
