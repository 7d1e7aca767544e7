"""What the Python functions do with their arguments."""

import os
import threading
from collections.abc import Callable, Iterable

from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.progress import Watch
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.locale import Locale
from modfolio.presentation.progress import progress_line
from modfolio.services.context import Context

Location = str | os.PathLike[str]
Listener = Callable[[str], None]
Cancel = threading.Event | None


def silent(line: str) -> None:
    """For a caller who wants no progress."""


def watch_for(progress: Listener, cancel: Cancel) -> Watch:
    return Watch(lambda step: progress(progress_line(step)), (cancel or threading.Event()).is_set)


def on(db: Location | None) -> Context:
    """For a quick job on one core."""
    return Context(store=Store(db))


def named(source: Location | Scenario) -> str | Scenario:
    return os.fspath(source) if isinstance(source, os.PathLike) else source


def names(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def locale_of(
    decimal: str | None,
    date_order: str | None,
    encoding: str | None,
    time_zone: str | None,
    as_is: Iterable[str],
) -> Locale:
    return Locale(decimal, date_order, encoding, True, time_zone, names(as_is)).checked("Python")
