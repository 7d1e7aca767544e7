"""A result's tables, as `export` writes them."""

from collections.abc import Sequence

from modfolio.core.messages import worded
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import join_functions
from modfolio.persistence.tabular.writing import Sheet
from modfolio.sim.analysis.fields import FlatRow, flat_row
from modfolio.sim.analysis.schedule_rows import schedule_tables
from modfolio.sim.analysis.simulation import Simulation, simulation_row, tables_of
from modfolio.sim.analysis.sweep import Sweep, point_rows

_BEFORE_COSTS = """id portfolio scenario seed history release plan_cost replications orders
    unfinished capacity_span alpha on_time on_time_low on_time_high deadline_verdict
    capacity_verdict"""
_AFTER_COSTS = """bad_horizons bad_horizons_low bad_horizons_high long_run_on_time
    simpy_replications"""
"""The order in which a simulation's summary begins. Its other figures follow as declared."""


def result_sheets(
    result: Portfolio | Simulation | Sweep,
    real: Simulation | None = None,
    scheduled: Simulation | None = None,
) -> dict[str, Sheet]:
    """By the name of the file or the sheet. The plan's run on `real` orders comes first.

    A portfolio gets the schedule of the simulation that is `scheduled`.
    """
    if isinstance(result, Sweep):
        return {"points": _sheet(point_rows(result))}
    sheets = _of_portfolio(result) if isinstance(result, Portfolio) else _of_simulation(result)
    if scheduled:
        tables = schedule_tables(scheduled.figures.schedule, scheduled.policy)
        sheets |= {name: _sheet(rows) for name, rows in tables.items() if rows}
    if result.warnings:
        sheets["warnings"] = Sheet(("warning",), [(worded(text),) for text in result.warnings])
    of_real = result_sheets(real) if real else {}
    return {f"real_{name}": sheet for name, sheet in of_real.items()} | sheets


def _sheet(rows: Sequence[FlatRow]) -> Sheet:
    header = list(dict.fromkeys(name for row in rows for name in row))
    return Sheet(header, [[row.get(name) for name in header] for row in rows])


def _period(scenario: Scenario) -> FlatRow:
    """That the costs are for."""
    return {"horizon": scenario.settings.horizon, "time_unit": scenario.settings.time_unit}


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
        **_period(portfolio.scenario),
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
        header = "module", "base_stock", "batch", *(["cover"] if portfolio.policy.covers else [])
        stock = [(name, *own, own.cover) for name, own in portfolio.policy.stock.items()]
        sheets["stock"] = Sheet(header, [row[: len(header)] for row in stock])
        sheets["plant"] = Sheet(("stations",), [(portfolio.policy.stations,)])
    return sheets


def _of_simulation(simulation: Simulation) -> dict[str, Sheet]:
    summary: FlatRow = {
        **dict.fromkeys([*_BEFORE_COSTS.split(), *simulation.costs, *_AFTER_COSTS.split()]),
        "id": simulation.id,
        "portfolio": simulation.portfolio.id,
        "scenario": simulation.scenario.label,
        "release": simulation.origin.release,
        **simulation.costs,
        **simulation_row(simulation),
        "tried_on": "real orders" if simulation.is_history else "random orders",
        **_period(simulation.scenario),
    }
    del summary["simpy_orders"]
    steps = list(map(flat_row, simulation.to_do.steps if simulation.to_do else ()))
    limits = list(map(flat_row, simulation.limits))
    tables = {"summary": [summary], "to_do": steps, "limits": limits, **tables_of(simulation)}
    return {name: _sheet(rows) for name, rows in tables.items() if rows}
