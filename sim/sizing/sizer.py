"""Sizes the stations and the stock that a scenario leaves out."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from modfolio.core.model.policy import Policy, Stock
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.rules import TOLERANCE
from modfolio.core.runtime.arrays import Array
from modfolio.core.runtime.kernels import announcing_compilation
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.text import counted, listing, percent
from modfolio.sim.analysis.verdicts import REPLICATIONS_UNDER_FORECAST_ERROR
from modfolio.sim.engine import recursion
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.sizing.descent import Descent
from modfolio.sim.sizing.sample import Aim, Goal, Sample, Service

_AMPLE = 2**40
_NEGLIGIBLE = 0.002
"""Where the level is out of reach, a gain in an on-time share that is not worth paying for."""


def size_policy(portfolio: Portfolio, watch: Watch) -> Policy:
    """The same on every call, whatever the seed of the simulation."""
    watch.checkpoint(Progress(Stage.SIZING))
    settings = portfolio.scenario.settings
    uncertain = settings.demand.forecast_error or settings.demand.mix_error
    least = REPLICATIONS_UNDER_FORECAST_ERROR if uncertain else 10
    with announcing_compilation(watch):
        return Sizing(portfolio, Aim(max(least, settings.simulation.replications))).policy()


class Sizing:
    """Policies for one portfolio, all tried on the same sample."""

    def __init__(self, portfolio: Portfolio, aim: Aim) -> None:
        scenario = portfolio.scenario
        self.layout, self.aim, self.settings = lay_out(portfolio, scenario), aim, scenario.settings
        stated = {row.module: row for row in scenario.stock}
        rows = [stated.get(module.name) for module in self.layout.modules]
        levels = [row.base_stock if row else None for row in rows]
        self.ample = np.array([_AMPLE if level is None else level for level in levels], np.int64)
        self.sized = self.ample == _AMPLE
        self.holding = np.array([module.holding_cost for module in self.layout.modules])
        self.parts = recursion.parts_of(self.layout, [row.batch if row else 1 for row in rows])
        self.most_stations = self.settings.plant.stations or _AMPLE
        self.most_late = np.full(len(self.layout.products), 1 - self.settings.floor)
        self._descents: dict[int, Descent] = {}
        self._best: dict[int, Service] = {}

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.layout, self.parts, self.aim)

    def best_with(self, stations: int) -> Service:
        """The service with ample stock of every module that is sized."""
        if stations not in self._best:
            self._best[stations] = self.sample.service(stations, self.ample)
        return self._best[stations]

    def policy(self) -> Policy:
        if self.settings.plant.stations and not self.sized.any():
            return self.as_policy(self.most_stations, self.ample)
        best, shortfall = self.best_with(self.most_stations), None
        goal = Goal(self.settings.service_level, self.most_late)
        if not goal.met_by(best):  # so stop where more no longer helps
            shortfall = self.shortfall()
            level = min(goal.level + best.margin, best.share - _NEGLIGIBLE)
            self.most_late = np.maximum(self.most_late - abs(best.late_margin), best.late + 0.01)
            goal = Goal(level, self.most_late, with_margins=False)
        stations, stock = self._cheapest(goal)
        service = self.sample.service(stations, stock)
        margin = max(0.0, min(service.margin, service.share - self.settings.service_level))
        return replace(self.as_policy(stations, stock), margin=margin, shortfall=shortfall)

    def cheapest_for(self, share: float) -> tuple[Policy, Service] | None:
        """A policy that gives about this on-time share, with no margin and no product floor."""
        if self.best_with(self.most_stations).share < share:
            return None
        least = self._fewest_stations(lambda best: best.share >= share)
        stations = self._best_stations(least, 1 - share, fair=False)
        path = self._descent(stations)
        stock = self._stock(path, path.steps_for(1 - share))
        return self.as_policy(stations, stock), self.sample.service(stations, stock)

    def as_policy(self, stations: int, stock: Array) -> Policy:
        rows = zip(self.layout.modules, stock.tolist(), self.parts.batches.tolist(), strict=True)
        return Policy(stations, {module.name: Stock(level, batch) for module, level, batch in rows})

    def _fewest_stations(self, suffices: Callable[[Service], bool]) -> int:
        """With ample stock. Fewer than the mean work would leave the queue growing for ever."""
        if self.settings.plant.stations:
            return self.settings.plant.stations
        low, step = max(1, math.ceil(self.layout.busy_stations - TOLERANCE)), 1
        while not suffices(self.best_with(low + step - 1)) and step < _AMPLE:
            low, step = low + step, 2 * step
        between = range(low, low + step - 1)
        return low + bisect_left(between, True, key=lambda n: suffices(self.best_with(n)))

    def _cheapest(self, goal: Goal) -> tuple[int, Array]:
        stations = self._fewest_stations(goal.met_by)
        if not self.sized.any():
            return stations, self.ample
        stock = self._least_stock(stations, goal)
        late = 1 - self.sample.service(stations, stock).share
        if (better := self._best_stations(stations, late, fair=True)) != stations:
            other = self._least_stock(better, goal)
            if self._cost(better, other) < self._cost(stations, stock):
                return better, other
        return stations, stock

    def _cost(self, stations: int, stock: Array) -> float:
        return float(stations * self.settings.plant.station_cost + self.holding @ stock)

    def _best_stations(self, least: int, late: float, fair: bool) -> int:
        """More stations leave more of the lateness to stock. Add them while that pays."""

        def cost(stations: int) -> float:
            path = self._descent(stations)
            steps = min(path.steps_for(late), path.fair_until) if fair else path.steps_for(late)
            return self._cost(stations, self._stock(path, steps))

        stations, plant = least, self.settings.plant
        while plant.stations is None and cost(stations) > (stations + 1) * plant.station_cost:
            more = stations + max(1, round(math.sqrt(stations) / 4))
            if cost(more) >= cost(stations) * (1 if plant.station_cost else 0.97):
                break
            stations = more
        return stations

    def _descent(self, stations: int) -> Descent:
        if stations not in self._descents:
            # Where holding is free, the fewest units are best.
            prices = self.holding + 1e-6 * (self.holding.max(initial=0) or 1)
            self._descents[stations] = self.sample.descent(
                stations, self.ample, np.where(self.sized, prices, np.inf), self.most_late
            )
        return self._descents[stations]

    def _stock(self, path: Descent, steps: int) -> Array:
        """Negative steps go on above the top of the path, by 2% each."""
        above = np.ceil((path.top + 1) * (1.02**-steps - 1)).astype(np.int64) if steps < 0 else 0
        return np.where(self.sized, path.stock(max(steps, 0)) + above, self.ample)

    def _least_stock(self, stations: int, goal: Goal) -> Array:
        path = self._descent(stations)

        def too_little(steps: int) -> bool:
            return not goal.met_by(self.sample.service(stations, self._stock(path, steps)))

        low, high = 0, min(path.fair_until, path.steps_for(1 - goal.level + 0.03)) + 1
        while too_little(low) and low > -256:
            low, high = 2 * low - 1, low
        while high - low > 1 + int(path.top.sum()) // 1000:
            middle = (low + high) // 2
            low, high = (low, middle) if too_little(middle) else (middle, high)
        return self._stock(path, low)

    def _reaches(self, stations: int, stock: Array) -> bool:
        """Whether the level and the floor are met, with no margin."""
        service = self.sample.service(stations, stock)
        fair = (service.late - abs(service.late_margin) <= 1 - self.settings.floor + 1e-12).all()
        return bool(fair and service.share >= self.settings.service_level)

    def shortfall(self) -> str | None:
        """Why the level or the floor is out of reach, found by lifting one limit after another."""
        if self._reaches(self.most_stations, self.ample):
            return None
        stated = self.settings.plant.stations
        if stated and self._reaches(_AMPLE, self.ample):
            counts = range(stated, 10**6)
            needed = stated + bisect_left(counts, True, key=lambda n: self._reaches(n, self.ample))
            cause = f"with {counted(stated, 'station')} the queue is too long; it takes {needed}"
        elif self._reaches(_AMPLE, np.full_like(self.ample, _AMPLE)):
            cause = self._stock_shortfall()
        else:
            cause = (
                "assembly itself too often takes longer than the deadline; it needs faster bills, "
                "a lower plant.assembly_cv or a longer deadline"
            )
        best = self.best_with(self.most_stations).share
        goal = "the product floor" if best >= self.settings.service_level else "the service level"
        return f"No policy reaches {goal}: {cause}. At best about {percent(best)} are on time."

    def _stock_shortfall(self) -> str:
        alone = np.arange(len(self.ample))
        short = [
            f"'{self.layout.modules[module].name}'"
            for module in np.flatnonzero(~self.sized)[:50]
            if not self._reaches(_AMPLE, np.where(alone == module, self.ample, _AMPLE))
        ]
        more = bisect_left(range(2**26), True, key=lambda n: self._reaches(_AMPLE, self.ample + n))
        return (
            f"the stated base stock of {listing(short) or 'the modules together'} is too low; "
            f"it takes up to {counted(more, 'unit')} more of each"
        )
