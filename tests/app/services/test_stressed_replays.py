"""A replay's verdict is for what its orders could feel, and for the span that they stand for."""

from dataclasses import replace

import numpy as np
import pytest
from support.families import given, one_module
from support.histories import MONDAY, history, seconds
from support.plans import once

import modfolio
from modfolio.core.model.history import DAY
from modfolio.core.model.tables import Disruption, Product, Site
from modfolio.sim.analysis.editions import Edition
from modfolio.sim.engine.layout import lay_out

START = seconds(MONDAY)


def hourly(days=28, step=3600.0, names="P"):
    times = np.arange(START, START + days * DAY, step).tolist()
    return history(times, [names[n % len(names)] for n in range(len(times))])


def weekdays(days):
    """Eight orders from 9:00 on each of those days that is no weekend."""
    return history([START + DAY * d + 3600 * h for d in days if d % 7 < 5 for h in range(9, 17)])


def plan_for(orders, capacity=1.03, **changes):
    """An order an hour is planned for, of which a tenth are Q's and none R's."""
    usual = {"plant__stations": 2, "stock__M__base_stock": 60, "horizon": 6720, "load": 1}
    scenario = one_module(sites=[Site("S", 6720 * capacity, 24.0)], **usual | changes)
    products = tuple(Product(n, ("f",), d) for n, d in (("P", 6048.0), ("Q", 672.0), ("R", 0.0)))
    scenario = replace(scenario, products=products, orders=orders)
    return given(scenario, {name: ["M"] for name in "PQR"})


def stressed(plan, changes, **parts):
    scenario = modfolio.load(replace(plan.scenario, **parts), changes=changes)
    return once(plan, history=True, scenario=scenario)


@pytest.mark.parametrize(
    ("changes", "orders"),
    [
        ({"demand.scale": 2}, [672, 672]),
        ({"demand.scale": 1.5}, [504, 504]),
        ({"demand.scale": 0.25}, [84, 84]),
        ({"demand.scale": 0}, [0, 0]),
        ({"products.Q.demand": 1008}, [336, 504]),
        ({"horizon": 3360}, [672, 672]),
        ({"horizon": 13440, "demand.scale": 2}, [336, 336]),
    ],
)
def test_real_orders_follow_a_change_of_volume_or_mix(changes, orders):
    result = stressed(plan_for(hourly(names="PQ")), changes)
    assert result.products.orders.tolist() == [*orders, 0] and not result.is_untried
    said = [warning for warning in result.warnings if warning.kind == "orders-altered"]
    assert len(said) == ("672 real orders" in result.reasons.deadline) == (sum(orders) != 672)


def test_double_the_demand_fails_and_replays_as_it_was_stored(ask):
    stored = modfolio.save(plan_for(hourly()))
    same, double = (
        ask("simulate", stored.id, "--history", "--replications", 1, *more)
        for more in ((), ("--set", "demand.scale=2"))
    )
    assert [set(run["verdict"].values()) for run in (same, double)] == [{"holds"}, {"fails"}]
    assert ask("replay", double["id"]) == double


def test_a_new_surge_is_tried_while_it_lasts():
    surge = Disruption("surge", "Q", 24.0, 48.0, 3.0)
    result = stressed(plan_for(hourly(names="PQ")), {}, disruptions=(surge,))
    assert result.products.orders.tolist() == [336, 336 + 2 * 24, 0]


@pytest.mark.parametrize(
    "change",
    [
        "demand.forecast_error=0.3",
        "demand.mix_error=0.3",
        "demand.arrival_cv=2",
        "demand.new_variants=0.2",
        "demand.hours=Mon-Fri 8-12",
        "products.Q.demand=5000",
        "products.R.demand=5000",
    ],
)
def test_a_change_that_real_orders_cannot_feel_gets_no_verdict_and_no_cost(ask, change):
    replay = "simulate", modfolio.save(plan_for(hourly(7))).id, "--history", "--replications", 1
    same, changed = ask(*replay), ask(*replay, "--set", change)
    assert set(changed["verdict"].values()) == {"undecided"}
    assert "not tried" in changed["reasons"]["deadline"]
    assert changed["plan_cost"] == pytest.approx(same["plan_cost"])
    assert ask("replay", changed["id"]) == changed


def test_demand_that_was_taken_from_new_orders_is_not_counted_twice():
    plan, changes = plan_for(hourly()), {"products.P.demand": 13440, "products.Q.demand": 0}
    result = stressed(plan, changes, orders=hourly(step=1800.0))
    assert (result.orders, result.verdict.capacity) == (2 * 672, "fails")


def test_an_earlier_format_keeps_its_orders_and_its_span():
    plan = plan_for(weekdays(range(28)))
    old = lay_out(plan, modfolio.load(plan.scenario, changes={"demand.scale": 2}), True, 3).demand
    assert len(old.orders.time) == 160 and old.length < 620
    assert Edition().event_format > 3


@pytest.mark.parametrize(
    ("days", "span"),
    [(range(28), 28), (range(5), 7), (range(3), 3), (range(2, 30), 28), (range(3, 33), 31)],
)
def test_a_history_spans_its_whole_days_and_its_last_weekend(days, span):
    assert weekdays(days).whole_span(DAY) == span


@pytest.mark.filterwarnings("ignore:Site")
def test_four_weeks_of_weekday_orders_have_the_last_saturdays_capacity():
    plan = plan_for(weekdays(range(28)), 0.25, sites__S__hours="Mon-Sat 8-18")
    result = once(plan, history=True)
    assert result.figures.sites["S"].load_ratio.mean == pytest.approx(160 / 168)
    assert result.verdict.capacity == "holds" and "672 hours" in result.reasons.capacity


def test_a_volume_that_lives_on_the_opening_stock_cannot_last():
    plan = plan_for(hourly())
    usual, more = (stressed(plan, {"demand.scale": scale}) for scale in (1.01, 1.05))
    assert usual.verdict.holds and not usual.cannot_last
    assert (more.on_time.mean, more.verdict.deadline, more.cannot_last) == (1, "undecided", True)
    assert more.reasons.deadline.startswith("This volume cannot last")


def test_a_replay_that_follows_random_orders_leaves_the_long_run_to_them(ask):
    plan = plan_for(hourly(step=3600 / 1.05), simulation__length=100)
    run = "simulate", modfolio.save(plan).id, "--replications", 1
    ask(*run, "--then-history")
    following, alone = ask("show", "s2"), ask(*run, "--history")
    assert [r["verdict"]["deadline"] for r in (following, alone)] == ["holds", "undecided"]
    assert [ask("replay", r["id"]) for r in (following, alone)] == [following, alone]


def test_too_large_a_run_is_refused_before_it_is_laid_out():
    with pytest.raises(modfolio.InputError, match="mend the row of 1,000,000,000,000"):
        once(plan_for(history([START, START + 1], quantities=[1, 10**12])), history=True)
    with pytest.raises(modfolio.InputError, match="past the limit"):
        stressed(plan_for(hourly()), {"demand.scale": 1e9})
    plan = plan_for(None)
    with pytest.raises(modfolio.InputError, match="the memory holds"):
        modfolio.simulate(plan, replications=100_000)

    def surging(product):
        surge = Disruption("surge", product, 0.0, 6720.0, 3000.0)
        return lay_out(plan, replace(plan.scenario, disruptions=(surge,)))

    assert surging("Q").demand.orders_per_replication == pytest.approx(3000 * 672, rel=0.01)
    with pytest.raises(modfolio.InputError, match="past the limit"):
        surging("P")


def test_the_limit_on_size_counts_the_modules_that_orders_claim():
    plan = plan_for(None)
    wide = replace(plan, bills=dict.fromkeys("PQR", ("M",) * 9))
    larger = modfolio.load(plan.scenario, changes={"simulation.length": 3e6})
    lay_out(replace(plan, scenario=larger), larger)
    with pytest.raises(modfolio.InputError, match="modules that they claim"):
        lay_out(replace(wide, scenario=larger), larger)
