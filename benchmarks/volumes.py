"""How well `init --horizon "1 y"` foretells a year's orders from the monthly totals before it.

    python benchmarks/volumes.py FILE [--months 24]

FILE has a row for each series: its name, such as cars-Volvo, and its months. The last 12 are
foretold. The score is the 90% interval score, for which lower is better; in brackets is that of
last year's total times exp(-0.33) to exp(0.33).
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import modfolio


def foretold(totals: list[float], folder: Path) -> tuple[float, float]:
    months = pd.date_range(end="2026-12-01", periods=len(totals), freq="MS")
    export = pd.DataFrame(
        {"date": months, "options": "abs", "quantity": np.round(totals).astype(int)}
    )
    export[export.quantity > 0].to_csv(file := folder / "export.csv", index=False)
    with warnings.catch_warnings(action="ignore"):
        modfolio.init(
            folder / "next", from_orders=file, options=["options"], horizon="1 y", force=True
        )
        return modfolio.check(folder / "next").volume[1:]


def score(low: pd.Series, high: pd.Series, came: pd.Series) -> float:
    return float((high - low + 20 * (came - came.clip(low, high)).abs()).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--months", type=int, default=24)
    arguments = parser.parse_args()
    series = pd.read_csv(arguments.file, index_col=0)
    with tempfile.TemporaryDirectory() as folder:
        known = series.iloc[:, :-12].iloc[:, -arguments.months :].to_numpy().tolist()
        ranges = [foretold(totals, Path(folder)) for totals in known]
    found = pd.DataFrame(ranges, series.index, ["low", "high"])
    found = found.assign(came=series.iloc[:, -12:].sum(axis=1))
    found = found.div(series.iloc[:, -24:-12].sum(axis=1), axis=0)
    found = found.assign(fixed_low=np.exp(-0.33), fixed_high=np.exp(0.33))
    print("| Series | Count | Covered | Score of the logs | Score over last year's total |")
    print("|---|---|---|---|---|")
    for name, part in [("all", found), *found.groupby(lambda name: name.partition("-")[0])]:
        scores = " | ".join(
            f"{score(x.low, x.high, x.came):.2f} ({score(x.fixed_low, x.fixed_high, x.came):.2f})"
            for x in (np.log(part), part)
        )
        covered = part.came.between(part.low, part.high).mean()
        print(f"| {name} | {len(part)} | {covered:.1%} | {scores} |")


if __name__ == "__main__":
    main()
