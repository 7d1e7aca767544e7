"""What every source of orders offers to the chain, the recursion and hardening."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.messages import Message, setting
from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.core.text import amount
from modfolio.sim.demand.streams import Streams

ORDERS_AT_A_TIME = 4096


class Spell(NamedTuple):
    """The time that a disruption lasts."""

    start: float
    end: float
    factor: float = 1.0
    product: int | None = None
    """Of a surge; None for all."""


def surges_of(scenario: Scenario) -> tuple[Spell, ...]:
    number = {product.name: index for index, product in enumerate(scenario.products)}
    return tuple(
        Spell(d.start, d.start + d.duration, d.factor or 0.0, number.get(d.target or ""))
        for d in scenario.disruptions
        if d.kind == "surge"
    )


def check_size(scenario: Scenario, orders: float, real: bool, claims: float = 0.0) -> None:
    """Refuse a replication that the memory might not hold. `real` orders are the table's."""
    said, most = f"{amount(round(orders))} orders per replication", limits.ORDERS_PER_REPLICATION
    if orders <= most:
        if round(orders + claims) <= (most := limits.REPLICATION_SIZE):
            return
        said += f", which with the modules that they claim are {amount(round(orders + claims))}"
    remedy = (
        "Shorten " + setting("simulation.length") + " or " + setting("simulation.warm_up") + "."
    )
    if real and scenario.orders:
        remedy = "Use the orders of a shorter period"
        largest = int(scenario.orders.quantity.max())
        remedy += f", or mend the row of {largest:,}." if largest > orders / 10 else "."
    fault = f"{scenario.label} would simulate {said}, past the limit of {most:,}."
    raise InputError.of("too-many-orders", fault, remedy)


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
    moves: bool = False
    """Whether no part of a run stands for the rest, as under drift, a forecast or a position."""
    seasons: Seasons | None = None
    """None unless its weeks differ and come round again."""
    cautions: tuple[Message, ...] = ()
    """What a reader of results should know about these orders."""
    altered: str = ""
    """How real orders were brought to a change of demand, as a phrase."""
    untried: tuple[str, ...] = ()
    """The changes of demand that real orders could not follow."""

    @property
    def is_random(self) -> bool:
        """Whether the orders differ between replications."""
        return True

    def as_expected(self) -> "Demand | None":
        """With no surge, drift or error. None if it cannot go on for ever."""
        return None

    def log_variance(self, start: float, end: float) -> float:
        """Of the factor by which drift and errors move all the orders of that time."""
        return 0.0

    def expected_until(self, time: Reals, work: Reals) -> Reals:
        """The mean work from the start of the warm-up. Both have a column for each kind of work."""
        raise NotImplementedError("Real orders are never what a plan expects.")

    def strain(self, streams: Streams) -> float:
        """A quick measure of how high that factor goes in one replication."""
        return 1.0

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
