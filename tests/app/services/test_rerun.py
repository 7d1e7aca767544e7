"""The monthly rerun: whether the running plan holds from today's position, and what to do."""

from pathlib import Path

import pandas as pd
import pytest
from support.commands import QUICK
from support.files import folder
from support.workbench import Client, text_of

import modfolio

SITES = "site,capacity,shipping_time,fixed_cost,cost_factor\nfar,9000,6,5,1\nnear,9000,1,7,2\n"
PLAN = {
    "modules": "module\na\nb\n",
    "sourcing": "module,site,quantity\na,far,121.25\nb,far,120\n",
    "stock": "module,base_stock,batch\na,40,4\nb,30,1\n",
    "plant": "stations\n9\n",
}
POSITION = "module,quantity,due\na,20,\na,10,3\nb,33,\na+b,7,\n"
SCALED = "--set", "demand.scale=0.1"


@pytest.fixture
def today(ask):
    """The running plan is p1, and this is its scenario with today's position."""
    Path("plan").mkdir()
    for name, text in PLAN.items():
        Path("plan", f"{name}.csv").write_text(text)
    scenario = folder(sites_csv=SITES)
    ask("evaluate", scenario, "plan", *SCALED)
    Path(scenario, "position.csv").write_text(POSITION)
    return scenario


def steps(document, *actions):
    listed = (step for step in document["to_do"]["steps"] if step["action"] in actions)
    return [(step["action"], step["module"], step["site"], step["new"]) for step in listed]


def test_a_stress_test_from_the_position_says_what_to_order(ask, today):
    run = ask("simulate", "p1", "--scenario", today, *SCALED, "--replications", 2)
    assert steps(run, "order now", "left over", "above target") == [
        ("order now", "a", "far", 8),  # 10 are short, of which 8 make whole batches
        ("left over", "a+b", None, 7),
        ("above target", "b", None, 3),
    ]


def test_every_door_has_the_whole_list(ask, cli, today):
    found = ask("harden", today, *SCALED, "--from", "p1", *QUICK)
    to_do, name = found["simulation"]["to_do"], f"s{found['simulation']['id']}"
    running, listed = to_do["running"], [step["action"] for step in to_do["steps"]]
    assert (to_do["from"], running["verdict"]["deadline"]) == (1, "holds")
    assert to_do["saving"] == pytest.approx(running["plan_cost"] - found["simulation"]["plan_cost"])
    assert to_do["keep"] and listed[0] == "keep the running plan" and "order now" in listed
    assert [row["action"] for row in ask("sql", "SELECT * FROM v_to_do ORDER BY 1, 2")][
        -len(listed) :
    ] == listed
    assert ask("sql", "SELECT running_simulation_id AS s FROM v_reruns") == [{"s": running["id"]}]
    assert modfolio.fetch(name).to_do.table["action"].tolist() == listed
    ask("export", name, "out.xlsx")
    assert pd.read_excel("out.xlsx", "to_do", engine="openpyxl")["action"].tolist() == listed
    assert "running plan p1 still holds" in cli("show", name).out
    assert "running plan p1 still holds" in text_of(Client().get(f"/results/{name}"))


@pytest.mark.slow
def test_a_running_plan_that_fails_is_not_kept(ask, today):
    smaller = "--set", "sites.far.capacity=100"
    found = ask("harden", today, *SCALED, *smaller, *QUICK, "--from", "p1")
    to_do = found["simulation"]["to_do"]
    assert to_do["running"]["verdict"]["capacity"] == "fails"
    assert to_do["saving"] is None and not to_do["keep"]
    assert "near" in {
        site for _, _, site, _ in steps(found["simulation"], "move work", "add module")
    }


@pytest.mark.slow
def test_a_running_plan_is_not_kept_for_cases_that_it_was_not_tried_in(ask, today):
    found = ask("harden", today, *SCALED, *QUICK, "--from", "p1", "--survive", "demand.scale=0.12")
    to_do = found["simulation"]["to_do"]
    assert to_do["running"]["verdict"]["deadline"] == "holds" and not to_do["keep"]
