"""Installed outside the checkout, from a wheel and from a git URL, the main job runs."""

import json

import pytest
from support.installing import Install

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("wheel")]


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_main_job_runs_from_a_read_only_install(origin, request, tmp_path):
    install = request.getfixturevalue("wheel") if origin == "wheel" else Install(tmp_path, origin)
    done = json.loads(install.first_run.stdout)
    assert done["hardened"]["simulation"]["verdict"]["capacity"] != "fails"
    assert "<svg" in (install.folder / done["report"]).read_text("utf-8")
    assert "Compiling" in install.first_run.stderr and list(install.cache.rglob("*.nbi"))
    assert "Compiling" not in install.run("solve", "demo", "--time-limit", 0.5).stderr
