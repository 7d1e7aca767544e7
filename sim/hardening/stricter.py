"""Solves a scenario under some levers, and prices the answer in the true one."""

from dataclasses import replace
from functools import cached_property

from modfolio.core.errors import NoPortfolioError
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.progress import Watch
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.feasibility import is_feasible, least_times
from modfolio.core.solvers.methods import SolveOptions, solve
from modfolio.core.solvers.problem import Problem, Wishes
from modfolio.sim.hardening.levers import Levers, tightened
from modfolio.sim.hardening.readiness import MOST_SOLVED, Readiness


class StricterSolver:
    """`usable` is each site's capacity less its headroom."""

    def __init__(self, scenario: Scenario, options: SolveOptions, watch: Watch) -> None:
        self.scenario, self.watch = scenario, watch
        self.options = replace(options, method="taboo", bound=False)
        self.readiness = Readiness(scenario, options.wishes) if scenario.new_share else None

    @cached_property
    def _least_times(self) -> dict[str, float]:
        scenario, readiness = self.scenario, self.readiness
        scenario = readiness.with_products(readiness.likeliest) if readiness else scenario
        return least_times(Problem(scenario, Wishes(self.options.keep, self.options.ban)))

    def fits(self, usable: list[float], start: Portfolio) -> bool:
        """Whether any portfolio does. New variants may be heavier than the products."""
        scenario, readiness, wishes = self.scenario, self.readiness, self.options.wishes
        if readiness and wishes.max_new is None:
            scenario = readiness.with_products(readiness.likeliest[:MOST_SOLVED])
        return is_feasible(Problem(tightened(scenario, Levers(), usable, {}), wishes), start)

    def solve(
        self, levers: Levers, start: Portfolio, usable: list[float], seconds: float
    ) -> Portfolio | None:
        try:
            if self.readiness:
                return self._ready(self.readiness, levers, start, usable, seconds)
            found = self._solve(self.scenario, levers, start, usable, seconds)
        except NoPortfolioError:
            return None
        priced = evaluate(self.scenario, found.modules, found.bills, found.sourcing)
        return replace(priced, method=found.method, record=found.record)

    def _solve(
        self,
        scenario: Scenario,
        levers: Levers,
        start: Portfolio,
        usable: list[float],
        seconds: float,
    ) -> Portfolio:
        least = self._least_times if levers.slack or levers.quicker else {}
        options = replace(self.options, time_limit=None if self.options.iterations else seconds)
        found = solve(
            tightened(scenario, levers, usable, least), options, start, self.watch.muted()
        )
        if found.record.interrupted:
            self.watch.give_up()
        return found

    def _ready(
        self,
        readiness: Readiness,
        levers: Levers,
        found: Portfolio,
        usable: list[float],
        seconds: float,
    ) -> Portfolio | None:
        """Once modules have been added, a second search fits them in with the others."""
        modules, variants = (
            list(found.modules),
            readiness.likeliest[: levers.variants] if levers.variants else [],
        )
        if not variants and readiness.takes_modules:
            modules = readiness.topped_up(modules, levers.unready)
            variants = readiness.built_by(modules)
        for again in (True, False):
            start = readiness.as_start(found, modules, variants)
            found = self._solve(readiness.with_products(variants), levers, start, usable, seconds)
            modules = readiness.topped_up(found.modules, levers.unready)
            if not again or len(modules) <= len(found.modules) + 1:
                break
            variants = readiness.built_by(modules)
        limits = Limits(nodes=50) if self.options.iterations else Limits(0.2 + seconds / 5)
        priced = readiness.priced(found, modules, (found.scenario, self.scenario), limits)
        return priced and replace(priced, method=found.method, record=found.record)
