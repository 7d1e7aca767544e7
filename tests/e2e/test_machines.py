"""Machines and terminals that are not as a developer's."""

import os
import signal
import subprocess
import sys
import time

import pytest
from support.servers import DASK_ON_LOOPBACK, free_port

pytestmark = pytest.mark.slow


def test_a_parallel_run_on_a_path_without_pgrep(spawn, shop, tmp_path):
    bare = os.environ | {"PATH": str(tmp_path)}
    process = spawn(
        "sweep", shop, "--vary", "deadline=2,3,4", "--iterations", 20, "--jobs", 2, env=bare
    )
    err = process.communicate(timeout=300)[1]
    assert process.returncode == 0 and "Traceback" not in err and "pgrep" not in err


def test_ctrl_c_in_a_query_is_no_bad_query(ask, spawn, shop):
    ask("save", shop)
    endless = "WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n) SELECT MAX(k) FROM n"
    process = spawn("sql", endless)
    time.sleep(6)
    process.send_signal(signal.SIGINT)
    err = process.communicate(timeout=60)[1]
    assert process.returncode not in (0, 2) and "query failed" not in err


def test_a_cluster_with_no_worker_says_so(spawn, shop):
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_scheduler",
        "--port",
        str(port),
        *DASK_ON_LOOPBACK,
    ]
    with subprocess.Popen(command, text=True, **quiet) as scheduler:
        try:
            assert any("Scheduler at" in line for line in scheduler.stderr)
            process = spawn(
                "sweep", shop, "--vary", "deadline=2,3", "--scheduler", f"tcp://127.0.0.1:{port}"
            )
            assert any("has no worker" in line for line in process.stderr)
        finally:
            scheduler.kill()
