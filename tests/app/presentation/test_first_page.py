"""The page to decide on, in the report, the terminal and the workbench, and its limits."""

import html
import re
import shutil
from pathlib import Path

import pytest
from support.commands import QUICK, column, run_command
from support.families import small_shop
from support.workbench import Client, text_of

import modfolio
from modfolio.core.text import percent
from modfolio.presentation import wording
from modfolio.sim.limits import procedure
from modfolio.web.jobs.job import Action

JARGON = "replication|interval|percentile|taboo|settled|horizon|portfolio|cheapest|quantile"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decided")
    scenario, db = modfolio.export(small_shop(), folder / "shop"), folder / "modfolio.db"
    survive = "--survive", "sites.far.outage=2 d", "-o", folder / "report.html"
    return folder, run_command("run", scenario, *QUICK, *survive, "--db", db)


@pytest.fixture
def screen(made, monkeypatch):
    """The plan is s2, and its case s3."""
    monkeypatch.setattr(procedure, "_CAREFUL", procedure.Care(0, 12, 12))
    shutil.copytree(made[0], ".", dirs_exist_ok=True)
    return made[1]


def sheet_of(page):
    return re.search(r'(?s)<article class="sheet.*?</article>', page)[0]


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_the_page_has_the_plan_in_few_and_plain_words(screen):
    page, plan = Path("report.html").read_text("utf-8"), modfolio.fetch("s2")
    sheet = sheet_of(page)
    prose = words_of(" ".join(re.findall(r"(?s)<(?:p|li|h1)\b.*?</(?:p|li|h1)>", sheet)))
    assert len(prose.split()) < 200 and not re.search(JARGON, words_of(sheet), re.I)
    for said in (
        f"{wording.money(plan.plan_cost / 360)} per order",
        f"{wording.money(plan.plan_cost * 8760 / 400)} a year",
        f"{percent(plan.on_time.mean)} on time",
        "With an outage of 2 days at far: holds",
        "An outage at far",
    ):
        assert said in words_of(sheet)
    boxes = {re.search("<b>(.*?)</b>", box)[1]: box for box in sheet.split('class="site"')[1:]}
    assert all(f"<span>{line.module}" in boxes[line.site] for line in plan.portfolio.sourcing)
    rest = page.partition("</article>")[2].partition("</main>")[0]
    assert rest.lstrip().startswith('<details class="fold">') and '"fold" open' not in rest


def test_the_terminal_has_the_same_decision_on_one_screen(screen, cli):
    headline = words_of(re.search(r"</span>(.*)</h1>", Path("report.html").read_text("utf-8"))[1])
    assert screen.out.startswith(headline) and len(screen.out.splitlines()) <= 30
    assert "per order" in screen.out and "an outage at far: up to" in screen.out
    assert "not settled" not in screen.err and "Cheapest" not in screen.out + screen.err
    verbose = cli("harden", "shop", *QUICK, "--verbose").out
    assert "Replications" in verbose and "An outage at far" in verbose


def test_a_plan_that_fails_says_what_it_would_take(screen, cli):
    cli("simulate", "p2", "--set", "demand.scale=1.6")
    cli("report", "s4")
    assert "modfolio limits s4" in words_of(sheet_of(Path("report.html").read_text("utf-8")))
    assert cli("limits", "s4", "--json").json["limits"][0]["limit"] < 1.6
    cli("report", "s4")
    said = words_of(sheet_of(Path("report.html").read_text("utf-8")))
    assert "The plan does not hold" in said and "needs -" in said and "no margin" in said


def test_limits_found_again_take_the_place_of_the_margins(screen, ask):
    assert len(column(ask, "SELECT key FROM v_limits")) == 4
    found = ask("limits", "s2", "--jobs", 1)["limits"]
    columns = "key, now, limit_value, low, high, cause"
    stored = ask("sql", f"SELECT {columns} FROM v_limits WHERE level = 0.95")
    names = columns.replace("_value", "").split(", ")
    assert sorted(tuple(row.values()) for row in stored) == sorted(
        tuple(limit[name] for name in names) for limit in found
    )
    assert ask("show", "s2")["limits"] == found and len(found) == 9
    assert ask("sql", "SELECT change, case_simulation_id AS s FROM v_survivals") == [
        {"change": "sites.far.outage=2 d", "s": 3}
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("limits", "s2", "--level", 95), "--level is 95. Give a share"),
        (("limits", "s2", "--at", "9 w"), "outside the run. Give 0 to 400 hours"),
        (("limits", "p2"), "does not name a simulation"),
        (("harden", "shop", "--survive", "outage"), "--survive 'outage': there is no '='"),
        (("harden", "shop", "--survive", "sites.fra.outage=1"), "no row 'fra'"),
        (("run", "shop", "--survive", "deadline=2", "--no-harden"), "do not go together"),
    ],
)
def test_bad_input_is_named(screen, cli, arguments, said):
    done = cli(*arguments)
    assert done.status == 2 and said in done.err


def test_the_workbench_goes_on_from_the_sliders_and_the_margins(screen, monkeypatch):
    client, jobs = Client(), []
    monkeypatch.setattr(client.bench.jobs, "submit", lambda job: jobs.append(job) or 1)
    assert "An outage at far" in words_of(sheet_of(client.get("/results/s2").text))
    busier = {"slider0": 100, "slider4": 24}
    estimate = words_of(client.get("/results/s2/estimate", **busier).text)
    assert "estimate" in estimate and float(estimate.partition("%")[0]) < 90
    for address, form in (
        ("sliders", busier),
        ("survive", {"key": "demand.scale", "value": "+15%"}),
        ("limits", {}),
    ):
        client.request("POST", f"/results/s2/{address}", follow=False, data=form)
    kept, survives, limits = jobs
    assert (kept.action, kept.portfolio) == (Action.STRESS, "p2")
    assert kept.changes == {"demand.scale": "1.5", "sites.far.outage": "24"}
    assert survives.survive == ["sites.far.outage=2 d", "demand.scale=1.15"]
    assert limits.command == "modfolio limits s2"
    assert "no such stop" in text_of(client.get("/results/s2/estimate", slider0=999))
