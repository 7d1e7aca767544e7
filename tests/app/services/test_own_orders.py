"""`run` and `harden` on a scenario that has orders."""

import html
from pathlib import Path

import pytest
from support.commands import QUICK
from support.histories import history, office_orders, office_shop

import modfolio
from modfolio.persistence.tabular.dates import write_dates


def said(text):
    return " ".join(html.unescape(text).split())


@pytest.mark.slow
def test_a_steady_plan_that_fails_on_the_real_orders_is_never_said_to_hold(cli, ask):
    folder = modfolio.export(office_shop(demand__pattern="steady"), "shop")
    done = cli("run", folder, *QUICK, "--output", "run.html", "--require")
    rows = ask("sql", "SELECT * FROM v_simulations ORDER BY simulation_id")
    plan, replay = rows[-2:]
    assert (plan["deadline_verdict"], replay["deadline_verdict"]) == ("holds", "fails")
    assert (done.status, replay["replay_of"], replay["history"]) == (4, plan["simulation_id"], 1)
    cli("report", f"p{plan['portfolio_id']}", "--output", "again.html")
    tops = [
        Path(name).read_text("utf-8").partition("<h1>")[2].partition("</ol>")[0]
        for name in ("run.html", "again.html")
    ]
    for text in map(said, (done.out, cli("show", f"s{plan['simulation_id']}").out, *tops)):
        assert "fails on the real orders" in text and "plan holds" not in text
        assert 'demand.pattern = "history"' in text and "Of the late orders" in text
        assert all(
            f"{100 * row['on_time']:.1f}".removesuffix(".0") in text for row in (plan, replay)
        )
    assert "demand.pattern" in plan["warnings"]
    assert ask("replay", plan["simulation_id"]) == ask("show", f"s{plan['simulation_id']}")


@pytest.mark.slow
def test_a_plan_hardened_in_the_pattern_holds_on_the_real_orders_as_it_said(ask):
    changes = {"plant__hours": "Mon-Fri 8-18", "deadline_clock": "working", "deadline": 4}
    shop = office_shop(sites__far__departures="Tue 12; Fri 12", **changes)
    done = ask("run", modfolio.export(shop, "shop"), *QUICK, "--output", "run.html", "--require")
    forecast, real = done["hardened"]["simulation"], done["history"]
    assert real == done["hardened"]["history"] and real["policy"] == forecast["policy"]
    assert real["orders"] == real["replications"] * shop.orders.count
    assert 0.95 <= real["on_time"]["mean"] == pytest.approx(forecast["on_time"]["mean"], abs=0.03)
    page = said(Path("run.html").read_text("utf-8"))
    for text in (
        "Late orders by hour of the week",
        "Orders over time",
        "The real orders",
        "2027-01-18",
        "working day",
    ):
        assert text in page


@pytest.mark.slow
def test_a_peak_that_the_pattern_smooths_away_is_still_planned_for():
    """Three weeks, of which one day has a tenth of all orders within an hour."""
    usual = office_orders(3)
    rush = [usual.time[0] + 8 * 86400 + 60 * minute for minute in range(28)]
    names = [usual.names[number] for number in usual.product] + ["base"] * len(rush)
    orders = history([*usual.time, *rush], names, usual.quantity.tolist() + [1] * len(rush))
    found = modfolio.harden(office_shop(orders, weeks=3), iterations=20, jobs=1)
    assert found.holds and found.history.on_time.mean >= 0.95
    stored = modfolio.save(found)
    assert modfolio.fetch(f"s{stored.plan.id}").replay == stored.history


def test_without_orders_there_is_no_replay(ask, shop):
    assert ask("run", shop, *QUICK, "--no-harden", "--replications", 2)["history"] is None


def test_planners_what_ifs_sweep(ask):
    shop = office_shop(
        weeks=3, plant__hours="Mon-Fri 8-18", plant__station_hourly_cost=1, plant__stations=9
    )
    hours = "plant.hours=Mon-Fri 8-12,13-18,Mon-Fri 8-12,13-18; Sat 8-14"
    shutdown = "--set", "closures.1.from=2027-01-11", "--vary", "closures.1.to=,2027-01-15"
    done = ask(
        "sweep",
        modfolio.export(shop, "shop"),
        "--vary",
        hours,
        *shutdown,
        *QUICK,
        "--replications",
        2,
    )
    hours_worked = [point["simulation"]["costs"]["stations"] / 9 - 150 for point in done["points"]]
    assert hours_worked == pytest.approx([135, 90, 153, 108])


@pytest.mark.parametrize(("weeks", "pattern"), [(3, "history"), (1, "steady")])
def test_init_says_what_it_saw_and_writes_the_pattern_if_it_can(cli, weeks, pattern):
    orders = office_orders(weeks)
    rows = zip(
        write_dates(orders.time, orders.whole_day), orders.product, orders.quantity, strict=True
    )
    lines = [f"{time},{quantity},x,{'x' * bool(product)}" for time, product, quantity in rows]
    Path("export.csv").write_text("\n".join(["date,quantity,abs,radio", *lines]))
    text = said(cli("init", "cars", "--from-orders", "export.csv").out)
    for part in (
        "on Mon, Tue, Wed, Thu, Fri, from 09:00 to 17:00",
        "busiest day, 2027-01-",
        "bunches of up to 4",
        "round the clock",
        "plant.hours",
    ):
        assert part in text
    assert modfolio.load("cars").settings.demand.pattern == pattern
    toml = Path("cars/scenario.toml")
    toml.write_text(toml.read_text(encoding="utf-8-sig").replace("# hours", "hours"))
    assert modfolio.load("cars").settings.plant.hours.startswith("Mon-Fri")


def test_the_remedy_fits_the_cause(ask):
    shop = office_shop(weeks=3, plant__hours="Mon-Fri 9-12", plant__stations=30)
    done = ask("run", modfolio.export(shop, "shop"), *QUICK, "--no-harden", "--replications", 3)
    warning = done["simulation"]["warnings"][0]
    assert "plant to open" in warning and "plant.hours" in warning and "demand.scale" not in warning
    fewer = "--set", "demand.scale=0.5", "--set", "plant.hours=", "--set", "plant.stations="
    done = ask("run", "shop", *QUICK, "--no-harden", "--replications", 3, *fewer)
    assert "demand.scale = 1 matches" in done["simulation"]["warnings"][0]
