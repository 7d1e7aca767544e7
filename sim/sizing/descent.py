"""Takes base stock away, unit by unit, where the fewest on-time orders are lost for the saving."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.sim.engine.assembly import Assembly


class Descent(NamedTuple):
    """A path of ever cheaper stocks. At its top, no sampled order is late for lack of stock."""

    top: Array
    lowered: Array
    """The module that loses a unit at each step."""
    late: Array
    """The sample's late share after 0, 1, 2, ... steps."""
    fair_until: int
    """The steps after this one leave some product later than it may be."""

    def stock(self, steps: int) -> Array:
        stock: Array = self.top - np.bincount(self.lowered[:steps], minlength=len(self.top))
        return stock

    def steps_for(self, late: float) -> int:
        """The most steps that keep the late share within this."""
        return max(0, int(np.searchsorted(self.late, late, side="right")) - 1)


class _Sample(NamedTuple):
    product: Array
    late: Array
    first_claim: Array
    cells: Array
    """By claim: its module's `first_cell` plus the stock that it needs."""
    first_cell: Array
    counts: Array
    """By cell: the claims of orders that are still on time."""
    first_order: Array
    orders: Array
    """The orders of the claims, by cell."""
    room: Array
    """By product: how many more of its orders may be late."""


def descend(
    assembly: Assembly, product: Array, needs: Array, late: Array, prices: Array, allowed: Array
) -> Descent:
    """`late` marks the orders that no stock can save, and `allowed` is each product's late share.

    `needs` has an entry per claim, and is overwritten. An infinite price means "not sized".
    """
    first_claim = np.concatenate([[0], np.cumsum(np.diff(assembly.first_module)[product])])
    top = np.zeros(len(prices), np.int64)
    _find_top(assembly, product, late, needs, prices, top)
    first_cell = np.concatenate([[0], np.cumsum(top + 1)])
    sold = np.bincount(product, minlength=len(allowed))
    lost = np.bincount(product, late, len(allowed))
    sample = _Sample(
        product=product,
        late=late.copy(),
        first_claim=first_claim,
        cells=needs,
        first_cell=first_cell,
        counts=np.zeros(first_cell[-1], np.int64),
        first_order=np.zeros(first_cell[-1] + 1, np.int64),
        orders=np.empty(len(needs), np.int32),
        room=np.maximum(allowed * sold - lost, 0.002 * sold),
    )
    _file_claims(assembly, sample, top)
    lowered, newly_late = np.zeros((2, top.sum()), np.int64)
    frozen = np.zeros(len(top), bool)
    steps, fair_until = _descend(sample, top.copy(), prices, frozen, lowered, newly_late)
    late_orders = lost.sum() + np.concatenate([[0], np.cumsum(newly_late[:steps])])
    return Descent(top, lowered[:steps], late_orders / max(1, len(product)), fair_until)


@kernel
def _find_top(
    assembly: Assembly, product: Array, late: Array, needs: Array, prices: Array, top: Array
) -> None:
    bills, first_module, claim = assembly.bills, assembly.first_module, 0
    for order in range(len(product)):
        for module in bills[first_module[product[order]] : first_module[product[order] + 1]]:
            if not late[order] and prices[module] < np.inf:
                top[module] = max(top[module], needs[claim])
            claim += 1


@kernel
def _file_claims(assembly: Assembly, sample: _Sample, top: Array) -> None:
    """A counting sort of the claims by module and need."""
    bills, first_module = assembly.bills, assembly.first_module
    for order in range(len(sample.product)):
        product, claim = sample.product[order], sample.first_claim[order]
        for module in bills[first_module[product] : first_module[product + 1]]:
            sample.cells[claim] = sample.first_cell[module] + min(sample.cells[claim], top[module])
            sample.counts[sample.cells[claim]] += not sample.late[order]
            claim += 1
    total = 0
    for cell in range(len(sample.counts)):
        total += sample.counts[cell]
        sample.first_order[cell] = total
    sample.first_order[-1] = total
    for order in range(len(sample.product)):
        for cell in sample.cells[sample.first_claim[order] : sample.first_claim[order + 1]]:
            if not sample.late[order]:
                sample.first_order[cell] -= 1
                sample.orders[sample.first_order[cell]] = order


@kernel
def _descend(
    sample: _Sample, stock: Array, prices: Array, frozen: Array, lowered: Array, newly_late: Array
) -> tuple[int, int]:
    steps, fair_until, late, most_late = 0, -1, 0, int(0.3 * len(sample.product))
    while late <= most_late or fair_until < 0:
        best, units = _cheapest_step(sample, stock, prices, frozen)
        if best < 0 and fair_until >= 0:
            break
        if best < 0:
            fair_until = steps
            for module in range(len(stock)):
                frozen[module] = False
        for _ in range(units):
            cell = sample.first_cell[best] + stock[best]
            orders = sample.orders[sample.first_order[cell] : sample.first_order[cell + 1]]
            if fair_until < 0 and not _take_room(sample, orders):
                frozen[best] = True
                break
            lowered[steps], newly_late[steps] = best, sample.counts[cell]
            stock[best], steps, late = stock[best] - 1, steps + 1, late + sample.counts[cell]
            _make_late(sample, orders)
    return steps, fair_until


@subkernel
def _cheapest_step(sample: _Sample, stock: Array, prices: Array, frozen: Array) -> tuple[int, int]:
    """A module, or -1, and its units. Looking ahead steps over the gaps that a sample leaves."""
    best, units, least = -1, 0, np.inf
    for module in range(len(stock)):
        lost, cell = 0, sample.first_cell[module] + stock[module]
        for ahead in range(0 if frozen[module] else min(stock[module], 3 + stock[module] // 25)):
            lost += sample.counts[cell - ahead]
            if lost / ((ahead + 1) * prices[module]) <= least:
                best, units, least = module, ahead + 1, lost / ((ahead + 1) * prices[module])
    return best, units


@subkernel
def _make_late(sample: _Sample, orders: Array) -> None:
    for order in orders:
        if not sample.late[order]:
            sample.late[order] = True
            for cell in sample.cells[sample.first_claim[order] : sample.first_claim[order + 1]]:
                sample.counts[cell] -= 1


@subkernel
def _take_room(sample: _Sample, orders: Array) -> bool:
    """Count the orders against their products' room, unless some product has too little."""
    fits = True
    for order in orders:
        if not sample.late[order]:
            sample.room[sample.product[order]] -= 1
            fits &= sample.room[sample.product[order]] >= 0
    for order in orders[: 0 if fits else len(orders)]:
        sample.room[sample.product[order]] += not sample.late[order]
    return fits
