"""How long work tells its caller what it is doing, and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, NoReturn

from modfolio.core.errors import CancelledError


class Stage(Enum):
    """A part of a job. Each door words these for itself."""

    COMPILING = auto()
    SOLVING = auto()
    BOUNDING = auto()
    FORMULATING = auto()
    PROVING = auto()
    SIZING = auto()
    SIMULATING = auto()
    HARDENING = auto()
    CONFIRMING = auto()
    STRAINING = auto()
    REPLAYING = auto()
    SWEEPING = auto()
    STORING = auto()


class Progress(NamedTuple):
    """How far a stage has come. What it cannot tell is None."""

    stage: Stage
    done: int | None = None
    total: int | None = None
    best: float | None = None
    """The least cost so far."""
    modules: int | None = None
    """Of the portfolio with that cost."""
    gap: float | None = None
    """The share of that cost that could still be saved."""


@dataclass(frozen=True)
class Watch:
    """The caller's side of long work: it hears the progress, and may ask for a stop."""

    tell: Callable[[Progress], None] = lambda progress: None
    cancelled: Callable[[], bool] = lambda: False

    def checkpoint(self, progress: Progress | None = None) -> None:
        """A place where the work can be given up with nothing half done."""
        if self.cancelled():
            raise CancelledError
        if progress:
            self.tell(progress)

    def give_up(self) -> NoReturn:
        """After a search has ended early, end the job that it was part of in the same way."""
        self.checkpoint()
        raise KeyboardInterrupt

    def muted(self) -> "Watch":
        """For an inner step, whose progress would hide that of the whole."""
        return Watch(cancelled=self.cancelled)
