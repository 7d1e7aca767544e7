"""Sizing stations and stock."""

from dataclasses import replace

import pytest
from oracles import queueing
from support.families import given, one_module, small_shop
from support.plans import simulate

import modfolio
from modfolio.core.model.tables import Module, Offer, Product, Site


def test_sized_stations_are_the_fewest_that_pass_by_the_margin():
    scenario = one_module(
        demand=2250, assembly=1, deadline=4, plant__assembly_cv=1, stock__M__base_stock=0
    )
    result = simulate(given(scenario))
    shares = {n: queueing.mmc_within(4, 2.25, 1, n) for n in (3, 4, 5)}
    assert result.policy.stations == min(
        n for n in shares if shares[n] >= 0.95 + result.policy.margin
    )
    assert result.verdict.deadline == "holds"


def test_sizing_is_for_orders_keeps_what_is_stated_and_ignores_the_seed():
    shop = modfolio.load(small_shop(), changes={"stock.abs.base_stock": 70, "stock.abs.batch": 3})
    portfolio = modfolio.solve(shop, iterations=9)
    first, second = (simulate(portfolio, seed=seed) for seed in (1, 2))
    assert first.policy == second.policy and first.policy.stock["abs"] == (70, 3)
    assert 0.95 < first.on_time.mean < 0.975


def test_a_product_near_its_floor_by_slow_assembly_does_not_keep_the_stock_of_all_high():
    """'slow' is late exp(-4 / 2.25), or 17%, of the time with any stock."""
    plant = {"plant__stations": 50, "plant__assembly_cv": 1}
    scenario = one_module(horizon=400, sites=[Site("S", 1.0, 11.0)], **plant)
    scenario = replace(
        scenario,
        products=(Product("P", ("f",), 760.0), Product("slow", ("f", "g"), 40.0, 4.0)),
        modules=(*scenario.modules, Module("G", ("g",), 0.0, 0.0, 2.25)),
        sourcing=(*scenario.sourcing, Offer("G", "S", 0.0, 0.01, 0.0)),
    )
    result = simulate(given(scenario, {"P": ["M"], "slow": ["M", "G"]}))
    least = next(s for s in range(99) if queueing.base_stock_within(1, 2, 11, s) >= 0.96)
    assert result.policy.stock["M"].base_stock in (least, least + 1)
    assert result.verdict.deadline == "holds"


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
