"""The workbench in real Chromium, served from the installed wheel."""

import json
import re
import signal
from pathlib import Path
from urllib.parse import quote, urlencode

import psutil
import pytest
from playwright.sync_api import expect
from support.browsing import JOB, Session, click, paste, row, unfold
from support.commands import QUICK
from support.families import IMAGE, ROOT, SCRIPT, odd_shop, small_shop
from support.histories import office_shop
from support.servers import have_ended

import modfolio
from modfolio.core.runtime.executors import available_cores
from modfolio.core.text import percent

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("wheel")]


@pytest.fixture
def session(wheel, browser):
    session = Session(wheel, browser)
    yield session
    session.context.close()
    session.server.send_signal(signal.SIGINT)
    said = session.server.communicate(timeout=20)[1]
    assert session.faults == [] and "Traceback" not in said and session.server.returncode == 0


def test_from_a_dropped_export_to_a_hardened_plan_and_its_late_orders(session, ask):
    page, export = session.page, ROOT / "scenarios" / "order-export.csv"
    dropped = page.evaluate_handle(
        "t => { const d = new DataTransfer(); d.items.add(new File([t], 'cars.csv')); return d }",
        export.read_text("utf-8"),
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    expect(page.locator("#products")).to_have_text("588 orders for 38 products", timeout=JOB)
    page.get_by_label("Role of tow bar").select_option("none")
    first = ask("init", "cars", "--from-orders", export, "--options", "!tow bar")
    expect(page.locator("#products")).to_have_text(f"588 orders for {first['products']} products")
    click(page, "This is right, go on")
    expect(page.locator(".setting", has_text="Deadline ").first.locator(".badge")).to_be_visible()
    assert ask("log")["versions"] == []
    page.get_by_label("Deadline starting value").fill("5 h")
    click(page, "Save and find a plan")
    session.result()
    assert [change["key"] for change in ask("diff", "cars", "cars@1")["changes"]] == [
        "deadline",
        "starting_values",
    ]
    expect(page.locator("h1")).to_contain_text("The plan holds")
    unfold(page)
    plan = ask("show", "s2")
    figures = json.loads(page.locator("#figures").text_content())["plans"][-1]
    assert all(figures[key] == plan[key] for key in ("plan_cost", "on_time", "sites", "verdict"))
    assert row(page, "Plan cost")[-1] == f"{plan['plan_cost']:,.0f}"

    page.locator(".label a[href*='/s2/']").first.click()
    expect(page.locator("h1")).to_have_text(
        f"Late random orders for {plan['worst_product']['product']}", timeout=JOB
    )
    page.get_by_role("link", name=re.compile(r"^Order \d")).first.click()
    order, replication = re.search(r"orders/(\d+)\?replication=(\d+)", page.url).groups()
    story = ask("explain", "s2", "--order", order, "--replication", replication)
    expect(page.locator(".decision")).to_contain_text(f"It took {story['lead_time']:.5g} hours")
    assert page.locator(".lanes .track").count() == len(story["waited_for"]) + 1
    click(page, "Stock and queues when it was placed")
    page.get_by_label("Time", exact=True).fill("100")
    state = ask("replay", "s2", "--at", 100, "--replication", replication)["state"]
    expect(page.locator("#orders")).to_contain_text(f"{state['orders_placed']} placed")


def test_an_edit_a_what_if_and_the_comparison_by_keyboard(session, ask):
    modfolio.save(small_shop())
    page = session.open("/scenario?v=shop")
    click(page, "Edit")
    paste(page, "capacity of far", "1.200\t20,5\r\nmany\t4\r\n")
    expect(page.locator("[id='sites/1/capacity/fault']")).to_contain_text("'many' is not a number")
    page.keyboard.press("Enter")
    page.keyboard.type("700")
    page.reload()  # before the edit has been sent
    expect(page.get_by_label("capacity of near")).to_have_value("700")
    expect(page.locator("#draft-status")).to_have_text("3 unsaved changes")
    page.get_by_label("Message").fill("New quotes")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("shop version 2")
    changes = {change["key"]: change["new"] for change in ask("diff", "shop@1", "shop")["changes"]}
    assert changes == {
        "sites.far.capacity": 1200,
        "sites.far.shipping_time": 20.5,
        "sites.near.capacity": 700,
    }

    session.run("shop", 0.5)
    session.result()
    for _ in range(45):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.name") == "value1":
            break
    page.keyboard.type("1\n")
    session.result("**/compare?*")
    names = re.findall(r"[ab]=(s\d+)", page.url)
    before, after = (ask("show", name) for name in names)
    assert ask(
        "sql", f"SELECT deadline FROM v_scenarios WHERE scenario = '{after['scenario']}'"
    ) == [{"deadline": 1}]
    expect(page.locator(".decision")).to_contain_text("With Deadline 1 in place of 3")
    assert row(page, "Plan cost") == [f"{side['plan_cost']:,.0f}" for side in (before, after)]


def test_the_sliders_estimate_by_keyboard_and_keep_a_what_if(session, ask):
    modfolio.save(modfolio.harden(small_shop(), iterations=20, jobs=1))
    session.page.set_viewport_size({"width": 375, "height": 800})
    page = session.open("/results/s2")
    expect(page.locator("#estimate")).to_contain_text("on time today", timeout=JOB)
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 1
    slider = page.locator("#sliders").get_by_label("Volume")
    for _ in range(40):
        slider.press("ArrowRight")
    expect(page.locator("#sliders .moved")).to_have_text("+40%")
    expect(page.locator("#estimate[aria-busy=false] .fails .badge")).to_have_text("estimate")
    estimate = float(page.locator("#estimate b").inner_text().rstrip("%")) / 100
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    click(page, "Run it in full, and keep it")
    session.result("**/compare?*")
    stressed = ask("show", "s3")
    assert ask("diff", "shop@1", stressed["scenario"])["changes"][0]["new"] == 1.4
    assert estimate == pytest.approx(stressed["on_time"]["mean"], abs=0.05)
    session.open("/results/s2").get_by_label("To survive: Volume, on time").press("Enter")
    session.result("**/compare?*")
    assert ask("sql", "SELECT change FROM v_survivals") == [{"change": "demand.scale=1.15"}]


def test_a_double_click_is_one_job(session):
    modfolio.save(small_shop())
    page = session.open("/run?v=shop")
    # The page stays, as it does until the server has answered the first click.
    page.evaluate(
        """() => document.addEventListener("submit", event => {
            (window.sent ??= []).push(!event.defaultPrevented);
            event.preventDefault();
        })"""
    )
    page.get_by_role("button", name="Run", exact=True).dblclick()
    assert page.evaluate("window.sent") == [True, False]


def test_jobs_queue_outlive_a_reload_and_can_be_cancelled(session, ask):
    modfolio.save(modfolio.load(ROOT / "scenarios" / "harness"))
    page, slots = session.page, max(1, available_cores() // 4)
    for _ in range(slots + 1):
        session.run("harness", 600)
    expect(page.locator("[data-job]")).to_contain_text("Waiting for the cores")
    click(page, "Cancel")
    expect(page.locator("h2")).to_have_text("You cancelled it.")
    expect(session.open("/jobs/1").locator("h2")).to_contain_text("Solving: best cost", timeout=JOB)
    page.reload()
    expect(page.locator("h2")).to_contain_text("Solving: best cost")
    workers = session.workers
    for number in range(slots):
        click(session.open(f"/jobs/{number + 1}"), "Cancel")
        expect(page.locator(".card")).to_contain_text("No result was stored.")
    assert workers and have_ended(workers, 10) and ask("log")["portfolios"] == []

    click(page, "Run it again")
    expect(page.locator("h2")).to_contain_text("Solving", timeout=JOB)
    psutil.Process(session.server.pid).children()[0].kill()
    expect(page.locator(".card .problems")).to_contain_text("killed by signal 9")


def test_a_server_that_is_killed_loses_no_edit_and_tells_of_its_job(session, ask):
    modfolio.save(modfolio.load(ROOT / "scenarios" / "harness"))
    editor = session.open("/scenario?v=harness", session.context.new_page())
    click(editor, "Edit")
    editor.get_by_label("Service level").fill("97%")
    expect(editor.locator("#draft-status")).to_have_text("1 unsaved change")
    session.run("harness", 600)
    expect(session.page.locator("h2")).to_contain_text("Solving: best cost", timeout=JOB)
    workers = session.workers
    session.server.kill()
    session.server.communicate()
    expect(session.page.locator("#trouble")).to_contain_text("does not answer")
    editor.get_by_label("Plant hours").fill("Mon-Sun 0-24")
    expect(editor.locator("#draft-status")).to_have_text("Your last edits are only in this tab")
    assert workers and have_ended(workers, 10)

    session.start()
    said = session.open("/jobs/1").locator(".card")
    expect(said).to_contain_text("The workbench was stopped before it was done.")
    expect(said).to_contain_text("No result was stored.")
    assert ask("log")["portfolios"] == []
    expect(editor.locator("#draft-status")).to_have_text("2 unsaved changes", timeout=10_000)
    # The browser reports each request that found no server, or found the new one too soon.
    session.faults[:] = [
        fault for fault in session.faults if "Failed to load resource" not in fault
    ]


def test_two_tabs_and_a_command_on_one_scenario(session, ask):
    modfolio.save(small_shop())
    tabs = [session.open("/scenario?v=shop", page) for page in (None, session.context.new_page())]
    for tab, label, text in zip(
        tabs, ("capacity of far", "Service level"), ("450", "0.9"), strict=True
    ):
        click(tab, "Edit")
        tab.get_by_label(label).fill(text)
        expect(tab.locator("#draft-status")).to_contain_text("unsaved change")
    click(tabs[0], "Save")
    expect(tabs[0].locator("h1")).to_have_text("shop version 2")
    ask("save", "shop", "--set", "demand.scale=1.1")
    tabs[1].get_by_label("Station cost").fill("55")
    click(tabs[1], "Save")
    expect(tabs[1].get_by_text("shop@3 was saved while you were editing")).to_be_visible()
    click(tabs[1], "Save")
    expect(tabs[1].locator("h1")).to_have_text("shop version 4")
    changes = {change["key"]: change["new"] for change in ask("diff", "shop@1", "shop")["changes"]}
    expected = {"sites.far.capacity": 450, "service_level": 0.9, "demand.scale": 1.1}
    assert changes == expected | {"plant.station_cost": 55}


def test_a_doubtful_paste_is_shown_first_and_outlasts_another_tabs_discard(session, ask):
    modfolio.save(small_shop())
    page, other = (session.open("/scenario?v=shop", p) for p in (None, session.context.new_page()))
    for tab in (other, page):
        click(tab, "Edit")
    other.get_by_label("Service level").fill("0.9")
    expect(other.locator("#draft-status")).to_have_text("1 unsaved change")
    page.get_by_label("unit cost of abs").focus()
    page.evaluate("text => navigator.clipboard.writeText(text)", "Preis\n11\n12\n")
    page.keyboard.press("Control+v")
    page.get_by_label("The first row is a header").check()
    expect(page.locator("#preview h2")).to_have_text("Paste 2 rows by position?")
    click(page, "Paste")
    expect(page.get_by_text("Pasted 2 rows by position.")).to_be_in_viewport()
    other.reload()
    other.evaluate("window.confirm = () => true")
    click(other, "Discard")
    expect(other.locator("h1")).to_have_text("shop version 1")
    click(page, "Save")
    expect(page.locator("h1")).to_have_text("shop version 2")
    changes = {change["key"]: change["new"] for change in ask("diff", "shop@1", "shop")["changes"]}
    assert changes == {"functions.abs.unit_cost": 11, "functions.radio.unit_cost": 12}


def test_the_other_jobs_run_from_their_forms(session, ask):
    modfolio.save(office_shop(weeks=4))
    page = session.open("/run?v=shop&job=own")
    page.get_by_label("Your modules").fill("abs\nradio\nroof+seat\nroof")
    click(page, "Run")
    session.result()
    assert (ask("show", "p1")["method"], ask("show", "s1")["replay"]["id"]) == ("given", 2)
    click(page, "Stress test")
    page.get_by_label("New value", exact=True).fill("1.5")
    click(page, "Run")
    session.result()
    assert ask("diff", "shop@1", ask("show", "s3")["scenario"])["changes"][0]["new"] == 1.5
    session.open("/run?v=shop&job=sweep").get_by_label("Values", exact=True).fill("3, 4")
    page.get_by_label("Keep one plan").check()
    click(page, "Run")
    session.result()
    assert [point["set"] for point in ask("show", "w1")["points"]] == [
        {"deadline": 3},
        {"deadline": 4},
    ]
    session.run("shop", 2, "backtest")
    session.result()
    (tested,) = ask("sql", "SELECT outcome FROM v_backtests")
    expect(page.locator("h1")).to_contain_text(f"delivered {percent(tested['outcome'])} on time")


def test_odd_names_are_text_on_every_page_wide_and_narrow(session, ask):
    name = f"{IMAGE} {SCRIPT} {'w' * 60}"
    modfolio.save(odd_shop(name), message=IMAGE)
    ask("sweep", name, *QUICK, "--vary", f'sites."{IMAGE}".capacity=300,900', "--replications", 3)
    ask("simulate", "p1", "--set", "demand.scale=1.3", "--replications", 2)
    order, page = ask("explain", "s3")["latest_orders"][0], session.page
    Path(export := "<b>&.csv").write_text(f"Order,{IMAGE},Options\n1,x,{SCRIPT}\n2,,{IMAGE}\n")
    session.open("/start").set_input_files("[type=file]", export)
    page.wait_for_url("**/exports/*")
    upload, v = page.url.removeprefix(session.origin), urlencode({"v": name})
    click(session.open(f"/scenario?{v}"), "Edit")
    page.get_by_label("Service level").fill(IMAGE)
    expect(page.locator("[id='settings/service_level/fault']")).to_contain_text(IMAGE)
    draft = page.url.removeprefix(session.origin)
    session.run(quote(name), 600)
    click(page, "Cancel")
    expect(page.locator("h2")).to_have_text("You cancelled it.")
    forms = "plan", "stress", "sweep", "backtest", "own", "improve"
    for address in (
        "/",
        upload,
        f"/scenario?{v}",
        f"/history?{v}",
        draft,
        f"{draft}/settings",
        f"{draft}/save",
        f"{draft}/tables/products",
        f"/diff?{urlencode({'a': name, 'b': f'{name}@2'})}",
        *(f"/run?{v}&job={job}" for job in forms),
        "/jobs",
        "/jobs/1",
        "/results/p1",
        "/results/w1",
        "/results/s3",
        "/results/s3/tables/2",
        "/results/s3/orders",
        f"/results/s3/orders/{order}",
        "/results/s3/state?at=200",
        "/compare?a=s1&b=s2",
        "/sql?q=SELECT+*+FROM+v_sites",
    ):
        session.open(address)
        assert IMAGE in page.locator("main").inner_text() and not page.locator("img").count(), (
            address
        )
        for width in (375, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, address
