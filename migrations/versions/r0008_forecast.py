"""The forecast table, and what it comes to for each product over the horizon."""

from modfolio.migrations import ddl

revision = "0008"
down_revision = "0007"

_TABLES = """
CREATE TABLE forecast_rows (content_id INTEGER NOT NULL REFERENCES contents (id),
    position INTEGER NOT NULL, from_date TEXT, product TEXT, function TEXT, from_time {real},
    demand {real}, share {real}, PRIMARY KEY (content_id, position));
CREATE TABLE forecast_sums (version_id INTEGER NOT NULL REFERENCES versions (id),
    position INTEGER NOT NULL, demand {real} NOT NULL, PRIMARY KEY (version_id, position));
CREATE VIEW v_forecast AS
SELECT v.label AS scenario, r.from_date, r.from_time, r.product, r.function, r.demand, r.share
FROM versions v JOIN version_contents c ON c.version_id = v.id AND c.kind = 'forecast'
JOIN forecast_rows r ON r.content_id = c.content_id
"""
_VIEWS = """
CREATE VIEW v_products AS
SELECT v.label AS scenario, r.product, r.functions, COALESCE(f.demand, r.demand) AS demand,
    r.deadline, r.demand AS stated_demand
FROM versions v JOIN version_contents c ON c.version_id = v.id AND c.kind = 'products'
JOIN products_rows r ON r.content_id = c.content_id
LEFT JOIN forecast_sums f ON f.version_id = v.id AND f.position = r.position
"""


def upgrade() -> None:
    ddl.execute(_TABLES)
    ddl.widen_views(_VIEWS)
