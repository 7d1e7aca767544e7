"""Added replications, stress tests and the plan cost."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import queueing
from support.families import given, one_module, small_shop
from support.plans import simulate, stocked

import modfolio
from modfolio.core.model.tables import Product


def test_replications_are_added_only_while_undecided_and_widen_each_look():
    clear = simulate(stocked(5))
    fixed = simulate(stocked(5), replications=20)
    assert (clear.replications, clear.verdict.deadline) == (20, "fails")
    assert clear.on_time.mean == fixed.on_time.mean and clear.on_time.low < fixed.on_time.low
    level = round(queueing.base_stock_within(1, 2, 6, 15), 4)
    close = simulate(stocked(15, service_level=level), seed=1)
    assert (close.replications, close.verdict.deadline) == (200, "undecided")


def test_under_a_forecast_error_it_takes_200_replications_to_hold():
    portfolio = stocked(99, demand=40, demand__forecast_error=0.2)
    assert simulate(portfolio, replications=199).verdict.deadline == "undecided"
    result = simulate(portfolio)
    assert (result.replications, result.verdict.deadline) == (200, "holds")
    orders = [sum(tally.orders) for tally in result.tallies]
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
