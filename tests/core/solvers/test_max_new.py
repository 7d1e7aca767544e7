"""A limit on the modules that today's plan lacks, against brute force."""

import math
from dataclasses import replace

import pytest
from oracles.brute_force import brute_force
from support.families import small_shop, tiny_family
from support.solving import optimum, quick
from support.variants import garage

import modfolio
from modfolio import InputError, NoPortfolioError


def todays_plan(scenario):
    """A good plan for other circumstances."""
    products = tuple(p._replace(demand=p.demand and 1.0, deadline=9.0) for p in scenario.products)
    return quick(replace(scenario, products=products), "exact")


@pytest.mark.parametrize("seed", range(24))
def test_exact_equals_brute_force_and_taboo_keeps_the_limit(seed):
    if optimum(seed) == math.inf:
        return
    scenario = tiny_family(seed)
    start = todays_plan(scenario)
    for most in (0, 1, 2):
        least = brute_force(scenario, present=start.modules, max_new=most)
        for method in ("exact", "taboo"):
            if least == math.inf:
                with pytest.raises(NoPortfolioError, match="No feasible portfolio exists"):
                    quick(scenario, method, start=start, max_new=most)
                continue
            found = quick(scenario, method, start=start, max_new=most)
            assert len(found.modules.keys() - start.modules.keys()) <= most
            assert found.cost >= least - 1e-6
            if method == "exact" or found.status == "optimal":
                assert (found.status, found.cost) == ("optimal", pytest.approx(least))


def test_the_limit_binds_in_those_families():
    costs = [
        brute_force(tiny_family(s), present=todays_plan(tiny_family(s)).modules, max_new=0)
        / optimum(s)
        for s in range(12)
        if 0 < optimum(s) < math.inf
    ]
    assert sum(cost > 1.001 for cost in costs) >= 2


@pytest.mark.slow
def test_taboo_is_as_good_as_exact_from_a_poor_plan():
    scenario = garage()
    start = quick(modfolio.load(scenario, changes={"catalogue.fixed_cost": 0}))
    for most in (0, 1, 3):
        exact = quick(scenario, "exact", start=start, max_new=most)
        found = quick(scenario, start=start, max_new=most, iterations=30_000)
        assert exact.cost <= found.cost + 1e-6 <= 1.001 * exact.cost


def test_what_does_not_go_with_a_limit():
    start = quick(small_shop())
    for said, options in (
        ("`start`", {"max_new": 1}),
        ("'paper'", {"max_new": 1, "start": start, "method": "paper"}),
        ("`max_new` is -1", {"max_new": -1, "start": start}),
        ("`keep`", {"max_new": 0, "start": start, "keep": "radio+roof"}),
    ):
        with pytest.raises(InputError, match=said):
            quick(small_shop(), **options)
