"""No verdict comes from where a run happens to start or to end."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.families import given, one_module
from support.plans import once, simulate, steady

from modfolio.core.model.history import History
from modfolio.core.model.tables import Closure, Disruption, Site


def test_each_horizon_of_a_long_history_is_judged_and_the_worst_is_dated():
    """Two days a horizon, over five days: the last horizon is the fourth day and the fifth."""
    days = np.datetime64("2027-05-03", "s").astype(float) + 86400 * np.arange(5.0)
    history = History(
        True, days, np.ones(5, bool), ("P",), np.zeros(5, np.int64), np.array([5, 5, 5, 30, 30])
    )
    result = once(given(replace(steady(horizon=48, load=1), orders=history)), history=True)
    assert result.sites.load_ratio[0] == pytest.approx(60 / 48)
    assert result.verdict.capacity == "fails"
    assert "from 2027-05-06 to 2027-05-07" in result.reasons.capacity


def test_a_surge_in_a_later_horizon_is_judged():
    scenario = steady(load=0.8, simulation__length=30)
    assert once(given(scenario)).verdict.capacity == "holds"
    surged = replace(scenario, disruptions=(Disruption("surge", None, 22.0, 5.0, 2.0),))
    site = once(given(surged)).figures.sites["S"]
    assert (site.load_ratio.mean, site.span_start) == (pytest.approx(15 * 0.08), 20)


def test_outages_are_taken_off_the_capacity_once():
    outages = Disruption("outage", "S", 1.0, 3.0), Disruption("outage", "S", 3.0, 2.0)
    result = once(given(replace(steady(load=0.7), disruptions=outages)))
    assert result.sites.load_ratio[0] == pytest.approx(7 / 6)
    assert result.verdict.capacity == "fails"


@pytest.mark.parametrize("batch", [1, 4, 7, 50])
def test_load_counts_by_units_claimed_whatever_the_batch(batch):
    result = once(given(steady(load=1.1, stock__M__batch=batch, stock__M__base_stock=60)))
    assert result.sites.load_ratio[0] == pytest.approx(1.1)


@pytest.mark.parametrize("batch", [3, 4, 6, 12])
def test_the_end_of_the_run_makes_no_order_late(batch):
    result = once(given(steady(deadline=batch - 1, stock__M__batch=batch)))
    assert (result.on_time.mean, result.figures.unfinished) == (1, 0)


UNSETTLED = {
    "the plant is 110% busy": {"assembly": 1.1, "deadline": 60, "demand__arrival_cv": 0},
    "site 'S' is 120% busy": {"load": 1.2, "stock__M__base_stock": 90},
    "site 'S' is 98% busy": {"load": 0.98, "stock__M__base_stock": 32},
    "a batch of 'M'": {"stock__M__base_stock": 300, "stock__M__batch": 1500},
}


@pytest.mark.parametrize("cause", UNSETTLED)
def test_a_plan_that_lives_on_its_start_holds_only_with_a_stated_warm_up(cause):
    usual = {"demand": 200, "horizon": 200, "plant__stations": 1, "stock__M__base_stock": 0}
    result = simulate(given(one_module(**usual | UNSETTLED[cause])))
    assert result.on_time.mean > 0.95 and result.verdict.deadline == "undecided"
    assert any("not settled" in w and cause in w for w in result.warnings)
    stated = simulate(given(one_module(**usual | UNSETTLED[cause], simulation__warm_up=0)))
    assert stated.verdict.deadline == "holds"
    assert any("not settled" in warning for warning in stated.warnings)


def test_the_long_run_share_is_that_of_queueing_theory():
    """With an exponential line and S in stock, a share of load ** S of the orders waits."""
    site = Site("S", 100 / 0.95, production_cv=1.0)
    line = one_module(
        demand=100,
        horizon=100,
        load=1,
        sites=[site],
        deadline=0,
        plant__stations=1,
        stock__M__base_stock=26,
    )
    result = simulate(given(line))
    assert result.figures.long_run_on_time == pytest.approx(1 - 0.95**26, abs=0.04)
    assert re.search(r"about 7\d% would be in the long run", result.reasons.deadline)


def test_a_plan_with_room_to_spare_has_settled():
    line = one_module(demand=200, horizon=200, load=0.8, plant__stations=1, stock__M__base_stock=25)
    result = simulate(given(line))
    assert (result.verdict.holds, result.figures.long_run_on_time, result.warnings) == (
        True,
        None,
        (),
    )


def test_one_closure_is_not_taken_to_go_on_for_ever():
    line = one_module(
        demand=400,
        horizon=672,
        assembly=1,
        deadline=500,
        start="2027-01-04",
        plant__stations=1,
        stock__M__base_stock=0,
    )
    closed = replace(line, closures=(Closure(None, "2027-01-04", "2027-01-17"),))
    assert simulate(given(closed)).verdict.deadline == "holds"
