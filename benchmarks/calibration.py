"""Counts wrong verdicts over many seeds, on chains whose bad horizons are rare and deep.

    python benchmarks/calibration.py [SEEDS] [SHAPE ...]

Each chain is run for a large pool of horizons. The verdicts' procedure then draws its replications
from that pool, whose share is therefore the exact truth, and the level is set a hair above it.
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from measuring import finish, target
from scipy import stats

import modfolio
from modfolio.core import limits
from modfolio.core.model.history import History
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import Settings
from modfolio.core.model.tables import Module, Offer, Product, Site, StatedStock
from modfolio.core.runtime.executors import Runtime
from modfolio.core.solvers.methods import SolveOptions
from modfolio.sim.analysis.intervals import Moments
from modfolio.sim.analysis.months import MonthTotals
from modfolio.sim.analysis.schedule import usual_looks
from modfolio.sim.analysis.scoreboard import Totals
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.engine.recursion import Score
from modfolio.sim.hardening.confirmation import ALPHAS, confirming_aim, confirming_looks
from modfolio.sim.judging.conclusion import conclude, conclude_on_few
from modfolio.sim.judging.engines import Engines, Trial
from modfolio.sim.judging.replication import Repetitions, repeat
from modfolio.sim.projections.tally import Tally

POOL = 30_000
ORDERS = 300


def chain(modules: int, site: Site, stock: int, assembly: float = 0, **changes: object) -> Scenario:
    """An order an hour, for one of as many products as modules. Each product takes two."""
    names = [f"f{number}" for number in range(modules)]
    pairs = [tuple(sorted({name, names[number - 1]})) for number, name in enumerate(names)]
    products = tuple(Product(f"P{n}", pair, ORDERS / modules) for n, pair in enumerate(pairs))
    catalogue = tuple(Module(name, (name,), 0.0, 0.0, assembly) for name in names)
    offers = tuple(Offer(name, site.name, 0.0, 1.0, float(site.capacity > 1)) for name in names)
    stated = tuple(StatedStock(name, stock) for name in names)
    settings = Settings(horizon=float(ORDERS), deadline=1.0)
    scenario = Scenario("chain", settings, products, (site,), catalogue, offers, stock=stated)
    usual = {"plant.stations": 1, "simulation.warm_up": 0, "product_floor": 0}
    return modfolio.load(scenario, changes=usual | changes)


def seasonal() -> Scenario:
    """Six weeks of office hours whose days differ widely, for a plant that works those hours."""
    draw = np.random.default_rng(0)
    days = [day for day in range(42) if day % 7 < 5]
    days = np.repeat(days, draw.poisson(draw.gamma(2, ORDERS / len(days) / 2, len(days))))
    time, ones = np.sort(24 * days + draw.uniform(8, 16, len(days))), np.ones(len(days), np.int64)
    line = chain(1, Site("S", 1.0), 9, 1.3, deadline=18, **{"plant.stations": 2})
    changes = {
        "horizon": "6 w",
        "demand.pattern": "history",
        "plant.hours": "Mon-Fri 8-16",
        "deadline_clock": "working",
    }
    orders = History(False, time, ones == 0, ("P0",), 0 * ones, ones)
    return modfolio.load(replace(line, orders=orders), changes=changes)


SHAPES: dict[str, Callable[[], Scenario]] = {
    "stations": lambda: chain(
        1, Site("S", 1.0), 9, 1.8, deadline=22, **{"plant.stations": 2, "plant.assembly_cv": 1}
    ),
    "modules": lambda: chain(12, Site("S", 2 * ORDERS / 0.92, 5.0, 0.0, 1.0), 9),
    "mix": lambda: chain(5, Site("S", 1.0, 30.0), 25, **{"demand.mix_error": 0.5}),
    "shipping": lambda: chain(1, Site("S", 1.0, 40.0, 1.5), 46),
    "history": seasonal,
}


class Drawn(Engines):
    """Engines whose replications are drawn from the pool."""

    unsettled = None

    def __init__(self, trial: Trial, tallies: list[Tally], pool: Score, seed: int) -> None:
        super().__init__(trial, Runtime())
        self.tallies, self._pool = tallies, pool
        self._numbers = np.random.default_rng(seed).integers(POOL, size=limits.REPLICATIONS)

    def totals(self, count: int) -> Totals:
        drawn = self._numbers[:count]
        orders, on_time, finished, lead_time, loads, months = (part[drawn] for part in self._pool)
        counts = np.column_stack([orders.sum(axis=1), on_time.sum(axis=1)])
        products = Moments.of(orders - on_time, orders)
        sums = finished.sum(axis=0), lead_time.sum(axis=0)
        return Totals(counts, loads, products, *sums, MonthTotals(months.sum(axis=0), months[:1]))


def calibrate(name: str, seeds: int) -> None:
    plan = modfolio.solve(SHAPES[name](), iterations=1)
    layout, start = lay_out(plan, plan.scenario), modfolio.simulate(plan, replications=20, jobs=1)
    pool = Score._make(
        map(np.array, zip(*repeat(Repetitions(layout, start.policy, 1, range(POOL))), strict=True))
    )
    truth = pool.on_time.sum() / pool.orders.sum()
    bad = (pool.on_time.sum(axis=1) < 0.8 * pool.orders.sum(axis=1)).mean()
    print(f"{name}: {truth:.1%} on time, and {bad:.1%} of horizons under 80%")

    def engines(level: float, seed: int, tallies: int = 2) -> Drawn:
        at_level = replace(layout, settings=replace(layout.settings, service_level=level))
        trial = Trial(plan, plan.scenario, at_level, start.policy, seed)
        return Drawn(trial, list(start.tallies[:tallies]), pool, seed)

    def rate(what: str, wrong: Iterable[bool], chance: float) -> None:
        count = sum(wrong)
        target(
            f"{name}: {what}: {count / seeds:.1%}", count <= stats.binom.ppf(0.99, seeds, chance)
        )

    above, below, looks = truth + 1e-9, truth - 1e-9, usual_looks(layout)
    few = [conclude_on_few(engines(above, seed, 20)) for seed in range(seeds)]
    usual = [conclude(engines(above, seed), looks) for seed in range(seeds)]
    for how, results in (("20 replications", few), ("by default", usual)):
        rate(f"wrongly holds, {how}", (r.verdict.deadline == "holds" for r in results), 0.025)
        missed = (not r.on_time.low <= truth <= r.on_time.high for r in results)
        rate(f"the interval misses, {how}", missed, 0.05)
    # The level is the truth but for rounding, so the same runs tell how often `fails` is wrong.
    rate("wrongly fails", (r.on_time.high < below for r in usual), 0.025)

    def confirmed(seed: int) -> bool:
        """As in `harden`, were every retry to come up with the same plan."""
        aim = confirming_aim(layout, SolveOptions())
        return any(
            conclude(
                engines(above, seed + seeds * attempt), confirming_looks(layout, aim, attempt)
            ).verdict.deadline
            == "holds"
            for attempt in range(len(ALPHAS))
        )

    rate("wrongly confirmed", map(confirmed, range(seeds)), 0.025)


if __name__ == "__main__":
    for shape in sys.argv[2:] or SHAPES:
        calibrate(shape, int(sys.argv[1]) if sys.argv[1:] else 400)
    finish()
