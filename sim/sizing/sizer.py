"""Sizes the stations and the stock that a scenario leaves out."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from modfolio.core.messages import Message
from modfolio.core.model.portfolio import Policy, Portfolio, Stock
from modfolio.core.model.rules import TOLERANCE
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Integers
from modfolio.core.runtime.executors import Runtime
from modfolio.core.runtime.kernels import announcing_compilation
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.core.text import percent
from modfolio.sim.analysis.schedule import planned_looks
from modfolio.sim.analysis.settling import ALLOWANCE, LongRun
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.sizing.customers import Aim, Customers
from modfolio.sim.sizing.descent import Descent
from modfolio.sim.sizing.own_orders import OwnOrders
from modfolio.sim.sizing.sample import AMPLE, Goal, Sample, Service
from modfolio.sim.sizing.shortfall import shortfall

_NEGLIGIBLE = 0.002
"""Where the level is out of reach, a gain in an on-time share that is not worth paying for."""
_Condition = Callable[[int, Integers], bool]
"""On the stations and the stock."""


def size_policy(portfolio: Portfolio, runtime: Runtime) -> Policy:
    """Just enough for the measured span, and the same on every call, whatever the seed."""
    runtime.watch.checkpoint(Progress(Stage.SIZING))
    looks, cores = planned_looks(lay_out(portfolio, portfolio.scenario)), runtime.executor.cores
    quick, thorough = Aim(*looks[0]), Aim(*looks[1])
    thorough = thorough._replace(effort=2 * quick.effort)
    with announcing_compilation(runtime.watch):
        sizings = (Sizing(portfolio, aim, cores) for aim in (quick, thorough))
        return quick_or_thorough(*sizings).policy()


def quick_or_thorough(quick: "Sizing", thorough: "Sizing") -> "Sizing":
    """The thorough aim takes twice as long to judge, so it must save a station or the goal."""
    if not quick.layout.is_random or quick.has_nothing_to_size:
        return quick
    stations, reached = quick.least_stations(), quick.reaches_goal
    if reached and (quick.settings.plant.stations or stations == 1):
        return quick
    unaided = quick.goal._replace(with_margins=False)
    if not unaided.met_by(quick.best_with(stations - 1 if reached else quick.most_stations)):
        return quick
    better = thorough.reaches_goal and (not reached or thorough.least_stations() < stations)
    return thorough if better else quick


class Rough(NamedTuple):
    """What a portfolio's policy would be, closely enough to compare portfolios."""

    stations: int
    cost: float
    missing: float
    """By how much the service falls short at best; 0 if the plan should hold."""


class Sizing:
    """Policies for one portfolio, all tried on the same sample. A `case` is a stress test."""

    def __init__(
        self,
        portfolio: Portfolio,
        aim: Aim,
        cores: int = 1,
        customers: Customers | None = None,
        case: Scenario | None = None,
    ) -> None:
        self.portfolio, self.cores, self._customers = portfolio, cores, customers
        scenario = case or portfolio.scenario
        self.layout, self.aim, self.settings = lay_out(portfolio, scenario), aim, scenario.settings
        stated = {row.module: row for row in scenario.stock}
        usual = lay_out(portfolio, portfolio.scenario) if case else self.layout
        covers = {m.name: float(f"{aim.cover * m.cover:.4g}") for m in usual.modules}
        covers |= {name: row.cover for name, row in stated.items() if row.cover is not None}
        self.layout = self.layout.with_covers(covers)
        self.covers = covers if self.layout.reviews else {}
        rows = [stated.get(module.name) for module in self.layout.modules]
        levels = [row.base_stock if row else None for row in rows]
        self.ample = np.array([AMPLE if level is None else level for level in levels], np.int64)
        self.sized = self.ample == AMPLE
        self.batches = np.array([row.batch if row else 1 for row in rows], np.int64)
        self.holding = np.array([module.holding_cost for module in self.layout.modules])
        self.most_stations = self.settings.plant.stations or AMPLE
        self._busy = max(1, math.ceil(self.layout.busy_stations - TOLERANCE))
        self.most_late = np.full(len(self.layout.products), 1 - self.settings.floor)
        self.most_late[self.layout.known :] = 1.0
        risk = self.settings.service_risk
        self.goal = Goal(self.settings.service_level, self.most_late, 1.0 if risk is None else risk)
        self._highest = -12 if self.layout.position else -256
        """The most steps above the top of a descent."""
        self._descents: dict[int, Descent] = {}
        self._best: dict[int, Service] = {}
        self._least: dict[int, Integers] = {}

    @cached_property
    def sample(self) -> Sample:
        customers = self._customers or Customers(self.layout, self.aim, self.cores)
        return Sample(self.layout, self.batches, customers, self.aim, self.cores)

    def best_with(self, stations: int) -> Service:
        """The service with ample stock of every module that is sized."""
        if stations not in self._best:
            best = self.sample.service(stations, self.ample)
            if self.layout.position and self.sized.any():
                full, real = self._opening
                best = best._replace(
                    share=best.share - max(0.0, full.share - real.share),
                    late=best.late + np.maximum(real.late - full.late, 0),
                    bad=max(best.bad, real.bad),
                )
            self._best[stations] = best
        return self._best[stations]

    @cached_property
    def _opening(self) -> tuple[Service, Service]:
        """The best service with full shelves, and from the position, which takes long to find.

        Ample stock would have to be ordered, and would hold up at the sites what is needed.
        """
        stations, tried = self.most_stations, []
        path, full = self._descent(stations), self.sample.service(stations, self.ample)
        for steps in (0, path.steps_for(path.late[0] + (1 - self.goal.level) / 8), self._highest):
            tried.append(self.sample.service(stations, self._stock(path, steps)))
            if self.goal.spare(tried[-1]) >= 0.9 * self.goal.spare(full) > 0:
                break
        return full, max(tried, key=lambda service: service.share)

    @property
    def has_nothing_to_size(self) -> bool:
        return bool(self.settings.plant.stations) and not self.sized.any()

    @property
    def reaches_goal(self) -> bool:
        return self._suffice(self.goal, self.most_stations)

    def _suffice(self, goal: Goal, stations: int) -> bool:
        """More stations never do harm, so what has been tried may tell."""
        if stations not in self._best:
            for tried, service in self._best.items():
                if goal.met_by(service) == (tried < stations):
                    return tried < stations
        return goal.met_by(self.best_with(stations))

    def least_stations(self) -> int:
        """With ample stock."""
        fewest = self._fewest_stations(partial(self._suffice, self._within_reach()))
        if own := self._own_orders:
            return self._fewest_stations(lambda count: own.are_served(count, self.ample), fewest)
        return fewest

    def shortfall(self) -> Message | None:
        cause = shortfall(self.sample, self.layout, self.ample)
        if cause or not self.layout.position or self.reaches_goal:
            return cause
        at_best = percent(self.best_with(self.most_stations).share)
        return Message(
            "no-policy",
            "No policy reaches the service level: today's position runs out before what is ordered "
            f"now can come. At best about {at_best} are on time.",
        )

    def policy(self) -> Policy:
        """The cheapest found that meets the goal or else comes about as near as any."""
        if self.has_nothing_to_size:
            return self.as_policy(self.most_stations, self.ample)
        goal = self._within_reach()
        stations, stock = self._cheapest(goal)
        service = self.sample.service(stations, stock)
        margin = max(0.0, min(service.margin, service.share - self.settings.service_level))
        cause = None if goal is self.goal else self.shortfall()
        return replace(self.as_policy(stations, stock), margin=margin, shortfall=cause)

    def roughly(self, likely: int = 0) -> Rough:
        """It takes the stock as it was fitted, and so needs no supply for the larger half.

        A `likely` number of stations only saves trials.
        """
        if likely:
            self.best_with(likely)
        missing = 0.0
        if not self.reaches_goal:
            missing = self.goal.missed_by(self.best_with(self.most_stations))

        def cost(stations: int) -> float:
            return self.cost(stations, self.rough_stock(stations))

        stations = self._while_it_pays(self.least_stations(), cost)
        return Rough(stations, cost(stations) + self.sample.passing_on_cost, missing)

    def rough_stock(self, stations: int) -> Integers:
        if not self.sized.any():
            return self.ample
        spare, path = self._within_reach().spare(self.best_with(stations)), self._descent(stations)
        return self._stock(path, min(path.steps_for(path.late[0] + spare), path.fair_until))

    def least_stock(self, stations: int) -> Integers:
        if stations not in self._least and self.sized.any():
            self._least[stations] = self._least_stock(stations, self._within_reach())
        return self._least.get(stations, self.ample)

    def under_the_floor(self, stations: int) -> tuple[str, ...]:
        """The products that alone stand in the way of having somewhat fewer stations than these."""
        if self.settings.plant.stations:
            return ()
        found: dict[int, Integers] = {}
        for fewer in dict.fromkeys((stations - 1, stations - max(1, stations // 10))):
            if fewer < self._busy:
                break
            service = self.best_with(fewer)
            if not self.goal._replace(most_late=1.0).met_by(service):
                break
            under = service.late + service.late_margin > self.goal.most_late
            if own := self._own_orders:
                under[: self.layout.known] |= own.under_the_floor(fewer, self.ample)
            found[stations - fewer] = np.flatnonzero(under)
        # Those with which the fewest bills must change for each station saved.
        saved = min(found, key=lambda saved: (len(found[saved]) / saved, -saved), default=0)
        return tuple(self.layout.products[number].name for number in found.get(saved, ()))

    def cheapest_for(self, share: float) -> tuple[Policy, Service] | None:
        """A policy that gives about this on-time share, with no margin and no product floor."""
        enough = partial(self._suffice, Goal(share, 1.0, with_margins=False))
        if not enough(self.most_stations):
            return None

        def stock_with(stations: int) -> Integers:
            path = self._descent(stations)
            return self._stock(path, path.steps_for(1 - share))

        least = self._fewest_stations(enough)
        stations = self._while_it_pays(least, lambda count: self.cost(count, stock_with(count)))
        stock = stock_with(stations)
        return self.as_policy(stations, stock), self.sample.service(stations, stock)

    def as_policy(self, stations: int, stock: Integers) -> Policy:
        rows = zip(self.layout.modules, stock.tolist(), self.batches.tolist(), strict=True)
        levels = {m.name: Stock(level, batch, self.covers.get(m.name)) for m, level, batch in rows}
        return Policy(stations, levels)

    def _within_reach(self) -> Goal:
        """The goal, or else the point where more no longer helps."""
        if self.reaches_goal:
            return self.goal
        best = self.best_with(self.most_stations)
        level = min(self.goal.level + best.margin, best.share - _NEGLIGIBLE)
        self.most_late = np.maximum(self.goal.most_late - abs(best.late_margin), best.late + 0.01)
        most_bad = max(self.goal.most_bad - best.bad_margin, best.bad + 0.01)
        return Goal(level, self.most_late, most_bad if self.goal.most_bad < 1 else 1.0, False)

    @cached_property
    def _own_orders(self) -> OwnOrders | None:
        """If the aim asks for them, and any policy can serve them."""
        if not self.aim.own_orders:
            return None
        own = OwnOrders(self.portfolio, self.batches, self.covers, self.goal, self.aim, self.cores)
        return own if own.are_served(self.most_stations, self.ample) else None

    @cached_property
    def _conditions(self) -> list[_Condition]:
        """What else the aim asks for, as far as any policy can meet it."""
        asked: list[_Condition] = [self._own_orders.are_served] if self._own_orders else []
        if self.aim.settled and (long_run := LongRun.of(self.layout, self.batches, self.cores)):
            settles = partial(_settles, long_run, self.goal)
            asked += [settles] if settles(self.most_stations, self.ample) else []
        return asked

    def _also_holds(self, stations: int, stock: Integers) -> bool:
        return all(holds(stations, stock) for holds in self._conditions)

    def _fewest_stations(self, suffice: Callable[[int], bool], least: int = 0) -> int:
        """Fewer than the mean work would leave the queue growing for ever."""
        if self.settings.plant.stations:
            return self.settings.plant.stations
        low, step = max(least, self._busy), 1
        while not suffice(low + step - 1) and step < AMPLE:
            low, step = low + step, 2 * step
        return low + bisect_left(range(low, low + step - 1), True, key=suffice)

    def _cheapest(self, goal: Goal) -> tuple[int, Integers]:
        stations = self._fewest_stations(
            lambda count: self._suffice(goal, count) and self._also_holds(count, self.ample)
        )
        if not self.sized.any():
            return stations, self.ample
        stock = self.least_stock(stations)
        while self.settings.plant.stations is None and self._could_pay(stations, stock):
            more = _somewhat_more(stations)
            other = self.least_stock(more)
            if not self._pays(self.cost(more, other), self.cost(stations, stock)):
                break
            stations, stock = more, other
        return stations, stock

    def _could_pay(self, stations: int, stock: Integers) -> bool:
        """Whether a station costs less than the stock that even a poor service could spare."""
        path = self._descent(stations)
        spare = self.holding @ (stock - self._stock(path, len(path.lowered)))
        return bool(spare > self.layout.station_cost)

    def _pays(self, cost: float, before: float) -> bool:
        """Free stations must save something that is worth having."""
        return cost < before * (1 if self.layout.station_cost else 0.97)

    def cost(self, stations: int, stock: Integers) -> float:
        return float(stations * self.layout.station_cost + self.holding @ stock)

    def _while_it_pays(self, stations: int, cost: Callable[[int], float]) -> int:
        """More stations leave more of the lateness to stock. Add them while that pays."""
        while self.settings.plant.stations is None and self.sized.any():
            path = self._descent(stations)
            least = self.cost(stations + 1, self._stock(path, len(path.lowered)))
            more = _somewhat_more(stations)
            if cost(stations) <= least or not self._pays(cost(more), cost(stations)):
                break
            stations = more
        return stations

    def _descent(self, stations: int) -> Descent:
        if stations not in self._descents:
            # Where holding is free, the fewest units are best.
            prices = self.holding + 1e-6 * (self.holding.max(initial=0) or 1)
            with_ample = partial(self.sample.service, stock=self.ample)
            best = (with_ample if self.layout.position else self.best_with)(stations)
            room = np.maximum(self.most_late - best.late, 0)
            self._descents[stations] = self.sample.descent(
                stations, self.ample, np.where(self.sized, prices, np.inf), room
            )
        return self._descents[stations]

    def _stock(self, path: Descent, steps: int) -> Integers:
        """Negative steps go on above the top of the path, by 2% each."""
        above = np.ceil((path.top + 1) * (1.02**-steps - 1)).astype(np.int64) if steps < 0 else 0
        return np.where(self.sized, path.stock(max(steps, 0)) + above, self.ample)

    def _least_stock(self, stations: int, goal: Goal) -> Integers:
        path, spare = self._descent(stations), goal.spare(self.best_with(stations))
        guess = min(path.steps_for(path.late[0] + spare / 2), path.fair_until)
        stock, grain = partial(self._stock, path), 1 + int(path.top.sum()) // 1000

        def meets_goal(steps: int) -> bool:
            return goal.met_by(self.sample.service(stations, stock(steps)))

        most = _most_steps(meets_goal, guess, path.fair_until, grain, self._highest)

        def holds(steps: int) -> bool:
            return self._also_holds(stations, stock(steps))

        return stock(_most_steps(holds, most, most, grain, self._highest))


def _settles(long_run: LongRun, goal: Goal, stations: int, stock: Integers) -> bool:
    least = goal.level - ALLOWANCE
    return not long_run.causes(stations) or long_run.share(stations, stock) >= least


def _somewhat_more(stations: int) -> int:
    return stations + max(1, round(math.sqrt(stations) / 4))


def _most_steps(enough: Callable[[int], bool], guess: int, end: int, grain: int, last: int) -> int:
    """Outwards from the guess in growing strides, and then by halves."""
    low, high, stride = guess, end + 1, 4 * grain
    if enough(guess):
        while low + stride < high and enough(low + stride):
            low, stride = low + stride, 3 * stride
        high = min(high, low + stride)
    else:
        low, high = _below(guess, stride), guess
        while low > last and not enough(low):
            low, high, stride = max(last, _below(low, 3 * stride)), low, 3 * stride
    while high - low > (grain if low >= 0 else 1):
        middle = (low + high) // 2
        low, high = (middle, high) if enough(middle) else (low, middle)
    return low


def _below(steps: int, stride: int) -> int:
    """Steps above the top of a path are far larger than those on it."""
    return max(0, steps - stride) if steps > 0 else 2 * steps - 1
