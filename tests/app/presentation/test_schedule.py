"""A plan's schedule adds up, and every view of a plan that follows demand says what it did."""

import warnings
from dataclasses import replace

import pytest
from support.families import given, one_module
from support.plans import following_plan, once, simulate

import modfolio
from modfolio.core.messages import as_message
from modfolio.core.model.portfolio import Policy, Stock, Supply
from modfolio.core.model.tables import Expected, Module, Site
from modfolio.persistence.result_files import result_sheets
from modfolio.presentation.documents.results import hardening_document
from modfolio.presentation.levers import against_fixed, lever_changes
from modfolio.presentation.report.page import report_page
from modfolio.presentation.screens.results import result_screen
from modfolio.sim.hardening.outcome import Hardening, TradeOffPoint, as_followed

DAY = 24


def ramp(sites=None, **changes):
    """One order a day for 30 days, and then three, with nothing random. A unit costs 2 + 1."""
    usual = {"demand__arrival_cv": 0, "plant__station_cost": 60, "simulation__warm_up": 0}
    sites = sites or [Site("S", 1e4)]
    scenario = one_module(horizon=60 * DAY, load=1, sites=sites, **usual | changes)
    forecast = Expected(0.0, None, None, 30.0), Expected(30.0 * DAY, None, None, 90.0)
    scenario = replace(scenario, forecast=forecast, modules=(Module("M", ("f",), 100.0, 2.0, 0.0),))
    cover = 5.0 * DAY if scenario.settings.review.every else None
    return replace(given(scenario), policy=Policy(2, {"M": Stock(20, 1, cover)}))


@pytest.fixture(scope="module")
def backed():
    """S can make 60 of the 120 units, and T is its backup, at 1 more a unit."""
    changes = {"review__every": "10 d", "review__max_backlog": "1 d"}
    plan = ramp((Site("S", 60.0), Site("T", 1e4)), **changes)
    return once(replace(plan, sourcing=(*plan.sourcing, Supply("M", "T", 0.0))))


def test_a_fixed_plan_pays_by_time_and_by_orders():
    run = once(ramp())
    months, holding = run.schedule, 0.2 * 60 / 365 * 20 / 2
    assert months.orders.tolist() == [30, 90]
    assert months.cost.tolist() == pytest.approx([110 + holding + 3 * n for n in (30, 90)])
    assert (months.stations.tolist(), months.stock_target.tolist()) == ([2, 2], [20, 20])
    assert run.years.label.tolist() == ["days 1-60"]
    assert run.years.cost_per_order[0] == pytest.approx(run.plan_cost / 120)
    assert run.targets.empty and not run.figures.schedule.rule
    assert b"The schedule" not in report_page([run])


def test_stations_and_stock_are_paid_for_when_they_are_there():
    run = once(ramp(review__every="5 d", review__window="10 d"))
    months = run.schedule
    # Half the mean rate and then one and a half times it, with 10 units in a usual cover.
    assert (months.stations.tolist(), months.stock_target.tolist()) == ([1, 3], [15, 25])
    assert months.stations_cost.tolist() == pytest.approx([30, 90])
    assert months.holding_cost.tolist() == pytest.approx([0.2 * 30 / 365 * n for n in (15, 25)])
    assert run.targets.iloc[0].tolist() == pytest.approx(["M", 20, 1, 120, 10, 20, 15, 25])
    level, stock, stations = run.figures.schedule.rule
    assert level.startswith("Every 5 days, divide the orders of the last 10 days")
    assert "M: 20 + level" in stock and "next 5 days \N{MINUS SIGN} 10)" in stock
    assert "5 days \N{DIVISION SIGN} the usual 10," in stations and "site" not in stations


def test_half_a_horizon_pays_for_its_own_time_and_orders():
    whole, half = once(ramp()), once(ramp(simulation__length="30 d"))
    assert half.schedule.cost.tolist() == pytest.approx([whole.schedule.cost[0]])


def test_years_are_the_calendars_and_a_part_is_named_by_its_ends():
    scenario = one_module(horizon=500 * DAY, start="2027-11-04", simulation__length="500 d")
    run = once(given(scenario))
    assert run.years.label.tolist() == ["4 Nov to Dec 2027", "2028", "Jan to 17 Mar 2029"]
    assert run.years.stations_cost.sum() == run.costs["stations"]
    assert ((run.years.until - run.years["from"]) / DAY).tolist() == [58, 366, 76]


@pytest.mark.parametrize("seed", range(6))
def test_every_part_adds_up_to_the_plans(seed):
    portfolio, policy = following_plan(seed)
    settings = portfolio.scenario.settings
    length = replace(settings.simulation, length=2000.0)
    settings = replace(settings, horizon=2000.0, simulation=length)
    scenario = replace(portfolio.scenario, settings=settings, forecast=())
    run = once(replace(portfolio, policy=policy, scenario=scenario))
    assert len(run.schedule) == 3
    for table in (run.schedule, run.years):
        assert {p: table[f"{p}_cost"].sum() for p in run.costs} == pytest.approx(run.costs)


def test_a_backup_is_shown_as_one_with_what_went_there(backed):
    share = backed.figures.following.shares["M"]["T"]
    assert 0.3 < share < 0.7 and backed.figures.following.passed_on == pytest.approx(share)
    assert backed.portfolio_cost - backed.portfolio.cost == pytest.approx(120 * share)
    assert backed.figures.following.passing_on_cost == pytest.approx(120 * share)
    assert "S; backup T" in "\n".join(result_screen(backed.portfolio))
    assert "on average" in "\n".join(result_screen(backed))
    page = report_page([backed]).decode()
    assert ">backup<" in page and "Stations by month" in page and "over 1 day of work" in page
    assert backed.figures.sites["S"].load_ratio.mean > 1 and backed.verdict.capacity == "holds"
    assert "site-overloaded" not in [as_message(text).kind for text in backed.warnings]


def test_a_site_with_nowhere_to_pass_work_is_still_overloaded():
    run = once(ramp((Site("S", 60.0),), review__max_backlog="1 d"))
    assert "site-overloaded" in [as_message(text).kind for text in run.warnings]
    assert not run.figures.schedule.rule


def test_the_saving_is_called_no_more_than_it_is(backed):
    plan = replace(backed, verdict=backed.verdict._replace(deadline="holds"))

    def hardening(more, cause=None):
        return Hardening(plan, plan, cause, (), fixed_plan_cost=more and plan.plan_cost + more)

    assert "saves 7.00" in against_fixed(hardening(7)) and "found" in against_fixed(hardening(7))
    assert "costs 7.00" in against_fixed(hardening(-7))
    assert against_fixed(hardening(None)) == "No fixed plan was found that holds."
    assert "saves" not in against_fixed(hardening(7, "No plan holds."))
    assert hardening_document(hardening(-7))["following_saves"] == pytest.approx(-7)
    assert "saves 7.00" in "\n".join(result_screen(hardening(7)))
    assert b"saves 7.00" in report_page([hardening(7)])
    assert "backups: stays 1" in lever_changes(hardening(7))[0].change


def test_the_trade_off_passes_through_the_plans_own_cost(backed):
    as_planned = backed.portfolio.cost + 2 * 60 + 0.2 * 60 / 365 * 20
    (point,) = as_followed((TradeOffPoint(1, 1, 1, as_planned, 2),), backed)
    assert point.plan_cost == pytest.approx(backed.plan_cost) != as_planned


def test_the_store_and_the_export_have_it_and_the_plan_reads_back(ask, tmp_path):
    run = modfolio.save(simulate(ramp(review__every="5 d"), 1))
    assert modfolio.fetch("s1").figures.schedule == run.figures.schedule
    for view in ("v_schedule", "v_years"):
        assert modfolio.sql(f"SELECT cost FROM {view}").cost.sum() == pytest.approx(run.plan_cost)
    assert ask("show", "s1")["schedule"]["years"][0]["cost"] == pytest.approx(run.plan_cost)
    ask("export", "p1", tmp_path / "plan")
    added = {"rule", "years", "schedule", "targets"}
    assert (
        added <= {file.stem for file in (tmp_path / "plan").iterdir()} & result_sheets(run).keys()
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert modfolio.evaluate(run.scenario, tmp_path / "plan").policy == run.policy
