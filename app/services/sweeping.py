"""What-ifs over a grid. Each point is one task on one core, and is stored as soon as it is done."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from modfolio.core.errors import CancelledError, InputError, ModfolioError, NoPortfolioError, warn
from modfolio.core.model.catalogue import find_module
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.executors import InProcess
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.runtime.tasks import WorkerLostError
from modfolio.core.solvers.methods import SolveOptions
from modfolio.persistence.scenario_files.overrides import Changes, derive
from modfolio.persistence.scenario_files.variations import grid_of
from modfolio.persistence.store.codecs.digests import Content, digest_of
from modfolio.persistence.store.codecs.sweeps import encode_work
from modfolio.persistence.store.sweeps import PointPlace, PointResult
from modfolio.services import planning
from modfolio.services.compiling import compile_side_by_side
from modfolio.services.context import Context
from modfolio.services.references import ScenarioChoice
from modfolio.services.saving import portfolio_to_use
from modfolio.services.versioning import describe, version_to_use
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import DONE, FAILED, INFEASIBLE, PointChanges, Sweep
from modfolio.sim.hardening.outcome import Hardening
from modfolio.sim.judging.procedure import SimulateOptions, policy_of


@dataclass(frozen=True)
class SweepRequest:
    """A grid of changes to a scenario, and what is done at every point."""

    scenario: ScenarioChoice
    """Its changes are made together with each point's, since some are valid only together."""
    vary: Mapping[str, Sequence[object]]
    options: SolveOptions
    replications: int | None = None
    harden: bool = False
    portfolio: str | Portfolio | None = None
    """A plan to stress, in place of solving."""


class _Work(NamedTuple):
    solving: SolveOptions
    simulating: SimulateOptions
    harden: bool
    plan: Portfolio | None


class _Task(NamedTuple):
    key: str
    scenario: Scenario
    work: _Work


class _Outcome(NamedTuple):
    status: str
    cause: str | None = None
    result: Simulation | Hardening | None = None


def sweep(request: SweepRequest, context: Context) -> Sweep:
    """Do the points that no earlier sweep has settled. A point's failure is its result."""
    grid, fixed = grid_of(request.vary), request.scenario.changes
    _check(request, grid[0])
    simulating = SimulateOptions(request.replications, request.options.seed)
    stressed = portfolio_to_use(request.portfolio, context) if request.portfolio else None
    base = version_to_use(ScenarioChoice(request.scenario.source), context)
    for name in (*request.options.keep, *request.options.ban):
        find_module(base, name)
    contents = _derive_all(base, [{**fixed, **changes} for changes in grid])
    if not stressed and not context.executor.remote:
        compile_side_by_side(context.executor.cores, context.watch)
    plan = stressed and planning.with_known_policy(stressed, context)
    plan = plan and replace(plan, policy=policy_of(plan, context))
    work = _Work(replace(request.options, jobs=1), simulating, request.harden, plan)
    agenda = _Agenda(context, stressed)
    number = agenda.open(base, fixed, list(zip(grid, contents, strict=True)), work)
    agenda.work_off()
    with context.needed_store.reading() as records:
        return records.sweeps.load(number)


def _check(request: SweepRequest, varied: Collection[str]) -> None:
    for key in sorted(request.scenario.changes.keys() & set(varied)):
        raise InputError(f"{key} is both set and varied. Drop --set or --vary.")
    if request.harden and request.replications:
        warn("--replications has no effect with --harden, which runs as many as it needs.")
    options = request.options
    if request.portfolio and (
        options.time_limit or options.iterations or options.method != "taboo"
    ):
        warn(
            "With --portfolio nothing is solved, so --method, --time-limit and --iterations have "
            "no effect."
        )
    if request.portfolio and (request.harden or request.options.keep or request.options.ban):
        raise InputError(
            "--portfolio stresses one plan as it is, so it does not go with --harden, --keep "
            "or --ban. Drop one or the other."
        )


def _derive_all(base: Scenario, grid: Sequence[Changes]) -> list[Content | InputError]:
    """A fault at every point is bad input. At some points only, those fail and the rest go on."""
    derived: list[Content | InputError] = []
    for changes in grid:
        try:
            derived.append(Content(derive(base, changes)))
        except InputError as error:
            derived.append(error)
    errors = [content for content in derived if isinstance(content, InputError)]
    if len(errors) == len(grid):
        raise errors[0]
    return derived


class _Agenda:
    """The tasks that are left, each with the points that wait for it."""

    def __init__(self, context: Context, stressed: Portfolio | None) -> None:
        self.context, self.store, self.stressed = context, context.needed_store, stressed
        self.tasks: dict[str, _Task] = {}
        self.waiting: dict[str, list[PointPlace]] = {}
        self.total = 0

    def open(
        self,
        base: Scenario,
        fixed: Changes,
        points: Sequence[tuple[PointChanges, Content | InputError]],
        work: _Work,
    ) -> int:
        """Store the sweep and its points' versions, and return its id."""
        options = encode_work(
            work.solving, work.simulating, work.harden, work.plan.id if work.plan else None
        )
        grid, self.total = [changes for changes, _ in points], len(points)
        with self.store.writing() as records:
            sweep = records.sweeps.open(base, grid, options | {"set": dict(fixed)})
            for number, (changes, content) in enumerate(points, 1):
                if isinstance(content, InputError):
                    failure = PointResult(FAILED, str(content))
                    records.sweeps.record(PointPlace(sweep, number, changes), failure)
                    continue
                scenario = records.versions.add(content, describe({**fixed, **changes}), base)
                key = digest_of([scenario.label, options])
                place = PointPlace(sweep, number, changes, key, scenario)
                if settled := records.sweeps.settled(key):
                    records.sweeps.record(place, settled)
                else:
                    self.tasks[key] = _Task(key, scenario, work)
                    self.waiting.setdefault(key, []).append(place)
        return sweep

    def work_off(self) -> None:
        executor, watch = self.context.executor, self.context.watch
        # A worker cannot hear a stop, and is ended instead.
        do = (
            partial(_do_point, watch=watch.muted())
            if isinstance(executor, InProcess)
            else _do_point
        )
        self._report()
        while self.tasks:
            try:
                for task, outcome in executor.run(do, list(self.tasks.values())):
                    self._record(task, outcome)
            except WorkerLostError as error:
                assert isinstance(error.task, _Task)
                self._record(error.task, _Outcome(FAILED, str(error)))

    def _record(self, task: _Task, outcome: _Outcome) -> None:
        status, cause, result = outcome
        with self.store.writing() as records:
            if isinstance(result, Hardening):
                result = records.simulations.add_hardening(result).plan
            elif result:
                portfolio = self.stressed or result.portfolio
                result = records.simulations.add(replace(result, portfolio=portfolio))
            for place in self.waiting.pop(task.key):
                records.sweeps.record(
                    place, PointResult(status, cause, result.id if result else None)
                )
        del self.tasks[task.key]
        self._report()

    def _report(self) -> None:
        done = self.total - sum(map(len, self.waiting.values()))
        self.context.watch.checkpoint(Progress(Stage.SWEEPING, done, self.total))


def _do_point(task: _Task, watch: Watch | None = None) -> _Outcome:
    """The same services as for one scenario, with no store: a worker needs no database."""
    work, choice, context = (
        task.work,
        ScenarioChoice(task.scenario),
        Context(watch=watch or Watch()),
    )
    try:
        if work.harden:
            hardening = planning.harden(planning.HardenRequest(choice, work.solving), context)
            return _Outcome(DONE, hardening.cause, hardening)
        portfolio = work.plan or planning.solve(
            planning.SolveRequest(choice, work.solving), context
        )
        if portfolio.record.interrupted and not work.plan:
            context.watch.give_up()
        request = planning.SimulateRequest(portfolio, work.simulating, task.scenario)
        return _Outcome(DONE, None, planning.simulate(request, context))
    except CancelledError:
        raise
    except NoPortfolioError as error:
        return _Outcome(INFEASIBLE, str(error))
    except ModfolioError as error:
        return _Outcome(FAILED, str(error))
    except Exception as error:  # one point's fault must not cost the others
        return _Outcome(FAILED, f"{type(error).__name__}: {error}")
