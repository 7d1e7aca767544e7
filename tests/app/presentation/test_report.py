"""The report, in real Chromium."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from support.commands import run_command
from support.families import IMAGE, SCRIPT, odd_shop
from support.histories import office_shop

import modfolio
from modfolio.core.model.generate import Recipe, random_family
from modfolio.persistence.scenario_files.writing import write_scenario

CHARTS = {"run": 24, "portfolio": 5, "several": 24, "sweep": 2, "stressed": 14, "shifts": 25}
TITLES = (
    "Orders by month",
    "On-time share by month",
    "Lead times",
    "Site loads",
    "On-time share by product",
    "Causes of lateness",
    "Stock over time",
    "Queues over time",
    "Cost by part",
    "The functions that each module",
    "Plan cost against service",
    "The search's cost",
    "The search's module count",
)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """Reports of every kind on a family with hostile names, and the JSON of its run."""
    folder = tmp_path_factory.mktemp("reports")
    write_scenario(odd_shop(), folder / "shop")

    def ask(*arguments):
        return run_command(*arguments, "--db", folder / "db", "--json").json

    quick = (folder / "shop", "--iterations", 20, "--jobs", 1, "--time-limit", 0.5)
    run = ask("run", *quick, "--output", folder / "run.html")
    ask(
        "sweep",
        *quick,
        "--vary",
        "deadline=0.5,3",
        "--vary",
        f'sites."{IMAGE}".capacity=300,900',
        "--replications",
        5,
    )
    ask("simulate", "p1", "--set", f'sites."{IMAGE}".capacity=0', "--replications", 1)
    for name, ids in {
        "portfolio": ["p1"],
        "several": ["p1", "p3", "s1", "s3", "s5"],
        "sweep": ["w1"],
        "stressed": ["s5"],
    }.items():
        ask("report", *ids, "--output", folder / f"{name}.html")
    shifts = office_shop(weeks=3, plant__hours="Mon-Fri 8-18", sites__far__departures="Tue 12")
    options = "--no-harden", "--replications", 2, "--output", folder / "shifts.html"
    ask("run", modfolio.export(shifts, folder / "shifts"), *quick[1:], *options)
    return folder, run


@pytest.fixture
def visit(browser, reports):
    """Opens a report. The test then fails on any console error, dialog or request."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda request: request.is_navigation_request() or faults.append(request.url)
    )

    def open_report(name, width=1280):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto((reports[0] / f"{name}.html").as_uri())
        page.evaluate("document.querySelectorAll('.fold').forEach(fold => fold.open = true)")
        return page

    yield open_report
    page.close()
    assert faults == []


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.parametrize(("name", "charts"), CHARTS.items())
def test_every_chart_draws_and_the_page_fits(visit, name, charts, width):
    page = visit(name, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    figures = page.locator("figure[class$=-chart]").all()
    assert len(figures) == charts
    blank = []
    for figure in figures:
        marks = figure.locator(".track .bar, .plot .line, .dot").all()
        if not any(mark.bounding_box()["width"] > 1 for mark in marks):
            blank.append(figure.locator("h3").inner_text())
    assert blank == []


@pytest.mark.slow
def test_the_figures_equal_the_json(visit, reports):
    page, run = visit("run"), reports[1]
    titles = page.locator("h3").all_inner_texts()
    assert [
        title for title in TITLES if not any(shown_plan.startswith(title) for shown_plan in titles)
    ] == []
    runs = [run["simulation"], run["hardened"]["simulation"]]
    embedded = json.loads(page.locator("#figures").text_content())["plans"]
    for shown_plan, simulation in zip(embedded, runs, strict=True):
        assert all(
            shown_plan[key] == simulation[key]
            for key in ("plan_cost", "on_time", "sites", "verdict")
        )

    def row(name):
        return page.locator("#plans tr", has_text=name).locator("td").all_inner_texts()

    assert row("Plan cost") == [f"{shown_plan['plan_cost']:,.0f}" for shown_plan in runs]
    shown = [float(cell.split("%")[0]) for cell in row("On time")]
    assert shown == [round(100 * shown_plan["on_time"]["mean"], 1) for shown_plan in runs]
    assert "modfolio run" in page.locator("#origins").inner_text()


@pytest.mark.slow
def test_tables_sort_and_filter(visit):
    bills = visit("run").locator(".sortable").first

    def demands():
        return bills.locator("tbody tr:visible td:nth-child(2)").all_inner_texts()

    bills.get_by_role("button", name="Demand").click()
    assert demands() == ["50", "60", "100", "150"]
    bills.get_by_role("button", name="Demand").click()
    assert demands() == ["150", "100", "60", "50"]
    bills.locator("input").fill("CITY")
    assert demands() == ["100"]


@pytest.mark.slow
def test_names_show_as_text(visit):
    page = visit("run")
    assert page.locator("img").count() == 0 and page.locator("script").count() == 2
    for place in (".sortable td", ".label", ".matrix th"):
        assert any(SCRIPT in text for text in page.locator(place).all_inner_texts())
    assert any(IMAGE in track.get_attribute("title") for track in page.locator(".track").all())
    assert "<" not in page.locator("#figures").text_content()
    assert IMAGE in visit("sweep").locator(".grid").inner_text()


def test_a_very_large_family_is_summarised():
    family = random_family(Recipe(functions=90, products=2500, deadline=8))
    portfolio = modfolio.solve(family, iterations=1, jobs=1)
    page = modfolio.report(*[replace(portfolio)] * 2, replace(portfolio), output=Path("large.html"))
    assert page.stat().st_size < 10e6 and "modfolio export writes them all" in page.read_text(
        "utf-8"
    )
