"""The answers of replay, explain and compare as JSON."""

from typing import TYPE_CHECKING

from modfolio.presentation.documents.encoding import Document, pick, whole
from modfolio.presentation.documents.results import simulation_document
from modfolio.presentation.times import date_of, time_zero_of
from modfolio.services.comparing import Comparison, Contrast
from modfolio.sim.analysis.contrast import (
    PlanResult,
    costs_of,
    id_of,
    portfolio_cost_of,
    portfolio_of,
)
from modfolio.sim.analysis.simulation import Simulation

if TYPE_CHECKING:  # `compare` does without the chain
    from modfolio.services.replaying import Explanation, Moment
    from modfolio.services.straining import Limits

_STATE = """time orders_placed orders_finished waiting_for_modules station_queue in_assembly
    plant_open unbuildable modules sites review passed_on"""
_STORY = """order product measured deadline on_time placed kit_completed assembly_started finished
    lead_time from_stock functions bill new_variant missing_functions"""
_WAIT = """module site batch waited batching site_queue production departure transit planned_site
    reason"""


def moment_document(moment: "Moment") -> Document:
    simulation, replication, state = moment
    date = date_of(time_zero_of(simulation), state.time if state else None)
    return simulation_document(simulation) | {
        "state": state and {"replication": replication, "date": date, **pick(state, _STATE)}
    }


def explanation_document(explanation: "Explanation") -> Document:
    """One order's story if it was asked for, else the ranking of causes."""
    simulation, story = explanation.simulation, explanation.story
    about: Document = {
        "id": simulation.id,
        "replication": explanation.replication,
        "warnings": simulation.warnings,
    }
    if story is None:
        return about | {
            "orders": simulation.figures.simpy_orders,
            **pick(simulation.figures, "causes"),
            "latest_orders": explanation.latest_orders,
            **pick(simulation.figures, "missing_modules"),
        }
    return about | {
        **pick(story, _STORY),
        "waited_for": [pick(wait, _WAIT) for wait in story.waited_for],
        **pick(story, "station_queue assembly opening"),
        "placed_date": date_of(time_zero_of(simulation), story.placed),
        "finished_date": date_of(time_zero_of(simulation), story.finished),
    }


def comparison_document(comparison: Comparison) -> Document:
    return {
        "results": list(map(_summary, comparison.results)),
        "differences": list(map(_contrast, comparison.differences)),
        "without_result": [
            {"sweep": sweep.id, **pick(point, "set status cause")}
            for sweep in comparison.sweeps
            for point in sweep.points
            if point.simulation is None
        ],
    }


def _summary(plan: PlanResult) -> Document:
    summary: Document = {
        "id": id_of(plan),
        "scenario": plan.scenario.label,
        "modules": len(portfolio_of(plan).modules),
        "cost": portfolio_cost_of(plan),
        "costs": costs_of(plan),
        "warnings": plan.warnings,
        **pick(plan.scenario.settings, "horizon time_unit"),
    }
    if isinstance(plan, Simulation):
        summary |= {
            "plan_cost": plan.plan_cost,
            "stations": plan.policy.stations,
            **pick(plan, "on_time one_horizon bad_horizons replications assumes"),
            **pick(plan.edition, "verdict_rule"),
            "verdict": whole(plan.verdict),
        }
    return summary


def _contrast(contrast: Contrast) -> Document:
    document: Document = {
        "from": id_of(contrast.first),
        "to": id_of(contrast.second),
        **pick(contrast, "costs modules_added modules_dropped bills_changed sourcing_changed"),
        **pick(contrast, "inputs same_family"),
    }
    if contrast.on_time:
        document["on_time"] = whole(contrast.on_time) | {
            "paired": contrast.paired_over is not None,
            "replications": contrast.paired_over,
        }
    return document


def limits_document(found: "Limits") -> Document:
    run = found.simulation
    about = pick(found, "level at limits") | pick(run.scenario.settings, "time_unit")
    return {"simulation": run.id, **about, "warnings": run.warnings}
