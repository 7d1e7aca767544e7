"""Measures the simulation's speed, memory and honesty.

python benchmarks/simulation.py SCENARIO [speed] [coverage]
"""

import math
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from measuring import command, finish, target
from plain_chain import simulate_plainly
from scipy import optimize, stats

import modfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import Settings
from modfolio.core.model.tables import Module, Offer, Product, Site
from modfolio.core.runtime.executors import open_executor
from modfolio.sim.engine.layout import lay_out

SEEDS = 400
FORECAST_SEEDS = 100
"""Each takes up to 600 replications."""


def speed(scenario: Path, scratch: Path) -> None:
    db = scratch / "speed.db"
    command(db, "solve", scenario)
    command(db, "simulate", "p1", "--replications", 1)  # compiles

    def simulate(replications: int, keep: str, *flags: object):
        return command(
            db,
            "simulate",
            "p1",
            "--jobs",
            1,
            "--replications",
            replications,
            "--keep-events",
            keep,
            *flags,
        )

    # A portfolio that has not been simulated yet, so that sizing is counted too.
    command(db, "solve", scenario, "--from", "p1", "--iterations", 1)
    ours = command(db, "simulate", "p2", "--jobs", 1, "--replications", 20, "--keep-events", "none")
    stored = modfolio.fetch(f"s{ours.document['id']}", db=db)
    layout, started = lay_out(stored.portfolio, stored.scenario), time.perf_counter()
    orders, on_time = np.sum(
        [simulate_plainly(layout, stored.policy, seed) for seed in range(8)], axis=0
    )
    plain, rate = orders / (time.perf_counter() - started), ours.document["orders"] / ours.seconds
    print(f"on time: {stored.on_time.mean:.1%} here, {on_time / orders:.1%} in the plain model")
    target(
        f"{rate:,.0f} orders/s for the whole command, "
        f"{rate / plain:.1f} times the plain {plain:,.0f}",
        rate >= 3 * plain,
    )

    # Memory comes first: a child process starts with the peak of this one, which the rows raise.
    none = simulate(8, "none")
    long = simulate(8, "none", "--set", f"simulation.length={10 * layout.demand.length}")
    slower, larger = long.seconds / none.seconds, long.megabytes / none.megabytes
    target(
        f"ten times the length: {slower:.1f} times the time, {larger:.2f} times the memory",
        slower < 12 and larger < 1.3,
    )

    kept = simulate(8, "all")
    with closing(sqlite3.connect(db)) as connection:
        rows = connection.execute(
            "SELECT * FROM events WHERE simulation_id = ?", [kept.document["id"]]
        ).fetchall()
    with closing(sqlite3.connect(scratch / "bare.db")) as connection:
        connection.execute(
            f"CREATE TABLE events ({', '.join(f'c{n}' for n in range(len(rows[0])))})"
        )
        started = time.perf_counter()
        connection.executemany(f"INSERT INTO events VALUES ({', '.join('?' * len(rows[0]))})", rows)
        connection.commit()
        bare = time.perf_counter() - started
    added = kept.seconds - none.seconds
    target(
        f"keeping {len(rows):,} events adds {added:.1f} s, "
        f"{added / bare:.1f} times a bare executemany",
        added <= 2 * bare,
    )


def stocked(**changes: object) -> modfolio.Portfolio:
    """One order an hour on average, for one module that takes 10 hours to come."""
    scenario = Scenario(
        "one", Settings(horizon=200.0, deadline=0.0), (Product("P", ("f",), 200.0),),
        (Site("S", 1.0, 10.0),), (Module("M", ("f",), 0.0, 0.0, 0.0),),
        (Offer("M", "S", 0.0, 1.0, 0.0),),
    )  # fmt: skip
    return modfolio.solve(
        modfolio.load(scenario, changes={"plant.stations": 1, **changes}), iterations=1
    )


def covers(task: tuple[modfolio.Portfolio, float, int]) -> bool:
    portfolio, truth, seed = task
    _, low, high = modfolio.simulate(portfolio, replications=20, seed=seed, jobs=1).on_time
    return low <= truth <= high


def holds(task: tuple[modfolio.Portfolio, int]) -> bool:
    return modfolio.simulate(task[0], seed=task[1], jobs=1).verdict.deadline == "holds"


def coverage(*_: Path) -> None:
    with open_executor(None) as executor:
        portfolio, truth = stocked(**{"stock.M.base_stock": 14}), stats.poisson.cdf(13, 10)
        share = np.mean(
            [hit for _, hit in executor.run(covers, [(portfolio, truth, s) for s in range(SEEDS)])]
        )
        target(
            f"the 95% interval covers the closed form in {share:.1%} of {SEEDS} seeds",
            0.92 <= share <= 0.98,
        )

        # Orders weigh a replication by its demand, which shifts the lognormal by its variance.
        variance = math.log1p(0.2**2)
        factors = stats.lognorm(math.sqrt(variance), scale=math.exp(variance / 2))
        scale = optimize.brentq(
            lambda s: factors.expect(lambda f: stats.poisson.cdf(16, 10 * s * f)) - 0.94, 0.5, 2
        )
        portfolio = stocked(
            **{"stock.M.base_stock": 17, "demand.scale": scale, "demand.forecast_error": 0.2}
        )
        share = np.mean(
            [hit for _, hit in executor.run(holds, [(portfolio, s) for s in range(FORECAST_SEEDS)])]
        )
        target(
            f"at a true share of 0.94 under forecast error, "
            f"'holds' in {share:.1%} of {FORECAST_SEEDS} seeds",
            share <= 0.05,
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        for part in (speed, coverage):
            if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
                part(Path(sys.argv[1]), Path(folder))
    finish()
