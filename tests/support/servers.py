"""What the slow tests need from this machine."""

import os
import shutil
import socket
import subprocess
import time
import uuid

import psutil
import pytest

DASK_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def need(found, what):
    """CI allows no skip; elsewhere a missing tool skips its tests and says so."""
    if not found:
        (pytest.fail if os.environ.get("MODFOLIO_NO_SKIP") else pytest.skip)(
            f"{what} is not installed"
        )
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=180):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.05)
    return found


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def have_ended(processes, seconds=180):
    return wait_for(lambda: not any(map(is_alive, processes)), seconds)


class Postgres:
    """A throwaway server on loopback. PostgreSQL refuses to run as root."""

    PASSWORD = "s3cret-word"

    def __init__(self, binaries, folder):
        self.binaries, self.folder, self.port = binaries, folder, free_port()
        self.user = "nobody" if os.geteuid() == 0 else None
        (folder / "password").write_text(self.PASSWORD)
        if self.user:
            shutil.chown(folder, self.user)
        self.run(
            "initdb",
            "-U",
            "planner",
            "-A",
            "scram-sha-256",
            "--pwfile=password",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        )

    def run(self, program, *arguments):
        command = [self.binaries / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, capture_output=True)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off"
        self.run("pg_ctl", "-w", "-l", "log", "-o", options, "start")

    def url(self, database):
        return f"postgresql://planner:{self.PASSWORD}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement, database="postgres"):
        import psycopg

        with psycopg.connect(self.url(database), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self):
        name = f"d{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)
