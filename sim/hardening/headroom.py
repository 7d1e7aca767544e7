"""How much of each site's capacity a plan may use, given how its load varies."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import special

from modfolio.core.messages import joined, setting
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.rules import load_allowed
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Reals
from modfolio.core.text import amount, percent, quoted_listing
from modfolio.sim.analysis.intervals import chance
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.demand.volume import volume_range
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening.backups import may_take_over, with_backups
from modfolio.sim.hardening.levers import Levers
from modfolio.sim.sizing.customers import Aim

_NEARLY_FULL = 0.95


class LoadSpread(NamedTuple):
    """With a planned load L, a site is asked `surge` L, with variance `linear` L + `constant`.

    Drift and errors multiply that by a lognormal factor. All but `planned` are by judged span too,
    and scaled to a horizon in which the site always works.
    """

    planned: Reals
    surge: Reals
    linear: Reals
    constant: Reals
    """From whole batches that go to one site or another, whatever the load."""
    log_spread: Reals

    def asked(self, planned: Reals, deviations: float) -> Reals:
        """The load that the worst span passes as seldom as a normal one does those deviations."""
        mean, spread = self.surge * planned, self.log_spread
        by_chance = deviations**2 * (self.linear * planned + self.constant * (planned > 0))
        by_error = mean * np.maximum(np.expm1(deviations * spread - spread**2 / 2), 0)
        asked: Reals = (mean + np.sqrt(by_chance + by_error**2)).max(axis=0)
        return asked

    def usable(self, capacity: Reals, deviations: float) -> Reals:
        """The planned loads that leave this many standard deviations free."""
        low, high = np.zeros(len(capacity)), capacity.astype(float)
        for _ in range(40):
            middle = (low + high) / 2
            fits = self.asked(middle, deviations) <= capacity
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
        return np.where(self.asked(capacity, deviations) <= capacity, capacity, low)

    def along_with(self, case: "LoadSpread", tighter: Reals) -> "LoadSpread":
        """With a stress test's spans as further ones. Its capacities are so many times smaller."""
        overall = np.full(len(tighter), case.planned.sum() / (self.planned.sum() or 1))
        growth = np.divide(case.planned, self.planned, overall, where=self.planned > 0)
        return LoadSpread(
            self.planned,
            np.vstack([self.surge, case.surge * growth * tighter]),
            np.vstack([self.linear, case.linear * growth * tighter**2]),
            np.vstack([self.constant, case.constant * tighter**2]),
            np.vstack([self.log_spread, case.log_spread]),
        )


def load_spread(portfolio: Portfolio, scenario: Scenario) -> LoadSpread:
    """How the load of each site varies from one horizon to the next."""
    layout, demand = lay_out(portfolio, scenario), scenario.settings.demand
    batches = {row.module: row.batch for row in scenario.stock}
    constant = np.zeros(len(layout.sites))
    for module in layout.modules:
        for route in module.routes:
            if layout.demand.is_random and 0 < route.share < 1:
                constant[route.site] += (batches.get(module.name, 1) * route.load) ** 2 / 6
    per_order = layout.load_per_order.copy()
    usual = np.array([product.demand for product in layout.products])
    planned = usual @ per_order
    # A site that is unused now is taken to get a slice of all the load.
    per_order[:, planned == 0] = per_order.sum(axis=1, keepdims=True)
    spans = layout.judged_spans.tolist()
    orders = np.array([layout.demand.expected(*span) for span in spans])
    base, mean = np.maximum(usual @ per_order, 1e-100), orders @ per_order
    variance = np.array([layout.demand.variance(start, end, per_order) for start, end in spans])
    mix = demand.mix_error**2 * (orders**2 @ per_order**2) / np.maximum(mean, 1e-100) ** 2
    by_all = np.array([[layout.demand.log_variance(*span)] for span in spans])
    log_spread = np.sqrt(by_all + np.log1p(mix))
    stated = np.array([line.site.capacity for line in layout.sites])
    # What a span asks of its own capacity, as that share of the stated one.
    own = np.maximum(layout.capacities, 1e-30 * stated + 1e-100)
    stretch = np.where(stated > 0, stated / own, 1.0)
    surge = stretch * mean / base
    surge = np.where(abs(surge - 1) < 1e-9, 1.0, surge)
    linear = stretch**2 * variance / base
    return LoadSpread(planned, surge, linear, stretch**2 * constant, log_spread)


def deviations_needed(risk: float, aim: Aim) -> float:
    """The free standard deviations with which the judging run should show the risk to be met."""
    count, tail = aim.replications, aim.alpha / 2
    passing = bisect_left(
        range(count), True, key=lambda n: (chance(n, count, tail, tail).high or 1) > risk
    )
    # The true chance at which so few overruns come up with the aim's power, at two or three sites.
    failing = float(special.ndtr(-aim.power - 0.5))
    true = special.betaincinv(passing, count - passing + 1, failing) if passing else 0.1 / count
    return -float(special.ndtri(min(true, 0.5)))


class Headroom:
    """What a search keeps free at each site, for the scenario and for the cases to survive."""

    def __init__(self, scenario: Scenario, aim: Aim, cases: Sequence[Scenario] = ()) -> None:
        self.scenario, self.cases, self.risk = scenario, cases, scenario.settings.capacity_risk
        self.capacity = np.array([site.capacity for site in scenario.sites])
        self.deviations = deviations_needed(self.risk, aim)
        self.reserve = np.zeros(len(self.capacity))
        """Load kept free on top of those, after a failed confirmation."""
        self.shortfall: str | None = None

    def spread(self, portfolio: Portfolio) -> LoadSpread:
        spread = load_spread(portfolio, self.scenario)
        for case in self.cases:
            left = np.maximum([site.capacity for site in case.sites], 1e-30 * self.capacity)
            tighter = np.divide(self.capacity, left, np.ones(len(left)), where=self.capacity > 0)
            spread = spread.along_with(load_spread(portfolio, case), tighter)
        return spread

    def usable(self, spread: LoadSpread, deviations: float, growth: float = 1.0) -> Reals:
        return spread.usable(np.maximum(self.capacity * growth - self.reserve, 0), deviations)

    def leaning(self, portfolio: Portfolio) -> Reals:
        """The planned loads where backups take the place of headroom, at sites that can have any.

        A little stays free, or a site that is behind from the first day to the last overruns.
        """
        usable = self.usable(self.spread(portfolio), self.deviations)
        full = np.maximum(_NEARLY_FULL * self.capacity - self.reserve, usable)
        return np.where(may_take_over(self.scenario).any(axis=1), full, usable)

    def backed(self, portfolio: Portfolio, levers: Levers) -> Portfolio | None:
        """With the backups that those levers ask for. None if a site would overrun even so."""
        capacity, spread = np.maximum(self.capacity - self.reserve, 0), self.spread(portfolio)
        busy, shares = np.ones(len(capacity)), np.full(len(capacity), levers.backed)
        if levers.leans:
            deviations = self.deviations * levers.headroom
            asked = np.maximum(spread.asked(spread.planned, deviations), 1e-100)
            busy = asked / np.maximum(spread.planned, 1e-100)
            # Drift takes a busy horizon furthest in its last weeks, when no backlog may be left.
            demand = lay_out(portfolio, self.scenario).demand
            whole, end = (demand.log_variance(at * demand.length, demand.length) for at in (0, 0.9))
            if (peak := np.exp(deviations * (end**0.5 - whole**0.5))) > 1.01:
                shares = np.maximum(shares, 1 - capacity / (asked * peak))
        found, is_kept = with_backups(portfolio, busy, capacity, shares)
        return found if is_kept or not levers.leans or self.shortfall else None

    def is_kept(self, spread: LoadSpread) -> bool:
        """Or nearly."""
        asked = spread.asked(spread.planned, 0.96 * self.deviations)
        return bool((asked <= load_allowed(self.capacity)).all())

    def add(self, missed: Simulation, aim: Aim) -> None:
        """For the stricter aim, and for what the sites did beyond what was expected of them."""
        spread = self.spread(missed.portfolio)
        expected = spread.asked(spread.planned, self.deviations)
        for index, load in enumerate(missed.figures.sites.values()):
            if (load.overrun_probability.high or 0) > self.risk:
                seen = -float(special.ndtri(min(max(load.risk, 1e-9), 0.5)))
                # Whole orders and batches can overrun a site even where nothing is random.
                excess = max(0.0, (load.load_ratio.mean or 0) - 1) * self.capacity[index]
                surprise = max(0.0, (expected - spread.asked(spread.planned, seen))[index])
                self.reserve[index] += surprise + 2 * excess + self.reserve[index] / 2
        self.deviations = max(self.deviations, deviations_needed(self.risk, aim))

    def fit(self, cheapest: Portfolio, is_feasible: Callable[[Reals, Portfolio], bool]) -> None:
        """If the sites cannot spare the headroom, take what they can, and say what is missing."""
        spread, needed = self.spread(cheapest), self.deviations

        def fits(deviations: float, growth: float) -> bool:
            return is_feasible(self.usable(spread, deviations, growth), cheapest)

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
        demand, swings, remedy = self.scenario.settings.demand, "the swings of demand", ""
        if stated := [name for name in ("drift", "forecast_error") if getattr(demand, name)]:
            _, low, high = volume_range(self.scenario)
            swings = f"a horizon of {amount(low)} to {amount(high)} orders"
            remedy = ", narrow " + joined(" and ", (setting(f"demand.{n}") for n in stated))
        swings += " and the cases to survive," if self.cases else ""
        self.shortfall = (
            f"capacity binds at {names or 'the sites'}: to absorb {swings} "
            f"the sites need about {percent(large - 1)} more capacity, {amount(total * large)} in "
            f"all against {amount(total)} now. Add capacity"
        ) + (remedy + ", or raise " + setting("capacity_risk") + ".")
