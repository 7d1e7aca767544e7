"""A scenario's real orders, as they came."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.history import History
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Reals
from modfolio.core.text import counted, quoted_listing
from modfolio.sim.demand.days import OrderHours
from modfolio.sim.demand.source import ORDERS_AT_A_TIME, Arrivals
from modfolio.sim.demand.streams import Streams
from modfolio.sim.demand.totals import single_orders, totals_caution


@dataclass(frozen=True, eq=False)
class ReplayedDemand:
    """The same orders in every replication, with no warm-up."""

    orders: Arrivals
    products: int
    length: float
    time_zero: TimeZero
    cautions: tuple[str, ...]

    warm_up = 0.0
    surges = ()
    seasons = None
    is_history = has_rhythm = True
    is_random = False

    @classmethod
    def of(cls, scenario: Scenario, by_periods: bool = True) -> "ReplayedDemand":
        history, unit = scenario.orders, scenario.settings.unit_seconds
        if history is None:
            raise InputError(
                f"{scenario.label} has no orders table to replay. Add one, or pass --orders FILE."
            )
        singles = single_orders(scenario, timed=True) if by_periods else None
        length = history.span(unit, by_periods=singles is not None)
        cautions = [totals_caution(history)] if singles else []
        history = singles or history
        products = np.array(scenario.sold_as)[history.product]
        time = _times(history, OrderHours(scenario.settings.demand.hours))
        order, first = np.argsort(time, kind="stable"), float(time.min())
        placed = (time[order] - first) / (unit if history.dated else 1)
        zero = TimeZero(first, unit, True)
        if not history.dated:
            zero = scenario.time_zero._replace(seconds=scenario.time_zero.seconds + first * unit)
        orders = Arrivals(placed, np.repeat(products, history.quantity)[order])
        cautions += _cautions(scenario, history)
        return cls(orders, len(scenario.sold), length, zero, tuple(cautions))

    @property
    def orders_per_replication(self) -> float:
        return len(self.orders.time)

    @property
    def rates(self) -> Reals:
        """Orders that all come at one moment have an infinite rate."""
        counts = self.expected(0, math.inf)
        return counts / self.length if self.length else np.where(counts > 0, math.inf, 0.0)

    def expected(self, start: float, end: float) -> Reals:
        first, last = np.searchsorted(self.orders.time, [start, end])
        return np.bincount(self.orders.product[first:last], minlength=self.products).astype(float)

    def variance(self, start: float, end: float, work: Reals) -> Reals:
        return np.zeros(work.shape[1])

    def as_expected(self) -> None:
        return None

    def cut(self, warm_up: float, length: float) -> "ReplayedDemand":
        time, product = self.orders
        end = np.searchsorted(time, length, side="right")
        return replace(self, orders=Arrivals(time[:end], product[:end]), length=length)

    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        time, product = self.orders
        for start in range(0, len(time), ORDERS_AT_A_TIME):
            block = slice(start, start + ORDERS_AT_A_TIME)
            yield Arrivals(time[block], product[block])


def _times(history: History, hours: OrderHours) -> Reals:
    """Of single orders, in file order. Those with only a date are spread evenly over that day."""
    time = np.repeat(history.time, history.quantity)
    spread = np.flatnonzero(np.repeat(history.whole_day, history.quantity))
    spread = spread[np.argsort(time[spread], kind="stable")]
    _, first, day, count = np.unique(
        time[spread], return_index=True, return_inverse=True, return_counts=True
    )
    time[spread] = hours.seconds(time[spread], np.arange(len(spread)) - first[day], count[day])
    return time


def _cautions(scenario: Scenario, history: History) -> Iterator[str]:
    if history.whole_day.any():
        yield (
            "Orders with a date but no time of day are spread evenly over that day, which is "
            "smoother than real arrivals."
            + " State demand.hours for when they come."
            * (not scenario.settings.demand.hours)
        )
    ordered = {name for variant in scenario.sold for name in variant.functions}
    if unknown := sorted(ordered - scenario.functions_offered):
        yield (
            f"The scenario lacks {counted(len(unknown), 'function')} that orders ask for, so no "
            f"module can build those: {quoted_listing(unknown)}."
        )
    if any(disruption.kind == "surge" for disruption in scenario.disruptions):
        yield "Surges do not apply to an order history."
    stated = scenario.settings.demand
    if (stated.scale, stated.arrival_cv, stated.forecast_error, stated.mix_error) != (1, 1, 0, 0):
        yield (
            "A history is replayed as it is: the demand settings, demand.scale among them, "
            "change the plan's cost but not the orders."
        )
    simulation = scenario.settings.simulation
    for name, value in (("warm_up", simulation.warm_up), ("length", simulation.length)):
        if value:
            yield f"simulation.{name} has no effect on a history, which is measured whole."
