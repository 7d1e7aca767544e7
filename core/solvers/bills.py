"""One product's cheapest bill among listed modules: an exact cover within its deadline."""

from typing import NamedTuple

import numpy as np

from modfolio.core.model.mixes import bits
from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import kernel, lowest_bit, subkernel
from modfolio.core.solvers.milp.program import Program, optimise, solver_trouble
from modfolio.core.solvers.problem import Listing, Problem

_LEVEL = np.dtype(
    [("next", "i8"), ("end", "i8"), ("cost", "f8"), ("time", "f8"), ("pick", "i8"), ("best", "i8")]
)
_BUCKET = np.dtype([("start", "i8"), ("end", "i8"), ("share", "f8"), ("time", "f8")])
_OPTION = np.dtype([("cost", "f8"), ("excess", "f8"), ("time", "f8"), ("time_excess", "f8")])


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


def new_scratch(problem: Problem, most_options: int) -> BillScratch:
    depth = max((mask.bit_count() for mask in problem.masks), default=0) + 1
    return BillScratch(
        np.zeros(depth, _LEVEL),
        np.zeros((depth, problem.words), np.int64),
        np.zeros(64 * problem.words, _BUCKET),
        np.zeros(most_options, _OPTION),
    )


class BillFinder:
    """Finds products' cheapest bills in a listing, at any prices."""

    def __init__(self, problem: Problem, listing: Listing) -> None:
        self.problem, self.listing = problem, listing
        self._masks = problem.pack(problem.masks)
        self._scratch = new_scratch(problem, max(map(len, listing.options), default=0))

    def cheapest(self, product: int, costs: Array, *, exactly: bool = True) -> list[int] | None:
        """Positions in the listing, given a cost for each of the product's options.

        None proves that there is no bill. Unless `exactly`, a good bill will do.
        """
        options = self.listing.options[product]
        deadline = self.problem.deadline[product]
        self._scratch.options["cost"][: len(options)] = costs
        self._scratch.options["time"][: len(options)] = self.listing.time[options]
        length, complete = search_bill(
            self._scratch, self._masks[product], options, self.listing.masks,
            deadline, 2_000_000 if exactly else 20_000,
        )  # fmt: skip
        if complete or (length and not exactly):
            return self._scratch.levels["best"][:length].tolist() or None
        allowed = np.isfinite(costs)
        return self._by_program(product, options[allowed], costs[allowed], deadline)

    def _by_program(
        self, product: int, options: Array, costs: Array, deadline: float
    ) -> list[int] | None:
        program = Program()
        giving: dict[int, list[tuple[int, float]]] = {
            bit: [] for bit in bits(self.problem.masks[product])
        }
        for option, cost in zip(options, costs, strict=True):
            variable = program.binary(cost)
            for bit in bits(self.listing.modules[option].mask):
                giving[bit].append((variable, 1.0))
        for coefficients in giving.values():
            program.equal(("function_once",), coefficients, 1)
        program.at_most(("deadline",), enumerate(self.listing.time[options]), deadline)
        outcome = optimise(program)
        if outcome.trouble:
            raise solver_trouble(f"looking for a bill for '{self.problem.products[product].name}'")
        return None if outcome.values is None else options[outcome.values > 0.5].tolist()


@subkernel
def first_function(mask: Array) -> int:
    """The lowest bit of a mask of several words, or -1."""
    for word in range(len(mask)):
        if mask[word]:
            return 64 * word + lowest_bit(mask[word])
    return -1


@subkernel
def _share_out(scratch: BillScratch, options: Array, masks: Array) -> None:
    """Charge each function the least that any option asks per function, in cost and in time.

    What an option asks beyond that is never negative, so a partial bill's sum is a bound.
    """
    for bucket in scratch.buckets:
        bucket.start = bucket.end = 0
        bucket.share = bucket.time = np.inf
    for step in range(2):
        for position in range(len(options)):
            option, mask = scratch.options[position], masks[options[position]]
            if option.cost == np.inf:
                continue
            size = 0
            option.excess, option.time_excess = option.cost, option.time
            for again in range(2 - step):
                for word in range(len(mask)):
                    left = mask[word]
                    while left:
                        bit = lowest_bit(left)
                        left ^= 1 << bit
                        bucket = scratch.buckets[64 * word + bit]
                        if step == 1:
                            option.excess -= bucket.share
                            option.time_excess -= bucket.time
                        elif again:
                            bucket.share = min(bucket.share, option.cost / size)
                            bucket.time = min(bucket.time, option.time / size)
                        else:
                            size += 1
            bucket = scratch.buckets[first_function(mask)]
            if step == 0:
                bucket.start = bucket.start if bucket.end else position
                bucket.end = position + 1


@kernel
def search_bill(
    scratch: BillScratch,
    product: Array,
    options: Array,
    masks: Array,
    deadline: float,
    steps: int,
) -> tuple[int, bool]:
    """Depth-first search. Returns the bill's length, and whether the search was complete."""
    _share_out(scratch, options, masks)
    levels, rest, words = scratch.levels, scratch.rest, len(product)
    levels[0].cost = levels[0].time = 0.0
    for word in range(words):
        rest[0, word] = product[word]
        for bit in range(64):
            if product[word] >> bit & 1:
                levels[0].time += scratch.buckets[64 * word + bit].time
    if levels[0].time == np.inf:
        return 0, True
    bucket = scratch.buckets[first_function(product)]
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
        clash = 0
        for word in range(words):
            clash |= masks[module, word] & ~rest[depth, word]
            rest[depth + 1, word] = rest[depth, word] ^ masks[module, word]
        if clash:
            continue
        level.pick = module
        function = first_function(rest[depth + 1])
        if function < 0:
            best, length = cost - 1e-12 * abs(cost), depth + 1
            for step in range(length):
                levels[step].best = levels[step].pick
        else:
            depth += 1
            level, bucket = levels[depth], scratch.buckets[function]
            level.next, level.end, level.cost, level.time = bucket.start, bucket.end, cost, time
    return length, depth < 0
