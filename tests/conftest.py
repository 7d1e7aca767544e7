"""Fixtures that all tests may use."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support.commands import run_command
from support.families import small_shop
from support.servers import Postgres, need

import modfolio


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MODFOLIO_DB", raising=False)
    monkeypatch.setenv("MODFOLIO_TRACEBACK", "1")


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
    return modfolio.export(small_shop(), "shop")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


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
    on_file = request.param == "sqlite"
    place = (
        str(tmp_path / "store.db")
        if on_file
        else request.getfixturevalue("postgres").new_database()
    )
    monkeypatch.setenv("MODFOLIO_DB", place)
    return place
