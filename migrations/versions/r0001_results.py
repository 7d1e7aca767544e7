"""Scenario versions, portfolios, simulations and their events."""

from modfolio.migrations import ddl

revision = "0001"
down_revision = None

_SCENARIOS = """
CREATE TABLE contents (id {serial_key}, digest TEXT NOT NULL UNIQUE, packed {bytes});
CREATE TABLE versions (
    id {serial_key}, name TEXT NOT NULL, version INTEGER NOT NULL, label TEXT NOT NULL,
    digest TEXT NOT NULL, parent_id INTEGER REFERENCES versions (id), message TEXT,
    origin TEXT NOT NULL, created_at TEXT NOT NULL, deadline {real} NOT NULL,
    horizon {real} NOT NULL, time_unit TEXT NOT NULL, settings TEXT NOT NULL,
    UNIQUE (name, version), UNIQUE (name, digest));
CREATE TABLE version_settings (
    version_id INTEGER NOT NULL REFERENCES versions (id), setting TEXT NOT NULL, value TEXT,
    number {real}, PRIMARY KEY (version_id, setting)) {clustered};
CREATE TABLE version_contents (
    version_id INTEGER NOT NULL REFERENCES versions (id), kind TEXT NOT NULL,
    content_id INTEGER NOT NULL REFERENCES contents (id),
    PRIMARY KEY (version_id, kind)) {clustered};
CREATE TABLE head_moves (
    id {serial_key}, name TEXT NOT NULL, version_id INTEGER NOT NULL REFERENCES versions (id),
    message TEXT, created_at TEXT NOT NULL);
CREATE INDEX ix_head_moves_name ON head_moves (name);
CREATE INDEX ix_head_moves_version_id ON head_moves (version_id)
"""
_ROWS = {
    "products": "product TEXT, functions TEXT, demand {real}, deadline {real}",
    "sites": """site TEXT, capacity {real}, shipping_time {real}, shipping_cv {real},
        production_cv {real}, fixed_cost {real}, cost_factor {real}""",
    "modules": """module TEXT, functions TEXT, fixed_cost {real}, unit_cost {real},
        assembly_time {real}""",
    "sourcing": "module TEXT, site TEXT, fixed_cost {real}, unit_cost {real}, load {real}",
    "functions": """function TEXT, unit_cost {real}, load {real}, fixed_cost {real},
        assembly_time {real}""",
    "stock": "module TEXT, base_stock BIGINT, batch BIGINT",
    "disruptions": "kind TEXT, target TEXT, start {real}, duration {real}, factor {real}",
}
_PORTFOLIOS = """
CREATE TABLE portfolios (
    id {serial_key}, version_id INTEGER NOT NULL REFERENCES versions (id), method TEXT NOT NULL,
    status TEXT NOT NULL, cost {real} NOT NULL, plant_fixed {real} NOT NULL,
    plant_variable {real} NOT NULL, site_fixed {real} NOT NULL, site_variable {real} NOT NULL,
    modules INTEGER NOT NULL, bound {real}, seconds {real} NOT NULL, seed BIGINT NOT NULL,
    record TEXT NOT NULL, policy TEXT, release TEXT NOT NULL, command TEXT,
    created_at TEXT NOT NULL);
CREATE INDEX ix_portfolios_version_id ON portfolios (version_id);
CREATE TABLE portfolio_modules (
    portfolio_id INTEGER NOT NULL REFERENCES portfolios (id), position INTEGER NOT NULL,
    module TEXT NOT NULL, functions TEXT NOT NULL, PRIMARY KEY (portfolio_id, position));
CREATE TABLE bills (
    portfolio_id INTEGER NOT NULL REFERENCES portfolios (id), position INTEGER NOT NULL,
    product TEXT NOT NULL, module TEXT NOT NULL, PRIMARY KEY (portfolio_id, position));
CREATE TABLE supplies (
    portfolio_id INTEGER NOT NULL REFERENCES portfolios (id), position INTEGER NOT NULL,
    module TEXT NOT NULL, site TEXT NOT NULL, quantity {real} NOT NULL,
    PRIMARY KEY (portfolio_id, position));
CREATE TABLE traces (
    portfolio_id INTEGER NOT NULL REFERENCES portfolios (id), position INTEGER NOT NULL,
    seconds {real} NOT NULL, cost {real} NOT NULL, modules INTEGER NOT NULL,
    PRIMARY KEY (portfolio_id, position))
"""
_SIMULATIONS = """
CREATE TABLE simulations (
    id {serial_key}, portfolio_id INTEGER NOT NULL REFERENCES portfolios (id),
    version_id INTEGER NOT NULL REFERENCES versions (id), seed BIGINT NOT NULL,
    history INTEGER NOT NULL, replications INTEGER NOT NULL, orders BIGINT NOT NULL,
    on_time {real}, on_time_low {real}, on_time_high {real}, plan_cost {real} NOT NULL,
    portfolio_cost {real} NOT NULL,
    stations INTEGER NOT NULL, deadline_verdict TEXT NOT NULL, capacity_verdict TEXT NOT NULL,
    event_format INTEGER NOT NULL, release TEXT NOT NULL, command TEXT, created_at TEXT NOT NULL);
CREATE INDEX ix_simulations_version_id ON simulations (version_id);
CREATE INDEX ix_simulations_portfolio_id ON simulations (portfolio_id);
CREATE TABLE simulation_documents (
    simulation_id INTEGER NOT NULL PRIMARY KEY REFERENCES simulations (id), policy TEXT NOT NULL,
    costs TEXT NOT NULL, results TEXT NOT NULL);
CREATE TABLE replications (
    simulation_id INTEGER NOT NULL REFERENCES simulations (id), replication INTEGER NOT NULL,
    orders BIGINT NOT NULL, on_time_orders BIGINT NOT NULL, events_kept INTEGER NOT NULL,
    digest TEXT NOT NULL, figures {bytes} NOT NULL, PRIMARY KEY (simulation_id, replication));
CREATE TABLE product_service (
    simulation_id INTEGER NOT NULL REFERENCES simulations (id), position INTEGER NOT NULL,
    product TEXT NOT NULL, deadline {real} NOT NULL, orders BIGINT NOT NULL, on_time {real},
    on_time_low {real}, on_time_high {real}, mean_lead_time {real},
    PRIMARY KEY (simulation_id, position));
CREATE TABLE module_service (
    simulation_id INTEGER NOT NULL REFERENCES simulations (id), position INTEGER NOT NULL,
    module TEXT NOT NULL, base_stock BIGINT NOT NULL, batch BIGINT NOT NULL, fill_rate {real},
    fill_rate_low {real}, fill_rate_high {real}, mean_stock {real}, mean_backorders {real},
    PRIMARY KEY (simulation_id, position));
CREATE TABLE site_loads (
    simulation_id INTEGER NOT NULL REFERENCES simulations (id), position INTEGER NOT NULL,
    site TEXT NOT NULL, load {real}, load_ratio {real}, load_ratio_low {real},
    load_ratio_high {real}, overrun_probability {real}, overrun_probability_low {real},
    overrun_probability_high {real}, mean_queue {real}, PRIMARY KEY (simulation_id, position));
CREATE TABLE events (
    simulation_id INTEGER NOT NULL, replication INTEGER NOT NULL, sequence INTEGER NOT NULL,
    time {real} NOT NULL, kind INTEGER NOT NULL, order_number INTEGER NOT NULL,
    product INTEGER NOT NULL, module INTEGER NOT NULL, site INTEGER NOT NULL,
    batch INTEGER NOT NULL, quantity INTEGER NOT NULL,
    PRIMARY KEY (simulation_id, replication, sequence)) {clustered};
CREATE TABLE hardenings (
    simulation_id INTEGER NOT NULL PRIMARY KEY REFERENCES simulations (id),
    cheapest_simulation_id INTEGER NOT NULL REFERENCES simulations (id), cause TEXT);
CREATE TABLE trade_offs (
    simulation_id INTEGER NOT NULL REFERENCES simulations (id), position INTEGER NOT NULL,
    on_time {real} NOT NULL, on_time_low {real} NOT NULL, on_time_high {real} NOT NULL,
    plan_cost {real} NOT NULL, stations INTEGER NOT NULL, PRIMARY KEY (simulation_id, position))
"""
_KINDS = """order_placed unit_taken unit_backordered backorder_filled kit_completed
assembly_started order_finished batch_ordered production_started batch_shipped batch_received
stock_opened outage_started outage_ended delay_started delay_ended surge_started surge_ended"""
_KIND = " ".join(f"WHEN {number} THEN '{name}'" for number, name in enumerate(_KINDS.split(), 1))
_VIEWS = f"""
CREATE VIEW v_scenarios AS
SELECT v.label AS scenario, v.name, v.version, p.label AS parent,
    COALESCE(v.message, (SELECT m.message FROM head_moves m WHERE m.version_id = v.id
        AND m.message IS NOT NULL ORDER BY m.id LIMIT 1), v.origin) AS message,
    v.created_at, v.deadline, v.horizon, v.time_unit,
    CASE WHEN v.id = (SELECT m.version_id FROM head_moves m WHERE m.name = v.name
        ORDER BY m.id DESC LIMIT 1) THEN 1 ELSE 0 END AS head
FROM versions v LEFT JOIN versions p ON p.id = v.parent_id;
CREATE VIEW v_head_moves AS
SELECT m.id AS move, m.name, v.label AS scenario, m.message, m.created_at
FROM head_moves m JOIN versions v ON v.id = m.version_id;
CREATE VIEW v_settings AS
SELECT v.label AS scenario, s.setting, s.value, s.number
FROM version_settings s JOIN versions v ON v.id = s.version_id;
CREATE VIEW v_products AS
SELECT v.label AS scenario, r.product, r.functions, r.demand, r.deadline
FROM versions v JOIN version_contents c ON c.version_id = v.id AND c.kind = 'products'
JOIN products_rows r ON r.content_id = c.content_id;
CREATE VIEW v_sites AS
SELECT v.label AS scenario, r.site, r.capacity, r.shipping_time, r.shipping_cv, r.production_cv,
    r.fixed_cost, r.cost_factor
FROM versions v JOIN version_contents c ON c.version_id = v.id AND c.kind = 'sites'
JOIN sites_rows r ON r.content_id = c.content_id;
CREATE VIEW v_portfolios AS
SELECT p.id AS portfolio_id, v.label AS scenario, p.method, p.status, p.cost, p.plant_fixed,
    p.plant_variable, p.site_fixed, p.site_variable, p.modules, p.bound, p.seconds, p.seed,
    CASE WHEN p.policy IS NULL THEN 0 ELSE 1 END AS hardened, p.release, p.command, p.created_at
FROM portfolios p JOIN versions v ON v.id = p.version_id;
CREATE VIEW v_modules AS SELECT portfolio_id, module, functions FROM portfolio_modules;
CREATE VIEW v_bills AS SELECT portfolio_id, product, module FROM bills;
CREATE VIEW v_sourcing AS SELECT portfolio_id, module, site, quantity FROM supplies;
CREATE VIEW v_traces AS SELECT portfolio_id, seconds, cost, modules FROM traces;
CREATE VIEW v_simulations AS
SELECT s.id AS simulation_id, s.portfolio_id, v.label AS scenario, s.on_time, s.on_time_low,
    s.on_time_high, s.plan_cost, s.deadline_verdict, s.capacity_verdict, s.stations,
    s.replications, s.orders, s.seed, s.history, s.release, s.command, s.created_at
FROM simulations s JOIN versions v ON v.id = s.version_id;
CREATE VIEW v_replications AS
SELECT simulation_id, replication, orders, on_time_orders, events_kept FROM replications;
CREATE VIEW v_product_service AS
SELECT simulation_id, product, deadline, orders, on_time, on_time_low, on_time_high, mean_lead_time
FROM product_service;
CREATE VIEW v_module_service AS
SELECT simulation_id, module, base_stock, batch, fill_rate, fill_rate_low, fill_rate_high,
    mean_stock, mean_backorders
FROM module_service;
CREATE VIEW v_site_loads AS
SELECT simulation_id, site, load, load_ratio, load_ratio_low, load_ratio_high,
    overrun_probability, overrun_probability_low, overrun_probability_high, mean_queue
FROM site_loads;
CREATE VIEW v_trade_offs AS
SELECT simulation_id, on_time, on_time_low, on_time_high, plan_cost, stations FROM trade_offs;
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
    o.assembly_started, o.finished, o.finished - o.placed AS lead_time, p.deadline,
    CASE WHEN o.finished - o.placed <= p.deadline + 1e-6 THEN 1 ELSE 0 END AS on_time
FROM (
    SELECT simulation_id, replication, order_number, MAX(product) AS product,
        MAX(CASE WHEN kind = 1 THEN time END) AS placed,
        MAX(CASE WHEN kind = 5 THEN time END) AS kit_completed,
        MAX(CASE WHEN kind = 6 THEN time END) AS assembly_started,
        MAX(CASE WHEN kind = 7 THEN time END) AS finished
    FROM events WHERE kind IN (1, 5, 6, 7) GROUP BY simulation_id, replication, order_number
) o JOIN product_service p ON p.simulation_id = o.simulation_id AND p.position = o.product
WHERE o.placed >= 0
"""


def upgrade() -> None:
    ddl.execute(_SCENARIOS)
    for name, columns in _ROWS.items():
        ddl.execute(
            f"CREATE TABLE {name}_rows (content_id INTEGER NOT NULL REFERENCES contents (id), "
            f"position INTEGER NOT NULL, {columns}, PRIMARY KEY (content_id, position))"
        )
    for script in (_PORTFOLIOS, _SIMULATIONS, _VIEWS):
        ddl.execute(script)
    ddl.make_append_only("events", "versions", "head_moves")
