"""What the jobs are doing, and what became of them."""

from contextlib import suppress
from datetime import datetime

from starlette.responses import JSONResponse, Response

from modfolio.core.text import counted
from modfolio.persistence.store.overview import ResultEntry
from modfolio.services import versioning
from modfolio.web.jobs.folder import JobProgress, State
from modfolio.web.jobs.queue import JobStatus
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, elapsed, link, redirect
from modfolio.web.workspace import MissingError

_ENDINGS = {
    State.DONE: "Done.",
    State.FAILED: "It failed.",
    State.CANCELLED: "You cancelled it.",
    State.INTERRUPTED: "The workbench was stopped before it was done.",
}


def _address(status: JobStatus) -> str:
    """Of its result, once it has one."""
    result, baseline = status.ending and status.ending.result, status.job.baseline
    if result and baseline:
        return link("/compare", a=baseline, b=result, job=status.number)
    return link(f"/results/{result}", job=status.number) if result else f"/jobs/{status.number}"


def _line(status: JobStatus, unfinished: list[JobStatus]) -> str:
    if status.ending:
        return _ENDINGS[status.state]
    if status.progress:
        return status.progress.line
    ahead = sum(other.number < status.number for other in unfinished)
    return f"Waiting for the cores, behind {counted(ahead, 'other')}"


def _kept(visit: Visit, status: JobStatus) -> list[ResultEntry]:
    """The results that were whole before the job broke off."""
    if status.progress is None or status.ending is None:
        return []
    name = status.job.scenario.partition("@")[0]
    since, until = int(status.progress.started), status.ending.at
    results = versioning.overview(name, visit.context).results

    def is_new(result: ResultEntry) -> bool:
        return since <= datetime.fromisoformat(result.created_at).timestamp() <= until

    names = {
        result.part_of or result.reference
        for result in results
        if result.command == status.job.command
        and (result.points or is_new(result))  # a sweep that is taken up again is older
    }
    return [result for result in results if result.reference in names]


def warnings_of_job(visit: Visit) -> list[str]:
    """Of the job that the address names, for the page of its result."""
    number = visit.query.get("job", "")
    with suppress(MissingError, ValueError):
        if ending := visit.bench.jobs.status(int(number[:9])).ending:
            return list(ending.warnings)
    return []


def listing(visit: Visit) -> Response:
    statuses = visit.bench.jobs.statuses()
    unfinished = [status for status in statuses if not status.ending]
    rows = [(status, _line(status, unfinished), _address(status)) for status in statuses]
    return visit.page("jobs.html", jobs=page_of(rows, visit.query, 25))


def job(visit: Visit) -> Response:
    status = visit.bench.jobs.status(visit.numbered("job"))
    if status.state is State.DONE:
        return redirect(_address(status))
    line = _line(status, visit.bench.jobs.statuses(unfinished=True))
    problems = list(map(visit.said, status.ending.problems if status.ending else ()))
    return visit.page(
        "job.html", job_status=status, line=line, problems=problems, kept=_kept(visit, status)
    )


def unfinished_jobs(visit: Visit) -> Response:
    """By number, for the script that keeps a page up to date."""
    unfinished = visit.bench.jobs.statuses(unfinished=True)

    def described(status: JobStatus) -> dict[str, object]:
        progress = status.progress or JobProgress(0)
        return {
            "state": status.state,
            "line": _line(status, unfinished),
            "elapsed": elapsed(status.seconds),
            "stages": " → ".join(progress.stages),
            "share": (progress.done or 0) / progress.total if progress.total else None,
        }

    return JSONResponse({status.number: described(status) for status in unfinished})


def cancel(visit: Visit) -> Response:
    visit.bench.jobs.cancel(visit.numbered("job"))
    return redirect(f"/jobs/{visit.part('job')}")


def again(visit: Visit) -> Response:
    jobs = visit.bench.jobs
    return redirect(f"/jobs/{jobs.submit(jobs.status(visit.numbered('job')).job)}")
