"""One portfolio's supply for the sampled customers, and the service that a policy gives there."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from modfolio.core.model.rules import is_bad_horizon
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals
from modfolio.core.runtime.executors import in_threads
from modfolio.sim.analysis.following import passing_on_cost
from modfolio.sim.analysis.intervals import Moments, chance, most_missed
from modfolio.sim.analysis.pooling import JUDGED_FROM
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.assembly import Supplied
from modfolio.sim.engine.layout import Layout, Orders
from modfolio.sim.engine.recursion import Recursion, Repeated
from modfolio.sim.sizing.customers import Aim, Customers
from modfolio.sim.sizing.descent import Descent, descend

AMPLE = 2**40
"""A stock or a number of stations that never runs out."""
_ORDERS_AT_ONCE = 50_000
_SPELLS = 10
"""Late orders come in spells, of which a replication is taken to hold about this many."""


class Service(NamedTuple):
    """What a policy achieves on a sample. A margin is what the judging run needs to show it."""

    share: float
    margin: float
    error: float
    """Half the width of the share's own 95% interval."""
    late: Reals
    """Each product's late share; 0 for one that is too rare to be judged."""
    late_margin: Reals
    bad: float
    """The share of bad horizons."""
    bad_margin: float


class Goal(NamedTuple):
    """What a policy must achieve."""

    level: float
    most_late: Reals | float
    """For each product."""
    most_bad: float = 1.0
    with_margins: bool = True

    def missed_by(self, service: Service) -> float:
        """By how much the service falls short, on the count where it does so most."""
        share, late, bad = service.share, service.late, service.bad
        if self.with_margins:
            share, late = share - service.margin, late + service.late_margin
            bad = min(1.0, bad + service.bad_margin)
        short = max(self.level - share, float((late - self.most_late).max()), bad - self.most_bad)
        return short if short > 1e-12 else 0.0

    def met_by(self, service: Service) -> bool:
        return not self.missed_by(service)

    def spare(self, service: Service) -> float:
        """The share of orders that may yet become late."""
        return service.share - (service.margin if self.with_margins else 0.0) - self.level


class Sample:
    """Supply is worked out only once some stock is not ample."""

    def __init__(
        self, layout: Layout, batches: Integers, customers: Customers, aim: Aim, cores: int
    ) -> None:
        self.recursion = Recursion(replace(layout, demand=customers.demand), batches)
        self.customers, self.aim, self.random = customers, aim, layout.is_random
        self.threads, self.level = self.recursion.threads(cores), layout.settings.service_level
        self.orders = layout.demand.expected(0, layout.demand.length)
        self._at_once = math.ceil(_ORDERS_AT_ONCE / (1 + customers.demand.orders_per_replication))
        # A product that is expected to be too rare to judge may not turn out so.
        times = 1 if layout.demand.is_history else 2
        if layout.has_new_orders:
            times *= aim.replications
        self.judged = self.orders * times >= JUDGED_FROM
        self.judged[layout.known :] = False

    def _followed(self, drawn: Sequence[tuple[Streams, Orders]]) -> list[Repeated]:
        return in_threads(lambda one: self.recursion.follow(*one, None, None), drawn, self.threads)

    @cached_property
    def _fitting(self) -> list[Repeated]:
        return self._followed(self.customers.fitting)

    @cached_property
    def _checking(self) -> list[Supplied]:
        return [repeated.run for repeated in self._followed(self.customers.checking)]

    @property
    def passing_on_cost(self) -> float:
        if self.recursion.layout.max_backlog == math.inf:
            return 0.0
        return passing_on_cost(self.recursion.layout, np.sum([r.units for r in self._fitting], 0))

    @cached_property
    def _unsupplied(self) -> list[Supplied]:
        return [self.recursion.unsupplied(orders) for _, orders in self.customers.checking]

    def service(self, stations: int, stock: Integers) -> Service:
        """A position counts unless the stock is too large to be ordered."""
        if self.recursion.layout.position and (stock < 10 * (100 + self.orders.sum())).all():
            return self._from_the_position(stations, stock)
        runs = self._unsupplied if (stock >= AMPLE).all() else self._checking
        parts = [runs[at : at + self._at_once] for at in range(0, len(runs), self._at_once)]
        count_late = partial(self.recursion.late_orders, stations=stations, stock=stock)
        late = np.concatenate(in_threads(count_late, parts, self.threads)).astype(float)
        return self._summed_up(late, self.customers.sold)

    def _from_the_position(self, stations: int, stock: Integers) -> Service:
        def count_late(drawn: tuple[Streams, Orders]) -> Integers:
            run = self.recursion.follow(*drawn, None, stock, breaks_ties=False).run
            return self.recursion.late_orders([run], stations, stock)

        late = in_threads(count_late, self.customers.checking, self.threads)
        return self._summed_up(np.concatenate(late).astype(float), self.customers.sold)

    def _summed_up(self, late: Reals, orders: Reals) -> Service:
        aim, count, tail = self.aim, len(late), self.aim.alpha / 2
        missed, all_orders = late.sum(axis=1), orders.sum(axis=1)
        overall = Moments.of(missed[:, None], all_orders[:, None])
        share = 1 - float(overall.missed[0])
        bad = float(is_bad_horizon(all_orders, all_orders - missed, self.level).mean())
        shares = self.judged * late.sum(axis=0) / np.maximum(orders.sum(axis=0), 1)
        if not self.random:
            return Service(share, 0.0, 0.0, shares, np.zeros(len(shares)), bad, 0.0)
        judging, sampling, error = aim.replications**-0.5, count**-0.5, float(overall.error[0])
        # Under drift the sample is evenly spread and errs less than this, but it lacks the rare
        # worst horizons. So it keeps the allowance of a random one.
        chance_of_both = aim.power * math.hypot(judging, sampling)
        shown = 1 - float(most_missed(overall.scaled_to(aim.replications), tail)[0])
        margin = share - shown + chance_of_both * error / sampling + aim.extra
        errors = (late - shares * orders) / np.maximum(orders.mean(axis=0), 1e-9)
        spreads = self.judged * errors.std(axis=0, ddof=1)
        # The worst of many like products looks worse than it is, which is a margin in itself.
        alike = np.count_nonzero(shares + 3 * spreads * sampling >= shares.max())
        luck = math.sqrt(2 * math.log(alike))
        deviations = (aim.power + max(1, luck)) * judging + (aim.power - luck) * sampling
        likely = min(1.0, bad + chance_of_both * math.sqrt(bad * (1 - bad)))
        worst = chance(likely * aim.replications, aim.replications, tail, tail).high or 1.0
        return Service(share, margin, 2 * error, shares, spreads * deviations, bad, worst - bad)

    def descent(self, stations: int, ample: Integers, prices: Reals, room: Reals) -> Descent:
        """Each order is taken to wait for a station as long as it would with `ample` stock.

        `room` is the share of each product that may yet become late for lack of stock.
        """
        recursion = self.recursion

        def claims_of(run: Supplied) -> tuple[Array, Array, Flags]:
            served = recursion.serve(run, stations, ample)
            punctual = recursion.on_time(run, served)
            needs = recursion.stock_needed(run, recursion.latest_kits(run, served, punctual))
            first = np.searchsorted(run.time, 0)
            first_claim = recursion.sizes[run.product[:first]].sum()
            return run.product[first:], needs[first_claim:], ~punctual[first:]

        by_run = in_threads(claims_of, [repeated.run for repeated in self._fitting], self.threads)
        product, needs, late = map(np.concatenate, zip(*by_run, strict=True))
        sold, lost = (np.bincount(product, weights, len(room)) for weights in (None, late))
        allowed = lost / np.maximum(sold, 1) + self._with_margin(room)
        return descend(recursion.assembly, product, needs, late, prices, allowed)

    def _with_margin(self, room: Array) -> Array:
        """What each product may lose, so that chance seldom takes it past its limit."""
        if not self.random:
            return room
        per_replication = 1 / np.maximum(self.orders, 1e-9) + 1 / _SPELLS
        variance = per_replication * (1 / self.aim.replications + 1 / len(self.customers.fitting))
        noise = (self.aim.power + 1.5) * np.sqrt(variance)
        allowed = np.maximum(((np.sqrt(noise**2 + 4 * room) - noise) / 2) ** 2, room / 4)
        return np.where(self.judged, allowed, room)
