"""The chain's lead times under any policy, without simulating it again.

Replenishment does not depend on base stock: with S on the shelf at the start, a module's k-th
claim is met by the (k - S)-th unit received. So supply is worked out once per replication.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modfolio.core.model.rules import is_on_time
from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel
from modfolio.sim.engine.draws import Draws, Orders
from modfolio.sim.engine.layout import Layout


class Parts(NamedTuple):
    """The layout as arrays. A `first_` array gives the start of each one's entries in the next."""

    first_module: Array
    bills: Array
    deadlines: Array
    batches: Array
    first_route: Array
    route_sites: Array
    routes: Array
    """Share, and time per unit."""


class Supplied(NamedTuple):
    """One replication's orders, and when each batch arrives."""

    time: Array
    product: Array
    assembly_time: Array
    first_batch: Array
    received: Array
    """By module, in the order of arrival."""


class _Batches(NamedTuple):
    """In the order in which they are ordered. `places` are their positions in `received`."""

    sites: Array
    places: Array
    ordered: Array
    work: Array


def _starts(counts: Sequence[int] | Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def parts_of(layout: Layout, batches: Sequence[int]) -> Parts:
    """`batches` holds each module's batch size."""
    routes = [route for module in layout.modules for route in module.routes]
    return Parts(
        _starts([len(product.bill) for product in layout.products]),
        np.array([module for product in layout.products for module in product.bill], np.int64),
        np.array([product.deadline for product in layout.products], float),
        np.array(batches, np.int64),
        _starts([len(module.routes) for module in layout.modules]),
        np.array([route.site for route in routes], np.int64),
        np.array([(route.share, route.time) for route in routes], float).reshape(-1, 2),
    )


def supply(layout: Layout, parts: Parts, draws: Draws) -> Supplied:
    """Draw a replication's orders, and follow each batch through its site to the plant."""
    none = Orders(np.zeros(0), np.zeros(0, np.int64), np.zeros(0))
    time, product, assembly_time = map(np.concatenate, zip(none, *draws.orders(), strict=True))
    sold = np.repeat(
        np.bincount(product, minlength=len(parts.deadlines)), np.diff(parts.first_module)
    )
    claims = np.bincount(parts.bills, sold, len(parts.batches)).astype(np.int64)
    first_batch = _starts(claims // parts.batches * (np.diff(parts.first_route) > 0))
    count = first_batch[-1]
    run = Supplied(time, product.astype(np.int32), assembly_time, first_batch, np.zeros(count))
    batches = _Batches(*np.zeros((2, count), np.int64), *np.zeros((2, count)))
    _order_batches(parts, run, np.zeros_like(claims), np.zeros(len(parts.routes)), batches)
    for number, (site, outages, delays) in enumerate(layout.sites):
        here = np.flatnonzero(batches.sites == number)
        done = batches.work[here] * np.maximum(draws.production(number).take(len(here)), 1e-300)
        stops = np.array([outage[:2] for outage in outages], float).reshape(-1, 2)
        _produce(batches.ordered[here], done, stops)
        travel = site.shipping_time * draws.shipping(number).take(len(here))
        for delay in delays:
            travel[(delay.start <= done) & (done < delay.end)] *= delay.factor
        run.received[batches.places[here]] = done + travel
    for module in range(len(claims)):
        run.received[first_batch[module] : first_batch[module + 1]].sort()
    return run


def kit_times(parts: Parts, run: Supplied, stock: Array) -> Array:
    """When each order's kit is complete, given each module's base stock."""
    kits = np.empty(len(run.time))
    _complete_kits(parts, run, -stock, kits)
    return kits


def finish_times(run: Supplied, kits: Array, stations: int) -> Array:
    """When each order leaves its station."""
    finished = np.empty(len(kits))
    free_at = np.full(min(stations, len(kits)), -np.inf)
    _assemble(np.argsort(kits, kind="stable"), kits, run.assembly_time, free_at, finished)
    return finished


def on_time(parts: Parts, run: Supplied, finished: Array) -> Array:
    """Which orders are on time."""
    return is_on_time(finished - run.time, parts.deadlines[run.product])


def stock_needed(parts: Parts, run: Supplied, latest: Array) -> Array:
    """For each claim, the least base stock with which it is met by its order's `latest` time."""
    needs = np.empty(np.diff(parts.first_module)[run.product].sum(), np.int32)
    _find_needs(
        parts, run, latest, np.zeros_like(parts.batches), run.first_batch[:-1].copy(), needs
    )
    return needs


@kernel
def _order_batches(
    parts: Parts, run: Supplied, claims: Array, sent: Array, batches: _Batches
) -> None:
    sites, places, ordered, work = batches
    batch = 0
    for order in range(len(run.time)):
        product = run.product[order]
        for module in parts.bills[parts.first_module[product] : parts.first_module[product + 1]]:
            claims[module] += 1
            size, first, end = (
                parts.batches[module],
                parts.first_route[module],
                parts.first_route[module + 1],
            )
            if first == end or (size > 1 and claims[module] % size):
                continue
            count = claims[module] // size if size > 1 else claims[module]
            best, most = first, -np.inf
            for route in range(first, end):
                behind = parts.routes[route, 0] * count - sent[route]
                if behind > most + 1e-6:
                    best, most = route, behind
            sent[best] += 1
            sites[batch], places[batch] = (
                parts.route_sites[best],
                run.first_batch[module] + count - 1,
            )
            ordered[batch], work[batch] = run.time[order], size * parts.routes[best, 1]
            batch += 1


@kernel
def _produce(ordered: Array, work: Array, outages: Array) -> None:
    """One line. Each batch's `work` is replaced by the time at which it is done."""
    now = -np.inf
    for batch in range(len(ordered)):
        now, time = max(now, ordered[batch]), work[batch]
        for outage in outages:
            if outage[0] <= now < outage[1]:
                now = outage[1]
            elif now < outage[0] < now + time:
                time += outage[1] - outage[0]
        now += time
        work[batch] = now


@kernel
def _complete_kits(parts: Parts, run: Supplied, owed: Array, kits: Array) -> None:
    """`owed` counts each module's claims beyond its base stock."""
    for order in range(len(kits)):
        product, kit = run.product[order], run.time[order]
        for module in parts.bills[parts.first_module[product] : parts.first_module[product + 1]]:
            if owed[module] >= 0:
                size = parts.batches[module]
                batch = run.first_batch[module] + (
                    owed[module] // size if size > 1 else owed[module]
                )
                kit = (
                    max(kit, run.received[batch]) if batch < run.first_batch[module + 1] else np.inf
                )
            owed[module] += 1
        kits[order] = kit


@kernel
def _assemble(queue: Array, kits: Array, times: Array, free_at: Array, finished: Array) -> None:
    """`free_at` is a heap of the times at which the stations come free."""
    for order in queue:
        end = max(kits[order], free_at[0]) + times[order]
        finished[order] = end
        parent, child = 0, 1
        while child < len(free_at):
            child += child + 1 < len(free_at) and free_at[child + 1] < free_at[child]
            if free_at[child] >= end:
                break
            free_at[parent] = free_at[child]
            parent, child = child, 2 * child + 1
        free_at[parent] = end


@kernel
def _find_needs(
    parts: Parts, run: Supplied, latest: Array, claims: Array, next_batch: Array, needs: Array
) -> None:
    claim = 0
    for order in range(len(latest)):
        product = run.product[order]
        for module in parts.bills[parts.first_module[product] : parts.first_module[product + 1]]:
            first, end, batch = (
                run.first_batch[module],
                run.first_batch[module + 1],
                next_batch[module],
            )
            while batch < end and run.received[batch] <= latest[order]:
                batch += 1
            while batch > first and run.received[batch - 1] > latest[order]:
                batch -= 1
            next_batch[module] = batch
            claims[module] += 1
            needs[claim] = max(0, claims[module] - (batch - first) * parts.batches[module])
            claim += 1
