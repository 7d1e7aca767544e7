"""What-ifs over a grid. Each point is one task on one core, and is stored as soon as it is done."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from modfolio.core.errors import CancelledError, InputError, ModfolioError, NoPortfolioError, warn
from modfolio.core.messages import joined, option
from modfolio.core.model.catalogue import find_module
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.executors import WorkerLostError
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.solvers.methods import SolveOptions
from modfolio.persistence.scenario_files.overrides import Changes, derive
from modfolio.persistence.scenario_files.variations import grid_of
from modfolio.persistence.store.codecs.digests import Content, digest_of, encode_work
from modfolio.persistence.store.sweeps import PointPlace, PointResult
from modfolio.services import planning
from modfolio.services.compiling import compile_side_by_side
from modfolio.services.context import Context
from modfolio.services.references import ScenarioChoice, with_known_policy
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
    changed: tuple[str, ...]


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
    plan = stressed and with_known_policy(stressed, context)
    plan = plan and replace(plan, policy=policy_of(plan, context))
    agenda, points = _Agenda(context, stressed), list(zip(grid, contents, strict=True))
    number = agenda.open(base, fixed, points, work._replace(plan=plan))
    agenda.work_off()
    with context.needed_store.reading() as records:
        return records.sweeps.load(number)


def _max_new(value: str | float) -> int | None:
    """A blank is no limit."""
    if value != "" and not isinstance(value, int):
        remedy = f"Give whole numbers, as in {MAX_NEW}=0,1,2,5."
        raise InputError.of("bad-value", f"{MAX_NEW} is '{value}'.", remedy)
    return value if isinstance(value, int) else None


def _of_scenario(fixed: Changes, changes: PointChanges) -> Changes:
    return {**fixed, **{key: value for key, value in changes.items() if key != MAX_NEW}}


def _check(request: SweepRequest, varied: Collection[str]) -> None:
    options, stresses = request.options, option("portfolio")
    fixed = dict.fromkeys(request.scenario.changes, ("set", "changes"))
    if options.max_new is not None:
        fixed[MAX_NEW] = "given", "max_new"
    for key in sorted(fixed.keys() & set(varied)):
        how, name = fixed[key]
        remedy = "Drop " + option(name) + " or " + option("vary") + "."
        raise InputError.of("options-clash", f"{key} is both {how} and varied.", remedy)
    if request.harden and request.replications:
        why = " has no effect with " + option("harden") + ", which runs as many as it needs."
        warn("no-effect", option("replications") + why)
    if not request.portfolio:
        return
    if options.time_limit or options.iterations or options.method != "taboo":
        idle = _listed("and", "method", "time_limit", "iterations")
        fault = "With " + stresses + " nothing is solved, so " + idle + " have no effect."
        warn("no-effect", fault)
    if request.harden or options.keep or options.ban or request.start:
        others = _listed("or", "harden", "keep", "ban", "start")
        fault = stresses + " stresses one plan as it is, so it does not go with " + others + "."
        raise InputError.of("options-clash", fault, "Drop one or the other.")


def _listed(conjunction: str, *names: str) -> str:
    return joined(", ", map(option, names[:-1])) + f" {conjunction} " + option(names[-1])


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
                    failure = PointResult(FAILED, content.text)
                    records.sweeps.record(PointPlace(sweep, number, changes), failure)
                    continue
                origin, own = describe(_of_scenario(fixed, changes)), work.at(changes)
                scenario = records.versions.add(content, origin, base)
                key = digest_of([scenario.label, own.encoded()])
                place = PointPlace(sweep, number, changes, key, scenario)
                if settled := records.sweeps.settled(key):
                    records.sweeps.record(place, settled)
                else:
                    self.tasks[key] = _Task(key, scenario, own, tuple(_of_scenario(fixed, changes)))
                    self.waiting.setdefault(key, []).append(place)
        return sweep

    def work_off(self) -> None:
        executor, watch = self.context.executor, self.context.watch
        # A worker cannot hear a stop, and is ended instead.
        do = _do_point if executor.has_workers else partial(_do_point, watch=watch.muted())
        self._report()
        while self.tasks:
            try:
                for task, outcome in executor.run(do, list(self.tasks.values())):
                    self._record(task, outcome)
            except WorkerLostError as error:
                assert isinstance(error.task, _Task)
                self._record(error.task, _Outcome(FAILED, error.text))

    def _record(self, task: _Task, outcome: _Outcome) -> None:
        status, cause, result = outcome
        with self.store.writing() as records:
            if isinstance(result, Hardening):
                result = records.simulations.add_hardening(result).plan
            elif result:
                portfolio = self.stressed or result.portfolio
                result = records.simulations.add(replace(result, portfolio=portfolio))
            done = PointResult(status, cause, result.id if result else None)
            for place in self.waiting.pop(task.key):
                records.sweeps.record(place, done)
        del self.tasks[task.key]
        self._report()

    def _report(self) -> None:
        done = self.total - sum(map(len, self.waiting.values()))
        self.context.watch.checkpoint(Progress(Stage.SWEEPING, done, self.total))


def _do_point(task: _Task, watch: Watch | None = None) -> _Outcome:
    """The same services as for one scenario, with no store: a worker needs no database."""
    work, context = task.work, Context(watch=watch or Watch())
    search = planning.HardenRequest(ScenarioChoice(task.scenario), work.solving, work.start)
    try:
        if work.harden:
            hardening = planning.harden(search, context)
            return _Outcome(DONE, hardening.cause, hardening)
        portfolio = work.plan or planning.solve(search, context)
        if portfolio.record.interrupted and not work.plan:
            context.watch.give_up()
        request = planning.SimulateRequest(
            portfolio, work.simulating, task.scenario, changed=task.changed
        )
        return _Outcome(DONE, None, planning.simulate(request, context))
    except CancelledError:
        raise
    except NoPortfolioError as error:
        return _Outcome(INFEASIBLE, error.text)
    except ModfolioError as error:
        return _Outcome(FAILED, error.text)
    except Exception as error:  # one point's fault must not cost the others
        return _Outcome(FAILED, f"{type(error).__name__}: {error}")
