"""As much of a plan as its owner has stated."""

from typing import NamedTuple

from modfolio.core.model.portfolio import Bills, Supply
from modfolio.core.model.tables import StatedStock


class GivenPlan(NamedTuple):
    """Every name is one that the scenario knows."""

    modules: tuple[str, ...] | None
    """None where there is no such table."""
    bills: Bills
    sourcing: tuple[Supply, ...] = ()
    stock: tuple[StatedStock, ...] = ()
    stations: int | None = None
