"""The tables as the newest migration leaves them. A test holds the two together."""

import pkgutil
from itertools import starmap
from typing import Any

import sqlalchemy as sa
from sqlalchemy.schema import SchemaItem

from modfolio.core.model.kinds import Form, Kind
from modfolio.core.model.tables import TABLES
from modfolio.migrations import versions as revisions
from modfolio.sim.analysis.fields import estimate_columns, single_fields
from modfolio.sim.analysis.figures import Estimate, Figures, ModuleService, ProductService, SiteLoad
from modfolio.sim.hardening.outcome import Backtest, Hardening

REVISION = max(module.name[1:5] for module in pkgutil.iter_modules(revisions.__path__))
"""The newest. Their files are named as r0001_results.py is."""
VERSION_TABLE = "modfolio_revision"

metadata = sa.MetaData()
_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "text": sa.Text(),
    "real": sa.Double(),
    "int": sa.Integer(),
    "big": sa.BigInteger(),
    "bytes": sa.LargeBinary(),
}
_OWNERS = {
    "version_id": "versions",
    "parent_id": "versions",
    "content_id": "contents",
    "portfolio_id": "portfolios",
    "simulation_id": "simulations",
    "cheapest_simulation_id": "simulations",
    "outcome_simulation_id": "simulations",
    "sweep_id": "sweeps",
}
"""The table that a column of each name refers to."""


def _table(name: str, key: str, *extras: SchemaItem, **by_type: str) -> sa.Table:
    """Columns are listed by type; one that ends in ? may be NULL."""
    columns = []
    for kind, names in by_type.items():
        for column in names.split():
            plain = column.rstrip("?")
            # Events have no foreign key, which would be looked up for each of millions of rows.
            owner = None if name == "events" else _OWNERS.get(plain)
            links = [sa.ForeignKey(f"{owner}.id")] if owner else []
            columns.append(sa.Column(plain, _TYPES[kind], *links, nullable=column != plain))
    return sa.Table(name, metadata, *columns, *extras, sa.PrimaryKeyConstraint(*key.split()))


def _part_of(owner: str, name: str, *extras: SchemaItem, **by_type: str) -> sa.Table:
    """The numbered rows that belong to a portfolio, a simulation or a table's content."""
    by_type["int"] = f"{owner}_id position {by_type.get('int', '')}"
    return _table(name, f"{owner}_id position", *extras, **by_type)


def _figures(kind: type, but: str = "") -> list[sa.Column[Any]]:
    """A column for each of a record's figures, but for those that are absent or never NULL."""
    types: dict[str, str] = {}
    for name, hint in single_fields(kind).items():
        if hint is Estimate:
            types |= dict.fromkeys(estimate_columns(name), "real")
        else:
            types[name] = {float: "real", int: "big", bool: "big"}.get(hint, "text")
    return [sa.Column(name, _TYPES[types[name]]) for name in types if name not in but.split()]


def _index(table: str, column: str) -> sa.Index:
    return sa.Index(f"ix_{table}_{column}", column)


_MADE = "release command? numpy? created_at"

# fmt: off
contents = _table(
    "contents", "id", sa.UniqueConstraint("digest"), int="id", text="digest", bytes="packed?"
)
versions = _table(
    "versions", "id", sa.UniqueConstraint("name", "version"), sa.UniqueConstraint("name", "digest"),
    int="id version parent_id?", real="deadline horizon",
    text="name label digest message? origin created_at time_unit settings",
)
version_settings = _table(
    "version_settings", "version_id setting", int="version_id", text="setting value?",
    real="number?",
)
version_contents = _table(
    "version_contents", "version_id kind", int="version_id content_id", text="kind"
)
head_moves = _table(
    "head_moves", "id", _index("head_moves", "name"), _index("head_moves", "version_id"),
    int="id version_id", text="name message? created_at",
)

portfolios = _table(
    "portfolios", "id", _index("portfolios", "version_id"),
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
    *_figures(Figures, but="""replications orders simpy_replications simpy_orders unfinished
        capacity_span alpha"""),
    int="""id portfolio_id version_id history replications stations event_format verdict_rule
        simpy_replications? replay_of?""", big="seed orders",
    real="""plan_cost portfolio_cost new_variants? too_slow? unbuildable? one_horizon_low?
        one_horizon_high? mean_stations?""",
    text=f"deadline_verdict capacity_verdict warnings? {_MADE}",
)
simulation_documents = _table(
    "simulation_documents", "simulation_id", int="simulation_id", text="policy costs results"
)
replications = _table(
    "replications", "simulation_id replication", big="orders on_time_orders",
    int="simulation_id replication events_kept", text="digest", bytes="figures",
)
product_service = _part_of(
    "simulation", "product_service", *_figures(ProductService, but="orders judged"),
    text="product functions? build? bill?", big="orders", real="deadline",
)
"""The products, and then the new variants, which alone have a `build`."""
missing_modules = _part_of("simulation", "missing_modules", text="module functions", real="saves")
module_service = _part_of(
    "simulation", "module_service",
    *_figures(ModuleService, but="""mean_stock_low mean_stock_high mean_backorders_low
        mean_backorders_high"""),
    text="module", big="base_stock batch", real="cover? mean_target?",
)
site_loads = _part_of(
    "simulation", "site_loads", *_figures(SiteLoad, but="mean_queue_low mean_queue_high span"),
    text="site",
)
months = _part_of(
    "simulation", "months", text="label from_date?",
    real="""from_time until orders orders_low orders_high on_time? on_time_low? on_time_high?
        stations""",
)
month_loads = _part_of(
    "simulation", "month_loads", int="month", text="site",
    real="load_ratio? load_ratio_low? load_ratio_high?",
)
month_targets = _part_of("simulation", "month_targets", int="month", text="module", real="target")
ordered_shares = _part_of("simulation", "ordered_shares", text="module site", real="share")
schedule_months, schedule_years = (
    _part_of(
        "simulation", name, text="label from_date?",
        real="""from_time until orders stations stock_target cost cost_per_order? plant_fixed_cost
            plant_variable_cost site_fixed_cost site_variable_cost stations_cost holding_cost""",
    )
    for name in ("schedule_months", "schedule_years")
)
events = _table(
    "events", "simulation_id replication sequence", real="time working_time?",
    int="simulation_id replication sequence kind order_number product module site batch quantity",
)
hardenings = _table(
    "hardenings", "simulation_id", *_figures(Hardening),
    int="simulation_id cheapest_simulation_id", text="cause_message?", real="following_saves?",
)
backtests = _table(
    "backtests", "simulation_id", *_figures(Backtest, but="split volume_ratio"),
    int="simulation_id outcome_simulation_id", text="split", real="volume_ratio",
)
to_dos = _table(
    "to_dos", "simulation_id", real="saving?", text="misfit? messages",
    int="simulation_id running_portfolio_id? running_simulation_id? keep",
)
steps = _part_of(
    "simulation", "steps", real="old_value? new_value?",
    text="action module? site? product? old_bill? new_bill?",
)
limits = _part_of(
    "simulation", "limits", real="level outage_at now limit_value? low? high? capacity_limit?",
    text="key cause? curve site?",
)
survivals = _part_of(
    "simulation", "survivals", text="change", int="case_simulation_id", real="adds?"
)
trade_offs = _part_of(
    "simulation", "trade_offs", real="on_time on_time_low on_time_high plan_cost", int="stations"
)

sweeps = _table(
    "sweeps", "id", sa.UniqueConstraint("digest"), int="id version_id",
    text=f"digest request {_MADE}",
)
sweep_values = _table(
    "sweep_values", "sweep_id point setting", int="sweep_id point", text="setting value",
    real="number?",
)
sweep_points = _table(
    "sweep_points", "sweep_id point", _index("sweep_points", "task"),
    int="sweep_id point version_id? simulation_id?",
    text="changes task status cause? cause_message?",
)
# fmt: on


def _column(name: str, kind: Kind) -> sa.Column[Any]:
    number = "big" if kind.form is Form.WHOLE else "real"
    return sa.Column(name, _TYPES[number if kind.is_numeric else "text"])


scenario_rows = {
    name: _part_of("content", f"{name}_rows", *starmap(_column, table.stored_columns.items()))
    for name, table in TABLES.items()
    if name not in ("forecast", "position")
}
scenario_rows["forecast"] = _part_of(
    "content",
    "forecast_rows",
    text="from_date? product? function?",
    real="from_time? demand? share?",
)
scenario_rows["position"] = _part_of(
    "content", "position_rows", text="module? due_date?", big="quantity?", real="due_time?"
)
forecast_sums = _part_of("version", "forecast_sums", real="demand")
"""Each product's over the horizon, for `v_products`."""
LETTERS = {portfolios: "p", simulations: "s", sweeps: "w"}
"""That a result's id begins with."""


def referring_to(table: sa.Table) -> list[sa.Column[Any]]:
    """The columns that have a foreign key to it."""
    keys = (key for other in metadata.tables.values() for key in other.foreign_keys)
    return [key.parent for key in keys if key.references(table)]
