"""Hardening, against closed forms and fresh seeds."""

from dataclasses import replace

import pytest
from oracles import queueing
from support.families import one_module, small_shop

import modfolio
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import Settings
from modfolio.core.model.tables import Module, Offer, Product, Site
from modfolio.core.solvers.methods import SolveOptions
from modfolio.presentation.levers import lever_changes
from modfolio.sim.analysis.schedule import Look
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening.confirmation import ALPHAS, confirming_aim, confirming_looks
from modfolio.sim.judging.procedure import SimulateOptions, simulate


def harden(scenario, **options):
    return modfolio.harden(scenario, **{"iterations": 30, "jobs": 1, "time_limit": 6} | options)


@pytest.fixture(scope="module")
def hardened():
    return harden(small_shop(), time_limit=None)


def test_the_plan_holds_where_the_cheapest_does_not(hardened):
    assert hardened.cheapest.verdict.capacity == "fails"
    assert hardened.holds and hardened.cause is None
    plan = hardened.plan.portfolio
    assert plan.scenario == small_shop() and plan.policy == hardened.plan.policy
    assert evaluate(plan.scenario, plan.modules, plan.bills, plan.sourcing).cost == plan.cost
    assert plan.cost > hardened.cheapest.portfolio.cost


def test_the_plan_holds_again_on_new_seeds(hardened):
    again = on_new_seeds(hardened)
    assert again.on_time.mean >= 0.95
    assert 0 < again.figures.sites["far"].risk <= 0.05


def on_new_seeds(hardening):
    plan = hardening.plan.portfolio
    return simulate(plan, plan.scenario, SimulateOptions(seed=99), looks=[Look(1000, 0.05)])


def test_both_plans_are_sized_to_just_reach_the_level(hardened):
    assert hardened.cheapest.replications < 200, "it is given up at the first look"
    for simulation in (modfolio.simulate(hardened.cheapest.portfolio, jobs=1), hardened.plan):
        assert 0.947 < simulation.on_time.low < 0.97
    assert hardened.plan.plan_cost > hardened.cheapest.plan_cost


@pytest.mark.slow
def test_a_service_risk_is_part_of_the_aim(hardened):
    careful = harden(modfolio.load(small_shop(), changes={"service_risk": 0.05}), time_limit=None)
    assert careful.holds and careful.plan.plan_cost > hardened.plan.plan_cost
    assert on_new_seeds(careful).bad_horizons.mean <= 0.05 < on_new_seeds(hardened).bad_horizons.low


def test_the_changes_add_up(hardened):
    spent = sum(change.cost for change in lever_changes(hardened))
    assert spent == pytest.approx(hardened.plan.plan_cost - hardened.cheapest.plan_cost)


def test_the_trade_off_has_what_each_base_stock_costs_and_gives():
    scenario = one_module(demand=800, horizon=400, sites=[Site("S", 1.0, 11.0)])
    result = harden(modfolio.load(scenario, changes={"plant.station_cost": 50}))
    plan, points = result.plan, result.trade_off
    base_stock = plan.policy.stock["M"].base_stock
    per_unit = plan.costs["holding"] / base_stock
    stocks = [base_stock + (point.plan_cost - plan.plan_cost) / per_unit for point in points]
    assert stocks == pytest.approx(sorted({round(stock) for stock in stocks}))
    for point, stock in zip(points, stocks, strict=True):
        exact = queueing.base_stock_within(1, 2, 11, round(stock))
        assert abs(point.on_time - exact) < point.high - point.low < 0.03
    assert len(points) > 5 and points[0].on_time < 0.87 and points[-1].on_time > 0.99


@pytest.mark.parametrize("level", [0.9, 0.95, 0.98])
def test_one_module_gets_the_least_base_stock_or_one_more(level):
    scenario = one_module(
        demand=800, horizon=400, sites=[Site("S", 1.0, 11.0)], service_level=level
    )
    least = next(s for s in range(99) if queueing.base_stock_within(1, 2, 11, s) >= level)
    result = harden(scenario)
    assert result.holds and result.plan.policy.stock["M"].base_stock in (least, least + 1)


@pytest.mark.slow
def test_too_little_capacity_gets_its_explanation():
    """Poisson demand of 400 has a deviation of 20, so a 5% risk takes 433 and a margin."""
    result = harden(one_module(demand=400, horizon=405, load=1))
    assert not result.holds and "capacity binds at 'S'" in result.cause
    needed = float(result.cause.split("more capacity, ")[1].split()[0])
    assert 433 < needed < 460
    assert harden(one_module(demand=400, horizon=405, load=1, sites=[Site("S", needed)])).holds


def test_nothing_random_needs_no_headroom():
    sites = [Site("A", 60.0, 5.0), Site("B", 90.0, 5.0)]
    result = harden(one_module(demand=100, horizon=100, load=1, sites=sites, demand__arrival_cv=0))
    assert result.holds and result.plan.portfolio.cost == pytest.approx(60 * 1 + 40 * 2)


def test_whole_orders_that_overrun_get_a_margin_and_new_seeds():
    sites = [Site("A", 60.7, 5.0), Site("B", 90.0, 5.0)]
    even = {"demand__arrival_cv": 0, "simulation__warm_up": 0}
    result = harden(one_module(demand=100, horizon=100, load=1, sites=sites, **even))
    assert result.cheapest.verdict.capacity == "fails" and result.holds
    assert result.plan.seed != 0 and result.plan.figures.alpha <= ALPHAS[1]


def test_the_looks_of_all_confirmations_together_keep_the_odds(hardened):
    layout = lay_out(hardened.plan.portfolio, hardened.plan.scenario)
    aim = confirming_aim(layout, SolveOptions(time_limit=1))
    attempts = [confirming_looks(layout, aim, attempt) for attempt in range(len(ALPHAS))]
    assert all(first.replications < second.replications for first, second in attempts)
    assert sum(look.alpha for looks in attempts for look in looks) == pytest.approx(0.05)


@pytest.mark.slow
def test_noisy_assembly_gets_slack():
    family = random_family(Recipe(functions=4, products=10, deadline=2, by_rule=True))
    result = harden(modfolio.load(family, changes={"plant.assembly_cv": 0.1}), time_limit=20)
    assert result.cheapest.verdict.deadline == "fails" and result.holds
    assert max(map(len, result.plan.portfolio.bills.values())) == 1


def test_what_is_stated_kept_or_banned_stays_so():
    shop = modfolio.load(
        small_shop(),
        changes={"plant.stations": 6, "stock.abs.batch": 2, "stock.abs.base_stock": 60},
    )
    plan = harden(shop, keep=["seat"], ban=["radio"]).plan
    assert (plan.policy.stations, plan.policy.stock["abs"]) == (6, (60, 2))
    assert "seat" in plan.portfolio.modules and "radio" not in plan.portfolio.modules


def test_too_few_stated_stations_are_the_cause():
    result = harden(one_module(demand=300, horizon=300, assembly=0.8, plant__stations=1))
    assert not result.holds and "it takes 3" in result.cause


def test_a_family_with_nothing_to_make():
    shop = small_shop()
    bare = replace(shop, products=(shop.products[0]._replace(functions=()),))
    assert harden(bare).holds


def test_a_rare_slow_bill_is_made_quicker_where_its_floor_would_take_stations():
    """'rare' has no time to queue unless its two functions come as one module.

    No price on time pays for 'ab', and slack for all would also buy the dear 'cd' for 'odd', which
    is too rare to have a floor.
    """
    names = ("a", "ab", "b", "c", "cd", "d")
    products = ("odd", ("c", "d"), 0.001), ("rare", ("a", "b"), 4.0), ("usual", ("a",), 900.0)
    scenario = Scenario(
        "peaks",
        Settings(horizon=300.0, deadline=2.0, product_floor=0.93, service_level=0.93),
        tuple(Product(*product) for product in products),
        (Site("S", 1.0),),
        tuple(Module(n, tuple(n), 2000.0 if n == "cd" else 20.0, 0.0, 1.0) for n in names),
        tuple(Offer(n, "S", 80.0 if n == "ab" else 0.0, 1.0, 0.0) for n in names),
    )
    result = harden(modfolio.load(scenario, changes={"plant.station_cost": 100}), time_limit=None)
    before, after = result.cheapest, result.plan
    assert before.portfolio.bills["rare"] == ("a", "b")
    assert after.portfolio.bills == {**before.portfolio.bills, "rare": ("ab",)}
    assert result.holds and after.policy.stations < before.policy.stations
