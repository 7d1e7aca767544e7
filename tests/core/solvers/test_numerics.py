"""HiGHS's tolerances and failures decide nothing."""

import math
from dataclasses import replace

import highspy
import pytest
from support.families import one_module, small_shop, tiny_family
from support.solving import METHODS, optimum, quick

from modfolio import InputError, ModfolioError, NoPortfolioError
from modfolio.core.model.tables import Offer, Site
from modfolio.core.solvers.milp.program import Program, optimise


def in_other_money(scenario, rate):
    def priced(rows, *costs):
        return tuple(row._replace(**{c: rate * getattr(row, c) for c in costs}) for row in rows)

    both, rule = ("fixed_cost", "unit_cost"), scenario.settings.catalogue
    rule = rule and replace(
        rule, fixed_cost=rate * rule.fixed_cost, unit_cost=rate * rule.unit_cost
    )
    return replace(
        scenario,
        settings=replace(scenario.settings, catalogue=rule),
        sites=priced(scenario.sites, "fixed_cost"),
        modules=priced(scenario.modules, *both),
        sourcing=priced(scenario.sourcing, *both),
        functions=priced(scenario.functions, *both),
    )


@pytest.mark.parametrize("rate", [1e-10, 1e12])
@pytest.mark.parametrize("seed", range(10))
def test_the_unit_of_money_changes_nothing(seed, rate):
    scenario = in_other_money(tiny_family(seed), rate)
    if optimum(seed) == math.inf:
        with pytest.raises(NoPortfolioError):
            quick(scenario, "exact")
        return
    proven = quick(scenario, "exact")
    assert (proven.status, proven.cost / rate) == ("optimal", pytest.approx(optimum(seed)))
    assert quick(scenario).cost / rate == pytest.approx(quick(tiny_family(seed)).cost)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_overflow_pays_its_fixed_cost(method):
    """Two units in 40 million cost 2 * 30 + 100 at one site, and 900 and a bit at the other."""
    sites = Site("bulk", 4e7 - 2), Site("tooled", 9e7), Site("by hand", 9e7)
    costs = {"bulk": (0.0, 0.0), "tooled": (900.0, 0.01), "by hand": (100.0, 30.0)}
    offers = tuple(Offer("M", site.name, *costs[site.name], 1.0) for site in sites)
    scenario = replace(one_module(demand=4e7), sites=sites, sourcing=offers)
    assert quick(scenario, method).cost == pytest.approx(160)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_a_failure_of_highs_proves_nothing(monkeypatch, method, seed):
    best = optimum(seed)
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError
    )
    try:
        found = quick(tiny_family(seed), method)
    except NoPortfolioError as error:
        assert not error.proven or best == math.inf
    else:
        assert found.status == "feasible" and found.cost >= best - 1e-6


def test_what_highs_refuses_is_not_passed_over():
    program = Program()
    program.equal(("one",), [(program.binary(1.0), 1.0)], 1.0)
    with pytest.raises(ModfolioError, match="does not take mip_gapp"):
        optimise(program, options={"mip_gapp": 0.1})
    program.equal(("huge",), [(0, 1e16)], 1e16)
    with pytest.raises(InputError, match="HiGHS refuses"):
        optimise(program)


def test_the_unit_of_load_changes_nothing():
    shop = small_shop()
    tiny = replace(
        shop,
        sites=tuple(site._replace(capacity=site.capacity * 1e12) for site in shop.sites),
        functions=tuple(function._replace(load=1e12) for function in shop.functions),
    )
    assert quick(tiny, "exact").cost == pytest.approx(quick(shop, "exact").cost)
