"""Measures forecasts of new variants against real later orders, and what readiness costs.

    python benchmarks/new_variants.py CASES [NAME ...]

CASES holds scenarios `halves-*`, each with its later orders in `halves-*-later.csv`. Each NAME is
also hardened for a share of 0.3.
"""

import csv
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from functools import cache
from math import inf
from pathlib import Path

from measuring import finish, peak_of_all, target

import modfolio
from modfolio.core.model.catalogue import find_module

BUILDS = ("share", "too_slow", "unbuildable")


def later_orders(case: Path) -> Path:
    return case.with_name(f"{case.name}-later.csv")


def counted(plan: modfolio.Portfolio, path: Path) -> dict[str, float]:
    """By trying every module on every order. The export has one column, `options`, of lists."""
    scenario = plan.scenario
    found = (find_module(scenario, name) for name in plan.modules)
    modules = [(frozenset(module.functions), module.assembly_time) for module in found]

    @cache
    def quickest(rest: frozenset[str]) -> float:
        fitting = ((own, time) for own, time in modules if own <= rest and min(rest) in own)
        return (
            min((time + quickest(rest - own) for own, time in fitting), default=inf) if rest else 0
        )

    with path.open(encoding="utf-8") as file:
        orders = [
            frozenset(filter(None, row["options"].split("+"))) for row in csv.DictReader(file)
        ]
    known = {frozenset(product.functions) for product in scenario.products}
    times = [quickest(order) for order in orders if order not in known]
    slow = sum(scenario.settings.deadline + 1e-9 < time < inf for time in times)
    counts = len(times), slow, times.count(inf)
    return {build: count / len(orders) for build, count in zip(BUILDS, counts, strict=True)}


def share_from_init(scenario: modfolio.Scenario, folder: Path) -> float:
    """From the earlier orders, which the demand is a multiple of."""
    unit = min(product.demand for product in scenario.products)
    sold = Counter({"+".join(p.functions): round(p.demand / unit) for p in scenario.products})
    export = folder / f"{scenario.name}.csv"
    with export.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("order", "options"), *enumerate(sold.elements(), 1)])
    first = modfolio.init(folder / scenario.name, from_orders=export)
    return first.scenario.settings.demand.new_variants


def in_time(simulation: modfolio.Simulation) -> float:
    return simulation.new_variants.in_time if simulation.new_variants else 1.0


def forecast(case: Path, folder: Path) -> None:
    scenario = modfolio.load(case)
    plan, share = modfolio.solve(scenario, time_limit=10), share_from_init(scenario, folder)
    real = modfolio.simulate(plan, orders=later_orders(case), replications=1)
    right = counted(plan, later_orders(case))
    target(
        f"{case.name}: " + ", ".join(f"{build} {right[build]:.1%}" for build in BUILDS),
        all(abs(getattr(real.new_variants, build) - right[build]) < 1e-9 for build in BUILDS),
    )
    varied = modfolio.load(scenario, changes={"demand.new_variants": share})
    said = in_time(modfolio.simulate(plan, scenario=varied, replications=2))
    target(
        f"{case.name}: at init's {share:.1%}, {said:.1%} built in time; later {in_time(real):.1%}",
        abs(said - in_time(real)) <= 0.05,
    )


def readiness(case: Path, seeds: Iterable[int]) -> None:
    usual = modfolio.harden(modfolio.load(case)).plan
    before = modfolio.simulate(usual.portfolio, orders=later_orders(case), replications=1)
    print(f"{case.name}: hardened for {usual.plan_cost:,.0f}, it builds {in_time(before):.1%}")
    for seed in seeds:
        ready = modfolio.harden(
            modfolio.load(case, changes={"demand.new_variants": 0.3}), seed=seed
        )
        after = modfolio.simulate(ready.plan.portfolio, orders=later_orders(case), replications=1)
        more = ready.plan.plan_cost / usual.plan_cost - 1
        target(
            f"{case.name}, seed {seed}: at 0.3 it builds {in_time(after):.1%}, for {more:.2%} more",
            ready.holds and in_time(after) >= 0.95 and more <= 0.1,
        )


def memory(case: Path, folder: Path) -> None:
    db = ("--db", folder / "memory.db")
    for line in (
        ("harden", case, "--set", "demand.new_variants=0.3"),
        ("simulate", "p2", "--orders", later_orders(case)),
    ):
        run = peak_of_all("-m", "modfolio", *line, *db)
        target(
            f"{case.name}: {line[0]} in {run.seconds:.0f} s and {run.megabytes:,.0f} MB",
            run.megabytes < 2000,
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    root = Path(sys.argv[1])
    cases = sorted(path for path in root.glob("halves-*") if path.is_dir())
    with tempfile.TemporaryDirectory() as scratch:
        for one in cases:
            forecast(one, Path(scratch))
        for name in sys.argv[2:]:
            readiness(root / name, range(3))
        memory(max(cases, key=lambda case: later_orders(case).stat().st_size), Path(scratch))
    finish()
