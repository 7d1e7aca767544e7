"""How much can go wrong before a plan is late, as values. `sim/limits` finds them."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from modfolio.core.text import join_key


class Strain(StrEnum):
    """What is moved, as the last part of its key."""

    VOLUME = "scale"
    DEADLINE = "deadline"
    STATIONS = "stations"
    CAPACITY = "capacity"
    RATE = "rate"
    SHIPPING = "shipping_time"
    OUTAGE = "outage"

    @property
    def sign(self) -> int:
        """1 where more of it is harder on a plan, else -1."""
        return 1 if self in (Strain.VOLUME, Strain.SHIPPING, Strain.OUTAGE) else -1


_SECTIONS = {Strain.VOLUME: ["demand"], Strain.STATIONS: ["plant"], Strain.DEADLINE: []}
MARGINS = Strain.VOLUME, Strain.DEADLINE, Strain.OUTAGE
"""Those that every new plan comes with."""


class Dial(NamedTuple):
    """One thing that can be moved, of the whole chain or of one site."""

    strain: Strain
    site: str | None = None

    @property
    def key(self) -> str:
        """As `--set` takes it."""
        owner = _SECTIONS[self.strain] if self.site is None else ["sites", self.site]
        return join_key([*owner, self.strain])


class Limit(NamedTuple):
    """Where the mean on-time share crosses the level, if ever, with a 95% interval."""

    key: str
    now: float
    limit: float | None
    low: float | None
    high: float | None
    capacity_limit: float | None
    """Of the volume: the most at which no site's chance of an overrun passes the risk accepted."""
    cause: str | None
    curve: tuple[tuple[float, ...], ...]
    """The values that were tried, each with its on-time share."""
    site: str | None

    @property
    def dial(self) -> Dial:
        return Dial(Strain(self.key.rpartition(".")[2]), self.site)

    @property
    def share_now(self) -> float:
        return next((share for value, share in self.curve if value == self.now), 0.0)


def limits_table(limits: Iterable[Limit]) -> pd.DataFrame:
    return pd.DataFrame(limits, columns=Limit._fields).drop(columns="curve")
