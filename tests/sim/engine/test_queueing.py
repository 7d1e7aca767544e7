"""The SimPy chain against closed forms."""

from dataclasses import replace

import pytest
from oracles import queueing
from support.families import given, one_module
from support.plans import simulate

from modfolio.core.model.tables import Module, Offer, Product, Site, StatedStock


def test_an_mmc_plant():
    scenario = one_module(
        demand=9000,
        horizon=4000,
        assembly=1,
        deadline=3,
        plant__stations=3,
        plant__assembly_cv=1,
        stock__M__base_stock=0,
        simulation__warm_up=100,
    )
    result = simulate(given(scenario), 16)
    assert result.on_time.mean == pytest.approx(queueing.mmc_within(3, 2.25, 1, 3), abs=0.01)
    assert result.stations["use"][0] == pytest.approx(0.75, abs=0.01)


def test_base_stock_with_a_fixed_lead_time():
    scenario = one_module(
        demand=8000,
        horizon=4000,
        sites=[Site("S", 1.0, 6.0)],
        plant__stations=1,
        stock__M__base_stock=14,
    )
    result = simulate(given(scenario), 8)
    assert result.on_time.mean == pytest.approx(queueing.base_stock_within(1, 2, 6, 14), abs=0.01)
    module = result.modules.iloc[0]
    assert module.fill_rate == pytest.approx(queueing.base_stock_within(0, 2, 6, 14), abs=0.015)
    assert module.mean_stock - module.mean_backorders == pytest.approx(14 - 12, abs=0.15)


def test_an_mm1_site_making_to_stock():
    scenario = one_module(
        demand=6000,
        horizon=10000,
        load=1,
        sites=[Site("S", 10000.0, production_cv=1.0)],
        plant__stations=1,
        stock__M__base_stock=3,
        simulation__warm_up=100,
    )
    result = simulate(given(scenario), 12)
    assert result.on_time.mean == pytest.approx(
        queueing.make_to_stock_within(1, 0.6, 1, 3), abs=0.01
    )
    assert result.sites.mean_queue[0] == pytest.approx(0.6**2 / 0.4, rel=0.1)


def test_two_modules_shared_between_products():
    scenario = replace(
        one_module(horizon=3000, deadline=0, plant__stations=1, sites=[Site("S", 1.0, 4.0)]),
        products=(
            Product("A", ("a",), 3000.0),
            Product("AB", ("a", "b"), 3000.0),
            Product("B", ("b",), 1500.0),
        ),
        modules=tuple(Module(name, (name,), 0.0, 0.0, 0.0) for name in "ab"),
        sourcing=tuple(Offer(name, "S", 0.0, 1.0, 0.0) for name in "ab"),
        stock=(StatedStock("a", 12), StatedStock("b", 9)),
    )
    result = simulate(given(scenario, {"A": ["a"], "AB": ["a", "b"], "B": ["b"]}), 12)
    expected = [
        queueing.base_stock_within(0, 2, 4, 12),
        queueing.two_modules_at_once(4, 2, 4, 12, 9),
        queueing.base_stock_within(0, 1.5, 4, 9),
    ]
    assert result.products.on_time.tolist() == pytest.approx(expected, abs=0.01)
    assert result.figures.worst_product == "AB"
