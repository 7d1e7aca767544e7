"""Measures limits, sliders and plans that survive, and `run` beside another install.

python benchmarks/limits.py OTHER_ENVIRONMENT/bin/python CASES_FOLDER [PART ...]
"""

import sys
import time
from pathlib import Path

from measuring import command, run_parts, target

import modfolio
from modfolio.core.runtime.executors import Runtime, open_executor
from modfolio.services.straining import glimpse
from modfolio.sim.analysis.limits import Dial, Strain
from modfolio.sim.analysis.schedule import ALPHA, Look
from modfolio.sim.judging.procedure import SimulateOptions, simulate

SURVIVED = "demand.scale=1.15", "sites.far.outage=3 w"
FRESH = 4711


def speed(other: str, cases: Path, scratch: Path) -> None:
    job, db = ("run", cases / "renault-048", "-o", scratch / "report.html"), scratch / "ours.db"
    theirs, ours = command(scratch / "theirs.db", *job, python=other), command(db, *job)
    target(
        f"run: {ours.seconds:.0f} s against {theirs.seconds:.0f} s", ours.seconds <= theirs.seconds
    )
    seconds = command(db, "limits", "s2").seconds
    target(f"all limits: {seconds:.1f} s", seconds <= 20)
    run, times = modfolio.fetch("s2", db=db), []
    for scale in (1, 1.05, 1.5, 2):  # the first loads the kernels, as a page does when it opens
        started = time.perf_counter()
        glimpse(run, {Dial(Strain.VOLUME): scale, Dial(Strain.OUTAGE, "far"): 100})
        times.append(time.perf_counter() - started)
    target(f"a slider's slowest answer: {max(times[1:]):.2f} s", max(times[1:]) <= 1)
    _check(run)


def truth(other: str, cases: Path, scratch: Path) -> None:
    for name in ("small-3sites", "paper-i1-c2-t4"):
        command(db := scratch / f"{name}.db", "harden", cases / name)
        command(db, "limits", "s2")
        _check(modfolio.fetch("s2", db=db))


def _check(run: modfolio.Simulation) -> None:
    """A tenth of the way short of each limit and a tenth past it, on 400 fresh replications."""
    level, wrong = run.scenario.settings.service_level, []
    found = [limit for limit in run.limits if limit.limit is not None]
    with open_executor(None) as executor:
        for key, now, limit, *_ in found:
            step = (limit - now) / 10 or -limit / 100
            values = (limit, limit - 1) if key == "plant.stations" else (limit - step, limit + step)
            short, past = (
                simulate(
                    run.portfolio,
                    modfolio.load(run.scenario, changes={key: value, "simulation.replications": 2}),
                    SimulateOptions(seed=FRESH, settles=False),
                    Runtime(executor),
                    looks=[Look(400, ALPHA)],
                ).on_time
                for value in values
            )
            print(f"  {key}: {now:g} to {limit:g}: {short.mean:.2%}, then {past.mean:.2%}")
            wrong += [key] if short.high < level or past.low >= level else []
    target(f"{run.scenario.name}: {len(found)} limits, of which wrong: {wrong}", not wrong)


def survive(other: str, cases: Path, scratch: Path) -> None:
    db, flags = scratch / "survive.db", [f"--survive={case}" for case in SURVIVED]
    plain, ready = (command(db, "harden", cases / "renault-048", *more) for more in ([], flags))
    before, after = (run.document["simulation"]["plan_cost"] for run in (plain, ready))
    adds = [round(case["adds"]) for case in ready.document["survives"]]
    said = (
        f"{after:,.0f} against {before:,.0f}, {after / before - 1:+.1%}, in {ready.seconds:.0f} s"
    )
    target(f"surviving costs {said}; the cases add about {adds}", after <= 1.08 * before)
    for case in SURVIVED:
        plan = f"p{ready.document['portfolio']['id']}"
        run = command(db, "simulate", plan, "--set", case, "--seed", FRESH).document
        holds = set(run["verdict"].values()) == {"holds"}
        target(f"with {case}: {run['on_time']['mean']:.1%}, {run['verdict']}", holds)


if __name__ == "__main__":
    run_parts(sys.argv, __doc__, speed, truth, survive)
