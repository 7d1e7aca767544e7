import math
import random
from dataclasses import replace
from functools import cache

import pytest
from families import brute_force, one_module, small_shop, tiny_family

import modfolio
from modfolio import InputError, NoPortfolioError
from modfolio.core.evaluator import InvalidPortfolioError, evaluate
from modfolio.core.generate import random_family
from modfolio.core.portfolio import Supply
from modfolio.core.progress import silent
from modfolio.core.scenario import Module, Offer, Product, Scenario, Settings, Site
from modfolio.core.solvers import bound
from modfolio.core.solvers.budget import Budget
from modfolio.core.solvers.control import Control
from modfolio.core.solvers.feasibility import first_solution
from modfolio.core.solvers.problem import Problem
from modfolio.core.solvers.taboo.search import search

METHODS = ("taboo", "paper", "exact")
SEEDS = range(40)


@cache
def optimum(seed):
    return brute_force(tiny_family(seed))


def quick(scenario, method="taboo", **options):
    return modfolio.solve(scenario, method=method, **{"iterations": 40, "jobs": 1} | options)


def control(iterations=None):
    return Control(seed=0, jobs=1, time_limit=None, iterations=iterations, progress=silent)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_equals_brute_force_and_no_search_beats_it(seed):
    for method in METHODS:
        if optimum(seed) == math.inf:
            with pytest.raises(NoPortfolioError, match="No feasible portfolio exists"):
                quick(tiny_family(seed), method)
            continue
        portfolio = quick(tiny_family(seed), method)
        assert portfolio.cost >= optimum(seed) - 1e-6
        assert portfolio.bills["bare"] == ()
        if method == "exact" or portfolio.status == "optimal":
            assert (portfolio.status, portfolio.cost) == ("optimal", pytest.approx(optimum(seed)))


def test_the_tiny_families_cover_the_hard_cases():
    feasible = [quick(tiny_family(seed), "exact") for seed in SEEDS if optimum(seed) < math.inf]
    assert 15 < len(feasible) < len(SEEDS)
    assert any(len({s.module for s in own.sourcing}) < len(own.sourcing) for own in feasible)
    assert any(p.demand == 0 for own in feasible for p in own.scenario.products)


def test_the_search_alone_nearly_always_finds_the_optimum():
    gaps = []
    for seed in (seed for seed in SEEDS if optimum(seed) < math.inf):
        problem, own = Problem(tiny_family(seed)), control(3000)
        own.offer(problem, first_solution(problem, own, None))
        search(problem, own, math.inf, prove=False)
        gaps.append(problem.portfolio(own.incumbent).cost / optimum(seed) - 1)
    assert min(gaps) > -1e-9
    assert sum(gap > 1e-6 for gap in gaps) <= 2


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_is_above_the_optimum(seed):
    if optimum(seed) == math.inf:
        return
    problem = Problem(tiny_family(seed))
    linear = bound.linear_bound(problem, Budget(control(), math.inf))
    climbed = bound.lagrangian_bound(problem, 2 * optimum(seed), Budget(control(), math.inf, 600))
    assert 0.5 * optimum(seed) < min(linear, climbed)
    assert max(linear, climbed, bound.rule_bound(problem) or 0) <= optimum(seed) + 1e-6


@pytest.mark.parametrize("seed", range(15))
def test_keep_and_ban_are_obeyed_at_the_brute_force_cost(seed):
    if optimum(seed) == math.inf:
        return
    scenario = tiny_family(seed)
    ban = [next(iter(quick(scenario).modules))]
    names = [m.name for m in scenario.modules] or ["a", "b+c", "a+d"]
    keep = [random.Random(seed).choice([name for name in names if name not in ban])]
    expected = brute_force(scenario, keep, ban)
    for method in METHODS:
        if expected == math.inf:
            with pytest.raises(NoPortfolioError):
                quick(scenario, method, keep=keep, ban=ban)
            continue
        portfolio = quick(scenario, method, keep=keep, ban=ban)
        assert keep[0] in portfolio.modules and ban[0] not in portfolio.modules
        assert portfolio.cost == pytest.approx(expected) or (
            method != "exact" and portfolio.cost > expected
        )


def test_a_kept_module_that_no_bill_uses_is_paid_for_and_named():
    scenario = modfolio.load(small_shop(), changes={"deadline": 1})
    kept = quick(scenario, keep=["seat"])
    assert kept.cost == pytest.approx(quick(scenario).cost + 60)
    assert "'seat' is paid for, but no bill uses it" in kept.record.notes[0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_iterations_make_a_search_repeatable(jobs):
    family = random_family(functions=10, products=40, sites=3, seed=3)
    first, second = (modfolio.solve(family, iterations=1501, seed=5, jobs=jobs) for _ in range(2))
    assert (first.bills, first.sourcing) == (second.bills, second.sourcing)
    costs = [point.cost for point in first.record.trace]
    assert costs == sorted(costs, reverse=True) and costs[-1] == pytest.approx(first.cost)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_never_made_worse(method):
    family = random_family(seed=2)
    start = modfolio.solve(family, iterations=3000, jobs=1)
    again = modfolio.solve(family, method=method, start=start, time_limit=0.05)
    assert again.cost <= start.cost + 1e-6
    assert again.status == "feasible"


def test_a_rule_of_many_functions_is_searched_but_not_listed():
    family = random_family(functions=150, products=25, deadline=6)
    portfolio = modfolio.solve(family, iterations=300, jobs=1, bound=True)
    assert portfolio.cost < portfolio.record.trace[0].cost or len(portfolio.modules) <= 25
    assert 0 < portfolio.bound < portfolio.cost
    for method in ("paper", "exact"):
        with pytest.raises(InputError, match="Use --method taboo"):
            quick(family, method)


@pytest.mark.parametrize("method", METHODS)
def test_listed_modules_over_several_words(method):
    """Two halves of 70 functions each, shared by two products that differ in one more."""
    left, right = (tuple(sorted(f"{side}{n}" for n in range(70))) for side in "lr")
    mixes = {"L": left, "R": right, "X": ("x",), "LR": left + right, "RX": (*right, "x")}
    modules = tuple(Module(name, mix, 10.0, 0.0, 1.0) for name, mix in mixes.items())
    products = (Product("A", left + right, 1.0), Product("B", (*left, *right, "x"), 1.0))
    offers = tuple(Offer(name, "S", 0.0, 0.0, 0.0) for name in mixes)
    scenario = Scenario("wide", Settings(10.0, 2.0), products, (Site("S", 1.0),), modules, offers)
    assert set(quick(scenario, method, iterations=200).modules) == {"LR", "X"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (one_module(assembly=2.5), "'P' cannot meet its deadline of 1: it needs at least 2.5"),
        (one_module(products__P__functions="f+g"), "needs function 'g', which no module gives"),
        (one_module(load=3), "load needed is at least 3,000 and the load available is 1,000"),
        (modfolio.load(small_shop(), changes={"demand.scale": 2}), "needed is at least 1,340"),
        (
            modfolio.load(small_shop(), changes={"catalogue.max_functions": 1}),
            "'luxe' .* at least 4",
        ),
    ],
)
def test_no_portfolio_has_its_cause(method, scenario, cause):
    with pytest.raises(NoPortfolioError, match=f"exists: .*{cause}") as error:
        quick(scenario, method)
    assert error.value.proven


def test_none_found_is_kept_apart_from_none_exists():
    assert "may exist" in str(NoPortfolioError("no time", proven=False))


def test_a_deadline_of_zero_and_a_family_with_no_functions():
    assert quick(one_module(deadline=0)).cost == 1000
    bare = replace(small_shop(), products=(Product("bare", (), 3.0),))
    assert (quick(bare).cost, quick(bare).status) == (0, "optimal")


def test_the_evaluator_prices_the_four_parts():
    scenario = one_module(
        modules__M__fixed_cost=7, modules__M__unit_cost=2, sourcing__M__S__fixed_cost=5
    )
    assert evaluate(scenario, ["M"], {"P": ["M"]}, [Supply("M", "S", 1000)]).costs == (
        7,
        2000,
        5,
        1000,
    )


@pytest.mark.parametrize(
    ("constraint", "scenario", "chosen", "bill", "supply"),
    [
        (1, one_module(), ["M"], ["M", "M"], Supply("M", "S", 2000)),
        (2, one_module(assembly=2), ["M"], ["M"], Supply("M", "S", 1000)),
        (3, one_module(), [], ["M"], Supply("M", "S", 1000)),
        (4, one_module(), ["M"], ["M"], Supply("M", "S", 999)),
        (5, one_module(load=1.01), ["M"], ["M"], Supply("M", "S", 1000)),
        (6, one_module(), ["M"], ["M"], Supply("M", "elsewhere", 1000)),
    ],
)
def test_the_evaluator_checks_each_constraint(constraint, scenario, chosen, bill, supply):
    with pytest.raises(InvalidPortfolioError, match=f"constraint {constraint}"):
        evaluate(scenario, chosen, {"P": bill}, [supply])
