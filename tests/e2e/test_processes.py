"""Real processes: many writers, kills, Ctrl-C, lost servers and a Dask cluster."""

import json
import os
import random
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from support.families import HARNESS
from support.servers import DASK_ON_LOOPBACK, free_port, have_ended, wait_for

from modfolio.core.runtime.executors import WorkerLostError, open_executor
from modfolio.persistence.store.database import Database

pytestmark = pytest.mark.slow


SWEEP = (
    "sweep",
    "shop",
    "--vary",
    "deadline=2,3,4",
    "--vary",
    "demand.scale=1,1.1",
    "--iterations",
    200,
    "--replications",
    4,
    "--set",
    "simulation.length=9000",
    "--json",
)


def wait_until_said(process, text):
    assert any(text in line for line in process.stderr), f"it ended without saying {text}"


def finished(process):
    out, err = process.communicate(timeout=600)
    assert process.returncode == 0, err
    return json.loads(out)


def count(db, query):
    with closing(sqlite3.connect(db, timeout=60)) as connection:
        return connection.execute(query).fetchone()[0]


def test_eight_writers_at_once_all_succeed(db, ask, spawn, shop):
    writers = [spawn("save", shop, "--set", f"deadline={10 + n}", "--json") for n in range(8)]
    assert sorted(finished(writer)["version"] for writer in writers) == list(range(2, 10))
    assert sorted(row["deadline"] for row in ask("log")["versions"]) == [3, *range(10, 18)]


def test_no_lock_is_held_while_solving_and_ctrl_c_stores_the_best(db, ask, spawn, shop):
    solving = spawn(
        "solve", HARNESS.with_name("paper"), "--method", "paper", "--time-limit", 500, "--json"
    )
    wait_until_said(solving, "Solving")
    assert ask("save", shop)["scenario"] == "shop@1"
    solving.send_signal(signal.SIGINT)
    best = finished(solving)
    assert best["interrupted"] and best["status"] == "feasible" and ask("show", "p1") == best


@pytest.mark.parametrize(("method", "stage"), [("taboo", "Solving"), ("exact", "Proving")])
def test_ctrl_c_stops_the_other_methods_too(ask, spawn, method, stage):
    ask("generate", "family", "--functions", 9, "--products", 50)
    solving = spawn("solve", "family", "--method", method, "--time-limit", 900, "--json")
    wait_until_said(solving, stage)
    solving.send_signal(signal.SIGINT)
    best = finished(solving)
    assert best["interrupted"] and best["status"] == "feasible"


def assert_whole(db):
    assert count(db, "PRAGMA integrity_check") == "ok"
    for half in (
        "portfolios p WHERE NOT EXISTS (SELECT 1 FROM bills WHERE portfolio_id = p.id)",
        "simulations s WHERE replications !="
        " (SELECT COUNT(*) FROM replications WHERE simulation_id = s.id)",
        "v_replications r WHERE events_kept AND orders != (SELECT COUNT(*) FROM v_orders o"
        " WHERE o.simulation_id = r.simulation_id AND o.replication = r.replication)",
        "events WHERE simulation_id NOT IN (SELECT id FROM simulations)",
        "sweep_points WHERE status = 'done' AND simulation_id IS NULL",
    ):
        assert count(db, f"SELECT COUNT(*) FROM {half}") == 0


def test_a_killed_simulation_leaves_no_half_result(ask, spawn, shop):
    ask("solve", shop, "--iterations", 20, "--set", "simulation.length=9000")
    command, draw = (
        ("simulate", "p1", "--replications", 3, "--keep-events", "all", "--json"),
        random.Random(0),
    )
    for stage in ("Simulating", "Storing", "Storing", "Storing", "Storing"):
        process = spawn(*command)
        wait_until_said(process, stage)
        time.sleep(draw.uniform(0, 0.7))
        process.kill()
        process.wait()
        assert_whole("modfolio.db")
    assert ask("replay", str(finished(spawn(*command))["id"]))["replications"] == 3


def essence(sweep):
    """The results without ids and timings."""
    return [
        (
            p["set"],
            p["status"],
            p["portfolio"]["sourcing"],
            p["simulation"] | {"id": 0, "portfolio": 0},
        )
        for p in sweep["points"]
    ]


@pytest.fixture
def on_one_core(spawn, shop):
    return essence(finished(spawn(*SWEEP, "--jobs", 1, "--db", "one.db")))


def points_done():
    return count("modfolio.db", "SELECT COUNT(*) FROM sweep_points")


def test_a_killed_sweep_goes_on_where_it_stopped(spawn, on_one_core):
    draw = random.Random(1)
    for _ in range(3):
        process = spawn(*SWEEP, "--jobs", 2)
        wait_until_said(process, "Sweeping")
        time.sleep(draw.uniform(0, 5))
        workers = psutil.Process(process.pid).children() if process.poll() is None else []
        process.kill()
        process.wait()
        assert_whole("modfolio.db")
        assert have_ended(workers)
    assert essence(finished(spawn(*SWEEP, "--jobs", 2))) == on_one_core
    assert count("modfolio.db", "SELECT COUNT(*) FROM simulations") == 6


def test_a_sweep_on_two_cores_survives_a_killed_worker(spawn, on_one_core):
    process = spawn(*SWEEP, "--jobs", 2)
    wait_until_said(process, "Sweeping")
    wait_for(points_done)
    workers = [
        c for c in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(c.cmdline())
    ]
    workers[0].kill()
    assert essence(finished(process)) == on_one_core


def test_a_task_that_always_kills_its_worker_is_given_up():
    with open_executor(2) as executor, pytest.raises(WorkerLostError) as error:
        list(executor.run(os._exit, [3]))
    assert error.value.task == 3


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, in a folder that holds no database."""
    (folder := tmp_path / "cluster").mkdir()
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    def start(program, *arguments):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.{program}",
            *arguments,
            *DASK_ON_LOOPBACK,
        ]
        return subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    scheduler = start("dask_scheduler", "--port", str(port))
    workers = [start("dask_worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        from distributed import Client

        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers
    finally:
        for process in (*workers, scheduler):
            process.kill()
            process.wait()
    assert not list(folder.glob("*.db"))


def test_dask_gives_the_same_results_also_when_a_worker_is_killed(ask, spawn, on_one_core, cluster):
    address, workers = cluster
    process = spawn(*SWEEP, "--scheduler", address)
    wait_until_said(process, "Sweeping")
    wait_for(points_done)
    workers[0].kill()
    assert essence(finished(process)) == on_one_core
    remote = finished(
        spawn("simulate", "p1", "--replications", 3, "--scheduler", address, "--json")
    )
    assert ask("simulate", "p1", "--replications", 3, "--jobs", 1) | {"id": remote["id"]} == remote
    assert ask("replay", str(remote["id"])) == remote


def test_a_lost_connection_is_a_clear_error_and_shows_no_password(postgres, cli, ask, spawn, shop):
    url = postgres.new_database()
    ask("solve", shop, "--iterations", 20, "--set", "simulation.length=30000", "--db", url)
    process = spawn("simulate", "p1", "--replications", 3, "--keep-events", "all", f"--db={url}")
    wait_until_said(process, "Storing")
    postgres.run("pg_ctl", "-m", "fast", "stop")
    try:
        err = process.communicate(timeout=120)[1]
    finally:
        postgres.start()
    assert process.returncode == 1 and "connection failed or was lost" in err
    assert ask("log", "--db", url)["simulations"] == []
    wrong = cli("log", "--db", url.replace(postgres.PASSWORD, "not-this-one"))
    assert wrong.status == 1 and "not-this-one" not in wrong.err
    ask("report", "p1", "--db", url)
    stored = str(ask("sql", "SELECT * FROM portfolios", "--db", url))
    assert (
        postgres.PASSWORD
        not in err + stored + Path("report.html").read_text("utf-8") + cli("log", "a", url).err
    )


def test_a_postgres_database_that_is_not_ours_or_is_read_only(postgres, cli, shop):
    theirs, ours = postgres.new_database(), postgres.new_database()
    postgres.execute("CREATE TABLE customers (name text)", theirs.rpartition("/")[2])
    assert "not a modfolio database" in cli("save", shop, "--db", theirs).err
    Database(ours).open()
    postgres.execute(
        f"ALTER DATABASE {ours.rpartition('/')[2]} SET default_transaction_read_only = on"
    )
    assert "read-only" in cli("save", shop, "--db", ours).err


@pytest.mark.parametrize("plain", [False, True])
def test_a_terminal_gets_colour_unless_no_color_is_set(ask, spawn, shop, plain):
    ask("solve", shop, "--iterations", 20)
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1" * plain}
    process = spawn(
        "simulate", "p1", "--replications", 3, stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as screen, pytest.raises(OSError, match="Input/output"):
        while True:
            shown += screen.read(4096)
    assert process.wait() == 0 and re.search(rb"Deadline +\S*(holds|undecided)", shown)
    assert (b"\x1b[" in shown) != plain
