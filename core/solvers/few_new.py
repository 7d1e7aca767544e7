"""First bills under a limit on new modules, where those of the present plan do not suffice."""

from dataclasses import replace
from itertools import islice

from modfolio.core.errors import NoPortfolioError
from modfolio.core.model.missing_modules import missing_modules
from modfolio.core.model.variant_bills import BillMaker, Build, parts_of
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.milp.formulation import Formulation
from modfolio.core.solvers.milp.program import optimise
from modfolio.core.solvers.problem import Bill, Problem
from modfolio.core.text import counted, quoted_listing


def bills_with_few_new(problem: Problem, valid: list[Bill | None], limits: Limits) -> list[Bill]:
    """`valid` has each product's present bill, if that still serves."""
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
        formulation.program.costs = [0.0] * len(formulation.program.costs)
        outcome = optimise(formulation.program, limits)
        if outcome.values is not None:
            return formulation.bills_of(outcome.values)
        proven = outcome.proven
    unbuilt = quoted_listing(product.name for product in stuck)
    raise NoPortfolioError(
        f"the present modules cannot build {unbuilt} in time, and "
        f"{counted(problem.wishes.max_new or 0, 'new module')} will not do. Raise --max-new.",
        proven,
    )


def _completed(problem: Problem, bills: list[Bill | None], names: list[str]) -> list[Bill | None]:
    maker = BillMaker(parts_of(problem.scenario, names))

    def bill_of(index: int) -> Bill | None:
        build, modules = maker.bill(problem.products[index].functions, problem.deadline[index])
        return problem.bill_named(modules, index) if build is Build.IN_TIME else None

    return [bill or bill_of(index) for index, bill in enumerate(bills)]
