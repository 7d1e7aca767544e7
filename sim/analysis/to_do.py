"""What a planner has to do today, as values. `rerun.py` works them out."""

from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from modfolio.core.model.portfolio import Portfolio

if TYPE_CHECKING:
    from modfolio.sim.analysis.simulation import Simulation


class Do(StrEnum):
    """In the order of the list. The values are stored and exported."""

    KEEP = "keep the running plan"
    ADD = "add module"
    DROP = "drop module"
    BILL = "change bill"
    MOVE = "move work"
    BACK_UP = "set up backup"
    GIVE_UP = "give up backup"
    USUAL_STATIONS = "set usual stations"
    BASE_STOCK = "set base stock"
    BATCH = "set batch"
    COVER = "set cover"
    STATIONS = "open stations"
    TARGET = "set target"
    ORDER = "order now"
    LEFT_OVER = "left over"
    ABOVE_TARGET = "above target"


class Step(NamedTuple):
    """One line of the list."""

    action: str
    module: str | None = None
    site: str | None = None
    old: float | None = None
    """The running plan's, where it has one."""
    new: float | None = None
    """Units, stations, a duration, or the site's share of the module."""
    product: str | None = None
    old_bill: str | None = None
    new_bill: str | None = None


class ToDo(NamedTuple):
    """The steps that put a plan into effect, and how the running plan fares, if one was named."""

    steps: tuple[Step, ...]
    notes: tuple[str, ...] = ()
    start: Portfolio | None = None
    """The running plan."""
    running: "Simulation | None" = None
    """Its stress test under the new version."""
    misfit: str | None = None
    """Why there can be none."""
    saving: float | None = None
    """Of the new plan against the running one, where both hold."""
    keep: bool = False
    """Whether the steps are those for keeping the running plan."""

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.steps, columns=Step._fields)
