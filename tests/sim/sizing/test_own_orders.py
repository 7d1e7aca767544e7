"""Sizing for the scenario's own orders, against their replay."""

from dataclasses import replace

import pytest
from support.families import given, one_module
from support.histories import MONDAY, history, seconds

from modfolio.core.model.tables import Product, Site
from modfolio.sim.analysis.schedule import ALPHA, Look
from modfolio.sim.judging.procedure import SimulateOptions, simulate
from modfolio.sim.sizing.customers import Aim
from modfolio.sim.sizing.sizer import Sizing


@pytest.fixture(scope="module")
def sizing():
    """No order has time to queue, and all 200 of 'rush' came at once: each takes a station."""
    sites = [Site("S", 1000.0, 1.0, 0.2)]
    scenario = one_module(assembly=1, sites=sites, service_level=0.85, stock__M__base_stock=999)
    times = [seconds(MONDAY) + 7200 * turn for turn in range(301)]
    orders = history(times, ["P"] * 300 + ["rush"], [1] * 300 + [200])
    products = Product("P", ("f",), 300.0), Product("rush", ("f",), 200.0)
    portfolio = given(
        replace(scenario, products=products, orders=orders), {"P": ["M"], "rush": ["M"]}
    )
    return Sizing(portfolio, Aim(120, ALPHA, own_orders=True))


def test_the_replay_does_not_fail_and_would_with_a_station_less(sizing):
    policy = sizing.policy()

    def verdict(stations):
        plan = replace(sizing.portfolio, policy=replace(policy, stations=stations))
        options = SimulateOptions(history=True, settles=False)
        return simulate(plan, plan.scenario, options, looks=[Look(120, ALPHA)]).verdict.deadline

    assert verdict(policy.stations - 1) == "fails" != verdict(policy.stations)


def test_the_search_is_told_what_the_own_orders_cost_and_for_which_product(sizing):
    stations = sizing.roughly().stations
    assert stations == sizing.policy().stations > 150
    assert sizing.under_the_floor(stations) == ("rush",)
