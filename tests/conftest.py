import contextlib
import io
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from typing import NamedTuple

import pytest
from families import small_shop

from modfolio.cli import main
from modfolio.persistence.files.writing import write_scenario


def need(found, what):
    """CI allows no skip; elsewhere a missing tool skips its tests and says so."""
    if not found:
        (pytest.fail if os.environ.get("MODFOLIO_NO_SKIP") else pytest.skip)(
            f"{what} is not installed"
        )
    return found


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 3, 4), self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MODFOLIO_DB", raising=False)
    monkeypatch.setenv("MODFOLIO_TRACEBACK", "1")


def run_command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main([str(argument) for argument in arguments])
    return Result(stop.value.code, out.getvalue(), err.getvalue())


@pytest.fixture
def cli():
    """Runs a command in this process."""
    return run_command


@pytest.fixture
def ask():
    """Runs a command that must succeed, and returns its JSON."""

    def run(*arguments):
        result = run_command(*arguments, "--json")
        assert result.status == 0, result.err
        return result.json

    return run


@pytest.fixture
def spawn():
    """Starts a command in a process of its own."""
    started = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "modfolio", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def shop():
    """A small scenario's folder."""
    write_scenario(small_shop(), Path("shop"))
    return Path("shop")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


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


@pytest.fixture(scope="session")
def postgres():
    found = [
        *Path("/usr/lib/postgresql").glob("*/bin/initdb"),
        *filter(None, [shutil.which("initdb")]),
    ]
    initdb = Path(need(found, "PostgreSQL (initdb and pg_ctl)")[0]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(initdb.parent, Path(folder))
        server.start()
        yield server
        server.run("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def db(request, monkeypatch, tmp_path):
    """An empty database of each kind, which commands then use by default."""
    own = request.param == "sqlite"
    place = (
        str(tmp_path / "store.db") if own else request.getfixturevalue("postgres").new_database()
    )
    monkeypatch.setenv("MODFOLIO_DB", place)
    return place
