"""A result's page, its tables and downloads, and the what-if that starts from it."""

from dataclasses import replace

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import natural_key
from modfolio.presentation import wording
from modfolio.presentation.report.decision import Decision
from modfolio.presentation.report.page import report_page
from modfolio.presentation.report.tables import Keyed
from modfolio.services import versioning
from modfolio.services.references import Result
from modfolio.sim.analysis.contrast import Plan, id_of, portfolio_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening
from modfolio.web.desk import MissingError
from modfolio.web.jobs import repeating
from modfolio.web.jobs.job import Action, Job
from modfolio.web.pages.changes import changeables, stated_changes
from modfolio.web.pages.jobs import warnings_of_job
from modfolio.web.pages.running import queued
from modfolio.web.pages.scenarios import as_workbook
from modfolio.web.paging import matches, page_of
from modfolio.web.visit import Visit, download


def main_part(result: Result) -> Plan | Sweep:
    """Of a hardening, that is its plan."""
    return result.plan if isinstance(result, Hardening) else result


def judged_part(result: Result) -> Plan | Sweep:
    """A backtest is judged on the later orders."""
    backtest = result.backtest if isinstance(result, Hardening) else None
    return backtest.outcome if backtest else main_part(result)


def _command(result: Result) -> str | None:
    """The one that made it, or for a plan from Python one that does the same."""
    part = main_part(result)
    if part.origin.command or isinstance(part, Sweep):
        return part.origin.command
    if isinstance(result, Simulation):
        return repeating.keeping(result).command
    return None if repeating.is_of_a_kept_plan(part) else repeating.planning_anew(part).command


def _job_like(baseline: Result, plan: Plan, visit: Visit) -> Job:
    if visit.text("how") == "keep":
        return repeating.keeping(plan)
    if not (isinstance(baseline, Hardening) and baseline.backtest):
        return repeating.planning_anew(plan)
    earlier = baseline.plan.scenario
    versions = versioning.overview(earlier.name, visit.context).versions
    whole = next(version.parent for version in versions if version.scenario == earlier.label)
    job = repeating.planning_anew(baseline.plan)
    return replace(job, action=Action.BACKTEST, scenario=str(whole), split=baseline.backtest.split)


def result_values(visit: Visit, patiently: bool = False) -> dict[str, object]:
    """What the heading of every page of a result needs."""
    reference = visit.part("result")
    part = main_part(visit.bench.shown(reference, patiently).result)
    return {
        "reference": reference,
        "scenario": part.scenario,
        "message": versioning.message_of(part.scenario, visit.context),
        "run": part if isinstance(part, Simulation) else None,
        "portfolio": None if isinstance(part, Sweep) else id_of(portfolio_of(part)),
    }


def result(visit: Visit, problems: list[str] | None = None) -> Response:
    patiently = problems is not None  # a page that answers a form cannot be asked for again
    shown, content = visit.bench.shown(visit.part("result"), patiently)
    part = main_part(shown)
    points = part.points if isinstance(part, Sweep) else ()
    plans = [p.simulation for p in points if p.simulation] if isinstance(part, Sweep) else [part]
    notes = dict.fromkeys(map(visit.said, (*content.notes, *warnings_of_job(visit))))
    cheapest = f"{content.plans[0].name}:" if isinstance(shown, Hardening) else None
    other_notes = [note for note in notes if cheapest and note.startswith(cheapest)]
    runs = [(plan.name, plan.simulation) for plan in reversed(content.plans) if plan.simulation]
    if isinstance(part, Simulation) and part.replay:
        runs.insert(1, (f"The real orders ({id_of(part.replay)})", part.replay))
    return visit.page(
        "result.html", 200, **result_values(visit, patiently), content=content,
        notes=[note for note in notes if note not in other_notes], other_notes=other_notes,
        problems=problems or [], changeables=changeables(part.scenario), runs=runs,
        points=[(wording.point_label(p), id_of(p.simulation)) for p in points if p.simulation],
        keeps=all(map(repeating.is_of_a_kept_plan, plans)),
        command=_command(shown), decision=Decision(*map(visit.said, content.decision)),
    )  # fmt: skip


def what_if(visit: Visit) -> Response:
    """A sweep's form names the point to start from."""
    reference = visit.text("point") or visit.part("result")
    baseline = visit.bench.shown(reference, patiently=True).result
    try:
        if isinstance(plan := judged_part(baseline), Sweep):
            raise InputError("This sweep has no plan to start from.")
        if not (changes := stated_changes(visit, plan.scenario)):
            raise InputError("Nothing is changed. Write the new value beside what it is for.")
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
    return visit.page(
        "table.html", 200, **result_values(visit), table=shown, rows=page_of(rows, visit.query)
    )


def _rank(cell: Keyed) -> tuple[float, tuple[list[str], str]]:
    text, number = cell
    return (float("-inf"), natural_key(text)) if number is None else (number, ([], ""))


def report(visit: Visit) -> Response:
    shown = visit.bench.shown(visit.part("result"), patiently=True).result
    name = f"{main_part(shown).scenario.name}-{visit.part('result')}.html"
    return download(report_page([shown]), name, "text/html")


def workbook(visit: Visit) -> Response:
    """A portfolio's id gives the plan's tables, and a simulation's its figures."""
    reference = visit.part("result")
    part = main_part(visit.bench.shown(reference, patiently=True).result)
    if reference.startswith("p") and not isinstance(part, Portfolio | Sweep):
        part = part.portfolio
    return as_workbook(part, f"{part.scenario.name}-{reference}", visit)
