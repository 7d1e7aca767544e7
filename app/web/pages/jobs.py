"""What the jobs are doing, and what became of them."""

from contextlib import suppress
from datetime import datetime

from starlette.responses import JSONResponse, Response

from modfolio.persistence.store.overview import ResultEntry
from modfolio.services import versioning
from modfolio.web.desk import MissingError
from modfolio.web.jobs.folder import State
from modfolio.web.jobs.queue import Report
from modfolio.web.links import link
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, elapsed, redirect

_ENDINGS = {
    State.DONE: "Done.",
    State.FAILED: "It failed.",
    State.CANCELLED: "You cancelled it.",
    State.INTERRUPTED: "The workbench was stopped before it was done.",
}


def _address(report: Report) -> str:
    """Of its result, once it has one."""
    result, baseline = report.ending and report.ending.result, report.job.baseline
    if result and baseline:
        return link("/compare", a=baseline, b=result, job=report.number)
    return link(f"/results/{result}", job=report.number) if result else f"/jobs/{report.number}"


def _line(report: Report, unfinished: list[Report]) -> str:
    if report.ending:
        return _ENDINGS[report.state]
    if report.standing:
        return report.standing.line
    ahead = sum(other.number < report.number for other in unfinished)
    return f"Waiting for the cores, behind {ahead} other{'s' * (ahead != 1)}"


def _kept(visit: Visit, report: Report) -> list[ResultEntry]:
    """The results that were whole before the job broke off."""
    if report.standing is None or report.ending is None:
        return []
    name = report.job.scenario.partition("@")[0]
    since, until = int(report.standing.started), report.ending.at
    return [
        result
        for result in versioning.overview(name, visit.context).results
        if result.command == report.job.command and not result.part_of
        and since <= datetime.fromisoformat(result.created_at).timestamp() <= until
    ]  # fmt: skip


def warnings_of_job(visit: Visit) -> list[str]:
    """Of the job that the address names, for the page of its result."""
    number = visit.query.get("job", "")
    with suppress(MissingError, ValueError):
        if ending := visit.bench.jobs.report(int(number[:9])).ending:
            return list(dict.fromkeys(ending.warnings))
    return []


def listing(visit: Visit) -> Response:
    reports = visit.bench.jobs.reports()
    unfinished = [report for report in reports if not report.ending]
    rows = [(report, _line(report, unfinished), _address(report)) for report in reports]
    return visit.page("jobs.html", jobs=page_of(rows, visit.query, 25))


def job(visit: Visit) -> Response:
    report = visit.bench.jobs.report(visit.numbered("job"))
    if report.state is State.DONE:
        return redirect(_address(report))
    line = _line(report, visit.bench.jobs.reports(unfinished=True))
    problems = list(map(visit.said, report.ending.problems if report.ending else ()))
    return visit.page(
        "job.html", report=report, line=line, problems=problems, kept=_kept(visit, report)
    )


def status(visit: Visit) -> Response:
    """Of the unfinished jobs, by number."""
    unfinished = visit.bench.jobs.reports(unfinished=True)
    return JSONResponse(
        {
            report.number: {
                "state": report.state,
                "line": _line(report, unfinished),
                "elapsed": elapsed(report.seconds),
                "stages": " → ".join(standing.stages) if standing else "",
                "share": (standing.done or 0) / standing.total
                if standing and standing.total
                else None,
            }
            for report in unfinished
            for standing in [report.standing]
        }
    )


def cancel(visit: Visit) -> Response:
    visit.bench.jobs.cancel(visit.numbered("job"))
    return redirect(f"/jobs/{visit.part('job')}")


def again(visit: Visit) -> Response:
    jobs = visit.bench.jobs
    return redirect(f"/jobs/{jobs.submit(jobs.report(visit.numbered('job')).job)}")
