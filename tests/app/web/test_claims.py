"""A page claims only what was tried, and its headline, tables and downloads are of one result."""

import io
import json
import re
import shutil
from itertools import permutations

import openpyxl
import pytest
from support.commands import run_command
from support.families import small_shop
from support.histories import office_shop
from support.workbench import links_in, text_of

import modfolio
from modfolio.persistence.store.records import Store
from modfolio.presentation import wording
from modfolio.services.context import Context
from modfolio.web.jobs.folder import JobFolder, JobProgress, State
from modfolio.web.jobs.worker import carry_out

QUICK = "--iterations", 5, "--time-limit", 0.3, "--jobs", 1
KINDS = "portfolio cheapest hardened replay stress given backtest point"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A database with a result of every kind, and their ids."""
    folder = tmp_path_factory.mktemp("made")
    db = folder / "modfolio.db"

    def ask(*arguments):
        done = run_command(*arguments, "--db", db, "--json")
        assert done.status == 0, done.err
        return done.json

    modfolio.save(office_shop(weeks=4), db=db)
    hardened, tested = ask("harden", "shop", *QUICK), ask("backtest", "shop", *QUICK)
    plan = f"p{hardened['portfolio']['id']}"
    ask("export", plan, folder / "plan")
    given = ask("evaluate", "shop", folder / "plan")["id"]
    sweep = ask("sweep", "shop", *QUICK, "--vary", "deadline=3,4", "--replications", 2)
    fixed = "--replications", 3, "--jobs", 1
    simulations = {
        "cheapest": hardened["cheapest"]["simulation"],
        "hardened": hardened["simulation"]["id"],
        "replay": hardened["history"]["id"],
        "stress": ask("simulate", plan, "--set", "deadline=2.5", *fixed)["id"],
        "given": ask("simulate", f"p{given}", *fixed)["id"],
        "backtest": tested["simulation"]["id"],
        "outcome": tested["history"]["id"],
        "point": sweep["points"][1]["simulation"]["id"],
    }
    ids = {kind: f"s{number}" for kind, number in simulations.items()}
    return db, ids | {"portfolio": f"p{ask('solve', 'shop', *QUICK)['id']}", "plan": plan}


@pytest.fixture(autouse=True)
def ids(made, _own_folder):
    shutil.copy(made[0], "modfolio.db")
    return made[1]


def headline(page):
    return " ".join(re.sub(r"<.*?>", " ", re.search(r"<h1>(.*?)</h1>", page.text)[1]).split())


def sheets(response):
    book = openpyxl.load_workbook(io.BytesIO(response.content))
    tables = {sheet.title: list(sheet.values) for sheet in book}
    return {
        name: [dict(zip(header, row, strict=True)) for row in rows]
        for name, (header, *rows) in tables.items()
    }


def run_last_job(client):
    status = client.bench.jobs.statuses()[0]
    result = carry_out(status.job, Context(store=Store(None)))
    JobFolder(client.bench.workspace.jobs / str(status.number)).end(State.DONE, result)
    return result


def assert_one_story(client, ask, reference):
    """Returns the JSON of what the headline is about."""
    page, shown = client.get(f"/results/{reference}"), ask("show", reference)
    downloads = [link for link in links_in(page) if "/workbook" in link]
    book, title = sheets(client.get(downloads[0])), headline(page)
    assert title == headline(client.get(f"/results/{reference}/report"))
    cost = "plan_cost" if "plan_cost" in shown else "cost"
    assert book["summary"][0][cost] == pytest.approx(shown[cost])
    assert book["summary"][0]["horizon"] == shown["horizon"]
    assert f"{wording.money(shown[cost])} over " in text_of(page)
    if cost == "cost":
        return shown
    summary, plan = book["summary"][0], sheets(client.get(downloads[1]))
    assert summary["on_time"] == pytest.approx(shown["on_time"]["mean"])
    assert summary["deadline_verdict"] == shown["verdict"]["deadline"]
    assert summary["tried_on"] == ("real orders" if shown["history"] else "random orders")
    assert plan["plant"] == [{"stations": shown["policy"]["stations"]}]
    assert {row.pop("module"): row for row in plan["stock"]} == shown["policy"]["stock"]
    drawn = json.loads(re.search(r'id="figures">(.*?)</script>', page.text)[1])["plans"][-1]
    judged = ask("show", f"s{drawn['simulation']}")
    if judged["id"] != shown["id"] or shown["replay"]:
        real = judged if judged["id"] != shown["id"] else shown["replay"]
        assert next(iter(book)) == "real_summary" and book["real_summary"][0]["id"] == real["id"]
        assert next(x for x in links_in(page) if "/orders" in x) == f"/results/s{real['id']}/orders"
    if title.startswith("✓"):
        assert set(judged["verdict"].values()) == {"holds"}
    return judged


@pytest.mark.slow
@pytest.mark.parametrize("how", ["keep", "anew"])
@pytest.mark.parametrize("kind", KINDS.split())
def test_every_result_through_every_what_if(client, ask, ids, kind, how):
    before = assert_one_story(client, ask, ids[kind])
    client.post(f"/results/{ids[kind]}", key1="deadline", value1="+1", how=how)
    job = client.bench.jobs.statuses()[0].job
    assert ("keeping its plan" in job.title) == (how == "keep")
    after = assert_one_story(client, ask, result := run_last_job(client))
    deadlines = [modfolio.load(side["scenario"]).settings.deadline for side in (before, after)]
    assert deadlines[1] == deadlines[0] + 1
    page = client.get("/compare", a=ids[kind], b=result)
    assert headline(page)[0] == headline(client.get(f"/results/{result}"))[0]
    assert how == "anew" or "the same plan" in headline(page)
    client.post(re.search(r'action="(/scenario/head.*?)"', page.text)[1])
    changes = modfolio.diff("shop@1", "shop")
    assert set(changes.key) - {"starting_values"} == {"deadline"}, "the head has all the orders"


def test_every_result_against_every_other(client, ask, ids):
    shown = {kind: assert_one_story(client, ask, ids[kind]) for kind in KINDS.split()}
    for first, second in permutations(shown, 2):
        said = text_of(client.get("/compare", a=ids[first], b=ids[second]))
        old, new = shown[first], shown[second]
        assert ("is a backtest" in said) == ("backtest" in (first, second))
        if "portfolio" not in (first, second):
            change = 100 * (new["on_time"]["mean"] - old["on_time"]["mean"])
            assert float(re.search(r"Change on time (\S+)", said)[1]) == pytest.approx(
                change, abs=0.006
            )
            assert ("on real orders;" in said or "on random orders;" in said) == (
                old["history"] != new["history"]
            )


def test_both_deadlines_are_drawn(client, ids):
    page = client.get("/compare", a=ids["hardened"], b=ids["stress"])
    assert "deadline 2.5" in page.text and f"for Before ({ids['hardened']})</text>" in page.text


def test_other_families_are_not_a_change(client, ask, ids):
    ask("generate", "other", "--functions", 3, "--products", 3)
    other = f"p{ask('solve', 'other', *QUICK)['id']}"
    page = client.get("/compare", a=ids["portfolio"], b=other)
    assert "shop and other are different families" in headline(page)
    assert "/scenario/head" not in page.text and "%" not in headline(page)
    assert ask("compare", ids["portfolio"], other)["differences"][0]["same_family"] is False


def test_a_saving_is_between_whole_plans_that_hold(client, ask, cli):
    modfolio.save(small_shop(), db="modfolio.db")
    start = ask("harden", "shop", *QUICK, "--keep", "abs+radio+roof", "--keep", "seat")
    assert "changes_from_start" not in start
    plan, cost = f"p{start['portfolio']['id']}", start["simulation"]["plan_cost"]
    for flags in (("--replications", 3), ("--harden",)):
        sweep = ask("sweep", "shop", *QUICK, "--from", plan, "--vary", "max_new=2", *flags)
        (point,) = sweep["points"]
        holds = set(point["simulation"]["verdict"].values()) == {"holds"}
        assert point["saving"] > 0 and holds == ("--harden" in flags)
        saving = cost - point["simulation"]["plan_cost"] if holds else None
        assert point["plan_saving"] == saving and sweep["from_plan_cost"] == cost
        page = client.get(f"/results/w{sweep['id']}")
        assert f"{plan} costs {wording.money(cost)} over" in text_of(page)
        assert ("saving against the number" in page.text) == holds
        assert ("less than" in headline(page) and "No point" not in headline(page)) == holds


def test_every_change_from_a_starting_plan_is_listed(client, ask, cli, ids):
    start = ask("solve", "shop", *QUICK, "--keep", "abs+radio+roof", "--keep", "abs+roof")
    flags = "solve", "shop", *QUICK, "--from", f"p{start['id']}", "--max-new", 1
    new = ask(*flags)
    dropped = start["modules"].keys() - new["modules"].keys()
    assert dropped and set(new["changes_from_start"]["modules_dropped"]) == dropped
    listed = cli("show", f"p{new['id']}").out.partition("Every change from")[2]
    assert all(name in listed for name in start["modules"].keys() ^ new["modules"].keys())
    assert f"Every change from p{start['id']}" in text_of(client.get(f"/results/p{new['id']}"))


def test_the_form_says_what_it_will_run(client, ids):
    def said(part, key, value):
        return client.get("/run", v="shop@1", part=part, key1=key, value1=value).json()["said"]

    now = modfolio.load("shop@1").settings.deadline
    assert f"Deadline {now + 1:g} (now {now:g} hours)" in said("changes", "deadline", "+1")
    assert f"Deadline {now + 0.5:g} " in said("changes", "deadline", "+30 min")
    assert "could be a step or a level" in said("changes", "demand.scale", "10%")
    assert "98%" in said("changes", "service_level", "98%")
    assert "2 points: Deadline 3.5 or 4.5" in said("axes", "deadline", "3,5, 4,5")
    assert "3 points: Deadline 3 or 4 or 5" in said("axes", "deadline", "3,4,5")
    assert "Deadline (now 4 hours)" in text_of(client.get("/results/w1", point=ids["point"]))
    assert "Deadline (now 3 hours)" in text_of(client.get("/results/w1"))


def test_modules_can_be_kept_and_banned(client):
    client.request("POST", "/run", params={"v": "shop"}, data={"keep": "abs\n", "ban": "roof"})
    (status,) = client.bench.jobs.statuses()
    assert "--keep abs --ban roof" in status.job.command


def test_a_sweep_that_is_stopped_again_lists_what_it_has(client):
    form = {"key1": "deadline", "value1": "5", "how": "solve", "time_limit": "0.1"}
    client.request("POST", "/run", params={"v": "shop", "job": "sweep"}, data=form)
    job = client.bench.jobs.status(1).job
    sweep = carry_out(job, Context(store=Store(None, job.command)))
    folder = JobFolder(client.bench.workspace.jobs / "1")
    folder.tell(JobProgress(started=2**33))
    folder.end(State.CANCELLED)
    assert "This is kept" in text_of(page := client.get("/jobs/1"))
    assert f"/results/{sweep}" in links_in(page)


def test_no_state_for_no_time(client, ids):
    for time in ("soon", "90 y"):
        said = text_of(client.get(f"/results/{ids['stress']}/state", at=time))
        assert time in said and "placed:" not in said
    said = text_of(client.get(f"/results/{ids['stress']}/state", at="2 d", replication=3))
    assert "in replication 3" in said and "placed:" in said


def test_orders_are_found_by_number_and_by_date_and_say_what_they_are(client, ask, ids):
    orders = f"/results/{ids['replay']}/orders"
    assert "A real order, in replication 1 Order 7 was" in text_of(client.get(orders, find="7"))
    number = int(client.get(orders, find="2027-01-12").url.path.rpartition("/")[2])
    before, found = (ask("explain", ids["replay"], "--order", n) for n in (number - 1, number))
    assert before["placed_date"] < "2027-01-12" <= found["placed_date"]
    assert "outside the run" in text_of(client.get(orders, find="2031-01-01"))
    assert "drawn at random" in text_of(client.get(f"/results/{ids['stress']}/orders", find="7"))


def test_results_and_points_can_be_ticked(client, ids):
    for address in ("/history?v=shop", "/results/w1"):
        assert f'name="pick" value="{ids["point"]}"' in client.request("GET", address).text


def test_a_change_on_real_orders_is_tried_or_has_no_verdict(client, ask, ids):
    titles = []
    for key, value in (("demand.scale", "+100%"), ("demand.forecast_error", "0.3")):
        client.post(f"/results/{ids['backtest']}", key1=key, value1=value, how="keep")
        titles.append(headline(client.get("/compare", a=ids["backtest"], b=run_last_job(client))))
    assert "does not hold" in titles[0] and "has no verdict" in titles[1]
