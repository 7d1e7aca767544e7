"""Makes a share of some demand's orders new variants. Their times and their number stay."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modfolio.core.model.calendar import TimeZero
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.demand.picker import Picker
from modfolio.sim.demand.source import Arrivals, Demand, Seasons, Spell
from modfolio.sim.demand.streams import Streams


@dataclass(frozen=True, eq=False)
class WithNewVariants:
    """The variants are numbered after the products of `known`."""

    known: Demand
    share: float
    shares: Reals
    """By variant: its part of that share."""

    is_random = True

    @property
    def warm_up(self) -> float:
        return self.known.warm_up

    @property
    def length(self) -> float:
        return self.known.length

    @property
    def surges(self) -> tuple[Spell, ...]:
        return self.known.surges

    @property
    def is_history(self) -> bool:
        return self.known.is_history

    @property
    def orders_per_replication(self) -> float:
        return self.known.orders_per_replication

    @property
    def cautions(self) -> tuple[str, ...]:
        return self.known.cautions

    @property
    def time_zero(self) -> TimeZero:
        return self.known.time_zero

    @property
    def has_rhythm(self) -> bool:
        return self.known.has_rhythm

    @property
    def seasons(self) -> Seasons | None:
        return self.known.seasons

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

    def as_expected(self) -> "WithNewVariants | None":
        known = self.known.as_expected()
        return replace(self, known=known) if known else None

    def cut(self, warm_up: float, length: float) -> "WithNewVariants":
        return replace(self, known=self.known.cut(warm_up, length))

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
