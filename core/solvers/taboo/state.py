"""One search's portfolio, the few operations that change it, and copies of the best.

Chosen modules sit in numbered slots. Capacity is not enforced here but priced: each module is
charged as if it were made at the site that is cheapest once load costs `prices`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, record
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.primitives import copy, each_bit, flip, has, intersect, next_bit, uniform
from modfolio.core.solvers.problem import OFFER
from modfolio.core.solvers.taboo.family import BY_RULE, Family, index_position, key_of

NO_MODULE = -2

_SLOT = record(
    "key listed first users selling site held witness live new",
    "fixed unit time quantity cost rate entry",
)
_TOTALS = record("iteration changes opened signature words free new", "cost")


class State(NamedTuple):
    """The portfolio that a search stands on. Its modules sit in numbered slots."""

    slots: Array
    """`rate` is the priced cost of a unit, and `entry` that of having the module at all.

    `selling` counts the `users` that have demand. The last slot is for trying a module out.
    """
    masks: Array
    offers: Array
    compatible: Array
    """By slot: the products that could use it, as bits."""
    users: Array
    fits: Array
    """By product: the slots that it could use, as bits."""
    starts: Array
    """By function: the slots whose first function it is."""
    usable: Array
    """The slots that new bills may use."""
    bills: Array
    """By product: the number of modules, and then their slots."""
    prices: Array
    totals: Array
    """One record. `signature` stands for the modules in use; no slot below `free` is empty.

    `new` counts the modules in use that a limit on new ones counts.
    """
    changes: Array
    """The bills that the present move has replaced, each followed by its product."""
    opened: Array
    """The slots that the present move has filled."""
    generator: Array


def new_state(
    family: Family, slots: int, longest_bill: int, prices: Array, generator: Array
) -> State:
    products, words = family.masks.shape
    slot_words, product_words = -(-slots // 64), family.having.shape[1]
    slots = 64 * slot_words + 1

    def integers(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    return State(
        slots=np.zeros(slots, _SLOT),
        masks=integers(slots, words),
        offers=np.zeros((slots, len(family.sites)), OFFER),
        compatible=integers(slots, product_words),
        users=integers(slots, product_words),
        fits=integers(products, slot_words),
        starts=integers(len(family.functions), slot_words),
        usable=integers(slot_words),
        bills=integers(products, longest_bill + 1),
        prices=prices,
        totals=np.zeros(1, _TOTALS),
        changes=integers(4 * products + 64, longest_bill + 2),
        opened=integers(slots),
        generator=generator,
    )


@subkernel
def slots_in(bill: Array) -> Iterator[int]:
    for position in range(1, bill[0] + 1):
        yield bill[position]


@subkernel
def identity(key: int, listed: int) -> int:
    """Tells listed modules with the same functions apart, and does not cancel out under XOR."""
    mixed = (key + listed) * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 29)) & 0x3FFFFFFFFFFFFFFF


@subkernel
def look_up(family: Family, key: int, generator: Array) -> int:
    """The `listed` number of a module with that key, or NO_MODULE."""
    listed: int = family.by_key[index_position(family.by_key, family.listed, key)]
    if listed < 0:
        return BY_RULE if family.constants[0].largest and key else NO_MODULE
    while family.listed[listed].twin >= 0 and uniform(generator) < 0.6:
        listed = family.listed[listed].twin
    return NO_MODULE if family.listed[listed].banned else listed


@subkernel
def describe(family: Family, state: State, slot: int, mask: Array, key: int, listed: int) -> bool:
    """Write a module's costs into a slot. False if the rule allows none so large."""
    module, offers, rule = state.slots[slot], state.offers[slot], family.constants[0]
    if listed == BY_RULE:
        module.fixed, module.unit, module.time = rule.fixed, rule.unit, rule.time
        cost, load, size = 0.0, 0.0, 0
        for function in each_bit(mask):
            part = family.functions[function]
            module.fixed += part.fixed
            module.time += part.time
            cost, load, size = cost + part.cost, load + part.load, size + 1
        if size > rule.largest:
            return False
        for index in range(len(offers)):
            site = family.sites[index]
            offers[index].fixed = site.fixed if site.capacity > 0 or load == 0 else np.inf
            offers[index].unit, offers[index].load = site.factor * cost, load
    else:
        entry = family.listed[listed]
        module.fixed, module.unit, module.time = entry.fixed, entry.unit, entry.time
        copy(offers, family.listed_offers[listed])
    module.key, module.listed = key, listed
    module.new = listed == BY_RULE or not family.listed[listed].old
    module.users = module.selling = module.held = 0
    module.quantity = module.cost = 0.0
    reprice(module, offers, state.prices, rule.mean_demand)
    return True


@subkernel
def reprice(module: np.record, offers: Array, prices: Array, mean_demand: float) -> float:
    """Choose the module's site anew, and return by how much its cost has risen."""
    quantity = module.quantity if module.selling else mean_demand
    least, module.site, module.rate, module.entry = np.inf, -1, 0.0, module.fixed
    for site in range(len(prices)):
        rate = module.unit + offers[site].unit + prices[site] * offers[site].load
        if offers[site].fixed + rate * quantity < least:
            least = offers[site].fixed + rate * quantity
            module.site, module.rate, module.entry = site, rate, module.fixed + offers[site].fixed
    before = module.cost
    module.cost = module.fixed * (module.users > 0) + (least if module.selling else 0.0)
    return float(module.cost - before)


@subkernel
def slot_of(state: State, mask: Array, key: int, listed: int) -> int:
    for slot in each_bit(state.starts[next_bit(mask, 0)]):
        if state.slots[slot].key == key and state.slots[slot].listed == listed:
            return slot
    return -1


@subkernel
def open_slot(family: Family, state: State, mask: Array, key: int, listed: int) -> int:
    """Make a module usable. Returns its slot, or -1 if it cannot be had."""
    totals = state.totals[0]
    while state.slots[totals.free].live:
        totals.free += 1
    slot: int = totals.free
    if slot == len(state.slots) - 1 or not describe(family, state, slot, mask, key, listed):
        return -1
    module, compatible = state.slots[slot], state.compatible[slot]
    module.live, module.first, module.witness = 1, next_bit(mask, 0), -1
    copy(state.masks[slot], mask)
    compatible[:] = -1
    for function in each_bit(mask):
        intersect(compatible, family.having[function])
    for product in each_bit(compatible):
        if module.site < 0 and family.products[product].demand > 0:
            flip(compatible, product)
        else:
            flip(state.fits[product], slot)
    flip(state.starts[module.first], slot)
    flip(state.usable, slot)
    state.opened[totals.opened] = slot
    totals.opened += 1
    totals.words = max(totals.words, (slot >> 6) + 1)
    return slot


@subkernel
def set_bill(family: Family, state: State, product: int, bill: Array) -> None:
    mean_demand = family.constants[0].mean_demand
    demand, totals, old = family.products[product].demand, state.totals[0], state.bills[product]
    for sign in (-1, 1):
        for slot in slots_in(old if sign < 0 else bill):
            module = state.slots[slot]
            module.users += sign
            module.selling += sign * (demand > 0)
            module.quantity = module.quantity + sign * demand if module.selling else 0.0
            if module.users == (sign > 0):
                totals.signature ^= identity(module.key, module.listed)
                totals.new += sign * module.new
            flip(state.users[slot], product)
            totals.cost += reprice(module, state.offers[slot], state.prices, mean_demand)
    copy(old, bill[: bill[0] + 1])


@subkernel
def change_bill(family: Family, state: State, product: int, bill: Array) -> bool:
    """Replace a bill so that `finish_move` can put it back. False if the move is too long."""
    totals = state.totals[0]
    if totals.changes == len(state.changes):
        return False
    change = state.changes[totals.changes]
    totals.changes += 1
    change[-1] = product
    copy(change, state.bills[product, : state.bills[product, 0] + 1])
    set_bill(family, state, product, bill)
    return True


@subkernel
def finish_move(family: Family, state: State, keep: bool) -> None:
    """Undo the move unless it is kept, then empty the slots that no bill uses."""
    totals = state.totals[0]
    for number in range(0 if keep else totals.changes):
        change = state.changes[totals.changes - 1 - number]
        set_bill(family, state, change[-1], change)
    totals.changes = totals.opened = 0
    for slot in range(64 * totals.words):
        module = state.slots[slot]
        if module.live and has(state.usable, slot) != (module.users > 0):
            flip(state.usable, slot)
        if module.live and module.users == 0:
            module.live, totals.free = 0, min(totals.free, slot)
            flip(state.starts[module.first], slot)
            for product in each_bit(state.compatible[slot]):
                flip(state.fits[product], slot)
    while totals.words and state.usable[totals.words - 1] == 0:
        totals.words -= 1


@subkernel
def bill_rate(slots: Array, bill: Array) -> float:
    """A bill's cost per unit, at the present prices of capacity."""
    rate = 0.0
    for slot in slots_in(bill):
        rate += slots[slot].rate
    return rate


class Elite(NamedTuple):
    """The best distinct sets of modules that a descent has met, each with its bills."""

    members: Array
    """`value` is the priced cost less the price of all capacity; it is infinite where empty."""
    listed: Array
    """By member and slot, or NO_MODULE."""
    masks: Array
    bills: Array


def new_elite(state: State, size: int) -> Elite:
    members = np.zeros(size, record("signature", "value"))
    members["value"] = np.inf
    return Elite(
        members,
        np.full((size, len(state.slots)), NO_MODULE, np.int64),
        np.zeros((size, *state.masks.shape), np.int64),
        np.zeros((size, *state.bills.shape), np.int32),
    )


@kernel
def remember(family: Family, state: State, elite: Elite) -> None:
    """Add the present set to the elite, if it is good enough."""
    totals, place = state.totals[0], 0
    value = totals.cost
    for site in range(len(state.prices)):
        value -= state.prices[site] * family.sites[site].capacity
    for member in range(len(elite.members)):
        if elite.members[member].signature == totals.signature:
            place = member
            break
        if elite.members[member].value > elite.members[place].value:
            place = member
    if value < elite.members[place].value:
        elite.members[place].signature, elite.members[place].value = totals.signature, value
        for slot in range(len(state.slots)):
            module = state.slots[slot]
            elite.listed[place, slot] = module.listed if module.live else NO_MODULE
            copy(elite.masks[place, slot], state.masks[slot])
        for product in range(len(state.bills)):
            copy(elite.bills[place, product], state.bills[product, : state.bills[product, 0] + 1])


@kernel
def restore(
    family: Family, state: State, elite: Elite, member: int, bill: Array, moved: Array
) -> None:
    """Make the member the present portfolio. `bill` and `moved` are for working in."""
    bill[0] = 0
    for product in range(len(state.bills)):
        set_bill(family, state, product, bill)
    finish_move(family, state, True)
    for slot in range(len(state.slots)):
        listed, mask = elite.listed[member, slot], elite.masks[member, slot]
        if listed != NO_MODULE:
            moved[slot] = open_slot(family, state, mask, key_of(mask, family.functions), listed)
            state.slots[moved[slot]].held = 1
    state.totals[0].cost = 0.0
    for product in range(len(state.bills)):
        bill[0] = elite.bills[member, product, 0]
        for position in range(1, bill[0] + 1):
            bill[position] = moved[elite.bills[member, product, position]]
        set_bill(family, state, product, bill)
    finish_move(family, state, True)
