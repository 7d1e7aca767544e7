"""Sweeps: their grid, their failures and what they reuse."""

import pytest
from support.families import small_shop

import modfolio
from modfolio.core.solvers import methods

QUICK = ("--iterations", 20, "--replications", 3, "--jobs", 1)


def test_a_grid_in_the_order_given_with_its_infeasible_and_failed_points(db, cli, ask, shop):
    done = ask(
        "sweep", shop, "--vary", "deadline=3,30 min", "--vary", "demand.scale=1,-1,1.1", *QUICK
    )
    assert [tuple(point["set"].values()) for point in done["points"]] == [
        (deadline, scale) for deadline in (3, "30 min") for scale in (1, -1, 1.1)
    ]
    assert [point["status"] for point in done["points"]] == [
        "done",
        "failed",
        "done",
        "infeasible",
        "failed",
        "infeasible",
    ]
    assert (
        "cannot meet its deadline" in done["points"][3]["cause"]
        and done["points"][3]["portfolio"] is None
    )
    assert ask("show", "w1") == done and "infeasible" in cli("show", "w1").out
    rows = ask("sql", "SELECT changes, status, cost FROM v_sweep_points ORDER BY point")
    assert rows[2] == {
        "changes": "deadline=3, demand.scale=1.1",
        "status": "done",
        "cost": done["points"][2]["portfolio"]["cost"],
    }
    assert ask("compare", "w1")["differences"][0]["on_time"]["paired"]
    assert ask("sql", "SELECT scenario FROM v_scenarios WHERE head = 1") == [{"scenario": "shop@1"}]


def test_running_again_does_only_the_missing_points(db, ask, shop, monkeypatch):
    solve, solved = methods.solve, []

    def flaky(scenario, *others):
        solved.append(scenario.settings.deadline)
        if len(solved) == 2:
            raise RuntimeError("a passing fault")
        return solve(scenario, *others)

    monkeypatch.setattr(methods, "solve", flaky)
    first, second, wider = (
        ask("sweep", shop, "--vary", f"deadline={values}", *QUICK)
        for values in ("2,3", "2,3", "2,3,4")
    )
    assert solved == [2, 3, 3, 4] and "a passing fault" in first["points"][1]["cause"]
    assert (first["id"], second["id"], wider["id"]) == (1, 1, 2)
    assert wider["points"][:2] == second["points"]


def test_one_plan_is_stressed_across_the_grid(ask, shop):
    ask("solve", shop, "--iterations", 20)
    points = ask("sweep", shop, "--vary", "demand.scale=0.8,1.2", "--portfolio", "p1", *QUICK)[
        "points"
    ]
    calm, busy = (point["simulation"] for point in points)
    assert [point["portfolio"] for point in points] == [ask("show", "p1")] * 2
    assert calm["policy"] == busy["policy"] and calm["on_time"]["mean"] > busy["on_time"]["mean"]


@pytest.mark.slow
def test_each_point_is_hardened_and_obeys_keep_and_ban():
    done = modfolio.sweep(
        small_shop(),
        {"deadline": [3]},
        harden=True,
        iterations=20,
        time_limit=3,
        keep=["seat"],
        ban=["roof"],
        jobs=1,
    )
    plan = done.points[0].simulation
    assert plan.verdict.holds and plan.portfolio.policy
    assert "seat" in plan.portfolio.modules and "roof" not in plan.portfolio.modules
    assert done.table.capacity_verdict.tolist() == ["holds"]


def test_set_and_vary_make_one_change_together(ask, shop):
    ask("solve", shop, "--iterations", 20)
    outage = [f"--set=disruptions.1.{cell}" for cell in ("kind=outage", "target=far", "start=0")]
    stress = ("--vary", "disruptions.1.duration=1,99", "--set", "demand.scale=2", *outage)
    short, long = ask("sweep", shop, *stress, "--portfolio", "p1", *QUICK)["points"]
    assert short["simulation"]["lead_time"]["mean"] < long["simulation"]["lead_time"]["mean"]
    (cost,) = ask("sql", "SELECT DISTINCT cost FROM v_sweep_points")
    assert cost["cost"] > 1.5 * short["portfolio"]["cost"]


def test_too_many_points_are_refused():
    with pytest.raises(modfolio.InputError, match="past the limit"):
        modfolio.sweep(small_shop(), {"deadline": range(101), "demand.scale": range(101)})
