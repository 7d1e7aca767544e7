"""The forms that start a job. What can be refused at once is refused on the form."""

import io
from dataclasses import replace

from starlette.responses import JSONResponse, Response

from modfolio.core.errors import InputError
from modfolio.core.messages import Message, unfold
from modfolio.core.model.catalogue import find_module
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.plan_files import read_plan
from modfolio.persistence.scenario_files.keys import split_assignment
from modfolio.persistence.scenario_files.overrides import derive
from modfolio.persistence.scenario_files.variations import grid_of
from modfolio.persistence.store.overview import ResultEntry, ResultKind
from modfolio.persistence.tabular.locale import Locale
from modfolio.services import references, versioning
from modfolio.services.backtesting import check_split
from modfolio.sim.analysis.sweep import MAX_NEW
from modfolio.web.jobs.job import Action, Job
from modfolio.web.pages.changes import changeables, preview, stated_axes, stated_changes
from modfolio.web.visit import Visit, redirect
from modfolio.web.workspace import MissingError

_FORMS = {
    "plan": "Find a plan",
    "stress": "Stress test",
    "sweep": "Sweep",
    "backtest": "Backtest",
    "own": "Your own plan",
    "improve": "A few changes",
    "rerun": "Monthly rerun",
}
_POINTS_CHECKED = 25
_PLANS = (
    ResultKind.HARDENED,
    ResultKind.GIVEN,
    ResultKind.CHEAPEST,
    ResultKind.PORTFOLIO,
    ResultKind.BACKTEST,
)
_NO_PLAN = Message(
    "no-plan", "There is no plan to start from.", "Find one first, or enter your own."
)


def _plans(scenario: Scenario, visit: Visit) -> list[ResultEntry]:
    """Each portfolio once: any that the address names, and then this version's newest."""
    results = versioning.overview(scenario.name, visit.context).results
    plans = {result.portfolio: result for result in reversed(results) if result.kind in _PLANS}

    def rank(plan: ResultEntry) -> tuple[bool, bool, bool, int]:
        is_named = f"p{plan.portfolio}" == visit.text("plan")
        is_older = plan.scenario != scenario.label
        return not is_named, bool(plan.part_of), is_older, -(plan.portfolio or 0)

    return sorted(plans.values(), key=rank)[:100]


def _form_name(visit: Visit) -> str:
    if (name := visit.query.get("job", "plan")) not in _FORMS:
        raise MissingError("There is no such kind of job.")
    return name


def form(visit: Visit, problems: list[str] | None = None) -> Response:
    """With `part`, only what the changes of a form will be taken for."""
    scenario = visit.scenario
    if part := visit.query.get("part"):
        try:
            return JSONResponse({"said": preview(visit, scenario, several=part == "axes")})
        except InputError as error:
            return JSONResponse({"said": " ".join(visit.problems(error)), "is_fault": True})
    return visit.page(
        "run.html",
        scenario=scenario,
        forms=_FORMS,
        form=_form_name(visit),
        plans=_plans(scenario, visit),
        changeables=changeables(scenario),
        problems=problems or [],
    )


def submit(visit: Visit) -> Response:
    scenario, name = visit.scenario, _form_name(visit)
    try:
        return queued(visit, _job(visit, scenario, name))
    except InputError as error:
        return form(visit, visit.problems(error))


def queued(visit: Visit, job: Job) -> Response:
    """Raises InputError, with nothing queued, for what the job would refuse as it begins."""
    job.options()
    scenario = visit.bench.scenario(job.scenario)
    changed = derive(scenario, job.changes)
    for key, value in map(split_assignment, job.survive):
        derive(changed, {key: value})
    for name in (*job.keep, *job.ban):
        find_module(changed, name)
    for plan in filter(None, (job.portfolio, job.start)):
        references.fetch_portfolio(plan, visit.context)
    if job.action is Action.BACKTEST:
        check_split(changed, job.split)
    if job.action is Action.SWEEP:
        for point in grid_of(job.vary)[:_POINTS_CHECKED]:
            derive(scenario, {key: value for key, value in point.items() if key != MAX_NEW})
    return redirect(f"/jobs/{visit.bench.jobs.submit(job)}")


def _job(visit: Visit, scenario: Scenario, name: str) -> Job:
    job = Job(
        Action.RUN,
        scenario.label,
        method=visit.text("method") or "taboo",
        time_limit=visit.number("time_limit", "Time limit"),
        seed=visit.whole("seed", "Seed") or 0,
        harden=bool(visit.text("harden")),
        keep=_lines(visit.text("keep")),
        ban=_lines(visit.text("ban")),
    )
    plan, how = visit.text("plan") or None, visit.text("how")
    if plan is None and (name in ("stress", "improve", "rerun") or how == "stress"):
        raise InputError(_NO_PLAN)
    match name:
        case "stress":
            return _with_orders(replace(job, action=Action.STRESS, portfolio=plan), visit, scenario)
        case "sweep":
            job = replace(job, action=Action.SWEEP, vary=stated_axes(visit, scenario))
            return replace(job, harden=how == "harden", portfolio=plan if how == "stress" else None)
        case "improve":
            counts = [count.strip() for count in visit.text("counts").split(",")]
            return replace(job, action=Action.SWEEP, vary={MAX_NEW: counts}, start=plan)
        case "rerun":
            job = replace(job, action=Action.HARDEN, changes=stated_changes(visit, scenario))
            return replace(job, start=plan, max_new=visit.whole("max_new", "New modules allowed"))
        case "backtest":
            return replace(job, action=Action.BACKTEST, split=visit.text("split") or job.split)
        case "own":
            return replace(job, action=Action.OWN_PLAN, file=_own_plan(visit, scenario))
    return job


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _with_orders(stress: Job, visit: Visit, scenario: Scenario) -> Job:
    """Random orders and then the scenario's own, or only those, or a file's."""
    stress = replace(stress, changes=stated_changes(visit, scenario))
    if visit.text("orders") == "own":
        return replace(stress, history=True)
    if visit.text("orders") != "file":
        return replace(stress, then_history=bool(scenario.orders))
    if (key := visit.upload("file")) is None:
        remedy = "Choose the one that has the orders."
        raise InputError.of("no-file", "No file came with that.", remedy)
    return replace(stress, file=str(visit.bench.workspace.upload(key)))


def _own_plan(visit: Visit, scenario: Scenario) -> str:
    """A file, or else the list that was typed, which is kept as one. Its names are checked here."""
    workspace, header = visit.bench.workspace, ""
    if (key := visit.upload("file")) is None:
        if not (text := visit.text("modules")):
            remedy = "List its modules, or choose a file."
            raise InputError.of("no-plan", "There is no plan.", remedy)
        heads = {cell.strip().casefold() for cell in text.splitlines()[0].split("\t")}
        header = "" if heads & {"module", "functions", "product"} else "module\n"
        key = workspace.keep_upload("modules.tsv", io.BytesIO(f"{header}{text}\n".encode()))
    try:
        read_plan(workspace.upload(key), scenario, Locale())
    except InputError as error:
        raise InputError(*map(_by_line, unfold(error.problems))) if header else error from None
    return str(workspace.upload(key))


def _by_line(problem: Message) -> Message:
    """The typed list has no header, so its lines are one behind the file's rows."""
    if problem.place.row is None:
        return problem
    return Message(problem.kind, problem.fault, problem.remedy, f"Line {problem.place.row - 1}")
