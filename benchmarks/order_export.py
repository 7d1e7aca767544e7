"""Measures how fast and how rightly exports are read: `python benchmarks/order_export.py`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import command, finish, measure, target

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.exports import shares

ORDERS = 1_000_000
SEEDS = range(1000, 2000)
"""None of those that the tests use."""
READ_CSV = """import sys, time, pandas
started = time.perf_counter(); pandas.read_csv(sys.argv[1]); print(time.perf_counter() - started)"""
READ_EXPORT = """import sys, time, pathlib
from modfolio.persistence.order_import.sales import Locale, ExportFlags, read_export
started = time.perf_counter(); read_export(pathlib.Path(sys.argv[1]), ExportFlags(), Locale())
print(time.perf_counter() - started)"""


def write_export(path: Path) -> None:
    random = np.random.default_rng(0)
    seconds = np.sort(random.integers(0, 365 * 86400, ORDERS)).astype("timedelta64[s]")
    mixes = random.random((800, 20)) < 0.3
    options = pd.DataFrame(mixes[random.integers(0, 800, ORDERS)].astype(int)).add_prefix("opt_")
    orders = {"order": np.arange(ORDERS) + 10**7, "date": np.datetime64("2026-01-01") + seconds}
    pd.DataFrame(orders).join(options).to_csv(path, index=False)


def speed(folder: Path) -> None:
    """A whole command is held against a whole process, and reading against reading."""
    write_export(export := folder / "orders.csv")
    init = ("init", folder / "cars", "--from-orders", export, "--force")
    plain, reading, whole = (
        min((run() for _ in range(3)), key=lambda result: result.seconds)
        for run in (
            lambda: measure("-c", READ_CSV, export),
            lambda: measure("-c", READ_EXPORT, export),
            lambda: command(folder / "unused.db", *init),
        )
    )
    for name, taken, baseline, megabytes in (
        ("reading", reading.document, plain.document, reading.megabytes),
        ("init as a whole", whole.seconds, plain.seconds, whole.megabytes),
    ):
        target(
            f"{name}: {taken:.1f} s, {taken / baseline:.1f} times read_csv's {baseline:.1f} s, "
            f"in {megabytes:,.0f} MB",
            taken <= 5 * baseline and megabytes < 1000,
        )


def rightness(folder: Path) -> None:
    for headers, least in (("telling", 0.9), ("meaningless", 0)):
        found = shares(folder / "random.csv", SEEDS, headers == "telling")
        target(
            f"{headers} headers: {found.right:.1%} right ({found.alarms:.1%} with a doubt), "
            f"{found.warned:.1%} wrong with a warning, wrong in silence: {found.silent}",
            found.right >= least and not found.silent,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        rightness(Path(scratch))
    finish()
