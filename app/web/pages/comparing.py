"""Two results side by side: the decision, and then only what differs."""

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.presentation.report.contrast import contrast_of
from modfolio.services import comparing
from modfolio.sim.analysis.contrast import PlanResult, id_of
from modfolio.sim.analysis.sweep import Sweep
from modfolio.web.pages.history import TICK_TWO
from modfolio.web.pages.jobs import warnings_of_job
from modfolio.web.pages.results import judged_part, main_part
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit
from modfolio.web.workbench import Shown


def _side(shown: Shown) -> tuple[PlanResult, str | None]:
    """What is compared of a result, with a note if its page is about more than that."""
    plan, whole = judged_part(shown.result), main_part(shown.result)
    if isinstance(plan, Sweep) or isinstance(whole, Sweep):
        raise InputError.of("no-plan", "A sweep has many plans.", "Open it, and tick its points.")
    note = f"{id_of(whole)} is a backtest, so it stands here for what happened: {id_of(plan)}."
    return plan, None if plan is whole else note


def compare(visit: Visit) -> Response:
    """Takes `a` and `b`, or the two that were ticked in a list, which has the newest first."""
    ticked = visit.request.query_params.getlist("pick")[::-1]
    names = ticked or list(filter(None, (visit.text("a"), visit.text("b"))))
    if len(names) != 2:
        raise InputError.of("not-two", "A comparison takes two results.", TICK_TWO)
    first, second = (visit.bench.shown(name) for name in names)
    sides = _side(first), _side(second)
    plans, remarks = [plan for plan, _ in sides], [remark for _, remark in sides]
    contrast = comparing.compare(plans, visit.context).differences[0]
    view = contrast_of(contrast, (first.content.decision.verdict, second.content.decision.verdict))
    said = (*filter(None, remarks), *view.notes, *warnings_of_job(visit))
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
        decision=second.content.decision,
        is_a_change=contrast.same_family and bool(view.inputs),
        same_family=contrast.same_family,
        notes=dict.fromkeys(map(visit.said, said)),
    )
