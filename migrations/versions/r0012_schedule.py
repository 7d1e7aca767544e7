"""A simulation's schedule by month and by year, and what following demand saves."""

from modfolio.migrations import ddl

revision = "0012"
down_revision = "0011"

_COLUMNS = """until, from_date, label, orders, stations, stock_target, cost, cost_per_order,
    plant_fixed_cost, plant_variable_cost, site_fixed_cost, site_variable_cost, stations_cost,
    holding_cost"""
_PERIODS = """
CREATE TABLE TABLE_NAME (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, label TEXT NOT NULL, from_date TEXT, from_time {real} NOT NULL,
    until {real} NOT NULL, orders {real} NOT NULL, stations {real} NOT NULL,
    stock_target {real} NOT NULL, cost {real} NOT NULL, cost_per_order {real},
    plant_fixed_cost {real} NOT NULL, plant_variable_cost {real} NOT NULL,
    site_fixed_cost {real} NOT NULL, site_variable_cost {real} NOT NULL,
    stations_cost {real} NOT NULL, holding_cost {real} NOT NULL,
    PRIMARY KEY (simulation_id, position))
"""


def upgrade() -> None:
    for table, view, noun in (
        ("schedule_months", "v_schedule", "month"),
        ("schedule_years", "v_years", "year"),
    ):
        ddl.execute(_PERIODS.replace("TABLE_NAME", table))
        ddl.execute(
            f"CREATE VIEW {view} AS SELECT simulation_id, position + 1 AS {noun}, "
            f'from_time AS "from", {_COLUMNS} FROM {table}'
        )
    ddl.add_figures("hardenings", "v_simulations", "following_saves {real}")
