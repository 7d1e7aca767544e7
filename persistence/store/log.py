"""Lists what is stored, without loading it."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

from modfolio.persistence.store.rows import StoredRow
from modfolio.sim.analysis.editions import Edition

SWEEPS = """(SELECT w.id AS sweep_id, v.label AS scenario, w.command, w.created_at,
    (SELECT MAX(point) FROM sweep_values WHERE sweep_id = w.id) AS points,
    (SELECT COUNT(*) FROM sweep_points WHERE sweep_id = w.id) AS points_done
    FROM sweeps w JOIN versions v ON v.id = w.version_id)"""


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
    one_horizon_low: float | None
    one_horizon_high: float | None

    @property
    def is_provisional(self) -> bool:
        return Edition(self.verdict_rule).is_provisional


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


Entry = TypeVar("Entry", HeadMove, PortfolioEntry, SimulationEntry, SweepEntry)


def listed(
    connection: sa.Connection,
    name: str | None,
    source: str,
    order: str,
    columns: Sequence[str] = (),
) -> Sequence[StoredRow]:
    """From a view or a subquery, the rows of the scenario with that name, or of all."""
    only = (
        "" if name is None else "WHERE scenario IN (SELECT label FROM versions WHERE name = :name)"
    )
    query = f"SELECT {', '.join(columns) or '*'} FROM {source} AS listed {only} ORDER BY {order}"
    return connection.execute(sa.text(query), {"name": name}).all()


def read_versions(connection: sa.Connection, name: str | None) -> list[VersionEntry]:
    rows = listed(connection, name, "v_scenarios", "name, version", VersionEntry._fields)
    return list(map(VersionEntry._make, rows))


def read_log(connection: sa.Connection, name: str | None) -> Log:
    def entries(kind: type[Entry], source: str) -> list[Entry]:
        """By their first column."""
        return [kind(*row) for row in listed(connection, name, source, "1", kind._fields)]

    return Log(
        read_versions(connection, name),
        entries(HeadMove, "v_head_moves"),
        entries(PortfolioEntry, "v_portfolios"),
        entries(SimulationEntry, "v_simulations"),
        entries(SweepEntry, SWEEPS),
    )
