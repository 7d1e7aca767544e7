"""Installed outside the checkout, from a wheel and from a git URL, the main job runs."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from support.families import ROOT

pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def source_copy():
    """The working tree, committed or not, as a repository of its own."""
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "*.db*")
    source = Path(shutil.copytree(ROOT, "source", ignore=ignored)).resolve()
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "copy"]):
        run("git", *arguments, cwd=source)
    return source


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_main_job_runs_from_a_read_only_install(origin):
    source = source_copy()
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--outdir", "dist", source)
    package = next(Path("dist").glob("*.whl")) if origin == "wheel" else f"git+{source.as_uri()}"
    venv.create("env", with_pip=True)
    python = Path("env/bin/python").absolute()
    run(python, "-m", "pip", "install", "--no-deps", "--no-compile", package)
    shutil.rmtree(source)
    installed = next(Path("env").glob("lib/*/site-packages"))
    # The libraries are borrowed from this environment. A bare path does not bring its modfolio.
    (installed / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    # Permissions do not stop root, but a file in the cache folder's place stops anyone.
    for layer in ("core", "sim"):
        (installed / "modfolio" / layer / "__pycache__").touch()
    environment = os.environ | {
        "XDG_CACHE_HOME": str(Path("cache").absolute()),
        "NUMBA_CACHE_DIR": "",
    }

    def modfolio(*arguments):
        return run(python.with_name("modfolio"), *arguments, env=environment)

    modfolio("init", "demo", "--example", "harness" if origin == "wheel" else "paper")
    first = modfolio("run", "demo", "--time-limit", 1, "--json")
    done = json.loads(first.stdout)
    assert done["hardened"]["simulation"]["verdict"]["capacity"] != "fails"
    assert "<svg" in Path(done["report"]).read_text()
    assert "Compiling" in first.stderr and list(Path("cache").rglob("*.nbi"))
    assert "Compiling" not in modfolio("solve", "demo", "--time-limit", 0.5).stderr
