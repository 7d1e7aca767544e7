"""The workbench as a real server, in a real browser."""

import subprocess

import psutil
from playwright.sync_api import expect

from support.servers import free_port

JOB = 180_000
"""Milliseconds."""


class Session:
    """A server on the default database, and a browser that notes every fault."""

    def __init__(self, wheel, browser):
        self.wheel, self.port, self.faults = wheel, free_port(), []
        self.origin = f"http://127.0.0.1:{self.port}"
        self.context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
        self.context.on("console", lambda message: self.faults.append(message.text))
        self.context.on("weberror", lambda error: self.faults.append(error.error))
        self.context.on(
            "dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss())
        )
        self.context.on(
            "request", lambda r: r.url.startswith(self.origin) or self.faults.append(r.url)
        )
        self.page = self.context.new_page()
        self.start()

    def start(self):
        command = [self.wheel.program, "serve", "--port", str(self.port), "--no-browser"]
        self.server = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=self.wheel.environment,
        )
        self.page.goto(self.server.stdout.readline().strip())

    def open(self, address, page=None):
        page = page or self.page
        page.goto(self.origin + address)
        expect(page.locator("[data-ask-again]")).to_have_count(0, timeout=JOB)
        return page

    def run(self, scenario, time_limit, job="plan"):
        self.open(f"/run?v={scenario}&job={job}").get_by_text("More options").click()
        self.page.get_by_label("Time limit").fill(str(time_limit))
        self.page.get_by_role("button", name="Run", exact=True).click()
        self.page.wait_for_url("**/jobs/*")

    def result(self, pattern="**/results/*"):
        self.page.wait_for_url("**/jobs/*")
        ended = self.page.locator(".decision, main:has(form[action$=again])")
        assert "Run it again" not in ended.inner_text(timeout=JOB)
        self.page.wait_for_url(pattern)

    @property
    def workers(self):
        return psutil.Process(self.server.pid).children(recursive=True)


def click(page, name):
    """The last button or link so named, as a form's button comes after the tabs."""
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).last.click()


def paste(page, label, text):
    page.get_by_label(label).focus()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    with page.expect_event("load"):
        page.keyboard.press("Control+v")
    expect(page.get_by_label(label)).to_be_focused()


def row(page, name):
    return page.locator("#plans tr", has_text=name).locator("td").all_inner_texts()


def unfold(page):
    for summary in page.locator(".fold > summary").all():
        summary.click()
