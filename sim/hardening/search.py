"""Searches the levers for the cheapest plan that should hold, on the fast recursion."""

import math
import time
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import special

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.rules import load_allowed
from modfolio.core.runtime.arrays import Reals
from modfolio.core.runtime.executors import Runtime
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.core.solvers.methods import SolveOptions
from modfolio.core.solvers.taboo.search import suitable_seconds
from modfolio.core.text import amount, percent, quoted_listing
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening.confirmation import more_thorough
from modfolio.sim.hardening.headroom import LoadSpread, deviations_needed, load_spread
from modfolio.sim.hardening.levers import Levers, quicker_for
from modfolio.sim.hardening.readiness import without_variants
from modfolio.sim.hardening.stricter import StricterSolver
from modfolio.sim.sizing.customers import Aim, Customers
from modfolio.sim.sizing.sizer import Sizing, worth_its_time

_TRIALS = 14
_NEEDY_ROUNDS = 4
_SLACKS = (0.05, 0.3, 0.5, 0.75, 1.0)
_VARIANTS = (100, 300, 900)
_UNREADY = (0.45, 0.25, 0.05)


class Candidate(NamedTuple):
    """A portfolio that some levers led to, sized on the search's sample."""

    levers: Levers
    portfolio: Portfolio
    busy: float
    """The stations that assembly keeps busy on average."""
    stations: int
    cost: float
    missing: float
    """By how much the on-time share falls short at best; 0 if the plan should hold."""
    needy: tuple[str, ...] = ()
    """The products for whose floor it has more stations than the service level takes."""

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.missing, 2) + (self.missing > 0), self.cost


class PlanSearch:
    """Every candidate is sized on the same draws, so their costs can be compared."""

    def __init__(
        self, cheapest: Portfolio, options: SolveOptions, aim: Aim, runtime: Runtime
    ) -> None:
        self.cheapest, self.scenario, self.watch = cheapest, cheapest.scenario, runtime.watch
        self.options, self.aim, self.runtime = options, aim, runtime
        self.solver = StricterSolver(self.scenario, options, self.watch)
        self.capacity = np.array([site.capacity for site in self.scenario.sites])
        self.reserve = np.zeros(len(self.capacity))
        """Load kept free at each site on top of its headroom, after a failed confirmation."""
        self.deviations = deviations_needed(self.scenario.settings.capacity_risk, aim)
        self.capacity_shortfall: str | None = None
        self.candidates: dict[Levers, Candidate | None] = {}
        self.effort = min(2.5, suitable_seconds(self.scenario) / 20)
        self.end, self.cores = math.inf, runtime.executor.cores
        self._layout = lay_out(cheapest, self.scenario)
        self._thorough = more_thorough(aim, self._layout)
        self.customers = Customers(self._layout, self._thorough, self.cores)
        self._screening = self.customers.with_less_fitting()

    @property
    def best(self) -> Candidate:
        return min(filter(None, self.candidates.values()), key=lambda candidate: candidate.rank)

    def run(self, seconds: float) -> None:
        self.end = time.perf_counter() + seconds
        self.effort = min(self.effort, seconds / _TRIALS)
        self.fit_headroom_to_capacity()
        settings, layout = self.scenario.settings, self._layout
        price = layout.station_cost / layout.plant_working_time
        if settings.plant.stations and layout.busy_stations:
            price = 0.01 * self.cheapest.cost / (layout.busy_stations * layout.plant_working_time)
        self.candidates[Levers()] = self._candidate(Levers(), self.cheapest)
        if self.candidates[Levers()] is None:
            self.candidates[Levers()] = self.sized(Levers(), self.cheapest)
        if not self.scenario.functions_sold:
            return
        self._try_readiness()
        for slack in _SLACKS:  # a plan that holds comes before a cheap one, and before the clock
            if self.best.missing:
                self._consider(self.best.levers._replace(slack=slack), 0.5)
        self._try_time_prices(price)
        levers = self.best.levers._replace(time_price=price)
        for reach in (0.8, 1.0):
            tighter = levers._replace(slack=levers.slack or _SLACKS[0], reach=reach)
            self._try(tighter)
            if self._is_far_off(tighter, 0.5):
                break
        self._help_the_needy()
        for slack in _SLACKS:
            if 0 < levers.slack < slack and not self._try(levers._replace(slack=slack)):
                break
        for headroom in (1.5, 2.5, 4.0) if layout.is_random and not self.capacity_shortfall else ():
            if not self._try(self.best.levers._replace(headroom=headroom)):
                break
        self._try(self.best.levers, effort=3)

    def _try_readiness(self) -> None:
        """A portfolio that is made for variants may cost less than one with modules added."""
        if self.solver.readiness is None:
            return
        for count in _VARIANTS if self.solver.readiness.takes_modules else ():
            if count == _VARIANTS[0] or self.best.missing:
                self._consider(Levers(variants=count), 2)
        # From here on, each search keeps the variants that its start builds.
        self.candidates = {Levers(): self.best._replace(levers=Levers())}
        if self.solver.readiness.takes_modules and self._try(Levers(unready=0.75), 2):
            return
        for part in _UNREADY:
            levers = Levers(unready=part)
            if not (self._consider(levers, 1) if self.best.missing else self._try(levers)):
                break

    def readiness_cost(self) -> float | None:
        """What the best candidate costs more than its like for the known products alone."""
        if self.solver.readiness is None:
            return None
        cheapest = replace(self.cheapest, scenario=without_variants(self.scenario))
        plain = PlanSearch(cheapest, self.options, self.aim, self.runtime)
        plain.effort, plain.deviations, best = self.effort, self.deviations, self.best
        for levers in dict.fromkeys((Levers(), best.levers._replace(unready=Levers().unready))):
            plain.candidates[levers] = plain._candidate(levers, cheapest)
        return max(0.0, best.cost - plain.best.cost) if any(plain.candidates.values()) else None

    def _try_time_prices(self, price: float) -> None:
        """Stations come whole, so the best price is the least that saves one."""
        low = self.best.levers
        for factor in (2, 6, 18, 54) if price else ():
            high = low._replace(time_price=price * factor)
            self._try(high)
            self._bisect_time_price(low, high)
            if self.candidates.get(high) is None or self._is_far_off(high, 1):
                return
            low = high

    def _help_the_needy(self) -> None:
        """Where a few slow bills keep stations waiting for a peak, quicker ones may cost less."""
        helped: set[Levers] = set()
        for _ in range(_NEEDY_ROUNDS):
            near = [
                found
                for levers, found in self.candidates.items()
                if found and found.needy and levers not in helped
                and not self._is_far_off(levers, found.stations / 10 - 0.5)
            ]  # fmt: skip
            if not near:
                return
            # A quicker bill is taken to cost about a third of a station.
            found = min(near, key=lambda c: c.cost + len(c.needy) * self.scenario.station_cost / 3)
            helped |= {
                levers
                for levers, other in self.candidates.items()
                if other and other.portfolio is found.portfolio
            }
            products = lay_out(found.portfolio, self.scenario).products
            self._try(
                found.levers._replace(quicker=quicker_for(products, found.needy)),
                start=found.portfolio,
            )

    def _is_far_off(self, levers: Levers, stations: float) -> bool:
        """Whether they cost so many stations more than a plan that should hold."""
        found, best = self.candidates.get(levers), self.best
        allowed = best.cost + stations * self.scenario.station_cost
        return found is not None and found.cost > allowed and not best.missing

    def _bisect_time_price(self, low: Levers, high: Levers) -> None:
        station_cost = self.scenario.station_cost
        for _ in range(2):
            below, above = self.candidates.get(low), self.candidates.get(high)
            if not below or not above:
                return
            saved = below.stations - above.stations
            mended = below.missing and not above.missing
            hopeful = saved > 0 and below.cost - 0.9 * saved * station_cost < self.best.cost
            if not mended and (not hopeful or self._is_far_off(high, 3 * saved)):
                return
            middle = low._replace(time_price=(low.time_price + high.time_price) / 2)
            self._try(middle)
            found = self.candidates.get(middle)
            enough = found and not found.missing and found.stations <= above.stations
            low, high = (low, middle) if enough else (middle, high)

    def _try(self, levers: Levers, effort: float = 1, start: Portfolio | None = None) -> bool:
        """Whether these levers give the best candidate so far."""
        left = self.end - time.perf_counter()
        if left < self.effort or (levers in self.candidates and effort == 1):
            return False
        return self._consider(levers, min(effort, left / self.effort), start)

    def _consider(self, levers: Levers, effort: float, start: Portfolio | None = None) -> bool:
        best = self.best
        self.watch.checkpoint(Progress(Stage.HARDENING, len(self.candidates), best=best.cost))
        found = self._candidate(levers, start or best.portfolio, effort)
        before = self.candidates.get(levers)
        if before is None or (found and found.rank < before.rank):
            self.candidates[levers] = found
        return self.best is not best

    def _candidate(self, levers: Levers, start: Portfolio, effort: float = 1) -> Candidate | None:
        portfolio = self.solve(levers, start, effort)
        if portfolio is None:
            return None
        for known in filter(None, self.candidates.values()):
            if (known.portfolio.bills, known.portfolio.sourcing) == (
                portfolio.bills,
                portfolio.sourcing,
            ):
                return known._replace(levers=levers)
        return self.sized(levers, portfolio)

    def solve(self, levers: Levers, start: Portfolio, effort: float = 1) -> Portfolio | None:
        """How much a load varies depends on the portfolio, so headroom may take a second go."""
        portfolio, usable = start, self.capacity
        for attempt in range(4):
            wanted = self._usable(self._spread(portfolio), self.deviations * levers.headroom)
            usable = np.minimum(usable, wanted) if attempt else wanted
            seconds = self.effort * (0.3 if attempt else effort)
            found = self.solver.solve(levers, portfolio, usable.tolist(), seconds)
            if found is None:
                return None if attempt == 0 else portfolio
            portfolio, levers = found, levers._replace(variants=0)
            spread = self._spread(portfolio)
            asked = spread.asked(spread.planned, 0.96 * self.deviations)
            if (asked <= load_allowed(self.capacity)).all():
                break
        return portfolio

    def sized(self, levers: Levers, portfolio: Portfolio) -> Candidate:
        """One that cannot beat the best is only priced by comparison with it."""
        sizing = Sizing(portfolio, self._thorough, self.cores, self._screening)
        busy, plant, likely = sizing.layout.busy_stations, self.scenario.settings.plant, 0
        if any(self.candidates.values()) and not (best := self.best).missing:
            likely = plant.stations or max(math.ceil(busy), round(best.stations + busy - best.busy))
            # Quicker bills leave more of the deadline for the queue, and need fewer spare stations.
            fewest = plant.stations or max(math.ceil(busy), math.floor((busy + likely) / 2))
            stock = best.cost - best.portfolio.cost - best.stations * sizing.layout.station_cost
            if portfolio.cost + fewest * sizing.layout.station_cost + stock / 2 > best.cost:
                cost = portfolio.cost + likely * sizing.layout.station_cost + stock
                return Candidate(levers, portfolio, busy, likely, cost, 0.0)
        stations, cost, missing = sizing.roughly(likely)
        needy = () if missing else sizing.under_the_floor(stations)
        return Candidate(levers, portfolio, busy, stations, portfolio.cost + cost, missing, needy)

    def first_sizing(self) -> Sizing:
        """Of the best portfolio, for the aim that it is to be confirmed with."""
        portfolio, fewer = self.best.portfolio, self.customers.enough_for(self._layout, self.aim)
        return worth_its_time(
            Sizing(portfolio, self.aim, self.cores, fewer),
            Sizing(portfolio, self._thorough, self.cores, self.customers),
        )

    def _spread(self, portfolio: Portfolio) -> LoadSpread:
        batches = {row.module: row.batch for row in self.scenario.stock}
        return load_spread(lay_out(portfolio, self.scenario), batches)

    def _usable(self, spread: LoadSpread, deviations: float, growth: float = 1.0) -> Reals:
        return spread.usable(np.maximum(self.capacity * growth - self.reserve, 0), deviations)

    def add_headroom(self, missed: Simulation, aim: Aim) -> None:
        """For the stricter aim, and for what the sites did beyond what was expected of them."""
        risk, spread = self.scenario.settings.capacity_risk, self._spread(missed.portfolio)
        expected = spread.asked(spread.planned, self.deviations)
        for index, load in enumerate(missed.figures.sites.values()):
            if (load.overrun_probability.high or 0) > risk:
                seen = -float(special.ndtri(min(max(load.risk, 1e-9), 0.5)))
                # Whole orders and batches can overrun a site even where nothing is random.
                excess = max(0.0, (load.load_ratio.mean or 0) - 1) * self.capacity[index]
                surprise = max(0.0, (expected - spread.asked(spread.planned, seen))[index])
                self.reserve[index] += surprise + 2 * excess + self.reserve[index] / 2
        self.deviations = max(self.deviations, deviations_needed(risk, aim))
        self.fit_headroom_to_capacity()

    def fit_headroom_to_capacity(self) -> None:
        """If the sites cannot spare the headroom, take what they can, and say what is missing."""
        spread = self._spread(self.cheapest)

        def fits(deviations: float, growth: float) -> bool:
            return self.solver.fits(
                self._usable(spread, deviations, growth).tolist(), self.cheapest
            )

        needed = self.deviations
        if fits(needed, 1.0):
            return
        small, large = 1.0, 1.25
        while not fits(needed, large) and large < 1e6:
            small, large = large, 2 * large
        least, most = 0.0, needed
        for _ in range(8):
            growth, deviations = (small + large) / 2, (least + most) / 2
            small, large = (small, growth) if fits(needed, growth) else (growth, large)
            least, most = (deviations, most) if fits(deviations, 1.0) else (least, deviations)
        self.deviations = least
        short = spread.asked(spread.planned, needed) > self.capacity
        names = quoted_listing(site.name for site in compress(self.scenario.sites, short))
        total = float(self.capacity.sum())
        self.capacity_shortfall = (
            f"capacity binds at {names or 'the sites'}: to absorb the swings of demand "
            f"the sites need about {percent(large - 1)} more capacity, {amount(total * large)} in "
            f"all against {amount(total)} now. Add capacity, or raise capacity_risk."
        )
