"""From a dated export with variants sold once, whatever else is stated, the jobs run through."""

import random
from pathlib import Path

import pytest
from support.commands import QUICK

OPTIONS = ("abs", "radio", "roof", "seat", "tow", "nav")
FEATURES = (
    ("plant.hours=Mon-Sat 06:00-22:00", "deadline_clock=working"),
    ("sites.far.departures=Tue 08:00; Fri 08:00",),
    ("service_risk=0.3",),
    ("demand.forecast_error=0.05", "demand.mix_error=0.1"),
    ("stock.abs.base_stock=9", "stock.abs.batch=3"),
    ("plant.stations=9",),
    ("products.P1.deadline=2", "catalogue.max_functions=3"),
    tuple(
        f"disruptions.1.{cell}" for cell in ("kind=surge", "start=50", "duration=48", "factor=2")
    ),
)


def dated_export(draw):
    rows = ["Order,Date," + ",".join(OPTIONS)]
    for number in range(240):
        day = f"2027-03-{1 + number // 8:02} {draw.randint(8, 17):02}:{draw.randint(0, 59):02}"
        flags = ("x" * (draw.random() < share) for share in (0.8, 0.5, 0.3, 0.2, 0.1, 0.1))
        rows.append(",".join([str(1000 + number), day, *flags]))
    Path("orders.csv").write_text("\n".join(rows))
    return "orders.csv"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_features_go_together(cli, ask, seed):
    draw = random.Random(seed)
    ask("init", "cars", "--from-orders", dated_export(draw))
    stated = [change for feature in draw.sample(FEATURES, 3 * bool(seed)) for change in feature]
    ask("save", "cars", "--set=service_level=0.85", *(f"--set={change}" for change in stated))
    for command in ("harden", "backtest"):
        done = cli(command, "cars@2", *QUICK, "--time-limit", 1, "--json").json
        assert done["simulation"]["new_variants"]["share"] > 0 and done["history"]["orders"] > 100
        ask("report", f"s{done['simulation']['id']}")
