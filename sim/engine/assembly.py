"""The recursion's second half: kits and stations, under any base stocks.

With S on the shelf at the start, a module's k-th claim is met by the (k - S)-th unit received.
"""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.sim.engine.clock import NEAR, moment, until_done, until_open, worked


class Assembly(NamedTuple):
    """What each product takes, how many units a batch brings, and when the plant works."""

    first_module: Array
    """Each product's bill lies in `bills`, from here to the next product's."""
    bills: Array
    assembly_times: Array
    """Infinite for a variant that has no bill."""
    batches: Array
    hours: Array
    """The table of the plant's clock. Empty where work never pauses."""
    counts_pauses: bool
    """Whether lead times are elapsed time."""


class Supplied(NamedTuple):
    """One replication's orders, and when each batch arrives."""

    time: Array
    product: Array
    slowness: Array
    first_batch: Array
    received: Array
    """By module, in the order of arrival."""
    clock: Array
    """Where events can tie, `time` and `received` hold ranks, and this the time of each rank."""
    opening: Array
    """By module: what the shelf opens with, less the base stock."""
    staffing: Array
    """By review: the factor on the policy's stations."""
    by_unit: bool
    """Whether `received` lists single units, as a position's deliveries come in any size."""


class Bench(NamedTuple):
    """What `assemble` works in, and fills."""

    owed: Array
    """Each module's claims beyond its base stock."""
    free_at: Array
    """A heap of the working times at which the stations come free. Empty if none is waited for."""
    waiting: Array
    """A heap of the orders whose kits are not complete, by when they will be."""
    kits: Array
    lead_times: Array
    reviews: Array
    """Their times. With any, `free_at` has the moments at which the orders in work are finished."""
    stations: Array
    """By review."""
    start: float
    """No station works before then."""


@kernel
def assemble(assembly: Assembly, run: Supplied, bench: Bench) -> None:
    """Serve the orders as their kits complete. One that never does has an infinite lead time."""
    owed, free_at, waiting, kits, lead_times, reviews, _, started = bench
    busy, review, has_hours = 0, 0, len(assembly.hours) > 0
    orders, count, order = len(run.time), 0, 0
    while order < orders or count:
        if count and (order == orders or kits[waiting[0]] <= run.time[order]):
            served, count = waiting[0], count - 1
            _sink(waiting, count, kits)
        else:
            served, order = order, order + 1
            product, kit = run.product[served], run.time[served]
            if assembly.assembly_times[product] == np.inf:
                kit = np.inf
            for claim in range(assembly.first_module[product], assembly.first_module[product + 1]):
                module = assembly.bills[claim]
                if owed[module] >= 0:
                    size, beyond = assembly.batches[module], run.first_batch[module + 1]
                    batch = owed[module] // size if size > 1 else owed[module]
                    batch += run.first_batch[module]
                    kit = max(kit, run.received[batch] if batch < beyond else np.inf)
                owed[module] += 1
            kits[served], lead_times[served] = kit, np.inf
            if kit > run.time[served]:
                if kit < np.inf:
                    _rise(waiting, count, kits, served)
                    count += 1
                continue
        placed, kit = run.time[served], kits[served]
        if len(run.clock):
            placed, kit = run.clock[int(placed)], run.clock[int(kit)]
        time = assembly.assembly_times[run.product[served]]
        time = time * run.slowness[served] if len(run.slowness) else time
        if len(reviews):
            ready = max(kit, started)
            started, busy, review = _first_free(assembly.hours, bench, ready, time, busy, review)
            end = started + (until_done(assembly.hours, started, time) if has_hours else time)
            _push(free_at, busy, end)
            busy, lead_times[served] = busy + 1, end - placed
            if not assembly.counts_pauses:
                lead_times[served] = worked(assembly.hours, end) - worked(assembly.hours, placed)
            continue
        ready = worked(assembly.hours, kit) if has_hours else kit
        end = (max(ready, free_at[0]) if len(free_at) else ready) + time
        if not has_hours:
            lead_times[served] = end - placed
        elif assembly.counts_pauses:
            lead_times[served] = max(kit, moment(assembly.hours, end, -NEAR)) - placed
        else:
            lead_times[served] = end - worked(assembly.hours, placed)
        if len(free_at):
            _occupy(free_at, end)


@subkernel
def _first_free(
    hours: Array, bench: Bench, now: float, work: float, busy: int, review: int
) -> tuple[float, int, int]:
    """When the next order starts, with the stations busy and the review in force then."""
    ends, reviews = bench.free_at, bench.reviews
    while True:
        while review + 1 < len(reviews) and reviews[review + 1] <= now:
            review += 1
        while busy and ends[0] <= now:
            busy -= 1
            if busy:
                _occupy(ends[:busy], ends[busy])
        wait = until_open(hours, now) if len(hours) and work else 0.0
        if busy >= bench.stations[review]:
            now = min(ends[0], reviews[review + 1]) if review + 1 < len(reviews) else ends[0]
        elif wait:
            now += wait
        else:
            return now, busy, review


@subkernel
def _push(ends: Array, place: int, end: float) -> None:
    while place and ends[(place - 1) // 2] > end:
        ends[place], place = ends[(place - 1) // 2], (place - 1) // 2
    ends[place] = end


@subkernel
def _occupy(free_at: Array, end: float) -> None:
    """Keep the station that comes free first until then."""
    parent, child = 0, 1
    while child < len(free_at):
        child += child + 1 < len(free_at) and free_at[child + 1] < free_at[child]
        if free_at[child] >= end:
            break
        free_at[parent], parent, child = free_at[child], child, 2 * child + 1
    free_at[parent] = end


@subkernel
def _rise(heap: Array, place: int, kits: Array, order: int) -> None:
    """Add an order, which is later than all that are there and so loses every tie."""
    while place and kits[heap[(place - 1) // 2]] > kits[order]:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = order


@subkernel
def _sink(heap: Array, count: int, kits: Array) -> None:
    """Put the order at `count` in the place of the first."""
    order, parent, child = heap[count], 0, 1
    while child < count:
        left, right = heap[child], heap[min(child + 1, count - 1)]
        child += kits[right] < kits[left] or (kits[right] == kits[left] and right < left)
        other = heap[child]
        if kits[order] < kits[other] or (kits[order] == kits[other] and order < other):
            break
        heap[parent], parent, child = other, child, 2 * child + 1
    heap[parent] = order


@kernel
def find_needs(
    assembly: Assembly, run: Supplied, latest: Array, claims: Array, next_batch: Array, needs: Array
) -> None:
    """For each claim, the least base stock with which it is met by its order's `latest` time."""
    bills, first_module, claim = assembly.bills, assembly.first_module, 0
    for order in range(len(latest)):
        product = run.product[order]
        for module in bills[first_module[product] : first_module[product + 1]]:
            first, end = run.first_batch[module], run.first_batch[module + 1]
            batch = next_batch[module]
            while batch < end and run.received[batch] <= latest[order]:
                batch += 1
            while batch > first and run.received[batch - 1] > latest[order]:
                batch -= 1
            next_batch[module] = batch
            claims[module] += 1
            needs[claim] = max(0, claims[module] - (batch - first) * assembly.batches[module])
            claim += 1
