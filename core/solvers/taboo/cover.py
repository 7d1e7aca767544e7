"""Builds bills from the chosen modules, and picks new ones. Good ones lie near the chosen."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, record
from modfolio.core.runtime.kernels import subkernel
from modfolio.core.solvers.bills import BillScratch, new_bill_scratch, search_bill
from modfolio.core.solvers.primitives import (
    below,
    copy,
    each_bit,
    flip,
    has,
    intersect,
    lowest_bit,
    next_bit,
    random_bit,
    take,
    uniform,
    unite,
)
from modfolio.core.solvers.taboo.family import Family, key_of
from modfolio.core.solvers.taboo.state import (
    NO_MODULE,
    State,
    bill_rate,
    describe,
    look_up,
    open_slot,
    slot_of,
    slots_in,
)

_STEPS = 2000
_LEFTOVERS = 400
_VOTERS = 4
_WIDE = 16
"""A product with more functions than this is only rebuilt around the module that it lost."""


class Scratch(NamedTuple):
    """The arrays that the kernels here work in."""

    levels: Array
    rest: Array
    """By depth: the functions not yet given."""
    bill: Array
    """The answer of `cover`."""
    choices: Array
    ballots: Array
    """An open-addressed table of candidate modules by key."""
    ballot_masks: Array
    cast: Array
    """The number of ballots in use, and then their positions."""
    stuck: Array
    mask: Array
    """The module that is being proposed or, in `elect`, the functions to rebuild around."""
    catalogue: BillScratch


def new_scratch(family: Family, state: State) -> Scratch:
    depth, words, products = state.bills.shape[1] + 1, family.masks.shape[1], family.products
    return Scratch(
        np.zeros(depth, record("function word left pick key", "rate time")),
        np.zeros((depth, words), np.int64),
        np.zeros(depth, np.int64),
        np.zeros(len(state.slots), np.int64),
        np.zeros(2048, record("key listed voter", "time rate score gain")),
        np.zeros((2048, words), np.int64),
        np.zeros(_LEFTOVERS + 2, np.int64),
        np.zeros(len(products), np.int64),
        np.zeros(words, np.int64),
        new_bill_scratch(products["size"].max(), words, products["options"].max()),
    )


@subkernel
def cover(
    family: Family, state: State, scratch: Scratch, product: int, forced: int, bound: float
) -> float:
    """The least rate under `bound` of a bill of usable modules, else `bound`.

    The bill holds slot `forced`, unless that is -1, and is left in `scratch.bill`.
    """
    levels, rest, masks, fits = scratch.levels, scratch.rest, state.masks, state.fits[product]
    deadline, slot_words = family.products[product].deadline, state.totals[0].words
    longest = state.bills.shape[1] - 1
    copy(rest[0], family.masks[product])
    level = levels[0]
    level.rate = level.time = 0.0
    level.function = next_bit(rest[0], 0)
    level.word, level.left = -1, 0
    if forced >= 0:
        level.word, level.left, level.function = forced >> 6, 1 << (forced & 63), -1
    depth = 0
    for _ in range(_STEPS):
        level = levels[depth]
        while level.left == 0:
            level.word += 1
            if level.word < slot_words and level.function >= 0:
                starting = state.starts[level.function, level.word]
                level.left = fits[level.word] & state.usable[level.word] & starting
            elif depth == 0:
                return bound
            else:
                depth -= 1
                level = levels[depth]
        bit = lowest_bit(level.left)
        level.left ^= 1 << bit
        slot = 64 * level.word + bit
        if not take(masks[slot], rest[depth], rest[depth + 1]):
            continue
        rate, time = level.rate + state.slots[slot].rate, level.time + state.slots[slot].time
        if rate >= bound or time > deadline:
            continue
        level.pick = slot
        function = next_bit(rest[depth + 1], 0)
        if function < 0:
            bound = rate
            scratch.bill[0] = depth + 1
            for position in range(depth + 1):
                scratch.bill[position + 1] = levels[position].pick
        elif depth + 1 < longest:
            depth += 1
            level = levels[depth]
            level.function, level.word, level.left = function, -1, 0
            level.rate, level.time = rate, time
    return bound


@subkernel
def elect(family: Family, state: State, scratch: Scratch, stuck: int, typical: float) -> int:
    """Open a module that completes the first stuck product's bill, and if it can the others'.

    To complete one more saves a `typical` module's cost. Returns the slot, or -1.
    """
    bill = state.bills[scratch.stuck[0]]
    scratch.mask[:] = 0
    for _ in range(below(state.generator, 3)):
        unite(scratch.mask, state.masks[bill[1 + below(state.generator, bill[0])]])
    scratch.cast[0] = 0
    for voter in range(min(stuck, _VOTERS)):
        _vote(family, state, scratch, voter, typical)
    winner, best = -1, -np.inf
    for number in range(1, scratch.cast[0] + 1):
        ballot = scratch.ballots[scratch.cast[number]]
        score = ballot.score + ballot.gain + 0.5 * typical * uniform(state.generator)
        if score > best:
            winner, best = scratch.cast[number], score
    key, listed = scratch.ballots[winner].key, scratch.ballots[winner].listed
    for number in range(1, scratch.cast[0] + 1):
        scratch.ballots[scratch.cast[number]].key = 0
    if winner < 0:
        return -1
    return open_slot(family, state, scratch.ballot_masks[winner], key, listed)


@subkernel
def _vote(family: Family, state: State, scratch: Scratch, voter: int, typical: float) -> None:
    """Go through the sets of disjoint usable modules, and vote for what each leaves over."""
    product = scratch.stuck[voter]
    bill, sold = state.bills[product], family.products[product]
    levels, rest = scratch.levels, scratch.rest
    level = levels[0]
    level.key, level.rate, level.time, level.left = sold.key, 0.0, 0.0, 0
    longest = state.bills.shape[1] - 1
    copy(rest[0], family.masks[product])
    if sold.size > _WIDE:
        for slot in slots_in(bill):
            near = 0
            for word in range(len(scratch.mask)):
                near |= state.masks[slot, word] & scratch.mask[word]
            if has(state.usable, slot) and not near:
                module = state.slots[slot]
                level.key ^= module.key
                level.rate += module.rate
                level.time += module.time
                longest -= 1
                take(state.masks[slot], rest[0], rest[0])
    count = 0
    for slot in each_bit(state.fits[product]):
        if has(state.usable, slot):
            # Shuffled, so that a search that is cut short is not always cut at the same place.
            place = below(state.generator, count + 1)
            scratch.choices[count], scratch.choices[place] = scratch.choices[place], slot
            count += 1
    before, depth = bill_rate(state.slots, bill), 0
    for _ in range(_LEFTOVERS):
        level = levels[depth]
        position = level.key & (len(scratch.ballots) - 1)
        while scratch.ballots[position].key not in (0, level.key):
            position = (position + 1) & (len(scratch.ballots) - 1)
        ballot = scratch.ballots[position]
        if ballot.key == 0 and voter == 0:
            _nominate(family, state, scratch, position, depth)
        if ballot.key and level.time + ballot.time <= sold.deadline:
            saved = sold.demand * (before - level.rate - ballot.rate)
            gain = max(0.1 * typical, 2 * typical + saved)
            if ballot.voter != voter:
                ballot.voter, ballot.score, ballot.gain = voter, ballot.score + ballot.gain, gain
            ballot.gain = max(ballot.gain, gain)
        while True:  # on to the next set
            level = levels[depth]
            if level.left == count or depth + 1 >= longest:
                depth -= 1
                if depth < 0:
                    return
                continue
            slot = scratch.choices[level.left]
            level.left += 1
            fits = take(state.masks[slot], rest[depth], rest[depth + 1])
            module = state.slots[slot]
            if fits and level.time + module.time <= sold.deadline:
                depth += 1
                deeper = levels[depth]
                deeper.key, deeper.left = level.key ^ module.key, level.left
                deeper.rate, deeper.time = level.rate + module.rate, level.time + module.time
                break


@subkernel
def _nominate(family: Family, state: State, scratch: Scratch, position: int, depth: int) -> None:
    level, mask = scratch.levels[depth], scratch.rest[depth]
    sold = family.products[scratch.stuck[0]]
    listed, trial = look_up(family, level.key, state.generator), len(state.slots) - 1
    if listed == NO_MODULE or slot_of(state, mask, level.key, listed) >= 0:
        return
    module = state.slots[trial]
    if not describe(family, state, trial, mask, level.key, listed):
        return
    if level.time + module.time > sold.deadline or (module.site < 0 and sold.demand > 0):
        return
    ballot = scratch.ballots[position]
    ballot.key, ballot.listed, ballot.voter = level.key, listed, -1
    ballot.time, ballot.rate = module.time, module.rate
    ballot.score, ballot.gain = -module.entry, 0.0
    copy(scratch.ballot_masks[position], mask)
    scratch.cast[0] += 1
    scratch.cast[scratch.cast[0]] = position


@subkernel
def propose(family: Family, state: State, scratch: Scratch, product: int, slot: int) -> int:
    """Open a module for the product, akin to the one of its bill in `slot`. Returns -1 for none."""
    generator, mask, whole = state.generator, scratch.mask, family.masks[product]
    bill, sold = state.bills[product], family.products[product]
    listed, kind = NO_MODULE, uniform(generator)
    copy(mask, state.masks[slot])
    if kind < 0.25:  # the union with other modules of the bill
        for _ in range(1 + (kind < 0.04)):
            unite(mask, state.masks[bill[1 + below(generator, bill[0])]])
    elif kind < 0.55:  # a function more, or fewer, or both
        if kind < 0.45:
            flip(mask, random_bit(whole, generator))
        if kind > 0.35:
            flip(mask, random_bit(state.masks[slot], generator))
    elif kind < 0.7:  # what some of the module's users have in common
        copy(mask, whole)
        for _ in range(1 + below(generator, 3)):
            intersect(mask, family.masks[random_bit(state.users[slot], generator)])
    elif kind < 0.9 or sold.options == 0:
        # What is left once other chosen modules have been fitted.
        other = bill[1 + below(generator, bill[0])]
        unite(mask, state.masks[other] if kind < 0.8 else whole)
        for _ in range(1 + below(generator, bill[0] + 1)):
            other = random_bit(state.fits[product], generator)
            if other != slot and take(state.masks[other], mask, scratch.rest[0]):
                copy(mask, scratch.rest[0])
    else:  # any listed module, which under a rule is a kept one
        listed = family.options[sold.first_option + below(generator, sold.options)]
        if family.listed[listed].banned:
            return -1
        copy(mask, family.listed_masks[listed])
    key = key_of(mask, family.functions)
    if listed == NO_MODULE:
        listed = look_up(family, key, generator)
    if listed == NO_MODULE or slot_of(state, mask, key, listed) >= 0:
        return -1
    return open_slot(family, state, mask, key, listed)


@subkernel
def bill_from_catalogue(family: Family, state: State, scratch: Scratch, product: int) -> bool:
    """Leave in `scratch.bill` a bill that may open any number of listed modules."""
    sold, trial, catalogue = family.products[product], len(state.slots) - 1, scratch.catalogue
    options = family.options[sold.first_option : sold.first_option + sold.options]
    sharing = uniform(state.generator)  # other products may come to share a new module's cost
    for position in range(len(options)):
        listed, cost = options[position], np.inf
        mask, key = family.listed_masks[listed], family.listed[listed].key
        slot = slot_of(state, mask, key, listed)
        if slot < 0:
            describe(family, state, trial, mask, key, listed)
            cost = state.slots[trial].entry * sharing + state.slots[trial].rate * sold.demand
        elif has(state.usable, slot):
            cost = state.slots[slot].rate * sold.demand
        catalogue.options[position].cost = cost
        catalogue.options[position].time = family.listed[listed].time
    length, _ = search_bill(
        catalogue, family.masks[product], options, family.listed_masks, sold.deadline, 5000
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
