"""Replications on the fast recursion, and the service that a policy gives on them."""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from modfolio.core.model.rules import time_allowed
from modfolio.core.runtime.arrays import Array
from modfolio.sim.analysis.intervals import t_value
from modfolio.sim.analysis.pooling import JUDGED_FROM
from modfolio.sim.demand.streams import Purpose, Streams
from modfolio.sim.engine import recursion
from modfolio.sim.engine.draws import Draws
from modfolio.sim.engine.layout import Layout
from modfolio.sim.sizing.descent import Descent, descend

_SPELLS = 10
"""Late orders come in spells, of which a replication is taken to hold about this many."""


class Aim(NamedTuple):
    """The run that will judge a policy, and how hard to work for it."""

    replications: int
    alpha: float = 0.05 / 3
    power: float = 1.3
    """Standard errors by which that run's interval should clear the level."""
    claims: int = 5_000_000
    """The size of the sample."""
    seed: int = 0


class Service(NamedTuple):
    """What a policy achieves on a sample."""

    share: float
    margin: float
    """By how much the share must pass a level for the judging run to show it."""
    error: float
    """Half the width of the share's own 95% interval."""
    late: Array
    """Each product's late share; 0 for one that is too rare to be judged."""
    late_margin: Array


class Goal(NamedTuple):
    """What a policy must achieve."""

    level: float
    most_late: Array | float
    """For each product."""
    with_margins: bool = True

    def met_by(self, service: Service) -> bool:
        late = service.late + self.with_margins * service.late_margin
        share = service.share - self.with_margins * service.margin
        return bool((late <= self.most_late + 1e-12).all() and share >= self.level - 1e-12)


class Sample:
    """One half says where stock does most good, and the other how much is enough.

    The first would flatter the stocks that were fitted to it. Neither is used to judge.
    """

    def __init__(self, layout: Layout, parts: recursion.Parts, aim: Aim) -> None:
        self.parts, self.aim, self.random = parts, aim, layout.is_random
        demand = np.array([product.demand for product in layout.products])
        per_order = max(1.0, demand @ np.diff(parts.first_module) / max(demand.sum(), 1e-300))
        claims = max(1.0, layout.demand.orders_per_replication * per_order)
        most = min(aim.claims // 14_000, 10 * aim.replications) if self.random else 1
        count = min(max(int(aim.claims / claims / 2), 6), most)
        kept = min(1.0, aim.claims / count / claims)  # a very long run is sampled by its beginning
        warm_up, length = layout.demand.warm_up, layout.demand.length
        warm_up = min(warm_up, max(length, warm_up * kept))
        short = replace(layout, demand=layout.demand.cut(warm_up, length * kept))
        self.fitting, self.checking = (
            [
                recursion.supply(short, parts, Draws(short, Streams(aim.seed, n, purpose)))
                for n in range(count)
            ]
            for purpose in (Purpose.SIZING, Purpose.CHECKING)
        )
        self.orders = demand * length / layout.settings.horizon
        self.judged = self.orders * aim.replications >= JUDGED_FROM / 2

    def service(self, stations: int, stock: Array) -> Service:
        aim, count = self.aim, len(self.checking)
        late, orders = np.zeros((2, count, len(self.orders)))
        for number, run in enumerate(self.checking):
            finished = recursion.finish_times(
                run, recursion.kit_times(self.parts, run, stock), stations
            )
            first = np.searchsorted(run.time, 0)
            missed = ~recursion.on_time(self.parts, run, finished)[first:]
            late[number] = np.bincount(run.product[first:], missed, len(self.orders))
            orders[number] = np.bincount(run.product[first:], minlength=len(self.orders))
        overall, errors = _share_and_errors(late.sum(axis=1), orders.sum(axis=1))
        spread, judging, sampling = _spread(errors), aim.replications**-0.5, count**-0.5
        both = math.hypot(judging, sampling)
        # Where a few bad replications make the spread, the judging run's may well be wider.
        wider = 1 + min(1.0, both * np.std(errors**2) / (2 * spread**2)) if spread > 1e-12 else 1.0
        margin = wider * t_value(aim.replications, aim.alpha) * judging + aim.power * both
        shares, errors = (values * self.judged for values in _share_and_errors(late, orders))
        spreads = _spread(errors)
        # The worst of many like products looks worse than it is, which is a margin in itself.
        alike = np.count_nonzero(shares + 3 * spreads * sampling >= shares.max())
        luck = math.sqrt(2 * math.log(alike))
        late_margins = spreads * ((aim.power + max(1, luck)) * judging + (1 - luck) * sampling)
        error = t_value(max(2, count), 0.05) * float(spread) * sampling
        return Service(1 - float(overall), float(margin * spread), error, shares, late_margins)

    def descent(self, stations: int, ample: Array, prices: Array, most_late: Array) -> Descent:
        """Each order is taken to wait for a station as long as it would with `ample` stock."""
        parts, products, needs, late = self.parts, [], [], []
        sizes = np.diff(parts.first_module)
        for run in self.fitting:
            kits = recursion.kit_times(parts, run, ample)
            finished = recursion.finish_times(run, kits, stations)
            punctual = recursion.on_time(parts, run, finished)
            at_plant = np.where(punctual, finished, 0) - np.where(punctual, kits, 0)
            latest = run.time + np.maximum(time_allowed(parts.deadlines[run.product]) - at_plant, 0)
            first = np.searchsorted(run.time, 0)
            needs.append(
                recursion.stock_needed(parts, run, latest)[sizes[run.product[:first]].sum() :]
            )
            products.append(run.product[first:])
            late.append(~punctual[first:])
        flat = np.concatenate(products), np.concatenate(needs), np.concatenate(late)
        return descend(parts, *flat, prices, self._with_margin(most_late))

    def _with_margin(self, most_late: Array) -> Array:
        """What each product may lose, so that chance seldom takes it past its limit."""
        if not self.random:
            return most_late
        per_replication = 1 / np.maximum(self.orders, 1e-9) + 1 / _SPELLS
        variance = per_replication * (1 / self.aim.replications + 1 / len(self.fitting))
        noise = (self.aim.power + 1.5) * np.sqrt(variance)
        allowed = np.maximum(((np.sqrt(noise**2 + 4 * most_late) - noise) / 2) ** 2, most_late / 4)
        return np.where(self.judged & (most_late < 1), allowed, most_late)


def _share_and_errors(late: Array, orders: Array) -> tuple[Array, Array]:
    """The pooled share down each column, and what each replication adds to its error."""
    share = late.sum(axis=0) / np.maximum(orders.sum(axis=0), 1)
    return share, (late - share * orders) / np.maximum(orders.mean(axis=0), 1e-9)


def _spread(errors: Array) -> Array:
    return cast(Array, errors.std(axis=0, ddof=1 if len(errors) > 1 else 0))
