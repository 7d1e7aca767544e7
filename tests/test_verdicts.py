"""Intervals, verdicts, sizing and stress tests."""

from dataclasses import replace

import numpy as np
import pytest
import queueing
from families import given, one_module, small_shop
from scipy import optimize, stats

import modfolio
from modfolio.core.scenario import Product, Site
from modfolio.sim.intervals import overrun_probability, paired_difference, pooled_share


def simulate(portfolio, **options):
    return modfolio.simulate(portfolio, **{"jobs": 1} | options)


def stocked(stock, **changes):
    usual = {"demand": 300, "horizon": 150, "sites": [Site("S", 1.0, 6.0)], "plant__stations": 1}
    return given(one_module(**usual | {"stock__M__base_stock": stock} | changes))


def test_the_interval_of_a_share_is_the_t_interval_when_runs_are_equal():
    hits = np.array([90.0, 95, 97, 92])
    expected = stats.t.interval(0.95, 3, 0.935, stats.sem(hits / 100))
    assert pooled_share(hits, np.full(4, 100.0), 0.05, True)[1:] == pytest.approx(expected)


def test_a_random_run_with_no_late_order_still_has_an_interval():
    result = simulate(stocked(99), replications=3)
    exact = stats.binomtest(result.orders, result.orders).proportion_ci(0.95)
    assert result.on_time == pytest.approx((1, exact.low, 1))


@pytest.mark.parametrize("mean", [0.5, 0.93, 0.99, 1.0, 1.04, 1.6])
@pytest.mark.parametrize("count", [2, 20, 300])
def test_the_overrun_interval_inverts_the_noncentral_t(mean, count):
    ratios = mean + 0.03 * stats.zscore(np.arange(count), ddof=1)
    z = (1 + 1e-6 - mean) / 0.03
    t = z * count**0.5

    def end(tail):
        def miss(centre):
            return np.nan_to_num(stats.nct.cdf(t, count - 1, centre), nan=float(centre < t)) - tail

        return stats.norm.sf(optimize.brentq(miss, -4 * abs(t) - 9, 4 * abs(t) + 9) / count**0.5)

    expected = stats.norm.sf(z), end(0.025), end(0.975)
    assert overrun_probability(ratios, 0.05, True) == pytest.approx(expected, abs=1e-4)


def test_ratios_with_no_spread_give_0_or_1():
    assert overrun_probability(np.full(5, 1 + 1e-7), 0.05, True) == (0, 0, 0)
    assert overrun_probability(np.full(5, 1.001), 0.05, True) == (1, 1, 1)


def test_a_paired_difference_is_the_paired_t_interval():
    first, second = [80, 90, 70, 95], [83, 91, 74, 97]
    expected = stats.ttest_rel(np.array(second) / 100, np.array(first) / 100).confidence_interval()
    runs = ([(hits, 100) for hits in run] for run in (first, second))
    assert paired_difference(*runs, True) == pytest.approx((0.025, *expected))


def test_one_random_replication_decides_nothing():
    result = simulate(stocked(99), replications=1)
    assert (result.on_time, result.verdict) == ((1, None, None), ("undecided", "undecided"))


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
    orders = [sum(figures["orders"]) for figures in result.figures]
    assert np.std(orders) == pytest.approx((40 + 8**2) ** 0.5, rel=0.15)


@pytest.mark.parametrize(("rare", "verdict"), [(6.0, "fails"), (0.5, "holds")])
def test_a_product_under_the_floor_fails_unless_it_is_too_rare_to_judge(rare, verdict):
    scenario = one_module(demand=500, assembly=0.5, plant__stations=9, stock__M__base_stock=9)
    scenario = replace(scenario, products=(*scenario.products, Product("rare", ("f",), rare, 0.1)))
    result = simulate(given(scenario, {"P": ["M"], "rare": ["M"]}), replications=20)
    assert result.on_time.low > 0.95
    assert (result.verdict.deadline, result.results["worst_product"]["product"]) == (
        verdict,
        "rare",
    )


def test_an_overloaded_site_fails_and_is_warned_of():
    result = simulate(given(one_module(load=1.3, demand=1000)), replications=5)
    assert result.verdict.capacity == "fails"
    assert result.sites.load_ratio[0] == pytest.approx(1.3, abs=0.06)
    assert any("'S' is overloaded" in warning for warning in result.warnings)


def test_no_demand_is_undecided_rather_than_an_error():
    result = simulate(given(one_module(demand=0)))
    assert (result.orders, result.on_time.mean, result.verdict.deadline) == (0, None, "undecided")


def test_sized_stations_are_the_fewest_that_pass_by_the_margin():
    scenario = one_module(
        demand=2250, assembly=1, deadline=4, plant__assembly_cv=1, stock__M__base_stock=0
    )
    result = simulate(given(scenario))
    shares = {n: queueing.mmc_within(4, 2.25, 1, n) for n in (3, 4, 5)}
    assert result.policy.stations == min(
        n for n in shares if shares[n] >= 0.95 + result.policy.margin
    )
    assert (result.replications, result.verdict.deadline) == (20, "holds")


def test_sizing_is_for_orders_keeps_what_is_stated_and_ignores_the_seed():
    shop = modfolio.load(small_shop(), changes={"stock.abs.base_stock": 70, "stock.abs.batch": 3})
    portfolio = modfolio.solve(shop, iterations=9)
    first, second = (simulate(portfolio, seed=seed) for seed in (1, 2))
    assert first.policy == second.policy and first.policy.stock["abs"] == (70, 3)
    assert first.verdict.deadline == "holds" and first.on_time.mean < 0.995


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"assembly": 0.9, "plant__assembly_cv": 0.5}, "assembly itself"),
        (
            {"assembly": 0.8, "plant__stations": 1},
            "with 1 station the queue is too long; it takes 3",
        ),
        (
            {"sites": [Site("S", 1.0, 6.0)], "stock__M__base_stock": 2},
            "base stock of 'M' is too low",
        ),
    ],
)
def test_an_unreachable_level_is_named_and_simulated_all_the_same(changes, cause):
    result = simulate(given(one_module(**changes)), replications=5)
    assert cause in result.policy.shortfall and result.policy.shortfall in result.warnings
    assert result.verdict.deadline == "fails" and result.policy.stations < 9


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
