"""The pages of stored results say what the commands say."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import pytest
from support.commands import QUICK, column, run_command
from support.families import IMAGE, SCRIPT, odd_shop
from support.histories import office_shop
from support.workbench import links_in, text_of

import modfolio
from modfolio.persistence.store.log import VersionEntry
from modfolio.persistence.store.queries import QueryLimits
from modfolio.persistence.store.records import Store
from modfolio.services.context import Context
from modfolio.web import guard
from modfolio.web.jobs.worker import carry_out
from modfolio.web.pages.history import branches
from modfolio.web.pages.sql import WORKED

NAME = f"-{SCRIPT}/?a=1&b#%20 ü"


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """s2 is hardened, s3 a stress test with late orders, and w1 has an infeasible point."""
    db = tmp_path_factory.mktemp("filled") / "modfolio.db"
    modfolio.save(odd_shop(NAME), db=db)
    for command, *arguments in (
        ("harden", *QUICK, "--time-limit", 1, "--", NAME),
        ("simulate", "p1", "--set", "demand.scale=1.3", "--replications", 3, "--jobs", 1),
        ("sweep", *QUICK, "--vary", "deadline=0.5,4", "--replications", 2, "--", NAME),
    ):
        assert run_command(command, "--db", db, *arguments).status == 0
    return db


@pytest.fixture(autouse=True)
def _a_copy(filled, _own_folder):
    shutil.copy(filled, "modfolio.db")


def test_every_link_leads_to_a_page_where_names_stay_text(client):
    draft = client.edit(NAME)
    waiting, seen, kinds = ["/", draft, "/compare?a=s2&b=s3", "/compare?a=p1&b=s2"], set(), {}
    while waiting:
        page = client.get(address := waiting.pop())
        assert page.status_code == 200, address
        if "Content-Disposition" in page.headers:
            continue
        assert "<img" not in page.text and SCRIPT not in page.text, address
        for found in (urljoin(address, link).partition("#")[0] for link in links_in(page)):
            kind = re.sub(r"orders/\d+", "", urlsplit(found).path), *re.findall(r"job=\w+", found)
            if found not in seen and kinds.setdefault(kind, 0) < 2:
                seen.add(found)
                kinds[kind] += 1
                waiting.append(found)
    assert {"/results/w1/workbook", "/results/s3/", "/diff", "/sql/csv"} <= {k[0] for k in kinds}


def test_a_result_has_all_of_its_report_and_the_figures_of_its_json(client, ask):
    page, report = client.get("/results/s2"), client.get("/results/s2/report")
    ask("report", "s2")
    assert report.content == Path("report.html").read_bytes()
    assert set(re.findall(r"<h[23]>.*?</h", report.text)) < set(
        re.findall(r"<h[23]>.*?</h", page.text)
    )
    figures = json.loads(re.search(r'id="figures">(.*?)</script>', page.text)[1])["plans"][-1]
    shown = ask("show", "s2")
    assert all(figures[key] == shown[key] for key in ("plan_cost", "on_time", "sites", "verdict"))


def test_a_products_late_orders_and_their_causes_are_those_of_sql_and_explain(client, ask):
    late = "FROM v_orders WHERE simulation_id = 3 AND on_time = 0"
    (product,) = column(ask, f"SELECT product {late} GROUP BY 1 ORDER BY COUNT(*) DESC LIMIT 1")
    numbers = column(
        ask, f"SELECT order_number {late} AND product = '{product}' ORDER BY lead_time DESC"
    )
    page = client.get("/results/s3/orders", product=product)
    assert [int(n) for n in re.findall(r">Order (\d+)<", page.text)] == numbers[:50]
    story = ask("explain", "s3", "--order", numbers[0])
    said = text_of(client.get(f"/results/s3/orders/{numbers[0]}"))
    assert f"Cause Waiting for {story['waited_for'][0]['module']} from {IMAGE}" in said
    causes = {}
    for replication in (1, 2, 3):
        for order in client.bench.replication("s3", replication).late:
            causes[order[5:]] = causes.get(order[5:], 0) + 1
    ranking = ask("explain", "s3")["causes"]
    assert causes == {(c["cause"], c["module"], c["site"]): c["late_orders"] for c in ranking}


def test_the_slider_shows_the_state_that_replay_gives(client, ask):
    state = ask("replay", "s3", "--at", "10 d", "--replication", 2)["state"]
    said = text_of(client.get("/results/s3/state", at="10 d", replication=2))
    assert f"{state['orders_placed']} placed: {state['waiting_for_modules']} wait" in said
    for name, module in state["modules"].items():
        assert f"{name} {module['stock']} {module['backorders']} {module['in_transit']}" in said


def test_a_comparison_shows_only_what_differs(client, ask):
    said = text_of(client.get("/compare", a="s1", b="s3"))
    change = sum(ask("compare", "s1", "s3")["differences"][0]["costs"].values())
    assert "With Demand scale 1.3 in place of 1" in said and f"{change:,.0f}" in said.replace(
        ".", " "
    )
    differs, _, same = said.partition("What differs")[2].partition("The same in both")
    assert "Plan cost" in differs and "Stations" not in differs and "stations" in same


def test_lists_do_not_say_holds_of_a_plan_that_fails_on_the_real_orders(client, ask):
    shop = office_shop(weeks=3, demand__pattern="steady", sites__far__capacity=9000)
    run = ask("run", modfolio.export(shop, "shop"), *QUICK, "--time-limit", 0.3)
    plan = (run["hardened"] or run)["simulation"]
    assert set(plan["verdict"].values()) == {"holds"}
    assert f"(s{plan['id']}) ✗ fails" in text_of(client.get("/scenario", v="shop"))
    client.post(f"/results/s{plan['id']}", key1="plant.holding_rate", value1="0.21", how="keep")
    kept = carry_out(client.bench.jobs.status(1).job, Context(store=Store(None)))
    assert "does not hold either" in text_of(client.get("/compare", a=f"s{plan['id']}", b=kept))
    again = ask("simulate", plan["portfolio"], "--jobs", 1)["id"]
    assert f"Stress test (s{again})" in text_of(client.get("/scenario", v="shop"))
    replay = f"s{run['history']['id']}"
    ticked = text_of(client.get("/compare", a=replay, b=kept))
    assert f"Before ({replay}) does not hold on real orders" in ticked


def test_a_what_if_repeats_the_options_of_its_baseline(client, ask):
    modfolio.save(office_shop(weeks=4))
    tested = ask("backtest", "shop", *QUICK, "--time-limit=1", "--seed", 3)
    commands = []
    for baseline in ("s2", f"s{tested['simulation']['id']}"):
        client.post(f"/results/{baseline}", key1="deadline", value1="4")
        commands.append(client.bench.jobs.statuses()[0].job.command)
    options = "--set deadline=4 --time-limit 1 --iterations 20"
    assert commands[0].startswith(f"modfolio harden {options} --")
    assert commands[1] == f"modfolio backtest shop@1 {options} --seed 3 --split 0.5"


@pytest.mark.parametrize(
    ("address", "form"),
    [
        ("/results/s1", {"key1": "deadline", "value1": "4", "how": "anew"}),
        ("/results/s3", {"key1": f'sites."{IMAGE}".capacity', "value1": "500", "how": "keep"}),
        (
            "/results/p1",
            {"key1": "deadline", "value1": "2", "key2": "demand.scale", "value2": "0.5"},
        ),
        ("/results/w1", {"point": "s4", "key1": "plant.stations", "value1": "9", "how": "keep"}),
    ],
)
def test_a_what_if_is_the_command_that_it_shows(client, ask, cli, address, form):
    assert "Waiting for the cores" in text_of(client.post(address, **form))
    job = client.bench.jobs.status(1).job
    assert job.baseline == form.get("point", address[-2:])
    made = ask("show", carry_out(job, Context(store=Store(None))))
    line = job.command.replace('""', r"\"") if sys.platform == "win32" else job.command
    command, *arguments = shlex.split(line)[1:]
    again = cli(command, "--json", "--jobs", 1, *arguments).json
    again = again.get("simulation", again)
    same = ("scenario", "cost", "plan_cost", "on_time", "seed")
    assert [made.get(key) for key in same] == [again.get(key) for key in same]
    differences = cli("diff", "--json", "--", job.scenario, made["scenario"]).json["changes"]
    assert form["key1"] in {change["key"] for change in differences}


@pytest.mark.parametrize(
    ("job", "form", "said"),
    [
        ("plan", {"time_limit": "soon"}, "Time limit: 'soon' is no number"),
        ("plan", {"method": "guess"}, "There is no method 'guess'"),
        ("stress", {"plan": "p99"}, "There is no portfolio p99"),
        (
            "stress",
            {"plan": "p1", "key1": "deadline", "value1": "-4"},
            "Deadline: '-1' is negative",
        ),
        ("stress", {"plan": "p1", "orders": "file"}, "No file came with that"),
        ("sweep", {"key1": "deadline"}, "There is nothing to vary"),
        ("sweep", {"key1": "deadline", "value1": "3, soon"}, "'soon' is not a number"),
        ("plan", {"ban": "radio\nrooof"}, "'rooof'"),
        ("stress", {"plan": "p1", "key1": "demand.scale", "value1": "10%"}, "Write +10% for that"),
        ("backtest", {"split": "0.5"}, "no orders"),
        ("own", {}, "There is no plan"),
        ("own", {"modules": "radio\nrooof"}, "Line 2: 'rooof' is no"),
    ],
)
def test_a_bad_job_is_refused_on_its_form(client, job, form, said):
    page = client.request("POST", "/run", params={"v": NAME, "job": job}, data=form)
    assert said in text_of(page) and client.bench.jobs.statuses() == []


def test_values_are_taken_as_a_planner_writes_them(client):
    form = {"key1": "deadline", "value1": "2,5; +10%", "key2": "demand.scale", "value2": "-5%, 1.5"}
    client.request("POST", "/run", params={"v": NAME, "job": "sweep"}, data=form)
    client.post("/results/s3", key1="demand.scale", value1="+20%", key2="deadline", value2="3,5")
    what_if, sweep = (status.job for status in client.bench.jobs.statuses())
    assert sweep.vary == {"deadline": ["2.5", "3.3"], "demand.scale": ["0.95", "1.5"]}
    assert what_if.changes == {"demand.scale": "1.56", "deadline": "3.5"}


def test_queries_are_read_only_and_within_limits(client, ask, monkeypatch):
    monkeypatch.setattr(guard, "QUERY_LIMITS", QueryLimits(0.2, 100, 100_000))
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n"
    for query, said in {
        "DELETE FROM bills": "read-only",
        "ATTACH 'other.db' AS other": "read-only",
        endless.format("COUNT(*)"): "took more than 0.2 seconds",
        endless.format("i"): "more than 100 rows",
        endless.format("zeroblob(4000)"): "more than 100,000 characters",
        "SELECT zeroblob(900000000)": "too big",
    }.items():
        assert said in text_of(client.get("/sql", q=query))
    assert not Path("other.db").exists()
    for query in WORKED.values():
        assert f" {len(ask('sql', query))} row" in text_of(client.get("/sql", q=query))
    assert client.get("/sql/csv", q="SELECT '=1+1' AS x").text == "\ufeffx\n'=1+1\n"


def test_the_tree_has_each_version_once_below_its_parent():
    parents = {1: None, 2: 1, 3: 1, 4: 3, 5: 2, 6: 5, 7: 2} | {n: n - 1 for n in range(8, 3000)}
    versions = [
        VersionEntry(f"a@{n}", "a", n, parent and f"a@{parent}", "", "", 1, 1, "hour", n == 5)
        for n, parent in parents.items()
    ]
    found = [(version.version, depth) for version, depth in branches(versions)]
    assert found[:4] == [(5, 0), (6, 1), (2, 0), (7, 1)] and found[-3:] == [(1, 0), (3, 1), (4, 2)]
    assert sorted(number for number, _ in found) == list(parents)
