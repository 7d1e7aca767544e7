"""Steady and replayed orders."""

from dataclasses import replace

import numpy as np
import pytest
from support.families import given, small_shop
from support.plans import events_of, once, simulate, steady, times_of

import modfolio
from modfolio.core.model.history import History
from modfolio.core.model.tables import Disruption, Site
from modfolio.sim.demand.streams import Picker
from modfolio.sim.engine.events import EventKind


def test_a_surge_multiplies_the_rate_of_its_product_alone():
    surged = replace(steady(), disruptions=(Disruption("surge", None, 2.0, 3.0, 4.0),))
    assert once(given(surged)).orders == 10 + 3 * 3
    shop = replace(small_shop(), disruptions=(Disruption("surge", "luxe", 0.0, 200.0, 5.0),))
    orders = simulate(modfolio.solve(shop, iterations=9), 20).products.orders / 20
    assert orders.tolist() == pytest.approx([150, 100, 150, 60], rel=0.08)


def test_a_history_of_whole_days_is_spread_and_measured_whole():
    days = np.array([0.0, 0.0, 86400.0])
    history = History(
        True, days, np.ones(3, bool), ("P",), np.zeros(3, np.int64), np.array([1, 2, 2])
    )
    portfolio = given(
        replace(steady(horizon=480, load=1, sites=[Site("S", 100.0, 99.0)]), orders=history)
    )
    _, events = events_of(portfolio, history=True)
    assert times_of(events, EventKind.ORDER_PLACED).tolist() == [0, 8, 16, 24, 36]
    result = once(portfolio, history=True)
    assert (result.orders, result.sites.load_ratio[0]) == (5, 0.5)
    assert "over 48 hours" in result.reasons.capacity
    assert all(
        any(text in w for w in result.warnings) for text in ("spread evenly", "shipping time")
    )


def test_settings_that_cannot_apply_are_warned_of():
    history = History(
        False, np.zeros(1), np.zeros(1, bool), ("P",), np.zeros(1, int), np.ones(1, int)
    )
    result = once(given(replace(steady(demand__scale=3), orders=history)), history=True)
    assert any("demand.scale" in warning for warning in result.warnings)


def test_two_plans_meet_the_same_customers():
    plans = [modfolio.solve(small_shop(), iterations=9)]
    plans.append(modfolio.solve(small_shop(), iterations=9, ban=[list(plans[0].modules)[-1]]))
    first, second = (events_of(plan, seed=4)[1] for plan in plans)
    placed = [events[events["kind"] == EventKind.ORDER_PLACED] for events in (first, second)]
    assert plans[0].bills != plans[1].bills
    np.testing.assert_allclose(placed[0]["time"], placed[1]["time"])
    assert (placed[0]["product"] == placed[1]["product"]).all()


@pytest.mark.parametrize("products", [1, 7, 5000])
def test_the_pickers_table_gives_what_a_search_gives(products):
    draw = np.random.default_rng(products)
    cumulative = np.cumsum(draw.exponential(size=products) * (np.arange(products) % 3 != 1))
    draws = np.concatenate([draw.random(20_000), np.arange(2048) / 2048])
    expected = np.searchsorted(cumulative, draws * cumulative[-1], side="right")
    np.testing.assert_array_equal(Picker(cumulative).pick(draws), expected)
