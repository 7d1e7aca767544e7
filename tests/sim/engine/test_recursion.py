"""The recursion against the SimPy chain."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.plans import events_of, random_plan, times_of

from modfolio.core.model.history import History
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
    _, served, _ = recursion.repeat(streams, policy.stations, stock)
    placed, finished = (
        times_of(events, kind) for kind in (EventKind.ORDER_PLACED, EventKind.ORDER_FINISHED)
    )
    np.testing.assert_array_equal(served.lead_times, finished - placed)
    tally = project(layout, policy, [events])
    assert agree(score_of(layout, tally), recursion.score(streams, policy.stations, stock))


@pytest.mark.parametrize("seed", range(40))
def test_the_recursion_gives_the_chains_lead_times_to_the_last_bit(seed):
    check(*random_plan(seed), seed)


@pytest.mark.parametrize("seed", range(40))
def test_also_where_many_events_fall_at_one_moment(seed):
    """Whole hours everywhere, and no noise at the sites."""
    (portfolio, policy), draw = random_plan(seed), random.Random(seed)
    scenario, count = portfolio.scenario, 300
    names = tuple(product.name for product in scenario.products)
    history = History(
        False, np.array([float(draw.randrange(200)) for _ in range(count)]), np.zeros(count, bool),
        names, np.array([draw.randrange(4) for _ in range(count)]), 1 + np.arange(count) % 2,
    )  # fmt: skip
    scenario = replace(
        scenario,
        settings=replace(scenario.settings, demand=DemandSettings(scale=10 / 9, arrival_cv=0)),
        sites=tuple(
            site._replace(
                capacity=site.capacity and draw.choice([400.0, 800.0]),
                shipping_time=draw.choice([0.0, 4.0]), shipping_cv=0.0, production_cv=0.0,
            )
            for site in scenario.sites
        ),
        disruptions=tuple(
            d._replace(start=d.start // 1, duration=d.duration // 1, factor=d.factor // 1)
            for d in scenario.disruptions
        ),
        orders=history,
    )  # fmt: skip
    check(replace(portfolio, scenario=scenario), policy, seed, history=seed % 2 == 0)
