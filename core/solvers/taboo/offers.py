"""Proposes new modules. Good ones lie near those already chosen."""

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import subkernel
from modfolio.core.solvers.bills import BillScratch, search_bill
from modfolio.core.solvers.taboo.cover import Scratch
from modfolio.core.solvers.taboo.family import Family, key_of
from modfolio.core.solvers.taboo.state import (
    NO_MODULE,
    State,
    describe,
    flip,
    has,
    look_up,
    next_bit,
    open_slot,
    slot_of,
)
from modfolio.core.solvers.taboo.xorshift import below, uniform


@subkernel
def count_bits(bits: Array) -> int:
    count, bit = 0, next_bit(bits, 0)
    while bit >= 0:
        count, bit = count + 1, next_bit(bits, bit + 1)
    return count


@subkernel
def random_bit(bits: Array, generator: Array) -> int:
    """One of the set bits, or -1."""
    count, bit = count_bits(bits), -1
    for _ in range(below(generator, count) + (count > 0)):
        bit = next_bit(bits, bit + 1)
    return bit


@subkernel
def offer(family: Family, state: State, scratch: Scratch, product: int, slot: int) -> int:
    """Open a module for the product, akin to the one of its bill in `slot`. Returns -1 for none."""
    generator, mask, whole = state.generator, scratch.mask, family.masks[product]
    bill, variant, words = state.bills[product], family.products[product], len(scratch.mask)
    listed, kind = NO_MODULE, uniform(generator)
    for word in range(words):
        mask[word] = state.masks[slot, word]
    if kind < 0.25:  # the union with other modules of the bill
        for _ in range(1 + (kind < 0.04)):
            other = bill[1 + below(generator, bill[0])]
            for word in range(words):
                mask[word] |= state.masks[other, word]
    elif kind < 0.55:  # a function more, or fewer, or both
        if kind < 0.45:
            flip(mask, random_bit(whole, generator))
        if kind > 0.35:
            flip(mask, random_bit(state.masks[slot], generator))
    elif kind < 0.7:  # what some of the module's users have in common
        for word in range(words):
            mask[word] = whole[word]
        for _ in range(1 + below(generator, 3)):
            other = random_bit(state.users[slot], generator)
            for word in range(words):
                mask[word] &= family.masks[other, word]
    elif kind < 0.9 or variant.options == 0:
        # What is left once other chosen modules have been fitted.
        other = bill[1 + below(generator, bill[0])]
        for word in range(words):
            mask[word] |= state.masks[other, word] if kind < 0.8 else whole[word]
        for _ in range(1 + below(generator, bill[0] + 1)):
            other, clash = random_bit(state.fits[product], generator), 0
            for word in range(words):
                clash |= state.masks[other, word] & ~mask[word]
            for word in range(0 if clash or other == slot else words):
                mask[word] ^= state.masks[other, word]
    else:  # any listed module, which under a rule is a kept one
        listed = family.options[variant.first_option + below(generator, variant.options)]
        if family.listed[listed].banned:
            return -1
        for word in range(words):
            mask[word] = family.listed_masks[listed, word]
    key = key_of(mask, family.functions)
    if listed == NO_MODULE:
        listed = look_up(family, key, generator)
    if listed == NO_MODULE or slot_of(state, mask, key, listed) >= 0:
        return -1
    return open_slot(family, state, mask, key, listed)


@subkernel
def bill_from_catalogue(
    family: Family, state: State, scratch: Scratch, catalogue: BillScratch, product: int
) -> bool:
    """Leave in `scratch.bill` a bill that may open any number of listed modules."""
    variant, trial = family.products[product], len(state.slots) - 1
    options = family.options[variant.first_option : variant.first_option + variant.options]
    sharing = uniform(state.generator)  # other products may come to share a new module's cost
    for position in range(len(options)):
        listed, cost = options[position], np.inf
        mask, key = family.listed_masks[listed], family.listed[listed].key
        slot = slot_of(state, mask, key, listed)
        if slot < 0:
            describe(family, state, trial, mask, key, listed)
            cost = state.slots[trial].entry * sharing + state.slots[trial].rate * variant.demand
        elif has(state.usable, slot):
            cost = state.slots[slot].rate * variant.demand
        catalogue.options[position].cost = cost
        catalogue.options[position].time = family.listed[listed].time
    length, _ = search_bill(
        catalogue, family.masks[product], options, family.listed_masks, variant.deadline, 5000
    )
    if not 0 < length < state.bills.shape[1]:
        return False
    scratch.bill[0] = length
    for position in range(length):
        listed = catalogue.levels[position].best
        mask, key = family.listed_masks[listed], family.listed[listed].key
        slot = slot_of(state, mask, key, listed)
        if slot < 0:
            slot = open_slot(family, state, mask, key, listed)
        if slot < 0:
            return False
        scratch.bill[position + 1] = slot
    return True
