"""The failures and warnings that a user is told about, without a traceback."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class ModfolioError(Exception):
    """The base of every error that modfolio raises on purpose."""


class InputError(ModfolioError):
    """Bad input. Each of `problems` names a place, a value and a fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NoPortfolioError(ModfolioError):
    """No feasible portfolio: none exists if `proven`, else none was found."""

    def __init__(self, cause: str, proven: bool = True) -> None:
        super().__init__(cause, proven)
        self.cause = cause
        self.proven = proven

    def __str__(self) -> str:
        if self.proven:
            return f"No feasible portfolio exists: {self.cause}"
        return f"No feasible portfolio was found, though one may exist: {self.cause}"


class InvalidPlanError(NoPortfolioError):
    """A plan that the user gave breaks rules. `cause` has a line for each breach."""

    def __str__(self) -> str:
        return f"The plan is not valid.\n{self.cause}"


class CancelledError(ModfolioError):
    """The caller asked for the work to stop."""

    def __str__(self) -> str:
        return "Cancelled. Results that were complete are stored."


class StoreError(ModfolioError):
    """The database cannot be read or written."""


def problems_of(error: ModfolioError) -> list[str]:
    """For a door that shows them one by one."""
    return list(error.problems) if isinstance(error, InputError) else str(error).splitlines()


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that proposes the nearest known word, or `otherwise`."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'?" if nearest else otherwise


class ModfolioWarning(UserWarning):
    """Something that the user should know, though the work goes on."""


_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def warn(message: str) -> None:
    """Tell whoever listens for this job's warnings, or else raise a Python warning."""
    if listener := _listener.get():
        listener(message)
    else:
        warnings.warn(message, ModfolioWarning, stacklevel=2)


@contextmanager
def warnings_to(listener: Callable[[str], None] | None) -> Iterator[None]:
    """Unlike Python's own filters, this holds for one thread, so jobs may run side by side."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """The block's warnings, for a result that keeps them. They are still told, as it ends."""
    said: list[str] = []
    try:
        with warnings_to(said.append):
            yield said
    finally:
        for message in said:
            warn(message)
