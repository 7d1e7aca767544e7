"""Measures this modfolio beside another install, turn and turn about.

python benchmarks/against_release.py OTHER_ENVIRONMENT/bin/python CASES_FOLDER [PART ...]
"""

import statistics
import sys
import tempfile
from pathlib import Path

from measuring import command, finish, target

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


PARTS = {part.__name__: part for part in (steps,)}

if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(PARTS):
        sys.exit(__doc__)
    for chosen in sys.argv[3:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[chosen](sys.argv[1], Path(sys.argv[2]), Path(folder))
    finish()
