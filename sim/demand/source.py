"""What every source of orders offers to the chain, the recursion and hardening."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from modfolio.core.messages import Message
from modfolio.core.model.calendar import TimeZero
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.sim.demand.streams import Streams

ORDERS_AT_A_TIME = 4096


class Spell(NamedTuple):
    """The time that a disruption lasts."""

    start: float
    end: float
    factor: float = 1.0
    product: int | None = None
    """Of a surge; None for all."""


class Arrivals(NamedTuple):
    """Some orders, by time. A product is a position in the layout's products."""

    time: Reals
    product: Integers


class Seasons(NamedTuple):
    """How a demand's weeks differ."""

    period: float
    peak: float
    """The busiest week's orders over the mean week's."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Demand(ABC):
    """Orders come from `-warm_up` to `length`, and those from time 0 on are measured."""

    warm_up: float = 0.0
    length: float
    time_zero: TimeZero
    surges: tuple[Spell, ...] = ()
    is_history: bool = False
    """Whether these are real orders, as they came."""
    has_rhythm: bool = True
    """Whether more orders come at some times than at others, apart from surges."""
    seasons: Seasons | None = None
    """None unless its weeks differ and come round again."""
    cautions: tuple[Message, ...] = ()
    """What a reader of results should know about these orders."""

    @property
    def is_random(self) -> bool:
        """Whether the orders differ between replications."""
        return True

    def as_expected(self) -> "Demand | None":
        """With no surge and no forecast error. None if it cannot go on for ever."""
        return None

    def cut(self, warm_up: float, length: float) -> "Demand":
        """The same demand over another span."""
        return replace(self, warm_up=warm_up, length=length)

    @property
    @abstractmethod
    def orders_per_replication(self) -> float:
        """About how many come, those of the warm-up included."""

    @property
    @abstractmethod
    def rates(self) -> Reals:
        """Each product's mean orders per unit of time."""

    @abstractmethod
    def expected(self, start: float, end: float) -> Reals:
        """Each product's mean number of orders in that part of the measured span."""

    @abstractmethod
    def variance(self, start: float, end: float, work: Reals) -> Reals:
        """Of the work that orders bring in that time, without errors of the forecast.

        `work` is by product, with a column for each kind of work.
        """

    @abstractmethod
    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        """One replication's orders, a block at a time, so that memory does not grow with them."""
