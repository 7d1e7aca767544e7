"""The range of one horizon, and the figures of each month."""

from modfolio.migrations import ddl

revision = "0009"
down_revision = "0008"

_TABLES = """
CREATE TABLE months (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, label TEXT NOT NULL, from_date TEXT, from_time {real} NOT NULL,
    until {real} NOT NULL, orders {real} NOT NULL, orders_low {real} NOT NULL,
    orders_high {real} NOT NULL, on_time {real}, on_time_low {real}, on_time_high {real},
    stations {real} NOT NULL, PRIMARY KEY (simulation_id, position));
CREATE TABLE month_loads (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, month INTEGER NOT NULL, site TEXT NOT NULL, load_ratio {real},
    load_ratio_low {real}, load_ratio_high {real}, PRIMARY KEY (simulation_id, position));
CREATE VIEW v_months AS
SELECT simulation_id, position + 1 AS month, from_time AS "from", until, from_date, label, orders,
    orders_low, orders_high, on_time, on_time_low, on_time_high, stations FROM months;
CREATE VIEW v_month_loads AS
SELECT simulation_id, month, site, load_ratio, load_ratio_low, load_ratio_high FROM month_loads
"""


def upgrade() -> None:
    ddl.execute(_TABLES)
    columns = "one_horizon_low {real}", "one_horizon_high {real}"
    ddl.add_figures("simulations", "v_simulations", *columns)
