"""A scenario's real orders, as they came."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.model.history import History
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import DemandSettings
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.source import ORDERS_AT_A_TIME, Arrivals
from modfolio.sim.demand.streams import Streams


@dataclass(frozen=True, eq=False)
class ReplayedDemand:
    """The same orders in every replication, with no warm-up."""

    orders: Arrivals
    products: int
    length: float
    cautions: tuple[str, ...]

    warm_up = 0.0
    surges = ()
    is_history = True
    is_random = is_uncertain = False

    @classmethod
    def of(cls, scenario: Scenario) -> "ReplayedDemand":
        history, unit = scenario.orders, scenario.settings.unit_seconds
        if history is None:
            raise InputError(
                f"{scenario.label} has no orders table to replay. Add one, or pass --orders FILE."
            )
        number = {product.name: index for index, product in enumerate(scenario.products)}
        placed, names = history.arrivals(unit)
        orders = Arrivals(placed, np.array([number[name] for name in history.names])[names])
        return cls(orders, len(number), history.span(unit), tuple(_cautions(scenario, history)))

    @property
    def orders_per_replication(self) -> float:
        return len(self.orders.time)

    def expected(self, until: float) -> Reals:
        products = self.orders.product[self.orders.time < until]
        return np.bincount(products, minlength=self.products).astype(float)

    def cut(self, warm_up: float, length: float) -> "ReplayedDemand":
        time, product = self.orders
        end = np.searchsorted(time, length, side="right")
        return replace(self, orders=Arrivals(time[:end], product[:end]), length=length)

    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        time, product = self.orders
        for start in range(0, len(time), ORDERS_AT_A_TIME):
            block = slice(start, start + ORDERS_AT_A_TIME)
            yield Arrivals(time[block], product[block])


def _cautions(scenario: Scenario, history: History) -> Iterator[str]:
    if history.whole_day.any():
        yield (
            "Orders with a date but no time of day are spread evenly over that day, which is "
            "smoother than real arrivals."
        )
    if any(disruption.kind == "surge" for disruption in scenario.disruptions):
        yield "Surges do not apply to an order history."
    if scenario.settings.demand != DemandSettings():
        yield (
            "A history is replayed as it is: the demand settings, demand.scale among them, "
            "change the plan's cost but not the orders."
        )
