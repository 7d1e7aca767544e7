"""Puts the report together as one HTML file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from modfolio.core.errors import InputError
from modfolio.core.messages import Phrase, option, worded
from modfolio.core.release import RELEASE
from modfolio.core.text import counted, percent, safe_file_name
from modfolio.persistence.tabular.workbook import is_workbook
from modfolio.persistence.tabular.writing import (
    check_no_database,
    check_spares,
    first_bytes,
    write_file,
)
from modfolio.presentation import wording
from modfolio.presentation.report.content import content_of
from modfolio.presentation.report.tables import within_size
from modfolio.services.references import Result

if TYPE_CHECKING:  # `report` does without the solvers
    from modfolio.services.planning import Run

_SIGNS = {"holds": "✓", "fails": "✗", "undecided": "?"}


def check_output(path: Path, database: Path | None) -> None:
    """Before the long work, and so that a slip cannot overwrite the results themselves."""
    _check_replaceable(path)
    check_spares(path, database)
    if path.suffix.casefold() in (".db", ".csv", ".toml", ".xlsx"):
        fault = option("output", str(path)) + " is no name for an HTML file."
        raise InputError.of("bad-output", fault, "Use one such as report.html.")


def _check_replaceable(path: Path) -> None:
    """A report replaces only another page, as any other file may be somebody's input."""
    if path.is_dir():
        remedy = f"Name a file, such as {path / 'report.html'}."
        raise InputError.of("bad-output", f"{path} is a folder.", remedy)
    check_no_database(path)
    start, named = first_bytes(path), path.resolve().suffix.casefold() in (".html", ".htm")
    if is_workbook(start) or (start and not named and b"<html" not in start.lower()):
        fault = f"{path} is no web page, and is left untouched."
        raise InputError.of("bad-output", fault, "Choose another path.")


def report_run(run: "Run", path: Path | None) -> "Run":
    """Write a run's report, by default under its scenario's name and its last simulation's id."""
    name = safe_file_name(run.plan.scenario.name, 60) or "report"
    path = path or Path(f"{name}-s{run.plan.id}.html")
    return replace(run, report=write_report([run.hardened or run.simulation], path))


def write_report(results: Sequence[Result], path: Path) -> Path:
    """Plans stand side by side, and the decision is about the last."""
    if not results:
        remedy = "Give a portfolio, a simulation or a sweep."
        raise InputError.of("no-result", "There is nothing to report.", remedy)
    _check_replaceable(path)
    write_file(path, report_page(results))
    return path


def report_page(results: Sequence[Result]) -> bytes:
    content = content_of(results)
    content = content._replace(tables=list(map(within_size, content.tables)))
    page = templates(worded).get_template("report.html").render(content._asdict(), content=content)
    return page.encode(errors="replace")


def templates(word: Callable[[str], str], *packages: str) -> jinja2.Environment:
    """The report's, and those of the packages that build on them. `word` words their messages."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*map(jinja2.PackageLoader, (*packages, str(__package__)))]),
        autoescape=True,
        finalize=lambda value: word(value) if isinstance(value, Phrase) else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"shortened": wording.shortened, "signed": wording.signed}
    environment.filters |= {"counted": counted, "percent": percent}
    environment.globals |= {"release": RELEASE, "signs": _SIGNS, "late_orders_link": None}
    return environment
