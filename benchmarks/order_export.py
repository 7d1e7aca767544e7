"""Measures reading an export of a million orders: `python benchmarks/order_export.py`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import command, finish, measure, target

ORDERS = 1_000_000
READ_CSV = """import sys, time, pandas
started = time.perf_counter(); pandas.read_csv(sys.argv[1]); print(time.perf_counter() - started)"""
READ_EXPORT = """import sys, time, pathlib
from modfolio.persistence.order_import.sales import Locale, NamedColumns, read_export
started = time.perf_counter(); read_export(pathlib.Path(sys.argv[1]), NamedColumns(), Locale())
print(time.perf_counter() - started)"""


def write_export(path: Path) -> None:
    random = np.random.default_rng(0)
    seconds = np.sort(random.integers(0, 365 * 86400, ORDERS)).astype("timedelta64[s]")
    mixes = random.random((800, 20)) < 0.3
    options = pd.DataFrame(mixes[random.integers(0, 800, ORDERS)].astype(int)).add_prefix("opt_")
    orders = {"order": np.arange(ORDERS) + 10**7, "date": np.datetime64("2026-01-01") + seconds}
    pd.DataFrame(orders).join(options).to_csv(path, index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        export, db = Path(folder) / "orders.csv", Path(folder) / "unused.db"
        write_export(export)
        for name, code, run in (
            ("reading", READ_EXPORT, None),
            (
                "init as a whole",
                None,
                ("init", Path(folder) / "cars", "--from-orders", export, "--force"),
            ),
        ):
            plain = min(
                (measure("-c", READ_CSV, export) for _ in range(3)), key=lambda r: r.seconds
            )
            ours = min(
                (command(db, *run) if run else measure("-c", code, export) for _ in range(3)),
                key=lambda r: r.seconds,
            )
            # A whole command is held against a whole process, and reading against reading.
            taken, baseline = (
                (ours.seconds, plain.seconds) if run else (ours.document, plain.document)
            )
            target(
                f"{name}: {taken:.1f} s, {taken / baseline:.1f} times read_csv's {baseline:.1f} s, "
                f"in {ours.megabytes:,.0f} MB",
                taken <= 5 * baseline and ours.megabytes < 2000,
            )
    finish()
