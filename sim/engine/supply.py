"""The recursion's first half: follows every batch from its order to the plant.

It does the chain's sums in the chain's order, so that times agree to the last bit. SimPy takes
events that fall at one moment in the order of their scheduling, which is their `turn` here.
"""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, Record
from modfolio.core.runtime.kernels import inlined, kernel, subkernel
from modfolio.sim.engine.assembly import Assembly
from modfolio.sim.engine.clock import NEAR, next_departure, until_done, until_open


def _record(integers: str, reals: str = "") -> np.dtype[np.void]:
    return np.dtype([*((n, "i8") for n in integers.split()), *((n, "f8") for n in reals.split())])


MODULE = _record("batch first_route end_route short target started route next_batch", "rate due")
"""`short` units fill the batch `next_batch`, which takes `route`, or -1 until that is settled.

At the end, a batch that leaves it short of more than its `target` is `due` when `rate` fills it.
"""
ROUTE = _record("site", "share load time cost sent units")
LINE = _record(
    """turn busy making head tail draw trip arrival_turn
    first_outage first_delay first_closure end_closure first_hours first_departure end_departure""",
    "due backlog shipping_time departure travel arrival",
)
"""A site's line and its last shipment. `due` is when `making` is done, or a pause ends."""
BATCH = _record("next", "work")
"""A line's queue is linked from its `head` to its `tail`. -1 stands for no batch."""
_WITHIN_TURN = 2**28
"""The batches of one shipment arrive in one turn, in the order in which they were finished."""


class Network(NamedTuple):
    """The modules, routes and lines as records. A replication works on a copy."""

    modules: Array
    routes: Array
    lines: Array
    spells: Array
    """Start, end and factor: each line's outages, its delays and its closures."""
    tables: Array
    """Each line's clock, and then its timetable."""
    edges: Array
    """The times between which loads are summed."""
    max_backlog: float
    counts_batches: bool


class Work(NamedTuple):
    """What one replication is handed, and what it fills in."""

    production: Array
    """Noise, for each line from its `draw` on."""
    shipping: Array
    """Likewise, from its `trip` on."""
    reviews: Array
    """Their times. A position's opening counts as one."""
    steps: Array
    """By review and module: how many more units it is short."""
    batches: Array
    """Each module's from its `next_batch` on, in the order of their ordering."""
    placed: Array
    received: Array
    """By batch."""
    turns: Array
    """Those of `placed` and then those of `received`, if it is not empty."""
    loads: Array
    """By the number of edges passed, and by site."""


@kernel
def follow(
    assembly: Assembly, network: Network, time: Array, product: Array, start: float, work: Work
) -> None:
    """Orders come at `time`. `turn` is the last given out, and steps that give more return it."""
    bills, first_module = assembly.bills, assembly.first_module
    now, cell, review = start, 0, min(1, len(work.reviews))
    turn = customers_turn = 1 + (_review(network, work, 0, 0) if review else 0)
    for order in range(len(time)):
        now += max(0.0, time[order] - now)
        while review < len(work.reviews) and work.reviews[review] <= now:
            turn, review = _review(network, work, review, turn), review + 1
        turn = _run_lines(network, work, now, customers_turn, turn)
        work.placed[order] = now
        if len(work.turns):
            work.turns[order] = customers_turn * _WITHIN_TURN
        while cell < len(network.edges) and network.edges[cell] <= now:
            cell += 1
        for number in bills[first_module[product[order]] : first_module[product[order] + 1]]:
            module = network.modules[number]
            if module.first_route == module.end_route:
                continue
            if not network.counts_batches:
                _choose_route(module, network.routes)
                route = network.routes[module.route]
                work.loads[cell, route.site] += route.load
            module.short += 1
            if module.short == module.batch:
                turn = _order_batch(network, work, module, now, cell, turn)
        turn = customers_turn = turn + 1
    for later in range(review, len(work.reviews)):
        now = work.reviews[later]
        turn = customers_turn = 1 + _review(network, work, later, turn)
    _drain(network, work, now, customers_turn, turn)


@subkernel
def _review(network: Network, work: Work, review: int, turn: int) -> int:
    now = work.reviews[review]
    turn = _run_lines(network, work, now, -1, turn)
    for number in range(len(network.modules)):
        network.modules[number].short += work.steps[review, number]
        turn = _order_all(network, work, number, now, turn)
    return turn


@subkernel
def _order_all(network: Network, work: Work, number: int, now: float, turn: int) -> int:
    """Each whole batch that the module is short."""
    module, cell = network.modules[number], 0
    while module.short >= module.batch and module.first_route < module.end_route:
        while cell < len(network.edges) and network.edges[cell] <= now:
            cell += 1
        turn = _order_batch(network, work, module, now, cell, turn)
    return turn


@subkernel
def _drain(network: Network, work: Work, now: float, customers_turn: int, turn: int) -> None:
    """Order the part-filled batches that orders wait for, soonest first, and finish all."""
    for module in network.modules:
        if module.short > module.target and module.rate:
            module.due = now + (module.batch - module.short) / module.rate
    while True:
        first, due = -1, np.inf
        for number in range(len(network.modules)):
            if network.modules[number].due < due:
                first, due = number, network.modules[number].due
        turn = _run_lines(network, work, due, customers_turn, turn)
        if first < 0:
            return
        last = network.modules[first]
        last.short, last.due = last.batch, np.inf
        turn = _order_all(network, work, first, due, turn)


@inlined
def _choose_route(module: Record, routes: Array) -> None:
    """Settle where the next batch is planned, as `ModuleLine.route_order` has it."""
    if module.route >= 0:
        return
    module.started, module.route = module.started + 1, module.first_route
    if module.end_route > module.first_route + 1:
        most = -np.inf
        for route in range(module.first_route, module.end_route):
            behind = routes[route].share * module.started - routes[route].sent
            if behind > most + 1e-6:
                module.route, most = route, behind
        routes[module.route].sent += 1


@subkernel
def _backlog(network: Network, number: int, now: float) -> float:
    route, spells = network.routes[number], network.spells
    line = network.lines[route.site]
    for spell in range(line.first_outage, line.end_closure):
        is_delay = line.first_delay <= spell < line.first_closure
        if not is_delay and spells[spell, 0] <= now < spells[spell, 1]:
            return np.inf
    return np.inf if route.time == np.inf else float(line.backlog)


@subkernel
def _passed_on(network: Network, first: int, end: int, planned: int, now: float) -> int:
    routes, lines = network.routes, network.lines
    best, least = planned, _backlog(network, planned, now)
    if least > network.max_backlog + NEAR:
        latest = least + lines[routes[planned].site].shipping_time + NEAR
        for route in range(first, end):
            backlog = _backlog(network, route, now)
            is_cheaper = best != planned and routes[route].cost < routes[best].cost
            is_better = backlog < least - NEAR or (backlog <= least + NEAR and is_cheaper)
            if is_better and backlog + lines[routes[route].site].shipping_time <= latest:
                best, least = route, backlog
    return best


@inlined
def _order_batch(
    network: Network, work: Work, module: Record, now: float, cell: int, turn: int
) -> int:
    """Queue the module's next batch at its site, and start it if the line is idle."""
    _choose_route(module, network.routes)
    if network.max_backlog < np.inf and module.end_route > module.first_route + 1:
        module.route = _passed_on(network, module.first_route, module.end_route, module.route, now)
    route, batch = network.routes[module.route], module.next_batch
    if network.counts_batches:
        work.loads[cell, route.site] += module.batch * route.load
        route.units += module.batch * (now >= 0)
    module.short, module.route, module.next_batch = module.short - module.batch, -1, batch + 1
    work.batches[batch].work, work.batches[batch].next = module.batch * route.time, -1
    line = network.lines[route.site]
    line.backlog += module.batch * route.time
    if line.head < 0:
        line.head = batch
    else:
        work.batches[line.tail].next = batch
    line.tail = batch
    if line.busy:
        return turn
    _start_next(network, work, line, now, turn + 1)
    return turn + 1


@inlined
def _run_lines(network: Network, work: Work, until: float, until_turn: int, turn: int) -> int:
    """Do all that is due before then. Receipts set nothing off, so a line has one event pending."""
    while True:
        site, now, first = -1, until, until_turn
        for number in range(len(network.lines)):
            line = network.lines[number]
            if line.due < now or (line.due == now and line.turn < first):
                site, now, first = number, line.due, line.turn
        if site < 0 or now == np.inf:
            return turn
        line = network.lines[site]
        if line.making >= 0:
            turn += 1
            line.backlog = line.backlog - work.batches[line.making].work if line.head >= 0 else 0.0
            _ship(network, work, line, now, turn)
        line.due, line.making, line.busy = np.inf, -1, False
        if line.head >= 0:
            turn += 1
            _start_next(network, work, line, now, turn)


@inlined
def _start_next(network: Network, work: Work, line: Record, now: float, turn: int) -> None:
    """Put the next batch on the line, or wait for the end of a pause."""
    spells, clock = network.spells, network.tables[line.first_hours : line.first_departure]
    line.busy, line.turn = True, turn
    for outage in range(line.first_outage, line.first_delay):
        if spells[outage, 0] <= now < spells[outage, 1]:
            line.due = now + (spells[outage, 1] - now)
            return
    batch = work.batches[line.head]
    wait = until_open(clock, now) if len(clock) and batch.work > 0 else 0.0
    if wait:
        line.due = now + wait
        return
    line.making, line.head, time = line.head, batch.next, batch.work
    if time < np.inf:
        time *= work.production[line.draw]
        line.draw += 1
        if len(clock):
            time = until_done(clock, now, time)
        else:
            for outage in range(line.first_outage, line.first_delay):
                if now < spells[outage, 0] < now + time:
                    time += spells[outage, 1] - spells[outage, 0]
    line.due = now + time


@inlined
def _ship(network: Network, work: Work, line: Record, now: float, turn: int) -> None:
    """Put the finished batch on the line's last shipment, or on a new one."""
    spells, tables, departure, is_next = network.spells, network.tables, now, True
    if line.end_departure > line.first_departure:
        departure = next_departure(tables[line.first_departure : line.end_departure], now)
        is_next = departure > line.departure + NEAR
    if is_next:
        line.departure, line.travel = departure, line.shipping_time * work.shipping[line.trip]
        line.trip += 1
        for delay in range(line.first_delay, line.first_closure):
            if spells[delay, 0] <= departure < spells[delay, 1]:
                line.travel *= spells[delay, 2]
    arrived = line.arrival < now or (line.arrival == now and line.arrival_turn < line.turn)
    if is_next or arrived:
        line.arrival, line.arrival_turn = now + (max(0.0, departure - now) + line.travel), turn
    work.received[line.making] = line.arrival
    if len(work.turns):
        work.turns[len(work.placed) + line.making] = line.arrival_turn * (_WITHIN_TURN - 1) + turn
