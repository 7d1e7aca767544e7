"""The forms that start a job. What can be refused at once is refused on the form."""

import io
import re
from dataclasses import replace

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.plan_files import read_plan
from modfolio.persistence.scenario_files.overrides import derive
from modfolio.persistence.scenario_files.variations import grid_of, parse_vary
from modfolio.persistence.store.overview import ResultEntry, ResultKind
from modfolio.persistence.tabular.locale import Locale
from modfolio.services import references, versioning
from modfolio.sim.analysis.sweep import MAX_NEW
from modfolio.web.desk import MissingError
from modfolio.web.jobs.job import Action, Job
from modfolio.web.pages.changes import changeables, stated_changes
from modfolio.web.visit import Visit, redirect

_FORMS = {
    "plan": "Find a plan",
    "stress": "Stress test",
    "sweep": "Sweep",
    "backtest": "Backtest",
    "own": "Your own plan",
    "improve": "A few changes",
}
_POINTS_CHECKED = 25
_PLANS = (
    ResultKind.HARDENED,
    ResultKind.GIVEN,
    ResultKind.CHEAPEST,
    ResultKind.PORTFOLIO,
    ResultKind.BACKTEST,
)


def _plans(scenario: Scenario, visit: Visit) -> list[ResultEntry]:
    """Each portfolio once: any that the address names, and then this version's newest."""
    results = versioning.overview(scenario.name, visit.context).results
    plans = {result.portfolio: result for result in reversed(results) if result.kind in _PLANS}
    likeliest = sorted(
        plans.values(),
        key=lambda plan: (
            f"p{plan.portfolio}" != visit.text("plan"), bool(plan.part_of),
            plan.scenario != scenario.label, -(plan.portfolio or 0),
        ),
    )  # fmt: skip
    return likeliest[:100]


def _form_name(visit: Visit) -> str:
    if (name := visit.query.get("job", "plan")) not in _FORMS:
        raise MissingError("There is no such kind of job.")
    return name


def form(visit: Visit, problems: list[str] | None = None) -> Response:
    scenario = visit.scenario
    return visit.page(
        "run.html", scenario=scenario, forms=_FORMS, form=_form_name(visit),
        plans=_plans(scenario, visit), changeables=changeables(scenario), problems=problems or [],
    )  # fmt: skip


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
    derive(scenario, job.changes)
    for plan in filter(None, (job.portfolio, job.start)):
        references.fetch_portfolio(plan, visit.context)
    if job.action is Action.SWEEP:
        for point in grid_of(parse_vary(job.vary))[:_POINTS_CHECKED]:
            derive(scenario, {key: value for key, value in point.items() if key != MAX_NEW})
    return redirect(f"/jobs/{visit.bench.jobs.submit(job)}")


def _job(visit: Visit, scenario: Scenario, name: str) -> Job:
    job = Job(
        Action.RUN, scenario.label, method=visit.text("method") or "taboo",
        time_limit=visit.number("time_limit", "Time limit"), seed=visit.whole("seed", "Seed") or 0,
        harden=bool(visit.text("harden")),
    )  # fmt: skip
    plan = visit.text("plan") or None
    if plan is None and name in ("stress", "improve"):
        raise InputError("There is no plan to start from. Find one first, or enter your own.")
    if name == "stress":
        orders = visit.text("orders")
        return replace(
            job, action=Action.STRESS, portfolio=plan, changes=stated_changes(visit, scenario),
            then_history=orders not in ("own", "file") and bool(scenario.orders),
            history=orders == "own", file=_file(visit, "orders") if orders == "file" else None,
        )  # fmt: skip
    if name == "sweep":
        axes = stated_changes(visit, scenario, several=True)
        vary = [f"{key}={values}" for key, values in axes.items()]
        if not vary:
            raise InputError("There is nothing to vary. Give some values, such as 3, 4, 5.")
        how = visit.text("how")
        if how == "stress" and plan is None:
            raise InputError(
                "There is no plan to keep. Find one first, or plan anew at each point."
            )
        return replace(
            job, action=Action.SWEEP, vary=vary, harden=how == "harden",
            portfolio=plan if how == "stress" else None,
        )  # fmt: skip
    if name == "improve":
        counts = ",".join(count.strip() for count in visit.text("counts").split(","))
        return replace(job, action=Action.SWEEP, vary=[f"{MAX_NEW}={counts}"], start=plan)
    if name == "backtest":
        return replace(job, action=Action.BACKTEST, split=visit.text("split") or "0.5")
    if name == "own":
        return replace(job, action=Action.OWN_PLAN, file=_own_plan(visit, scenario))
    return job


def _file(visit: Visit, what: str) -> str:
    if (key := visit.upload("file")) is None:
        raise InputError(f"No file came with that. Choose the one that has the {what}.")
    return str(visit.bench.desk.upload(key))


def _own_plan(visit: Visit, scenario: Scenario) -> str:
    """A file, or else the list that was typed, which is kept as one. Its names are checked here."""
    desk, header = visit.bench.desk, ""
    if (key := visit.upload("file")) is None:
        if not (text := visit.text("modules")):
            raise InputError("There is no plan. List its modules, or choose a file.")
        heads = {cell.strip().casefold() for cell in text.splitlines()[0].split("\t")}
        header = "" if heads & {"module", "functions", "product"} else "module\n"
        key = desk.keep_upload("modules.tsv", io.BytesIO(f"{header}{text}\n".encode()))
    try:
        read_plan(desk.upload(key), scenario, Locale())
    except InputError as error:
        if not header:
            raise
        rows = (re.sub(r"^.*?modules\.tsv, row (\d+)[^:]*", _line, said) for said in error.problems)
        raise InputError(*rows) from None
    return str(desk.upload(key))


def _line(row: re.Match[str]) -> str:
    return f"Line {int(row[1]) - 1}"
