"""The three methods, against brute force."""

import math
import random
from dataclasses import replace

import pytest
from oracles.brute_force import brute_force, subsets
from support.families import one_module, small_shop, tiny_family
from support.solving import METHODS, SEEDS, control, optimum, quick

import modfolio
from modfolio import InputError, NoPortfolioError
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import CatalogueRule, Settings
from modfolio.core.model.tables import Function, Module, Offer, Product, Site
from modfolio.core.solvers.feasibility import first_solution
from modfolio.core.solvers.problem import Problem, Wishes
from modfolio.core.solvers.taboo.search import search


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
    assert any(len({s.module for s in found.sourcing}) < len(found.sourcing) for found in feasible)
    assert any(p.demand == 0 for found in feasible for p in found.scenario.products)


def searched(problem):
    """With no proof by HiGHS, which would hide a search that finds nothing."""
    clock = control(3000)
    clock.offer(problem, first_solution(problem, clock, None))
    search(problem, clock, math.inf, prove=False)
    return problem.portfolio(clock.incumbent)


def test_the_search_alone_nearly_always_finds_the_optimum():
    feasible = [seed for seed in SEEDS if optimum(seed) < math.inf]
    gaps = [searched(Problem(tiny_family(seed))).cost / optimum(seed) - 1 for seed in feasible]
    assert min(gaps) > -1e-9
    assert sum(gap > 1e-6 for gap in gaps) <= 2


@pytest.mark.parametrize("seed", range(15))
def test_keep_and_ban_are_obeyed_at_the_brute_force_cost(seed):
    if optimum(seed) == math.inf:
        return
    scenario = tiny_family(seed)
    ban = [next(iter(quick(scenario).modules))]
    names = [m.name for m in scenario.modules] or ["a", "b+c", "a+d"]
    keep = [random.Random(seed).choice([name for name in names if name not in ban])]
    expected = brute_force(scenario, keep, ban)
    if expected == math.inf:
        for method in METHODS:
            with pytest.raises(NoPortfolioError):
                quick(scenario, method, keep=keep, ban=ban)
        return
    found = [quick(scenario, method, keep=keep, ban=ban) for method in METHODS]
    for portfolio in (*found, searched(Problem(scenario, Wishes(keep, ban)))):
        assert keep[0] in portfolio.modules and ban[0] not in portfolio.modules
        assert portfolio.cost == pytest.approx(expected)


def test_a_kept_module_that_no_bill_uses_is_paid_for_and_named():
    scenario = modfolio.load(small_shop(), changes={"deadline": 1})
    kept = quick(scenario, keep=["seat"])
    assert kept.cost == pytest.approx(quick(scenario).cost + 60)
    assert "'seat' is paid for, but no bill uses it" in kept.record.notes[0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_iterations_make_a_search_repeatable(jobs):
    family = random_family(Recipe(functions=10, products=40, sites=3, seed=3))
    first, second = (modfolio.solve(family, iterations=1501, seed=5, jobs=jobs) for _ in range(2))
    assert (first.bills, first.sourcing) == (second.bills, second.sourcing)
    costs = [point.cost for point in first.record.trace]
    assert costs == sorted(costs, reverse=True) and costs[-1] == pytest.approx(first.cost)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_never_made_worse(method):
    family = random_family(Recipe(seed=2))
    start = modfolio.solve(family, iterations=3000, jobs=1)
    again = modfolio.solve(family, method=method, start=start, time_limit=0.05)
    assert again.cost <= start.cost + 1e-6
    assert again.status == "feasible"


def test_a_rule_of_many_functions_is_searched_but_not_listed():
    """The products are all mixes of five packages, so five modules are best."""
    packages = [tuple(sorted(f"{letter}{n}" for n in range(30))) for letter in "abcde"]
    products = tuple(
        Product(f"P{n}", sum(mix, ()), 10.0) for n, mix in enumerate(subsets(packages))
    )
    functions = tuple(Function(name, 1.0, 0.0) for package in packages for name in package)
    settings = Settings(horizon=10.0, deadline=5.0, catalogue=CatalogueRule(500.0, 0.1, 1.0))
    family = Scenario("wide", settings, products, (Site("S", 1.0),), functions=functions)
    portfolio = modfolio.solve(family, iterations=3000, jobs=1, bound=True)
    assert portfolio.record.trace[0].modules == 31
    assert sorted(portfolio.modules.values()) == packages
    assert portfolio.bound == pytest.approx(150 * 16 * 10 + 31 * 10 * 0.1)  # one module a product
    for method in ("paper", "exact"):
        with pytest.raises(InputError, match="Use `method='taboo'`"):
            quick(family, method)


@pytest.mark.parametrize("method", METHODS)
def test_listed_modules_over_several_words(method):
    """Two halves of 70 functions each, shared by two products that differ in one more."""
    left, right = (tuple(sorted(f"{side}{n}" for n in range(70))) for side in "lr")
    mixes = {"L": left, "R": right, "X": ("x",), "LR": left + right, "RX": (*right, "x")}
    modules = tuple(Module(name, mix, 10.0, 0.0, 1.0) for name, mix in mixes.items())
    products = (Product("A", left + right, 1.0), Product("B", (*left, *right, "x"), 1.0))
    offers = tuple(Offer(name, "S", 0.0, 0.0, 0.0) for name in mixes)
    scenario = Scenario(
        "wide", Settings(horizon=10.0, deadline=2.0), products, (Site("S", 1.0),), modules, offers
    )
    assert set(quick(scenario, method, iterations=200).modules) == {"LR", "X"}


def test_a_deadline_of_zero_and_a_family_with_no_functions():
    assert quick(one_module(deadline=0)).cost == 1000
    bare = replace(small_shop(), products=(Product("bare", (), 3.0),))
    assert (quick(bare).cost, quick(bare).status) == (0, "optimal")
