"""Results side by side."""

import pytest
from support.commands import QUICK


def test_compare(db, cli, ask, shop):
    first = ask("solve", shop, *QUICK)
    second = ask("solve", shop, *QUICK, "--set", "deadline=1")
    (difference,) = ask("compare", "p1", "p2")["differences"]
    assert sum(difference["costs"].values()) == pytest.approx(second["cost"] - first["cost"])
    assert set(difference["modules_added"]) == second["modules"].keys() - first["modules"].keys()
    assert difference["inputs"] == [{"key": "deadline", "old": 3, "new": 1}]
    for flags in ([], ["--set", "demand.scale=1.1"], ["--seed", 1]):
        ask("simulate", "p1", "--replications", 10, *flags)
    paired, unpaired = (d["on_time"] for d in ask("compare", "s1", "s2", "s3")["differences"])
    assert paired["paired"] and paired["low"] < paired["mean"] < 0 and not unpaired["paired"]
    assert "paired over 10 replications" in cli("compare", "s1", "s2", "p2").out
