"""The stations and the stock that make a portfolio a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from modfolio.core.model.frozen import Frozen


class Stock(NamedTuple):
    """A module's opening stock, and how many units are ordered at a time."""

    base_stock: int
    batch: int = 1


@dataclass(frozen=True)
class Policy:
    """The number of stations, and each module's stock."""

    stations: int
    stock: Mapping[str, Stock]
    margin: float | None = None
    """By how much sizing aimed to pass the service level; None if nothing was sized."""
    shortfall: str | None = None
    """Why no policy reaches the service level, where none does."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", Frozen(self.stock))

    @property
    def units(self) -> int:
        """The base stock of all modules together."""
        return sum(stock.base_stock for stock in self.stock.values())
