"""Lists what is stored, without loading it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

Entry = TypeVar("Entry")


class VersionEntry(NamedTuple):
    """A row of v_scenarios."""

    scenario: str
    name: str
    version: int
    parent: str | None
    message: str
    created_at: str
    deadline: float
    horizon: float
    time_unit: str
    head: int


class HeadMove(NamedTuple):
    """A row of v_head_moves."""

    move: int
    name: str
    scenario: str
    message: str | None
    created_at: str


class PortfolioEntry(NamedTuple):
    portfolio_id: int
    scenario: str
    method: str
    status: str
    hardened: int
    cost: float
    modules: int
    created_at: str


class SimulationEntry(NamedTuple):
    simulation_id: int
    portfolio_id: int
    scenario: str
    on_time: float | None
    on_time_low: float | None
    on_time_high: float | None
    plan_cost: float
    deadline_verdict: str
    capacity_verdict: str
    created_at: str
    bad_horizons: float | None
    replications: int
    verdict_rule: int


class SweepEntry(NamedTuple):
    sweep_id: int
    scenario: str
    created_at: str
    points: int


class Log(NamedTuple):
    """The versions and the results, oldest first."""

    versions: list[VersionEntry]
    head_moves: list[HeadMove]
    portfolios: list[PortfolioEntry]
    simulations: list[SimulationEntry]
    sweeps: list[SweepEntry]


_VERSIONS = """SELECT scenario, name, version, parent, message, created_at, deadline, horizon,
    time_unit, head FROM v_scenarios v WHERE {} ORDER BY name, version"""
_MOVES = (
    "SELECT move, name, scenario, message, created_at FROM v_head_moves v WHERE {} ORDER BY move"
)
_PORTFOLIOS = """SELECT portfolio_id, p.scenario, method, status, hardened, cost, modules,
    p.created_at FROM v_portfolios p JOIN versions v ON v.label = p.scenario WHERE {}
    ORDER BY portfolio_id"""
_SIMULATIONS = """SELECT s.id, portfolio_id, v.label, on_time, on_time_low, on_time_high, plan_cost,
    deadline_verdict, capacity_verdict, s.created_at, bad_horizons, replications, verdict_rule
    FROM simulations s JOIN versions v ON v.id = s.version_id WHERE {} ORDER BY s.id"""
_SWEEPS = """SELECT w.id, v.label, w.created_at,
    (SELECT MAX(point) FROM sweep_values WHERE sweep_id = w.id)
    FROM sweeps w JOIN versions v ON v.id = w.version_id WHERE {} ORDER BY w.id"""


def entries_of(
    connection: sa.Connection, name: str | None, entry: Callable[..., Entry], query: str
) -> list[Entry]:
    """The query has a place for the condition on its versions, which it calls v."""
    condition, bound = ("1 = 1", {}) if name is None else ("v.name = :name", {"name": name})
    return [entry(*row) for row in connection.execute(sa.text(query.format(condition)), bound)]


def read_versions(connection: sa.Connection, name: str | None) -> list[VersionEntry]:
    return entries_of(connection, name, VersionEntry, _VERSIONS)


def read_log(connection: sa.Connection, name: str | None) -> Log:
    """Of the scenario with that name, or of all."""

    def entries(entry: Callable[..., Entry], query: str) -> list[Entry]:
        return entries_of(connection, name, entry, query)

    return Log(
        read_versions(connection, name),
        entries(HeadMove, _MOVES),
        entries(PortfolioEntry, _PORTFOLIOS),
        entries(SimulationEntry, _SIMULATIONS),
        entries(SweepEntry, _SWEEPS),
    )
