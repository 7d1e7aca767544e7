"""The two verdicts."""

from dataclasses import replace

import pytest
from support.families import given, one_module
from support.plans import simulate, stocked

from modfolio.core.model.tables import Product


def test_one_random_replication_decides_nothing():
    result = simulate(stocked(99), replications=1)
    assert (result.on_time, result.verdict) == ((1, None, None), ("undecided", "undecided"))


@pytest.mark.parametrize(("rare", "verdict"), [(6.0, "fails"), (0.5, "holds")])
def test_a_product_under_the_floor_fails_unless_it_is_too_rare_to_judge(rare, verdict):
    scenario = one_module(demand=500, assembly=0.5, plant__stations=9, stock__M__base_stock=9)
    scenario = replace(scenario, products=(*scenario.products, Product("rare", ("f",), rare, 0.1)))
    result = simulate(given(scenario, {"P": ["M"], "rare": ["M"]}), replications=20)
    assert result.on_time.mean > 0.98 and ("'rare'" in result.reasons.deadline) == (rare > 1)
    assert (result.verdict.deadline, result.figures.worst_product) == (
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
