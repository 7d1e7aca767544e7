"""Live figures, replays and SQL say the same."""

import pytest
from support.commands import QUICK, column
from support.families import given
from support.plans import steady

import modfolio
from modfolio.sim.demand.streams import Noise
from modfolio.sim.engine.events import EventKind


@pytest.mark.slow
def test_live_figures_replay_and_sql_agree_exactly_for_any_jobs(db, ask, shop):
    ask("solve", shop, *QUICK, "--set", "simulation.length=6000", "--set", "sites.far.capacity=330")
    runs = [
        ask("simulate", "p1", "--replications", 6, "--jobs", jobs, "--keep-events", keep)
        for jobs, keep in ((1, "all"), (2, "first"), (2, "none"))
    ]
    live = runs[0]
    assert all(run | {"id": 1} == live for run in runs)
    assert [ask("replay", f"s{n}", "--jobs", 1) for n in (1, 2, 3)] == runs
    kept = (
        "SELECT simulation_id, COUNT(DISTINCT replication) AS n FROM v_events GROUP BY 1 ORDER BY 1"
    )
    assert [row["n"] for row in ask("sql", kept)] == [6, 1]
    (orders,) = ask(
        "sql", "SELECT COUNT(*) AS n, SUM(on_time) AS hits FROM v_orders WHERE simulation_id = 1"
    )
    assert (orders["n"], orders["hits"] / orders["n"]) == (live["orders"], live["on_time"]["mean"])
    assert column(ask, "SELECT on_time FROM v_simulations") == [live["on_time"]["mean"]] * 3
    ratios = column(
        ask, "SELECT load_ratio FROM v_site_loads WHERE simulation_id = 2 ORDER BY site"
    )
    assert ratios == [site["load_ratio"]["mean"] for site in live["sites"].values()]


def test_the_views_name_every_kind_of_event(db, ask, shop):
    (shop / "disruptions.csv").write_text(
        "kind,target,start,duration,factor\noutage,far,5,50,\ndelay,far,0,9,2\nsurge,,0,9,2\n"
    )
    ask("solve", shop, *QUICK, "--set", "sites.far.departures=Tue 08:00")
    ask("simulate", "p1", "--replications", 1)
    (orders := shop.parent / "later.csv").write_text("time,functions\n1,abs\n2,abs+winch\n")
    ask("simulate", "p1", "--replications", 1, "--orders", orders)
    (shop / "position.csv").write_text("module,quantity,due\nabs,5,10\n")
    (plan := shop.parent / "plan").mkdir()
    (plan / "modules.csv").write_text("module\nabs\nabs+radio\nroof+seat\nroof\n")
    (plan / "sourcing.csv").write_text("module,site,quantity\nabs,far,210\nabs,near,0\n")
    ask("evaluate", shop, plan, "--set", "review.every=1 w", "--set", "review.max_backlog=1")
    ask("simulate", "p2", "--replications", 1)
    assert set(column(ask, "SELECT DISTINCT kind FROM v_events")) == {
        kind.name.lower() for kind in EventKind
    }


def test_explain_and_at_agree_with_sql_whether_or_not_events_were_kept(db, cli, ask, shop):
    ask("solve", shop, *QUICK, "--set", "stock.abs.base_stock=0")
    for keep in ("all", "none"):
        ask("simulate", "p1", "--replications", 2, "--keep-events", keep)
    ranking = ask("explain", "s1", "--replication", 2)
    assert ranking["causes"][0]["module"] == "abs"
    assert [sum(c["late_orders"] for c in ranking["causes"])] == column(
        ask, "SELECT SUM(1 - on_time) FROM v_orders"
    )
    (worst,) = ask(
        "sql", "SELECT * FROM v_orders WHERE replication = 2 ORDER BY lead_time DESC LIMIT 1"
    )
    assert ranking["latest_orders"][0] == worst["order_number"]
    asked = ("--order", worst["order_number"], "--replication", 2)
    story = ask("explain", "s1", *asked)
    assert story | {"id": 2} == ask("explain", "s2", *asked)
    wait = story["waited_for"][0]
    parts = [wait[stage] for stage in ("batching", "site_queue", "production", "transit")]
    assert sum(parts) + story["station_queue"] + story["assembly"] == pytest.approx(
        worst["lead_time"]
    )
    state = ask("replay", "s2", "--at", "5 d")["state"]
    placed = "SELECT COUNT(*) FROM v_events WHERE replication = 1 AND kind = 'order_placed'"
    assert [state["orders_placed"]] == column(ask, f"{placed} AND time <= 120")
    for arguments, said in (
        (["explain", "s1", *asked], "in transit"),
        (["explain", "1"], "abs from"),
        (["replay", "s1", "--at", 9], "Backorders"),
    ):
        assert said in " ".join(cli(*arguments).out.split())
    assert (
        cli("explain", "s1", "--order", 10**12).status
        == cli("replay", "s1", "--at", "noon").status
        == 2
    )


def test_on_a_digest_mismatch_replay_warns_and_shows_the_stored_figures(
    cli, ask, shop, monkeypatch
):
    ask("solve", shop, *QUICK)
    live = ask("simulate", "p1", "--replications", 2)
    take = Noise.take
    monkeypatch.setattr(Noise, "take", lambda noise, count: take(noise, count) * 1.01)
    result = cli("replay", "s1", "--jobs", 1, "--json")
    assert result.json == live and "replication 2 of s1 do not match" in result.err


@pytest.mark.parametrize(("assembly", "share"), [(1 + 0.9e-6, 1), (1 + 1.1e-6, 0)])
def test_every_door_draws_the_line_of_lateness_at_the_same_place(ask, assembly, share):
    portfolio = given(steady(assembly=assembly, deadline=1))
    modfolio.save(portfolio)
    assert ask("simulate", "p1", "--replications", 1)["on_time"]["mean"] == share
    assert column(ask, "SELECT DISTINCT on_time FROM v_orders") == [share]
    assert ask("explain", "s1", "--order", 1)["on_time"] == share
    assert bool(ask("explain", "s1")["latest_orders"]) != share
