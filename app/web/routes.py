"""The route table, and what is done around every page."""

import logging
from collections.abc import Callable
from importlib import resources
from pathlib import PurePosixPath

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from modfolio.core.errors import InputError, ModfolioError, warnings_to
from modfolio.core.limits import COLUMNS
from modfolio.core.text import without_passwords
from modfolio.web import guard
from modfolio.web.cache import NotYetError
from modfolio.web.pages import (
    comparing,
    converting,
    editing,
    exports,
    history,
    jobs,
    margins,
    orders,
    results,
    running,
    saving,
    scenarios,
    sql,
    starting,
)
from modfolio.web.visit import Visit
from modfolio.web.workspace import MissingError

Handler = Callable[[Visit], Response]

_STATIC = resources.files("modfolio.web") / "static"
_FILES = {file.name: file for file in _STATIC.iterdir()} | {
    "report.css": resources.files("modfolio.presentation.report") / "templates" / "report.css"
}
_STATUS = {MissingError: 404, InputError: 400, ModfolioError: 500}
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def _static(visit: Visit) -> Response:
    if (name := visit.part("name")) not in _FILES:
        raise MissingError("There is no such file.")
    return Response(_FILES[name].read_bytes(), media_type=_TYPES[PurePosixPath(name).suffix])


PAGES: list[tuple[str, str, Handler]] = [
    ("GET", "/", scenarios.home),
    ("GET", "/static/{name}", _static),
    ("GET", "/start", starting.start),
    ("POST", "/examples", starting.take_example),
    ("POST", "/uploads", starting.take_file),
    ("GET", "/exports/{upload}", exports.reading),
    ("POST", "/exports/{upload}", exports.correct),
    ("GET", "/scenario", scenarios.scenario),
    ("GET", "/scenario/workbook", scenarios.workbook),
    ("POST", "/scenario/head", scenarios.make_head),
    ("POST", "/drafts", editing.open_draft),
    ("GET", "/drafts/{draft}", editing.essentials),
    ("GET", "/drafts/{draft}/settings", editing.settings),
    ("GET", "/drafts/{draft}/tables/{table}", editing.table),
    ("POST", "/drafts/{draft}/cells", editing.change_cells),
    ("POST", "/drafts/{draft}/paste", editing.paste),
    ("POST", "/drafts/{draft}/undo", editing.undo_paste),
    ("GET", "/drafts/{draft}/convert", converting.form),
    ("POST", "/drafts/{draft}/convert", converting.convert),
    ("GET", "/drafts/{draft}/save", saving.review),
    ("POST", "/drafts/{draft}/save", saving.save),
    ("POST", "/drafts/{draft}/discard", saving.discard),
    ("GET", "/run", running.form),
    ("POST", "/run", running.submit),
    ("GET", "/jobs", jobs.listing),
    ("GET", "/jobs/status", jobs.unfinished_jobs),
    ("GET", "/jobs/{job}", jobs.job),
    ("POST", "/jobs/{job}/cancel", jobs.cancel),
    ("POST", "/jobs/{job}/again", jobs.again),
    ("GET", "/results/{result}", results.result),
    ("POST", "/results/{result}", results.what_if),
    ("GET", "/results/{result}/estimate", margins.estimate),
    ("POST", "/results/{result}/sliders", margins.keep),
    ("POST", "/results/{result}/survive", margins.survive),
    ("POST", "/results/{result}/limits", margins.find_limits),
    ("GET", "/results/{result}/tables/{table}", results.table),
    ("GET", "/results/{result}/report", results.report),
    ("GET", "/results/{result}/workbook", results.workbook),
    ("GET", "/results/{result}/orders", orders.late_orders),
    ("GET", "/results/{result}/orders/{order}", orders.order),
    ("GET", "/results/{result}/state", orders.state),
    ("GET", "/compare", comparing.compare),
    ("GET", "/history", history.tree),
    ("GET", "/diff", history.diff),
    ("GET", "/sql", sql.query),
    ("POST", "/sql", sql.submit),
    ("GET", "/sql/csv", sql.as_csv),
]


def routes() -> list[Route]:
    return [_route(*entry) for entry in PAGES]


def _route(method: str, path: str, page: Handler) -> Route:
    async def endpoint(request: Request) -> Response:
        bench = request.app.state.bench
        try:
            if _is_from_a_script(request) and method == "POST":
                try:
                    document = await request.json()
                except (ValueError, RecursionError):
                    raise HTTPException(400, "The request is no JSON.") from None
                visit = Visit(bench, request, FormData(), document)
                return await run_in_threadpool(_answer, page, visit)
            fields = 2 * COLUMNS
            async with request.form(
                max_files=2, max_fields=fields, max_part_size=guard.FORM_BYTES
            ) as form:
                return await run_in_threadpool(_answer, page, Visit(bench, request, form))
        except ClientDisconnect:
            return Response(status_code=400)

    return Route(path, endpoint, methods=[method])


def _is_from_a_script(request: Request) -> bool:
    return request.headers.get("content-type", "").startswith("application/json")


def _answer(page: Handler, visit: Visit) -> Response:
    try:
        with warnings_to(visit.warnings.append):
            return page(visit)
    except NotYetError as doing:
        return visit.page("waiting.html", 202, doing=str(doing))
    except ModfolioError as error:
        status = next(code for kind, code in _STATUS.items() if isinstance(error, kind))
        return _failure(visit, status, visit.problems(error))
    except OSError as error:
        fault = f"{error.filename or 'A file'}: {error.strerror}. Check the disk, and try again."
        return _failure(visit, 500, [fault])
    except Exception as error:
        logging.getLogger(__name__).exception("%s failed.", visit.request.url.path)
        fault = without_passwords(f"{type(error).__name__}: {error}")
        return _failure(visit, 500, [f"{fault}. The terminal of the workbench has the details."])


def _failure(visit: Visit, status: int, problems: list[str]) -> Response:
    if _is_from_a_script(visit.request):
        return JSONResponse({"problems": problems}, status)
    return visit.page("failure.html", status, problems=problems, missing=status == 404)


def refused(request: Request, error: Exception) -> Response:
    """For an unknown address, or a body that cannot be taken."""
    assert isinstance(error, HTTPException)
    said = "There is no such page." if error.status_code in (404, 405) else error.detail
    return _failure(Visit(request.app.state.bench, request, FormData()), error.status_code, [said])
