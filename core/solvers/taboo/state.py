"""One search's portfolio, and the few operations that change it.

Chosen modules sit in numbered slots. Capacity is not enforced here but priced: each module is
charged as if it were made at the site that is cheapest once load costs `prices`.
"""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import lowest_bit, subkernel
from modfolio.core.solvers.bills import first_function
from modfolio.core.solvers.taboo.family import BY_RULE, Family, index_position, record
from modfolio.core.solvers.taboo.xorshift import uniform

NO_MODULE = -2

_SLOT = record(
    "key listed first users selling site held witness live new",
    "fixed unit time quantity cost rate entry",
)
_TALLY = record("iteration changes opened signature words free new", "cost")


class State(NamedTuple):
    """The portfolio that a search stands on. Its modules sit in numbered slots."""

    slots: Array
    """`rate` is the priced cost of a unit, and `entry` that of having the module at all.

    `selling` counts the `users` that have demand. The last slot is for trying a module out.
    """
    masks: Array
    terms: Array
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
    tally: Array
    """One record. `signature` stands for the modules in use; no slot below `free` is empty.

    `new` counts the modules in use that a limit on new ones counts.
    """
    changes: Array
    """The bills that the present move has replaced, each followed by its product."""
    opened: Array
    """The slots that the present move has filled."""
    generator: Array


def new_state(family: Family, slots: int, longest_bill: int, generator: Array) -> State:
    products, words = family.masks.shape
    slot_words, product_words = -(-slots // 64), family.having.shape[1]
    slots = 64 * slot_words + 1

    def bits(rows: int, columns: int) -> Array:
        return np.zeros((rows, columns), np.int64)

    return State(
        np.zeros(slots, _SLOT), bits(slots, words), np.zeros((slots, len(family.sites), 3)),
        bits(slots, product_words), bits(slots, product_words), bits(products, slot_words),
        bits(len(family.functions), slot_words), np.zeros(slot_words, np.int64),
        bits(products, longest_bill + 1), np.zeros(len(family.sites)), np.zeros(1, _TALLY),
        bits(4 * products + 64, longest_bill + 2), np.zeros(slots, np.int64), generator,
    )  # fmt: skip


@subkernel
def flip(bits: Array, index: int) -> None:
    """Turn one bit of a set over."""
    bits[index >> 6] ^= 1 << (index & 63)


@subkernel
def has(bits: Array, index: int) -> bool:
    """Whether a set of bits holds this one."""
    return bool(bits[index >> 6] >> (index & 63) & 1)


@subkernel
def next_bit(bits: Array, start: int) -> int:
    """The first set bit at or after `start`, or -1."""
    for word in range(start >> 6, len(bits)):
        left = bits[word] & (-1 << (start & 63)) if word == start >> 6 else bits[word]
        if left:
            return 64 * word + lowest_bit(left)
    return -1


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
        return BY_RULE if family.rule[0].largest and key else NO_MODULE
    while family.listed[listed].twin >= 0 and uniform(generator) < 0.6:
        listed = family.listed[listed].twin
    return NO_MODULE if family.listed[listed].banned else listed


@subkernel
def describe(family: Family, state: State, slot: int, mask: Array, key: int, listed: int) -> bool:
    """Write a module's costs into a slot. False if the rule allows none so large."""
    module, terms, rule = state.slots[slot], state.terms[slot], family.rule[0]
    if listed == BY_RULE:
        module.fixed, module.unit, module.time = rule.fixed, rule.unit, rule.time
        cost, load, size = 0.0, 0.0, 0
        function = next_bit(mask, 0)
        while function >= 0:
            part = family.functions[function]
            module.fixed += part.fixed
            module.time += part.time
            cost, load, size = cost + part.cost, load + part.load, size + 1
            function = next_bit(mask, function + 1)
        if size > rule.largest:
            return False
        for index in range(len(terms)):
            site = family.sites[index]
            terms[index, 0] = site.fixed if site.capacity > 0 or load == 0 else np.inf
            terms[index, 1], terms[index, 2] = site.factor * cost, load
    else:
        entry = family.listed[listed]
        module.fixed, module.unit, module.time = entry.fixed, entry.unit, entry.time
        for index in range(len(terms)):
            for part in range(3):
                terms[index, part] = family.listed_terms[listed, index, part]
    module.key, module.listed = key, listed
    module.new = listed == BY_RULE or not family.listed[listed].old
    module.users = module.selling = module.held = 0
    module.quantity = module.cost = 0.0
    reprice(module, terms, state.prices, rule.mean_demand)
    return True


@subkernel
def reprice(module: np.record, terms: Array, prices: Array, mean_demand: float) -> float:
    """Choose the module's site anew, and return by how much its cost has risen."""
    quantity = module.quantity if module.selling else mean_demand
    least, module.site, module.rate, module.entry = np.inf, -1, 0.0, module.fixed
    for site in range(len(prices)):
        rate = module.unit + terms[site, 1] + prices[site] * terms[site, 2]
        if terms[site, 0] + rate * quantity < least:
            least = terms[site, 0] + rate * quantity
            module.site, module.rate, module.entry = site, rate, module.fixed + terms[site, 0]
    before = module.cost
    module.cost = module.fixed * (module.users > 0) + (least if module.selling else 0.0)
    return float(module.cost - before)


@subkernel
def slot_of(state: State, mask: Array, key: int, listed: int) -> int:
    starting = state.starts[first_function(mask)]
    slot = next_bit(starting, 0)
    while slot >= 0 and (state.slots[slot].key != key or state.slots[slot].listed != listed):
        slot = next_bit(starting, slot + 1)
    return slot


@subkernel
def open_slot(family: Family, state: State, mask: Array, key: int, listed: int) -> int:
    """Make a module usable. Returns its slot, or -1 if it cannot be had."""
    tally = state.tally[0]
    while state.slots[tally.free].live:
        tally.free += 1
    slot: int = tally.free
    if slot == len(state.slots) - 1 or not describe(family, state, slot, mask, key, listed):
        return -1
    module, compatible = state.slots[slot], state.compatible[slot]
    module.live, module.first, module.witness = 1, first_function(mask), -1
    for word in range(len(mask)):
        state.masks[slot, word] = mask[word]
    for word in range(len(compatible)):
        compatible[word] = -1
    function = module.first
    while function >= 0:
        for word in range(len(compatible)):
            compatible[word] &= family.having[function, word]
        function = next_bit(mask, function + 1)
    product = next_bit(compatible, 0)
    while product >= 0:
        if module.site < 0 and family.products[product].demand > 0:
            flip(compatible, product)
        else:
            flip(state.fits[product], slot)
        product = next_bit(compatible, product + 1)
    flip(state.starts[module.first], slot)
    flip(state.usable, slot)
    state.opened[tally.opened] = slot
    tally.opened += 1
    tally.words = max(tally.words, (slot >> 6) + 1)
    return slot


@subkernel
def set_bill(family: Family, state: State, product: int, bill: Array) -> None:
    demand, tally, old = family.products[product].demand, state.tally[0], state.bills[product]
    for sign in (-1, 1):
        modules = old if sign < 0 else bill
        for position in range(1, modules[0] + 1):
            slot = modules[position]
            module = state.slots[slot]
            module.users += sign
            module.selling += sign * (demand > 0)
            module.quantity = module.quantity + sign * demand if module.selling else 0.0
            if module.users == (sign > 0):
                tally.signature ^= identity(module.key, module.listed)
                tally.new += sign * module.new
            flip(state.users[slot], product)
            tally.cost += reprice(
                module, state.terms[slot], state.prices, family.rule[0].mean_demand
            )
    for position in range(bill[0] + 1):
        old[position] = bill[position]


@subkernel
def change_bill(family: Family, state: State, product: int, bill: Array) -> bool:
    """Replace a bill so that `finish_move` can put it back. False if the move is too long."""
    tally = state.tally[0]
    if tally.changes == len(state.changes):
        return False
    change = state.changes[tally.changes]
    tally.changes += 1
    change[-1] = product
    for position in range(state.bills[product, 0] + 1):
        change[position] = state.bills[product, position]
    set_bill(family, state, product, bill)
    return True


@subkernel
def finish_move(family: Family, state: State, keep: bool) -> None:
    """Undo the move unless it is kept, then empty the slots that no bill uses."""
    tally = state.tally[0]
    for number in range(0 if keep else tally.changes):
        change = state.changes[tally.changes - 1 - number]
        set_bill(family, state, change[-1], change)
    tally.changes = tally.opened = 0
    for slot in range(64 * tally.words):
        module = state.slots[slot]
        if module.live and has(state.usable, slot) != (module.users > 0):
            flip(state.usable, slot)
        if module.live and module.users == 0:
            module.live, tally.free = 0, min(tally.free, slot)
            flip(state.starts[module.first], slot)
            product = next_bit(state.compatible[slot], 0)
            while product >= 0:
                flip(state.fits[product], slot)
                product = next_bit(state.compatible[slot], product + 1)
    while tally.words and state.usable[tally.words - 1] == 0:
        tally.words -= 1


@subkernel
def bill_rate(slots: Array, bill: Array) -> float:
    """A bill's cost per unit, at the present prices of capacity."""
    rate = 0.0
    for position in range(1, bill[0] + 1):
        rate += slots[bill[position]].rate
    return rate
