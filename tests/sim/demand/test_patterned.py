"""Random orders in the pattern of a history."""

from dataclasses import replace

import numpy as np
import pytest
from support.histories import MONDAY, history, office_orders, office_shop, seconds

from modfolio.core.model.history import DAY
from modfolio.core.model.tables import Closure, Disruption
from modfolio.sim.demand.choice import demand_for
from modfolio.sim.demand.streams import Streams


def drawn(scenario, count=1):
    """Each replication's measured times and products."""
    demand, runs = demand_for(scenario, False), []
    for number in range(count):
        time, product = map(np.concatenate, zip(*demand.arrivals(Streams(0, number)), strict=True))
        assert (np.diff(time) >= 0).all()
        runs.append((time[time >= 0], product[time >= 0]))
    return runs


def days_of(time, product):
    """Each day's orders, as minutes and products."""
    days = [[] for _ in range(56)]
    for minute, name in zip(
        np.round(60 * time).astype(int).tolist(), product.tolist(), strict=True
    ):
        days[minute // 1440].append((minute % 1440, name))
    return days


def test_each_day_is_a_whole_day_of_the_same_weekday_nearby():
    shop = office_shop()
    replayed = demand_for(shop, True)
    since_midnight = (replayed.time_zero.seconds - seconds(MONDAY)) / 3600
    real = days_of(replayed.orders.time + since_midnight, replayed.orders.product)
    first, second = (days_of(*run) for run in drawn(shop, 2))
    assert first != second
    for days in (first, second):
        for day, orders in enumerate(days):
            assert orders in real[max(day % 7, day - 14) : day + 15 : 7]
            assert bool(orders) == (day % 7 < 5 and day != 17)


def test_the_plants_closed_days_stay_in_place_and_stand_in_for_no_other():
    shop = replace(office_shop(), closures=(Closure(None, "2027-01-25", "2027-01-25"),))
    runs = [days_of(*run) for run in drawn(shop, 30)]
    assert all(days[21] == runs[0][21] and days.count(days[21]) == 1 for days in runs)


CHANGES = [
    {},
    {"demand__scale": 0.4},
    {"demand__scale": 2.3},
    {"products__tour__demand": 150, "products__luxe__demand": 400, "products__base__demand": 100},
    {"demand__mix_error": 0.3, "demand__forecast_error": 0.1},
    {"start": "2029-01-10", "horizon": 1500},
]


@pytest.mark.parametrize("changes", CHANGES)
def test_volume_and_mix_are_the_scenarios_and_the_rhythm_the_historys(changes):
    shop = office_shop(**changes)
    runs = drawn(shop, 200)
    sold = np.array([np.bincount(product, minlength=4) for _, product in runs])
    stated = np.array([shop.demand_of(product) for product in shop.products])
    assert (
        abs(sold.mean(axis=0) - stated) <= 4 * sold.std(axis=0) / 200**0.5 + 0.01 * stated
    ).all()
    assert demand_for(shop, False).expected(0, np.inf) == pytest.approx(stated, rel=0.03)
    hours = shop.time_zero.hour_of_week(np.concatenate([time for time, _ in runs]))
    assert set(hours % 24 // 1) == set(range(9, 17)) and hours.max() < 120


@pytest.mark.parametrize("changes", CHANGES[:4])
def test_the_variance_that_headroom_goes_by_is_that_of_the_draws(changes):
    shop, work = office_shop(**changes), np.array([[1.0], [2], [4], [2]])
    loads = [work[product].sum() for _, product in drawn(shop, 300)]
    variance = demand_for(shop, False).variance(0, shop.settings.horizon, work)
    assert variance[0] ** 0.5 == pytest.approx(np.std(loads), rel=0.15)


@pytest.mark.parametrize("scale", [0.5, 1, 1.7])
def test_an_order_of_several_units_stays_together_and_no_bunch_grows(scale):
    ((time, _),) = drawn(office_shop(demand__scale=scale))
    sizes = np.unique(time, return_counts=True)[1]
    assert np.isin(sizes, (1, 4)).mean() > 0.995 and 0.05 < (sizes == 4).mean() < 0.15


def test_seasons_are_kept_and_come_round_again_by_whole_weeks():
    runs = drawn(office_shop(simulation__length=2 * 1344), 50)
    weeks = np.bincount((np.concatenate([time for time, _ in runs]) // 168).astype(int)) / 50
    assert weeks[6:8].mean() > 1.6 * weeks[:2].mean()
    assert weeks[8:] == pytest.approx(weeks[:8], rel=0.1)


def test_a_later_start_meets_the_season_of_its_time_of_year():
    ((time, _),) = drawn(office_shop(start="2031-01-20"))
    assert not ((time >= 72) & (time < 96)).any() and ((time >= 96) & (time < 120)).any()


def test_a_surge_multiplies_its_products_orders_in_its_time():
    shop = office_shop()
    surged = replace(shop, disruptions=(Disruption("surge", "base", 170.0, 300.0, 3.0),))
    usual, more = (
        np.mean([np.bincount(p[(t >= 170) & (t < 470)], minlength=4) for t, p in drawn(s, 100)], 0)
        for s in (shop, surged)
    )
    assert more[:2] == pytest.approx(usual[:2] * [3, 1], rel=0.06)
    assert demand_for(surged, False).expected(170, 470)[:2] == pytest.approx(more[:2], rel=0.05)


def test_orders_with_only_a_date_fall_at_random_in_their_days_hours():
    days = [seconds(MONDAY) + DAY * day for day in range(56) if day % 7 < 5]
    orders = history(days, ["base"] * 40, [20] * 40, whole_day=True)
    ((time, _),) = drawn(office_shop(orders, demand__hours="Mon-Fri 10-14"))
    assert len(set(time)) == 800 and set(np.bincount((time // 24).astype(int))) == {0, 20}
    assert np.bincount((time % 24).astype(int))[10:].tolist() == pytest.approx([200] * 4, rel=0.25)


def test_rows_of_one_product_and_day_are_orders_that_stay_together():
    days = [seconds(MONDAY) + DAY * day for day in range(56) for _ in range(2)]
    shop = office_shop(history(days, ["base"] * 112, [1, 5] * 56, whole_day=True))
    ((time, _),) = drawn(shop)
    assert set(np.unique(time, return_counts=True)[1]) == {1, 5}
    assert not demand_for(shop, False).cautions


def test_the_mix_is_kept_where_the_horizon_holds_one_season_twice():
    times = [seconds(MONDAY) + DAY * day + 3600 * hour for day in range(56) for hour in (9, 12, 15)]
    shop = office_shop(history(times, ["base"] * 84 + ["city"] * 84), horizon="12 w")
    sold = np.mean([np.bincount(product, minlength=4) for _, product in drawn(shop, 100)], axis=0)
    assert sold == pytest.approx([84, 84, 0, 0], rel=0.04)


def test_a_run_lasts_the_longer_of_the_horizon_and_the_history():
    weekly = office_shop(office_orders(8), horizon=168, demand__scale=1 / 8)
    demand = demand_for(weekly, False)
    assert demand.length == 54 * 24 and demand.is_as_ordered
    assert not demand_for(office_shop(demand__scale=1.1), False).is_as_ordered
