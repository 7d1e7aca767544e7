"""One product's cheapest bill among listed modules, within its deadline."""

from typing import NamedTuple

import numpy as np

from modfolio.core.runtime.arrays import Array, record
from modfolio.core.runtime.kernels import kernel, subkernel
from modfolio.core.solvers.milp.formulation import add_bill_rows
from modfolio.core.solvers.milp.program import Program, optimise, solver_trouble
from modfolio.core.solvers.primitives import copy, count_bits, each_bit, next_bit, take
from modfolio.core.solvers.problem import Problem


class BillScratch(NamedTuple):
    """The arrays that `search_bill` works in."""

    levels: Array
    """By depth; `best` holds the answer."""
    rest: Array
    """By depth: the functions not yet given."""
    buckets: Array
    """By function: the options that begin with it, and the least that it costs and takes."""
    options: Array
    """By position. The caller fills `time` and `cost`, which is infinite to bar an option."""


def new_bill_scratch(most_functions: int, words: int, most_options: int) -> BillScratch:
    depth = most_functions + 1
    return BillScratch(
        np.zeros(depth, record("next end pick best", "cost time")),
        np.zeros((depth, words), np.int64),
        np.zeros(64 * words, record("start end", "share time")),
        np.zeros(most_options, record(reals="cost excess time time_excess")),
    )


class BillFinder:
    """Finds products' cheapest bills in the whole catalogue, at any prices."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.listing = problem, problem.listing
        self._masks = problem.pack(problem.masks)
        most_functions = max(map(int.bit_count, problem.masks), default=0)
        most_options = max(map(len, self.listing.options), default=0)
        self._scratch = new_bill_scratch(most_functions, problem.words, most_options)

    def cheapest(self, product: int, costs: Array, *, exactly: bool = True) -> list[int] | None:
        """Positions in the listing, given a cost for each of the product's options.

        None proves that there is no bill. Unless `exactly`, a good bill will do.
        """
        listing, scratch, deadline = self.listing, self._scratch, self.problem.deadline[product]
        options, steps = listing.options[product], 2_000_000 if exactly else 20_000
        scratch.options["cost"][: len(options)] = costs
        scratch.options["time"][: len(options)] = listing.time[options]
        length, complete = search_bill(
            scratch, self._masks[product], options, listing.masks, deadline, steps
        )
        if complete or (length and not exactly):
            return scratch.levels["best"][:length].tolist() or None
        allowed = np.isfinite(costs)
        return self._by_program(product, options[allowed], costs[allowed])

    def _by_program(self, product: int, options: Array, costs: Array) -> list[int] | None:
        program = Program()
        modules = [self.listing.modules[option] for option in options]
        add_bill_rows(program, self.problem, product, modules, list(map(program.binary, costs)))
        outcome = optimise(program)
        if outcome.trouble:
            raise solver_trouble(f"looking for a bill for '{self.problem.products[product].name}'")
        return None if outcome.values is None else options[outcome.values > 0.5].tolist()


@subkernel
def _share_out(scratch: BillScratch, options: Array, masks: Array) -> None:
    """Charge each function the least that any option asks per function, in cost and in time.

    What an option asks beyond that is never negative, so a partial bill's sum is a bound.
    """
    for bucket in scratch.buckets:
        bucket.start = bucket.end = 0
        bucket.share = bucket.time = np.inf
    for position in range(len(options)):
        option, mask = scratch.options[position], masks[options[position]]
        if option.cost == np.inf:
            continue
        size, bucket = count_bits(mask), scratch.buckets[next_bit(mask, 0)]
        bucket.start, bucket.end = bucket.start if bucket.end else position, position + 1
        for function in each_bit(mask):
            bucket = scratch.buckets[function]
            bucket.share = min(bucket.share, option.cost / size)
            bucket.time = min(bucket.time, option.time / size)
    for position in range(len(options)):
        option, mask = scratch.options[position], masks[options[position]]
        option.excess, option.time_excess = option.cost, option.time
        if option.cost < np.inf:
            for function in each_bit(mask):
                option.excess -= scratch.buckets[function].share
                option.time_excess -= scratch.buckets[function].time


@kernel
def search_bill(
    scratch: BillScratch, product: Array, options: Array, masks: Array, deadline: float, steps: int
) -> tuple[int, bool]:
    """Depth-first search. Returns the bill's length, and whether the search was complete."""
    _share_out(scratch, options, masks)
    levels, rest = scratch.levels, scratch.rest
    levels[0].cost = levels[0].time = 0.0
    copy(rest[0], product)
    for function in each_bit(product):
        levels[0].time += scratch.buckets[function].time
    if levels[0].time == np.inf:
        return 0, True
    bucket = scratch.buckets[next_bit(product, 0)]
    levels[0].next, levels[0].end = bucket.start, bucket.end
    best, length, depth = np.inf, 0, 0
    while depth >= 0 and steps > 0:
        level = levels[depth]
        if level.next == level.end:
            depth -= 1
            continue
        steps -= 1
        option, module = scratch.options[level.next], options[level.next]
        level.next += 1
        cost, time = level.cost + option.excess, level.time + option.time_excess
        if option.cost == np.inf or cost >= best or time > deadline:
            continue
        if not take(masks[module], rest[depth], rest[depth + 1]):
            continue
        level.pick = module
        function = next_bit(rest[depth + 1], 0)
        if function < 0:
            best, length = cost - 1e-12 * abs(cost), depth + 1
            for step in range(length):
                levels[step].best = levels[step].pick
        else:
            depth += 1
            level, bucket = levels[depth], scratch.buckets[function]
            level.next, level.end, level.cost, level.time = bucket.start, bucket.end, cost, time
    return length, depth < 0
