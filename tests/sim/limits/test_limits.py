"""Limits against closed forms, and against the stress tests that they stand for."""

import math
from dataclasses import replace

import pytest
from support.families import given, one_module, small_shop
from support.histories import office_shop
from support.plans import once, simulate, steady

import modfolio
from modfolio.core.model.tables import Site
from modfolio.core.runtime.executors import Runtime, open_executor
from modfolio.sim.analysis.intervals import exactly
from modfolio.sim.analysis.limits import MARGINS, Strain
from modfolio.sim.limits.crossing import EXACT, MEAN, Scope, Walk
from modfolio.sim.limits.probing import Subject
from modfolio.sim.limits.procedure import dials_of, find_limits, glimpse


def limits_of(run, **options):
    return {limit.key: limit for limit in modfolio.limits(run, jobs=1, **options).limits}


@pytest.fixture(scope="module")
def queue():
    """M/M/1: half an order an hour, an hour for each, and 8 hours allowed."""
    changes = {"plant__stations": 1, "plant__assembly_cv": 1, "simulation__warm_up": 200}
    scenario = one_module(demand=1000, horizon=2000, assembly=1, deadline=8, **changes)
    return simulate(given(modfolio.load(scenario, changes={"stock.M.base_stock": 5})))


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_a_single_queue_has_the_limits_of_its_formula(queue, level):
    """A share of exp(-(1 - rate) * deadline) is late. At 99% the plan is past both already."""
    found, needed = limits_of(queue, level=level), -math.log(1 - level)
    for key, truth in {"demand.scale": 2 * (1 - needed / 8), "deadline": needed / 0.5}.items():
        assert found[key].low <= truth <= found[key].high < 1.2 * found[key].low
        assert found[key].limit == pytest.approx(truth, rel=0.05)
    assert found["demand.scale"].cause == "stations"
    assert found["plant.stations"].limit == (1 if level == 0.95 else 2)
    assert found["sites.S.capacity"].limit is None


@pytest.mark.parametrize("at", [0, 30])
def test_an_outage_may_just_outlast_the_stock(at):
    """An order each hour from 0.5 on, 7 in stock, and a replacement 2 hours away."""
    changes = {"demand": 100, "horizon": 100, "stock__M__base_stock": 7, "service_level": 1}
    run = once(given(steady(sites=[Site("S", 100.0, 2.0)], **changes)))
    found = limits_of(run, at=at)
    # The first claim in the outage, at 0.5, is replaced for the order at 7.5, which has an hour.
    assert found["sites.S.outage"][1:5] == (0, 6.5, 6.5, 6.5)
    assert found["sites.S.shipping_time"].limit == 8
    assert (found["demand.scale"].limit, found["demand.scale"].cause) == (7, "site S")


def test_the_volume_within_capacity_is_a_poisson_quantile():
    scenario = one_module(demand=400, horizon=400, load=1, sites=[Site("S", 600.0)], deadline=50)
    found = limits_of(simulate(given(scenario)))["demand.scale"]
    # 600 is the 95th percentile of a Poisson count of mean 561.
    assert found.capacity_limit == pytest.approx(561 / 400, rel=0.01)


@pytest.fixture(scope="module")
def shop_run():
    return modfolio.harden(small_shop(), iterations=20, jobs=1).plan


def test_a_dial_moves_what_its_key_does(shop_run):
    rated = modfolio.load(shop_run.scenario, changes={"sites.far.rate": 2})
    for run in (shop_run, replace(shop_run, scenario=rated)):
        for dial in (dial for dial in dials_of(run) if dial.strain is not Strain.STATIONS):
            changed = modfolio.load(run.scenario, changes={dial.key: 1.5})
            assert Subject.of(run).moved(dial, 1.5).scenario == changed != run.scenario


@pytest.mark.slow
def test_a_stress_test_is_on_time_short_of_each_limit_and_late_past_it(shop_run):
    def share(key, value):
        changed = modfolio.load(shop_run.scenario, changes={key: value})
        return simulate(shop_run.portfolio, scenario=changed, seed=99).on_time

    found = [limit for limit in limits_of(shop_run).values() if limit.limit is not None]
    assert len(found) >= 7
    for key, now, limit, *_ in found:
        step = -1 if key == "plant.stations" else (limit - now) / 10 or -0.01
        assert share(key, limit - step * (key != "plant.stations")).high >= 0.95, key
        assert share(key, limit + step).low < 0.95, key


def test_a_new_plan_comes_with_its_margins(shop_run):
    keys = ["demand.scale", "deadline", "sites.far.outage", "sites.near.outage"]
    assert [limit.key for limit in shop_run.limits] == keys
    assert shop_run.limits[0].share_now == pytest.approx(shop_run.on_time.mean, abs=1e-6)


@pytest.mark.slow
def test_limits_do_not_depend_on_the_cores(shop_run, monkeypatch):
    monkeypatch.setattr("modfolio.sim.judging.engines._FEW_ORDERS", 0)
    with open_executor(2) as executor:
        on_two = find_limits(shop_run, 0.9, 0.0, Runtime(executor), MARGINS)
    assert on_two == find_limits(shop_run, 0.9, 0.0, Runtime(), MARGINS)


def test_a_replay_s_volume_is_that_of_its_real_orders():
    plan = modfolio.solve(office_shop(weeks=4), iterations=5, jobs=1)
    run = simulate(plan, 4, history=True)
    (volume,) = find_limits(run, 0.8, 0.0, Runtime(), [Strain.VOLUME])
    shares = []
    for part in (0.85, 1.15):
        busier = modfolio.load(plan.scenario, changes={"demand.scale": part * volume.limit})
        shares.append(simulate(plan, 4, history=True, scenario=busier).on_time.mean)
    assert shares[0] > 0.8 > shares[1]


def test_a_glimpse_is_near_the_stress_test(shop_run):
    volume, _, stations, *_ = dials_of(shop_run)
    seen = glimpse(shop_run, {volume: 1.2, stations: 9}, 1).on_time
    busier = modfolio.load(shop_run.scenario, changes={volume.key: 1.2, stations.key: 9})
    truth = simulate(shop_run.portfolio, scenario=busier).on_time
    assert seen.low < truth.high < 0.94 and truth.low < seen.high < seen.low + 0.15


@pytest.mark.parametrize(("level", "root"), [(0.5, 5), (0.95, 0.5), (-5, None), (2, None)])
def test_a_walk_finds_the_crossing_on_either_side(level, root):
    walk = Walk(lambda x: exactly(1 - x / 10), Scope(1, 1, 0.1, 0, 50), level, 2.5)
    assert walk.crossing(MEAN, EXACT) == pytest.approx(root, abs=1e-5)
