"""Measures how looking things up slows as the store grows: `python benchmarks/store.py`."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from measuring import command, finish, target

import modfolio

PAPER = Path(__file__).parent.parent / "scenarios" / "paper"
LOOKUPS = {
    "log": ("log",),
    "diff": ("diff", "paper@1", "paper@90"),
    "v_simulations": ("sql", "SELECT scenario, AVG(on_time) FROM v_simulations GROUP BY scenario"),
}


def fill(db: Path, versions: int, events: int) -> None:
    base = modfolio.load(PAPER)
    modfolio.save(modfolio.solve(base, time_limit=1), db=db)
    for number in range(1, versions):
        modfolio.save(modfolio.load(base, changes={"deadline": 4 + number / 1000}), db=db)
    with closing(sqlite3.connect(db)) as connection:
        while connection.execute("SELECT COUNT(*) FROM events").fetchone()[0] < events:
            command(db, "simulate", "p1", "--replications", 10, "--keep-events", "all")
        rows = connection.execute("SELECT COUNT(*) FROM sourcing_rows").fetchone()[0]
    target(f"{versions:,} versions share one copy of the tables", rows == len(base.sourcing))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder) / "small.db", Path(folder) / "large.db"
        fill(small, 100, 450_000)
        fill(large, 1000, 5_000_000)
        for name, arguments in LOOKUPS.items():
            few, many = (
                min(command(db, *arguments).seconds for _ in range(3)) for db in (small, large)
            )
            target(
                f"{name}: {many:.2f} s, {many / few:.2f} times as long as with a tenth",
                many <= 2 * few,
            )
    finish()
