"""The plant in SimPy: its stations, and the shelf of each module."""

from collections import deque
from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import Timeout

from modfolio.core.model.calendar import Clock
from modfolio.core.model.portfolio import Stock
from modfolio.sim.engine.clock import until_done, until_open
from modfolio.sim.engine.events import NONE, RECORD, EventKind
from modfolio.sim.engine.parts import ModuleLine

# Plain integers, because looking a member up in the enum is slow.
_KIT, _STARTED, _FINISHED = map(int, list(EventKind)[4:7])
_pack = RECORD.pack

Emit = Callable[[bytes], None]
Fired = Any
"""A timeout that has come. SimPy cannot say the type of the value that it carries."""


class Order:
    __slots__ = ("assembly_time", "missing", "number", "product")

    def __init__(self, number: int, product: int, assembly_time: float) -> None:
        self.number, self.product, self.assembly_time = number, product, assembly_time
        self.missing = 0


class Plant:
    """The stations, first come first served."""

    def __init__(
        self, env: simpy.Environment, stations: int, clock: Clock | None, emit: Emit
    ) -> None:
        self.env, self.free, self.emit = env, stations, emit
        self.clock = clock.table.tolist() if clock else None
        self.queue: deque[Order] = deque()

    def admit(self, order: Order, now: float) -> None:
        self.emit(_pack(now, _KIT, order.number, order.product, NONE, NONE, NONE, NONE))
        if self.free:
            self.free -= 1
            self._start(order, now)
        else:
            self.queue.append(order)

    def _start(self, order: Order, now: float) -> None:
        time = order.assembly_time
        if self.clock and time:
            if wait := until_open(self.clock, now):
                Timeout(self.env, wait, order).callbacks.append(self._open)
                return
            time = until_done(self.clock, now, time)
        self.emit(_pack(now, _STARTED, order.number, order.product, NONE, NONE, NONE, NONE))
        Timeout(self.env, time, order).callbacks.append(self._finish)

    def _open(self, event: Fired) -> None:
        self._start(event.value, self.env.now)

    def _finish(self, event: Fired) -> None:
        order, now = event.value, self.env.now
        self.emit(_pack(now, _FINISHED, order.number, order.product, NONE, NONE, NONE, NONE))
        if self.queue:
            self._start(self.queue.popleft(), now)
        else:
            self.free += 1


class ReviewedPlant(Plant):
    """Its stations open and close. No order takes one while the plant is shut, as it may close."""

    def __init__(
        self, env: simpy.Environment, stations: int, clock: Clock | None, emit: Emit
    ) -> None:
        super().__init__(env, stations, clock, emit)
        self.stations, self._is_shut = stations, False

    def staff(self, stations: int, now: float) -> None:
        """`free` is below 0 while stations that are to close finish their orders."""
        self.free, self.stations = self.free + stations - self.stations, stations
        self._start_all(now)

    def admit(self, order: Order, now: float) -> None:
        self.emit(_pack(now, _KIT, order.number, order.product, NONE, NONE, NONE, NONE))
        self.queue.append(order)
        self._start_all(now)

    def _start_all(self, now: float) -> None:
        while self.queue and self.free > 0 and not self._is_shut:
            if self.clock and self.queue[0].assembly_time and (wait := until_open(self.clock, now)):
                self._is_shut = True
                Timeout(self.env, wait).callbacks.append(self._open)
            else:
                self.free -= 1
                self._start(self.queue.popleft(), now)

    def _open(self, event: Fired) -> None:
        self._is_shut = False
        self._start_all(self.env.now)

    def _finish(self, event: Fired) -> None:
        order, now = event.value, self.env.now
        self.emit(_pack(now, _FINISHED, order.number, order.product, NONE, NONE, NONE, NONE))
        self.free += 1
        self._start_all(now)


class Shelf:
    """One module's stock and backorders. `short` is its target, less those and what is on order."""

    def __init__(self, number: int, module: ModuleLine, stock: Stock) -> None:
        self.number, self.routes = number, module.routes
        self.next_route = module.route_order().__next__
        self.base_stock, self.batch = stock
        self.target = self.on_hand = self.base_stock
        self.short = 0
        self.backorders: deque[Order] = deque()
