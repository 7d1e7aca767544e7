"""Lists the versions and what each result is to a planner, without loading any."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import sqlalchemy as sa

from modfolio.core.model.portfolio import GIVEN
from modfolio.persistence.store.log import SWEEPS, VersionEntry, listed, read_versions
from modfolio.persistence.store.rows import StoredRow
from modfolio.sim.analysis.editions import Edition
from modfolio.sim.analysis.figures import Estimate, Range
from modfolio.sim.analysis.simulation import FAILS, HOLDS, UNDECIDED, Verdict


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
    one_horizon: Range | None = None


class Overview(NamedTuple):
    """Versions by name and number, and results with the newest first."""

    versions: list[VersionEntry]
    results: list[ResultEntry]


_RUNS = """(SELECT s.*, v.label AS scenario, p.method, p.policy IS NOT NULL AS has_policy,
    p.version_id <> s.version_id AS is_stressed, h.cause IS NOT NULL AS falls_short
    FROM simulations s JOIN versions v ON v.id = s.version_id
    JOIN portfolios p ON p.id = s.portfolio_id LEFT JOIN hardenings h ON h.simulation_id = s.id)"""
"""One falls short if the hardening that ended with it found no plan that holds."""
_UNSIMULATED = """(SELECT * FROM v_portfolios p
    WHERE NOT EXISTS (SELECT 1 FROM simulations WHERE portfolio_id = p.portfolio_id))"""
_HARDENED = "SELECT cheapest_simulation_id, simulation_id FROM hardenings"
_OUTCOMES = "SELECT simulation_id, outcome_simulation_id FROM backtests"
_POINTS = """SELECT simulation_id, MIN(sweep_id) FROM sweep_points
    WHERE simulation_id IS NOT NULL GROUP BY simulation_id"""


def read_overview(connection: sa.Connection, name: str | None) -> Overview:
    """Of the scenario with that name, or of all."""
    results = list(_simulations(connection, name))
    for row in listed(connection, name, _UNSIMULATED, "portfolio_id DESC"):
        entry = _entry(f"p{row.portfolio_id}", ResultKind.PORTFOLIO, row)
        results.append(entry._replace(portfolio=row.portfolio_id, cost=row.cost))
    for row in listed(connection, name, SWEEPS, "sweep_id DESC"):
        entry = _entry(f"w{row.sweep_id}", ResultKind.SWEEP, row)
        results.append(entry._replace(points=row.points or 0, points_done=row.points_done))
    results.sort(key=lambda entry: entry.created_at, reverse=True)
    return Overview(read_versions(connection, name), results)


def _entry(reference: str, kind: ResultKind, row: StoredRow) -> ResultEntry:
    return ResultEntry(reference, kind, row.scenario, row.command, row.created_at)


def _simulations(connection: sa.Connection, name: str | None) -> Iterator[ResultEntry]:
    runs = {run.id: run for run in listed(connection, name, _RUNS, "id DESC")}
    hardened, outcomes, points = (
        {row[0]: row[1] for row in connection.exec_driver_sql(query)}
        for query in (_HARDENED, _OUTCOMES, _POINTS)
    )
    owners = {run.id: f"s{run.replay_of}" for run in runs.values() if run.replay_of}
    owners |= {cheapest: f"s{plan}" for cheapest, plan in hardened.items()}
    owners |= {outcome: f"s{plan}" for plan, outcome in outcomes.items()}
    owners |= {point: f"w{sweep}" for point, sweep in points.items()}
    failed_replays = {run.replay_of for run in runs.values() if run.deadline_verdict == FAILS}
    firsts = {r.portfolio_id: r.id for r in runs.values() if not (r.is_stressed or r.history)}
    for run in runs.values():
        judged = runs.get(outcomes.get(run.id, run.id), run)
        kind = _kind(run, firsts.get(run.portfolio_id)) if judged is run else ResultKind.BACKTEST
        yield _entry(f"s{run.id}", kind, run)._replace(
            portfolio=run.portfolio_id,
            cost=run.plan_cost,
            on_time=Estimate(judged.on_time, judged.on_time_low, judged.on_time_high),
            one_horizon=Range(judged.one_horizon_low, judged.one_horizon_high),
            verdict=FAILS if judged.id in failed_replays else _verdict(judged),
            part_of=owners.get(run.id),
        )


def _verdict(run: StoredRow) -> str:
    verdict = Verdict(run.deadline_verdict, run.capacity_verdict)
    if FAILS in verdict:
        return FAILS
    in_doubt = run.falls_short or Edition(run.verdict_rule).is_provisional
    return HOLDS if verdict.holds and not in_doubt else UNDECIDED


def _kind(run: StoredRow, first: int | None) -> ResultKind:
    """`first` is the plan's own simulation. Any other puts it to a further test."""
    if run.history:
        return ResultKind.REPLAY
    if run.id != first:
        return ResultKind.STRESS_TEST
    if run.method == GIVEN:
        return ResultKind.GIVEN
    return ResultKind.HARDENED if run.has_policy else ResultKind.CHEAPEST
