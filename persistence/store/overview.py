"""Lists the versions and what each result is to a planner, without loading any."""

from enum import Enum, auto
from typing import NamedTuple

import sqlalchemy as sa

from modfolio.core.model.portfolio import GIVEN
from modfolio.persistence.store.log import VersionEntry, entries_of, read_versions
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.simulation import FAILS, HOLDS, RULE, UNDECIDED


class ResultKind(Enum):
    """What a result answers."""

    PORTFOLIO = auto()
    CHEAPEST = auto()
    HARDENED = auto()
    GIVEN = auto()
    STRESS_TEST = auto()
    REPLAY = auto()
    BACKTEST = auto()
    SWEEP = auto()


class ResultEntry(NamedTuple):
    """A sweep, a simulation, or a portfolio that has none."""

    reference: str
    kind: ResultKind
    scenario: str
    command: str | None
    created_at: str
    portfolio: int | None = None
    cost: float | None = None
    on_time: Estimate | None = None
    verdict: str | None = None
    """One word for both verdicts and the replay of the real orders. A backtest's is its outcome."""
    part_of: str | None = None
    """The result whose page shows this one too."""
    points: int = 0
    points_done: int = 0


class Overview(NamedTuple):
    """Versions by name and number, and results with the newest first."""

    versions: list[VersionEntry]
    results: list[ResultEntry]


class _Run(NamedTuple):
    id: int
    scenario: str
    command: str | None
    created_at: str
    portfolio: int
    cost: float
    mean: float | None
    low: float | None
    high: float | None
    deadline: str
    capacity: str
    rule: int
    history: int
    replay_of: int | None
    method: str
    has_policy: bool
    is_stressed: bool
    falls_short: bool
    """Whether the hardening that ended with it found no plan that holds."""


_RUNS = """SELECT s.id, v.label, s.command, s.created_at, s.portfolio_id, plan_cost, on_time,
    on_time_low, on_time_high, deadline_verdict, capacity_verdict, verdict_rule, history, replay_of,
    p.method, p.policy IS NOT NULL, p.version_id <> s.version_id,
    EXISTS (SELECT 1 FROM hardenings h WHERE h.simulation_id = s.id AND h.cause IS NOT NULL)
    FROM simulations s JOIN versions v ON v.id = s.version_id
    JOIN portfolios p ON p.id = s.portfolio_id WHERE {} ORDER BY s.id DESC"""
_PORTFOLIOS = """SELECT p.id, v.label, p.command, p.created_at, p.cost
    FROM portfolios p JOIN versions v ON v.id = p.version_id
    WHERE {} AND NOT EXISTS (SELECT 1 FROM simulations WHERE portfolio_id = p.id)
    ORDER BY p.id DESC"""
_SWEEPS = """SELECT w.id, v.label, w.command, w.created_at,
    (SELECT MAX(point) FROM sweep_values WHERE sweep_id = w.id),
    (SELECT COUNT(*) FROM sweep_points WHERE sweep_id = w.id)
    FROM sweeps w JOIN versions v ON v.id = w.version_id WHERE {} ORDER BY w.id DESC"""
_LINKS = {
    "hardened": "SELECT cheapest_simulation_id, simulation_id FROM hardenings",
    "outcomes": "SELECT simulation_id, outcome_simulation_id FROM backtests",
    "points": """SELECT simulation_id, MIN(sweep_id) FROM sweep_points
        WHERE simulation_id IS NOT NULL GROUP BY simulation_id""",
}


def read_overview(connection: sa.Connection, name: str | None) -> Overview:
    """Of the scenario with that name, or of all."""

    def portfolio(number: int, label: str, command: str, at: str, cost: float) -> ResultEntry:
        return ResultEntry(f"p{number}", ResultKind.PORTFOLIO, label, command, at, number, cost)

    def sweep(number: int, label: str, command: str, at: str, *points: int) -> ResultEntry:
        entry = ResultEntry(f"w{number}", ResultKind.SWEEP, label, command, at)
        return entry._replace(points=points[0] or 0, points_done=points[1])

    results = [
        *_simulations(connection, name),
        *entries_of(connection, name, portfolio, _PORTFOLIOS),
        *entries_of(connection, name, sweep, _SWEEPS),
    ]
    results.sort(key=lambda entry: entry.created_at, reverse=True)
    return Overview(read_versions(connection, name), results)


def _simulations(connection: sa.Connection, name: str | None) -> list[ResultEntry]:
    runs = {run.id: run for run in entries_of(connection, name, _Run, _RUNS)}
    hardened, outcomes, points = (
        {first: second for first, second in connection.exec_driver_sql(query)}  # noqa: C416
        for query in _LINKS.values()
    )
    owners = {run.id: f"s{run.replay_of}" for run in runs.values() if run.replay_of}
    owners |= {cheapest: f"s{plan}" for cheapest, plan in hardened.items()}
    owners |= {outcome: f"s{plan}" for plan, outcome in outcomes.items()}
    owners |= {point: f"w{sweep}" for point, sweep in points.items()}
    failed_replays = {run.replay_of for run in runs.values() if run.deadline == FAILS}
    firsts = {
        run.portfolio: run.id for run in runs.values() if not (run.is_stressed or run.history)
    }
    entries = []
    for run in runs.values():
        judged = runs.get(outcomes.get(run.id, run.id), run)
        fails = judged.id in failed_replays or FAILS in (judged.deadline, judged.capacity)
        holds = judged.deadline == judged.capacity == HOLDS and judged.rule == RULE
        holds = holds and not judged.falls_short
        kind = ResultKind.BACKTEST if judged is not run else _kind(run, firsts.get(run.portfolio))
        entries.append(
            ResultEntry(
                f"s{run.id}", kind, run.scenario, run.command, run.created_at, run.portfolio,
                run.cost, Estimate(judged.mean, judged.low, judged.high),
                FAILS if fails else HOLDS if holds else UNDECIDED, owners.get(run.id),
            )
        )  # fmt: skip
    return entries


def _kind(run: _Run, first: int | None) -> ResultKind:
    """`first` is the plan's own simulation. Any other puts it to a further test."""
    if run.history:
        return ResultKind.REPLAY
    if run.id != first:
        return ResultKind.STRESS_TEST
    if run.method == GIVEN:
        return ResultKind.GIVEN
    return ResultKind.HARDENED if run.has_policy else ResultKind.CHEAPEST
