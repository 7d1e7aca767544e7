"""One policy for a portfolio's own scenario, and for the cases that it must survive."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from modfolio.core.messages import Message
from modfolio.core.model.portfolio import Policy
from modfolio.core.runtime.arrays import Integers
from modfolio.sim.sizing.sizer import Rough, Sizing


class JointSizing:
    """More stations or stock never do harm, so the most that any of them needs serves all."""

    def __init__(self, sizings: Sequence[Sizing]) -> None:
        self.sizings, self.own = sizings, sizings[0]

    def roughly(self, likely: int) -> Rough:
        found = [sizing.roughly(likely) for sizing in self.sizings]
        if len(found) == 1:
            return found[0]
        stations = self._most_stations([rough.stations for rough in found])
        cost = self.own.cost(stations, self._most_stock(stations, Sizing.rough_stock))
        missing = max(rough.missing for rough in found)
        return Rough(stations, cost + self.own.sample.passing_on_cost, missing)

    def under_the_floor(self, stations: int) -> tuple[str, ...]:
        """In the case that needs the most stations."""
        return max(self.sizings, key=Sizing.least_stations).under_the_floor(stations)

    def policy(self) -> Policy:
        if len(self.sizings) == 1:
            return self.own.policy()
        stations = self._most_stations([sizing.policy().stations for sizing in self.sizings])
        stock = self._most_stock(stations, Sizing.least_stock)
        cause = None if self.own.reaches_goal else self.own.shortfall()
        return replace(self.own.as_policy(stations, stock), shortfall=cause)

    def shortfalls(self) -> list[Message | None]:
        """Why no policy will do, for each."""
        return [None if sizing.reaches_goal else sizing.shortfall() for sizing in self.sizings]

    def _most_stations(self, counts: Sequence[int]) -> int:
        """A case that states its stations is tried with those, whatever the plan has."""
        pairs = zip(self.sizings, counts, strict=True)
        free = (count for sizing, count in pairs if not sizing.settings.plant.stations)
        return self.own.settings.plant.stations or max(free)

    def _most_stock(self, stations: int, stock_of: Callable[[Sizing, int], Integers]) -> Integers:
        needs = [
            sizing.sized * stock_of(sizing, sizing.settings.plant.stations or stations)
            for sizing in self.sizings
        ]
        return np.where(self.own.sized, np.max(needs, axis=0), self.own.ample)
