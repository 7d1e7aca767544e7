"""A site in SimPy: its line, and the way from it to the plant."""

import math
from collections import deque
from typing import NamedTuple

from simpy.events import Timeout

from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.clock import NEAR, next_departure, until_done, until_open
from modfolio.sim.engine.events import NONE, RECORD, EventKind, Reason
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.plant import Fired, Plant, Shelf

_FILLED = int(EventKind.BACKORDER_FILLED)
_PRODUCING, _SHIPPED, _RECEIVED = map(int, list(EventKind)[8:11])
_pack = RECORD.pack

Batch = tuple[Shelf, float, tuple[int, ...]]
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


class Site:
    """One line, and the way from it to the plant."""

    def __init__(self, plant: Plant, layout: Layout, number: int, streams: Streams) -> None:
        self.env, self.emit, self.plant = plant.env, plant.emit, plant
        line, clock = layout.sites[number], layout.site_clocks[number]
        self.closures = line.closed_spells(layout.demand.time_zero)
        self.outages, self.delays = line.outages, line.delays
        self.clock = clock.table.tolist() if clock else None
        self.timetable = layout.timetables[number].tolist()
        self.shipment: _Shipment | None = None
        self.shipping_time = line.site.shipping_time
        self.production_noise, self.shipping_noise = (iter(n).__next__ for n in line.noise(streams))
        self.queue: deque[Batch] = deque()
        self.busy, self.backlog = False, 0.0

    def stopped(self, now: float) -> Reason | None:
        for spells, reason in ((self.outages, Reason.OUTAGE), (self.closures, Reason.CLOSURE)):
            for spell in spells:
                if spell.start <= now < spell.end:
                    return reason
        return None

    def expect(self, batch: Batch, time: float) -> None:
        """A delivery of the position, which takes nothing of this site but the way to the shelf."""
        self._say(EventKind.DELIVERY_DUE, batch, self.env.now)
        Timeout(self.env, time, batch).callbacks.append(self._receive)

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

    def _resume(self, event: Fired) -> None:
        end, now = event.value, self.env.now
        if now < end:  # the sum of floats fell just short
            Timeout(self.env, end - now, end).callbacks.append(self._resume)
        else:
            self.start_next(now)

    def _finish(self, event: Fired) -> None:
        batch, now = event.value, self.env.now
        self.backlog = self.backlog - batch[1] if self.queue else 0.0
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

    def _leave(self, event: Fired) -> None:
        event.value.left = True
        for batch in event.value.batches:
            self._say(_SHIPPED, batch, self.env.now)

    def _unload(self, event: Fired) -> None:
        event.value.arrived = True
        for batch in event.value.batches:
            self._receive(_Unloaded(batch))

    def _receive(self, event: Fired) -> None:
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
