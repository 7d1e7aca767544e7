"""What one horizon may bring, and what a verdict assumes, at every door."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from support.families import given
from support.histories import history, seconds
from support.plans import once, simulate, steady, stocked

import modfolio
from modfolio.core.model.tables import Disruption, Site
from modfolio.core.text import percent
from modfolio.presentation.report.content import content_of


def dented(**changes):
    """A year, in which the site stops for 15 days of November."""
    plan = stocked(9, horizon=8760, demand=365, load=1, start="2027-01-01", **changes)
    stop = Disruption("outage", "S", 24 * 310, 24 * 15)
    return given(replace(plan.scenario, sites=(Site("S", 2000.0, 6.0),), disruptions=(stop,)))


def texts(cli):
    cli("report", "s1", "--output", "plan.html")
    top = Path("plan.html").read_text("utf-8").partition("<h1>")[2].partition("</article>")[0]
    return [" ".join(text.split()) for text in (cli("show", "s1").out, top)]


def test_the_range_the_worst_month_and_the_assumption_stand_by_the_verdict(cli, ask):
    run = modfolio.save(simulate(dented(), 8))
    low, high = map(percent, run.one_horizon)
    november = percent(run.months.on_time[10])
    for text in texts(cli):
        assert f"{low} to {high}" in text and f"; worst month Nov 2027, {november}" in text
        assert "known exactly" in text and "demand.drift" in text
    shown = ask("show", "s1")
    assert "demand.drift" in shown["assumes"] and "drift" not in " ".join(shown["warnings"])
    modfolio.save(simulate(run.portfolio, 3))
    compared = cli("compare", "s1", "s2").out
    assert f"{low} to {high}" in compared and compared.count("known exactly") == 1
    assert f"{low} to {high}" in cli("log").out


@pytest.mark.parametrize("key", ["demand__drift", "demand__forecast_error"])
def test_with_a_moving_volume_its_range_is_said_instead(cli, key):
    modfolio.save(once(dented(**{key: 0.2})))
    for text in texts(cli):
        low, high = map(int, re.search(r"(\d+) to (\d+) orders", text).groups())
        assert 240 < low < 320 and 420 < high < 520 and "known exactly" not in text
        assert "One year" not in text, "one replication has no range"


def test_a_stub_of_a_month_is_not_the_worst():
    scenario = steady(demand=63, horizon=63 * 24, load=1, sites=[Site("S", 1e6)])
    stop = Disruption("outage", "S", 24 * 59, 1000)
    figures = once(given(replace(scenario, disruptions=(stop,)))).figures
    assert figures.months[-1].on_time == 0 and figures.worst_month.label == "days 31-60"


@pytest.mark.parametrize(("first", "apart"), [("2027-01-01", False), ("2028-07-01", True)])
def test_real_orders_are_drawn_over_the_band_from_their_own_start(first, apart):
    plan = dented()
    orders = history([seconds(first) + 43200 * n for n in range(180)])
    plan = given(replace(plan.scenario, orders=orders))
    random, real = simulate(plan, 4), once(plan, history=True)
    assert real.assumes is None
    placed, on_time, load = dict(content_of([random, real]).sections)["Month by month"]
    band, line = placed.lines
    assert re.fullmatch(r"Jan 2027: [\d.]+ \([\d.]+ to [\d.]+\)", band.bands[0][1])
    assert line.bands[0][1] == ("Jul 2028: 62" if apart else "Jan 2027: 62")
    assert line.path.startswith("M0.0 ") and (first in placed.caption) == apart
    assert all(label.isdigit() == apart for _, label in placed.x.ticks)
    assert "95%" in on_time.y.reference[1] and load.y.reference[0] == load.y(1)
