"""One request as a page sees it, and the ways to answer it."""

import math
import re
import shlex
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any
from urllib.parse import quote

import jinja2
from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from modfolio.core.errors import InputError, ModfolioError
from modfolio.core.messages import worded
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, counted, percent, storable
from modfolio.persistence.tabular.findings import quoted
from modfolio.presentation import wording
from modfolio.presentation.report.page import templates
from modfolio.services.context import Context
from modfolio.web import limits
from modfolio.web.desk import MissingError
from modfolio.web.fields import key_label
from modfolio.web.links import late_orders_link, link
from modfolio.web.phrasing import for_the_page
from modfolio.web.workbench import Workbench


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
            raise InputError(f"{label}: {quoted(text)} is no number. Write one such as 20.")
        return float(text.replace(",", "."))

    def whole(self, name: str, label: str) -> int | None:
        if not (text := self.text(name)):
            return None
        if not re.fullmatch(r"[0-9]{1,18}", text):
            raise InputError(f"{label}: {quoted(text)} is no whole number. Write one such as 3.")
        return int(text)

    def upload(self, name: str) -> str | None:
        """Puts the field's file on the desk, and returns its key."""
        file = self.form.get(name)
        if not isinstance(file, UploadFile) or not file.filename:
            return None
        return self.bench.desk.keep_upload(file.filename, file.file)

    def said(self, message: str) -> str:
        """A service's message, for a page."""
        return for_the_page(self.bench.desk.without_paths(worded(message)))

    def to_type(self, command: str) -> str:
        """A stored command, which names no database, for this one."""
        database, words = self.context.needed_store.name, shlex.split(command)
        own = [] if database == "modfolio.db" else ["--db", database]
        end = words.index("--") if "--" in words else len(words)
        return shlex.join([*words[:end], *own, *words[end:]])

    def problems(self, error: ModfolioError) -> list[str]:
        return list(map(self.said, error.problems))

    def html(self, template: str, **values: object) -> str:
        page = _templates().get_template(template).render(values, visit=self)
        return page.encode(errors="replace").decode()

    def page(self, template: str, status: int = 200, **values: object) -> Response:
        return HTMLResponse(self.html(template, **values), status)


def redirect(address: str) -> Response:
    return RedirectResponse(address, 303)


def download(content: bytes, name: str, media_type: str) -> Response:
    """Under a name that every file system takes."""
    stem, _, suffix = name.rpartition(".")
    safe = re.sub(r"[^\w.-]+", "-", stem).strip(".-")[:80] or "modfolio"
    disposition = f"attachment; filename*=utf-8''{quote(f'{safe}.{suffix}')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def _when(moment: str | float) -> str:
    """On this machine's clock, which is the user's."""
    time = (
        datetime.fromisoformat(moment)
        if isinstance(moment, str)
        else datetime.fromtimestamp(moment)
    )
    return f"{time.astimezone():%Y-%m-%d %H:%M}"


def elapsed(seconds: float) -> str:
    minutes, rest = divmod(math.floor(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


@cache
def _templates() -> jinja2.Environment:
    environment = templates(str(__package__))
    environment.auto_reload = False
    environment.filters |= {
        "amount": amount, "counted": counted, "percent": percent, "money": wording.money,
        "share": wording.share, "when": _when, "elapsed": elapsed, "key_label": key_label,
        "cell": wording.cell,
    }  # fmt: skip
    environment.globals |= {"link": link, "late_orders_link": late_orders_link, "limits": limits}
    return environment
