"""What a plan is held to: deadlines, capacities, and what a bill may be.

The evaluator, every search and every simulation ask here. The kernels cannot, so
`solvers/primitives.take` repeats `steps`, and a test holds each search to `is_bill`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar, overload

from modfolio.core.model.mixes import Mix, bits
from modfolio.core.runtime.arrays import Array, Flags, Reals

TOLERANCE = 1e-6
"""Sums of floats miss a limit that they equal, so deadlines and capacities allow this much."""

Limit = TypeVar("Limit", float, Reals)
Masks = TypeVar("Masks", int, Array)
Masked = TypeVar("Masked", bound=tuple[Any, ...])
"""A module in any form that begins with its functions as bits."""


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


class Misfit(NamedTuple):
    """The functions that keep some modules from being a bill."""

    lacking: set[str]
    unwanted: set[str]
    repeated: set[str]


def misfit(wanted: Mix, modules: Iterable[Mix]) -> Misfit:
    """A bill gives each wanted function exactly once, and no other."""
    given = Counter(name for functions in modules for name in functions)
    repeated = {name for name, times in given.items() if times > 1}
    return Misfit(set(wanted) - given.keys(), given.keys() - wanted, repeated)


def is_bill(wanted: Mix, modules: Iterable[Mix]) -> bool:
    return not any(misfit(wanted, modules))


def may_use(wanted: Mix, module: Mix) -> bool:
    """Whether a bill for those functions could hold the module."""
    return all(name in wanted for name in module)


def clash(wanted: Masks, module: Masks) -> Masks:
    """`may_use` on bits: the module's functions that rule it out."""
    return module & ~wanted


def times_given(wanted: int) -> dict[int, int]:
    """For an integer program, by function: how many of a bill's modules give it."""
    return dict.fromkeys(bits(wanted), 1)


def steps(rest: int, modules: Iterable[Masked]) -> list[tuple[int, Masked]]:
    """Those that may join a bill which still lacks `rest`, each after what it then lacks."""
    return [(rest ^ module[0], module) for module in modules if not module[0] & ~rest]


class Branches(Generic[Masked]):
    """Which modules to try next, so that a search meets each bill just once."""

    def __init__(self, modules: Iterable[Masked]) -> None:
        self._by_first: dict[int, list[Masked]] = defaultdict(list)
        for module in modules:
            self._by_first[module[0] & -module[0]].append(module)

    def to_try(self, rest: int) -> Sequence[Masked]:
        """One must give the first function that is lacking, and can give none before it."""
        return self._by_first[rest & -rest]
