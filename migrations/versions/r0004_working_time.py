"""Hours, departures, rates and closures; the working clock; a plan's replay of its own orders."""

from modfolio.migrations import ddl

revision = "0004"
down_revision = "0003"

_TABLES = """
ALTER TABLE sites_rows ADD COLUMN hours TEXT;
ALTER TABLE sites_rows ADD COLUMN departures TEXT;
ALTER TABLE sites_rows ADD COLUMN rate {real};
ALTER TABLE simulations ADD COLUMN replay_of INTEGER;
ALTER TABLE events ADD COLUMN working_time {real};
CREATE TABLE closures_rows (content_id INTEGER NOT NULL REFERENCES contents (id),
    position INTEGER NOT NULL, site TEXT, from_date TEXT, to_date TEXT,
    PRIMARY KEY (content_id, position));
CREATE VIEW v_closures AS
SELECT v.label AS scenario, r.site, r.from_date, r.to_date
FROM versions v JOIN version_contents c ON c.version_id = v.id AND c.kind = 'closures'
JOIN closures_rows r ON r.content_id = c.content_id
"""
_KINDS = """order_placed unit_taken unit_backordered backorder_filled kit_completed
assembly_started order_finished batch_ordered production_started batch_shipped batch_received
stock_opened outage_started outage_ended delay_started delay_ended surge_started surge_ended
batch_finished"""
_KIND = " ".join(f"WHEN {number} THEN '{name}'" for number, name in enumerate(_KINDS.split(), 1))
_VIEWS = f"""
CREATE VIEW v_sites AS
SELECT v.label AS scenario, r.site, r.capacity, r.shipping_time, r.shipping_cv, r.production_cv,
    r.fixed_cost, r.cost_factor, r.hours, r.departures, r.rate
FROM versions v JOIN version_contents c ON c.version_id = v.id AND c.kind = 'sites'
JOIN sites_rows r ON r.content_id = c.content_id;
CREATE VIEW v_simulations AS
SELECT s.id AS simulation_id, s.portfolio_id, v.label AS scenario, s.on_time, s.on_time_low,
    s.on_time_high, s.plan_cost, s.deadline_verdict, s.capacity_verdict, s.stations,
    s.replications, s.orders, s.seed, s.history, s.release, s.command, s.created_at,
    s.bad_horizons, s.bad_horizons_low, s.bad_horizons_high, s.long_run_on_time,
    s.simpy_replications, s.verdict_rule, s.warnings, s.replay_of
FROM simulations s JOIN versions v ON v.id = s.version_id;
CREATE VIEW v_events AS
SELECT e.simulation_id, e.replication, e.sequence, e.time, CASE e.kind {_KIND} END AS kind,
    NULLIF(e.order_number, -1) AS order_number, p.product, m.module, s.site,
    NULLIF(e.batch, -1) AS batch, NULLIF(e.quantity, -1) AS quantity
FROM events e
LEFT JOIN product_service p ON p.simulation_id = e.simulation_id AND p.position = e.product
LEFT JOIN module_service m ON m.simulation_id = e.simulation_id AND m.position = e.module
LEFT JOIN site_loads s ON s.simulation_id = e.simulation_id AND s.position = e.site;
CREATE VIEW v_orders AS
SELECT o.simulation_id, o.replication, o.order_number, p.product, o.placed, o.kit_completed,
    o.assembly_started, o.finished, o.lead_time, p.deadline,
    CASE WHEN o.lead_time <= p.deadline + 1e-6 THEN 1 ELSE 0 END AS on_time
FROM (
    SELECT simulation_id, replication, order_number, MAX(product) AS product,
        MAX(CASE WHEN kind = 1 THEN time END) AS placed,
        MAX(CASE WHEN kind = 5 THEN time END) AS kit_completed,
        MAX(CASE WHEN kind = 6 THEN time END) AS assembly_started,
        MAX(CASE WHEN kind = 7 THEN time END) AS finished,
        MAX(CASE WHEN kind = 7 THEN COALESCE(working_time, time) END)
            - MAX(CASE WHEN kind = 1 THEN COALESCE(working_time, time) END) AS lead_time
    FROM events WHERE kind IN (1, 5, 6, 7) GROUP BY simulation_id, replication, order_number
) o JOIN product_service p ON p.simulation_id = o.simulation_id AND p.position = o.product
WHERE o.placed >= 0
"""


def upgrade() -> None:
    ddl.execute(_TABLES)
    ddl.widen_views(_VIEWS)
