"""What the replay of a scenario's own orders says of a plan that was made for random ones."""

import math
from collections.abc import Iterator
from dataclasses import replace

from modfolio.core.messages import Message, joined, setting
from modfolio.core.model.history import DAY, PATTERN_DAYS
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import percent
from modfolio.sim.analysis.simulation import FAILS, Simulation
from modfolio.sim.demand.patterned import PatternedDemand

_WHY = {
    "module": "waited for a module",
    "station": "waited for a station",
    "assembly": "took too long in assembly itself",
    "departure": "waited for a site's departure",
    "opening": "waited for the plant to open",
    "unbuildable": "were for a new variant that the modules cannot build",
}


def must_serve_own_orders(scenario: Scenario) -> bool:
    """Under the history pattern a hardened plan must, unless the volume or the mix was changed."""
    is_patterned = scenario.settings.demand.pattern == "history" and not scenario.is_judged_alone
    return is_patterned and PatternedDemand.of(scenario).is_as_ordered


def falls_short_on_own_orders(plan: Simulation) -> bool:
    """Whether the plan must serve the scenario's own orders, and does not."""
    if plan.replay is None or not must_serve_own_orders(plan.scenario):
        return False
    short = (plan.replay.on_time.mean or 0.0) < plan.scenario.settings.service_level
    return short or plan.fails_on_own_orders


def with_replay(plan: Simulation, replay: Simulation) -> Simulation:
    """A replay that fails is also a warning, which goes wherever the plan is shown."""
    plan = replace(plan, replay=replay)
    if not plan.fails_on_own_orders:
        return plan
    warning = Message("fails-on-own-orders", both_figures(plan), remedy(plan))
    return replace(plan, warnings=(warning, *plan.warnings))


def main_cause(simulation: Simulation) -> tuple[str, float]:
    """The kind of cause that most late orders are put down to, and their share."""
    shares = dict.fromkeys(_WHY, 0.0)
    for cause in simulation.figures.causes:
        shares[cause.cause] += cause.share
    return max(shares.items(), key=lambda item: item[1])


def why_late(simulation: Simulation) -> str:
    """The main cause in a phrase, or nothing if no order was late."""
    cause, share = main_cause(simulation)
    return f"Of the late orders, {percent(share, 0)} {_WHY[cause]}" if share else ""


def both_figures(plan: Simulation) -> str:
    """The replay beside the forecast, and its cause."""
    assert plan.replay is not None
    real, random = (percent(run.on_time.mean or 0.0) for run in (plan.replay, plan))
    altered = plan.replay.layout.demand.altered
    which = f"{altered}," if altered else "the scenario's own orders"
    said = f"On {which} {real} are on time, against {random} on random ones."
    if (plan.replay.on_time.high or 0.0) >= plan.scenario.settings.service_level:
        said += f" {plan.replay.reasons.deadline}"
    return f"{said} {why_late(plan.replay)}." if plan.replay.figures.causes else said


def remedy(plan: Simulation) -> str:
    """The settings to change."""
    if advice := joined(" ", _advice(plan)):
        return advice
    harden = "Harden the scenario with " + setting("plant.stations") + " and the stock left to it"
    if plan.verdict.deadline == FAILS:
        return harden + "."
    return harden + ", or raise " + setting("service_level") + "."


def _advice(plan: Simulation) -> Iterator[str]:
    scenario, settings, history = plan.scenario, plan.scenario.settings, plan.scenario.orders
    assert plan.replay is not None and history is not None
    days = history.days(settings.unit_seconds)
    if main_cause(plan.replay)[0] == "opening":
        closures = ", shorten its closures" if scenario.calendar().closed else ""
        working = setting("deadline_clock") + ' = "working".'
        yield "Lengthen " + setting("plant.hours") + closures + ", or set " + working
    if (new := plan.replay.new_variants) and 1 - new.in_time > 0.01:
        share = setting("demand.new_variants") + f" = {new.share:.2g}"
        yield f"{percent(1 - new.in_time)} of them are new variants with no bill in time:"
        yield "make them products, or set " + share + " to plan for their like."
    if settings.demand.pattern == "steady":
        yield "Real orders come less evenly than steady ones:"
        if days < PATTERN_DAYS:
            given = f" or, given {PATTERN_DAYS} days of orders,"
            yield "raise " + setting("demand.arrival_cv") + given
        yield "set " + setting("demand.pattern") + ' = "history" to plan for their rhythm.'
    span = history.span(settings.unit_seconds)
    if days >= 5:  # a history ends with its last order, before the weekend that belongs to it
        span = 7 * math.ceil(days / 7) * DAY / settings.unit_seconds
    stated = scenario.total_demand * span / settings.horizon
    if history.count > 1.05 * stated > 0:
        scale = settings.demand.scale * history.count / stated
        yield "There are more than the stated demand:"
        yield setting("demand.scale") + f" = {scale:.3g} matches."
