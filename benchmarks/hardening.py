"""Measures `harden` against the careful planner's uniform rule.

    python benchmarks/hardening.py SCENARIO ...

The rule has one headroom for all sites, one safety factor on lead-time demand for all modules,
and a number of stations. The three are tuned together on the fast recursion, and its plans then
face the same confirmation as a hardened one, cheapest first, until one passes. The first scenario
is then hardened for a `service_risk` too.
"""

import math
import sys
import tempfile
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import Run, command, finish, measure, target
from scipy import special

import modfolio
from modfolio.core.model.evaluator import evaluate
from modfolio.core.runtime.executors import Runtime, open_executor
from modfolio.core.solvers.methods import SolveOptions
from modfolio.sim.analysis.schedule import Look
from modfolio.sim.engine.layout import Layout, lay_out
from modfolio.sim.hardening.confirmation import confirm, confirming_aim
from modfolio.sim.hardening.headroom import load_spread
from modfolio.sim.judging.procedure import SimulateOptions, simulate
from modfolio.sim.sizing.customers import Aim
from modfolio.sim.sizing.sample import Goal
from modfolio.sim.sizing.sizer import Sizing

HEADROOMS = (0.01, 0.0125, 0.015, 0.0175, 0.02, 0.03, 0.04, 0.045, 0.05, 0.055, 0.06, 0.08, 0.1)
SAFETY_FACTORS = np.arange(0, 16, 0.05)


def lead_time_demand(plan: modfolio.Portfolio, layout: Layout) -> np.ndarray:
    rates = [plan.needs.get(module.name, 0) / layout.settings.horizon for module in layout.modules]
    lead_times = [
        sum(r.share * (r.time + layout.sites[r.site].site.shipping_time) for r in module.routes)
        for module in layout.modules
    ]
    return np.multiply(rates, lead_times)


def portfolios(cheapest: modfolio.Portfolio) -> Iterator[tuple[float, modfolio.Portfolio]]:
    """The first few headrooms with a fair chance of passing the capacity verdict."""
    scenario, count = cheapest.scenario, 0
    capacity = np.array([site.capacity for site in scenario.sites])
    least = 0.2 - special.ndtri(scenario.settings.capacity_risk)
    for headroom in HEADROOMS:
        sites = tuple(
            site._replace(capacity=site.capacity * (1 - headroom)) for site in scenario.sites
        )
        found = modfolio.solve(replace(scenario, sites=sites), start=cheapest)
        portfolio = evaluate(scenario, found.modules, found.bills, found.sourcing)
        spread = load_spread(portfolio, scenario)
        if (spread.asked(spread.planned, least) <= capacity).all():
            yield headroom, portfolio
            if (count := count + 1) == 3:
                return


def uniform_plans(
    cheapest: modfolio.Portfolio, aim: Aim
) -> Iterator[tuple[float, str, modfolio.Portfolio]]:
    settings = cheapest.scenario.settings
    for headroom, portfolio in portfolios(cheapest):
        # With no power to spare, about half of these plans pass; the rest are made up for below.
        sizing = Sizing(portfolio, aim._replace(power=0), cores=2)
        demand = lead_time_demand(portfolio, sizing.layout)
        goal = Goal(settings.service_level, 1 - settings.floor)
        stocks = [np.ceil(demand + k * np.sqrt(demand)).astype(np.int64) for k in SAFETY_FACTORS]
        fewest = next(
            n
            for n in range(math.ceil(sizing.layout.busy_stations), 9999)
            if goal.met_by(sizing.best_with(n))
        )
        for stations in (fewest, fewest + 1):
            first = bisect_left(
                stocks, True, key=lambda s: goal.met_by(sizing.sample.service(stations, s))
            )
            for index in range(first, len(stocks), 8)[:3]:
                policy = sizing.as_policy(stations, stocks[index])
                cost = portfolio.cost + sum(sizing.layout.policy_costs(policy))
                factor = SAFETY_FACTORS[index]
                words = f"headroom {headroom:.2%}, safety factor {factor:.2f}, {stations} stations"
                yield cost, words, replace(portfolio, policy=policy)


def uniform_rule(cheapest: modfolio.Portfolio) -> tuple[float, str]:
    aim = confirming_aim(lay_out(cheapest, cheapest.scenario), SolveOptions())
    overrunning = []
    with open_executor(None) as executor:
        for cost, words, plan in sorted(uniform_plans(cheapest, aim), key=lambda tried: tried[0]):
            if plan.sourcing not in overrunning:
                verdict = confirm(plan, aim, 0, Runtime(executor)).verdict
                if verdict.holds:
                    return cost, words
                if verdict.capacity != "holds":
                    overrunning.append(plan.sourcing)
    return math.inf, "none of its plans passed"


def fresh(plan: modfolio.Portfolio) -> modfolio.Simulation:
    """A thousand horizons on seeds that hardening never saw."""
    return simulate(plan, plan.scenario, SimulateOptions(seed=2027), looks=[Look(1000, 0.05)])


def with_service_risk(path: str) -> None:
    plan = modfolio.harden(modfolio.load(path, changes={"service_risk": 0.1})).plan
    bad = fresh(plan.portfolio).bad_horizons.mean
    target(
        f"{Path(path).name} with service_risk 0.1: {plan.plan_cost:,.0f}, {bad:.1%} bad horizons",
        plan.verdict.holds and bad <= 0.12,
    )


def judge(name: str, run: Run, db: Path) -> None:
    plan = run.document["simulation"]
    cheapest = modfolio.fetch(f"s{run.document['cheapest']['simulation']}", db=db)
    cost, words = uniform_rule(cheapest.portfolio)
    print(
        f"{name}: hardened in {run.seconds:.0f} s with {plan['policy']['stations']} stations; the "
        f"cheapest portfolio costs {cheapest.portfolio.cost:,.0f}, and as a plan "
        f"{cheapest.plan_cost:,.0f} ({cheapest.verdict})"
    )
    target(
        f"{name}: {plan['plan_cost']:,.0f} against the uniform rule's {cost:,.0f} ({words})",
        plan["plan_cost"] <= cost,
    )
    again = fresh(modfolio.fetch(f"p{plan['portfolio']}", db=db))
    overruns = again.figures.worst_overrun.mean
    target(
        f"{name}: on new seeds {again.on_time.mean:.2%} on time, a site overruns in {overruns:.1%}",
        again.on_time.mean >= 0.95 and overruns <= 0.05,
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder) / "hardening.db"
        measure("-m", "modfolio.services.compiling", parse=False)
        runs = {Path(path).name: command(db, "harden", path) for path in sys.argv[1:]}
        print("Hardened; now the uniform rule.", flush=True)
        for name, run in runs.items():
            judge(name, run, db)
    with_service_risk(sys.argv[1])
    finish()
