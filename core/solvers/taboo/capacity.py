"""The sites' capacities: a descent only prices them, and `settle` then fits its modules in.

In settling, each module has one site. An overloaded site then spills its excess, as a part of one
module, to another site. The best sourcing has that shape, with at most one split per full site.
"""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, record
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.primitives import below, copy, has, next_bit, uniform
from modfolio.core.solvers.taboo.cover import Scratch, cover
from modfolio.core.solvers.taboo.family import Family
from modfolio.core.solvers.taboo.state import State, bill_rate, reprice, set_bill, slots_in

_BILLS_PER_PRODUCT = 8
_SPLITTABLE = 96
_HOT, _COLD = 0.1, 0.002


@kernel
def update_prices(family: Family, state: State, step: float, target: Array, work: Array) -> None:
    """Move the prices by `step` towards those at which the present modules would just fit."""
    sites = len(state.prices)
    copy(target, state.prices)
    for _ in range(3 if step else 0):
        for site in range(sites):
            target[site] = _clearing_price(family, state, target, site, work)
        # Prices that rise together move nothing, and some site always has room.
        least = np.inf
        for site in range(sites):
            if family.sites[site].capacity > 0:
                least = min(least, target[site])
        for site in range(sites):
            target[site] = max(0.0, target[site] - 0.5 * least)
    for site in range(sites):
        state.prices[site] += step * (target[site] - state.prices[site])
    totals = state.totals[0]
    totals.cost = 0.0
    for slot in range(len(state.slots)):
        module = state.slots[slot]
        if module.live:
            reprice(module, state.offers[slot], state.prices, family.constants[0].mean_demand)
            totals.cost += module.cost


@subkernel
def _clearing_price(family: Family, state: State, prices: Array, site: int, work: Array) -> float:
    """The least price at which the modules that prefer the site fit into it."""
    count, dearest, total = 0, 0.0, 0.0
    for slot in range(64 * state.totals[0].words):
        module, offers = state.slots[slot], state.offers[slot]
        load = offers[site].load * module.quantity
        if not module.live or load <= 0 or offers[site].fixed == np.inf:
            continue
        elsewhere = np.inf
        for other in range(len(prices)):
            rate = offers[other].unit + prices[other] * offers[other].load
            if other != site:
                elsewhere = min(elsewhere, offers[other].fixed + rate * module.quantity)
        leaves_at = (elsewhere - offers[site].fixed - offers[site].unit * module.quantity) / load
        if leaves_at > 0:
            work[count, 0], work[count, 1] = leaves_at, load
            count, total = count + 1, total + load
            # A module with nowhere else to go must in the end be priced out of the bills.
            dearest = max(dearest, leaves_at if leaves_at < np.inf else module.cost / load)
    if total <= family.sites[site].capacity:
        return 0.0
    low, high = 0.0, dearest
    for _ in range(16):
        middle, total = (low + high) / 2, 0.0
        for number in range(count):
            total += work[number, 1] * (work[number, 0] > middle)
        low, high = (middle, high) if total > family.sites[site].capacity else (low, middle)
    return high


class Placing(NamedTuple):
    """The arrays that `settle` works in."""

    modules: Array
    """By slot; `best` is the site in the answer."""
    sites: Array
    """`spilt` is the slot that the site spills, or -1, and `to` where it goes."""
    products: Array
    """`bill` and `best` index `bills`."""
    bills: Array
    """Each product's own bill, and then the others worth trying."""
    owners: Array
    largest: Array
    """The slots that may be split, which the caller fills with the most used."""


def new_placing(family: Family, state: State) -> Placing:
    products, width = state.bills.shape
    return Placing(
        np.zeros(len(state.slots), record("site best users selling", "quantity")),
        np.zeros(len(family.sites), record("spilt to closed", "load after")),
        np.zeros(products, record("bill best")),
        np.zeros((products * (_BILLS_PER_PRODUCT + 1), width), np.int64),
        np.zeros(products * (_BILLS_PER_PRODUCT + 1), np.int64),
        np.zeros(min(_SPLITTABLE, len(state.slots)), np.int64),
    )


@kernel
def settle(
    family: Family,
    state: State,
    scratch: Scratch,
    placing: Placing,
    effort: tuple[int, int],
    typical: float,
) -> float:
    """Anneal over sites and bills. Returns the least true cost found, or infinity.

    The state and the placing then hold it. `effort` is the steps per choice, and the most steps in
    all. The state must have been restored, so that its slots are filled from the first.
    """
    generator, modules, sites = state.generator, placing.modules, len(placing.sites)
    count = 0
    while state.slots[count].live:
        count += 1
    bills = _list_bills(family, state, scratch, placing, typical)
    cost = _load(state, placing, count)
    penalty = _penalty(family, state, count)
    spill, excess = _spill(family, state, placing, count, penalty)
    choices = bills - len(state.bills) + count * sites
    steps = min(effort[0] * choices, effort[1])
    # With few steps for each choice, heat would do more harm than there is time to undo.
    hot = _COLD + _HOT * min(1.0, steps / (30 * choices)) ** 2
    temperature, cooling = hot * typical, (_COLD / hot) ** (1 / steps)
    best, noted_at = np.inf, -steps
    for step in range(steps):
        due = 100 * (step - noted_at) > count + len(state.bills) - 1000 or step == steps - 1
        if excess == 0 and cost + spill < best and due:
            best, noted_at = (cost + spill) * (1 - 1e-12), step
            for slot in range(count):
                modules[slot].best = modules[slot].site
            for product in placing.products:
                product.best = product.bill
        temperature *= cooling
        allowed = cost + spill - temperature * np.log(uniform(generator))
        kind = uniform(generator)
        first = second = old_bill = -1
        home = second_home = 0
        change = 0.0
        if kind < 0.5 and bills > len(state.bills):
            bill = below(generator, bills)
            old_bill = placing.products[placing.owners[bill]].bill
            if bill == old_bill:
                continue
            change = _switch(family, state, placing, bill)
        else:
            first, site = below(generator, count), below(generator, sites)
            home = modules[first].site
            if uniform(generator) < 0.6:  # an exchange with a module of another site
                second = below(generator, count)
                site = second_home = modules[second].site
            if site == home or home < 0 or site < 0 or state.offers[first, site].fixed == np.inf:
                continue
            if second >= 0 and state.offers[second, home].fixed == np.inf:
                continue
            change = _send(state, placing, first, site)
            if second >= 0:
                change += _send(state, placing, second, home)
        new_spill, new_excess = np.inf, 0.0
        if cost + change < allowed:
            new_spill, new_excess = _spill(family, state, placing, count, penalty)
        if cost + change + new_spill < allowed:
            cost, spill, excess = cost + change, new_spill, new_excess
        elif old_bill >= 0:
            _switch(family, state, placing, old_bill)
        else:
            _send(state, placing, first, home)
            if second >= 0:
                _send(state, placing, second, second_home)
    if best < np.inf:
        for product in range(len(state.bills)):
            _switch(family, state, placing, placing.products[product].best)
            set_bill(family, state, product, placing.bills[placing.products[product].best])
        for slot in range(count):
            if modules[slot].site >= 0:
                _send(state, placing, slot, modules[slot].best)
        _spill(family, state, placing, count, penalty)
    return best


@subkernel
def _list_bills(
    family: Family, state: State, scratch: Scratch, placing: Placing, typical: float
) -> int:
    count = 0
    for product in range(len(state.bills)):
        present, first = state.bills[product], count
        demand = family.products[product].demand
        bound = bill_rate(state.slots, present) + (0.5 * typical / demand if demand else 0.0)
        placing.products[product].bill = count
        bill, slot = present, -1
        while count - first <= _BILLS_PER_PRODUCT:
            copy(placing.bills[count], bill[: bill[0] + 1])
            placing.owners[count] = product
            count += 1
            bill, slot = scratch.bill, next_bit(state.fits[product], slot + 1)
            while slot >= 0 and (
                has(state.users[slot], product)
                or cover(family, state, scratch, product, slot, bound) >= bound
                or _is_listed(state, placing, first, count, bill)
            ):
                slot = next_bit(state.fits[product], slot + 1)
            if slot < 0 or demand == 0:
                break
    return count


@subkernel
def _is_listed(state: State, placing: Placing, first: int, end: int, bill: Array) -> bool:
    rate = bill_rate(state.slots, bill)
    for other in range(first, end):
        if abs(bill_rate(state.slots, placing.bills[other]) - rate) <= 1e-12 * rate:
            same = 0
            for slot in slots_in(bill):
                for theirs in slots_in(placing.bills[other]):
                    same += slot == theirs
            if same == bill[0]:
                return True
    return False


@subkernel
def _load(state: State, placing: Placing, count: int) -> float:
    cost = 0.0
    for site in placing.sites:
        site.load = 0.0
    for slot in range(count):
        module, chosen = placing.modules[slot], state.slots[slot]
        module.site, module.users, module.selling = chosen.site, chosen.users, chosen.selling
        module.quantity = chosen.quantity
        cost += _book(state, placing, slot, 1)
    return cost


@subkernel
def _book(state: State, placing: Placing, slot: int, sign: int) -> float:
    """Put a module's load on its site or take it off. Returns the change in cost."""
    module, chosen = placing.modules[slot], state.slots[slot]
    cost = chosen.fixed * (module.users > 0)
    if module.selling:
        offer = state.offers[slot, module.site]
        placing.sites[module.site].load += sign * offer.load * module.quantity
        cost += offer.fixed + (chosen.unit + offer.unit) * module.quantity
    return float(sign * cost)


@subkernel
def _send(state: State, placing: Placing, slot: int, site: int) -> float:
    change = _book(state, placing, slot, -1)
    placing.modules[slot].site = site
    return change + _book(state, placing, slot, 1)


@subkernel
def _switch(family: Family, state: State, placing: Placing, bill: int) -> float:
    product = placing.products[placing.owners[bill]]
    demand, change = family.products[placing.owners[bill]].demand, 0.0
    for sign in (-1, 1):
        for slot in slots_in(placing.bills[product.bill if sign < 0 else bill]):
            module = placing.modules[slot]
            change += _book(state, placing, slot, -1)
            module.users += sign
            module.selling += sign * (demand > 0)
            module.quantity += sign * demand
            change += _book(state, placing, slot, 1)
    product.bill = bill
    return change


@subkernel
def _penalty(family: Family, state: State, count: int) -> float:
    """The charge per unit of load that fits nowhere: well above what load costs on average."""
    cost = load = 0.0
    for slot in range(count):
        module = state.slots[slot]
        if module.selling:
            cost += module.cost
            load += state.offers[slot, module.site].load * module.quantity
    return 2 * cost / load if load > 0 and cost > 0 else 1.0


@subkernel
def _spill(
    family: Family, state: State, placing: Placing, count: int, penalty: float
) -> tuple[float, float]:
    """The cost of relieving the overloaded sites greedily, and the load that is left over."""
    sites, cost, left_over = placing.sites, 0.0, 0.0
    for index in range(len(sites)):
        site = sites[index]
        site.after = site.load - family.sites[index].capacity * (1 + 1e-10)
        site.spilt, site.closed = -1, 0
    while True:
        full = -1
        for index in range(len(sites)):
            if sites[index].after > 1e-9 and not sites[index].closed:
                full = index if full < 0 or state.prices[index] > state.prices[full] else full
        if full < 0:
            return cost + penalty * left_over, left_over
        site, least, paid, arriving = sites[full], np.inf, 0.0, 0.0
        site.closed = 1
        for slot in placing.largest[:count]:
            module, offers = placing.modules[slot], state.offers[slot]
            if module.site != full or offers[full].load * module.quantity < site.after:
                continue
            moved = site.after / offers[full].load
            for to in range(len(sites)):
                charge = offers[to].fixed + (offers[to].unit - offers[full].unit) * moved
                beyond, judged = sites[to].after + offers[to].load * moved, charge
                if beyond > 0:  # that site would have to spill in its turn
                    judged += offers[to].fixed * (sites[to].after <= 0)
                    judged += state.prices[to] * min(beyond, offers[to].load * moved)
                if judged < least and not sites[to].closed:
                    least, paid, arriving = judged, charge, offers[to].load * moved
                    site.spilt, site.to = slot, to
        if site.spilt < 0:
            left_over += site.after
        else:
            cost += paid
            sites[site.to].after += arriving
