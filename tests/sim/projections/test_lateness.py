"""What a late order is put down to, and how its story is told."""

from dataclasses import replace

import pytest
from support.families import given, one_module
from support.histories import MONDAY, history, seconds
from support.plans import events_of, once

from modfolio.core.model.tables import Site
from modfolio.presentation import stories
from modfolio.sim.projections.lateness import late_orders
from modfolio.sim.projections.story import order_story


def one_order(hour, shipping, assembly=1.0):
    """Placed on a Friday, with a deadline of 4 hours and no stock."""
    usual = {"plant__hours": "Mon-Fri 8-16", "plant__stations": 1, "stock__M__base_stock": 0}
    scenario = one_module(assembly=assembly, sites=[Site("S", 1.0, shipping)], deadline=4, **usual)
    return given(replace(scenario, orders=history([seconds(MONDAY) + 3600 * (96 + hour)])))


@pytest.mark.parametrize(
    ("hour", "shipping", "cause"),
    [(12, 6.0, "module"), (15.5, 1.0, "opening"), (15.5, 6.0, "opening"), (8, 5.0, "module")],
)
def test_the_cause_is_the_wait_without_which_it_was_on_time(hour, shipping, cause):
    layout, events = events_of(one_order(hour, shipping), history=True)
    assert [late.cause for late in late_orders(layout, [events])] == [cause]


def test_an_earlier_format_keeps_the_longest_wait():
    layout, events = events_of(one_order(12, 6.0), history=True, event_format=3)
    assert late_orders(layout, [events])[0].cause == "opening"


def test_a_story_shows_the_miss_and_the_unit_of_each_wait():
    plan = one_order(8, 3.00002)
    layout, events = events_of(plan, history=True)
    story = order_story(layout, [events], 1)
    assert "4.00002 hours against a deadline of 4: late" in stories.outcome(
        story, once(plan, history=True)
    )
    steps = dict(stories.steps(story))
    assert steps["Waited"].startswith("3 hours for M") and "1 hour in assembly" in steps["Station"]
