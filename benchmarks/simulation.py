"""Measures the simulation's speed and memory.

python benchmarks/simulation.py SCENARIO
"""

import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from measuring import command, finish, target
from plain_chain import simulate_plainly

import modfolio
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.judging.replication import Repetitions, repeat


def speed(scenario: Path, scratch: Path) -> None:
    db = scratch / "speed.db"
    command(db, "solve", scenario)
    command(db, "simulate", "p1", "--replications", 1)  # compiles

    def simulate(replications: int, keep: str, *flags: object):
        options = "--jobs", 1, "--replications", replications, "--keep-events", keep
        return command(db, "simulate", "p1", *options, *flags)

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

    repeat(Repetitions(layout, stored.policy, 0, range(1)))  # loads its kernels
    started = time.perf_counter()
    orders = sum(s.orders.sum() for s in repeat(Repetitions(layout, stored.policy, 0, range(200))))
    rate = orders / (time.perf_counter() - started)
    target(
        f"{rate:,.0f} orders/s on the recursion, {rate / plain:.0f} times the plain model",
        rate >= 200 * plain,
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


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(sys.argv[1]), Path(folder))
    finish()
