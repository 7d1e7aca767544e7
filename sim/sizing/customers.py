"""The orders that policies are tried on. They do not depend on the plan, so plans share them."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.executors import in_threads
from modfolio.sim.analysis.schedule import effort
from modfolio.sim.demand.source import Demand
from modfolio.sim.demand.streams import Purpose, Streams
from modfolio.sim.engine.layout import Layout, Orders

_FITTING_EFFORT = 3_000_000
_FEWEST_RUNS = 12
_MOST_EFFORT = 24_000_000
"""A very long run is sampled by its beginning, so that the fewest runs stay within this."""
_POOL = 1000
_GOLDEN = (5**0.5 - 1) / 2


class Aim(NamedTuple):
    """The look that will judge a policy, and how hard to work for it."""

    replications: int
    alpha: float
    power: float = 1.0
    """Standard errors by which that look's interval should clear the level."""
    effort: float = 6_000_000
    """The size of the sample, in orders and claims."""
    seed: int = 0
    settled: bool = False
    """Whether the policy must keep the level in the long run too."""
    own_orders: bool = False
    """Whether it must keep it on the scenario's own orders too."""
    extra: float = 0.0
    """Added to the margin, after a confirmation has shown that the sample flatters."""
    cover: float = 1.0
    """Times each module's usual cover, where it is not stated."""


class Customers:
    """One half says where stock does most good, and the other how much is enough.

    The first would flatter the stocks that were fitted to it. Neither is used to judge.
    """

    def __init__(self, layout: Layout, aim: Aim, cores: int) -> None:
        each, demand = effort(layout), layout.demand
        fitting, checking = _counts(layout, aim)
        kept = min(1.0, _MOST_EFFORT / checking / each) if checking <= _FEWEST_RUNS else 1.0
        if demand.moves:  # its beginning says little of its end, so it has fewer runs instead
            fitting, checking, kept = max(2, int(fitting * kept)), max(3, int(checking * kept)), 1.0
        warm_up = min(demand.warm_up, max(demand.length, demand.warm_up * kept))
        self.demand = demand.cut(warm_up, demand.length * kept)
        short = replace(layout, demand=self.demand)

        def drawn(purpose: Purpose, count: int) -> list[tuple[Streams, Orders]]:
            streams = [Streams(aim.seed, number, purpose) for number in range(count)]
            if layout.settings.demand.drift and not demand.is_history:
                streams = _evenly_spread(demand, aim.seed, purpose, count)
            return list(zip(streams, in_threads(short.all_orders, streams, cores), strict=True))

        self.fitting = drawn(Purpose.SIZING, 0 if demand.is_history else fitting)
        """None of a history, which is only checked on."""
        self.checking = drawn(Purpose.CHECKING, checking)
        measured = (o.product[np.searchsorted(o.time, 0) :] for _, o in self.checking)
        self.sold = np.array([np.bincount(p, None, len(layout.products)) for p in measured], float)
        """By checking replication and product."""

    def enough_for(self, layout: Layout, aim: Aim) -> "Customers":
        """The first of them, for an aim that asks for fewer."""
        fewer, (fitting, checking) = copy.copy(self), _counts(layout, aim)
        fewer.fitting, fewer.checking = self.fitting[:fitting], self.checking[:checking]
        fewer.sold = self.sold[:checking]
        return fewer

    def with_less_fitting(self) -> "Customers":
        """For a quick look at many portfolios."""
        fewer = copy.copy(self)
        fewer.fitting = self.fitting[: max(4 if self.demand.moves else 1, len(self.fitting) // 4)]
        return fewer


def _evenly_spread(demand: Demand, seed: int, purpose: Purpose, count: int) -> list[Streams]:
    """Replications from all over the range of volumes, which so few would miss by chance.

    Steps of the golden ratio keep any number of the first ones evenly spread too.
    """
    pool = [Streams(seed, number, purpose) for number in range(max(_POOL, 4 * count))]
    pool.sort(key=demand.strain)
    return [pool[int((0.9 + number * _GOLDEN) % 1 * len(pool))] for number in range(count)]


def _counts(layout: Layout, aim: Aim) -> tuple[int, int]:
    """The replications for fitting, and for checking."""
    if not layout.is_random:
        return 1, 1
    each = effort(layout)
    # A count of bad horizons takes more replications than a mean does.
    size = 1.0 if layout.settings.service_risk is None else 3
    size /= 3 if layout.position else 1  # there, each stock that is tried needs a new supply
    checking = max(_FEWEST_RUNS, int(size * min(aim.effort / each, aim.replications / 4)))
    return max(_FEWEST_RUNS // 3, min(checking // 2, int(_FITTING_EFFORT / each))), checking
