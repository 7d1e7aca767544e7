"""The recursion against the SimPy chain."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.histories import office_shop
from support.plans import events_of, following_plan, random_plan, times_of, with_calendars

import modfolio
from modfolio.core.model.history import History
from modfolio.core.model.portfolio import Policy, Stock
from modfolio.core.model.settings import DemandSettings
from modfolio.sim.analysis.scoreboard import agree, score_of
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.events import EventKind
from modfolio.sim.engine.recursion import Recursion
from modfolio.sim.projections.tally import project


def check(portfolio, policy, seed, history=False):
    layout, events = events_of(portfolio, policy, seed, history)
    stock, batches = layout.stock_and_batches(policy)
    recursion, streams = Recursion(layout, batches), Streams(seed, 1)
    _, served = recursion.repeat(streams, policy.stations, stock)
    placed, finished = (
        times_of(events, kind) for kind in (EventKind.ORDER_PLACED, EventKind.ORDER_FINISHED)
    )
    # In working time the plant's sums are taken in another order.
    expected, rounding = layout.lead_times(placed, finished), 1e-9 * layout.plant.pauses
    np.testing.assert_allclose(served.lead_times, expected, rtol=0, atol=rounding)
    tally = project(layout, policy, [events])
    assert agree(score_of(layout, tally), recursion.score(streams, policy.stations, stock))


@pytest.mark.parametrize("seed", range(60))
def test_the_recursion_gives_the_chains_lead_times(seed):
    check(*random_plan(seed), seed)


@pytest.mark.parametrize("seed", range(60))
def test_also_with_reviews_backups_and_a_position(seed):
    check(*following_plan(seed), seed)


@pytest.mark.parametrize("plan", [random_plan, following_plan])
@pytest.mark.parametrize("seed", range(40))
def test_also_where_many_events_fall_at_one_moment(seed, plan):
    """Whole hours everywhere, and no noise at the sites."""
    (portfolio, policy), draw = plan(seed), random.Random(seed)
    scenario, count = portfolio.scenario, 300
    names = tuple(product.name for product in scenario.products)
    history = History(
        False,
        np.array([float(draw.randrange(200)) for _ in range(count)]),
        np.zeros(count, bool),
        names,
        np.array([draw.randrange(4) for _ in range(count)]),
        1 + np.arange(count) % 2,
    )
    scenario = replace(
        scenario,
        settings=replace(scenario.settings, demand=DemandSettings(scale=10 / 9, arrival_cv=0)),
        sites=tuple(
            site._replace(
                capacity=site.capacity and draw.choice([400.0, 800.0]),
                shipping_time=draw.choice([0.0, 4.0]),
                shipping_cv=0.0,
                production_cv=0.0,
            )
            for site in scenario.sites
        ),
        disruptions=tuple(
            d._replace(start=d.start // 1, duration=d.duration // 1, factor=d.factor // 1)
            for d in scenario.disruptions
        ),
        orders=history,
    )
    check(replace(portfolio, scenario=scenario), policy, seed, history=seed % 2 == 0)


@pytest.mark.parametrize("seed", range(8))
def test_also_in_the_pattern_of_a_history(seed):
    shop = office_shop(weeks=3, demand__scale=(0.6, 1.3)[seed % 2], demand__mix_error=0.3)
    portfolio = modfolio.solve(shop, iterations=5, jobs=1)
    scenario = with_calendars(shop, random.Random(seed))
    policy = Policy(4, {name: Stock(30, 1 + seed % 3) for name in portfolio.modules})
    check(replace(portfolio, scenario=scenario), policy, seed)
