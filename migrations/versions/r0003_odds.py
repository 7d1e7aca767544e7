"""Bad horizons, the rule behind a verdict, a site's worst span, and warnings in the views."""

import json

import sqlalchemy as sa
from alembic import op

from modfolio.migrations import ddl

revision = "0003"
down_revision = "0002"

_COLUMNS = """
ALTER TABLE portfolios ADD COLUMN warnings TEXT;
ALTER TABLE simulations ADD COLUMN bad_horizons {real};
ALTER TABLE simulations ADD COLUMN bad_horizons_low {real};
ALTER TABLE simulations ADD COLUMN bad_horizons_high {real};
ALTER TABLE simulations ADD COLUMN long_run_on_time {real};
ALTER TABLE simulations ADD COLUMN simpy_replications INTEGER;
ALTER TABLE simulations ADD COLUMN verdict_rule INTEGER NOT NULL DEFAULT 1;
ALTER TABLE simulations ADD COLUMN warnings TEXT;
ALTER TABLE site_loads ADD COLUMN span_start {real};
ALTER TABLE site_loads ADD COLUMN span_end {real};
UPDATE simulations SET simpy_replications = replications
"""
_VIEWS = """
CREATE VIEW v_portfolios AS
SELECT p.id AS portfolio_id, v.label AS scenario, p.method, p.status, p.cost, p.plant_fixed,
    p.plant_variable, p.site_fixed, p.site_variable, p.modules, p.bound, p.seconds, p.seed,
    CASE WHEN p.policy IS NULL THEN 0 ELSE 1 END AS hardened, p.release, p.command, p.created_at,
    p.warnings
FROM portfolios p JOIN versions v ON v.id = p.version_id;
CREATE VIEW v_simulations AS
SELECT s.id AS simulation_id, s.portfolio_id, v.label AS scenario, s.on_time, s.on_time_low,
    s.on_time_high, s.plan_cost, s.deadline_verdict, s.capacity_verdict, s.stations,
    s.replications, s.orders, s.seed, s.history, s.release, s.command, s.created_at,
    s.bad_horizons, s.bad_horizons_low, s.bad_horizons_high, s.long_run_on_time,
    s.simpy_replications, s.verdict_rule, s.warnings
FROM simulations s JOIN versions v ON v.id = s.version_id;
CREATE VIEW v_site_loads AS
SELECT simulation_id, site, load, load_ratio, load_ratio_low, load_ratio_high,
    overrun_probability, overrun_probability_low, overrun_probability_high, mean_queue,
    span_start, span_end
FROM site_loads;
CREATE VIEW v_sweep_points AS
SELECT w.sweep_id, w.point, w.changes, v.label AS scenario, w.status, w.cause, s.portfolio_id,
    w.simulation_id, s.portfolio_cost AS cost, s.plan_cost, s.on_time, s.on_time_low,
    s.on_time_high, s.deadline_verdict, s.capacity_verdict, s.bad_horizons, s.replications,
    s.verdict_rule, s.warnings
FROM sweep_points w LEFT JOIN versions v ON v.id = w.version_id
LEFT JOIN simulations s ON s.id = w.simulation_id
"""


def upgrade() -> None:
    ddl.execute(_COLUMNS)
    _copy_warnings("portfolios", "SELECT id, record FROM portfolios", "notes")
    _copy_warnings(
        "simulations", "SELECT simulation_id, results FROM simulation_documents", "warnings"
    )
    ddl.widen_views(_VIEWS)


def _copy_warnings(table: str, documents: str, key: str) -> None:
    connection = op.get_bind()
    found = [
        {"id": number, "text": "\n".join(warnings)}
        for number, document in connection.execute(sa.text(documents))
        if (warnings := json.loads(document)[key])
    ]
    if found:
        connection.execute(sa.text(f"UPDATE {table} SET warnings = :text WHERE id = :id"), found)
