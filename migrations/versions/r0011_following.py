"""The position, covers and backups; what reviews decided, and where batches went."""

from modfolio.migrations import ddl

revision = "0011"
down_revision = "0010"

_TABLES = """
ALTER TABLE stock_rows ADD COLUMN cover {real};
CREATE TABLE position_rows (content_id INTEGER NOT NULL REFERENCES contents (id),
    position INTEGER NOT NULL, module TEXT, due_date TEXT, quantity BIGINT, due_time {real},
    PRIMARY KEY (content_id, position));
CREATE TABLE month_targets (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, month INTEGER NOT NULL, module TEXT NOT NULL,
    target {real} NOT NULL, PRIMARY KEY (simulation_id, position));
CREATE TABLE ordered_shares (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, module TEXT NOT NULL, site TEXT NOT NULL, share {real} NOT NULL,
    PRIMARY KEY (simulation_id, position));
CREATE VIEW v_position AS
SELECT v.label AS scenario, r.module, r.quantity, r.due_date, r.due_time
FROM versions v JOIN version_contents c ON c.version_id = v.id AND c.kind = 'position'
JOIN position_rows r ON r.content_id = c.content_id;
CREATE VIEW v_month_targets AS SELECT simulation_id, month, module, target FROM month_targets;
CREATE VIEW v_ordered_shares AS SELECT simulation_id, module, site, share FROM ordered_shares;
CREATE VIEW v_reviews AS
SELECT simulation_id, replication, time, CAST(batch AS {real}) / 100000000 AS level,
    quantity AS stations
FROM events WHERE kind = 21;
CREATE VIEW v_targets AS
SELECT e.simulation_id, e.replication, e.time, m.module, e.quantity AS target
FROM events e JOIN module_service m ON m.simulation_id = e.simulation_id AND m.position = e.module
WHERE e.kind = 22
"""
_KINDS = """order_placed unit_taken unit_backordered backorder_filled kit_completed
assembly_started order_finished batch_ordered production_started batch_shipped batch_received
stock_opened outage_started outage_ended delay_started delay_ended surge_started surge_ended
batch_finished order_unbuildable review_held target_set batch_passed delivery_due"""
_REASONS = "backlog outage closure no_capacity"


def _named(column: str, names: str) -> str:
    cases = (f"WHEN {number} THEN '{name}'" for number, name in enumerate(names.split(), 1))
    return f"CASE {column} {' '.join(cases)} END"


_VIEWS = f"""
CREATE VIEW v_events AS
SELECT e.simulation_id, e.replication, e.sequence, e.time, {_named("e.kind", _KINDS)} AS kind,
    NULLIF(e.order_number, -1) AS order_number, p.product, m.module, s.site,
    CASE WHEN e.kind <> 21 THEN NULLIF(e.batch, -1) END AS batch,
    CASE WHEN e.kind <> 23 THEN NULLIF(e.quantity, -1) END AS quantity,
    CASE WHEN e.kind = 21 THEN CAST(e.batch AS {{real}}) / 100000000 END AS level,
    CASE WHEN e.kind = 23 THEN {_named("e.quantity", _REASONS)} END AS reason
FROM events e
LEFT JOIN product_service p ON p.simulation_id = e.simulation_id AND p.position = e.product
LEFT JOIN module_service m ON m.simulation_id = e.simulation_id AND m.position = e.module
LEFT JOIN site_loads s ON s.simulation_id = e.simulation_id AND s.position = e.site;
CREATE VIEW v_sourcing AS
SELECT s.portfolio_id, s.module, s.site, s.quantity,
    CASE WHEN s.quantity = 0 AND EXISTS (
        SELECT 1 FROM supplies o WHERE o.portfolio_id = s.portfolio_id AND o.module = s.module
        AND (o.quantity > 0 OR o.position < s.position)) THEN 1 ELSE 0 END AS backup
FROM supplies s
"""


def upgrade() -> None:
    ddl.execute(_TABLES)
    ddl.widen_views(_VIEWS)
    ddl.add_figures("module_service", "v_module_service", "cover {real}", "mean_target {real}")
    ddl.add_figures("simulations", "v_simulations", "mean_stations {real}")
    ddl.add_figures("hardenings", "v_simulations", "fixed_plan_cost {real}")
