"""The best distinct sets of modules that a descent has met, each with its bills."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.taboo.family import Family, key_of, record
from modfolio.core.solvers.taboo.state import State, finish_move, open_slot, set_bill

UNUSED = -2


class Elite(NamedTuple):
    """The best sets of modules that a descent has passed through."""

    members: Array
    """`value` is the priced cost less the price of all capacity; it is infinite where empty."""
    listed: Array
    """By member and slot, or UNUSED."""
    masks: Array
    bills: Array


def new_elite(state: State, size: int) -> Elite:
    members = np.zeros(size, record("signature", "value"))
    members["value"] = np.inf
    return Elite(
        members,
        np.full((size, len(state.slots)), UNUSED, np.int64),
        np.zeros((size, *state.masks.shape), np.int64),
        np.zeros((size, *state.bills.shape), np.int32),
    )


@kernel
def remember(family: Family, state: State, elite: Elite) -> None:
    """Add the present set to the elite, if it is good enough."""
    tally, place = state.tally[0], 0
    value = tally.cost
    for site in range(len(state.prices)):
        value -= state.prices[site] * family.sites[site].capacity
    for member in range(len(elite.members)):
        if elite.members[member].signature == tally.signature:
            place = member
            break
        if elite.members[member].value > elite.members[place].value:
            place = member
    if value < elite.members[place].value:
        elite.members[place].signature, elite.members[place].value = tally.signature, value
        store(state, elite, place)


@subkernel
def store(state: State, elite: Elite, member: int) -> None:
    for slot in range(len(state.slots)):
        elite.listed[member, slot] = state.slots[slot].listed if state.slots[slot].live else UNUSED
        for word in range(state.masks.shape[1]):
            elite.masks[member, slot, word] = state.masks[slot, word]
    for product in range(len(state.bills)):
        for position in range(state.bills[product, 0] + 1):
            elite.bills[member, product, position] = state.bills[product, position]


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
        if listed != UNUSED:
            moved[slot] = open_slot(family, state, mask, key_of(mask, family.functions), listed)
            state.slots[moved[slot]].held = 1
    state.tally[0].cost = 0.0
    for product in range(len(state.bills)):
        bill[0] = elite.bills[member, product, 0]
        for position in range(1, bill[0] + 1):
            bill[position] = moved[elite.bills[member, product, position]]
        set_bill(family, state, product, bill)
    finish_move(family, state, True)
