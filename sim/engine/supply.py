"""The recursion's first half: follows every batch from its order to the plant.

It does the chain's sums in the chain's order, so that times agree to the last bit. SimPy takes
events that fall at one moment in the order of their scheduling, which is their `turn` here.
"""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, Record
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.sim.engine.clock import NEAR, next_departure, until_done, until_open

MODULE = np.dtype(
    [(name, "i8") for name in ("batch", "first_route", "end_route", "claimed", "route", "started")]
    + [("next_place", "i8")]
)
ROUTE = np.dtype([("site", "i8"), ("share", "f8"), ("load", "f8"), ("time", "f8"), ("sent", "f8")])
LINE = np.dtype(
    [(name, "f8") for name in ("shipping_time", "due", "departure", "travel", "arrival")]
    + [(name, "i8") for name in ("turn", "busy", "head", "tail", "place", "draw", "trip")]
    + [(name, "i8") for name in ("first_outage", "first_delay", "end_delay", "arrival_turn")]
    + [(name, "i8") for name in ("first_hours", "first_departure", "end_departure")]
)
"""A site's line and its last shipment. `due` is when a batch is done, or a pause ends."""
_WITHIN_TURN = 2**28
"""The batches of one shipment arrive in one turn, in the order in which they were finished."""
BATCH = np.dtype([("work", "f8"), ("next", "i4"), ("place", "i4")])
LAST_BATCH = np.dtype([("wait", "f8"), ("module", "i8")])


class Bills(NamedTuple):
    """Each product's modules, from its `first` to the next product's."""

    first: Array
    modules: Array


class Network(NamedTuple):
    """The modules, routes and lines as records. A replication works on a copy."""

    modules: Array
    routes: Array
    lines: Array
    spells: Array
    """Start, end and factor: each line's outages, and then its delays."""
    tables: Array
    """Each line's clock, and then its timetable."""
    edges: Array
    """The times between which loads are summed."""


class Work(NamedTuple):
    """What one replication is handed, and what it fills in."""

    production: Array
    """Noise, for each line from its `draw` on."""
    shipping: Array
    """Likewise, from its `trip` on."""
    last_batches: Array
    """The part-filled ones to order, soonest first, each so long after the last order."""
    batches: Array
    waking: Array
    placed: Array
    received: Array
    """Each module's batches from its `next_place` on, in the order of their ordering."""
    turns: Array
    """Those of `placed` and then those of `received`, if it is not empty."""
    loads: Array
    """By the number of edges passed, and by site."""


@kernel
def follow(
    bills: Bills, network: Network, time: Array, product: Array, start: float, work: Work
) -> None:
    """Orders come at `time`. Receipts set nothing off, so few events are ever pending."""
    modules, routes, lines, spells, tables, edges = network
    batches, waking, orders = work.batches, work.waking, len(time)
    order = last = ordered = turn = cell = coming_turn = 0
    coming = start + max(0.0, time[0] - start) if orders else np.inf
    while True:
        site, now, first = -1, coming, coming_turn
        for number in range(len(lines)):
            line = lines[number]
            if line.due < now or (line.due == now and line.turn < first):
                site, now, first = number, line.due, line.turn
        if now == np.inf:
            return
        woken = 0
        if site >= 0:
            line = lines[site]
            if line.place >= 0:
                turn += 1
                _ship(line, spells, tables, work.shipping, now, turn)
                work.received[line.place] = line.arrival
                if len(work.turns):
                    work.turns[orders + line.place] = line.arrival_turn * (_WITHIN_TURN - 1) + turn
            line.due, line.place, line.busy = np.inf, -1, line.head >= 0
            waking[0], woken = site, line.busy
        else:
            begin, end = 0, 1
            if order < orders:
                work.placed[order] = now
                if len(work.turns):
                    work.turns[order] = coming_turn * _WITHIN_TURN
                begin, end = bills.first[product[order]], bills.first[product[order] + 1]
                while cell < len(edges) and edges[cell] <= now:
                    cell += 1
            for claim in range(begin, end):
                if order < orders:
                    module = modules[bills.modules[claim]]
                else:
                    module = modules[work.last_batches[last].module]
                if module.first_route == module.end_route:
                    continue
                if module.route < 0:  # the first claim on a batch settles where it will be made
                    module.started, module.route = module.started + 1, module.first_route
                    if module.end_route > module.first_route + 1:
                        most = -np.inf
                        for other in range(module.first_route, module.end_route):
                            behind = routes[other].share * module.started - routes[other].sent
                            if behind > most + 1e-6:
                                module.route, most = other, behind
                        routes[module.route].sent += 1
                route = routes[module.route]
                if order < orders:
                    work.loads[cell, route.site] += route.load
                    module.claimed += 1
                    if module.claimed < module.batch:
                        continue
                batch, line = batches[ordered], lines[route.site]
                batch.work, batch.next, batch.place = (
                    module.batch * route.time,
                    -1,
                    module.next_place,
                )
                module.claimed, module.route, module.next_place = 0, -1, module.next_place + 1
                if line.head < 0:
                    line.head = ordered
                else:
                    batches[line.tail].next = ordered
                line.tail, ordered = ordered, ordered + 1
                if not line.busy:
                    line.busy, waking[woken], woken = True, route.site, woken + 1
        for index in range(woken):
            turn += 1
            line = lines[waking[index]]
            line.turn = turn
            clock = tables[line.first_hours : line.first_departure]
            _start_batch(line, spells, clock, batches, work.production, now)
        if site < 0:
            if order < orders:
                order, turn = order + 1, turn + 1
                coming_turn = turn
            else:
                last += 1
            if order < orders:
                coming = now + max(0.0, time[order] - now)
            elif last < len(work.last_batches):
                coming = work.placed[orders - 1] + work.last_batches[last].wait
            else:
                coming = np.inf


@subkernel
def _start_batch(
    line: Record, spells: Array, clock: Array, batches: Array, noise: Array, now: float
) -> None:
    """Put the next batch on the line, or wait for the end of a pause."""
    for outage in range(line.first_outage, line.first_delay):
        if spells[outage, 0] <= now < spells[outage, 1]:
            line.due = now + (spells[outage, 1] - now)
            return
    batch = batches[line.head]
    wait = until_open(clock, now) if len(clock) and batch.work > 0 else 0.0
    if wait:
        line.due = now + wait
        return
    line.head, line.place, time = batch.next, batch.place, batch.work
    if time < np.inf:
        time *= noise[line.draw]
        line.draw += 1
        if len(clock):
            time = until_done(clock, now, time)
        else:
            for outage in range(line.first_outage, line.first_delay):
                if now < spells[outage, 0] < now + time:
                    time += spells[outage, 1] - spells[outage, 0]
    line.due = now + time


@subkernel
def _ship(line: Record, spells: Array, tables: Array, noise: Array, now: float, turn: int) -> None:
    """Put the finished batch on the line's last shipment, or on a new one."""
    departure, is_next = now, True
    if line.end_departure > line.first_departure:
        departure = next_departure(tables[line.first_departure : line.end_departure], now)
        is_next = departure > line.departure + NEAR
    if is_next:
        line.departure, line.travel = departure, line.shipping_time * noise[line.trip]
        line.trip += 1
        for delay in range(line.first_delay, line.end_delay):
            if spells[delay, 0] <= departure < spells[delay, 1]:
                line.travel *= spells[delay, 2]
    arrived = line.arrival < now or (line.arrival == now and line.arrival_turn < line.turn)
    if is_next or arrived:
        line.arrival, line.arrival_turn = now + (max(0.0, departure - now) + line.travel), turn
