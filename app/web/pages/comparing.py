"""Two results side by side: the decision, and then only what differs."""

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.presentation.report.contrast import contrast_of
from modfolio.presentation.report.decision import Decision, of_simulation
from modfolio.services import comparing
from modfolio.sim.analysis.contrast import PlanResult
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.web.pages.history import TICK_TWO
from modfolio.web.pages.jobs import warnings_of_job
from modfolio.web.pages.results import judged_part
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit
from modfolio.web.workbench import Shown


def _side(shown: Shown, other: Shown) -> tuple[PlanResult, Decision]:
    """A replay of real orders is met by the other plan's own replay, if that has one."""
    plan, opposite = judged_part(shown.result), judged_part(other.result)
    if isinstance(plan, Sweep):
        raise InputError.of("no-plan", "A sweep has many plans.", "Open it, and take a point.")
    meets_a_replay = isinstance(opposite, Simulation) and opposite.is_history
    if meets_a_replay and isinstance(plan, Simulation) and plan.replay:
        return plan.replay, of_simulation(plan.replay, "The plan")
    return plan, shown.content.decision


def compare(visit: Visit) -> Response:
    """Takes `a` and `b`, or the two that were ticked in a list, which has the newest first."""
    ticked = visit.request.query_params.getlist("pick")[::-1]
    names = ticked or list(filter(None, (visit.text("a"), visit.text("b"))))
    if len(names) != 2:
        raise InputError.of("not-two", "A comparison takes two results.", TICK_TWO)
    first, second = (visit.bench.shown(name) for name in names)
    sides = [_side(shown, other) for shown, other in ((first, second), (second, first))]
    plans = [plan for plan, _ in sides]
    contrast = comparing.compare(plans, visit.context).differences[0]
    view = contrast_of(contrast, (sides[0][1].verdict, sides[1][1].verdict))
    said = (*view.notes, *warnings_of_job(visit))
    pages = {}
    for table in view.tables:  # each is paged by itself
        number = visit.text("page") if visit.text("table") == table.title else "1"
        query = {"a": names[0], "b": names[1], "table": table.title, "page": number}
        pages[table.title] = page_of(table.rows, query, 15)
    return visit.page(
        "compare.html",
        view=view,
        names=names,
        pages=pages,
        scenario=plans[1].scenario,
        labels=[plan.scenario.label for plan in plans],
        decision=sides[1][1],
        notes=dict.fromkeys(map(visit.said, said)),
    )
