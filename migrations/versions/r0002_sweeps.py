"""Sweeps and their points."""

from modfolio.migrations import ddl

revision = "0002"
down_revision = "0001"

_SWEEPS = """
CREATE TABLE sweeps (
    id {serial_key}, version_id INTEGER NOT NULL REFERENCES versions (id),
    digest TEXT NOT NULL UNIQUE, request TEXT NOT NULL, release TEXT NOT NULL, command TEXT,
    created_at TEXT NOT NULL);
CREATE TABLE sweep_values (
    sweep_id INTEGER NOT NULL REFERENCES sweeps (id), point INTEGER NOT NULL, setting TEXT NOT NULL,
    value TEXT NOT NULL, number {real}, PRIMARY KEY (sweep_id, point, setting));
CREATE TABLE sweep_points (
    sweep_id INTEGER NOT NULL REFERENCES sweeps (id), point INTEGER NOT NULL,
    changes TEXT NOT NULL, task TEXT NOT NULL, version_id INTEGER REFERENCES versions (id),
    status TEXT NOT NULL, cause TEXT, simulation_id INTEGER REFERENCES simulations (id),
    PRIMARY KEY (sweep_id, point));
CREATE INDEX ix_sweep_points_task ON sweep_points (task);
CREATE VIEW v_sweep_points AS
SELECT w.sweep_id, w.point, w.changes, v.label AS scenario, w.status, w.cause, s.portfolio_id,
    w.simulation_id, s.portfolio_cost AS cost, s.plan_cost, s.on_time, s.on_time_low,
    s.on_time_high, s.deadline_verdict, s.capacity_verdict
FROM sweep_points w LEFT JOIN versions v ON v.id = w.version_id
LEFT JOIN simulations s ON s.id = w.simulation_id;
CREATE VIEW v_sweep_values AS SELECT sweep_id, point, setting, value, number FROM sweep_values
"""


def upgrade() -> None:
    ddl.execute(_SWEEPS)
