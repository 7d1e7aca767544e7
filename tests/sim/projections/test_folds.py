"""Stories, states and tallies from events."""

import numpy as np
import pytest
from support.families import given
from support.plans import events_of, random_plan, steady

from modfolio.core.model.tables import Site
from modfolio.sim.engine import events as events_module
from modfolio.sim.projections.state import ModuleState, SiteState, state_at
from modfolio.sim.projections.story import Wait, order_story
from modfolio.sim.projections.tally import Tally, project


def test_an_orders_story_and_the_state_at_a_time():
    """A unit takes 1.5 on the line and 2 to ship; the second order queues behind the first."""
    layout, events = events_of(given(steady(load=1.5, assembly=0.5, sites=[Site("S", 10.0, 2.0)])))
    story = order_story(layout, [events], 2)
    assert story.waited_for == (
        Wait("M", "S", 2, 4, 0, site_queue=0.5, production=1.5, transit=2, departure=0),
    )
    assert (story.lead_time, story.station_queue, story.on_time) == (4.5, 0, False)
    state = state_at(layout, [events], 4.2)
    assert state.modules["M"] == ModuleState(stock=0, backorders=3, in_transit=1)
    assert state.sites["S"] == SiteState(site_queue=1, in_production=1, outage=False)
    assert (state.orders_placed, state.in_assembly) == (4, 1)


@pytest.mark.parametrize("seed", range(6))
def test_figures_do_not_depend_on_where_blocks_are_cut(seed):
    portfolio, policy = random_plan(seed)
    layout, events = events_of(portfolio, policy, seed)
    assert len(events) < events_module.BLOCK
    whole, cut = (project(layout, policy, np.array_split(events, parts)) for parts in (1, 37))
    assert (cut.digest, cut.series) == (whole.digest, whole.series)
    np.testing.assert_allclose(numbers_in(cut), numbers_in(whole), atol=1e-6)


def numbers_in(value):
    if isinstance(value, Tally | dict):
        value = list((value if isinstance(value, dict) else vars(value)).values())
    if isinstance(value, list | tuple):
        return [number for item in value for number in numbers_in(item)]
    return [] if isinstance(value, str) else [value]
