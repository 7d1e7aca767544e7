"""The Python door does what the commands do."""

from dataclasses import replace
from pathlib import Path

import pytest
from support.commands import QUICK
from support.families import ROOT, small_shop

import modfolio


def test_the_api_saves_fetches_and_queries(db):
    simulation = modfolio.simulate(modfolio.solve(small_shop(), iterations=5), replications=2)
    stored = modfolio.save(simulation)
    assert modfolio.fetch("s1") == stored == modfolio.save(stored) and stored.portfolio.id == 1
    assert modfolio.save(replace(stored, seed=7)).id == 2
    frame = modfolio.sql("SELECT product, on_time FROM v_product_service WHERE simulation_id = 1")
    assert frame.equals(simulation.products[["product", "on_time"]])


def test_the_public_names_are_these():
    assert all(getattr(modfolio, name) for name in modfolio.__all__)
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in modfolio.__all__ if f"`{name}" not in manual] == []


@pytest.mark.slow
def test_run_gives_what_the_command_gives(ask, shop):
    command = ask("run", shop, *QUICK, "--set", "deadline=2", "--db", "command.db")
    done = modfolio.run(shop, changes={"deadline": 2}, iterations=20, jobs=1)
    assert done.holds and not done.simulation.verdict.holds
    assert done.portfolio.cost == command["portfolio"]["cost"]
    assert ask("show", f"s{done.plan.id}") == command["hardened"]["simulation"]
    assert str(done.report) == command["report"] and "holds" in done.report.read_text("utf-8")
    with pytest.raises(modfolio.InputError, match="belongs to a database"):
        modfolio.run(shop, output="modfolio.db")


def test_a_value_from_another_database_is_stored_anew():
    other = modfolio.save(modfolio.solve(small_shop(), iterations=5), db="other.db")
    modfolio.save(
        modfolio.solve(modfolio.load(small_shop(), changes={"deadline": 1}), iterations=5)
    )
    done = modfolio.run(other.scenario, start=other, iterations=5, replications=2, harden=False)
    assert (done.portfolio.scenario.label, done.portfolio.record.start) == ("shop@2", 2)
    assert modfolio.load("shop@2") == other.scenario


def test_init_and_export_write_what_the_commands_write(ask):
    export = ROOT / "scenarios" / "order-export.csv"
    command = ask("init", "a/cars", "--from-orders", export, "--time", "")
    first = modfolio.init("b/cars", from_orders=export, time="")
    assert first.columns == command["columns"] and first.scenario.orders is None
    assert modfolio.load("a/cars") == modfolio.load(first.path)
    ask("export", "a/cars", "a.xlsx", "--set", "deadline=9")
    written = modfolio.export(first.path, "b.xlsx", changes={"deadline": 9})
    assert modfolio.load(written) == modfolio.load("a.xlsx") != modfolio.load("a/cars")
    with pytest.raises(modfolio.InputError, match="exists already"):
        modfolio.init("b/cars", example="paper")
    assert not Path("modfolio.db").exists()


def test_diff_compare_and_explain_agree_with_the_commands(ask, shop):
    ask("solve", shop, *QUICK, "--set", "stock.abs.base_stock=0")
    for flags in ([], ["--set", "demand.scale=1.1"]):
        ask("simulate", "p1", "--replications", 3, *flags)
    assert (
        modfolio.diff(shop, "shop@3").to_dict("records") == ask("diff", shop, "shop@3")["changes"]
    )
    assert list(modfolio.diff(shop, small_shop())) == ["key", "old", "new"]

    command, second = ask("compare", "s1", "s2"), modfolio.fetch("s2")
    comparison = modfolio.compare("s1", second)
    assert comparison.table.plan_cost.tolist() == [row["plan_cost"] for row in command["results"]]
    assert comparison.differences[0].on_time.mean == command["differences"][0]["on_time"]["mean"]

    ranking = ask("explain", "s2", "--replication", 2)
    order = ranking["latest_orders"][0]
    for source in ("s2", replace(second, id=None)):
        explanation = modfolio.explain(source, replication=2, order=order)
        assert explanation.causes.late_orders.tolist() == [
            c["late_orders"] for c in ranking["causes"]
        ]
        assert list(explanation.latest_orders) == ranking["latest_orders"]
        story = ask("explain", "s2", "--replication", 2, "--order", order)
        assert explanation.story.lead_time == story["lead_time"] > story["deadline"]
