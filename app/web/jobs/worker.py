"""A job's own process: `python -m modfolio.web.jobs.worker FOLDER`."""

import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from modfolio.core.errors import ModfolioError
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.text import without_passwords
from modfolio.persistence.order_import.replayable import OrdersFile
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.locale import Locale
from modfolio.presentation.progress import STAGES, progress_line
from modfolio.services import backtesting, evaluating, planning, straining, sweeping
from modfolio.services.context import Context, open_context
from modfolio.services.references import ScenarioChoice, stored_scenario
from modfolio.sim.analysis.contrast import id_of
from modfolio.sim.judging.procedure import SimulateOptions
from modfolio.web.jobs.folder import JobFolder, JobProgress, Server, State, end_family
from modfolio.web.jobs.job import Action, Job, keeping
from modfolio.web.workspace import read_json

_KEEP_EVENTS = "first"


def carry_out(job: Job, context: Context) -> str:
    """Returns the id of the result to show."""
    scenario, options = stored_scenario(job.scenario, context), job.options(context.executor.cores)
    choice = ScenarioChoice(scenario, job.changes)
    search = choice, options, job.start
    match job.action:
        case Action.RUN:
            steps = _KEEP_EVENTS, job.replications, job.harden
            whole = planning.RunRequest(*search, *steps, survive=job.survive)
            run = planning.run(whole, context)
            return id_of(run.plan if isinstance(run, planning.Run) else run)
        case Action.SOLVE:
            return id_of(planning.solve(planning.SolveRequest(*search), context))
        case Action.HARDEN:
            hardening = planning.HardenRequest(*search, _KEEP_EVENTS, survive=job.survive)
            return id_of(planning.harden(hardening, context).plan)
        case Action.STRESS:
            orders = OrdersFile(Path(job.file)) if job.file else None
            how = SimulateOptions(job.replications, job.seed, job.history or bool(orders))
            stress = planning.SimulateRequest(
                str(job.portfolio), how, *choice, orders, _KEEP_EVENTS, job.then_history
            )
            return id_of(planning.simulate(stress, context))
        case Action.SWEEP:
            grid = sweeping.SweepRequest(
                choice, job.vary, options, job.replications, job.harden, job.portfolio, job.start
            )
            return f"w{sweeping.sweep(grid, context).id}"
        case Action.BACKTEST:
            test = backtesting.BacktestRequest(choice, options, None, _KEEP_EVENTS, job.split)
            return id_of(backtesting.backtest(test, context).plan)
        case Action.LIMITS:
            found = straining.limits(straining.LimitsRequest(str(job.simulation)), context)
            return id_of(found.simulation)
        case Action.OWN_PLAN:
            plan = evaluating.EvaluateRequest(choice, Path(str(job.file)), Locale(), job.time_limit)
            check = keeping(evaluating.evaluate(plan, context))
            return carry_out(check, replace(context, store=Store(None, check.command)))


class _ProgressWriter:
    """Writes the progress down, some times a second at most."""

    def __init__(self, folder: JobFolder) -> None:
        self._folder, self._due = folder, 0.0
        self._started = (folder.progress or JobProgress(time.time())).started
        self._stages: list[Stage] = []

    def __call__(self, progress: Progress) -> None:
        if is_new := self._stages[-1:] != [progress.stage]:
            self._stages.append(progress.stage)
        if is_new or time.monotonic() >= self._due:
            self._due, line = time.monotonic() + 0.25, progress_line(progress)
            passed = [STAGES[stage] for stage in self._stages[:-1] if stage is not Stage.STORING]
            now = JobProgress(self._started, line, progress.done, progress.total, passed[-12:])
            self._folder.tell(now)


def _end_with(server: Server) -> None:
    while server.is_alive:
        time.sleep(0.2)
    end_family(psutil.Process())


def main(folder: JobFolder) -> None:
    request, warnings = read_json(folder.request), list[str]()
    threading.Thread(target=_end_with, args=[Server(*request["server"])], daemon=True).start()
    with suppress(psutil.Error):  # the pages come first
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if psutil.WINDOWS else 10)
    job, watch = Job.from_json(request["job"]), Watch(_ProgressWriter(folder))
    try:
        store = Store(None, job.command)
        with open_context(store, request["cores"], None, watch, warnings.append) as context:
            folder.end(State.DONE, carry_out(job, context), (), warnings)
    except ModfolioError as error:
        folder.end(State.FAILED, None, error.problems, warnings)
    except Exception as error:
        print(without_passwords(traceback.format_exc()), file=sys.stderr)
        fault = without_passwords(f"{type(error).__name__}: {error}")
        folder.end(State.FAILED, None, [f"{fault}. {folder.log} has the details."], warnings)


if __name__ == "__main__":
    main(JobFolder(Path(sys.argv[1])))
