"""Fits a set of modules into the true capacities, by annealing over sites and bills.

Each module has one site. An overloaded site then spills its excess, as a part of one module, to
another site. The best sourcing has that shape, with at most one split per full site.
"""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.taboo.cover import Scratch, cover
from modfolio.core.solvers.taboo.family import Family, record
from modfolio.core.solvers.taboo.state import State, bill_rate, has, next_bit, set_bill
from modfolio.core.solvers.taboo.xorshift import below, uniform

_BILLS_PER_PRODUCT = 8
_SPLITTABLE = 96
_HOT, _COLD = 0.1, 0.002


class Bench(NamedTuple):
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


def new_bench(family: Family, state: State) -> Bench:
    products, width = state.bills.shape
    return Bench(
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
    bench: Bench,
    effort: tuple[int, int],
    worth: float,
) -> float:
    """Returns the least true cost found, or infinity; the state and the bench then hold it.

    `effort` is the steps per choice, and the most steps in all. The state must have been restored,
    so that its slots are filled from the first.
    """
    generator, modules, sites = state.generator, bench.modules, len(bench.sites)
    count = 0
    while state.slots[count].live:
        count += 1
    bills = _list_bills(family, state, scratch, bench, worth)
    cost = _load(state, bench, count)
    penalty = _penalty(family, state, count)
    spill, excess = _spill(family, state, bench, count, penalty)
    choices = bills - len(state.bills) + count * sites
    steps = min(effort[0] * choices, effort[1])
    # With few steps for each choice, heat would do more harm than there is time to undo.
    hot = _COLD + _HOT * min(1.0, steps / (30 * choices)) ** 2
    temperature, cooling = hot * worth, (_COLD / hot) ** (1 / steps)
    best, noted_at = np.inf, -steps
    for step in range(steps):
        due = 100 * (step - noted_at) > count + len(state.bills) - 1000 or step == steps - 1
        if excess == 0 and cost + spill < best and due:
            best, noted_at = (cost + spill) * (1 - 1e-12), step
            for slot in range(count):
                modules[slot].best = modules[slot].site
            for product in bench.products:
                product.best = product.bill
        temperature *= cooling
        allowed = cost + spill - temperature * np.log(uniform(generator))
        kind = uniform(generator)
        first = second = old_bill = -1
        home = second_home = 0
        change = 0.0
        if kind < 0.5 and bills > len(state.bills):
            bill = below(generator, bills)
            old_bill = bench.products[bench.owners[bill]].bill
            if bill == old_bill:
                continue
            change = _switch(family, state, bench, bill)
        else:
            first, site = below(generator, count), below(generator, sites)
            home = modules[first].site
            if uniform(generator) < 0.6:  # an exchange with a module of another site
                second = below(generator, count)
                site = second_home = modules[second].site
            if site == home or home < 0 or site < 0 or state.terms[first, site, 0] == np.inf:
                continue
            if second >= 0 and state.terms[second, home, 0] == np.inf:
                continue
            change = _send(state, bench, first, site)
            if second >= 0:
                change += _send(state, bench, second, home)
        new_spill, new_excess = np.inf, 0.0
        if cost + change < allowed:
            new_spill, new_excess = _spill(family, state, bench, count, penalty)
        if cost + change + new_spill < allowed:
            cost, spill, excess = cost + change, new_spill, new_excess
        elif old_bill >= 0:
            _switch(family, state, bench, old_bill)
        else:
            _send(state, bench, first, home)
            if second >= 0:
                _send(state, bench, second, second_home)
    if best < np.inf:
        for product in range(len(state.bills)):
            _switch(family, state, bench, bench.products[product].best)
            set_bill(family, state, product, bench.bills[bench.products[product].best])
        for slot in range(count):
            if modules[slot].site >= 0:
                _send(state, bench, slot, modules[slot].best)
        _spill(family, state, bench, count, penalty)
    return best


@subkernel
def _list_bills(family: Family, state: State, scratch: Scratch, bench: Bench, worth: float) -> int:
    count = 0
    for product in range(len(state.bills)):
        present, first = state.bills[product], count
        demand = family.products[product].demand
        bound = bill_rate(state.slots, present) + (0.5 * worth / demand if demand else 0.0)
        bench.products[product].bill = count
        bill, slot = present, -1
        while count - first <= _BILLS_PER_PRODUCT:
            for position in range(bill[0] + 1):
                bench.bills[count, position] = bill[position]
            bench.owners[count] = product
            count += 1
            bill, slot = scratch.bill, next_bit(state.fits[product], slot + 1)
            while slot >= 0 and (
                has(state.users[slot], product)
                or cover(family, state, scratch, product, slot, bound) >= bound
                or _is_listed(state, bench, first, count, bill)
            ):
                slot = next_bit(state.fits[product], slot + 1)
            if slot < 0 or demand == 0:
                break
    return count


@subkernel
def _is_listed(state: State, bench: Bench, first: int, end: int, bill: Array) -> bool:
    rate = bill_rate(state.slots, bill)
    for other in range(first, end):
        if abs(bill_rate(state.slots, bench.bills[other]) - rate) <= 1e-12 * rate:
            same = 0
            for position in range(1, bill[0] + 1):
                for place in range(1, bench.bills[other, 0] + 1):
                    same += bill[position] == bench.bills[other, place]
            if same == bill[0]:
                return True
    return False


@subkernel
def _load(state: State, bench: Bench, count: int) -> float:
    cost = 0.0
    for site in bench.sites:
        site.load = 0.0
    for slot in range(count):
        module, chosen = bench.modules[slot], state.slots[slot]
        module.site, module.users, module.selling = chosen.site, chosen.users, chosen.selling
        module.quantity = chosen.quantity
        cost += _book(state, bench, slot, 1)
    return cost


@subkernel
def _book(state: State, bench: Bench, slot: int, sign: int) -> float:
    """Put a module's load on its site or take it off. Returns the change in cost."""
    module, chosen = bench.modules[slot], state.slots[slot]
    cost = chosen.fixed * (module.users > 0)
    if module.selling:
        terms = state.terms[slot, module.site]
        bench.sites[module.site].load += sign * terms[2] * module.quantity
        cost += terms[0] + (chosen.unit + terms[1]) * module.quantity
    return float(sign * cost)


@subkernel
def _send(state: State, bench: Bench, slot: int, site: int) -> float:
    change = _book(state, bench, slot, -1)
    bench.modules[slot].site = site
    return change + _book(state, bench, slot, 1)


@subkernel
def _switch(family: Family, state: State, bench: Bench, bill: int) -> float:
    product = bench.products[bench.owners[bill]]
    demand, change = family.products[bench.owners[bill]].demand, 0.0
    for sign in (-1, 1):
        slots = bench.bills[product.bill if sign < 0 else bill]
        for position in range(1, slots[0] + 1):
            module = bench.modules[slots[position]]
            change += _book(state, bench, slots[position], -1)
            module.users += sign
            module.selling += sign * (demand > 0)
            module.quantity += sign * demand
            change += _book(state, bench, slots[position], 1)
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
            load += state.terms[slot, module.site, 2] * module.quantity
    return 2 * cost / load if load > 0 and cost > 0 else 1.0


@subkernel
def _spill(
    family: Family, state: State, bench: Bench, count: int, penalty: float
) -> tuple[float, float]:
    """The cost of relieving the overloaded sites greedily, and the load that is left over."""
    sites, cost, left_over = bench.sites, 0.0, 0.0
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
        for slot in bench.largest[:count]:
            module, terms = bench.modules[slot], state.terms[slot]
            if module.site != full or terms[full, 2] * module.quantity < site.after:
                continue
            moved = site.after / terms[full, 2]
            for to in range(len(sites)):
                charge = terms[to, 0] + (terms[to, 1] - terms[full, 1]) * moved
                beyond, judged = sites[to].after + terms[to, 2] * moved, charge
                if beyond > 0:  # that site would have to spill in its turn
                    judged += terms[to, 0] * (sites[to].after <= 0)
                    judged += state.prices[to] * min(beyond, terms[to, 2] * moved)
                if judged < least and not sites[to].closed:
                    least, paid, arriving = judged, charge, terms[to, 2] * moved
                    site.spilt, site.to = slot, to
        if site.spilt < 0:
            left_over += site.after
        else:
            cost += paid
            sites[site.to].after += arriving
