"""What the Python functions do with their arguments."""

import os
import threading
from collections.abc import Callable, Iterable

from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.progress import Watch
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.locale import Locale
from modfolio.presentation.progress import progress_line
from modfolio.services.context import Context

Place = str | os.PathLike[str]
Listener = Callable[[str], None]
Cancel = threading.Event | None


def silent(line: str) -> None:
    """For a caller who wants no progress."""


def watch_for(progress: Listener, cancel: Cancel) -> Watch:
    return Watch(lambda step: progress(progress_line(step)), (cancel or threading.Event()).is_set)


def on(db: Place | None) -> Context:
    """For a quick job on one core."""
    return Context(store=Store(db))


def named(source: Place | Scenario) -> str | Scenario:
    return os.fspath(source) if isinstance(source, os.PathLike) else source


def names(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def how_to_read(
    options: Iterable[str] = (), time: str | None = None, quantity: str | None = None,
    order: str | None = None, status: str | None = None, layout: str | None = None,
    read_as: Iterable[str] = (), sheet: str | None = None, header_row: int | None = None,
    as_is: Iterable[str] = (), decimal: str | None = None, date_order: str | None = None,
    encoding: str | None = None, time_zone: str | None = None,
) -> tuple[ExportFlags, Locale]:  # fmt: skip
    roles = names(options), time, quantity, order, status
    locale = Locale(decimal, date_order, encoding, True, time_zone, names(as_is))
    return ExportFlags(*roles, layout, names(read_as), sheet, header_row), locale.checked("Python")
