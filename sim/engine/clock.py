"""Working time, one moment at a time, on the tables of `core/model/calendar.py`.

The chain runs these as Python on lists, and the recursion compiles them, so both do the same sums.
"""

import math

from modfolio.core.runtime.arrays import Table
from modfolio.core.runtime.kernels import subkernel

_HEADER = 2
NEAR = 1e-6
"""A sum of floats that misses an opening, a closing or a departure by less is taken to meet it."""


@subkernel
def _periods_outside(value: float, start: float, end: float, period: float) -> int:
    if value < start:
        return math.floor((value - start) / period)
    return math.floor((value - end) / period) + 1 if value >= end else 0


@subkernel
def _last_up_to(table: Table, column: int, value: float) -> int:
    low, high = _HEADER, len(table)
    while high - low > 1:
        middle = (low + high) >> 1
        if table[middle][column] <= value:
            low = middle
        else:
            high = middle
    return low


@subkernel
def worked(table: Table, time: float) -> float:
    """The working time up to then. Only differences of these mean anything."""
    weeks = _periods_outside(time, table[1][0], table[1][1], table[0][0])
    time -= weeks * table[0][0]
    row = table[_last_up_to(table, 0, time)]
    return float(row[2] + (min(time, row[1]) - row[0]) + weeks * table[0][1])


@subkernel
def moment(table: Table, work: float, lean: float) -> float:
    """When so much has been worked. At a pause, -NEAR picks the closing and NEAR the opening."""
    weeks = _periods_outside(work, 0.0, table[1][2], table[0][1])
    work -= weeks * table[0][1]
    row = table[_last_up_to(table, 2, work + lean)]
    return float(min(max(row[0] + (work - row[2]), row[0]), row[1]) + weeks * table[0][0])


@subkernel
def until_open(table: Table, now: float) -> float:
    """0 in working time."""
    wait = moment(table, worked(table, now), NEAR) - now
    return wait if wait > 2 * NEAR else 0.0


@subkernel
def until_done(table: Table, now: float, work: float) -> float:
    """With the pauses in it."""
    return max(0.0, moment(table, worked(table, now) + work, -NEAR) - now) if work else 0.0


@subkernel
def next_departure(table: Table, now: float) -> float:
    """It may be this very moment."""
    weeks = _periods_outside(now - NEAR, table[1][0], table[1][1], table[0][0])
    row = table[_last_up_to(table, 0, now - NEAR - weeks * table[0][0]) + 1]
    return float(row[0] + weeks * table[0][0])
