"""Results as the JSON that commands print, and as the tables that `export` writes."""

from collections.abc import Mapping, Sequence
from typing import Any

from modfolio.core.evaluator import site_loads
from modfolio.core.portfolio import Portfolio, Supply, TracePoint
from modfolio.core.text import join_functions
from modfolio.persistence.files.writing import Sheet
from modfolio.persistence.store.sweeps import Sweep, point_rows
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulation import Simulation, table_rows
from modfolio.workflows.comparing import hardening_changes

Document = dict[str, Any]


def portfolio_document(portfolio: Portfolio) -> Document:
    scenario, record = portfolio.scenario, portfolio.record
    loads = site_loads(scenario, portfolio.sourcing)
    return {
        "id": portfolio.id,
        "scenario": scenario.label,
        "method": portfolio.method,
        "status": portfolio.status,
        "cost": portfolio.cost,
        "bound": portfolio.bound,
        "gap": portfolio.gap,
        "seconds": portfolio.seconds,
        "costs": portfolio.costs._asdict(),
        "modules": {name: list(functions) for name, functions in portfolio.modules.items()},
        "bills": {name: list(bill) for name, bill in portfolio.bills.items()},
        "sourcing": [supply._asdict() for supply in portfolio.sourcing],
        "sites": {s.name: {"load": loads[s.name], "capacity": s.capacity} for s in scenario.sites},
        "policy": portfolio.policy and portfolio.policy.document(),
        "seed": record.seed,
        "keep": list(record.keep),
        "ban": list(record.ban),
        "from": record.start,
        "interrupted": record.interrupted,
        "notes": list(record.notes),
        "trace": [point._asdict() for point in record.trace],
        "starting_values": list(scenario.settings.starting_values),
    }


def simulation_document(simulation: Simulation) -> Document:
    """The curves are for the report alone."""
    results = {name: value for name, value in simulation.results.items() if name != "series"}
    results["lead_time"] = table_rows(simulation, "lead_time")[0]
    return {
        "id": simulation.id,
        "portfolio": simulation.portfolio.id,
        "scenario": simulation.scenario.label,
        "seed": simulation.seed,
        "history": simulation.history,
        "release": simulation.release,
        "policy": simulation.policy.document(),
        "plan_cost": simulation.plan_cost,
        "costs": dict(simulation.costs),
        **results,
        "starting_values": list(simulation.scenario.settings.starting_values),
    }


def pair_document(simulation: Simulation | None) -> Document:
    return {
        "portfolio": simulation and portfolio_document(simulation.portfolio),
        "simulation": simulation and simulation_document(simulation),
    }


def hardening_document(hardening: Hardening) -> Document:
    return pair_document(hardening.plan) | {
        "cause": hardening.cause,
        "cheapest": {
            "portfolio": hardening.cheapest.portfolio.id,
            "simulation": hardening.cheapest.id,
        },
        "changes": hardening_changes(hardening),
        "trade_off": [point._asdict() for point in hardening.trade_off],
    }


def sweep_document(sweep: Sweep) -> Document:
    points = [
        {"set": dict(point.set), "status": point.status, "cause": point.cause}
        | pair_document(point.simulation)
        for point in sweep.points
    ]
    return {"id": sweep.id, "scenario": sweep.scenario.label, "points": points}


def _sheet(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    return Sheet(list(rows[0]), [list(row.values()) for row in rows])


def result_sheets(result: Portfolio | Simulation | Sweep) -> dict[str, Sheet]:
    if isinstance(result, Sweep):
        return {"points": _sheet(point_rows(result))}
    if isinstance(result, Portfolio):
        summary = {
            k: v for k, v in portfolio_document(result).items() if not isinstance(v, dict | list)
        }
        summary.pop("policy", None)
        sheets = {
            "summary": _sheet([summary | result.costs._asdict()]),
            "modules": Sheet(
                ("module", "functions"), [(n, join_functions(f)) for n, f in result.modules.items()]
            ),
            "bills": Sheet(
                ("product", "module"), [(p, m) for p, bill in result.bills.items() for m in bill]
            ),
            "sourcing": Sheet(Supply._fields, result.sourcing),
            "trace": Sheet(TracePoint._fields, result.record.trace),
        }
        if result.policy:
            stock = [(name, *levels) for name, levels in result.policy.stock.items()]
            sheets["stock"] = Sheet(("module", "base_stock", "batch"), stock)
        return sheets
    summary = {
        k: v for k, v in simulation_document(result).items() if not isinstance(v, dict | list)
    }
    summary |= dict(zip(("on_time", "on_time_low", "on_time_high"), result.on_time, strict=True))
    summary |= {f"{name}_verdict": verdict for name, verdict in result.verdict._asdict().items()}
    tables = {
        name: table_rows(result, name)
        for name in ("products", "modules", "sites", "stations", "lead_time")
    }
    tables = {
        "summary": [summary | dict(result.costs)],
        **tables,
        "causes": result.results["causes"],
    }
    return {name: _sheet(rows) for name, rows in tables.items() if rows}
