"""Months and one horizon's range, against counts and closed forms."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.families import given, one_module
from support.histories import history, seconds
from support.plans import once, simulate, steady, stocked

import modfolio
from modfolio.core.model.calendar import TimeZero, month_edges
from modfolio.core.model.tables import Closure, Disruption, Site
from modfolio.sim.analysis import scoreboard
from modfolio.sim.judging.replication import Repetitions, repeat


def test_edges_are_the_calendars_or_every_30_days():
    noon = seconds("2028-01-31T12:00")
    assert month_edges(TimeZero(noon, 3600, True), 1000).tolist() == [0, 12, 12 + 29 * 24, 1000]
    assert month_edges(TimeZero(noon, 86400, False), 60).tolist() == [0, 30, 60]
    assert month_edges(TimeZero(seconds("1969-12-01"), 86400, True), 62).tolist() == [0, 31, 62]
    assert month_edges(TimeZero(noon, 60, True), 0).tolist() == [0, 0]


def test_months_are_those_counted_from_the_stored_orders(db, ask):
    plan = stocked(3, demand=400, horizon=1900, start="2027-01-20", sites=[Site("S", 900.0, 6.0)])
    modfolio.save(plan)
    live = ask("simulate", "p1", "--replications", 7, "--keep-events", "all", "--jobs", 1)
    orders = modfolio.sql("SELECT replication, placed, on_time FROM v_orders")
    dates = pd.Timestamp("2027-01-20") + pd.to_timedelta(orders.placed, unit="h")
    each = orders.groupby([dates.dt.month, "replication"]).on_time
    counts, shares = each.size().unstack(), each.mean().unstack()
    expected = {
        "from": [0, 12 * 24, 40 * 24, 71 * 24],
        "orders": counts.mean(axis=1),
        "orders_low": counts.quantile(0.05, axis=1),
        "orders_high": counts.quantile(0.95, axis=1),
        "on_time": orders.groupby(dates.dt.month).on_time.mean(),
        "on_time_low": shares.quantile(0.05, axis=1),
        "on_time_high": shares.quantile(0.95, axis=1),
    }
    folder = modfolio.export(stored := modfolio.fetch("s1"), "out")
    view, exported = modfolio.sql("SELECT * FROM v_months"), pd.read_csv(folder / "months.csv")
    for months in (pd.DataFrame(live["months"]), stored.months, view, exported):
        assert list(months.label) == ["20-31 Jan 2027", "Feb 2027", "Mar 2027", "1-9 Apr 2027"]
        assert list(months.from_date[:2]) == ["2027-01-20", "2027-02-01"]
        for name, values in expected.items():
            assert list(months[name]) == pytest.approx(list(values)), name
    own = orders.groupby("replication").on_time.mean().quantile([0.05, 0.95]).tolist()
    (row,) = ask("sql", "SELECT one_horizon_low low, one_horizon_high high FROM v_simulations")
    assert row == live["one_horizon"] and list(row.values()) == pytest.approx(own)
    assert 0 < own[0] < own[1] < 1 and ask("replay", "s1", "--jobs", 1) == live


def test_the_recursions_replications_count_too(monkeypatch):
    plan = stocked(16, horizon=2000, load=1, sites=[Site("S", 600.0, 6.0)], demand__drift=0.5)
    run = simulate(plan)
    assert run.replications > len(run.tallies)
    orders, on_time = np.array(run.counts).T
    assert run.one_horizon == pytest.approx(np.percentile(on_time / orders, [5, 95]))
    months = run.months
    assert months.orders.sum() == pytest.approx(orders.mean())
    assert months.orders @ months.on_time == pytest.approx(on_time.mean())
    capacity = 600 * (months.until - months["from"]) / 2000
    for end in ("", "_low", "_high"):
        loads = run.month_loads[f"load_ratio{end}"] * capacity
        assert list(loads) == pytest.approx(list(months[f"orders{end}"]))

    monkeypatch.setattr(scoreboard, "KEPT_CELLS", 90)
    board = scoreboard.Scoreboard(run.layout)
    board.add(repeat(Repetitions(run.layout, run.policy, 0, range(1, 41))))
    sums, first = board.totals().months
    assert len(first) == 10 and sums[:, 0].sum() == orders[:40].sum()


def test_engines_that_differ_in_a_month_do_not_agree():
    run = once(stocked(3, horizon=2000, load=1))
    score = scoreboard.score_of(run.layout, run.tallies[0])
    for column in range(3):
        moved = score.months.copy()
        moved[:2, column] += [1, -1]
        assert not scoreboard.agree(score, score._replace(months=moved))


def test_a_months_capacity_is_by_working_time_and_less_outages():
    """One unit of load comes each hour, from 16 January to 15 April."""
    sites = [Site("round", 4320.0), Site("days", 1.0, hours="Mon-Fri 08:00-16:00")]
    scenario = steady(demand=2160, horizon=2160, load=1, sites=sites, start="2027-01-16")
    scenario = replace(
        scenario,
        sites=(sites[0], sites[1]._replace(rate=5.0)),
        disruptions=(
            Disruption("outage", "round", 14 * 24, 5 * 24),  # 30 January to 3 February
            Disruption("outage", "days", 16 * 24, 12),  # Monday 1 February until noon
        ),
        closures=(Closure("days", "2027-03-01", "2027-03-31"),),
    )
    days = [16, 28, 31, 15]
    firsts = dt.date(2027, 1, 16), *(dt.date(2027, month, 1) for month in (2, 4))
    hours = [
        8 * sum((first + dt.timedelta(day)).weekday() < 5 for day in range(count))
        for first, count in zip(firsts, (16, 28, 15), strict=True)
    ]
    capacities = {
        "round": [48 * (count - lost) for count, lost in zip(days, (2, 3, 0, 0), strict=True)],
        "days": [5 * hours[0], 5 * (hours[1] - 4), 0, 5 * hours[2]],
    }
    for site, each in capacities.items():
        months = once(given(scenario, shares={site: 1.0})).figures.months
        expected = [24 * n / room if room else None for n, room in zip(days, each, strict=True)]
        assert [month.load_ratios[site] for month in months] == pytest.approx(expected)


def test_a_replays_months_begin_with_its_first_order_and_may_be_empty():
    times = [seconds(day) for day in ("2027-01-31T22:00", "2027-03-01T00:00", "2027-03-31T23:00")]
    plan = given(replace(one_module(), orders=history(times)))
    months = once(plan, history=True).figures.months
    assert [(m.label, m.orders, m.on_time) for m in months[:3]] == [
        ("31 Jan 2027", 1, 1),
        ("Feb 2027", 0, None),
        ("Mar 2027", 2, 1),
    ]
    at_once = once(given(replace(one_module(), orders=history(times[:1] * 2))), history=True)
    assert [month.orders for month in at_once.figures.months] == [2]


@pytest.mark.parametrize(("hours", "count"), [(10, 1), (720 * 400, 400), (1e12, 0)])
def test_runs_of_any_length(hours, count):
    run = once(given(steady(horizon=hours)))
    assert len(run.months) == count and run.one_horizon == (1, 1)
    assert sum(month.orders for month in run.figures.months) == (10 if count else 0)
