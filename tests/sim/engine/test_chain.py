"""The SimPy chain against cases worked by hand, and its own invariants."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.families import given
from support.plans import events_of, lead_times, once, random_plan, simulate, steady, times_of

from modfolio.core.model.portfolio import Stock
from modfolio.core.model.tables import Disruption, Site
from modfolio.sim.engine.events import EventKind
from modfolio.sim.projections.state import state_at


def test_no_stock_and_no_lead_time():
    result = once(given(steady(deadline=0)))
    assert (result.orders, result.on_time, result.verdict.holds) == (10, (1, 1, 1), True)


def test_finishing_exactly_on_the_deadline_is_on_time():
    sites = [Site("S", 1.0, 0.1)]
    assert once(given(steady(assembly=0.2, sites=sites, deadline=0.3))).on_time.mean == 1
    late = once(given(steady(assembly=0.2, sites=sites, deadline=0.2999)))
    assert (late.on_time, late.verdict.deadline) == ((0, 0, 0), "fails")
    assert late.lead_times.p99[0] == pytest.approx(0.3)


def test_a_60_40_split_comes_out_60_40():
    scenario = steady(demand=100, horizon=100, load=1, sites=[Site("A", 60.0), Site("B", 80.0)])
    result = once(given(scenario, shares={"A": 0.6, "B": 0.4}))
    assert result.sites.load.tolist() == [60, 40]
    assert result.sites.load_ratio.tolist() == [1, 0.5]
    assert result.verdict.capacity == "holds"


def test_shipping_longer_than_the_run():
    portfolio = given(steady(sites=[Site("S", 1.0, 500.0)], stock__M__base_stock=4))
    assert lead_times(portfolio) == [0] * 4 + [496] * 6
    result = once(portfolio)
    assert result.on_time.mean == 0.4
    assert any("warm-up" in warning for warning in result.warnings)


def test_orders_that_never_finish_are_late():
    result = once(given(steady(load=1, sites=[Site("S", 0.0)], stock__M__base_stock=3)))
    assert (result.on_time.mean, result.figures.unfinished) == (0.3, 7)
    site = result.figures.sites["S"]
    assert (site.load_ratio.mean, site.overrun_probability.mean) == (None, 1)
    assert result.causes.iloc[0][["module", "site", "never_finished"]].tolist() == ["M", "S", 7]
    assert result.figures.lead_time.p50 is None


def test_an_outage_delays_just_the_orders_that_it_should():
    """A unit takes 0.25. The line stops from 2.6 to 5, with the third order's unit on it."""
    scenario = replace(steady(load=0.25), disruptions=(Disruption("outage", "S", 2.6, 2.4),))
    assert lead_times(given(scenario)) == [0.25, 0.25, 2.65, 1.9, 1.15, 0.4] + [0.25] * 4


def test_a_delay_stretches_what_leaves_during_it():
    scenario = replace(
        steady(sites=[Site("S", 1.0, 0.1)]), disruptions=(Disruption("delay", "S", 2.0, 2.0, 3.0),)
    )
    assert lead_times(given(scenario)) == [0.1, 0.1, 0.3, 0.3] + [0.1] * 6


def test_a_batch_is_ordered_when_that_many_are_claimed():
    """The last lacks two units, which would have taken two hours, and is made in 0.4."""
    portfolio = given(steady(load=0.1, stock__M__batch=4, stock__M__base_stock=1))
    assert lead_times(portfolio) == [0, 2.4, 1.4, 0.4, 0, 2.4, 1.4, 0.4, 0, 2.4]


def test_in_the_first_format_a_part_filled_batch_is_never_ordered():
    portfolio = given(steady(load=0.1, stock__M__batch=4, stock__M__base_stock=1))
    policy = once(portfolio).policy
    for event_format, batches in ((1, 2), (2, 3), (3, 3)):
        _, events = events_of(portfolio, policy, event_format=event_format)
        assert np.count_nonzero(events["kind"] == EventKind.BATCH_ORDERED) == batches


def test_products_keep_their_own_deadlines():
    assert once(given(steady(assembly=2, products__P__deadline=2))).on_time.mean == 1


def test_identical_replications_do_not_make_a_rare_product_judged():
    assert not simulate(given(steady()), 20).products.judged[0]


@pytest.mark.parametrize("seed", range(18))
def test_units_are_conserved_and_time_never_runs_back(seed):
    portfolio, policy = random_plan(seed)
    layout, events = events_of(portfolio, policy, seed)
    assert (np.diff(events["time"]) >= 0).all()
    for time in (0, 150, 400, 1e9):
        for number, (name, shelf) in enumerate(state_at(layout, [events], time).modules.items()):
            past = events[(events["time"] <= time + 1e-9) & (events["module"] == number)]
            count = np.bincount(past["kind"], minlength=20)
            base_stock, batch = policy.stock[name]
            at_sites = batch * (count[EventKind.BATCH_ORDERED] - count[EventKind.BATCH_SHIPPED])
            not_yet_ordered = (
                count[EventKind.UNIT_TAKEN] + count[EventKind.UNIT_BACKORDERED]
            ) % batch
            if time > layout.demand.length:  # a last batch may have been ordered part-filled
                not_yet_ordered = (
                    count[EventKind.UNIT_TAKEN] + count[EventKind.UNIT_BACKORDERED]
                ) - batch * count[EventKind.BATCH_ORDERED]
                assert -batch < not_yet_ordered < batch
            position = shelf.stock - shelf.backorders + shelf.in_transit + at_sites
            assert position + not_yet_ordered == base_stock
            assert min(shelf.stock, shelf.backorders) == 0


@pytest.mark.parametrize("seed", range(18))
def test_more_stock_never_makes_a_kit_later(seed):
    portfolio, policy = random_plan(seed)
    draw = random.Random(seed)
    more = replace(
        policy, stock={n: Stock(s + draw.randint(0, 6), b) for n, (s, b) in policy.stock.items()}
    )
    before, after = (
        times_of(events_of(portfolio, tried, seed)[1], EventKind.KIT_COMPLETED)
        for tried in (policy, more)
    )
    assert (after <= before + 1e-9).all()
