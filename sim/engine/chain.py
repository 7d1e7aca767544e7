"""The supply chain in SimPy. It only emits events.

Timeouts with callbacks, counters and deques run several times as fast as a process per order.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy
from simpy.events import Timeout

from modfolio.core.model.calendar import Clock
from modfolio.core.model.portfolio import Policy, Stock
from modfolio.sim.demand.source import Spell
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.clock import NEAR, next_departure, until_done, until_open
from modfolio.sim.engine.events import BLOCK, NONE, RECORD, EventKind
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.parts import ModuleLine

# Plain integers, because looking a member up in the enum is slow.
_PLACED, _TAKEN, _BACKORDERED, _FILLED, _KIT, _STARTED, _FINISHED = map(int, list(EventKind)[:7])
_ORDERED, _PRODUCING, _SHIPPED, _RECEIVED = map(int, list(EventKind)[7:11])
_pack = RECORD.pack

Emit = Callable[[bytes], None]
_Fired = Any
"""A timeout that has come. SimPy cannot say the type of the value that it carries."""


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


class _Order:
    __slots__ = ("assembly_time", "missing", "number", "product")

    def __init__(self, number: int, product: int, assembly_time: float) -> None:
        self.number, self.product, self.assembly_time = number, product, assembly_time
        self.missing = 0


class _Plant:
    """The stations, first come first served."""

    def __init__(
        self, env: simpy.Environment, stations: int, clock: Clock | None, emit: Emit
    ) -> None:
        self.env, self.free, self.emit = env, stations, emit
        self.clock = clock.table.tolist() if clock else None
        self.queue: deque[_Order] = deque()

    def admit(self, order: _Order, now: float) -> None:
        self.emit(_pack(now, _KIT, order.number, order.product, NONE, NONE, NONE, NONE))
        if self.free:
            self.free -= 1
            self._start(order, now)
        else:
            self.queue.append(order)

    def _start(self, order: _Order, now: float) -> None:
        time = order.assembly_time
        if self.clock and time:
            if wait := until_open(self.clock, now):
                Timeout(self.env, wait, order).callbacks.append(self._open)
                return
            time = until_done(self.clock, now, time)
        self.emit(_pack(now, _STARTED, order.number, order.product, NONE, NONE, NONE, NONE))
        Timeout(self.env, time, order).callbacks.append(self._finish)

    def _open(self, event: _Fired) -> None:
        self._start(event.value, self.env.now)

    def _finish(self, event: _Fired) -> None:
        order, now = event.value, self.env.now
        self.emit(_pack(now, _FINISHED, order.number, order.product, NONE, NONE, NONE, NONE))
        if self.queue:
            self._start(self.queue.popleft(), now)
        else:
            self.free += 1


class _Shelf:
    """One module's stock, its backorders, and the claims towards its next batch."""

    def __init__(self, number: int, module: ModuleLine, stock: Stock) -> None:
        self.number, self.is_made = number, bool(module.routes)
        self.next_route = module.route_order().__next__
        (self.on_hand, self.batch), self.claimed = stock, 0
        self.backorders: deque[_Order] = deque()


Batch = tuple[_Shelf, float, tuple[int, ...]]
"""Its module's shelf, its time on the line without noise, and its events' last four fields."""


class _Unloaded(NamedTuple):
    """A batch of a shipment, in the form in which one that travels alone arrives."""

    value: Batch


class _Shipment:
    """The batches that leave a site together, with one draw of the shipping time."""

    def __init__(self, departure: float, time: float) -> None:
        self.departure, self.time = departure, time
        self.batches: list[Batch] = []
        self.left = self.arrived = False


class _Site:
    """One line, and the way from it to the plant."""

    def __init__(self, chain: "_Chain", number: int, streams: Streams) -> None:
        self.env, self.emit, self.plant = chain.env, chain.emit, chain.plant
        line, clock = chain.layout.sites[number], chain.layout.site_clocks[number]
        self.outages, self.delays = line.outages, line.delays
        self.clock = clock.table.tolist() if clock else None
        self.timetable = chain.layout.timetables[number].tolist()
        self.shipment: _Shipment | None = None
        self.shipping_time = line.site.shipping_time
        self.production_noise, self.shipping_noise = (iter(n).__next__ for n in line.noise(streams))
        self.queue: deque[Batch] = deque()
        self.busy = False

    def start_next(self, now: float) -> None:
        self.busy = True
        for outage in self.outages:
            if outage.start <= now < outage.end:
                Timeout(self.env, outage.end - now, outage.end).callbacks.append(self._resume)
                return
        if self.clock and self.queue[0][1] and (wait := until_open(self.clock, now)):
            Timeout(self.env, wait, -math.inf).callbacks.append(self._resume)
            return
        batch = _, time, (module, site, number, units) = self.queue.popleft()
        self.emit(_pack(now, _PRODUCING, NONE, NONE, module, site, number, units))
        if time < math.inf:
            time *= self.production_noise()
            if self.clock:
                time = until_done(self.clock, now, time)
            else:
                for outage in self.outages:
                    if now < outage.start < now + time:
                        time += outage.end - outage.start
            Timeout(self.env, time, batch).callbacks.append(self._finish)

    def _resume(self, event: _Fired) -> None:
        end, now = event.value, self.env.now
        if now < end:  # the sum of floats fell just short
            Timeout(self.env, end - now, end).callbacks.append(self._resume)
        else:
            self.start_next(now)

    def _finish(self, event: _Fired) -> None:
        batch, now = event.value, self.env.now
        if self.timetable:
            self._await_departure(batch, now)
        else:
            module, site, number, units = batch[2]
            self.emit(_pack(now, _SHIPPED, NONE, NONE, module, site, number, units))
            Timeout(self.env, self._shipping_time(now), batch).callbacks.append(self._receive)
        if self.queue:
            self.start_next(now)
        else:
            self.busy = False

    def _say(self, kind: int, batch: Batch, now: float) -> None:
        self.emit(_pack(now, kind, NONE, NONE, *batch[2]))

    def _shipping_time(self, departure: float) -> float:
        time = self.shipping_time * self.shipping_noise()
        for delay in self.delays:
            if delay.start <= departure < delay.end:
                time *= delay.factor
        return time

    def _await_departure(self, batch: Batch, now: float) -> None:
        self._say(EventKind.BATCH_FINISHED, batch, now)
        departure, shipment = next_departure(self.timetable, now), self.shipment
        is_next = shipment is None or departure > shipment.departure + NEAR
        if shipment is None or is_next or shipment.arrived:
            time = shipment.time if shipment and not is_next else self._shipping_time(departure)
            shipment = self.shipment = _Shipment(departure, time)
            wait = max(0.0, departure - now)
            Timeout(self.env, wait, shipment).callbacks.append(self._leave)
            Timeout(self.env, wait + time, shipment).callbacks.append(self._unload)
        shipment.batches.append(batch)
        if shipment.left:  # it was finished at the very moment
            self._say(_SHIPPED, batch, now)

    def _leave(self, event: _Fired) -> None:
        event.value.left = True
        for batch in event.value.batches:
            self._say(_SHIPPED, batch, self.env.now)

    def _unload(self, event: _Fired) -> None:
        event.value.arrived = True
        for batch in event.value.batches:
            self._receive(_Unloaded(batch))

    def _receive(self, event: _Fired) -> None:
        (shelf, _, (module, site, number, units)), now = event.value, self.env.now
        self.emit(_pack(now, _RECEIVED, NONE, NONE, module, site, number, units))
        shelf.on_hand += units
        while shelf.backorders and shelf.on_hand:
            shelf.on_hand -= 1
            order = shelf.backorders.popleft()
            self.emit(_pack(now, _FILLED, order.number, order.product, module, site, number, 1))
            order.missing -= 1
            if not order.missing:
                self.plant.admit(order, now)


class _Chain:
    """Takes the customers' orders, claims their modules and orders batches."""

    def __init__(
        self, env: simpy.Environment, layout: Layout, policy: Policy, streams: Streams, emit: Emit
    ) -> None:
        self.env, self.layout, self.policy, self.emit = env, layout, policy, emit
        self.plant = _Plant(env, policy.stations, layout.plant_clock, emit)
        self.sites = [_Site(self, number, streams) for number in range(len(layout.sites))]
        self.shelves = [_Shelf(n, m, policy.stock[m.name]) for n, m in enumerate(layout.modules)]
        self.bills = [[self.shelves[m] for m in product.bill] for product in layout.products]
        self.assembly_times = [product.assembly_time for product in layout.products]
        self.buildable = [product.is_buildable for product in layout.products]
        self.orders = self.batches = 0
        for shelf in self.shelves:
            fields = NONE, NONE, shelf.number, NONE, NONE, shelf.on_hand
            emit(_pack(env.now, EventKind.STOCK_OPENED, *fields))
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

    def _announce(
        self, spells: Sequence[Spell], started: EventKind, ended: EventKind, site: int
    ) -> None:
        def say(event: _Fired) -> None:
            kind, product = event.value
            self.emit(_pack(self.env.now, kind, NONE, product, NONE, site, NONE, NONE))

        for spell in spells:
            product = NONE if spell.product is None else spell.product
            for time, kind in ((spell.start, started), (spell.end, ended)):
                Timeout(self.env, time - self.env.now, (kind, product)).callbacks.append(say)

    def _await_customer(self, now: float) -> None:
        if customer := next(self.customers, None):
            Timeout(self.env, max(0.0, customer[0] - now), customer).callbacks.append(self._place)
            return
        claimed = np.array([shelf.claimed for shelf in self.shelves], np.int64)
        stock, batches = self.layout.stock_and_batches(self.policy)
        for wait, module in self.layout.last_batches(claimed, stock, batches):
            Timeout(self.env, wait, self.shelves[module]).callbacks.append(self._order_last_batch)

    def _order_last_batch(self, event: _Fired) -> None:
        self._order_batch(event.value, NONE, self.env.now)

    def _order_batch(self, shelf: _Shelf, order: int, now: float) -> None:
        shelf.claimed, route = 0, shelf.next_route()
        self.batches = number = self.batches + 1
        module, units, site = shelf.number, shelf.batch, self.sites[route.site]
        self.emit(_pack(now, _ORDERED, order, NONE, module, route.site, number, units))
        site.queue.append((shelf, units * route.time, (module, route.site, number, units)))
        if not site.busy:
            site.start_next(now)

    def _place(self, event: _Fired) -> None:
        (_, product, slowness), now, emit = event.value, self.env.now, self.emit
        self.orders = number = self.orders + 1
        order = _Order(number, product, self.assembly_times[product] * slowness)
        emit(_pack(now, _PLACED, number, product, NONE, NONE, NONE, NONE))
        for shelf in self.bills[product]:
            if shelf.on_hand:
                shelf.on_hand -= 1
                emit(_pack(now, _TAKEN, number, product, shelf.number, NONE, NONE, 1))
            else:
                order.missing += 1
                shelf.backorders.append(order)
                emit(_pack(now, _BACKORDERED, number, product, shelf.number, NONE, NONE, 1))
            shelf.claimed += 1
            if shelf.claimed == shelf.batch and shelf.is_made:
                self._order_batch(shelf, number, now)
        if not self.buildable[product]:
            emit(_pack(now, EventKind.ORDER_UNBUILDABLE, number, product, NONE, NONE, NONE, NONE))
        elif not order.missing:
            self.plant.admit(order, now)
        self._await_customer(now)
