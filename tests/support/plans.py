"""Small plans, and their events."""

import random
from dataclasses import replace

import numpy as np
from oracles.shifts import Place

import modfolio
from modfolio.core.model.hours import DAYS
from modfolio.core.model.portfolio import Policy, Stock, Supply
from modfolio.core.model.settings import ReviewSettings
from modfolio.core.model.tables import Closure, Disruption, Expected, Held, Site
from modfolio.sim.engine.events import FORMAT, EventKind
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.judging.replication import Replication
from support.families import given, one_module, small_shop
from support.histories import MONDAY


def simulate(portfolio, replications=None, **options):
    return modfolio.simulate(portfolio, replications=replications, jobs=1, **options)


def once(portfolio, **options):
    return simulate(portfolio, 1, **options)


def steady(**changes):
    """Ten evenly spaced orders, at 0.5, 1.5, ... 9.5, with no stock and nothing random."""
    usual = {"demand": 10, "horizon": 10, "demand__arrival_cv": 0, "simulation__warm_up": 0}
    return one_module(**usual | {"plant__stations": 9, "stock__M__base_stock": 0} | changes)


def events_of(portfolio, policy=None, seed=0, history=False, event_format=FORMAT):
    layout = lay_out(portfolio, portfolio.scenario, history, event_format)
    policy = policy or once(portfolio, history=history).policy
    layout = layout.with_covers(policy.covers)
    return layout, np.concatenate(list(Replication(layout, policy, seed, 1).events()))


def times_of(events, kind):
    alike = events[events["kind"] == kind]
    times = np.full(np.count_nonzero(events["kind"] == EventKind.ORDER_PLACED), np.inf)
    times[alike["order"] - 1] = alike["time"]
    return times


def lead_times(portfolio):
    _, events = events_of(portfolio)
    return (
        (times_of(events, EventKind.ORDER_FINISHED) - times_of(events, EventKind.ORDER_PLACED))
        .round(9)
        .tolist()
    )


def random_plan(seed):
    draw = random.Random(seed)
    scenario = modfolio.load(
        small_shop(),
        changes={
            "demand.arrival_cv": draw.choice([0.5, 1, 2]),
            "plant.assembly_cv": draw.choice([0, 0.5]),
            "demand.mix_error": draw.choice([0, 0.3]),
            "demand.forecast_error": draw.choice([0, 0.2]),
            "sites.far.capacity": draw.uniform(150, 400),
        },
    )
    if seed % 5 == 4:
        scenario = modfolio.load(scenario, changes={"demand.drift": 1, "demand.weekly_error": 0.3})
    portfolio = modfolio.solve(scenario, iterations=5, jobs=1)
    spells = [
        ("outage", "far"),
        ("outage", "far"),
        ("delay", "near"),
        ("surge", "city"),
        ("surge", None),
    ]
    disruptions = [
        Disruption(*spell, draw.uniform(0, 300), draw.uniform(0, 60), draw.uniform(0, 3))
        for spell in draw.sample(spells, 3)
    ]
    sites = tuple(
        site._replace(capacity=site.capacity * (seed % 6 > 0 or site.name == "far"))
        for site in scenario.sites
    )
    scenario = replace(scenario, disruptions=tuple(disruptions), sites=sites)
    if seed % 4 > 1:
        scenario = with_calendars(scenario, draw)
    stock = {
        name: Stock(draw.randint(0, 25), draw.choice([1, 1, 3, 7])) for name in portfolio.modules
    }
    return replace(portfolio, scenario=scenario), Policy(draw.randint(2, 4), stock)


def following_plan(seed):
    """A random plan with some of reviews, backups, a forecast and a position."""
    (portfolio, policy), draw = random_plan(seed), random.Random(-seed)
    scenario, modules = portfolio.scenario, list(portfolio.modules)
    every, backlog = draw.choice([(24, None), (50, 3), (24, 0), (168, 10), (None, 3), (None, None)])
    bounds = draw.choice([{}, {"min_stations": 2, "max_stations": 3}])
    settings = replace(
        scenario.settings,
        review=ReviewSettings(every=every, window=draw.choice([6, 48, None]), max_backlog=backlog),
        plant=replace(scenario.settings.plant, **bounds),
    )
    totals = [Expected(time, None, None, draw.uniform(10, 200)) for time in (0.0, 130.0, 270.0)]
    dues = [None, 0.0, 24.0, 24.0, draw.uniform(0, 99)]
    held = [Held(draw.choice(modules), draw.randint(0, 30), due) for due in dues]
    scenario = replace(
        scenario,
        settings=settings,
        forecast=tuple(totals) if draw.random() < 0.4 else (),
        position=tuple(held) if draw.random() < 0.3 or not settings.review.is_stated else (),
    )
    lines = {line[:2] for line in portfolio.sourcing}
    offers = [(module, site.name) for module in modules for site in scenario.sites]
    backups = [Supply(*line, 0.0) for line in offers if line not in lines and draw.random() < 0.7]
    stock = {m: s._replace(cover=draw.uniform(0, 80)) for m, s in policy.stock.items()}
    portfolio = replace(portfolio, scenario=scenario, sourcing=(*portfolio.sourcing, *backups))
    return portfolio, replace(policy, stock=stock)


def with_calendars(scenario, draw):
    hours = [None, "Mon-Fri 06:00-22:00", "Mon-Sat 22:00-10:00", "Mon-Sun 00:00-11:00,12:00-20:00"]
    departures = [None, "Tue 10:00; Fri 22:00", "Mon-Sun 06:00"]
    settings = replace(
        scenario.settings,
        start="2027-01-06",
        deadline_clock=draw.choice(["elapsed", "working"]),
        plant=replace(scenario.settings.plant, hours=draw.choice(hours)),
        demand=replace(scenario.settings.demand, hours=draw.choice(hours)),
    )
    sites = tuple(
        site._replace(hours=draw.choice(hours), departures=draw.choice(departures))
        for site in scenario.sites
    )
    closure = Closure(draw.choice([None, "far"]), "2027-01-12", "2027-01-13")
    return replace(scenario, settings=settings, sites=sites, closures=(closure,))


def random_place(draw, name):
    """The oracle's place, its hours and departures as text, and its closures."""
    shifts = draw.choice(
        [[(480, 720), (780, 1020)], [(1320, 1800)], [(360, 840), (1200, 1500)], [(0, 1440)]]
    )
    days = draw.sample(range(7), draw.randint(2, 7))
    departures = [(draw.randrange(7), 60 * draw.randrange(24)) for _ in range(draw.randrange(4))]
    closures = [
        (day, day + draw.randrange(9)) for day in draw.sample(range(-3, 30), draw.randrange(3))
    ]
    closed = [day for first, last in closures for day in range(first, last + 1)]
    spans = ",".join(f"{start // 60:02}:00-{end // 60 % 24:02}:00" for start, end in shifts)
    return (
        Place([(day, *span) for day in days for span in shifts], closed, departures),
        f"{','.join(DAYS[day] for day in days)} {spans}",
        "; ".join(f"{DAYS[day]} {minute // 60}:00" for day, minute in departures) or None,
        [Closure(name, *(str(np.datetime64(MONDAY) + day) for day in ends)) for ends in closures],
    )


def stocked(stock, **changes):
    usual = {"demand": 300, "horizon": 150, "sites": [Site("S", 1.0, 6.0)], "plant__stations": 1}
    return given(one_module(**usual | {"stock__M__base_stock": stock} | changes))
