"""Real customer orders, held by column because there may be millions."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from modfolio.core.model.periods import Periods, periods_of
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals

DAY = 86400
PATTERN_DAYS = 14
"""The days that a history needs, for random orders to follow its pattern."""


@dataclass(frozen=True, eq=False)
class History:
    """The rows of an orders table, in file order."""

    dated: bool
    """Whether `time` is seconds since 1970, rather than a duration in the time unit."""
    time: Reals
    whole_day: Flags
    """Rows with a date but no time of day."""
    names: tuple[str, ...]
    """The products and the new variants ordered, sorted; `product` indexes them."""
    product: Integers
    quantity: Integers

    def __post_init__(self) -> None:
        for column in self._columns():
            column.flags.writeable = False

    def _columns(self) -> tuple[NDArray[np.generic], ...]:
        return self.time, self.whole_day, self.product, self.quantity

    def __len__(self) -> int:
        return len(self.time)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def count(self) -> int:
        """The single orders, of which a row may stand for several."""
        return int(self.quantity.sum())

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(ascii((self.dated, self.names)).encode())
        for column in self._columns():
            digest.update(column.astype(column.dtype.newbyteorder("<")).tobytes())
        return digest.hexdigest()

    def part(self, rows: Flags, names: Sequence[str]) -> "History":
        """Those rows, with `names` in place of its own."""
        return history_from(
            self.dated, self.time[rows], self.whole_day[rows], names, self.product[rows],
            self.quantity[rows],
        )  # fmt: skip

    def days(self, unit_seconds: float) -> int:
        """The calendar days from the first order's to the last one's."""
        seconds = 1 if self.dated else unit_seconds
        first, last = (int(time * seconds // DAY) for time in (self.time.min(), self.time.max()))
        return last - first + 1

    def span(self, unit_seconds: float, by_periods: bool = True) -> float:
        """From the first order to the last, and on for as long as the last one stands for."""
        if by_periods and self.periods:
            return DAY * float(self.periods.end.max() - self.periods.start.min()) / unit_seconds
        gaps = np.diff(np.unique(self.time))
        last = float(gaps.mean()) if len(gaps) else 0.0
        if self.whole_day[self.time.argmax()]:
            sparse = len(gaps) > 1 and gaps.min() >= 7 * DAY
            last = float(np.median(gaps)) if sparse else DAY
        return (float(gaps.sum()) + last) / (unit_seconds if self.dated else 1)

    @cached_property
    def periods(self) -> Periods | None:
        """Where the rows seem to be totals of weeks or months."""
        return periods_of(self.time // DAY) if self.dated and self.whole_day.all() else None


def history_from(
    dated: bool,
    time: Reals,
    whole_day: Flags,
    names: Sequence[str],
    codes: Array,
    quantity: Integers,
) -> History:
    """`codes` gives each row's place in `names`, which may repeat or go unused."""
    used = sorted({names[code] for code in np.unique(codes).tolist()})
    position = {name: index for index, name in enumerate(used)}
    product = np.array([position.get(name, 0) for name in names], np.int64)[codes]
    return History(dated, time, whole_day, tuple(used), product, quantity)
