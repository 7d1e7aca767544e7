"""Measures this modfolio beside another install, turn and turn about.

python benchmarks/against_release.py OTHER_ENVIRONMENT/bin/python CASES_FOLDER [PART ...]
"""

import os
import statistics
import sys
from pathlib import Path
from unittest import mock

from measuring import command, peak_of_all, run_parts, target

EXAMPLE = Path(__file__).parents[1] / "scenarios" / "harness"
HARDENED = ("paper-i1-c2-t4", "small-3sites", "renault-028", "renault-048")
_NOISE = 1.03
"""Equal work differs by about this much from one run to the next."""


def steps(other: str, cases: Path, scratch: Path) -> None:
    """Equal work on both sides: a search by iterations, and a fixed number of replications."""
    jobs = {
        "solve": ("solve", cases / "renault-048", "--iterations", 100_000),
        "simulate": ("simulate", "p1", "--replications", 20),
    }
    seconds: dict[tuple[str, str], list[float]] = {}
    for turn in range(4):
        for side, python in enumerate((other, sys.executable)):
            for name, arguments in jobs.items():
                run = command(scratch / f"{side}-{turn}.db", *arguments, python=python)
                seconds.setdefault((name, python), []).append(run.seconds)
    for name in jobs:
        # The first turn may have had to compile.
        theirs, ours = (statistics.median(seconds[name, p][1:]) for p in (other, sys.executable))
        target(f"{name} takes {ours:.1f} s against {theirs:.1f} s", ours <= _NOISE * theirs)


def harden(other: str, cases: Path, scratch: Path) -> None:
    for side, python in enumerate((other, sys.executable)):  # so that neither has to compile
        command(
            scratch / f"warm-{side}.db",
            "run",
            cases / "small-3sites",
            "--time-limit",
            0.3,
            "--output",
            scratch / "report.html",
            python=python,
        )
    for name in HARDENED:
        theirs, ours = (
            command(scratch / f"{name}-{side}.db", "harden", cases / name, python=python)
            for side, python in enumerate((other, sys.executable))
        )
        before, now = (run.document["simulation"]["plan_cost"] for run in (theirs, ours))
        target(
            f"{name}: {ours.seconds:.1f} s against {theirs.seconds:.1f} s, "
            f"{theirs.seconds / ours.seconds:.1f} times as fast; {now:,.1f} against {before:,.1f}",
            3 * ours.seconds <= theirs.seconds and now <= 1.002 * before,
        )


def first_run(other: str, cases: Path, scratch: Path) -> None:
    """The main job with nothing compiled yet."""
    seconds = []
    for side, python in enumerate((other, sys.executable)):
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(scratch / f"cache-{side}")):
            job = "run", EXAMPLE, "--output", scratch / "report.html"
            seconds.append(command(scratch / f"{side}.db", *job, python=python).seconds)
    theirs, ours = seconds
    target(f"the first run takes {ours:.0f} s against {theirs:.0f} s", 2 * ours <= theirs)


def fleet(other: str, cases: Path, scratch: Path) -> None:
    job = "-m", "modfolio", "run", cases / "fleet-medium", "--output", scratch / "report.html"
    theirs, ours = (
        peak_of_all(*job, "--db", scratch / f"{side}.db", python=python)
        for side, python in enumerate((other, sys.executable))
    )
    target(
        f"fleet-medium: {ours.seconds:.0f} s and {ours.megabytes:,.0f} MB against "
        f"{theirs.seconds:.0f} s and {theirs.megabytes:,.0f} MB",
        2 * ours.seconds <= theirs.seconds and ours.megabytes < 1500,
    )


if __name__ == "__main__":
    run_parts(sys.argv, __doc__, steps, harden, first_run, fleet)
