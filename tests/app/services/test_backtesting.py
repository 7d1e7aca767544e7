"""Planning on the earlier orders, and replaying the later."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.commands import QUICK, column
from support.families import small_shop
from support.histories import MONDAY, history, office_orders, office_shop, seconds
from support.plans import simulate

import modfolio
from modfolio.services.backtesting import check_split
from modfolio.sim.backtesting.halves import halves_of

DAY = 86400
SPLIT = seconds(MONDAY) + 21 * DAY


def backtest(orders, **options):
    scenario = replace(office_shop(weeks=6), orders=orders)
    return modfolio.backtest(scenario, iterations=20, jobs=1, **options)


def changed_later(orders, change):
    """`change` gives a later row's time, product and quantity."""
    rows = zip(
        orders.time, np.array(orders.names)[orders.product].tolist(), orders.quantity, strict=True
    )
    return history(
        *map(list, zip(*(change(*r) if r[0] >= SPLIT else r for r in rows), strict=True))
    )


def level_orders():
    """The same three weeks twice."""
    first = office_orders(weeks=6, a_day=10)
    first = first.part(first.time < SPLIT, first.names)
    names = np.array(first.names)[first.product].tolist()
    return history([*first.time, *(first.time + 21 * DAY)], 2 * names, 2 * list(first.quantity))


@pytest.mark.slow
def test_tripling_the_later_orders_leaves_the_plan_unchanged():
    orders = office_orders(6)
    usual, tripled = (
        backtest(orders),
        backtest(changed_later(orders, lambda t, p, n: (t, p, 3 * n))),
    )
    assert usual.plan.scenario == tripled.plan.scenario and usual.plan.policy == tripled.plan.policy
    assert usual.plan.portfolio.sourcing == tripled.plan.portfolio.sourcing
    assert usual.plan.on_time == tripled.plan.on_time
    assert tripled.backtest.volume_ratio == pytest.approx(3 * usual.backtest.volume_ratio)
    assert tripled.history.on_time.mean < usual.history.on_time.mean


@pytest.mark.slow
def test_the_earlier_scenario_is_what_the_earlier_orders_say():
    orders = level_orders()
    earlier = backtest(orders, split="2027-01-25").plan.scenario
    assert earlier.orders.time.max() < SPLIT and earlier.settings.demand.pattern == "history"
    assert earlier.total_demand == pytest.approx(2 * orders.quantity[orders.time < SPLIT].sum())
    assert "tour" not in [product.name for product in earlier.products]


@pytest.mark.parametrize(
    ("cause", "change"),
    [
        ("volume", lambda time, name, units: (time, name, 4 * units)),
        ("timing", lambda time, name, units: (time // DAY * DAY + 36000, name, units)),
        ("new_variants", lambda t, name, units: (t, "new(seat)" if t % 180 == 0 else name, units)),
    ],
)
@pytest.mark.slow
def test_the_difference_is_put_down_to_its_cause(cause, change):
    tested = backtest(changed_later(level_orders(), change), split="2027-01-25")
    causes = {
        name: getattr(tested.backtest, name).mean for name in ("volume", "timing", "new_variants")
    }
    gap = tested.history.on_time.mean - tested.plan.on_time.mean
    assert gap < -0.15 and causes.pop(cause) == pytest.approx(gap, abs=0.06)
    assert list(causes.values()) == pytest.approx([0, 0], abs=0.1)


@pytest.mark.slow
def test_the_volumes_part_is_what_a_stress_test_of_that_span_loses():
    orders = changed_later(level_orders(), lambda time, name, units: (time, name, 2 * units))
    tested = backtest(orders, split="2027-01-25")
    ratio = 2
    assert tested.backtest.volume_ratio == pytest.approx(ratio)
    span = {"simulation.warm_up": 0, "simulation.length": tested.history.layout.demand.length}
    plan = tested.plan.portfolio
    known = {"demand.scale": ratio, "demand.drift": 0, "demand.forecast_error": 0}
    stressed = (modfolio.load(plan.scenario, changes=span | more) for more in ({}, known))
    before, after = (simulate(plan, 40, scenario=scenario).on_time.mean for scenario in stressed)
    assert tested.backtest.volume.mean == pytest.approx(after - before, abs=0.03)


@pytest.mark.slow
def test_a_rise_in_volume_is_blamed_only_for_as_long_as_it_lasted():
    """An overload would ruin a year, and timing would then seem to have made most of that good."""
    shop = office_shop(weeks=6, horizon="52 w", sites__far__capacity=6000, sites__near__capacity=0)
    orders = changed_later(level_orders(), lambda t, name, units: (t, name, units + (t % 120 == 0)))
    tested = modfolio.backtest(replace(shop, orders=orders), iterations=20, jobs=1).backtest
    assert tested.volume_ratio > 1.3 and tested.volume.mean < 0 and abs(tested.timing.mean) < 0.25


def test_it_is_stored_shown_and_reported(db, cli, ask):
    modfolio.export(office_shop(weeks=6), "shop")
    done = ask("backtest", "shop", "--split", "40%", *QUICK)
    forecast, outcome = done["simulation"], done["history"]
    assert (
        outcome["history"] and not forecast["history"] and done["backtest"]["split"] == "2027-01-20"
    )
    assert ask("replay", f"s{outcome['id']}", "--jobs", 1) == outcome
    (row,) = ask("sql", "SELECT forecast, outcome, volume FROM v_backtests")
    shares = forecast["on_time"], outcome["on_time"], done["backtest"]["volume"]
    assert list(row.values()) == [share["mean"] for share in shares]
    page = Path(ask("report", f"s{forecast['id']}")["report"]).read_text("utf-8")
    assert "The forecast, and what happened" in page and "Where the difference comes from" in page
    assert column(ask, "SELECT scenario FROM v_scenarios WHERE head = 1") == ["shop@1"]


@pytest.mark.parametrize(
    ("split", "said"),
    [("2026-01-01", "No order comes before"), ("7", "is no date"), ("2031-01-01", "after")],
)
def test_a_split_that_cannot_be(cli, shop, split, said):
    assert "no orders table" in cli("backtest", shop).err
    modfolio.export(office_shop(weeks=3), "office")
    result = cli("backtest", "office", "--split", split)
    assert (result.status, said in result.err) == (2, True)


@pytest.mark.parametrize("day", [3, 8, 22, 26, 45])
def test_a_split_within_a_weekly_total_moves_and_finds_flat_demand_flat(day):
    weeks = [seconds(MONDAY) + 7 * DAY * week for week in range(7)]
    shop = replace(small_shop(), orders=history(weeks, ["base"] * 7, [70] * 7, whole_day=True))
    with pytest.warns(modfolio.ModfolioWarning, match="is moved to"):
        halves = halves_of(shop, seconds(MONDAY) + day * DAY)
    assert halves.volume_ratio == pytest.approx(1)
    assert halves.later.whole_span(DAY) == halves.later.count / 10


@pytest.mark.parametrize("day", [10, 19, 21, 24])
def test_weekends_are_no_change_of_volume(day):
    times = [seconds(MONDAY) + DAY * d + 36000 for d in range(42) if d % 7 < 5]
    shop = replace(small_shop(), orders=history(times, ["base"] * len(times)))
    assert halves_of(shop, seconds(MONDAY) + day * DAY).volume_ratio == pytest.approx(1)


def test_a_split_is_checked_at_once_and_as_a_result_words_it():
    orders = replace(history(list(range(0, 5000, 10)), ["base"] * 500), dated=False)
    shop = replace(small_shop(), orders=orders)
    assert halves_of(shop, 1234.5).split == "hour 1,234.50"
    check_split(shop, "hour 1,234.50")
    for scenario, split in ((shop, "half"), (shop, "hour 9,000"), (small_shop(), "0.5")):
        with pytest.raises(modfolio.InputError):
            check_split(scenario, split)
