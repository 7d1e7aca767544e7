"""What `init`, `check` and `backtest` make of the estimate."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.commands import QUICK
from support.histories import office_shop
from support.volumes import FIRST_DAY, YEAR, history_of

import modfolio
from modfolio.core.model.history import DAY
from modfolio.sim.backtesting.foretelling import foretold
from modfolio.sim.backtesting.halves import halves_of

RISING = 12 * np.exp(0.4 * np.arange(730) / YEAR)


def export(rates):
    times = history_of(rates).time.astype("datetime64[s]")
    rows = (f"{time},{'abs' if n % 3 else 'abs;radio'}\n" for n, time in enumerate(times))
    Path("export.csv").write_text("time,options\n" + "".join(rows))
    return len(times)


def test_init_writes_the_year_after_the_orders(cli, ask):
    rates = RISING.copy()
    rates[200:207] *= 5
    count = export(rates)
    said = " ".join(
        cli("init", "next", "--from-orders", "export.csv", "--horizon", "1 y").out.split()
    )
    assert "Next year, " in said and "Orders rose by" in said and "2024-07-19 to 2024-07-25" in said
    settings, volume = modfolio.load("next").settings, ask("check", "next")["volume"]
    assert (settings.horizon, settings.start) == (8760, "2025-12-31")
    assert settings.demand.seasons == "recurring"
    assert f"demand.drift={settings.demand.drift}" in settings.starting_values
    assert volume["low"] < RISING[365:].sum() * np.exp(0.4) < volume["high"]
    assert volume["low"] > RISING[365:].sum() * 0.9
    assert modfolio.check("next").volume._asdict() == volume
    as_it_was = modfolio.init("same", from_orders="export.csv").scenario
    assert as_it_was.total_demand == count and as_it_was.settings.start is None
    assert as_it_was.settings.demand.forecast_error > settings.demand.forecast_error


@pytest.mark.parametrize("horizon", ["soon", "0", "-1 y", "1e9", "nan", ""])
def test_a_horizon_that_cannot_be(cli, horizon):
    result = cli("init", "next", "--horizon", horizon)
    assert result.status == 2 and "--horizon" in result.err and not Path("next").exists()


def earlier(rates, days, changes=None, **stated):
    export(rates)
    whole = modfolio.init("all", from_orders="export.csv", force=True, **stated).scenario
    halves = halves_of(modfolio.load(whole, changes=changes), (FIRST_DAY + days) * DAY)
    return foretold(halves, False).earlier


@pytest.mark.parametrize("changes", [None, {"demand.drift": 0.33}])
def test_the_later_orders_do_not_reach_the_estimate(changes):
    flat = np.full(400, 10.0)
    one, other = (earlier(np.append(flat[:200], k * flat[200:]), 200, changes) for k in (1, 4))
    assert one.settings.demand == other.settings.demand
    assert one.total_demand == pytest.approx(2 * one.orders.count)
    assert (one.settings.demand.drift == 0.33) == bool(changes)


def test_a_trend_is_followed_unless_the_uncertainty_is_stated():
    followed, stated = (
        earlier(RISING, 600, c, horizon="1 y") for c in (None, {"demand.drift": 0.33})
    )
    assert stated.total_demand == pytest.approx(stated.orders.count * 365 / 600)
    assert followed.total_demand > 1.3 * stated.total_demand


@pytest.mark.slow
def test_a_backtest_leaves_out_the_start_that_init_wrote_and_says_its_ranges(db, ask):
    export(np.repeat([10.0, 40.0], 21))
    modfolio.init("shop", from_orders="export.csv", horizon="3 w")
    done = ask("backtest", "shop", *QUICK)
    tested, ends = done["backtest"], done["simulation"]["one_horizon"]
    assert modfolio.load(done["simulation"]["scenario"]).settings.start == "2024-01-22"
    assert tested["expected_orders"]["low"] < 210 < tested["expected_orders"]["high"]
    assert tested["later_orders"] > 700 and tested["orders_lay"] == "above"
    assert (tested["on_time_lay"] == "below") == (done["history"]["on_time"]["mean"] < ends["low"])
    (row,) = ask("sql", "SELECT later_orders, orders_lay, on_time_lay FROM v_backtests")
    assert row == {key: tested[key] for key in row}


@pytest.mark.slow
def test_the_nearest_plan_is_replayed_where_only_the_estimate_is_in_the_way(cli):
    shop = office_shop(weeks=6)
    load = sum(p.demand * len(p.functions) for p in shop.products)
    sites = tuple(site._replace(capacity=0.41 * load) for site in shop.sites)
    modfolio.export(replace(shop, sites=sites), "tight")
    result = cli("backtest", "tight", *QUICK)
    assert result.status == 0 and "It holds where the volume is known" in " ".join(
        result.err.split()
    )
