"""The chain with calendars, against the contract's example and a minute-by-minute oracle."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from oracles.shifts import Stocked, finishing_times, kit_times, loads
from support.families import given, one_module
from support.histories import MONDAY, history, seconds
from support.plans import events_of, once, random_place, simulate, times_of

import modfolio
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.hours import DAYS
from modfolio.core.model.portfolio import Supply, quantities_needed
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import Settings
from modfolio.core.model.tables import Closure, Disruption, Module, Offer, Product, Site
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.events import EventKind
from modfolio.sim.engine.recursion import Recursion

OFFICE = "Mon-Fri 08:00-16:00"


def example(**changes):
    site = Site("S", 20.0, 24.0, hours=OFFICE, departures="Tue 12:00; Fri 12:00")
    usual = {
        "plant__hours": OFFICE,
        "plant__stations": 1,
        "stock__M__base_stock": 1,
        "deadline": 20,
    }
    scenario = one_module(
        demand=3, horizon=168, assembly=3, load=1, sites=[site], **usual | changes
    )
    placed = [seconds(MONDAY) + 3600 * hour for hour in (14, 24 + 11, 5 * 24 + 10)]
    return given(replace(scenario, orders=history(placed)))


def test_the_worked_example_to_the_hour():
    _, events = events_of(example(), history=True)

    def moments(kind):
        hours = np.round(events["time"][events["kind"] == kind] + 14, 9)
        return [f"{DAYS[int(hour // 24 % 7)]} {hour % 24:g}" for hour in hours]

    assert moments(EventKind.PRODUCTION_STARTED) == ["Mon 14", "Tue 11", "Mon 8"]
    assert moments(EventKind.BATCH_FINISHED) == ["Mon 16", "Tue 13", "Mon 10"]
    assert moments(EventKind.BATCH_RECEIVED) == ["Wed 12", "Sat 12", "Wed 12"]
    assert moments(EventKind.ORDER_FINISHED) == ["Tue 9", "Wed 15", "Mon 11"]


@pytest.mark.parametrize(
    ("clock", "expected"), [("elapsed", [19, 28, 49]), ("working", [3, 12, 3])]
)
def test_its_lead_times_on_both_clocks_in_stories_figures_and_sql(ask, db, clock, expected):
    stored = modfolio.save(example(deadline_clock=clock))
    result = ask("simulate", stored.id, "--history")
    stories = [ask("explain", result["id"], "--order", number) for number in (1, 2, 3)]
    viewed = ask("sql", "SELECT lead_time, on_time FROM v_orders ORDER BY order_number")
    for rows in (stories, viewed):
        assert [row["lead_time"] for row in rows] == pytest.approx(expected)
        assert [bool(row["on_time"]) for row in rows] == [time <= 20 for time in expected]
    assert result["lead_time"]["mean"] == pytest.approx(np.mean(expected))
    assert stories[2]["placed_date"] == "2027-01-09 10:00"


def test_closed_doors_and_departures_are_causes_of_their_own(ask):
    result = once(example(stock__M__base_stock=0, deadline=40), history=True)
    causes = result.causes.set_index("cause")
    assert causes.loc["departure", ["site", "departure"]].tolist() == ["S", 71]
    causes = once(example(), history=True).causes.set_index("cause")
    assert causes.loc["opening", ["late_orders", "opening", "assembly"]].tolist() == [1, 44, 3]
    number = ask("simulate", modfolio.save(example()).id, "--history")["id"]
    state = ask("replay", number, "--at", "2027-01-06 20:00")["state"]
    assert (state["plant_open"], state["date"]) == (False, "2027-01-06 20:00")
    assert state["sites"]["S"] | {"outage": False} == {
        "site_queue": 0,
        "in_production": 0,
        "outage": False,
        "awaiting_departure": 1,
        "open": False,
    }


BILLS = {"P": "A", "Q": "AB", "R": "ABC", "S": "AC"}


def random_module(draw):
    sites = sorted(draw.sample("XY", draw.randint(1, 2)))
    sources = {site: (draw.randint(1, 4), 20 * draw.randrange(5)) for site in sites}
    return Stocked(draw.choice([0, 1, 4, 8]), draw.choice([1, 2, 3, 7]), sources)


@pytest.mark.parametrize("seed", range(40))
def test_both_engines_agree_with_the_oracle_on_random_chains(seed):
    """Three modules in batches share two lines. Only A takes time to assemble."""
    draw = random.Random(seed)
    unit, minutes = draw.choice([("minute", 1), ("hour", 60), ("day", 1440)])
    placed = sorted(20 * draw.randrange(21 * 72) for _ in range(40))
    sold = draw.choices(list(BILLS), k=len(placed))
    plant, hours, _, closures = random_place(draw, None)
    modules, places, sites = {name: random_module(draw) for name in "ABC"}, {}, []
    for name in "XY":
        place, *texts, closed = random_place(draw, name)
        places[name] = place, 240 * draw.randrange(12)
        sites.append(Site(name, None, places[name][1] / minutes, 0, 0, 0, 1, *texts, 60.0))
        closures += closed
    stations, assembly, working = draw.randint(1, 3), 40 * draw.randrange(5), draw.random() < 0.5
    sources = [(n, site, *source) for n, m in modules.items() for site, source in m.sources.items()]
    scenario = Scenario(
        "shifts",
        Settings(time_unit=unit, horizon=70 * 1440 / minutes, deadline=1e6),
        tuple(Product(name, tuple(bill), 1.0) for name, bill in BILLS.items()),
        tuple(sites),
        tuple(Module(n, (n,), 0, 0, assembly / minutes if n == "A" else 0) for n in modules),
        tuple(Offer(name, site, 0, 1, making) for name, site, _, making in sources),
        orders=history([seconds(MONDAY) + 60 * minute for minute in placed], sold),
        closures=tuple(closures),
    )
    changes = {"plant.hours": hours, "plant.stations": stations}
    changes["deadline_clock"] = "working" if working else "elapsed"
    for name, module in modules.items():
        changes[f"stock.{name}.base_stock"], changes[f"stock.{name}.batch"], _ = module
    scenario = modfolio.load(scenario, changes=changes)
    bills = {name: list(bill) for name, bill in BILLS.items()}
    needs = quantities_needed(scenario, bills)
    sourcing = [
        Supply(name, site, needs[name] * weight / sum(w for n, _, w, _ in sources if n == name))
        for name, site, weight, _ in sources
    ]
    portfolio = evaluate(scenario, list(modules), bills, sourcing)

    orders = [(minute, BILLS[name]) for minute, name in zip(placed, sold, strict=True)]
    kits = kit_times(orders, modules, places)
    finished = finishing_times(kits, plant, stations, assembly)
    lead_times = [
        worked(plant, start, end) if working else end - start
        for start, end in zip(placed, finished, strict=True)
    ]
    together = np.unique(np.array(kits, float), return_inverse=True)[1]

    def check(found, expected):
        """Orders whose kits complete together may be served in any order."""
        sums = (np.bincount(together, np.array(times, float)) for times in (found, expected))
        np.testing.assert_allclose(*sums, atol=1e-5)

    result = once(portfolio, history=True)
    layout, events = events_of(portfolio, result.policy, history=True)
    check(minutes * times_of(events, EventKind.KIT_COMPLETED) + placed[0], kits)
    check(minutes * times_of(events, EventKind.ORDER_FINISHED) + placed[0], finished)
    stock, batches = layout.stock_and_batches(result.policy)
    recursion, run = Recursion(layout, batches), (Streams(0, 1), stations, stock)
    served, load = recursion.repeat(*run)[1], recursion.score(*run).load
    check(minutes * served.lead_times, lead_times)
    assert minutes * result.figures.lead_time.mean == pytest.approx(float(sum(lead_times)) / 40)
    assert load[0].tolist() == result.tallies[0].load == loads(orders, modules, places)


def worked(place, start, end):
    whole = math.floor(end)
    return sum(map(place.works, range(start, whole))) + (end - whole) * place.works(whole)


def test_all_that_leaves_together_shares_one_draw():
    site = Site("S", 1.0, 50.0, 0.5, departures="Tue 08:00; Fri 08:00")
    _, events = events_of(
        given(one_module(sites=[site], plant__stations=1, stock__M__base_stock=0))
    )
    shipped, received = (
        np.sort(events[events["kind"] == kind], order="batch")["time"].round(6)
        for kind in (EventKind.BATCH_SHIPPED, EventKind.BATCH_RECEIVED)
    )
    assert set(shipped % 168) == {32, 104}
    assert len(set(zip(shipped, received, strict=True))) == len(set(shipped)) == len(set(received))
    assert np.std(received - shipped) > 10


def test_capacity_follows_working_time_in_each_horizon():
    """The second week loses two days of five to a closure, and the third one to an outage."""
    scenario = one_module(
        demand=28,
        horizon=168,
        load=1,
        sites=[Site("S", 40.0, hours=OFFICE)],
        start=MONDAY,
        demand__arrival_cv=0,
        simulation__length=504,
        plant__stations=1,
        stock__M__base_stock=99,
    )
    closed = replace(scenario, closures=(Closure("S", "2027-01-14", "2027-01-17"),))
    site = once(given(closed)).figures.sites["S"]
    assert (site.load_ratio.mean, site.span) == (
        pytest.approx(28 / 24),
        "from 2027-01-11 to 2027-01-17",
    )
    out = replace(scenario, disruptions=(Disruption("outage", "S", 336.0 + 96, 60.0),))
    assert once(given(out)).sites.load_ratio[0] == pytest.approx(28 / 32)


def test_a_station_costs_its_hours_too():
    result = once(example(plant__station_cost=100, plant__station_hourly_cost=7), history=True)
    assert result.costs["stations"] == 100 + 7 * 40


def test_steady_orders_come_in_their_hours_at_the_stated_volume():
    scenario = one_module(
        demand=800, horizon=336, demand__hours="Mon-Fri 8-12,13-17", plant__stations=1
    )
    _, events = events_of(given(scenario))
    hours = times_of(events, EventKind.ORDER_PLACED) % 168
    assert set(hours % 24 // 1) == {8, 9, 10, 11, 13, 14, 15, 16} and hours.max() < 120
    result = simulate(given(scenario))
    assert result.orders / result.replications == pytest.approx(800, rel=0.01)


def test_orders_with_only_a_date_are_spread_over_those_hours():
    scenario = one_module(demand__hours="Mon-Fri 8-12,13-17", plant__stations=1)
    orders = history([seconds(MONDAY), seconds("2027-01-09")], None, [4, 2], whole_day=True)
    _, events = events_of(given(replace(scenario, orders=orders)), history=True)
    assert (8 + times_of(events, EventKind.ORDER_PLACED)).tolist() == [8, 10, 13, 15, 120, 132]


def test_sizing_names_the_closed_plant_where_no_policy_can_help():
    result = simulate(given(one_module(assembly=0.1, plant__hours=OFFICE)), 3)
    assert "wait for the plant to open" in result.policy.shortfall
    assert 'deadline_clock = "working"' in result.policy.shortfall
