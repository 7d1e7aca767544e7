"""One request as a page sees it, and the ways to answer it."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from modfolio.core.errors import InputError, ModfolioError
from modfolio.core.messages import fold, unfold
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, safe_file_name, shell_words, storable
from modfolio.persistence.tabular.findings import quoted
from modfolio.presentation.report.page import templates
from modfolio.presentation.wording import cell, money, orders_of, share
from modfolio.services.context import Context
from modfolio.web import guard
from modfolio.web.fields import for_the_page, key_label
from modfolio.web.workbench import Workbench
from modfolio.web.workspace import MissingError

_MOST_PROBLEMS = 1000


@dataclass(frozen=True)
class Visit:
    """A page is a function from this to a Response. It runs on a thread of its own."""

    bench: Workbench
    request: Request
    form: FormData
    """Empty unless a form was posted."""
    document: Any = None
    """What a script posted as JSON."""
    warnings: list[str] = field(default_factory=list)

    @property
    def context(self) -> Context:
        return self.bench.context

    @property
    def query(self) -> dict[str, str]:
        return dict(self.request.query_params)

    @property
    def scenario(self) -> Scenario:
        """The stored version that the address names as `v`."""
        return self.bench.scenario(self.query.get("v", ""))

    def part(self, name: str) -> str:
        """Of the path."""
        return str(self.request.path_params[name])

    def numbered(self, name: str) -> int:
        """A part of the path that is a number."""
        if not re.fullmatch(r"[0-9]{1,9}", self.part(name)):
            raise MissingError(f"There is no {name} {quoted(self.part(name))}.")
        return int(self.part(name))

    def text(self, name: str) -> str:
        """A field of the form, or else of the query."""
        value = self.form.get(name, self.query.get(name, ""))
        return storable(value).strip() if isinstance(value, str) else ""

    def number(self, name: str, label: str) -> float | None:
        if not (text := self.text(name)):
            return None
        if not re.fullmatch(r"-?[0-9]{1,18}([.,][0-9]{1,9})?", text):
            fault = f"{quoted(text)} is no number."
            raise InputError.of("bad-value", fault, "Write one such as 20.", label)
        return float(text.replace(",", "."))

    def whole(self, name: str, label: str) -> int | None:
        if not (text := self.text(name)):
            return None
        if not re.fullmatch(r"[0-9]{1,18}", text):
            fault = f"{quoted(text)} is no whole number."
            raise InputError.of("bad-value", fault, "Write one such as 3.", label)
        return int(text)

    def upload(self, name: str) -> str | None:
        """Puts the field's file in the workspace, and returns its key."""
        file = self.form.get(name)
        if not isinstance(file, UploadFile) or not file.filename:
            return None
        return self.bench.workspace.keep_upload(file.filename, file.file)

    def said(self, message: str) -> str:
        """A service's message, for a page."""
        return self.bench.workspace.without_paths(for_the_page(message))

    def to_type(self, command: str) -> str:
        """A stored command, which names no database, for this one."""
        if (database := self.context.needed_store.name) == "modfolio.db":
            return command
        program, verb, *rest = command.split(" ", 2)
        return " ".join([program, verb, "--db", shell_words(database), *rest])

    @property
    def notes(self) -> list[str]:
        """The warnings of this visit so far, for a page."""
        return list(map(self.said, fold(self.warnings)))

    def problems(self, error: ModfolioError) -> list[str]:
        return list(map(self.said, unfold(error.problems)[:_MOST_PROBLEMS]))

    def html(self, template: str, **values: object) -> str:
        page = _templates().get_template(template).render(values, visit=self)
        return page.encode(errors="replace").decode()

    def page(self, template: str, status: int = 200, **values: object) -> Response:
        return HTMLResponse(self.html(template, **values), status)


def link(path: str, **query: object) -> str:
    """An address that may carry a user's names. A parameter that is None is left out."""
    stated = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(stated)}" if stated else path


def _late_orders_link(simulation: int, product: str) -> str:
    return link(f"/results/s{simulation}/orders", product=product)


def redirect(address: str) -> Response:
    return RedirectResponse(address, 303)


def download(content: bytes, name: str, media_type: str) -> Response:
    """Under a name that every file system takes."""
    stem, _, suffix = name.rpartition(".")
    safe = safe_file_name(stem, 80) or "modfolio"
    disposition = f"attachment; filename*=utf-8''{quote(f'{safe}.{suffix}')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def _when(moment: str | float) -> str:
    """On this machine's clock, which is the user's."""
    seconds = datetime.fromisoformat(moment).timestamp() if isinstance(moment, str) else moment
    return f"{datetime.fromtimestamp(seconds):%Y-%m-%d %H:%M}"


def elapsed(seconds: float) -> str:
    minutes, rest = divmod(math.floor(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


@cache
def _templates() -> jinja2.Environment:
    environment = templates(for_the_page, str(__package__))
    environment.auto_reload = False
    filters = amount, elapsed, key_label, money, share, cell, orders_of
    environment.filters |= {each.__name__: each for each in filters} | {"when": _when}
    environment.globals |= {"link": link, "late_orders_link": _late_orders_link, "guard": guard}
    return environment
