"""New variants, backtests, given plans and limits on new modules."""

from modfolio.migrations import ddl

revision = "0006"
down_revision = "0005"

_TABLES = """
ALTER TABLE portfolios ADD COLUMN from_portfolio_id INTEGER;
ALTER TABLE portfolios ADD COLUMN max_new INTEGER;
ALTER TABLE portfolios ADD COLUMN claims TEXT;
ALTER TABLE simulations ADD COLUMN new_variants {real};
ALTER TABLE simulations ADD COLUMN too_slow {real};
ALTER TABLE simulations ADD COLUMN unbuildable {real};
ALTER TABLE product_service ADD COLUMN functions TEXT;
ALTER TABLE product_service ADD COLUMN build TEXT;
ALTER TABLE product_service ADD COLUMN bill TEXT;
ALTER TABLE hardenings ADD COLUMN readiness_cost {real};
CREATE TABLE missing_modules (
    simulation_id INTEGER NOT NULL REFERENCES simulations (id), position INTEGER NOT NULL,
    module TEXT NOT NULL, functions TEXT NOT NULL, saves {real} NOT NULL,
    PRIMARY KEY (simulation_id, position));
CREATE TABLE backtests (
    simulation_id INTEGER NOT NULL PRIMARY KEY REFERENCES simulations (id),
    outcome_simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    split TEXT NOT NULL, volume_ratio {real} NOT NULL,
    volume {real}, volume_low {real}, volume_high {real},
    timing {real}, timing_low {real}, timing_high {real},
    new_variants {real}, new_variants_low {real}, new_variants_high {real});
CREATE VIEW v_new_variants AS
SELECT simulation_id, product, functions, build, bill, orders, on_time
FROM product_service WHERE build IS NOT NULL AND orders > 0;
CREATE VIEW v_missing_modules AS
SELECT simulation_id, position + 1 AS rank, module, functions, saves FROM missing_modules;
CREATE VIEW v_backtests AS
SELECT b.simulation_id, b.outcome_simulation_id, f.portfolio_id, v.label AS scenario, b.split,
    f.on_time AS forecast, o.on_time AS outcome, b.volume_ratio, b.volume, b.volume_low,
    b.volume_high, b.timing, b.timing_low, b.timing_high, b.new_variants, b.new_variants_low,
    b.new_variants_high
FROM backtests b JOIN simulations f ON f.id = b.simulation_id
JOIN simulations o ON o.id = b.outcome_simulation_id JOIN versions v ON v.id = f.version_id
"""
_KINDS = """order_placed unit_taken unit_backordered backorder_filled kit_completed
assembly_started order_finished batch_ordered production_started batch_shipped batch_received
stock_opened outage_started outage_ended delay_started delay_ended surge_started surge_ended
batch_finished order_unbuildable"""
_KIND = " ".join(f"WHEN {number} THEN '{name}'" for number, name in enumerate(_KINDS.split(), 1))
_VIEWS = f"""
CREATE VIEW v_portfolios AS
SELECT p.id AS portfolio_id, v.label AS scenario, p.method, p.status, p.cost, p.plant_fixed,
    p.plant_variable, p.site_fixed, p.site_variable, p.modules, p.bound, p.seconds, p.seed,
    CASE WHEN p.policy IS NULL OR p.method = 'given' THEN 0 ELSE 1 END AS hardened, p.release,
    p.command, p.created_at, p.warnings, p.from_portfolio_id, p.max_new
FROM portfolios p JOIN versions v ON v.id = p.version_id;
CREATE VIEW v_simulations AS
SELECT s.id AS simulation_id, s.portfolio_id, v.label AS scenario, s.on_time, s.on_time_low,
    s.on_time_high, s.plan_cost, s.deadline_verdict, s.capacity_verdict, s.stations,
    s.replications, s.orders, s.seed, s.history, s.release, s.command, s.created_at,
    s.bad_horizons, s.bad_horizons_low, s.bad_horizons_high, s.long_run_on_time,
    s.simpy_replications, s.verdict_rule, s.warnings, s.replay_of, s.new_variants, s.too_slow,
    s.unbuildable, h.readiness_cost
FROM simulations s JOIN versions v ON v.id = s.version_id
LEFT JOIN hardenings h ON h.simulation_id = s.id;
CREATE VIEW v_product_service AS
SELECT simulation_id, product, deadline, orders, on_time, on_time_low, on_time_high, mean_lead_time
FROM product_service WHERE build IS NULL;
CREATE VIEW v_events AS
SELECT e.simulation_id, e.replication, e.sequence, e.time, CASE e.kind {_KIND} END AS kind,
    NULLIF(e.order_number, -1) AS order_number, p.product, m.module, s.site,
    NULLIF(e.batch, -1) AS batch, NULLIF(e.quantity, -1) AS quantity
FROM events e
LEFT JOIN product_service p ON p.simulation_id = e.simulation_id AND p.position = e.product
LEFT JOIN module_service m ON m.simulation_id = e.simulation_id AND m.position = e.module
LEFT JOIN site_loads s ON s.simulation_id = e.simulation_id AND s.position = e.site
"""


def upgrade() -> None:
    ddl.execute(_TABLES)
    ddl.widen_views(_VIEWS)
