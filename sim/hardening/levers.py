"""The levers of hardening: solves the stricter scenario that they make, and prices the answer."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import NoPortfolioError
from modfolio.core.model.evaluator import evaluate, site_loads
from modfolio.core.model.peaks import monthly_loads, monthly_pace
from modfolio.core.model.portfolio import Portfolio, quantities_needed
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Product
from modfolio.core.runtime.arrays import Reals
from modfolio.core.runtime.progress import Watch
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.feasibility import is_feasible, least_times
from modfolio.core.solvers.methods import SolveOptions, solve
from modfolio.core.solvers.milp.sourcing import source_needs
from modfolio.core.solvers.problem import Peaks, Problem, Wishes
from modfolio.sim.engine.parts import ProductLine
from modfolio.sim.hardening.readiness import MOST_SOLVED, Readiness

_FREE_AT_THE_PEAK = 0.02
"""Of a site's capacity, for each unit of the lever `headroom`."""
_LEANING = tuple(1.02**step for step in range(64))
"""What the busiest month may ask of a site's capacity. The first that can be met is taken."""


class Levers(NamedTuple):
    """The ways in which a portfolio can be made safer than the cheapest."""

    headroom: float = 1.0
    """Times the headroom that the capacity verdict needs. More shortens the sites' queues."""
    time_price: float = 0.0
    """A charge per unit of assembly time, for the stations that it takes."""
    slack: float = 0.0
    """The share of the deadline that bills must leave free."""
    reach: float = 1.0
    """The share of demand, best sellers first, that gets that slack."""
    quicker: tuple[tuple[str, float], ...] = ()
    """Products, each with the longest that its bill may take."""
    variants: int = 0
    """How many of the likeliest new variants to solve for. With 0, those that the start builds."""
    unready: float = 0.65
    """The part of the lateness allowed that may go to new variants with no bill in time."""
    leans: bool = False
    """Whether sites are planned full, and lean on backups in place of headroom."""
    backed: float = 0.0
    """The least share of each site's load that has a backup."""
    cover: float = 1.0
    """Times each module's usual cover."""


def tightened(
    scenario: Scenario, levers: Levers, usable: Reals, least_times: Mapping[str, float]
) -> Scenario:
    """Any portfolio of the result is valid in the scenario itself, where it is priced again."""
    settings, catalogue = scenario.settings, scenario.settings.catalogue
    # Goods in transit are covered by base stock, which is paid for like any other.
    holding = settings.plant.holding_rate * settings.horizon_years / settings.horizon
    freight = {site.name: 1 + holding * site.shipping_time for site in scenario.sites}
    if catalogue:
        charge = levers.time_price * catalogue.assembly_time
        catalogue = replace(catalogue, unit_cost=catalogue.unit_cost + charge)
    sites = tuple(
        site._replace(capacity=float(capacity), cost_factor=site.cost_factor * freight[site.name])
        for site, capacity in zip(scenario.sites, usable, strict=True)
    )
    modules = tuple(
        module._replace(unit_cost=module.unit_cost + levers.time_price * module.assembly_time)
        for module in scenario.modules
    )
    offers = tuple(o._replace(unit_cost=o.unit_cost * freight[o.site]) for o in scenario.sourcing)
    scenario = replace(scenario, settings=replace(settings, catalogue=catalogue), sites=sites)
    products = _with_slack(scenario, levers, least_times)
    return replace(scenario, products=products, modules=modules, sourcing=offers)


def _with_slack(
    scenario: Scenario, levers: Levers, least_times: Mapping[str, float]
) -> tuple[Product, ...]:
    left = levers.reach * sum(product.demand for product in scenario.products)
    deadlines, quicker = {}, dict(levers.quicker)
    for product in sorted(scenario.products, key=lambda product: -product.demand):
        deadline = wanted = scenario.deadline_of(product)
        if left > 1e-9 and product.demand:
            wanted *= 1 - levers.slack
        wanted = min(wanted, quicker.get(product.name, wanted))
        deadlines[product.name] = min(deadline, max(wanted, least_times.get(product.name, 0.0)))
        left -= product.demand
    return tuple(p._replace(deadline=deadlines[p.name]) for p in scenario.products)


def quicker_for(
    products: Sequence[ProductLine], names: Collection[str]
) -> tuple[tuple[str, float], ...]:
    """Those products must have quicker bills, and no other may become as slow as they were."""
    limit = 0.95 * min(p.assembly_time for p in products if p.name in names)
    return tuple(
        (p.name, 0.95 * p.assembly_time if p.name in names else max(limit, p.assembly_time))
        for p in products
        if p.demand and p.build is None
    )


class StricterSolver:
    """`usable` is each site's capacity less its headroom.

    The search knows one capacity for each site, so under a forecast it gets the part that the
    busiest month leaves, and its modules are then sourced again with a limit for every month.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: SolveOptions,
        watch: Watch,
        cases: Sequence[Scenario] = (),
    ) -> None:
        self.stated, self.watch = scenario, watch
        self._shorter = [
            (product.name, case.deadline_of(product))
            for case in cases
            for product, usual in zip(case.products, scenario.products, strict=False)
            if case.deadline_of(product) < scenario.deadline_of(usual)
        ]
        """The deadlines of the cases to survive, which bills must meet too."""
        self.scenario = scenario = scenario.levelled
        self._leaning: float | None = None
        self.options = replace(options, method="taboo", bound=False)
        self.readiness = Readiness(scenario, options.wishes) if scenario.new_share else None

    @cached_property
    def _least_times(self) -> dict[str, float]:
        scenario, readiness = self.scenario, self.readiness
        scenario = readiness.with_products(readiness.likeliest) if readiness else scenario
        return least_times(Problem(scenario, Wishes(self.options.keep, self.options.ban)))

    def fits(self, usable: Reals, start: Portfolio) -> bool:
        """Whether any portfolio does. New variants may be heavier than the products."""
        scenario, readiness, wishes = self.scenario, self.readiness, self.options.wishes
        if readiness and wishes.max_new is None:
            scenario = readiness.with_products(readiness.likeliest[:MOST_SOLVED])
        return is_feasible(Problem(tightened(scenario, Levers(), usable, {}), wishes), start)

    def solve(
        self, levers: Levers, start: Portfolio, usable: Reals, seconds: float
    ) -> Portfolio | None:
        options = replace(self.options, time_limit=None if self.options.iterations else seconds)

        longest_first = sorted([*levers.quicker, *self._shorter], key=lambda pair: -pair[1])
        levers = levers._replace(quicker=tuple(longest_first))
        at_peak = None if levers.leans else self._at_the_peak(start, usable, levers.headroom)
        level = usable if at_peak is None else np.minimum(usable, at_peak / self._peak(start))

        def search(scenario: Scenario, start: Portfolio) -> Portfolio:
            least = self._least_times if levers.slack or levers.quicker else {}
            stricter = tightened(scenario, levers, level, least)
            found = solve(stricter, options, start, self.watch.muted())
            if found.record.interrupted:
                self.watch.give_up()
            return found

        limits = Limits(nodes=50) if options.iterations else Limits(0.2 + seconds / 5)
        try:
            if readiness := self.readiness:
                found, modules = readiness.searched(search, start, levers.variants, levers.unready)
                priced = readiness.priced(found, modules, limits)
            else:
                found = search(self.scenario, start)
                priced = evaluate(self.scenario, found.modules, found.bills, found.sourcing)
        except NoPortfolioError:
            return None
        if priced and self.stated is not self.scenario:
            priced = self._sourced_by_month(priced, usable, at_peak, limits)
        return priced and replace(priced, method=found.method, record=found.record)

    def _peak(self, portfolio: Portfolio) -> float:
        """The busiest month's load on all sites, over the mean."""
        loads = sum(monthly_loads(self.stated, portfolio.bills, portfolio.sourcing).values())
        planned = sum(site_loads(self.stated, portfolio.sourcing).values())
        return max(1.0, float(np.max(loads)) / planned) if planned else 1.0

    def _at_the_peak(self, start: Portfolio, usable: Reals, headroom: float) -> Reals | None:
        """What a month may ask of each site. None with no forecast, or a peak far out of reach."""
        if self.stated is self.scenario:
            return None
        capacity = np.array([site.capacity for site in self.stated.sites])
        if self._leaning is None:
            even = capacity * (1 - _FREE_AT_THE_PEAK) / self._peak(start)
            step = bisect_left(
                _LEANING, True, key=lambda times: self.fits(np.minimum(usable, times * even), start)
            )
            self._leaning = (*_LEANING, 0.0)[step]
        allowed: Reals = capacity * self._leaning * (1 - _FREE_AT_THE_PEAK * headroom)
        return allowed if self._leaning else None

    def _sourced_by_month(
        self, found: Portfolio, usable: Reals, at_peak: Reals | None, limits: Limits
    ) -> Portfolio:
        sourcing, needs = found.sourcing, quantities_needed(self.stated, found.bills, found.claims)
        if at_peak is not None:
            peaks = Peaks(monthly_pace(self.stated, found.bills, found.modules), at_peak.tolist())
            stricter = tightened(self.scenario, Levers(), usable, {})
            if lines := source_needs(stricter, needs, limits, peaks):
                sourcing = (*lines, *(line for line in sourcing if not needs.get(line.module)))
        return evaluate(self.stated, found.modules, found.bills, sourcing, found.claims)
