"""Measures the solvers against reference costs and against the plain integer program.

    python benchmarks/solvers.py CASES_FOLDER REFERENCE.csv [PART ...]

The parts are taboo, exact, paper, bound and scaling; all of them take about half an hour. If a
referee.py lies beside the reference file, it checks every answer too.
"""

import csv
import json
import math
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from fnmatch import fnmatch
from pathlib import Path

from measuring import Run, command, finish, measure, target
from plain_program import solve_plainly

import modfolio
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.solvers.control import Budget, Control
from modfolio.core.solvers.problem import Problem
from modfolio.core.solvers.taboo.family import build_family
from modfolio.core.solvers.taboo.worker import HOT, Worker


class Cases:
    def __init__(self, folder: Path, reference: Path, scratch: Path) -> None:
        self.folder, self.scratch, self.referee = folder, scratch, reference.with_name("referee.py")
        with reference.open() as file:
            self.costs = {row["case"]: float(row["cost"]) for row in csv.DictReader(file)}
        self.overruns: list[float] = []
        self.overheads: list[float] = []

    def named(self, *patterns: str) -> list[str]:
        return [case for case in self.costs if any(fnmatch(case, p) for p in patterns)]

    def solve(self, case: str, *flags: object) -> tuple[float, Run]:
        """The gap to the reference in percent, and the run."""
        run = command(self.scratch / "solvers.db", "solve", self.folder / case, *flags)
        if self.referee.exists():
            (answer := self.scratch / "answer.json").write_text(json.dumps(run.document))
            subprocess.run(
                [sys.executable, self.referee, self.folder / case, answer],
                check=True,
                stdout=subprocess.DEVNULL,
            )
        # An assignment case carries 1000 a job on top of its published cost.
        padding = 1000 * len(run.document["bills"]) if fnmatch(case, "orlib-gap*") else 0
        return 100 * (run.document["cost"] - self.costs[case]) / (self.costs[case] - padding), run

    def timed(self, seconds: float, *patterns: str) -> dict[str, tuple[float, Run]]:
        results = {}
        for case in self.named(*patterns):
            gap, run = results[case] = self.solve(case, "--time-limit", seconds)
            portfolio = run.document
            self.overruns.append(portfolio["seconds"] / seconds)
            self.overheads.append(run.seconds - portfolio["seconds"])
            print(
                f"{case:18} {portfolio['cost']:15,.2f} {gap:+7.3f}% "
                f"{portfolio['seconds']:6.1f} s {portfolio['status']}",
                flush=True,
            )
        return results


def taboo(cases: Cases) -> None:
    gaps = [gap for gap, _ in cases.timed(2, "paper-*", "small-*").values()]
    optimal = sum(gap < 1e-4 for gap in gaps)
    target(
        f"optimum in {optimal} of {len(gaps)}, worst {max(gaps):+.3f}%",
        optimal >= len(gaps) - 2 and max(gaps) <= 0.1,
    )
    for seconds, patterns, limit in (
        (20, ("large-*",), 0.5),
        (20, ("renault-*",), 0.1),
        (5, ("orlib-*",), 0.5),
    ):
        worst = max(gap for gap, _ in cases.timed(seconds, *patterns).values())
        target(f"{' and '.join(patterns)} at worst {worst:+.3f}%", worst <= limit)
    for case, (gap, run) in cases.timed(120, "fleet-*").items():
        target(f"{case} {gap:+.2f}% in {run.megabytes:,.0f} MB", gap < 0 and run.megabytes < 2000)
    target(f"time used at most {max(cases.overruns):.0%} of the limit", max(cases.overruns) <= 1.1)
    target(
        f"starting, reading and storing at most {max(cases.overheads):.1f} s",
        max(cases.overheads) < 4,
    )


def exact(cases: Cases) -> None:
    speedups = []
    for case in cases.named("paper-i1-c1-*", "paper-i3-c2-*", "paper-i4-c3-*"):
        gap, run = cases.solve(case, "--method", "exact", "--jobs", 1)
        cost, seconds = solve_plainly(modfolio.load(cases.folder / case))
        speedups.append(seconds / run.document["seconds"])
        same = abs(gap) < 1e-4 and abs(cost / run.document["cost"] - 1) < 1e-6
        target(
            f"{case} proved in {run.document['seconds']:.1f} s, plainly in {seconds:.1f} s",
            same and run.document["status"] == "optimal",
        )
    speedup = statistics.geometric_mean(speedups)
    target(f"proofs {speedup:.1f} times as fast as the plain program", speedup >= 3)
    gaps = [cases.solve(case, "--method", "exact")[0] for case in cases.named("orlib-*")]
    target(
        f"exact gives the published optimum on {len(gaps)} orlib cases", max(map(abs, gaps)) < 1e-4
    )
    for case in cases.named("large-q11"):
        portfolio = cases.solve(case, "--method", "exact", "--time-limit", 0.1)[1].document
        target(f"{case} at 0.1 s is {portfolio['status']}", portfolio["status"] != "optimal")


def paper(cases: Cases) -> None:
    gaps = {
        case: cases.solve(case, "--method", "paper", "--time-limit", 10)[0]
        for case in cases.named("paper-*")
    }
    for part in ("t4", "t5", "c1", "c2", "c3"):
        print(
            f"paper method, {part}:",
            f"{statistics.mean(g for c, g in gaps.items() if part in c):.2f}%",
        )
    mean = statistics.mean(gaps.values())
    target(f"paper method: mean gap {mean:.2f}%", mean < 4.3)


def bound(cases: Cases) -> None:
    ratios, gaps = [], []
    for case in cases.named("paper-*"):
        portfolio = cases.solve(case, "--bound", "--time-limit", 2)[1].document
        ratios.append(
            (portfolio["bound"] or 0)
            / solve_plainly(modfolio.load(cases.folder / case), relaxed=True)[0]
        )
        gaps.append(portfolio["gap"] or 0)
    target(
        f"paper-* bounds at least {min(ratios):.3f} times the LP's; "
        f"mean gap {statistics.mean(gaps):.1%}",
        min(ratios) >= 1,
    )
    for case in cases.named("large-*", "renault-*", "fleet-*"):
        portfolio = cases.solve(case, "--bound", "--time-limit", 20)[1].document
        print(
            f"{case:18} in {portfolio['seconds']:.1f} s, gap to the bound:",
            "none" if portfolio["gap"] is None else f"{portfolio['gap']:.1%}",
            flush=True,
        )


def scaling(_: Cases) -> None:
    figures = []
    for products in (300, 3000):
        family = random_family(
            Recipe(functions=16, products=products, sites=3, deadline=6, by_rule=True)
        )
        start = modfolio.solve(family, time_limit=5, jobs=1)
        # The moves alone are timed: a whole solve also polishes, which small families do more of.
        problem = Problem(family)
        worker = Worker(problem, build_family(problem), 0, 0)
        worker.load([problem.bill_from(start, product) for product in range(products)])
        control = Control(seed=0, jobs=1, time_limit=None, iterations=None)
        worker.descend(Budget(control, math.inf, 20_000), HOT)
        seconds = control.elapsed
        tracemalloc.start()
        modfolio.solve(family, time_limit=5, jobs=1)
        figures.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    slower, larger = (big / small for small, big in zip(*figures, strict=True))
    target(
        f"ten times the products: {slower:.1f} times the time per iteration, "
        f"{larger:.1f} times the memory",
        max(slower, larger) <= 12,
    )


PARTS = {part.__name__: part for part in (taboo, exact, paper, bound, scaling)}

if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(PARTS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        cases = Cases(Path(sys.argv[1]), Path(sys.argv[2]), Path(scratch))
        measure("-m", "modfolio.services.compiling", parse=False)
        for name in sys.argv[3:] or PARTS:
            PARTS[name](cases)
    finish()
