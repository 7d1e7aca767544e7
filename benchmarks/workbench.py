"""Measures how fast the workbench's pages answer while a job keeps the cores busy.

    python benchmarks/workbench.py SCENARIO [DATABASE]

The database gets a hardened plan, a stress test, a sweep and 1,000 versions, unless it exists.
Each page is asked for once to warm the server, and its figure is the slowest of five more. The
baseline is the same with no job. A page that only says that it is loading is no answer.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from urllib.parse import quote

import httpx
from measuring import command, finish, target

import modfolio

VERSIONS = 1000


def fill(db: Path, scenario: str) -> None:
    command(db, "harden", scenario, "--time-limit", 60)
    command(db, "simulate", "p2", "--set", "demand.scale=1.1", "--replications", 2)
    stressed = "--portfolio", "p2", "--replications", 2
    command(db, "sweep", scenario, "--vary", "plant.holding_rate=0.1,0.3", *stressed)
    base = modfolio.load(scenario)
    for number in range(VERSIONS):
        later = modfolio.load(base, changes={"deadline": base.settings.deadline + number / 1000})
        modfolio.save(later, db=db)


def pages(client: httpx.Client, name: str) -> dict[str, Callable[[], httpx.Response]]:
    draft = client.post(f"/drafts?v={name}").url.path
    while (late := client.get("/results/s3/orders")).status_code == 202:
        pass
    order = re.findall(r'href="(/results/s3/orders/[^"]*)', late.text)[0]
    product = re.findall(r'href="(/results/s3/orders\?product=[^"&]*)', late.text)[0]
    addresses = (
        "/",
        "/start",
        "/jobs",
        f"/scenario?v={name}",
        f"/history?v={name}",
        f"/history?v={name}&page=15",
        f"/diff?a={name}@1&b={name}@900",
        f"/run?v={name}&job=stress",
        draft,
        f"{draft}/settings",
        f"{draft}/tables/products?page=40",
        f"{draft}/save",
        "/results/s2",
        "/results/p1",
        "/results/w1",
        "/results/s2/tables/1?sort=-3&page=9",
        "/compare?a=s1&b=s2",
        "/results/s3/orders",
        product,
        order,
        "/results/s3/state?at=2000",
        "/sql?q=SELECT+*+FROM+v_scenarios",
    )

    def edit() -> httpx.Response:
        cells = {"products/3/demand": ["", str(time.time() % 1000)]}
        return client.post(f"{draft}/cells", json={"cells": cells, "shown": list(cells)})

    return {address: partial(client.get, address) for address in addresses} | {"an edit": edit}


def seconds(ask: Callable[[], httpx.Response]) -> float:
    started = time.perf_counter()
    while (response := ask().raise_for_status()).status_code == 202:
        assert response.request.method == "GET"
    return time.perf_counter() - started


def measure(client: httpx.Client, name: str) -> None:
    asks = pages(client, name)
    first = {page: seconds(ask) for page, ask in asks.items()}
    idle = {page: max(seconds(ask) for _ in range(5)) for page, ask in asks.items()}
    job = client.post(f"/run?v={name}", data={"time_limit": 3600}).url.path
    while "best cost" not in client.get("/jobs/status").text:
        time.sleep(0.5)
    busy = {page: max(seconds(ask) for _ in range(5)) for page, ask in asks.items()}
    target("the job ran throughout", "running" in client.get("/jobs/status").text)
    client.post(f"{job}/cancel")
    for page, taken in busy.items():
        against = f"{taken / idle[page]:.1f} times that with no job; {first[page]:.2f} s at first"
        target(f"{page}: {taken:.2f} s, {against}", taken < 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        db = Path(sys.argv[2]) if sys.argv[2:] else Path(folder, "workbench.db")
        if not db.exists():
            fill(db, sys.argv[1])
        serve = [sys.executable, "-m", "modfolio", "serve", "--port", "0", "--no-browser"]
        with subprocess.Popen([*serve, "--db", db], stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().strip()
                options = {"follow_redirects": True, "timeout": 600, "trust_env": False}
                with httpx.Client(base_url=address.partition("/?")[0], **options) as client:
                    client.get(address)
                    measure(client, quote(modfolio.load(sys.argv[1]).name))
            finally:
                server.terminate()
    finish()
