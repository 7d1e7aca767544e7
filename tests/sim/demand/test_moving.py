"""Drift, weekly errors, forecasts and one-off bursts, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.families import given, one_module, small_shop
from support.histories import MONDAY, history, office_orders, office_shop, seconds
from support.plans import simulate

import modfolio
from modfolio.core.model.history import DAY
from modfolio.core.model.tables import Disruption, Expected, Site
from modfolio.sim.demand.choice import demand_for
from modfolio.sim.demand.streams import Streams
from modfolio.sim.demand.volume import volume_range

WEEK = 168


def counts(scenario, edges, replications=400):
    """By replication, span and product."""
    demand, bins = demand_for(scenario, False), (edges, np.arange(len(scenario.products) + 1))
    runs = (list(demand.arrivals(Streams(1, number))) for number in range(replications))
    return np.array([sum(np.histogram2d(*block, bins)[0] for block in run) for run in runs])


def variance_of_the_mean_factor(drift, error, weeks):
    week = np.arange(weeks)
    shared = drift**2 * 7 / 365 * np.minimum.outer(week, week)
    return (np.exp(shared) * (1 + error**2 * np.eye(weeks))).mean() - 1


@pytest.mark.parametrize(("drift", "error"), [(0.3, 0), (0, 0.5), (0.15, 0.3)])
def test_a_horizon_s_orders_spread_as_the_walk_and_the_weekly_error_say(drift, error):
    moving = {"demand__drift": drift, "demand__weekly_error": error}
    scenario = one_module(demand=2600, horizon=52 * WEEK, **moving)
    totals = counts(scenario, [0, 52 * WEEK], 2000).ravel()
    spread = math.sqrt(2600 + 2600**2 * variance_of_the_mean_factor(drift, error, 52))
    assert totals.mean() == pytest.approx(2600, abs=3 * spread / math.sqrt(2000))
    assert totals.std() == pytest.approx(spread, rel=0.05)
    mean, *ends = volume_range(scenario)
    assert mean == 2600
    assert ends == pytest.approx(np.quantile(totals, [0.05, 0.95]), rel=0.025)


def test_drift_starts_at_time_0_and_has_its_spread_after_a_year():
    even = {"demand__arrival_cv": 0, "demand__drift": 0.2, "simulation__warm_up": WEEK}
    scenario = one_module(demand=53 * 200, horizon=53 * WEEK, **even)
    weekly = counts(scenario, WEEK * np.arange(-1, 54), 800)[:, :, 0]
    assert (weekly[:, :2] == 200).all()
    assert np.log(weekly[:, -1]).std() == pytest.approx(0.2, rel=0.07)


def test_the_chance_of_an_overrun_follows_from_the_drift():
    """A walk of its own, with Poisson orders on it, is the truth."""
    draw, step = np.random.default_rng(0), 0.3 * math.sqrt(7 / 365)
    walks = np.cumsum(draw.normal(-(step**2) / 2, step, (100_000, 51)), axis=1)
    truth = (draw.poisson(20 * (1 + np.exp(walks).sum(axis=1))) > 1200).mean()
    stated = {"demand__drift": 0.3, "plant__stations": 1, "stock__M__base_stock": 900}
    sites = [Site("S", 1200.0)]
    scenario = one_module(demand=1040, horizon=52 * WEEK, load=1, sites=sites, **stated)
    result = simulate(given(modfolio.load(scenario, changes={"capacity_risk": 0.16})))
    _, low, high = result.figures.sites["S"].overrun_probability
    assert low < truth < high < low + 0.1
    assert not any("fast engine" in warning for warning in result.warnings)


def test_drift_acts_on_a_pattern_as_on_steady_orders():
    plain, moving = office_shop(weeks=26), office_shop(weeks=26, demand__drift=0.5)
    before, after = (counts(s, [0, 26 * WEEK], 500).sum(axis=(1, 2)) for s in (plain, moving))
    assert after.mean() == pytest.approx(moving.total_demand, rel=0.03)
    assert after.std() > 5 * before.std()
    assert volume_range(moving)[1:] == pytest.approx(np.quantile(after, [0.05, 0.95]), rel=0.05)


MONTHS = ("2027-01-01", "2027-02-01", "2027-03-01")
EDGES = 24 * np.array([0, 31, 59, 90])


def forecast_for(scenario, **changes):
    """A ramp, on which the roof's take rate rises and 'tour', which nobody has bought, comes."""
    rows = [Expected(m, None, None, n) for m, n in zip(MONTHS, (200.0, 400.0, 800.0), strict=True)]
    rows += [Expected(MONTHS[2], "tour", None, 160.0), Expected(MONTHS[1], None, "radio", 0.7)]
    scenario = replace(scenario, forecast=tuple(rows))
    return modfolio.load(scenario, changes={"horizon": "90 d", "demand.scale": 1.5} | changes)


@pytest.mark.parametrize("pattern", ["steady", "hours", "history"])
def test_a_forecast_s_months_and_take_rates_come_as_stated(pattern):
    hours = {"demand.hours": "Mon-Fri 09:00-17:00"} if pattern == "hours" else {}
    scenario = forecast_for(office_shop() if pattern == "history" else small_shop(), **hours)
    drawn = counts(scenario, EDGES).mean(axis=0)
    assert drawn.sum(axis=1) == pytest.approx([300, 600, 1200], rel=0.015)
    assert drawn[:, 3] == pytest.approx([0, 0, 240], rel=0.03)
    assert drawn[1, 1:3].sum() / drawn[1].sum() == pytest.approx(0.7, abs=0.01)
    assert demand_for(scenario, False).expected(0, EDGES[2]).sum() == pytest.approx(900)


def test_the_warm_up_has_the_first_rate_and_the_last_goes_on_under_a_surge():
    spans = {"simulation.warm_up": "62 d", "simulation.length": "121 d"}
    scenario = forecast_for(small_shop(), **spans)
    surge = Disruption("surge", None, 90 * 24.0, 31 * 24.0, 2.0)
    drawn = counts(replace(scenario, disruptions=(surge,)), 24 * np.array([-62, 0, 90, 121]), 100)
    assert drawn.sum(axis=2).mean(axis=0) == pytest.approx([600, 2100, 2400], rel=0.015)


def test_a_forecast_replaces_a_history_s_seasons_and_keeps_its_hours_and_bunches():
    """The history's second half is twice as busy as its first."""
    shop = office_shop(office_orders(16), 16)
    scenario = modfolio.load(replace(shop, forecast=(Expected(MONDAY, None, None, 1600.0),)))
    halves = counts(scenario, [4 * WEEK, 8 * WEEK, 12 * WEEK], 300).sum(axis=2).mean(axis=0)
    assert halves[0] == pytest.approx(halves[1], rel=0.02)
    time = np.concatenate([t for t, _ in demand_for(scenario, False).arrivals(Streams(0, 1))])
    assert ((time % 24 > 8.7) & (time % 24 < 17.3) & (time % WEEK < 120)).all()
    assert np.unique(time, return_counts=True)[1].max() == 4


def year_of(daily):
    draw = np.random.default_rng(3)
    days = np.repeat(np.arange(364), draw.poisson(daily))
    orders = history(seconds(MONDAY) + DAY * (days + draw.random(len(days))), ["base"] * len(days))
    return lambda seasons: counts(
        office_shop(orders, 52, demand__seasons=seasons), WEEK * np.arange(53), 200
    ).sum(axis=2)


def test_a_burst_that_came_once_may_come_in_any_week():
    weekly = year_of(np.where(np.arange(364) // 7 == 20, 60, 10))
    assert set(weekly("all").argmax(axis=1)) <= set(range(18, 23))
    moved = weekly("recurring")
    assert len(set(moved.argmax(axis=1))) > 40
    assert np.median(moved.max(axis=1)) > 250
    assert moved.sum(axis=1).mean() == pytest.approx(weekly("all").sum(axis=1).mean(), rel=0.01)


def test_a_trend_does_not_come_again_as_a_season():
    weekly = year_of(10 * np.exp(0.7 * np.arange(364) / 364))
    rise = [w[:, 39:].mean() / w[:, :13].mean() for w in map(weekly, ("all", "recurring"))]
    assert rise == pytest.approx([1.69, 1], rel=0.1)


def test_drift_never_acts_on_a_replay():
    plain, moving = (demand_for(office_shop(demand__drift=d), True) for d in (0, 0.4))
    assert np.array_equal(plain.orders.time, moving.orders.time)
    assert moving.log_variance(0, moving.length) == 0


def test_a_run_of_too_many_weeks_is_refused():
    with pytest.raises(modfolio.InputError, match="50,000 weeks at most"):
        demand_for(one_module(horizon=1e9, demand__drift=0.1), False)
