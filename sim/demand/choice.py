"""Picks the source of orders for a scenario, and makes a share of its orders new variants."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.patterned import PatternedDemand
from modfolio.sim.demand.replayed import ReplayedDemand
from modfolio.sim.demand.source import Arrivals, Demand, check_size
from modfolio.sim.demand.steady import SteadyDemand
from modfolio.sim.demand.streams import Picker, Streams


def demand_for(scenario: Scenario, replay: bool, counts_surges_by_product: bool = True) -> Demand:
    """`replay` asks for the scenario's own orders, as they came, in place of random ones."""
    if replay:
        return ReplayedDemand.of(scenario)
    demand = random_demand(scenario)
    if isinstance(demand, SteadyDemand):
        demand = replace(demand, counts_surges_by_product=counts_surges_by_product)
    return with_new_variants(demand, scenario)


def random_demand(scenario: Scenario) -> Demand:
    """Of the known products alone."""
    is_patterned = scenario.settings.demand.pattern == "history"
    return PatternedDemand.of(scenario) if is_patterned else SteadyDemand.of(scenario)


def check_own_orders(scenario: Scenario) -> None:
    """Before they are laid out one by one, which is what takes the memory."""
    if scenario.orders:
        check_size(scenario, scenario.orders.count, real=True)


def with_demand_settings(scenario: Scenario, **changes: object) -> Scenario:
    demand = replace(scenario.settings.demand, **changes)  # type: ignore[arg-type]
    return replace(scenario, settings=replace(scenario.settings, demand=demand))


def with_new_variants(demand: Demand, scenario: Scenario) -> Demand:
    if not scenario.new_share:
        return demand
    return WithNewVariants.of(demand, scenario.new_share, np.array(scenario.likely.shares))


@dataclass(frozen=True, eq=False)
class WithNewVariants(Demand):
    """The times and the number of orders stay. Variants are numbered after the known products."""

    known: Demand
    share: float
    shares: Reals
    """By variant: its part of that share."""

    @classmethod
    def of(cls, known: Demand, share: float, shares: Reals) -> "WithNewVariants":
        same = {field.name: getattr(known, field.name) for field in fields(Demand)}
        return cls(known, share, shares, **same)

    @property
    def orders_per_replication(self) -> float:
        return self.known.orders_per_replication

    def _shared_out(self, orders: Reals) -> Reals:
        return np.concatenate([(1 - self.share) * orders, self.share * orders.sum() * self.shares])

    @cached_property
    def rates(self) -> Reals:
        return self._shared_out(self.known.rates)

    def expected(self, start: float, end: float) -> Reals:
        return self._shared_out(self.known.expected(start, end))

    def variance(self, start: float, end: float, work: Reals) -> Reals:
        """That of each order's mean work, and that of what the order turns out to be."""
        own, new = np.split(work, [len(work) - len(self.shares)])
        mean = (1 - self.share) * own + self.share * (self.shares @ new)
        squares = (1 - self.share) * own**2 + self.share * (self.shares @ new**2)
        spread = self.known.expected(start, end) @ np.maximum(squares - mean**2, 0)
        variance: Reals = self.known.variance(start, end, mean) + spread
        return variance

    def log_variance(self, start: float, end: float) -> float:
        return self.known.log_variance(start, end)

    def expected_until(self, time: Reals, work: Reals) -> Reals:
        own, new = np.split(work, [len(work) - len(self.shares)])
        mean = (1 - self.share) * own + self.share * (self.shares @ new)
        return self.known.expected_until(time, mean)

    def strain(self, streams: Streams) -> float:
        return self.known.strain(streams)

    def as_expected(self) -> "WithNewVariants | None":
        known = self.known.as_expected()
        return self.of(known, self.share, self.shares) if known else None

    def cut(self, warm_up: float, length: float) -> "WithNewVariants":
        return self.of(self.known.cut(warm_up, length), self.share, self.shares)

    @cached_property
    def _picker(self) -> Picker:
        return Picker(np.cumsum(self.shares), 2**15)

    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        random, first = streams.generator("new variants"), len(self.rates) - len(self.shares)
        for time, product in self.known.arrivals(streams):
            # The units of one order stay one variant.
            leads = np.append(True, (np.diff(time) != 0) | (np.diff(product) != 0))[: len(time)]
            draws = random.random(int(leads.sum()))[np.cumsum(leads) - 1]
            new, product = draws < self.share, product.astype(np.int64)
            product[new] = first + self._picker.pick(draws[new] / self.share)
            yield Arrivals(time, product)
