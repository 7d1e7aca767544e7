"""The SimPy chain against closed forms, cases worked by hand, and its own invariants."""

import random
from dataclasses import replace

import numpy as np
import pytest
import queueing
from families import given, one_module, small_shop

import modfolio
from modfolio.core.history import History
from modfolio.core.portfolio import Policy, Stock
from modfolio.core.scenario import Disruption, Module, Offer, Product, Site, StatedStock
from modfolio.sim import events as events_module
from modfolio.sim import recursion
from modfolio.sim.draws import Draws, Purpose
from modfolio.sim.events import Kind
from modfolio.sim.layout import lay_out
from modfolio.sim.projection import project
from modfolio.sim.replay import order_story, state_at
from modfolio.sim.replication import Replication


def simulate(portfolio, replications=1, **options):
    return modfolio.simulate(portfolio, replications=replications, jobs=1, **options)


def steady(**changes):
    """Ten evenly spaced orders, at 0.5, 1.5, ... 9.5, with no stock and nothing random."""
    usual = {"demand": 10, "horizon": 10, "demand__arrival_cv": 0, "simulation__warm_up": 0}
    return one_module(**usual | {"plant__stations": 9, "stock__M__base_stock": 0} | changes)


def events_of(portfolio, policy=None, seed=0, history=False):
    layout = lay_out(portfolio, portfolio.scenario, history)
    policy = policy or simulate(portfolio, history=history).policy
    return layout, np.concatenate(list(Replication(layout, policy, seed, 1).events()))


def times_of(events, kind):
    own = events[events["kind"] == kind]
    times = np.full(np.count_nonzero(events["kind"] == Kind.ORDER_PLACED), np.inf)
    times[own["order"] - 1] = own["time"]
    return times


def lead_times(portfolio):
    _, events = events_of(portfolio)
    return (
        (times_of(events, Kind.ORDER_FINISHED) - times_of(events, Kind.ORDER_PLACED))
        .round(9)
        .tolist()
    )


def test_an_mmc_plant():
    scenario = one_module(
        demand=9000, horizon=4000, assembly=1, deadline=3, plant__stations=3, plant__assembly_cv=1,
        stock__M__base_stock=0, simulation__warm_up=100,
    )  # fmt: skip
    result = simulate(given(scenario), 16)
    assert result.on_time.mean == pytest.approx(queueing.mmc_within(3, 2.25, 1, 3), abs=0.01)
    assert result.stations["use"][0] == pytest.approx(0.75, abs=0.01)


def test_base_stock_with_a_fixed_lead_time():
    scenario = one_module(
        demand=8000,
        horizon=4000,
        sites=[Site("S", 1.0, 6.0)],
        plant__stations=1,
        stock__M__base_stock=14,
    )
    result = simulate(given(scenario), 8)
    assert result.on_time.mean == pytest.approx(queueing.base_stock_within(1, 2, 6, 14), abs=0.01)
    module = result.modules.iloc[0]
    assert module.fill_rate == pytest.approx(queueing.base_stock_within(0, 2, 6, 14), abs=0.015)
    assert module.mean_stock - module.mean_backorders == pytest.approx(14 - 12, abs=0.15)


def test_an_mm1_site_making_to_stock():
    scenario = one_module(
        demand=6000, horizon=10000, load=1, sites=[Site("S", 10000.0, production_cv=1.0)],
        plant__stations=1, stock__M__base_stock=3, simulation__warm_up=100,
    )  # fmt: skip
    result = simulate(given(scenario), 12)
    assert result.on_time.mean == pytest.approx(
        queueing.make_to_stock_within(1, 0.6, 1, 3), abs=0.01
    )
    assert result.sites.mean_queue[0] == pytest.approx(0.6**2 / 0.4, rel=0.1)


def test_two_modules_shared_between_products():
    scenario = replace(
        one_module(horizon=3000, deadline=0, plant__stations=1, sites=[Site("S", 1.0, 4.0)]),
        products=(
            Product("A", ("a",), 3000.0),
            Product("AB", ("a", "b"), 3000.0),
            Product("B", ("b",), 1500.0),
        ),
        modules=tuple(Module(name, (name,), 0.0, 0.0, 0.0) for name in "ab"),
        sourcing=tuple(Offer(name, "S", 0.0, 1.0, 0.0) for name in "ab"),
        stock=(StatedStock("a", 12), StatedStock("b", 9)),
    )
    result = simulate(given(scenario, {"A": ["a"], "AB": ["a", "b"], "B": ["b"]}), 12)
    expected = [
        queueing.base_stock_within(0, 2, 4, 12),
        queueing.two_modules_at_once(4, 2, 4, 12, 9),
        queueing.base_stock_within(0, 1.5, 4, 9),
    ]
    assert result.products.on_time.tolist() == pytest.approx(expected, abs=0.01)
    assert result.results["worst_product"]["product"] == "AB"


def test_no_stock_and_no_lead_time():
    result = simulate(given(steady(deadline=0)))
    assert (result.orders, result.on_time, result.verdict.holds) == (10, (1, 1, 1), True)


def test_finishing_exactly_on_the_deadline_is_on_time():
    sites = [Site("S", 1.0, 0.1)]
    assert simulate(given(steady(assembly=0.2, sites=sites, deadline=0.3))).on_time.mean == 1
    late = simulate(given(steady(assembly=0.2, sites=sites, deadline=0.2999)))
    assert (late.on_time, late.verdict.deadline) == ((0, 0, 0), "fails")
    assert late.lead_times.p99[0] == pytest.approx(0.3)


def test_a_60_40_split_comes_out_60_40():
    scenario = steady(demand=100, horizon=100, load=1, sites=[Site("A", 60.0), Site("B", 80.0)])
    result = simulate(given(scenario, shares={"A": 0.6, "B": 0.4}))
    assert result.sites.load.tolist() == [60, 40]
    assert result.sites.load_ratio.tolist() == [1, 0.5]
    assert result.verdict.capacity == "holds"


def test_shipping_longer_than_the_run():
    portfolio = given(steady(sites=[Site("S", 1.0, 500.0)], stock__M__base_stock=4))
    assert lead_times(portfolio) == [0] * 4 + [496] * 6
    result = simulate(portfolio)
    assert result.on_time.mean == 0.4
    assert any("warm-up" in warning for warning in result.warnings)


def test_orders_that_never_finish_are_late():
    result = simulate(given(steady(load=1, sites=[Site("S", 0.0)], stock__M__base_stock=3)))
    assert (result.on_time.mean, result.results["unfinished"]) == (0.3, 7)
    site = result.results["sites"]["S"]
    assert (site["load_ratio"]["mean"], site["overrun_probability"]["mean"]) == (None, 1)
    assert result.causes.iloc[0][["module", "site", "never_finished"]].tolist() == ["M", "S", 7]
    assert result.results["lead_time"]["p50"] is None


def test_an_outage_delays_just_the_orders_that_it_should():
    """A unit takes 0.25. The line stops from 2.6 to 5, with the third order's unit on it."""
    scenario = replace(steady(load=0.25), disruptions=(Disruption("outage", "S", 2.6, 2.4),))
    assert lead_times(given(scenario)) == [0.25, 0.25, 2.65, 1.9, 1.15, 0.4] + [0.25] * 4


def test_a_delay_stretches_what_leaves_during_it():
    scenario = replace(
        steady(sites=[Site("S", 1.0, 0.1)]), disruptions=(Disruption("delay", "S", 2.0, 2.0, 3.0),)
    )
    assert lead_times(given(scenario)) == [0.1, 0.1, 0.3, 0.3] + [0.1] * 6


def test_a_surge_multiplies_the_rate_of_its_product_alone():
    surged = replace(steady(), disruptions=(Disruption("surge", None, 2.0, 3.0, 4.0),))
    assert simulate(given(surged)).orders == 10 + 3 * 3
    shop = replace(small_shop(), disruptions=(Disruption("surge", "luxe", 0.0, 200.0, 5.0),))
    orders = simulate(modfolio.solve(shop, iterations=9), 20).products.orders / 20
    assert orders.tolist() == pytest.approx([150, 100, 150, 60], rel=0.08)


def test_a_batch_is_ordered_when_that_many_are_claimed():
    portfolio = given(steady(load=0.1, stock__M__batch=4, stock__M__base_stock=1))
    assert lead_times(portfolio) == [0, 2.4, 1.4, 0.4, 0, 2.4, 1.4, 0.4, 0, np.inf]


def test_products_keep_their_own_deadlines():
    assert simulate(given(steady(assembly=2, products__P__deadline=2))).on_time.mean == 1


def test_an_orders_story_and_the_state_at_a_time():
    """A unit takes 1.5 on the line and 2 to ship; the second order queues behind the first."""
    layout, events = events_of(given(steady(load=1.5, assembly=0.5, sites=[Site("S", 10.0, 2.0)])))
    story = order_story(layout, [events], 2)
    wait = story["waited_for"][0]
    assert [wait[key] for key in ("module", "site", "site_queue", "production", "transit")] == [
        "M",
        "S",
        0.5,
        1.5,
        2,
    ]
    assert (story["lead_time"], story["station_queue"], story["on_time"]) == (4.5, 0, False)
    state = state_at(layout, [events], 4.2)
    assert state["modules"]["M"] == {"stock": 0, "backorders": 3, "in_transit": 1}
    assert state["sites"]["S"] == {"site_queue": 1, "in_production": 1, "outage": False}
    assert (state["orders_placed"], state["in_assembly"]) == (4, 1)


def test_a_history_of_whole_days_is_spread_and_measured_whole():
    days = np.array([0.0, 0.0, 86400.0])
    history = History(
        True, days, np.ones(3, bool), ("P",), np.zeros(3, np.int64), np.array([1, 2, 2])
    )
    portfolio = given(
        replace(steady(horizon=480, load=1, sites=[Site("S", 100.0, 99.0)]), orders=history)
    )
    _, events = events_of(portfolio, history=True)
    assert times_of(events, Kind.ORDER_PLACED).tolist() == [0, 8, 16, 24, 36]
    result = simulate(portfolio, history=True)
    assert (result.orders, result.sites.load_ratio[0]) == (5, 0.5)
    assert "over 48 hours" in result.results["reasons"]["capacity"]
    assert all(
        any(text in w for w in result.warnings) for text in ("spread evenly", "shipping time")
    )


def test_identical_replications_do_not_make_a_rare_product_judged():
    assert not simulate(given(steady()), 20).products.judged[0]


def test_settings_that_cannot_apply_are_warned_of():
    history = History(
        False, np.zeros(1), np.zeros(1, bool), ("P",), np.zeros(1, int), np.ones(1, int)
    )
    result = simulate(given(replace(steady(demand__scale=3), orders=history)), history=True)
    assert any("demand.scale" in warning for warning in result.warnings)


def random_plan(seed):
    draw = random.Random(seed)
    scenario = modfolio.load(small_shop(), changes={
        "demand.arrival_cv": draw.choice([0.5, 1, 2]), "plant.assembly_cv": draw.choice([0, 0.5]),
        "demand.mix_error": draw.choice([0, 0.3]), "demand.forecast_error": draw.choice([0, 0.2]),
        "sites.far.capacity": draw.uniform(150, 400),
    })  # fmt: skip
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
    stock = {
        name: Stock(draw.randint(0, 25), draw.choice([1, 1, 3, 7])) for name in portfolio.modules
    }
    return replace(portfolio, scenario=scenario), Policy(draw.randint(2, 4), stock)


@pytest.mark.parametrize("seed", range(18))
def test_units_are_conserved_and_time_never_runs_back(seed):
    portfolio, policy = random_plan(seed)
    layout, events = events_of(portfolio, policy, seed)
    assert (np.diff(events["time"]) >= 0).all()
    for time in (0, 150, 400, 1e9):
        for number, (name, own) in enumerate(state_at(layout, [events], time)["modules"].items()):
            past = events[(events["time"] <= time + 1e-9) & (events["module"] == number)]
            count = np.bincount(past["kind"], minlength=20)
            base_stock, batch = policy.stock[name]
            at_sites = batch * (count[Kind.BATCH_ORDERED] - count[Kind.BATCH_SHIPPED])
            not_yet_ordered = (count[Kind.UNIT_TAKEN] + count[Kind.UNIT_BACKORDERED]) % batch
            position = own["stock"] - own["backorders"] + own["in_transit"] + at_sites
            assert position + not_yet_ordered == base_stock
            assert min(own["stock"], own["backorders"]) == 0


@pytest.mark.parametrize("seed", range(18))
def test_more_stock_never_makes_a_kit_later(seed):
    portfolio, policy = random_plan(seed)
    draw = random.Random(seed)
    more = replace(
        policy, stock={n: Stock(s + draw.randint(0, 6), b) for n, (s, b) in policy.stock.items()}
    )
    before, after = (
        times_of(events_of(portfolio, own, seed)[1], Kind.KIT_COMPLETED) for own in (policy, more)
    )
    assert (after <= before + 1e-9).all()


@pytest.mark.parametrize("seed", range(18))
def test_the_recursion_gives_the_chains_lead_times(seed):
    portfolio, policy = random_plan(seed)
    layout, events = events_of(portfolio, policy, seed)
    levels, batches = np.array([policy.stock[module.name] for module in layout.modules]).T
    parts = recursion.parts_of(layout, batches.tolist())
    run = recursion.supply(layout, parts, Draws(layout, seed, 1, Purpose.JUDGING))
    kits = recursion.kit_times(parts, run, levels.copy())
    np.testing.assert_allclose(kits, times_of(events, Kind.KIT_COMPLETED), atol=1e-7)
    finished = recursion.finish_times(run, kits, policy.stations)
    np.testing.assert_allclose(finished, times_of(events, Kind.ORDER_FINISHED), atol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_figures_do_not_depend_on_where_blocks_are_cut(seed):
    layout, events = events_of(*random_plan(seed), seed)
    assert len(events) < events_module.BLOCK
    whole, cut = project(layout, [events]), project(layout, np.array_split(events, 37))
    for name, value in whole.items():
        if name in ("digest", "series"):
            assert cut[name] == value
        else:
            np.testing.assert_allclose(cut[name], value, atol=1e-6)


def test_two_plans_meet_the_same_customers():
    plans = [modfolio.solve(small_shop(), iterations=9)]
    plans.append(modfolio.solve(small_shop(), iterations=9, ban=[list(plans[0].modules)[-1]]))
    first, second = (events_of(plan, seed=4)[1] for plan in plans)
    placed = [own[own["kind"] == Kind.ORDER_PLACED] for own in (first, second)]
    assert plans[0].bills != plans[1].bills
    np.testing.assert_allclose(placed[0]["time"], placed[1]["time"])
    assert (placed[0]["product"] == placed[1]["product"]).all()
