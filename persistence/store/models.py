"""The tables as the newest migration leaves them. A test holds the two together."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.schema import SchemaItem

from modfolio.core.model.kinds import Form
from modfolio.core.model.tables import TABLES, TableSchema

REVISION = "0006"
VERSION_TABLE = "modfolio_revision"

metadata = sa.MetaData()
_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "text": sa.Text(), "real": sa.Double(), "int": sa.Integer(), "big": sa.BigInteger(),
    "bytes": sa.LargeBinary(),
}  # fmt: skip


def _table(
    name: str, key: str, *extras: SchemaItem, refers: dict[str, str] | None = None, **by_type: str
) -> sa.Table:
    """Columns are listed by type; one that ends in ? may be NULL."""
    columns = []
    for kind, names in by_type.items():
        for column in names.split():
            plain = column.rstrip("?")
            target = (refers or {}).get(plain)
            links = [sa.ForeignKey(f"{target}.id")] if target else []
            columns.append(sa.Column(plain, _TYPES[kind], *links, nullable=column != plain))
    return sa.Table(name, metadata, *columns, sa.PrimaryKeyConstraint(*key.split()), *extras)


def _part_of(owner: str, name: str, **by_type: str) -> sa.Table:
    """The numbered rows that belong to a portfolio, a simulation or a table's content."""
    by_type["int"] = f"{owner}_id position {by_type.get('int', '')}"
    return _table(name, f"{owner}_id position", refers={f"{owner}_id": f"{owner}s"}, **by_type)


def _estimate(name: str) -> str:
    return f"{name}? {name}_low? {name}_high?"


def _index(table: str, column: str) -> sa.Index:
    return sa.Index(f"ix_{table}_{column}", column)


_OF_VERSION = {"version_id": "versions"}
_OF_SIMULATION = {"simulation_id": "simulations"}
_MADE = "release command? numpy? created_at"

# fmt: off
contents = _table(
    "contents", "id", sa.UniqueConstraint("digest"), int="id", text="digest", bytes="packed?"
)
versions = _table(
    "versions", "id", sa.UniqueConstraint("name", "version"), sa.UniqueConstraint("name", "digest"),
    refers={"parent_id": "versions"}, int="id version parent_id?", real="deadline horizon",
    text="name label digest message? origin created_at time_unit settings",
)
version_settings = _table(
    "version_settings", "version_id setting", refers=_OF_VERSION,
    int="version_id", text="setting value?", real="number?",
)
version_contents = _table(
    "version_contents", "version_id kind", refers=_OF_VERSION | {"content_id": "contents"},
    int="version_id content_id", text="kind",
)
head_moves = _table(
    "head_moves", "id", _index("head_moves", "name"), _index("head_moves", "version_id"),
    refers=_OF_VERSION, int="id version_id", text="name message? created_at",
)

portfolios = _table(
    "portfolios", "id", _index("portfolios", "version_id"), refers=_OF_VERSION,
    int="id version_id modules from_portfolio_id? max_new?", big="seed",
    text=f"method status record policy? claims? warnings? {_MADE}",
    real="cost plant_fixed plant_variable site_fixed site_variable bound? seconds",
)
portfolio_modules = _part_of("portfolio", "portfolio_modules", text="module functions")
bills = _part_of("portfolio", "bills", text="product module")
supplies = _part_of("portfolio", "supplies", text="module site", real="quantity")
traces = _part_of("portfolio", "traces", real="seconds cost", int="modules")

simulations = _table(
    "simulations", "id", _index("simulations", "version_id"), _index("simulations", "portfolio_id"),
    refers=_OF_VERSION | {"portfolio_id": "portfolios"},
    int="""id portfolio_id version_id history replications stations event_format verdict_rule
        simpy_replications? replay_of?""", big="seed orders",
    real=f"""{_estimate('on_time')} plan_cost portfolio_cost {_estimate('bad_horizons')}
        long_run_on_time? new_variants? too_slow? unbuildable?""",
    text=f"deadline_verdict capacity_verdict warnings? {_MADE}",
)
simulation_documents = _table(
    "simulation_documents", "simulation_id", refers=_OF_SIMULATION,
    int="simulation_id", text="policy costs results",
)
replications = _table(
    "replications", "simulation_id replication", refers=_OF_SIMULATION,
    int="simulation_id replication events_kept", big="orders on_time_orders", text="digest",
    bytes="figures",
)
product_service = _part_of(
    "simulation", "product_service", text="product functions? build? bill?", big="orders",
    real=f"deadline {_estimate('on_time')} mean_lead_time?",
)
"""The products, and then the new variants, which alone have a `build`."""
missing_modules = _part_of("simulation", "missing_modules", text="module functions", real="saves")
module_service = _part_of(
    "simulation", "module_service", text="module", big="base_stock batch",
    real=f"{_estimate('fill_rate')} mean_stock? mean_backorders?",
)
site_loads = _part_of(
    "simulation", "site_loads", text="site",
    real=f"""load? {_estimate('load_ratio')} {_estimate('overrun_probability')} mean_queue?
        span_start? span_end?""",
)
# With no foreign key, which would be looked up for each of millions of rows.
events = _table(
    "events", "simulation_id replication sequence", real="time working_time?",
    int="simulation_id replication sequence kind order_number product module site batch quantity",
)
hardenings = _table(
    "hardenings", "simulation_id",
    refers=_OF_SIMULATION | {"cheapest_simulation_id": "simulations"},
    int="simulation_id cheapest_simulation_id", text="cause?", real="readiness_cost?",
)
backtests = _table(
    "backtests", "simulation_id", refers=_OF_SIMULATION | {"outcome_simulation_id": "simulations"},
    int="simulation_id outcome_simulation_id", text="split",
    real=f"volume_ratio {_estimate('volume')} {_estimate('timing')} {_estimate('new_variants')}",
)
trade_offs = _part_of(
    "simulation", "trade_offs", real="on_time on_time_low on_time_high plan_cost", int="stations"
)

sweeps = _table(
    "sweeps", "id", sa.UniqueConstraint("digest"), refers=_OF_VERSION,
    int="id version_id", text=f"digest request {_MADE}",
)
sweep_values = _table(
    "sweep_values", "sweep_id point setting", refers={"sweep_id": "sweeps"},
    int="sweep_id point", text="setting value", real="number?",
)
sweep_points = _table(
    "sweep_points", "sweep_id point", _index("sweep_points", "task"),
    refers={"sweep_id": "sweeps"} | _OF_VERSION | _OF_SIMULATION,
    int="sweep_id point version_id? simulation_id?", text="changes task status cause?",
)
# fmt: on


def _rows_table(name: str, table: TableSchema) -> sa.Table:
    by_type = {"text": "", "big": "", "real": ""}
    for column, kind in table.stored_columns.items():
        number = "big" if kind.form is Form.WHOLE else "real"
        by_type[number if kind.is_numeric else "text"] += f" {column}?"
    return _part_of("content", f"{name}_rows", **by_type)


scenario_rows = {name: _rows_table(name, table) for name, table in TABLES.items()}


def referring_to(table: sa.Table) -> list[sa.Column[Any]]:
    """The columns that have a foreign key to it."""
    keys = (key for other in metadata.tables.values() for key in other.foreign_keys)
    return [key.parent for key in keys if key.references(table)]
