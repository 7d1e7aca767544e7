"""Portfolios, simulations, hardenings and sweeps as JSON."""

from typing import TYPE_CHECKING

from modfolio.core.model.evaluator import site_loads
from modfolio.core.model.portfolio import Portfolio
from modfolio.presentation.documents.encoding import Document, pick, printed, whole
from modfolio.presentation.levers import lever_changes
from modfolio.sim.analysis.contrast import plan_changes
from modfolio.sim.analysis.fields import single_fields
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.analysis.to_do import ToDo
from modfolio.sim.hardening.outcome import Hardening

if TYPE_CHECKING:  # `show` does without the solvers
    from modfolio.services.planning import Run

_BEFORE_WORST = """replications orders simpy_replications simpy_orders unfinished on_time
    bad_horizons long_run_on_time"""
"""The figures that are printed before the worst product."""


def result_document(result: Portfolio | Simulation | Sweep) -> Document:
    """As the command that made it printed it."""
    if isinstance(result, Portfolio):
        return portfolio_document(result)
    return simulation_document(result) if isinstance(result, Simulation) else sweep_document(result)


def portfolio_document(portfolio: Portfolio) -> Document:
    scenario, record = portfolio.scenario, portfolio.record
    loads = site_loads(scenario, portfolio.sourcing)
    return {
        "id": portfolio.id,
        "scenario": scenario.label,
        **pick(portfolio, "method status cost bound gap seconds costs modules bills sourcing"),
        "sites": {s.name: {"load": loads[s.name], "capacity": s.capacity} for s in scenario.sites},
        "policy": printed(portfolio.policy),
        **pick(record, "seed keep ban"),
        "from": record.start,
        **pick(record, "max_new interrupted notes"),
        "variant_claims": portfolio.claims,
        "warnings": portfolio.warnings,
        "trace": printed(record.trace),
        "starting_values": scenario.settings.starting_values,
        **pick(scenario.settings, "horizon time_unit"),
    }


def simulation_document(simulation: Simulation) -> Document:
    figures, worst, replay = simulation.figures, simulation.figures.worst_product, simulation.replay
    return {
        "id": simulation.id,
        "portfolio": simulation.portfolio.id,
        "scenario": simulation.scenario.label,
        "seed": simulation.seed,
        "history": simulation.is_history,
        **pick(simulation.origin, "release numpy"),
        **pick(simulation, "policy plan_cost costs"),
        **pick(figures, _BEFORE_WORST),
        "worst_product": worst and {"product": worst, **whole(figures.products[worst])},
        **whole(figures),
        **pick(simulation, "verdict reasons assumes"),
        **pick(simulation.edition, "verdict_rule"),
        "replay": pick(replay, "id on_time verdict") if replay else None,
        "to_do": _to_do(simulation.to_do) if simulation.to_do else None,
        **pick(simulation, "limits warnings"),
        **pick(simulation.scenario.settings, "starting_values horizon time_unit"),
    }


def _to_do(to_do: ToDo) -> Document:
    running = to_do.running
    return {
        "from": to_do.start.id if to_do.start else None,
        "running": simulation_document(running) if running else None,
        **pick(to_do, "misfit saving keep notes steps"),
    }


def _history(result: "Hardening | Run") -> Document | None:
    return simulation_document(result.history) if result.history else None


def _survives(hardening: Hardening) -> list[Document]:
    return [
        simulation_document(case.simulation) | pick(case, "change adds")
        for case in hardening.survives
    ]


def _figures(record: object) -> Document:
    """Without the simulations and the tables in it."""
    kind: type = type(record)
    return pick(record, " ".join(single_fields(kind)))


def _pair(simulation: Simulation | None) -> Document:
    return {
        "portfolio": portfolio_document(simulation.portfolio) if simulation else None,
        "simulation": simulation_document(simulation) if simulation else None,
    }


def hardening_document(hardening: Hardening) -> Document:
    cheapest = hardening.cheapest
    return {
        **_pair(hardening.plan),
        "history": _history(hardening),
        **_figures(hardening),
        **pick(hardening, "following_saves"),
        "survives": _survives(hardening),
        "backtest": hardening.backtest and _figures(hardening.backtest),
        "cheapest": {"portfolio": cheapest.portfolio.id, "simulation": cheapest.id},
        "changes": printed(lever_changes(hardening)),
        "trade_off": printed(hardening.trade_off),
    }


def run_document(run: "Run | Portfolio") -> Document:
    """A run that was stopped in its search has only a portfolio."""
    if isinstance(run, Portfolio):
        absent = dict.fromkeys(("simulation", "hardened", "history", "report"))
        return {"portfolio": portfolio_document(run), **absent}
    return {
        **_pair(run.simulation),
        "hardened": hardening_document(run.hardened) if run.hardened else None,
        "history": _history(run),
        "survives": _survives(run.hardened) if run.hardened else [],
        "report": str(run.report) if run.report else None,
    }


def sweep_document(sweep: Sweep) -> Document:
    points = [
        pick(point, "set status cause") | _pair(point.simulation) | (whole(step) if step else {})
        for point in sweep.points
        for step in [sweep.step_to(point)]
    ]
    start = sweep.start.id if sweep.start else None
    about: Document = {"id": sweep.id, "scenario": sweep.scenario.label, "from": start}
    cost = sweep.start_run.plan_cost if sweep.start_run else None
    return about | {"from_plan_cost": cost, "points": points}


def changes_document(start: Portfolio, portfolio: Portfolio) -> Document:
    return {"changes_from_start": whole(plan_changes(start, portfolio))}
