"""Progress, cancellation and warnings, as any door sees them."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path

import pytest
from support.families import small_shop

import modfolio
from modfolio.core.runtime.progress import Stage, Watch
from modfolio.core.solvers.methods import SolveOptions
from modfolio.persistence.store.records import Store
from modfolio.services import planning
from modfolio.services.context import Context, open_context
from modfolio.services.references import ScenarioChoice, read_scenario

OPTIONS = SolveOptions(iterations=20, jobs=1, time_limit=2)


def watching(heard, stop_at=None):
    """A context that notes all progress, and asks to stop once a stage is reached."""
    watch = Watch(heard.append, lambda: any(step.stage is stop_at for step in heard))
    return Context(watch=watch, store=Store("modfolio.db"))


def harden(context):
    return planning.harden(planning.HardenRequest(ScenarioChoice(small_shop()), OPTIONS), context)


def test_progress_is_a_value_and_the_stages_come_in_order():
    heard = []
    hardening = harden(watching(heard))
    stages = [stage for stage, _ in groupby(s.stage for s in heard) if stage is not Stage.COMPILING]
    assert list(dict.fromkeys(stages)) == [
        Stage.SOLVING,
        Stage.SIZING,
        Stage.SIMULATING,
        Stage.HARDENING,
        Stage.CONFIRMING,
        Stage.STRAINING,
        Stage.STORING,
    ]
    best = [step.best for step in heard if step.stage is Stage.SOLVING]
    assert best[-1] == pytest.approx(hardening.cheapest.portfolio.cost)
    last = [step for step in heard if step.stage is Stage.CONFIRMING][-1]
    assert last.done == last.total == hardening.plan.replications


@pytest.mark.parametrize(
    "stage", [Stage.SOLVING, Stage.SIMULATING, Stage.HARDENING, Stage.CONFIRMING]
)
def test_a_cancelled_hardening_stops_in_its_stage_and_stores_no_result(ask, stage):
    heard = []
    with pytest.raises(modfolio.CancelledError):
        harden(watching(heard, stage))
    assert [step.stage for step in heard if step.stage is not Stage.COMPILING][-1] is stage
    log = ask("log")
    assert (len(log["versions"]), log["portfolios"], log["simulations"]) == (1, [], [])


def test_a_cancelled_search_keeps_its_best_portfolio_and_ends_the_run():
    request = planning.RunRequest(ScenarioChoice(small_shop()), SolveOptions(time_limit=600))
    portfolio = planning.run(request, watching([], Stage.SOLVING))
    assert portfolio.record.interrupted and modfolio.fetch("p1") == portfolio


def test_a_cancelled_sweep_keeps_the_points_that_are_done():
    cancel, quick = threading.Event(), {"iterations": 5, "replications": 2, "jobs": 1}

    def listen(line):
        if line == "Sweeping: 1 of 3 points done":
            cancel.set()

    with pytest.raises(modfolio.CancelledError):
        modfolio.sweep(
            small_shop(), {"deadline": [2, 3, 4]}, progress=listen, cancel=cancel, **quick
        )
    assert [point.status for point in modfolio.fetch("w1").points] == ["done", "pending", "pending"]


def test_each_thread_hears_its_own_warnings(shop):
    heard = {}

    def check(name):
        (shutil.copytree(shop, Path(name)) / f"{name}.csv").write_text("a,b\n")
        with open_context(None, on_warning=heard.setdefault(name, []).append) as context:
            both_are_open.wait()
            read_scenario(ScenarioChoice(name), context)
            both_are_open.wait()

    both_are_open = threading.Barrier(2, timeout=60)
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(check, ("first", "second")))
    assert {name: [f"{name}.csv" in line for line in lines] for name, lines in heard.items()} == {
        "first": [True],
        "second": [True],
    }
