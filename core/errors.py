"""The failures and warnings that a user is told about, without a traceback."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Self

from modfolio.core.messages import Message, Place, as_message, fold, joined


class ModfolioError(Exception):
    """The base of every error that modfolio raises on purpose. Its arguments are its messages."""

    @classmethod
    def of(cls, kind: str, fault: str, remedy: str = "", place: Place | str = "") -> Self:
        return cls(Message(kind, fault, remedy, place))

    @property
    def problems(self) -> tuple[Message, ...]:
        return tuple(as_message(a if isinstance(a, str) else str(a)) for a in self.args)

    @property
    def text(self) -> str:
        """Its problems, a line each, for any door to word."""
        return joined("\n", self.problems)

    def __str__(self) -> str:
        return str(self.text)


class InputError(ModfolioError):
    """Bad input. Each of `problems` names a place, a value and a fix."""


class NoPortfolioError(ModfolioError):
    """No feasible portfolio: none exists if `proven`, else none was found."""

    def __init__(self, cause: str, proven: bool = True) -> None:
        super().__init__(cause, proven)
        self.cause = cause
        self.proven = proven

    @property
    def problems(self) -> tuple[Message, ...]:
        cause = as_message(self.cause)
        found = "exists" if self.proven else "was found, though one may exist"
        fault = f"No feasible portfolio {found}: " + cause.fault
        return (Message(cause.kind, fault, cause.remedy),)


class InvalidPlanError(NoPortfolioError):
    """A plan that the user gave breaks rules. `cause` has a line for each breach."""

    @property
    def problems(self) -> tuple[Message, ...]:
        return (Message("invalid-plan", "The plan is not valid.\n" + self.cause),)


class CancelledError(ModfolioError):
    """The caller asked for the work to stop."""

    @property
    def problems(self) -> tuple[Message, ...]:
        return (Message("cancelled", "Cancelled. Results that were complete are stored."),)


class StoreError(ModfolioError):
    """The database cannot be read or written."""


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that proposes the nearest known word, or `otherwise`."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'?" if nearest else otherwise


class ModfolioWarning(UserWarning):
    """Something that the user should know, though the work goes on."""


Listener = Callable[[Message], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def warn(kind: str, fault: str, remedy: str = "", place: Place | str = "") -> None:
    pass_on([Message(kind, fault, remedy, place)])


def pass_on(messages: Iterable[str]) -> None:
    """Tell whoever listens for this job's warnings, or else raise Python warnings."""
    for message in fold(messages):
        if listener := _listener.get():
            listener(message)
        else:
            warnings.warn(message, ModfolioWarning, stacklevel=3)


@contextmanager
def warnings_to(listener: Listener | None) -> Iterator[None]:
    """Unlike Python's own filters, this holds for one thread, so jobs may run side by side."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def recording_warnings() -> Iterator[list[Message]]:
    """The block's warnings, for a result that keeps them. They are folded and told as it ends."""
    said: list[Message] = []
    try:
        with warnings_to(said.append):
            yield said
    finally:
        said[:] = fold(said)
        pass_on(said)
