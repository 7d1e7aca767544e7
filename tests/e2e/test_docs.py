"""The manual's commands, queries and Python run as they are written."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from support.commands import column
from support.families import ROOT
from support.plans import simulate, stocked
from typer.main import get_command

import modfolio
from modfolio.cli import app
from modfolio.core import limits
from modfolio.core.model.settings import SETTINGS
from modfolio.core.model.tables import TABLES
from modfolio.persistence.scenario_files.drafts import MOST_ORDER_ROWS
from modfolio.web import guard

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"))
    return [(language, code) for language, code in found if language in languages]


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page):
    Path("scenarios").symlink_to(ROOT / "scenarios")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    examples = blocks(page, "sh", "python")
    assert examples
    tutorial = "".join(code for _, code in blocks("docs/tutorial.md", "sh")).splitlines()
    for language, code in examples:
        if code.splitlines() == tutorial[: code.count("\n")]:  # the next test runs these
            continue
        # The tests already run inside the environment that make sets up, so only its work is run.
        demo = re.search(r"\$\(BIN\)/(modfolio run .*)", (ROOT / "Makefile").read_text("utf-8"))[1]
        code = re.sub(
            r"(?m)^(make test|\. \.venv/bin/activate).*", "", code.replace("make demo", demo)
        )
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.slow
def test_the_tutorial_shows_what_its_commands_print():
    """Searches run against the clock, so each block is held to its first line, without figures."""
    shown = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    printed = runpy.run_path(ROOT / "docs" / "refresh_tutorial.py")["refreshed"](shown, ".")
    varying = r"[\d.,]+|Mon|Tue|Wed|Thu|Fri|Sat|Sun"
    first, second = (
        [re.sub(varying, "#", line) for line in re.findall(r"```text\n(.*)", page)]
        for page in (shown, printed)
    )
    assert len(first) >= 6 and first == second


def test_every_figure_in_the_readme_stands_in_the_benchmarks():
    figures = (ROOT / "README.md").read_text("utf-8").partition("## Figures")[2].partition("##")[0]
    number = r"\d(?:[\d,.]*\d)?"
    measured = set(re.findall(number, (ROOT / "docs" / "benchmarks.md").read_text("utf-8")))
    assert re.search(number, figures) and set(re.findall(number, figures)) <= measured


def test_the_query_for_plans_that_hold_counts_no_undecided_one(ask):
    for replications in (1, 20):
        modfolio.save(simulate(stocked(99), replications))
    modfolio.save(simulate(stocked(15, service_level=0.917), 3))
    verdicts = ask("sql", "SELECT deadline_verdict, capacity_verdict FROM v_simulations")
    assert list(verdicts[2].values()) == ["undecided", "holds"]
    (query,) = (code for _, code in blocks("docs/sql.md", "sql") if "'holds'" in code)
    assert column(ask, query) == [2]


def test_the_worked_queries_answer_and_every_view_is_documented(db, ask, shop):
    quick = ("--iterations", 20, "--jobs", 1, "--replications", 5)
    ask("run", shop, *quick, "--no-harden", "--set", "stock.abs.base_stock=9")
    ask("sweep", shop, *quick, "--vary", "deadline=2,3", "--set", "sites.far.capacity=900")
    queries = blocks("docs/sql.md", "sql")
    assert len(queries) >= 6
    for _, query in queries:
        assert ask("sql", query.replace("harness", "shop")), query
    manual = (ROOT / "docs" / "sql.md").read_text("utf-8")
    listed = "SELECT name FROM sqlite_master WHERE type = 'view'"
    if not db.endswith(".db"):
        listed = "SELECT viewname AS name FROM pg_views WHERE schemaname = 'public'"
    views = {row["name"] for row in ask("sql", listed)}
    rows = dict(re.findall(r"(?m)^\| `(v_\w+)` \|[^|]*\| (.*) \|$", manual))
    assert rows.keys() == views
    for view, columns in rows.items():
        spelled_out = re.sub(r"(\w+)±", r"\1, \1_low, \1_high", columns)
        ask("sql", f"SELECT {spelled_out} FROM {view} LIMIT 1")


def test_every_setting_column_and_limit_is_documented():
    manual = (ROOT / "docs" / "scenarios.md").read_text("utf-8")
    columns = [column for table in TABLES.values() for column in table.columns]
    sizes = [
        f"{getattr(limits, name):,}"
        for name in ("ROWS", "FUNCTIONS", "ORDERS_PER_REPLICATION", "SWEEP_POINTS")
    ]
    assert [word for word in (*SETTINGS, *columns, *sizes) if word not in manual] == []


def test_the_limits_of_the_workbench_are_documented():
    megabytes = (f"{size // 10**6} MB" for size in (guard.UPLOAD_BYTES, guard.FORM_BYTES))
    stated = [*megabytes, *(f"{limit:,}" for limit in (*guard.QUERY_LIMITS, MOST_ORDER_ROWS))]
    assert [
        word for word in stated if word not in (ROOT / "docs/workbench.md").read_text("utf-8")
    ] == []


def test_every_command_is_documented():
    manual = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert set(re.findall(r"(?m)^\| `(\w+)", manual)) >= set(get_command(app).commands)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)
