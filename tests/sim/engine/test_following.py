"""Reviews and backups by hand: the manual's example, what a decision may know, and its account."""

from dataclasses import replace

import numpy as np
import pytest
from support.families import given, one_module
from support.histories import MONDAY, history, seconds
from support.plans import events_of, following_plan, steady

import modfolio
from modfolio.core.model.history import DAY
from modfolio.core.model.portfolio import Policy, Stock
from modfolio.core.model.tables import Held, Site
from modfolio.presentation import stories
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.chain import run_chain
from modfolio.sim.engine.events import EVENT, LEVEL_UNIT, EventKind
from modfolio.sim.engine.layout import Layout, lay_out
from modfolio.sim.projections.state import state_at
from modfolio.sim.projections.story import order_story


def of_kind(events, kind):
    return events[events["kind"] == kind]


def worked_example():
    days = [*np.arange(14) / 2, *(14.5 + np.arange(14) / 4)]
    scenario = one_module(demand=21, horizon=504, review__every="1 w", review__window="1 w")
    scenario = replace(scenario, orders=history([seconds(MONDAY) + DAY * day for day in days]))
    return events_of(given(scenario), Policy(2, {"M": Stock(8, 1, 168.0)}), history=True)


def test_the_worked_example():
    _, events = worked_example()
    reviews = of_kind(events, EventKind.REVIEW_HELD)
    assert reviews["time"].tolist() == [0, 168, 336]
    assert (reviews["batch"] / LEVEL_UNIT).tolist() == [1, 2, 0.25]
    assert reviews["quantity"].tolist() == [2, 4, 1]
    assert of_kind(events, EventKind.TARGET_SET)["quantity"].tolist() == [8, 15, 3]
    assert of_kind(events, EventKind.STOCK_OPENED)["quantity"].tolist() == [8]
    ordered = of_kind(events, EventKind.BATCH_ORDERED)
    assert np.count_nonzero(ordered["time"] == 168) == 7
    assert ordered["order"][ordered["time"] > 336].tolist() == [14 + 13, 14 + 14]


@pytest.mark.parametrize(
    ("time", "review"), [(167, (0, 1, 2, {"M": 8})), (200, (168, 2, 4, {"M": 15}))]
)
def test_a_state_has_the_last_review(time, review):
    layout, events = worked_example()
    assert state_at(layout, np.array_split(events, 9), time).review == review


@pytest.mark.parametrize("seed", range(12))
def test_later_orders_change_no_earlier_decision(seed, monkeypatch):
    portfolio, policy = following_plan(seed)
    layout = lay_out(portfolio, portfolio.scenario).with_covers(policy.covers)
    own, other = (layout.all_orders(Streams(seed, number)) for number in (1, 2))
    moment = 50.0 + 25 * seed

    def events_with(later):
        time = np.append(own.time[own.time < moment], later.time[later.time >= moment])
        product = np.append(own.product[own.time < moment], later.product[later.time >= moment])
        monkeypatch.setattr(Layout, "orders", lambda *_: [(time, product, np.ones(len(time)))])
        return np.frombuffer(b"".join(run_chain(layout, policy, Streams(seed, 1))), EVENT)

    first, second = events_with(own), events_with(other)
    assert first.tobytes() != second.tobytes()
    earlier = first[first["time"] < moment]
    assert len(earlier) > 20 and earlier.tolist() == second[second["time"] < moment].tolist()


def test_an_order_is_told_why_its_batch_went_elsewhere():
    sites = [Site("far", 10.0, 2.0), Site("near", 10.0, 1.0)]
    outage = {"kind": "outage", "target": "far", "start": 3, "duration": 2}
    changes = {f"disruptions__1__{column}": cell for column, cell in outage.items()}
    scenario = steady(sites=sites, load=0.1, review__max_backlog=1, **changes)
    layout, events = events_of(given(scenario, shares={"far": 1.0, "near": 0.0}))
    assert state_at(layout, [events], 4).passed_on == (("far", "outage", 1),)
    assert state_at(layout, [events], 9).passed_on == (("far", "outage", 2),)
    waits = [order_story(layout, [events], number).waited_for[0] for number in range(1, 11)]
    passed = [(wait.site, wait.planned_site, wait.reason) for wait in waits if wait.reason]
    assert passed == [("near", "far", "outage")] * 2
    story = order_story(layout, [events], 5)
    assert "passed on, as far had an outage" in dict(stories.steps(story))["Waited"]


def test_a_wait_for_the_position_is_put_down_to_no_site():
    scenario = replace(steady(sites=[Site("S", 10.0, 50.0)]), position=(Held("M", 10, 4.0),))
    run = modfolio.simulate(given(scenario), replications=1, jobs=1)
    story = modfolio.explain(run, order=1).story
    assert story.waited_for[0][:4] == ("M", None, 1, 3.5)
    assert dict(stories.steps(story))["Waited"].endswith("on its way at the start")
