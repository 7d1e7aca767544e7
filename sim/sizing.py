"""Sizes the stations and the stock that a scenario leaves out, on the fast recursion.

One sample of replications says where stock does most good. A second says how much is enough,
since the first flatters the stocks that were fitted to it. Neither is used to judge.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from modfolio.core.compiled import Array, announcing_compilation
from modfolio.core.portfolio import Policy, Portfolio, Stock
from modfolio.core.progress import Progress
from modfolio.core.scenario import TOLERANCE
from modfolio.core.text import counted, listing, percent
from modfolio.sim import recursion
from modfolio.sim.descent import Descent, descend
from modfolio.sim.draws import Draws, Purpose
from modfolio.sim.intervals import residuals, t_value
from modfolio.sim.layout import lay_out
from modfolio.sim.verdicts import REPLICATIONS_UNDER_FORECAST_ERROR

_AMPLE = 2**40
_NEGLIGIBLE = 0.002
"""Where the level is out of reach, a gain in the on-time share that is not worth paying for."""


class Aim(NamedTuple):
    """The run that will judge the policy, and how hard to work for it."""

    replications: int
    alpha: float = 0.05 / 3
    power: float = 1.3
    """Standard errors by which that run's interval should clear the level."""
    claims: int = 5_000_000
    """The size of the two samples together."""
    seed: int = 0


class Service(NamedTuple):
    share: float
    margin: float
    """By how much the share must pass a level for the judging run to show it."""
    fair: bool
    """Whether every product stays clear of the floor."""


def size_policy(portfolio: Portfolio, progress: Progress) -> Policy:
    """The same on every call, whatever the seed of the simulation."""
    progress("Sizing stations and stock")
    settings = portfolio.scenario.settings
    uncertain = settings.demand.forecast_error or settings.demand.mix_error
    least = REPLICATIONS_UNDER_FORECAST_ERROR if uncertain else 2
    with announcing_compilation(progress):
        return Sizing(portfolio, Aim(max(least, settings.simulation.replications))).policy()


class Sizing:
    def __init__(self, portfolio: Portfolio, aim: Aim) -> None:
        scenario = portfolio.scenario
        self.layout, self.aim = lay_out(portfolio, scenario), aim
        self.level = scenario.settings.service_level
        stated = {row.module: row for row in scenario.stock}
        rows = [stated.get(module.name) for module in self.layout.modules]
        levels = [row.base_stock if row else None for row in rows]
        self.ample = np.array([_AMPLE if level is None else level for level in levels], np.int64)
        self.sized = self.ample == _AMPLE
        self.holding = np.array([module.holding_cost for module in self.layout.modules])
        self.parts = recursion.parts_of(self.layout, [row.batch if row else 1 for row in rows])
        self.descent = cache(self._descent)
        self.best_with = cache(lambda stations: self.service(stations, self.ample))

    def policy(self) -> Policy:
        stated = self.layout.settings.plant.stations
        if stated and not self.sized.any():
            return self._policy(stated, self.ample)
        self._draw_samples()
        best = self.best_with(stated or _AMPLE)
        if self._enough(best, self.level):
            stations, stock = self._cheapest(self.level)
            margin = self.service(stations, stock).margin
            return replace(self._policy(stations, stock), margin=margin)
        # Out of reach, at least with a margin: stop where more no longer helps.
        self.allowed = np.maximum(self.allowed, self._late_shares(stated or _AMPLE, self.ample)[1] + 0.02)
        self.best_with.cache_clear()
        reachable = best.share - best.margin - _NEGLIGIBLE
        policy = self._policy(*self._cheapest(min(self.level, reachable)))
        return replace(policy, margin=max(0.0, min(best.margin, best.share - self.level)), shortfall=self._shortfall(best))

    def trade_off(self, shares: Sequence[float]) -> list[tuple[Policy, Service]]:
        """The cheapest policy for each on-time share that can be reached. Call `policy` first."""
        if not hasattr(self, "checking"):
            return []
        points = []
        for share in shares:
            stated = self.layout.settings.plant.stations
            if self.best_with(stated or _AMPLE).share >= share:
                least = stated or self._fewest_stations(lambda best: best.share >= share)  # noqa: B023
                stations = self._best_stations(least, 1 - share, fair=False)
                path = self.descent(stations)
                stock = self._stock(path, path.steps_for(1 - share))
                points.append((self._policy(stations, stock), self.service(stations, stock)))
        return points

    def _policy(self, stations: int, stock: Array) -> Policy:
        rows = zip(self.layout.modules, stock.tolist(), self.parts.batches.tolist(), strict=True)
        return Policy(stations, {module.name: Stock(level, batch) for module, level, batch in rows})

    def _draw_samples(self) -> None:
        layout, aim = self.layout, self.aim
        demand = np.array([product.demand for product in layout.products])
        per_order = max(1.0, demand @ np.diff(self.parts.first_module) / max(demand.sum(), 1e-300))
        claims = max(1.0, layout.orders_per_replication * per_order)
        count = min(max(int(aim.claims / claims / 2), 6), aim.claims // 8000) if layout.is_random else 1
        # A very long run is sampled by its beginning.
        kept = min(1.0, 1.5 * aim.claims / count / claims)
        short = replace(layout, length=layout.length * kept, warm_up=min(layout.warm_up, max(layout.length, layout.warm_up * kept)))
        self.fitting, self.checking = (
            [recursion.supply(short, self.parts, Draws(short, aim.seed, n, purpose)) for n in range(count)]
            for purpose in (Purpose.SIZING, Purpose.CHECKING)
        )
        self.spread_factor = (t_value(aim.replications, aim.alpha) * math.sqrt(1 / aim.replications) + aim.power * math.sqrt(1 / aim.replications + 1 / count))
        self.orders = demand * layout.length / layout.settings.horizon
        self.allowed = self._allowed_late_shares(count * kept)

    def _allowed_late_shares(self, sampled: float) -> Array:
        """What each product may lose, so that chance seldom takes one of them under the floor."""
        room = 1 - self.layout.settings.floor
        if not self.layout.is_random or room == 1:
            return np.full(len(self.orders), room)
        # Late orders come in spells, of which a replication is taken to hold about ten.
        variance = (1 / np.maximum(self.orders, 1e-9) + 0.1) * (1 / self.aim.replications + 1 / sampled)
        noise = (self.aim.power + 1.5) * np.sqrt(variance)
        allowed: Array = np.maximum(((np.sqrt(noise**2 + 4 * room) - noise) / 2) ** 2, room / 4)
        return np.where(self.orders * self.aim.replications < 15, room, allowed)

    def _late_shares(self, stations: int, stock: Array) -> tuple[Array, Array, Array]:
        """On-time and all orders by replication; and each product's late share and orders."""
        counts = np.zeros((2, len(self.checking), len(self.orders)))
        for number, run in enumerate(self.checking):
            finished = recursion.finish_times(run, recursion.kit_times(self.parts, run, stock), stations)
            first = np.searchsorted(run.time, 0)
            punctual = recursion.on_time(self.parts, run, finished)[first:]
            counts[0, number] = np.bincount(run.product[first:], punctual, len(self.orders))
            counts[1, number] = np.bincount(run.product[first:], minlength=len(self.orders))
        hits, orders = counts.sum(axis=1)
        return counts.sum(axis=2), (orders - hits) / np.maximum(orders, 1), orders

    def service(self, stations: int, stock: Array) -> Service:
        (hits, trials), late, orders = self._late_shares(stations, stock)
        if not trials.sum():
            return Service(1.0, 0.0, True)
        spread = float(residuals(hits, trials).std(ddof=1)) if len(hits) > 1 else 0.0
        # A product may come halfway to the floor here, as this sample has its own noise.
        limit = np.maximum(self.allowed, (self.allowed + 1 - self.layout.settings.floor) / 2)
        judged = (orders >= 100) | (len(hits) == 1)
        fair = bool((late <= limit + 1e-12)[judged].all())
        return Service(float(hits.sum() / trials.sum()), self.spread_factor * spread, fair)

    @staticmethod
    def _enough(service: Service, level: float) -> bool:
        return service.fair and service.share - service.margin >= level - 1e-12

    def _fewest_stations(self, suffices: Callable[[Service], bool]) -> int:
        """With ample stock. Fewer than the mean work would leave the queue growing for ever."""
        layout = self.layout
        work = sum(p.demand * p.assembly_time for p in layout.products) / layout.settings.horizon
        low, step = max(1, math.ceil(work - TOLERANCE)), 1
        while not suffices(self.best_with(low + step - 1)) and step < _AMPLE:
            low, step = low + step, 2 * step
        return low + bisect_left(range(low, low + step - 1), True, key=lambda n: suffices(self.best_with(n)))

    def _cheapest(self, level: float) -> tuple[int, Array]:
        stated = self.layout.settings.plant.stations
        stations = stated or self._fewest_stations(lambda best: self._enough(best, level))
        if not self.sized.any():
            return stations, self.ample
        stock = self._least_stock(stations, level)
        late = 1 - self.service(stations, stock).share
        if (better := self._best_stations(stations, late, fair=True)) != stations:
            other = self._least_stock(better, level)
            if self._cost(better, other) < self._cost(stations, stock):
                return better, other
        return stations, stock

    def _cost(self, stations: int, stock: Array) -> float:
        return float(stations * self.layout.settings.plant.station_cost + self.holding @ stock)

    def _best_stations(self, least: int, late: float, fair: bool) -> int:
        """More stations leave more of the lateness to stock. Add them while that pays."""

        def cost(stations: int) -> float:
            path = self.descent(stations)
            steps = min(path.steps_for(late), path.fair_until) if fair else path.steps_for(late)
            return self._cost(stations, self._stock(path, steps))

        stations, plant = least, self.layout.settings.plant
        while plant.stations is None and cost(stations) > (stations + 1) * plant.station_cost:
            more = stations + max(1, round(math.sqrt(stations) / 4))
            if cost(more) >= cost(stations) * (1 if plant.station_cost else 0.99):
                break
            stations = more
        return stations

    def _stock(self, path: Descent, steps: int) -> Array:
        """Negative steps go on above the top of the path, by 2% each."""
        above = np.ceil((path.top + 1) * (1.02**-steps - 1)).astype(np.int64) if steps < 0 else 0
        return np.where(self.sized, path.stock(max(steps, 0)) + above, self.ample)

    def _least_stock(self, stations: int, level: float) -> Array:
        path = self.descent(stations)

        def too_few(steps: int) -> bool:
            return not self._enough(self.service(stations, self._stock(path, steps)), level)

        low, high = 0, min(path.fair_until, path.steps_for(1 - level + 0.03)) + 1
        while too_few(low) and low > -256:
            low, high = 2 * low - 1, low
        while high - low > 1 + int(path.top.sum()) // 1000:
            middle = (low + high) // 2
            low, high = (low, middle) if too_few(middle) else (middle, high)
        return self._stock(path, low)

    def _descent(self, stations: int) -> Descent:
        """Each order is taken to wait for a station as long as it would with ample stock."""
        parts, products, needs, late = self.parts, [], [], []
        sizes = np.diff(parts.first_module)
        for run in self.fitting:
            kits = recursion.kit_times(parts, run, self.ample)
            finished = recursion.finish_times(run, kits, stations)
            punctual = recursion.on_time(parts, run, finished)
            at_plant = np.where(punctual, finished, 0) - np.where(punctual, kits, 0)
            latest = run.time + np.maximum(parts.deadlines[run.product] + TOLERANCE - at_plant, 0)
            first = np.searchsorted(run.time, 0)
            needs.append(recursion.stock_needed(parts, run, latest)[sizes[run.product[:first]].sum() :])
            products.append(run.product[first:])
            late.append(~punctual[first:])
        # Where holding is free, the fewest units are best.
        prices = np.where(self.sized, self.holding + 1e-6 * (self.holding.max(initial=0) or 1), np.inf)
        return descend(parts, *map(np.concatenate, (products, needs, late)), prices, self.allowed)

    def _shortfall(self, best: Service) -> str | None:
        """Why the level or the floor is out of reach, found by lifting one limit after another."""
        settings = self.layout.settings
        stated = settings.plant.stations

        def reaches(stations: int, stock: Array) -> bool:
            (hits, trials), late, orders = self._late_shares(stations, stock)
            fair = (late <= 1 - settings.floor + 1e-12)[orders >= 30].all()
            return bool(fair and hits.sum() >= self.level * trials.sum())

        if reaches(stated or _AMPLE, self.ample):
            return None
        if stated and reaches(_AMPLE, self.ample):
            needed = stated + bisect_left(range(stated, 10**6), True, key=lambda n: reaches(n, self.ample))
            cause = f"the {counted(stated, 'station')} stated are too few; it takes at least {needed}"
        elif reaches(_AMPLE, np.full_like(self.ample, _AMPLE)):
            unsized = np.flatnonzero(~self.sized).tolist()
            short = [
                f"'{self.layout.modules[module].name}'"
                for module in unsized[:50]
                if not reaches(_AMPLE, np.where(np.arange(len(self.ample)) == module, self.ample, _AMPLE))
            ]
            cause = f"the stated base stock{f' of {listing(short)}' * bool(short)} is too low"
        else:
            cause = (
                "assembly itself too often takes longer than the deadline; it needs bills with "
                "more slack, a lower plant.assembly_cv or a longer deadline"
            )
        goal = "the product floor" if best.share >= self.level else "the service level"
        return f"No policy reaches {goal}: {cause}. At best about {percent(best.share)} of orders are on time."
