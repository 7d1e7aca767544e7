"""Added replications, stress tests and the plan cost."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import queueing
from support.families import given, one_module, small_shop
from support.plans import simulate, steady, stocked

import modfolio
from modfolio.core.model.tables import Product
from modfolio.sim.analysis.schedule import usual_looks
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.engine.recursion import Recursion


def test_replications_are_added_only_while_undecided():
    clear = simulate(stocked(5))
    assert (clear.replications, clear.verdict.deadline) == (160, "fails")
    level = round(queueing.base_stock_within(1, 2, 6, 15), 4)
    close = simulate(stocked(15, service_level=level), seed=1)
    assert (close.replications, close.verdict.deadline) == (4000, "undecided")
    assert close.on_time.low < level < close.on_time.high
    assert clear.figures.simpy_replications == close.figures.simpy_replications == 20


def test_the_looks_share_the_five_percent():
    for portfolio in (stocked(5), stocked(5, demand=3e6), given(steady())):
        looks = usual_looks(lay_out(portfolio, portfolio.scenario))
        assert sum(look.alpha for look in looks) == pytest.approx(0.05)
        assert [look.replications for look in looks] == sorted({n for n, _ in looks})


@pytest.mark.slow
def test_simpy_stops_at_100_000_orders_but_not_before_two_replications():
    result = simulate(stocked(0, demand=60_000, horizon=30_000))
    assert (result.figures.simpy_replications, len(result.counts)) == (2, result.replications)
    assert result.orders == sum(orders for orders, _ in result.counts) > 100 * 60_000


def test_a_fixed_count_is_simpys_and_says_that_it_is_too_few():
    result = simulate(stocked(99), replications=7)
    assert (result.replications, len(result.tallies), result.verdict.holds) == (7, 7, True)
    assert result.orders == sum(sum(tally.orders) for tally in result.tallies)
    assert any("7 replications are too few" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_many_widen_the_interval_of_a_lucky_few_and_take_their_verdict_away():
    portfolio = stocked(19, service_level=0.999)
    results = (simulate(portfolio, replications=2, seed=seed) for seed in range(30))
    lucky = next(result for result in results if result.on_time.mean == 1)
    assert lucky.on_time.low < queueing.base_stock_within(1, 2, 6, 19) < 0.999
    assert lucky.verdict.deadline == "undecided"
    assert "do not bear these few out" in lucky.reasons.deadline


def test_simpy_runs_them_all_where_the_recursion_differs(monkeypatch):
    usual, score = simulate(stocked(5, demand=30)), Recursion.score
    monkeypatch.setattr(Recursion, "score", lambda self, *run: score(self, *run[:-1], run[-1] - 1))
    result = simulate(stocked(5, demand=30))
    assert len(result.tallies) == result.replications == usual.replications > len(usual.tallies)
    assert (result.counts, result.on_time) == (usual.counts, usual.on_time)
    assert any("SimPy ran them all" in warning for warning in result.warnings)


@pytest.mark.slow
def test_results_do_not_depend_on_the_jobs():
    shop = modfolio.load(small_shop(), changes={"simulation.length": 2000})
    portfolio = modfolio.solve(shop, iterations=9, jobs=1)
    alone, shared = (modfolio.simulate(portfolio, seed=3, jobs=jobs) for jobs in (1, 3))
    assert alone == shared and alone.replications > len(alone.tallies)


def test_a_forecast_error_spreads_the_replications_volume():
    result = simulate(stocked(99, demand=40, demand__forecast_error=0.2))
    orders = [orders for orders, _ in result.counts]
    assert np.std(orders) == pytest.approx((40 + 8**2) ** 0.5, rel=0.15)


def test_a_stress_test_keeps_the_plan_except_what_is_stated_anew():
    shop = small_shop()
    portfolio = modfolio.solve(shop, iterations=9)
    usual = simulate(portfolio, replications=10)
    busier = simulate(
        portfolio, replications=10, scenario=modfolio.load(shop, changes={"demand.scale": 1.3})
    )
    assert busier.policy == usual.policy and busier.on_time.mean < usual.on_time.mean
    assert busier.costs["site_variable"] == pytest.approx(1.3 * usual.costs["site_variable"])
    restated = modfolio.load(shop, changes={"plant.stations": 9, "stock.abs.base_stock": 1})
    policy = simulate(portfolio, replications=1, scenario=restated).policy
    assert (policy.stations, dict(policy.stock)) == (9, {**usual.policy.stock, "abs": (1, 1)})


def test_a_product_without_a_bill_is_named():
    shop = small_shop()
    wider = replace(shop, products=(*shop.products, Product("van", ("seat",), 1.0)))
    with pytest.raises(modfolio.InputError, match="no bill for product 'van'"):
        simulate(modfolio.solve(shop, iterations=9), scenario=wider)


def test_the_plan_cost_adds_stations_and_holding():
    portfolio = stocked(
        10, horizon=4380, plant__stations=2, plant__station_cost=50, plant__holding_rate=0.3
    )
    assert simulate(portfolio, replications=1).plan_cost == pytest.approx(
        300 + 2 * 50 + 0.3 * 0.5 * 10
    )


def test_too_many_orders_are_refused_at_once():
    with pytest.raises(modfolio.InputError, match="past the limit"):
        simulate(given(one_module(demand=1e9)))
