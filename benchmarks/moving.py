"""Measures plans for demand that moves, fixed and with reviews, beside another install's.

python benchmarks/moving.py OTHER_ENVIRONMENT/bin/python CASES_FOLDER [PART ...]
"""

import math
import shutil
import sys
import time
from pathlib import Path

from measuring import Run, command, peak_of_all, run_parts, target

import modfolio

REVIEWS = "--set=review.every=1 w", "--set=review.window=4 w", "--set=review.max_backlog=3 d"
YEARS = "years-pharmacy-up", "years-pharmacy-down", "years-cars"


def _backtest(case: Path, db: Path, *more: str, python: str = sys.executable) -> Run:
    """Two years are split at the second 1 January."""
    first = (case / "orders.csv").read_text("utf-8").splitlines()[1]
    split = f"{int(first[:4]) + 1}-01-01" if case.name in YEARS else 0.5
    run = command(db, "backtest", case, "--split", split, *more, python=python)
    said, real = run.document["simulation"], run.document["history"]
    fullest = max(site["load_ratio"]["mean"] for site in real["sites"].values())
    print(
        f"{case.name}: said {said['on_time']['mean']:.1%} {said.get('one_horizon')}, delivered "
        f"{real['on_time']['mean']:.1%}, fullest {fullest:.0%}, cost {said['plan_cost']:,.0f}, "
        f"fixed {run.document.get('fixed_plan_cost')}, {run.seconds:.0f} s",
        flush=True,
    )
    return run


def fixed(other: str, cases: Path, scratch: Path) -> None:
    runs = [_backtest(cases / name, scratch / "fixed.db") for name in (*YEARS, "timed-wholesale")]
    within = sum(run.document["backtest"]["on_time_lay"] != "below" for run in runs)
    target(f"{within} of 4 outcomes are at or above their range's low end", within >= 3)
    least = min(run.document["history"]["on_time"]["mean"] for run in runs[:2])
    target(f"the pharmacy years deliver {least:.1%} or more", least >= 0.9)


def following(other: str, cases: Path, scratch: Path) -> None:
    for name in YEARS:
        ours = _backtest(cases / name, scratch / "ours.db", *REVIEWS).document
        real, is_cars = ours["history"], name == "years-cars"
        fits = all(site["load_ratio"]["mean"] <= 1 for site in real["sites"].values())
        share = real["on_time"]["mean"]
        target(f"{name} delivers {share:.1%}", fits and share >= (0.85 if is_cars else 0.93))
        if not is_cars:
            theirs = _backtest(cases / name, scratch / "theirs.db", python=other).document
            more = ours["simulation"]["plan_cost"] / theirs["simulation"]["plan_cost"] - 1
            target(f"{name} costs {more:+.1%} on the other install's plan", more <= 0.04)


def drift(other: str, cases: Path, scratch: Path) -> None:
    db, drifting = scratch / "drift.db", ("--set", "demand.drift=0.15")
    steady, *runs = (
        command(db, "harden", cases / "renault-048", *more)
        for more in ((), drifting, (*drifting, *REVIEWS))
    )
    times = "{:.0f} s, {:.0f} s under drift, and {:.0f} s with reviews and the fixed plan beside it"
    seconds = [run.seconds for run in (steady, *runs)]
    target("harden takes " + times.format(*seconds), seconds[1] <= 2 * seconds[0])
    for run in runs:
        plan = f"p{run.document['portfolio']['id']}"
        outage = command(db, "simulate", plan, "--set", "sites.far.outage=3 w").document
        print(f"{plan} with an outage: {outage['on_time']['mean']:.1%} on time")
    fixed, follows = (run.document["simulation"]["plan_cost"] for run in runs)
    beside = runs[1].document["fixed_plan_cost"]
    target(
        f"following costs {follows:,.0f} against {fixed:,.0f} ({beside} beside it)", follows < fixed
    )
    portfolio, seconds = modfolio.fetch(plan, db=db), []
    for times in (1, 1, 10):  # the first loads the kernels
        longer = {"simulation.length": times * portfolio.scenario.settings.horizon}
        scenario = modfolio.load(portfolio.scenario, changes=longer | {"demand.drift": 0})
        started = time.perf_counter()
        modfolio.simulate(portfolio, scenario=scenario, replications=1, jobs=1)
        seconds.append(time.perf_counter() - started)
    ratio = seconds[2] / seconds[1]
    target(f"ten times the orders take {ratio:.1f} times as long to simulate", ratio <= 12)


def forecast(other: str, cases: Path, scratch: Path) -> None:
    """A ramp-up and a run-out of 40,000 orders over three years, for the 30 best sellers."""
    case = shutil.copytree(cases / "renault-048", scratch / "ramp")
    header, *rows = (case / "products.csv").read_text("utf-8").splitlines()
    rows.sort(key=lambda row: -float(row.rpartition(",")[2]))
    (case / "products.csv").write_text("\n".join([header, *rows[:30]]), "utf-8")
    shape = [0.3 + math.sin(math.pi * (month + 0.5) / 36) for month in range(36)]
    months = (
        f"{2027 + m // 12}-{m % 12 + 1:02}-01,{40_000 * x / sum(shape):.0f}"
        for m, x in enumerate(shape)
    )
    (case / "forecast.csv").write_text("\n".join(["from,demand", *months]), "utf-8")
    sites = (f"--set=sites.{name}.capacity=160000" for name in ("far", "middle", "close"))
    changes = "--set=horizon=1096 d", "--set=service_level=0.995", *sites
    run = peak_of_all("-m", "modfolio", "harden", case, *changes, "--db", scratch / "ramp.db")
    said = f"three years at 99.5%: {run.seconds:.0f} s and {run.megabytes:,.0f} MB"
    target(said, run.seconds <= 120 and run.megabytes < 1000)


if __name__ == "__main__":
    run_parts(sys.argv, __doc__, fixed, following, drift, forecast)
