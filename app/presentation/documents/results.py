"""Portfolios, simulations, hardenings and sweeps as JSON."""

from typing import TYPE_CHECKING

from modfolio.core.model.evaluator import site_loads
from modfolio.core.model.policy import Policy
from modfolio.core.model.portfolio import Portfolio
from modfolio.presentation.documents.encoding import Document, pick
from modfolio.presentation.levers import lever_changes
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening

if TYPE_CHECKING:  # `show` does without the solvers
    from modfolio.services.planning import Run

_COSTS = "plant_fixed plant_variable site_fixed site_variable"
_PRODUCT = "on_time orders judged mean_lead_time"
_CAUSE = """cause module site late_orders share never_finished batching site_queue production
    transit station_queue assembly departure opening"""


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
        **pick(portfolio, "method status cost bound gap seconds"),
        "costs": pick(portfolio.costs, _COSTS),
        **pick(portfolio, "modules bills"),
        "sourcing": [pick(supply, "module site quantity") for supply in portfolio.sourcing],
        "sites": {s.name: {"load": loads[s.name], "capacity": s.capacity} for s in scenario.sites},
        "policy": _policy(portfolio.policy) if portfolio.policy else None,
        **pick(record, "seed keep ban"),
        "from": record.start,
        **pick(record, "max_new interrupted notes"),
        "variant_claims": portfolio.claims,
        "warnings": portfolio.warnings,
        "trace": [pick(point, "seconds cost modules") for point in record.trace],
        "starting_values": scenario.settings.starting_values,
    }


def _policy(policy: Policy) -> Document:
    return {
        "stations": policy.stations,
        "stock": {name: pick(stock, "base_stock batch") for name, stock in policy.stock.items()},
        **pick(policy, "margin shortfall"),
    }


def simulation_document(simulation: Simulation) -> Document:
    """The curves are for the report alone."""
    figures, worst = simulation.figures, simulation.figures.worst_product
    new = simulation.new_variants
    return {
        "id": simulation.id,
        "portfolio": simulation.portfolio.id,
        "scenario": simulation.scenario.label,
        **pick(simulation, "seed history"),
        "release": simulation.origin.release,
        "numpy": simulation.origin.numpy,
        "policy": _policy(simulation.policy),
        **pick(simulation, "plan_cost costs"),
        **pick(figures, "replications orders simpy_replications simpy_orders unfinished"),
        **pick(figures, "on_time bad_horizons"),
        "long_run_on_time": figures.long_run,
        "worst_product": worst and {"product": worst, **pick(figures.products[worst], _PRODUCT)},
        "sites": {
            name: pick(
                site, "load_ratio overrun_probability load mean_queue span_start span_end span"
            )
            for name, site in figures.sites.items()
        },
        "products": {name: pick(product, _PRODUCT) for name, product in figures.products.items()},
        "modules": {
            name: pick(module, "fill_rate mean_stock mean_backorders")
            for name, module in figures.modules.items()
        },
        "stations": pick(figures.stations, "use mean_queue"),
        "lead_time": pick(figures.lead_time, "mean p50 p90 p95 p99 longest"),
        "causes": causes_document(simulation),
        "new_variants": new and pick(new, "share too_slow unbuildable"),
        "missing_modules": missing_document(simulation),
        **pick(figures, "capacity_span alpha"),
        "verdict": pick(simulation.verdict, "deadline capacity"),
        "reasons": pick(simulation.reasons, "deadline capacity"),
        "verdict_rule": simulation.rule,
        "replay": _replay(simulation.replay) if simulation.replay else None,
        "warnings": simulation.warnings,
        "starting_values": simulation.scenario.settings.starting_values,
    }


def causes_document(simulation: Simulation) -> list[Document]:
    return [pick(cause, _CAUSE) for cause in simulation.figures.causes]


def missing_document(simulation: Simulation) -> list[Document]:
    return [pick(one, "module functions saves") for one in simulation.figures.missing_modules]


def _history(result: "Hardening | Run") -> Document | None:
    return simulation_document(result.history) if result.history else None


def _replay(replay: Simulation) -> Document:
    return pick(replay, "id on_time") | {"verdict": pick(replay.verdict, "deadline capacity")}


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
        **pick(hardening, "cause readiness_cost"),
        "backtest": hardening.backtest
        and pick(hardening.backtest, "split volume_ratio volume timing new_variants"),
        "cheapest": {"portfolio": cheapest.portfolio.id, "simulation": cheapest.id},
        "changes": [pick(row, "lever change cost bought") for row in lever_changes(hardening)],
        "trade_off": [pick(p, "on_time low high plan_cost stations") for p in hardening.trade_off],
    }


def run_document(run: "Run | Portfolio") -> Document:
    """A run that was stopped in its search has only a portfolio."""
    if isinstance(run, Portfolio):
        return {
            "portfolio": portfolio_document(run),
            **dict.fromkeys(("simulation", "hardened", "history", "report")),
        }
    return {
        **_pair(run.simulation),
        "hardened": hardening_document(run.hardened) if run.hardened else None,
        "history": _history(run),
        "report": str(run.report) if run.report else None,
    }


def sweep_document(sweep: Sweep) -> Document:
    points = [
        pick(point, "set status cause")
        | _pair(point.simulation)
        | (pick(step, "modules_added modules_dropped saving") if step else {})
        for point in sweep.points
        for step in [sweep.step_to(point)]
    ]
    start = sweep.start.id if sweep.start else None
    return {"id": sweep.id, "scenario": sweep.scenario.label, "from": start, "points": points}
