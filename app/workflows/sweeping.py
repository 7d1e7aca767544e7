"""What-ifs over a grid. Each point is one task on one core, and is stored as soon as it is done."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from modfolio.core import limits
from modfolio.core.catalogue import find_module
from modfolio.core.errors import InputError, ModfolioError, NoPortfolioError, warn
from modfolio.core.executors import Executor, WorkerLostError
from modfolio.core.portfolio import Portfolio
from modfolio.core.progress import Progress
from modfolio.core.scenario import Scenario
from modfolio.core.solvers.solving import SolveOptions, solve
from modfolio.persistence.files.keys import join_key, split_assignment, split_key, unquoted
from modfolio.persistence.files.overrides import derive
from modfolio.persistence.store import sweeps as store
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.results import Results, store_hardening, store_simulation
from modfolio.persistence.store.versions import Content, digest_of, store_version
from modfolio.sim import hardening
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulating import SimulateOptions, policy_of, simulate
from modfolio.sim.simulation import Simulation
from modfolio.workflows.planning import with_known_policy
from modfolio.workflows.references import describe, stored_scenario

Changes = dict[str, Any]


@dataclass(frozen=True)
class Work:
    """What is done at every point."""

    solving: SolveOptions
    simulating: SimulateOptions
    harden: bool = False
    portfolio: Portfolio | None = None
    """A stored plan to stress, in place of solving."""
    fixed: Mapping[str, object] = field(default_factory=dict)
    """Changes made together with each point's own, since some are valid only together."""

    def __post_init__(self) -> None:
        if self.harden and self.simulating.replications:
            warn("With --harden, the confirmation chooses its own number of replications.")
        if self.portfolio and (self.harden or self.solving.keep or self.solving.ban):
            raise InputError(
                "--portfolio stresses one plan as it is, so it does not go with --harden, --keep "
                "or --ban. Drop one or the other."
            )

    def document(self) -> dict[str, Any]:
        return {
            "solving": asdict(self.solving), "simulating": asdict(self.simulating),
            "harden": self.harden, "portfolio": self.portfolio and self.portfolio.id,
        }  # fmt: skip


class _Task(NamedTuple):
    key: str
    scenario: Scenario
    work: Work


class _Outcome(NamedTuple):
    status: str
    cause: str | None = None
    result: Simulation | Hardening | None = None


def parse_vary(assignments: Sequence[str]) -> dict[str, list[object]]:
    vary: dict[str, list[object]] = {}
    for assignment in assignments:
        key, values = split_assignment(assignment, "--vary")
        if key in vary:
            raise InputError(f"--vary names {key} twice. Give all its values at once: {key}=1,2,3.")
        texts = (
            re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', values)
            if '"' in values
            else values.split(",")
        )
        if any(re.fullmatch(r"0[0-9]{2}", text) for text in texts[1:]):
            raise InputError(f"--vary {assignment}: commas part values. Write 1000, not 1,000.")
        vary[key] = [unquoted(text.strip()) for text in texts]
    return vary


def _as_value(value: object) -> object:
    """Numbers are numbers in the JSON, unless that would change how they are spelled."""
    text = "" if value is None else str(value)
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?", text):
        return float(text) if "." in text else int(text)
    return text


def grid_of(vary: Mapping[str, Sequence[object]]) -> list[Changes]:
    """In the order given: the last key changes fastest."""
    for key, values in vary.items():
        if not any(str(value).strip() for value in values):
            raise InputError(f"There are no values for {key}. Give some, as in deadline=4,5.")
    if not vary:
        raise InputError("There is nothing to vary. Give --vary KEY=V1,V2, as in deadline=4,5.")
    if (points := math.prod(map(len, vary.values()))) > limits.SWEEP_POINTS:
        raise InputError(
            f"The grid has {points:,} points, past the limit of {limits.SWEEP_POINTS:,}. "
            "Vary fewer values."
        )
    keys = [join_key(split_key(key)) for key in vary]
    return [
        dict(zip(keys, map(_as_value, values), strict=True)) for values in product(*vary.values())
    ]


def sweep(
    database: Database,
    base: Scenario,
    grid: Sequence[Changes],
    work: Work,
    executor: Executor,
    progress: Progress,
) -> store.Sweep:
    for name in (*work.solving.keep, *work.solving.ban):
        find_module(base, name)
    derived = _derive_all(base, [{**work.fixed, **changes} for changes in grid])
    base, options = stored_scenario(database, base, {}), work.document()
    if stressed := work.portfolio:
        plan = with_known_policy(database, stressed)
        work = replace(work, portfolio=replace(plan, policy=policy_of(plan, progress)))
    tasks: dict[str, _Task] = {}
    points: dict[str, list[int]] = {}
    with database.writing() as connection:
        number = store.open_sweep(
            connection, base, grid, options | {"set": work.fixed}, database.command
        )
        for point, (changes, content) in enumerate(zip(grid, derived, strict=True), 1):
            if isinstance(content, InputError):
                store.record_point(
                    connection, number, point, changes, "", None, (store.FAILED, str(content), None)
                )
                continue
            scenario = store_version(connection, content, describe({**work.fixed, **changes}), base)
            key = digest_of([scenario.label, options])
            if settled := store.settled_outcome(connection, key):
                store.record_point(connection, number, point, changes, key, scenario, settled)
            else:
                tasks[key] = _Task(key, scenario, work)
                points.setdefault(key, []).append(point)

    def record(task: _Task, outcome: _Outcome) -> None:
        with database.writing() as connection:
            result, simulation = outcome.result, None
            if isinstance(result, Hardening):
                simulation = store_hardening(connection, result, None, database.command).plan.id
            elif result:
                result = replace(result, portfolio=stressed or result.portfolio)
                simulation = store_simulation(connection, result, None, database.command).id
            for point in points[task.key]:
                stored = outcome.status, outcome.cause, simulation
                store.record_point(
                    connection, number, point, grid[point - 1], task.key, task.scenario, stored
                )
        del tasks[task.key]
        report_progress()

    def report_progress() -> None:
        left = sum(len(points[key]) for key in tasks)
        progress(f"Sweeping: {len(grid) - left} of {len(grid)} points done")

    report_progress()
    while tasks:
        try:
            for task, outcome in executor.run(_do_point, list(tasks.values())):
                record(task, outcome)
        except WorkerLostError as error:
            assert isinstance(error.task, _Task)
            record(error.task, _Outcome(store.FAILED, str(error)))
    with database.reading() as connection:
        return store.load_sweep(Results(connection), number)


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


def _do_point(task: _Task) -> _Outcome:
    scenario, work = task.scenario, task.work
    try:
        first, rest = hardening.share_time(work.solving)
        portfolio = work.portfolio or solve(scenario, first if work.harden else work.solving)
        if portfolio.record.interrupted and not work.portfolio:
            raise KeyboardInterrupt
        if not work.harden:
            return _Outcome(store.DONE, None, simulate(portfolio, scenario, work.simulating))
        cheapest = simulate(portfolio, scenario, hardening.first_look(scenario, work.solving.seed))
        hardened = hardening.harden(cheapest, rest)
        return _Outcome(store.DONE, hardened.cause, hardened)
    except NoPortfolioError as error:
        return _Outcome(store.INFEASIBLE, str(error))
    except ModfolioError as error:
        return _Outcome(store.FAILED, str(error))
    except Exception as error:  # one point's fault must not cost the others
        return _Outcome(store.FAILED, f"{type(error).__name__}: {error}")
