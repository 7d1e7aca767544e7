"""A result's page, its tables and downloads, and the what-if that starts from it."""

from collections.abc import Collection
from dataclasses import replace

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import natural_key
from modfolio.persistence.store.overview import ResultEntry
from modfolio.presentation import wording
from modfolio.presentation.report.page import report_page
from modfolio.presentation.report.tables import Keyed
from modfolio.services import versioning
from modfolio.services.references import Result, first_random_run, real_run_of, with_known_policy
from modfolio.sim.analysis.contrast import PlanResult, id_of, portfolio_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening
from modfolio.web.jobs.job import Action, Job, is_of_a_kept_plan, keeping, planning_anew
from modfolio.web.pages.changes import changeables, stated_changes
from modfolio.web.pages.jobs import warnings_of_job
from modfolio.web.pages.margins import sliders_of
from modfolio.web.pages.running import queued
from modfolio.web.pages.scenarios import as_workbook
from modfolio.web.paging import matches, page_of
from modfolio.web.visit import Visit, download
from modfolio.web.workspace import MissingError


def main_part(result: Result) -> PlanResult | Sweep:
    """Of a hardening, that is its plan."""
    return result.plan if isinstance(result, Hardening) else result


def judged_part(result: Result) -> PlanResult | Sweep:
    """A backtest is judged on the later orders."""
    backtest = result.backtest if isinstance(result, Hardening) else None
    return backtest.outcome if backtest else main_part(result)


def _command(result: Result) -> str | None:
    """The one that made it, or for a plan from Python one that does the same."""
    part = main_part(result)
    if part.origin.command or isinstance(part, Sweep):
        return part.origin.command
    if isinstance(result, Simulation):
        return keeping(result).command
    return None if is_of_a_kept_plan(part) else planning_anew(part).command


def _job_like(baseline: Result, plan: PlanResult, visit: Visit) -> Job:
    if visit.text("how") == "keep":
        return keeping(plan)
    if not (isinstance(baseline, Hardening) and baseline.backtest):
        return planning_anew(plan)
    earlier = baseline.plan.scenario
    versions = versioning.overview(earlier.name, visit.context).versions
    whole = next(version.parent for version in versions if version.scenario == earlier.label)
    job = replace(planning_anew(baseline.plan), action=Action.BACKTEST, scenario=str(whole))
    is_recorded = baseline.plan.portfolio.record.asked is not None
    return job if is_recorded else replace(job, split=baseline.backtest.split)


def result_page(visit: Visit, template: str, **values: object) -> Response:
    """Any page of a result, with what their common heading needs."""
    reference = visit.part("result")
    shown = visit.bench.shown(reference, blocking=True).result
    part = main_part(shown)
    return visit.page(
        template,
        200,
        reference=reference,
        scenario=part.scenario,
        message=versioning.message_of(part.scenario, visit.context),
        run=part if isinstance(part, Simulation) else None,
        real=real_run_of(shown),
        portfolio=None if isinstance(part, Sweep) else id_of(portfolio_of(part)),
        **values,
    )


def result(visit: Visit, problems: list[str] | None = None) -> Response:
    blocking = problems is not None  # a page that answers a form cannot be asked for again
    shown, content = whole = visit.bench.shown(visit.part("result"), blocking)
    part = main_part(shown)
    points = part.points if isinstance(part, Sweep) else ()
    plans = [p.simulation for p in points if p.simulation] if isinstance(part, Sweep) else [part]
    runs = [(plan.name, plan.simulation) for plan in reversed(content.plans) if plan.simulation]
    if isinstance(part, Simulation) and part.replay:
        runs.insert(0, (f"The real orders ({id_of(part.replay)})", part.replay))
    done = {id_of(p.simulation): p for p in points if p.simulation}
    chosen = done.get(visit.text("point")) or next(iter(done.values()), None)
    changed = (chosen and chosen.simulation) or judged_part(shown)
    start = None if isinstance(part, Sweep) else portfolio_of(part).record.start
    to_do = part.to_do if isinstance(part, Simulation) else None
    notes = [note for note in content.notes if note not in content.notes_on_rejected]
    return result_page(
        visit,
        "result.html",
        content=content,
        sliders=sliders_of(whole),
        notes=dict.fromkeys(map(visit.said, (*notes, *warnings_of_job(visit)))),
        problems=problems or [],
        changed=changed.scenario,
        changeables=changeables(changed.scenario),
        start=start,
        to_run=id_of(to_do.start) if to_do and to_do.keep and to_do.start else None,
        entries=_entries(done, part, visit),
        runs=runs,
        points=[(wording.point_label(point), name) for name, point in done.items()],
        keeps=all(map(is_of_a_kept_plan, plans)),
        command=_command(shown),
    )


def _entries(names: Collection[str], part: PlanResult | Sweep, visit: Visit) -> list[ResultEntry]:
    """Those results as lists show them, the newest first."""
    listed = versioning.overview(part.scenario.name, visit.context).results if names else ()
    return [entry for entry in listed if entry.reference in names][:500]


def what_if(visit: Visit) -> Response:
    """A sweep's form names the point to start from."""
    reference = visit.text("point") or visit.part("result")
    baseline = visit.bench.shown(reference, blocking=True).result
    try:
        if isinstance(plan := judged_part(baseline), Sweep):
            raise InputError.of("no-plan", "This sweep has no plan to start from.")
        if not (changes := stated_changes(visit, plan.scenario)):
            remedy = "Write the new value beside what it is for."
            raise InputError.of("no-change", "Nothing is changed.", remedy)
        job = replace(_job_like(baseline, plan, visit), changes=changes, baseline=reference)
        return queued(visit, job)
    except InputError as error:
        return result(visit, visit.problems(error))


def table(visit: Visit) -> Response:
    tables, number = visit.bench.shown(visit.part("result")).content.tables, visit.numbered("table")
    if not 1 <= number <= len(tables):
        raise MissingError("This result has no such table.")
    shown, search, order = tables[number - 1], visit.text("find"), visit.text("sort")
    rows = [row for row in shown.rows if matches(search, (text for text, _ in row))]
    if order.removeprefix("-") in map(str, range(len(shown.header))):
        column = abs(int(order))
        rows.sort(key=lambda row: _rank(row[column]), reverse=order.startswith("-"))
    return result_page(visit, "table.html", table=shown, rows=page_of(rows, visit.query))


def _rank(cell: Keyed) -> tuple[float, tuple[list[str], str]]:
    text, number = cell
    return (float("-inf"), natural_key(text)) if number is None else (number, ([], ""))


def report(visit: Visit) -> Response:
    shown = visit.bench.shown(visit.part("result"), blocking=True).result
    name = f"{main_part(shown).scenario.name}-{visit.part('result')}.html"
    return download(report_page([shown]), name, "text/html")


def workbook(visit: Visit) -> Response:
    """A portfolio's id, or `part`, gives the plan's tables. A simulation's gives its figures."""
    reference = visit.part("result")
    result = visit.bench.shown(reference, blocking=True).result
    part = main_part(result)
    name = f"{part.scenario.name}-{reference}"
    if isinstance(part, Simulation) and (visit.text("part") or reference.startswith("p")):
        return as_workbook(replace(part.portfolio, policy=part.policy), f"{name}-plan", visit, part)
    if isinstance(part, Portfolio):
        run = first_random_run(part, visit.context)
        return as_workbook(with_known_policy(part, visit.context), name, visit, run)
    return as_workbook(result, name, visit)
