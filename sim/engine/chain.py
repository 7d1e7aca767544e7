"""The supply chain in SimPy. It only emits events.

Timeouts with callbacks, counters and deques run several times as fast as a process per order.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np
import simpy
from simpy.events import Timeout

from modfolio.core.model.portfolio import Policy
from modfolio.sim.demand.source import Spell
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.clock import NEAR
from modfolio.sim.engine.events import BLOCK, LEVEL_UNIT, NONE, RECORD, EventKind, Reason
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.parts import Route
from modfolio.sim.engine.plant import Emit, Fired, Order, Plant, ReviewedPlant, Shelf
from modfolio.sim.engine.site import Site

# Plain integers, because looking a member up in the enum is slow.
_PLACED, _TAKEN, _BACKORDERED = map(int, list(EventKind)[:3])
_ORDERED = int(EventKind.BATCH_ORDERED)
_pack = RECORD.pack


def run_chain(layout: Layout, policy: Policy, streams: Streams) -> Iterator[bytes]:
    """One replication's packed events, in chunks, until the chain has drained."""
    log: list[bytes] = []
    env = simpy.Environment(-layout.demand.warm_up + 0.0)
    _Chain(env, layout, policy, streams, log.append)
    step = env.step
    try:
        while True:
            while len(log) < BLOCK:
                step()
            yield b"".join(log)
            log.clear()
    except simpy.core.EmptySchedule:
        yield b"".join(log)


class _Chain:
    """Takes the customers' orders, claims their modules, holds the reviews and orders batches."""

    def __init__(
        self, env: simpy.Environment, layout: Layout, policy: Policy, streams: Streams, emit: Emit
    ) -> None:
        self.env, self.layout, self.policy, self.emit = env, layout, policy, emit
        plant = ReviewedPlant if layout.reviews else Plant
        self.plant = plant(env, policy.stations, layout.plant_clock, emit)
        self.sites = [Site(self.plant, layout, n, streams) for n in range(len(layout.sites))]
        self.shelves = [Shelf(n, m, policy.stock[m.name]) for n, m in enumerate(layout.modules)]
        self.bills = [[self.shelves[m] for m in product.bill] for product in layout.products]
        self.assembly_times = [product.assembly_time for product in layout.products]
        self.buildable = [product.is_buildable for product in layout.products]
        self.orders = self.batches = 0
        self.max_backlog, self.placed = layout.max_backlog + NEAR, list[float]()
        self.staffing = np.ones(())
        self.to_come = len(layout.reviews.times) if layout.reviews else 1
        """The reviews to come, and the customers as one."""
        self._open(env.now)
        for number, site in enumerate(layout.sites):
            self._announce(site.outages, EventKind.OUTAGE_STARTED, EventKind.OUTAGE_ENDED, number)
            self._announce(site.delays, EventKind.DELAY_STARTED, EventKind.DELAY_ENDED, number)
        self._announce(layout.demand.surges, EventKind.SURGE_STARTED, EventKind.SURGE_ENDED, NONE)
        self.customers = (
            customer
            for block in layout.orders(streams)
            for customer in zip(*(column.tolist() for column in block), strict=True)
        )
        self._await_customer(env.now)

    def _open(self, now: float) -> None:
        """The later reviews are scheduled first, so that each comes before all else then."""
        reviews, position = self.layout.reviews, self.layout.position
        for number, time in enumerate(reviews.times[1:].tolist() if reviews else (), 1):
            Timeout(self.env, time - now, number).callbacks.append(self._review)
        if reviews:
            self._set_targets(0, now)
        for shelf in self.shelves:
            shelf.on_hand = position.shelf[shelf.number] if position else shelf.target
            shelf.short = shelf.target - shelf.on_hand
            fields = NONE, NONE, shelf.number, NONE, NONE, shelf.on_hand
            self.emit(_pack(now, EventKind.STOCK_OPENED, *fields))
        for time, module, units in position.deliveries if position else ():
            self.batches += 1
            self.shelves[module].short -= units
            batch = self.shelves[module], 0.0, (module, NONE, self.batches, units)
            self.sites[0].expect(batch, time)
        self._order_what_is_short(now)

    def _review(self, event: Fired) -> None:
        self._set_targets(event.value, self.env.now)
        self._order_what_is_short(self.env.now)
        self._one_less_to_come()

    def _set_targets(self, number: int, now: float) -> None:
        reviews, plant = self.layout.reviews, self.plant
        assert reviews is not None and isinstance(plant, ReviewedPlant)
        since, until = (bisect_left(self.placed, float(time)) for time in reviews.windows(number))
        level, pace = reviews.levels(until - since, number), reviews.pace[number]
        if not np.isnan(pace):
            self.staffing = level * pace
        stations = int(reviews.stations(self.policy.stations, self.staffing))
        fields = NONE, NONE, NONE, NONE, round(float(level) * LEVEL_UNIT), stations
        self.emit(_pack(now, EventKind.REVIEW_HELD, *fields))
        for shelf, move in zip(self.shelves, reviews.moves(level, number).tolist(), strict=True):
            target = max(0, shelf.base_stock + move)
            shelf.short, shelf.target = shelf.short + target - shelf.target, target
            fields = NONE, NONE, shelf.number, NONE, NONE, target
            self.emit(_pack(now, EventKind.TARGET_SET, *fields))
        plant.staff(stations, now)

    def _order_what_is_short(self, now: float) -> None:
        for shelf in self.shelves:
            while shelf.short >= shelf.batch and shelf.routes:
                self._order_batch(shelf, NONE, now)

    def _announce(
        self, spells: Sequence[Spell], started: EventKind, ended: EventKind, site: int
    ) -> None:
        def say(event: Fired) -> None:
            kind, product = event.value
            self.emit(_pack(self.env.now, kind, NONE, product, NONE, site, NONE, NONE))

        for spell in spells:
            product = NONE if spell.product is None else spell.product
            for time, kind in ((spell.start, started), (spell.end, ended)):
                Timeout(self.env, time - self.env.now, (kind, product)).callbacks.append(say)

    def _await_customer(self, now: float) -> None:
        if customer := next(self.customers, None):
            Timeout(self.env, max(0.0, customer[0] - now), customer).callbacks.append(self._place)
        else:
            self._one_less_to_come()

    def _one_less_to_come(self) -> None:
        """After the last, each part-filled batch that an order waits for is ordered in its time."""
        self.to_come -= 1
        if self.to_come or not self.layout.format.orders_last_batches:
            return
        for shelf, rate in zip(self.shelves, self.layout.module_rates.tolist(), strict=True):
            if shelf.short > shelf.target and shelf.routes:
                wait = (shelf.batch - shelf.short) / rate
                Timeout(self.env, wait, shelf).callbacks.append(self._order_last_batch)

    def _order_last_batch(self, event: Fired) -> None:
        self._order_batch(event.value, NONE, self.env.now)

    def _order_batch(self, shelf: Shelf, order: int, now: float) -> None:
        route = planned = shelf.next_route()
        if self.max_backlog < math.inf and len(shelf.routes) > 1:
            route = self._passed_on(shelf.routes, planned, now)
        shelf.short -= shelf.batch
        self.batches = number = self.batches + 1
        module, units, site = shelf.number, shelf.batch, self.sites[route.site]
        self.emit(_pack(now, _ORDERED, order, NONE, module, route.site, number, units))
        if route is not planned:
            reason = Reason.BACKLOG if planned.time < math.inf else Reason.NO_CAPACITY
            fields = module, planned.site, number, self.sites[planned.site].stopped(now) or reason
            self.emit(_pack(now, EventKind.BATCH_PASSED, NONE, NONE, *fields))
        site.queue.append((shelf, units * route.time, (module, route.site, number, units)))
        site.backlog += units * route.time
        if not site.busy:
            site.start_next(now)

    def _passed_on(self, routes: Sequence[Route], planned: Route, now: float) -> Route:
        """Where a batch goes. `supply._passed_on` does the same."""
        best, least = planned, self._backlog(planned, now)
        if least > self.max_backlog:
            latest = least + self.sites[planned.site].shipping_time + NEAR
            for route in routes:
                backlog = self._backlog(route, now)
                is_cheaper = best is not planned and route.cost < best.cost
                is_better = backlog < least - NEAR or (backlog <= least + NEAR and is_cheaper)
                if is_better and backlog + self.sites[route.site].shipping_time <= latest:
                    best, least = route, backlog
        return best

    def _backlog(self, route: Route, now: float) -> float:
        site = self.sites[route.site]
        return math.inf if route.time == math.inf or site.stopped(now) else site.backlog

    def _place(self, event: Fired) -> None:
        (time, product, slowness), now, emit = event.value, self.env.now, self.emit
        if self.to_come > 1:
            self.placed.append(time)
        self.orders = number = self.orders + 1
        order = Order(number, product, self.assembly_times[product] * slowness)
        emit(_pack(now, _PLACED, number, product, NONE, NONE, NONE, NONE))
        for shelf in self.bills[product]:
            if shelf.on_hand:
                shelf.on_hand -= 1
                emit(_pack(now, _TAKEN, number, product, shelf.number, NONE, NONE, 1))
            else:
                order.missing += 1
                shelf.backorders.append(order)
                emit(_pack(now, _BACKORDERED, number, product, shelf.number, NONE, NONE, 1))
            shelf.short += 1
            if shelf.short == shelf.batch and shelf.routes:
                self._order_batch(shelf, number, now)
        if not self.buildable[product]:
            emit(_pack(now, EventKind.ORDER_UNBUILDABLE, number, product, NONE, NONE, NONE, NONE))
        elif not order.missing:
            self.plant.admit(order, now)
        self._await_customer(now)
