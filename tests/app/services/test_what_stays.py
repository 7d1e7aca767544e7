"""What a stress test leaves of a plan, and what a job that is short of time says and keeps."""

from dataclasses import replace

import pytest
from support.families import given, one_module, small_shop
from support.histories import office_shop

import modfolio
from modfolio.core.model.portfolio import Policy, Stock
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.solvers.methods import SolveOptions
from modfolio.persistence.store.records import Store
from modfolio.presentation.progress import progress_line
from modfolio.services import backtesting, planning
from modfolio.services.context import open_context
from modfolio.services.references import ScenarioChoice
from modfolio.sim.hardening import overtime


@pytest.fixture
def own_plan():
    plan = given(one_module(demand=20, plant__stations=3))
    return modfolio.save(replace(plan, policy=Policy(7, {"M": Stock(40, 10)}))).id


@pytest.mark.parametrize(
    ("changes", "policy"),
    [
        ([], (7, 40, 10)),
        (["plant.stations=3"], (3, 40, 10)),
        (["stock.M.base_stock=60"], (7, 60, 10)),
        (["stock.M.batch=1"], (7, 40, 1)),
        (["stock.M.base_stock=60", "stock.M.batch=1"], (7, 60, 1)),
    ],
)
def test_a_change_to_one_value_of_a_plan_leaves_the_others(ask, own_plan, changes, policy):
    result = ask("simulate", own_plan, "--replications", 1, *(f"--set={c}" for c in changes))
    assert (result["policy"]["stations"], *result["policy"]["stock"]["M"].values()) == policy
    assert any("keeps its own 7" in text for text in result["warnings"]) == (policy[0] == 7)


def test_a_sweep_tries_the_scenarios_own_stations_too(ask, own_plan):
    stress = "--portfolio", own_plan, "--replications", 1, "--jobs", 1
    points = ask("sweep", "one@1", "--vary", "plant.stations=3,4", *stress)["points"]
    assert [point["simulation"]["policy"]["stations"] for point in points] == [3, 4]


@pytest.mark.slow
@pytest.mark.parametrize("job", ["harden", "backtest"])
def test_ctrl_c_while_confirming_keeps_the_portfolio(ask, job):
    def tell(progress):
        if progress.stage is Stage.CONFIRMING:
            raise KeyboardInterrupt

    said, options = [], SolveOptions(iterations=5, jobs=1)
    request = backtesting.BacktestRequest(ScenarioChoice(office_shop(weeks=3)), options)
    with (
        open_context(Store(None), 1, None, Watch(tell), said.append) as context,
        pytest.raises(KeyboardInterrupt),
    ):
        (planning.harden if job == "harden" else backtesting.backtest)(request, context)
    assert modfolio.fetch("p1").policy is None and "kept as p1" in said[-1]
    assert ask("log")["simulations"] == []


@pytest.mark.slow
def test_a_short_time_limit_is_said_with_the_result_and_in_the_progress():
    lines = []
    found = modfolio.harden(small_shop(), time_limit=0.01, jobs=1, progress=lines.append)
    stored = modfolio.fetch(f"s{modfolio.save(found).plan.id}")
    assert "cut-short" in [warning.kind for warning in stored.warnings]
    confirming = [line for line in lines if line.startswith("Confirming")]
    assert "past the time limit, with about" in confirming[-1]


def test_the_time_left_follows_the_pace_of_the_replications(monkeypatch):
    clock = iter([5, 20, 30, 40])
    monkeypatch.setattr(overtime.time, "perf_counter", lambda: next(clock))
    forecast = overtime.Forecaster(end=15, planned=1000, pace=0.2)
    steps = [Progress(Stage.HARDENING), Progress(Stage.SIZING)]
    steps += [Progress(Stage.CONFIRMING, done, 1000) for done in (100, 300)]
    early, sizing, _, confirming = [progress_line(forecast(step)) for step in steps]
    assert early == "Hardening" and "about 3 min left" in sizing and "about 35 s left" in confirming
