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
from modfolio.sim.analysis.sweep import DONE, FAILED, INFEASIBLE, MAX_NEW, PointChanges, Sweep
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
    start: str | Portfolio | None = None


class _Work(NamedTuple):
    solving: SolveOptions
    simulating: SimulateOptions
    harden: bool
    plan: Portfolio | None
    start: Portfolio | None

    def at(self, changes: PointChanges) -> "_Work":
        most = _max_new(changes[MAX_NEW]) if MAX_NEW in changes else self.solving.max_new
        return self._replace(solving=replace(self.solving, max_new=most))

    def encoded(self) -> dict[str, object]:
        plan, start = (portfolio.id if portfolio else None for portfolio in (self.plan, self.start))
        return encode_work(self.solving, self.simulating, self.harden, plan, start)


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
    start = portfolio_to_use(request.start, context) if request.start else None
    simulating = SimulateOptions(request.replications, request.options.seed)
    stressed = portfolio_to_use(request.portfolio, context) if request.portfolio else None
    base = version_to_use(ScenarioChoice(request.scenario.source), context)
    for name in (*request.options.keep, *request.options.ban):
        find_module(base, name)
    work = _Work(replace(request.options, jobs=1), simulating, request.harden, None, start)
    for changes in grid:
        work.at(changes).solving.starting_from(start, base)
    contents = _derive_all(base, [_of_scenario(fixed, changes) for changes in grid])
    if not stressed and not context.executor.remote:
        compile_side_by_side(context.executor.cores, context.watch)
    plan = stressed and planning.with_known_policy(stressed, context)
    plan = plan and replace(plan, policy=policy_of(plan, context))
    agenda, points = _Agenda(context, stressed), list(zip(grid, contents, strict=True))
    number = agenda.open(base, fixed, points, work._replace(plan=plan))
    agenda.work_off()
    with context.needed_store.reading() as records:
        return records.sweeps.load(number)


def _max_new(value: str | float) -> int | None:
    """A blank is no limit."""
    if value != "" and not isinstance(value, int):
        raise InputError(f"{MAX_NEW} is '{value}'. Give whole numbers, as in {MAX_NEW}=0,1,2,5.")
    return value if isinstance(value, int) else None


def _of_scenario(fixed: Changes, changes: PointChanges) -> Changes:
    return {**fixed, **{key: value for key, value in changes.items() if key != MAX_NEW}}


def _check(request: SweepRequest, varied: Collection[str]) -> None:
    for key in sorted(request.scenario.changes.keys() & set(varied)):
        raise InputError(f"{key} is both set and varied. Drop --set or --vary.")
    if MAX_NEW in varied and request.options.max_new is not None:
        raise InputError(f"{MAX_NEW} is both given and varied. Drop --max-new or --vary.")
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
    if request.portfolio and (request.harden or options.keep or options.ban or request.start):
        raise InputError(
            "--portfolio stresses one plan as it is, so it does not go with --harden, --keep, "
            "--ban or --from. Drop one or the other."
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
        grid, self.total = [changes for changes, _ in points], len(points)
        with self.store.writing() as records:
            sweep = records.sweeps.open(base, grid, work.encoded() | {"set": dict(fixed)})
            for number, (changes, content) in enumerate(points, 1):
                if isinstance(content, InputError):
                    failure = PointResult(FAILED, str(content))
                    records.sweeps.record(PointPlace(sweep, number, changes), failure)
                    continue
                origin, own = describe(_of_scenario(fixed, changes)), work.at(changes)
                scenario = records.versions.add(content, origin, base)
                key = digest_of([scenario.label, own.encoded()])
                place = PointPlace(sweep, number, changes, key, scenario)
                if settled := records.sweeps.settled(key):
                    records.sweeps.record(place, settled)
                else:
                    self.tasks[key] = _Task(key, scenario, own)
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
            hardening = planning.harden(
                planning.HardenRequest(choice, work.solving, work.start), context
            )
            return _Outcome(DONE, hardening.cause, hardening)
        portfolio = work.plan or planning.solve(
            planning.SolveRequest(choice, work.solving, work.start), context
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
