"""Builds bills from the chosen modules, and picks a new module where those do not suffice."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import lowest_bit, subkernel
from modfolio.core.solvers.bills import first_function
from modfolio.core.solvers.taboo.family import Family, record
from modfolio.core.solvers.taboo.state import (
    NO_MODULE,
    State,
    bill_rate,
    describe,
    has,
    look_up,
    next_bit,
    open_slot,
    slot_of,
)
from modfolio.core.solvers.taboo.xorshift import below, uniform

_STEPS = 2000
_LEFTOVERS = 400
_VOTERS = 4
_WIDE = 16
"""A product with more functions than this is only rebuilt around the module that it lost."""


class Scratch(NamedTuple):
    """The arrays that `cover` and `elect` work in."""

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
    focus: Array


def new_scratch(family: Family, state: State) -> Scratch:
    depth, words = state.bills.shape[1] + 1, family.masks.shape[1]
    return Scratch(
        np.zeros(depth, record("function word left pick key", "rate time")),
        np.zeros((depth, words), np.int64),
        np.zeros(depth, np.int64),
        np.zeros(len(state.slots), np.int64),
        np.zeros(2048, record("key listed voter", "time rate score gain")),
        np.zeros((2048, words), np.int64),
        np.zeros(_LEFTOVERS + 2, np.int64),
        np.zeros(len(family.products), np.int64),
        np.zeros(words, np.int64),
        np.zeros(words, np.int64),
    )


@subkernel
def cover(
    family: Family, state: State, scratch: Scratch, product: int, forced: int, bound: float
) -> float:
    """The least rate under `bound` of a bill of usable modules, else `bound`.

    The bill holds slot `forced`, unless that is -1, and is left in `scratch.bill`.
    """
    levels, rest, masks, fits = scratch.levels, scratch.rest, state.masks, state.fits[product]
    deadline, slot_words = family.products[product].deadline, state.tally[0].words
    longest, words = state.bills.shape[1] - 1, rest.shape[1]
    for word in range(words):
        rest[0, word] = family.masks[product, word]
    level = levels[0]
    level.rate = level.time = 0.0
    level.function = first_function(rest[0])
    level.word, level.left = -1, 0
    if forced >= 0:
        level.word, level.left, level.function = forced >> 6, 1 << (forced & 63), -1
    depth = 0
    for _ in range(_STEPS):
        level = levels[depth]
        while level.left == 0:
            level.word += 1
            if level.word < slot_words and level.function >= 0:
                level.left = (
                    fits[level.word]
                    & state.usable[level.word]
                    & state.starts[level.function, level.word]
                )
            elif depth == 0:
                return bound
            else:
                depth -= 1
                level = levels[depth]
        bit = lowest_bit(level.left)
        level.left ^= 1 << bit
        slot = 64 * level.word + bit
        clash = 0
        for word in range(words):
            clash |= masks[slot, word] & ~rest[depth, word]
            rest[depth + 1, word] = rest[depth, word] ^ masks[slot, word]
        rate, time = level.rate + state.slots[slot].rate, level.time + state.slots[slot].time
        if clash or rate >= bound or time > deadline:
            continue
        level.pick = slot
        function = first_function(rest[depth + 1])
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
def elect(family: Family, state: State, scratch: Scratch, stuck: int, worth: float) -> int:
    """Open a module that completes the first stuck product's bill, and if it can the others'.

    `worth` is what it saves to complete one more. Returns the slot, or -1.
    """
    bill = state.bills[scratch.stuck[0]]
    for word in range(len(scratch.focus)):
        scratch.focus[word] = 0
    for _ in range(below(state.generator, 3)):
        partner = bill[1 + below(state.generator, bill[0])]
        for word in range(len(scratch.focus)):
            scratch.focus[word] |= state.masks[partner, word]
    scratch.cast[0] = 0
    for voter in range(min(stuck, _VOTERS)):
        _vote(family, state, scratch, voter, worth)
    winner, best = -1, -np.inf
    for number in range(1, scratch.cast[0] + 1):
        ballot = scratch.ballots[scratch.cast[number]]
        score = ballot.score + ballot.gain + 0.5 * worth * uniform(state.generator)
        if score > best:
            winner, best = scratch.cast[number], score
    key = scratch.ballots[winner].key
    for number in range(1, scratch.cast[0] + 1):
        scratch.ballots[scratch.cast[number]].key = 0
    if winner < 0:
        return -1
    return open_slot(
        family, state, scratch.ballot_masks[winner], key, scratch.ballots[winner].listed
    )


@subkernel
def _vote(family: Family, state: State, scratch: Scratch, voter: int, worth: float) -> None:
    """Go through the sets of disjoint usable modules, and vote for what each leaves over."""
    product = scratch.stuck[voter]
    bill, variant = state.bills[product], family.products[product]
    levels, rest, words = scratch.levels, scratch.rest, scratch.rest.shape[1]
    level = levels[0]
    level.key, level.rate, level.time, level.left = variant.key, 0.0, 0.0, 0
    longest = state.bills.shape[1] - 1
    for word in range(words):
        rest[0, word] = family.masks[product, word]
    for position in range(1, bill[0] + 1 if variant.size > _WIDE else 0):
        slot, near = bill[position], 0
        for word in range(words):
            near |= state.masks[slot, word] & scratch.focus[word]
        if has(state.usable, slot) and not near:
            module = state.slots[slot]
            level.key ^= module.key
            level.rate += module.rate
            level.time += module.time
            longest -= 1
            for word in range(words):
                rest[0, word] ^= state.masks[slot, word]
    count, slot = 0, next_bit(state.fits[product], 0)
    while slot >= 0:
        if has(state.usable, slot):
            # Shuffled, so that a search that is cut short is not always cut at the same place.
            place = below(state.generator, count + 1)
            scratch.choices[count], scratch.choices[place] = scratch.choices[place], slot
            count += 1
        slot = next_bit(state.fits[product], slot + 1)
    before, depth = bill_rate(state.slots, bill), 0
    for _ in range(_LEFTOVERS):
        level = levels[depth]
        position = level.key & (len(scratch.ballots) - 1)
        while scratch.ballots[position].key not in (0, level.key):
            position = (position + 1) & (len(scratch.ballots) - 1)
        ballot = scratch.ballots[position]
        if ballot.key == 0 and voter == 0:
            _nominate(family, state, scratch, position, depth)
        if ballot.key and level.time + ballot.time <= variant.deadline:
            gain = max(
                0.1 * worth, 2 * worth + variant.demand * (before - level.rate - ballot.rate)
            )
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
            clash = 0
            for word in range(words):
                clash |= state.masks[slot, word] & ~rest[depth, word]
                rest[depth + 1, word] = rest[depth, word] ^ state.masks[slot, word]
            module = state.slots[slot]
            if not clash and level.time + module.time <= variant.deadline:
                depth += 1
                deeper = levels[depth]
                deeper.key, deeper.left = level.key ^ module.key, level.left
                deeper.rate, deeper.time = level.rate + module.rate, level.time + module.time
                break


@subkernel
def _nominate(family: Family, state: State, scratch: Scratch, position: int, depth: int) -> None:
    level, mask, variant = (
        scratch.levels[depth],
        scratch.rest[depth],
        family.products[scratch.stuck[0]],
    )
    listed, trial = look_up(family, level.key, state.generator), len(state.slots) - 1
    if listed == NO_MODULE or slot_of(state, mask, level.key, listed) >= 0:
        return
    module = state.slots[trial]
    if not describe(family, state, trial, mask, level.key, listed):
        return
    if level.time + module.time > variant.deadline or (module.site < 0 and variant.demand > 0):
        return
    ballot = scratch.ballots[position]
    ballot.key, ballot.listed, ballot.voter = level.key, listed, -1
    ballot.time, ballot.rate, ballot.score, ballot.gain = (
        module.time,
        module.rate,
        -module.entry,
        0.0,
    )
    for word in range(len(mask)):
        scratch.ballot_masks[position, word] = mask[word]
    scratch.cast[0] += 1
    scratch.cast[scratch.cast[0]] = position
