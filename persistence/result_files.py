"""A result's tables, as `export` writes them."""

from collections.abc import Sequence

from modfolio.core.messages import worded
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import join_functions
from modfolio.persistence.tabular.writing import Sheet
from modfolio.sim.analysis.simulation import (
    FlatRow,
    Simulation,
    estimate_cells,
    flat_row,
    lead_time_row,
    missing_rows,
    module_rows,
    product_rows,
    site_rows,
    station_row,
    variant_cells,
    variant_rows,
)
from modfolio.sim.analysis.sweep import Sweep, point_rows


def result_sheets(result: Portfolio | Simulation | Sweep) -> dict[str, Sheet]:
    """By the name of the file or the sheet."""
    if isinstance(result, Sweep):
        return {"points": _sheet(point_rows(result))}
    sheets = _of_portfolio(result) if isinstance(result, Portfolio) else _of_simulation(result)
    if result.warnings:
        sheets["warnings"] = Sheet(("warning",), [(worded(text),) for text in result.warnings])
    return sheets


def _sheet(rows: Sequence[FlatRow]) -> Sheet:
    header = list(dict.fromkeys(name for row in rows for name in row))
    return Sheet(header, [[row.get(name) for name in header] for row in rows])


def _of_portfolio(portfolio: Portfolio) -> dict[str, Sheet]:
    record = portfolio.record
    summary: FlatRow = {
        "id": portfolio.id,
        "scenario": portfolio.scenario.label,
        "method": portfolio.method,
        "status": portfolio.status,
        "cost": portfolio.cost,
        "bound": portfolio.bound,
        "gap": portfolio.gap,
        "seconds": portfolio.seconds,
        "seed": record.seed,
        "from": record.start,
        "interrupted": record.interrupted,
        **portfolio.costs._asdict(),
    }
    modules = [(name, join_functions(functions)) for name, functions in portfolio.modules.items()]
    lines = [(product, module) for product, bill in portfolio.bills.items() for module in bill]
    sheets = {
        "summary": _sheet([summary]),
        "modules": Sheet(("module", "functions"), modules),
        "bills": Sheet(("product", "module"), lines),
        "sourcing": Sheet(("module", "site", "quantity"), portfolio.sourcing),
        "trace": Sheet(("seconds", "cost", "modules"), record.trace),
    }
    if portfolio.policy:
        stock = [(name, *levels) for name, levels in portfolio.policy.stock.items()]
        sheets["stock"] = Sheet(("module", "base_stock", "batch"), stock)
        sheets["plant"] = Sheet(("stations",), [(portfolio.policy.stations,)])
    return sheets


def _of_simulation(simulation: Simulation) -> dict[str, Sheet]:
    figures = simulation.figures
    summary: FlatRow = {
        "id": simulation.id,
        "portfolio": simulation.portfolio.id,
        "scenario": simulation.scenario.label,
        "seed": simulation.seed,
        "history": simulation.history,
        "release": simulation.origin.release,
        "plan_cost": simulation.plan_cost,
        "replications": figures.replications,
        "orders": figures.orders,
        "unfinished": figures.unfinished,
        "capacity_span": figures.capacity_span,
        "alpha": figures.alpha,
        **estimate_cells("on_time", figures.on_time),
        "deadline_verdict": simulation.verdict.deadline,
        "capacity_verdict": simulation.verdict.capacity,
        **simulation.costs,
        **estimate_cells("bad_horizons", figures.bad_horizons),
        "long_run_on_time": figures.long_run,
        "simpy_replications": figures.simpy_replications,
        "verdict_rule": simulation.rule,
        **variant_cells(simulation),
    }
    tables = {
        "summary": [summary],
        "products": product_rows(simulation),
        "modules": module_rows(simulation),
        "sites": site_rows(simulation),
        "stations": [station_row(simulation)],
        "lead_time": [lead_time_row(simulation)],
        "causes": list(map(flat_row, figures.causes)),
        "new_variants": [row for row in variant_rows(simulation) if row["orders"]],
        "missing_modules": missing_rows(simulation),
    }
    return {name: _sheet(rows) for name, rows in tables.items() if rows}
