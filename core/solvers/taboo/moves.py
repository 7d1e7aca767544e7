"""The search loop, and the steps of one move: drop, propose, repair, spread and close."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, record
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.primitives import (
    below,
    count_bits,
    each_bit,
    flip,
    has,
    next_bit,
    random_bit,
    uniform,
)
from modfolio.core.solvers.taboo.cover import Scratch, bill_from_catalogue, cover, elect, propose
from modfolio.core.solvers.taboo.family import Family
from modfolio.core.solvers.taboo.state import (
    Elite,
    State,
    bill_rate,
    change_bill,
    finish_move,
    identity,
    remember,
)

_PROPOSE, _EXCHANGE, _DROP_TWO = 0.15, 0.3, 0.2
"""The shares of the kinds of move; the rest drop one module."""
_TENURE = 10
"""A change stays taboo for between this many iterations and twice that."""
_CROWD = 7
"""A module with more users is dropped less often, since the try costs more and mostly fails."""
_REACH = 200
"""Likewise a new module that more products could use is less often offered to them all."""
_HOPE = 0.45
"""How much of a module's cost a repair may expect spreading and closing to win back."""


class Memory(NamedTuple):
    """The taboo list of dropped modules; an added module's tenure is its slot's `held`."""

    barred: Array
    aspiration: Array
    """One value: the least cost of this descent. A taboo move is allowed if it beats it."""


class Step(NamedTuple):
    """A stretch of a descent at one temperature."""

    iterations: int
    temperature: float
    typical: float
    """A typical module's fixed cost."""


def new_memory() -> Memory:
    return Memory(np.zeros(4096, record("module until")), np.full(1, np.inf))


@kernel
def run_moves(
    family: Family, state: State, scratch: Scratch, memory: Memory, elite: Elite, step: Step
) -> None:
    """Try moves, keep those that annealing and the taboo list allow, and gather the elite."""
    totals, generator = state.totals[0], state.generator
    iterations, temperature, typical = step
    for _ in range(iterations):
        totals.iteration += 1
        allowed = totals.cost - temperature * np.log(uniform(generator))
        keep = _move(family, state, scratch, allowed, typical) and totals.cost < allowed
        keep = keep and totals.new <= family.constants[0].most_new
        if keep and totals.cost >= memory.aspiration[0]:
            keep = not _is_taboo(state, memory)
        if keep:
            _make_taboo(state, memory, totals.iteration + _TENURE + below(generator, _TENURE))
            memory.aspiration[0] = min(memory.aspiration[0], totals.cost * (1 - 1e-12))
        finish_move(family, state, keep)
        if keep:
            remember(family, state, elite)


@subkernel
def _is_taboo(state: State, memory: Memory) -> bool:
    totals = state.totals[0]
    for slot in range(64 * totals.words):
        module = state.slots[slot]
        if module.live and module.users == 0 and module.held > totals.iteration:
            return True
        if module.live and module.users > 0 and module.held == 0:
            name = identity(module.key, module.listed)
            bar = memory.barred[name % len(memory.barred)]
            if bar.module == name and bar.until > totals.iteration:
                return True
    return False


@subkernel
def _make_taboo(state: State, memory: Memory, until: int) -> None:
    for slot in range(64 * state.totals[0].words):
        module = state.slots[slot]
        if module.live and module.users == 0 and module.held:
            name = identity(module.key, module.listed)
            bar = memory.barred[name % len(memory.barred)]
            bar.module, bar.until = name, until
        elif module.live and module.held == 0:
            module.held = until


@subkernel
def _move(family: Family, state: State, scratch: Scratch, allowed: float, typical: float) -> bool:
    """Change the portfolio. False if the move is given up, and must be undone."""
    generator, totals = state.generator, state.totals[0]
    kind = uniform(generator)
    slot = random_bit(state.usable, generator)
    product = random_bit(state.users[slot], generator)
    if kind < _PROPOSE:
        if uniform(generator) < 0.5:
            product = below(generator, len(family.products))
            slot = state.bills[product, 1 + below(generator, state.bills[product, 0])]
        if propose(family, state, scratch, product, slot) < 0:
            return False
    else:
        if uniform(generator) * state.slots[slot].users > _CROWD:
            return False
        if kind < _PROPOSE + _EXCHANGE and propose(family, state, scratch, product, slot) < 0:
            return False
        flip(state.usable, slot)
        second = -1
        if kind > 1 - _DROP_TWO:
            second = random_bit(state.fits[product], generator)
            if second == slot or state.slots[second].users > 2 * _CROWD:
                return False
            flip(state.usable, second)
        if not _repair(family, state, scratch, (slot, second), allowed, typical):
            return False
    if totals.opened and (kind < _PROPOSE or totals.cost >= allowed):
        reach = count_bits(state.compatible[state.opened[0]])
        if reach > _REACH and uniform(generator) * reach > _REACH:
            return False
    for number in range(totals.opened):
        _spread(family, state, scratch, state.opened[number])
    if totals.opened and totals.cost < allowed + 2 * typical:
        _close_needless(family, state, scratch)
    return bool(totals.changes > 0)


@subkernel
def _repair(
    family: Family,
    state: State,
    scratch: Scratch,
    slots: tuple[int, int],
    allowed: float,
    typical: float,
) -> bool:
    """Give new bills to the users of one or two dropped slots, unless that costs far too much."""
    dropped, ceiling = slots[0], allowed + _HOPE * typical
    stuck, count, totals = scratch.stuck, 0, state.totals[0]
    for slot in slots:
        if slot < 0:
            continue
        for product in each_bit(state.users[slot]):
            if slot == dropped or not has(state.users[dropped], product):
                place = below(state.generator, count + 1)
                stuck[count], stuck[place] = stuck[place], product
                count += 1
    newest = -1
    while True:
        left = 0
        for number in range(count):
            product = stuck[number]
            may_help = newest < 0 or has(state.compatible[newest], product)
            if may_help and cover(family, state, scratch, product, newest, np.inf) < np.inf:
                if not change_bill(family, state, product, scratch.bill):
                    return False
            else:
                stuck[left] = product
                left += 1
        if left == 0:
            return True
        if (newest >= 0 and left == count) or totals.opened > len(state.opened) // 2:
            return False
        count, to_be_saved = left, 0.0
        for slot in slots:
            if slot >= 0 and state.slots[slot].users:
                to_be_saved += state.slots[slot].entry
        if totals.cost - to_be_saved + typical > ceiling:
            return False
        newest = elect(family, state, scratch, count, typical)
        if newest < 0:
            if family.constants[0].largest or not (
                bill_from_catalogue(family, state, scratch, stuck[0])
                and change_bill(family, state, stuck[0], scratch.bill)
            ):
                return False
            count -= 1
            stuck[0] = stuck[count]


@subkernel
def _spread(family: Family, state: State, scratch: Scratch, slot: int) -> None:
    """Let every product that gains by the new module use it."""
    for product in each_bit(state.compatible[slot]):
        if not has(state.users[slot], product):
            rate = bill_rate(state.slots, state.bills[product]) * (1 - 1e-12)
            if cover(family, state, scratch, product, slot, rate) < rate:
                change_bill(family, state, product, scratch.bill)


@subkernel
def _close_needless(family: Family, state: State, scratch: Scratch) -> None:
    """Drop the modules that the new ones have made cheaper to do without.

    A module's `witness` is the product that last prevented this. Unless that product can use a
    new module, it would most likely do so again.
    """
    totals = state.totals[0]
    for slot in range(64 * totals.words):
        module = state.slots[slot]
        if not module.live or module.users == 0 or module.held == 0:
            continue
        users = state.users[slot]
        if module.witness < 0 or not has(users, module.witness):
            module.witness = next_bit(users, 0)
        helped = False
        for number in range(totals.opened):
            helped |= has(state.compatible[state.opened[number]], module.witness)
        if not helped:
            continue
        flip(state.usable, slot)
        product, saving = module.witness, module.entry
        for _ in range(module.users):
            rate = cover(family, state, scratch, product, -1, np.inf)
            extra = rate - bill_rate(state.slots, state.bills[product])
            saving -= np.inf if rate == np.inf else extra * family.products[product].demand
            if saving <= 0:
                module.witness = product
                break
            product = next_bit(users, product + 1)
            product = next_bit(users, 0) if product < 0 else product
        if saving > 0:
            for product in each_bit(users):
                if cover(family, state, scratch, product, -1, np.inf) < np.inf:
                    change_bill(family, state, product, scratch.bill)
        if module.users:
            flip(state.usable, slot)
