"""Searches the levers for the cheapest plan that should hold, on the fast recursion."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.executors import Runtime
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.methods import SolveOptions
from modfolio.core.solvers.taboo.search import suitable_seconds
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.demand.choice import with_demand_settings
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening.backups import around_its_backups, without_backups
from modfolio.sim.hardening.confirmation import more_thorough
from modfolio.sim.hardening.headroom import Headroom
from modfolio.sim.hardening.levers import Levers, StricterSolver, quicker_for, tightened
from modfolio.sim.sizing.customers import Aim, Customers
from modfolio.sim.sizing.joint import JointSizing
from modfolio.sim.sizing.sizer import Sizing, quick_or_thorough

_TRIALS = 14
_FLOOR_ROUNDS = 4
_SLACKS = (0.05, 0.3, 0.5, 0.75, 1.0)
_HEADROOMS = (1.5, 2.5, 4.0)
_VARIANTS = (100, 300, 900)
_UNREADY = (0.45, 0.25, 0.05)
_BACKED = (0.6, 1.0)
_COVERS = (1.5, 2.2, 3.2)
"""None is shorter than the usual: what that saves is within the sample's noise, and it is slower
to answer a surprise."""


class RoughPlan(NamedTuple):
    """A portfolio that some levers led to, sized on the search's sample."""

    levers: Levers
    portfolio: Portfolio
    busy: float
    """The stations that assembly keeps busy on average."""
    stations: int
    cost: float
    missing: float
    """By how much the on-time share falls short at best; 0 if the plan should hold."""
    under_floor: tuple[str, ...] = ()
    """The products for whose floor it has more stations than the service level takes."""

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.missing, 2) + (self.missing > 0), self.cost


class PlanSearch:
    """Every plan is sized on the same draws, so their costs can be compared."""

    def __init__(
        self,
        cheapest: Portfolio,
        options: SolveOptions,
        aim: Aim,
        runtime: Runtime,
        cases: Sequence[Scenario] = (),
    ) -> None:
        self.cheapest, self.scenario, self.watch = cheapest, cheapest.scenario, runtime.watch
        self.options, self.aim, self.runtime, self.cases = options, aim, runtime, cases
        self.solver = StricterSolver(self.scenario, options, self.watch, cases)
        self.headroom = Headroom(self.scenario, aim, cases)
        self.tried: dict[Levers, RoughPlan | None] = {}
        self.effort = min(2.5, suitable_seconds(self.scenario) / 20)
        self.end, self.cores = math.inf, runtime.executor.cores
        self.hurried = False
        """Whether the clock took effort from a trial, or a trial from the search."""
        self._layout = lay_out(cheapest, self.scenario)
        self._thorough = more_thorough(aim, self._layout)
        self._layouts = [self._layout, *(lay_out(cheapest, case) for case in cases)]
        self._customers = [Customers(one, self._thorough, self.cores) for one in self._layouts]
        self._screening = [customers.with_less_fitting() for customers in self._customers]

    @property
    def _found(self) -> list[RoughPlan]:
        return [plan for plan in self.tried.values() if plan]

    @property
    def best(self) -> RoughPlan:
        return min(self._found, key=lambda plan: plan.rank)

    def run(self, seconds: float) -> None:
        self._begin(seconds)
        settings, layout = self.scenario.settings, self._layout
        price = layout.station_cost / layout.plant_working_time
        if settings.plant.stations and layout.busy_stations:
            price = 0.01 * self.cheapest.cost / (layout.busy_stations * layout.plant_working_time)
        if not self.scenario.functions_sold:
            return
        self._try_readiness()
        self._try_backups()
        self._try_slacks()
        self._try_time_prices(price)
        levers = self.best.levers._replace(time_price=price)
        for reach in (0.8, 1.0):
            tighter = levers._replace(slack=levers.slack or _SLACKS[0], reach=reach)
            self._try(tighter)
            if self._is_far_off(tighter, 0.5):
                break
        self._try_quicker_bills()
        for slack in _SLACKS:
            if 0 < levers.slack < slack and not self._try(levers._replace(slack=slack)):
                break
        self._try_headrooms()
        for cover in _COVERS if layout.reviews else ():
            if not self._consider(self.best.levers._replace(cover=cover), 0):
                break
        self._try(self.best.levers, effort=3)

    def run_like(self, found: RoughPlan, seconds: float) -> None:
        """For the fixed plan beside one that follows demand, whose bills are a good start."""
        self._begin(seconds)
        if self.scenario.functions_sold:
            levers = found.levers._replace(leans=False, backed=0.0, cover=1.0, headroom=1.0)
            start = replace(without_backups(found.portfolio), scenario=self.scenario)
            self._consider(levers, 1, start)
            self._try_slacks()
            self._try_headrooms()
            self._try(self.best.levers, effort=2)

    def _begin(self, seconds: float) -> None:
        self.end = time.perf_counter() + seconds
        self.hurried = seconds / _TRIALS < self.effort and not self.options.iterations
        self.effort = min(self.effort, seconds / _TRIALS)
        self.headroom.fit(self.cheapest, self.solver.fits)
        first = self._rough_plan(Levers(), self.cheapest)
        self.tried[Levers()] = first or self.sized(Levers(), self.cheapest)

    def _try_slacks(self) -> None:
        for slack in _SLACKS:  # a plan that holds comes before a cheap one, and before the clock
            if self.best.missing:
                self._consider(self.best.levers._replace(slack=slack), 0.5)

    def _try_headrooms(self) -> None:
        is_possible = self._layout.is_random and not self.headroom.shortfall
        for headroom in _HEADROOMS if is_possible else ():
            if not self._try(self.best.levers._replace(headroom=headroom)):
                break

    def _try_backups(self) -> None:
        if self.scenario.settings.review.max_backlog is None:
            return
        self._consider(self.best.levers._replace(leans=True), 1)
        for backed in _BACKED:
            if not self._consider(self.best.levers._replace(backed=backed), 0):
                break

    def _try_readiness(self) -> None:
        """A portfolio that is made for variants may cost less than one with modules added."""
        if self.solver.readiness is None:
            return
        for count in _VARIANTS if self.solver.readiness.takes_modules else ():
            if count == _VARIANTS[0] or self.best.missing:
                self._consider(Levers(variants=count), 2)
        # From here on, each search keeps the variants that its start builds.
        self.tried = {Levers(): self.best._replace(levers=Levers())}
        if self.solver.readiness.takes_modules and self._try(Levers(unready=0.75), 2):
            return
        for part in _UNREADY:
            levers = Levers(unready=part)
            if not (self._consider(levers, 1) if self.best.missing else self._try(levers)):
                break

    def extra_for_variants(self) -> float | None:
        """What the best plan costs more than its like for the known products alone."""
        if self.solver.readiness is None:
            return None
        known_only = with_demand_settings(self.scenario, new_variants=0.0)
        cases = [with_demand_settings(case, new_variants=0.0) for case in self.cases]
        cost = self._cost_of_its_like(replace(self.cheapest, scenario=known_only), cases)
        return None if cost is None else max(0.0, self.best.cost - cost)

    def extra_for_cases(self) -> list[float | None]:
        """What each case to survive adds to the cost of those before it."""
        counts = range(len(self.cases))
        costs = [self._cost_of_its_like(self.cheapest, self.cases[:count]) for count in counts]
        costs.append(self.best.cost)
        # A plan that survives more cases would serve for fewer too.
        least = [min(cost for cost in costs[at:] if cost is not None) for at in range(len(costs))]
        return [None if costs[at] is None else least[at + 1] - least[at] for at in counts]

    def _cost_of_its_like(self, cheapest: Portfolio, cases: Sequence[Scenario]) -> float | None:
        """With the best plan's levers or with none, for another task."""
        plain = PlanSearch(cheapest, self.options, self.aim, self.runtime, cases)
        plain.effort, plain.headroom.deviations = self.effort, self.headroom.deviations
        best = self.best.levers._replace(unready=Levers().unready)
        for levers in dict.fromkeys((Levers(), best)):
            plain.tried[levers] = plain._rough_plan(levers, cheapest)
        return plain.best.cost if plain._found else None

    def _try_time_prices(self, price: float) -> None:
        """Stations come whole, so the best price is the least that saves one."""
        low = self.best.levers
        for factor in (2, 6, 18, 54) if price else ():
            high = low._replace(time_price=price * factor)
            self._try(high)
            self._bisect_time_price(low, high)
            if self.tried.get(high) is None or self._is_far_off(high, 1):
                return
            low = high

    def _try_quicker_bills(self) -> None:
        """Where a few slow bills keep stations waiting for a peak, quicker ones may cost less."""
        helped: set[Levers] = set()
        station_cost = self.scenario.station_cost
        for _ in range(_FLOOR_ROUNDS):
            near = [
                plan
                for plan in self._found
                if plan.under_floor and plan.levers not in helped
                if not self._is_far_off(plan.levers, plan.stations / 10 - 0.5)
            ]
            if not near:
                return
            # A quicker bill is taken to cost about a third of a station.
            plan = min(near, key=lambda p: p.cost + len(p.under_floor) * station_cost / 3)
            helped |= {other.levers for other in self._found if other.portfolio is plan.portfolio}
            quicker = quicker_for(lay_out(plan.portfolio, self.scenario).products, plan.under_floor)
            self._try(plan.levers._replace(quicker=quicker), start=plan.portfolio)

    def _is_far_off(self, levers: Levers, stations: float) -> bool:
        """Whether they cost so many stations more than a plan that should hold."""
        found, best = self.tried.get(levers), self.best
        allowed = best.cost + stations * self.scenario.station_cost
        return found is not None and found.cost > allowed and not best.missing

    def _bisect_time_price(self, low: Levers, high: Levers) -> None:
        station_cost = self.scenario.station_cost
        for _ in range(2):
            below, above = self.tried.get(low), self.tried.get(high)
            if not below or not above:
                return
            saved = below.stations - above.stations
            mended = below.missing and not above.missing
            hopeful = saved > 0 and below.cost - 0.9 * saved * station_cost < self.best.cost
            if not mended and (not hopeful or self._is_far_off(high, 3 * saved)):
                return
            middle = low._replace(time_price=(low.time_price + high.time_price) / 2)
            self._try(middle)
            found = self.tried.get(middle)
            enough = found and not found.missing and found.stations <= above.stations
            low, high = (low, middle) if enough else (middle, high)

    def _try(self, levers: Levers, effort: float = 1, start: Portfolio | None = None) -> bool:
        """Whether these levers give the best plan so far."""
        left = self.end - time.perf_counter()
        if levers in self.tried and effort == 1:
            return False
        if left < self.effort:
            self.hurried = True
            return False
        return self._consider(levers, min(effort, left / self.effort), start)

    def _consider(self, levers: Levers, effort: float, start: Portfolio | None = None) -> bool:
        best = self.best
        self.watch.checkpoint(Progress(Stage.HARDENING, len(self.tried), best=best.cost))
        found = self._rough_plan(levers, start or best.portfolio, effort)
        before = self.tried.get(levers)
        if before is None or (found and found.rank < before.rank):
            self.tried[levers] = found
        return self.best is not best

    def _rough_plan(self, levers: Levers, start: Portfolio, effort: float = 1) -> RoughPlan | None:
        portfolio = self.solve(levers, start, effort)
        if portfolio is None:
            return None
        for known in self._found:
            same = known.portfolio
            is_alike = (same.bills, same.sourcing) == (portfolio.bills, portfolio.sourcing)
            if is_alike and known.levers.cover == levers.cover:
                return known._replace(levers=levers)
        return self.sized(levers, portfolio)

    def solve(self, levers: Levers, start: Portfolio, effort: float = 1) -> Portfolio | None:
        """With no `effort`, only its backups are chosen anew."""
        if self.scenario.settings.review.max_backlog is None:
            return self._with_headroom(levers, start, effort) if effort else start
        start, headroom = without_backups(start), self.headroom
        found: Portfolio | None = start
        if effort and levers.leans:
            found = self.solver.solve(levers, start, headroom.leaning(start), self.effort * effort)
        elif effort:
            found = self._with_headroom(levers, start, effort)
        if found is None or not (levers.leans or levers.backed):
            return found
        backed = headroom.backed(found, levers)
        if backed and backed.backups and levers.leans:
            stricter = tightened(self.scenario.levelled, Levers(), headroom.leaning(found), {})
            other = headroom.backed(around_its_backups(backed, stricter, Limits(nodes=50)), levers)
            return other if other and other.cost < backed.cost else backed
        return backed

    def _with_headroom(self, levers: Levers, start: Portfolio, effort: float) -> Portfolio | None:
        """How much a load varies depends on the portfolio, so headroom may take a second go."""
        portfolio, headroom, spread = start, self.headroom, self.headroom.spread(start)
        usable = headroom.capacity
        for attempt in range(4):
            wanted = headroom.usable(spread, headroom.deviations * levers.headroom)
            usable = np.minimum(usable, wanted)
            seconds = self.effort * (0.3 if attempt else effort)
            found = self.solver.solve(levers, portfolio, usable, seconds)
            if found is None:
                return None if attempt == 0 else portfolio
            portfolio, levers = found, levers._replace(variants=0)
            if headroom.is_kept(spread := headroom.spread(portfolio)):
                break
        return portfolio

    def sized(self, levers: Levers, portfolio: Portfolio) -> RoughPlan:
        """One that cannot beat the best is only priced by comparison with it."""
        sizing = self.sizing(
            portfolio, self._thorough._replace(cover=levers.cover), self._screening
        )
        busy = max(one.layout.busy_stations for one in sizing.sizings)
        plant, each, likely = self.scenario.settings.plant, self.scenario.station_cost, 0
        if self._found and not (best := self.best).missing:
            likely = plant.stations or max(math.ceil(busy), round(best.stations + busy - best.busy))
            # Quicker bills leave more of the deadline for the queue, and need fewer spare stations.
            fewest = plant.stations or max(math.ceil(busy), math.floor((busy + likely) / 2))
            stock = best.cost - best.portfolio.cost - best.stations * each
            if portfolio.cost + fewest * each + stock / 2 > best.cost:
                cost = portfolio.cost + likely * each + stock
                return RoughPlan(levers, portfolio, busy, likely, cost, 0.0)
        stations, cost, missing = sizing.roughly(likely)
        under = () if missing else sizing.under_the_floor(stations)
        return RoughPlan(levers, portfolio, busy, stations, portfolio.cost + cost, missing, under)

    def sizing(
        self, portfolio: Portfolio, aim: Aim, customers: Sequence[Customers] = ()
    ) -> JointSizing:
        own, *others = customers or self._customers
        stressed = (
            Sizing(portfolio, aim._replace(own_orders=False), self.cores, *pair)
            for pair in zip(others, self.cases, strict=True)
        )
        return JointSizing([Sizing(portfolio, aim, self.cores, own), *stressed])

    def first_sizing(self) -> JointSizing:
        """Of the best portfolio, for the aim that it is to be confirmed with."""
        portfolio, cover = self.best.portfolio, self.best.levers.cover
        drawn = zip(self._customers, self._layouts, strict=True)
        fewer = [customers.enough_for(layout, self.aim) for customers, layout in drawn]
        quick = self.sizing(portfolio, self.aim._replace(cover=cover), fewer)
        thorough = self.sizing(portfolio, self._thorough._replace(cover=cover))
        if self.best.levers.leans:  # its chance of an overrun is nearer the limit
            return thorough
        pairs = zip(quick.sizings, thorough.sizings, strict=True)
        hardest = max(pairs, key=lambda pair: pair[0].least_stations())
        return quick if quick_or_thorough(*hardest) is hardest[0] else thorough

    def add_headroom(self, missed: Simulation, aim: Aim) -> None:
        self.headroom.add(missed, aim)
        self.headroom.fit(self.cheapest, self.solver.fits)
