"""The limits that a plan is held to. The solvers' judge and every simulation ask here."""

from typing import TypeVar, overload

from modfolio.core.runtime.arrays import Flags, Reals

TOLERANCE = 1e-6
"""Sums of floats miss a limit that they equal, so deadlines and capacities allow this much."""

Limit = TypeVar("Limit", float, Reals)


def time_allowed(deadline: Limit) -> Limit:
    """The longest lead time that is on time. The view v_orders says the same in SQL."""
    return deadline + TOLERANCE


@overload
def is_on_time(lead_time: float, deadline: float) -> bool: ...
@overload
def is_on_time(lead_time: Reals, deadline: Reals) -> Flags: ...
def is_on_time(lead_time: Limit, deadline: Limit) -> bool | Flags:
    """Finishing exactly on the deadline is on time. An infinite lead time is late."""
    return lead_time <= time_allowed(deadline)


def load_allowed(capacity: Limit) -> Limit:
    """The most load that is no overrun."""
    return capacity * (1 + TOLERANCE)


def is_bad_horizon(orders: Reals, on_time: Reals, level: float) -> Flags:
    """By replication: whether its own on-time share is below the service level."""
    return on_time < level * orders - 1e-9
