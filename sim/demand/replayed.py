"""A scenario's real orders, as they came."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.messages import Message, joined, passing, setting
from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.history import DAY, History
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import DemandSettings
from modfolio.core.runtime.arrays import Reals
from modfolio.core.text import counted, quoted_listing
from modfolio.sim.demand.changes import DemandChange, repeated
from modfolio.sim.demand.source import ORDERS_AT_A_TIME, Arrivals, Demand, Seasons, check_size
from modfolio.sim.demand.streams import Streams
from modfolio.sim.demand.totals import single_orders, spread_evenly, totals_caution

_VOLUME_DAYS, _VOLUME_ORDERS = 7, 100


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplayedDemand(Demand):
    """The same orders in every replication, with no warm-up."""

    orders: Arrivals
    products: int
    is_history: bool = True
    is_random = False

    @classmethod
    def of(
        cls, scenario: Scenario, change: DemandChange | None = None, whole_days: bool = True
    ) -> "ReplayedDemand":
        history, unit = scenario.orders, scenario.settings.unit_seconds
        if history is None:
            fault = f"{scenario.label} has no orders table to replay."
            remedy = "Add one, or " + passing("orders", "FILE") + "."
            raise InputError.of("no-history", fault, remedy)
        singles = single_orders(scenario, timed=True)
        length = history.span(unit, by_periods=singles is not None)
        # Horizons that all lie within one week have no weekend to be judged with.
        if whole_days and not scenario.settings.horizon < length < 7 * DAY / unit:
            length = history.whole_span(unit, by_periods=singles is not None)
        cautions = [totals_caution(history)] if singles else []
        history = singles or history
        products = np.array(scenario.sold_as)[history.product]
        time = _times(history, scenario.settings.demand.hours)
        order, first = np.argsort(time, kind="stable"), float(time.min())
        placed = (time[order] - first) / (unit if history.dated else 1)
        zero = TimeZero(first, unit, True)
        if not history.dated:
            zero = scenario.time_zero._replace(seconds=scenario.time_zero.seconds + first * unit)
        orders = Arrivals(placed, np.repeat(products, history.quantity)[order])
        said, count = (*cautions, *_cautions(scenario, history, change)), len(scenario.sold)
        real = cls(orders=orders, products=count, length=length, time_zero=zero, cautions=said)
        return real._after(change, scenario) if change else real

    def _after(self, change: DemandChange, scenario: Scenario) -> "ReplayedDemand":
        orders, said, altered = self.orders, list(self.cautions), ""
        if change.alters_orders:
            times = change.times_over(orders)
            check_size(scenario, float(times.sum()), real=True)
            orders = repeated(orders, times, self.length, self.time_zero.unit)
            ways = ("repeated", times > 1), ("thinned", times < 1)
            how = " or ".join(way for way, which in ways if which.any()) or "kept"
            altered = f"the {counted(len(times), 'real order')}, {how} to {len(orders.time):,}"
            fault = f"To try the change of demand, this replays {altered}, evenly over time."
            said.insert(0, Message("orders-altered", fault))
        if change.untried:
            fault = "The change to " + joined(", ", change.untried) + " cannot act on these real "
            fault += "orders. It was not tried on them, and is not in the cost."
            said.insert(0, Message("change-not-tried", fault, "Simulate random orders to try it."))
        return replace(
            self,
            orders=orders,
            cautions=tuple(said),
            surges=change.surges,
            altered=altered,
            untried=change.untried,
        )

    def as_expected(self) -> "ReplayedDemand | None":
        """A few days or a few orders show no volume, and a surge does not come again."""
        days = self.length * self.time_zero.unit / DAY
        shows_volume = days >= _VOLUME_DAYS and len(self.orders.time) >= _VOLUME_ORDERS
        if not shows_volume or self.surges:
            return None
        return replace(self, seasons=Seasons(self.length, 1.0))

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

    def cut(self, warm_up: float, length: float) -> "ReplayedDemand":
        """A warm-up has the same orders, as often as they fit."""
        time, product = self.orders
        if warm_up:
            shifts = self.length * np.arange(-math.ceil(warm_up / self.length), 1)
            time, product = np.add.outer(shifts, time).ravel(), np.tile(product, len(shifts))
        kept = slice(np.searchsorted(time, -warm_up), np.searchsorted(time, length, side="right"))
        orders = Arrivals(time[kept], product[kept])
        return replace(self, orders=orders, warm_up=warm_up, length=length)

    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        time, product = self.orders
        for start in range(0, len(time), ORDERS_AT_A_TIME):
            block = slice(start, start + ORDERS_AT_A_TIME)
            yield Arrivals(time[block], product[block])


def _times(history: History, hours: str | None) -> Reals:
    """Of single orders, in file order. Those with only a date are spread evenly over that day."""
    time = np.repeat(history.time, history.quantity)
    spread = np.flatnonzero(np.repeat(history.whole_day, history.quantity))
    spread = spread[np.argsort(time[spread], kind="stable")]
    time[spread] = spread_evenly(hours, time[spread])
    return time


def _cautions(
    scenario: Scenario, history: History, change: DemandChange | None
) -> Iterator[Message]:
    stated = scenario.settings.demand
    if history.whole_day.any():
        yield Message(
            "dates-only",
            "Orders with a date but no time of day are spread evenly over that day, which is "
            "smoother than real arrivals.",
            "" if stated.hours else "State " + setting("demand.hours") + " for when they come.",
        )
    ordered = {name for variant in scenario.sold for name in variant.functions}
    if unknown := sorted(ordered - scenario.functions_offered):
        yield Message(
            "functions-not-offered",
            f"The scenario lacks {counted(len(unknown), 'function')} that orders ask for, so no "
            f"module can build those: {quoted_listing(unknown)}.",
        )
    if any(d.kind == "surge" for d in scenario.disruptions) and not (change and change.surges):
        yield Message("surge-in-replay", "Surges do not apply to an order history.")
    estimated = {item.partition("=")[0] for item in scenario.settings.starting_values}
    drawing = any(
        getattr(stated, name) != getattr(DemandSettings, name) and f"demand.{name}" not in estimated
        for name in ("scale", "arrival_cv", "forecast_error", "mix_error", "drift", "weekly_error")
    )
    if drawing and not (change and (change.alters_orders or change.untried)):
        which = "A history is replayed as it is: the demand settings, " + setting("demand.scale")
        effect = " among them, change the plan's cost but not the orders."
        yield Message("demand-in-replay", which + effect)
    for name in ("warm_up", "length"):
        if getattr(scenario.settings.simulation, name):
            effect = " has no effect on a history, which is measured whole."
            yield Message("span-in-replay", setting(f"simulation.{name}") + effect)
