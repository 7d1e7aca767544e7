"""Finds the cheapest plan that holds, and confirms it on fresh seeds."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from modfolio.core.messages import Message, Phrase, joined
from modfolio.core.model.portfolio import Policy, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import ReviewSettings
from modfolio.core.runtime.executors import Runtime
from modfolio.core.runtime.kernels import announcing_compilation
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.core.solvers.methods import SolveOptions, cut_short, solve
from modfolio.core.solvers.taboo.search import suitable_seconds
from modfolio.sim.analysis.own_orders import (
    both_figures,
    falls_short_on_own_orders,
    must_serve_own_orders,
    remedy,
)
from modfolio.sim.analysis.schedule import effort, planned_replications
from modfolio.sim.analysis.simulation import HOLDS, Simulation
from modfolio.sim.demand.choice import check_own_orders
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening.confirmation import (
    ALPHAS,
    EFFORT_PER_SECOND,
    confirm,
    confirming_aim,
    next_aim,
)
from modfolio.sim.hardening.outcome import (
    Case,
    Hardening,
    Survival,
    TradeOffPoint,
    as_followed,
    is_set_beside_fixed,
)
from modfolio.sim.hardening.overtime import Forecaster
from modfolio.sim.hardening.search import PlanSearch
from modfolio.sim.judging.procedure import SimulateOptions, simulate, start_workers, with_own_orders
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.sizing.sizer import Sizing

_FIRST_SHARE = 0.3
"""Of the usual time for the cheapest portfolio, since the search for a plan goes on from it."""
_SEARCH_SECONDS = 30.0
_LARGE = 500_000
"""Orders and claims in a replication, from which idle workers hold much memory."""
_SHARES = (0.8, 0.85, 0.9, 0.925, 0.95, 0.965, 0.98, 0.99, 0.995)


def harden(  # noqa: PLR0913
    scenario: Scenario,
    options: SolveOptions,
    start: Portfolio | None = None,
    runtime: Runtime = Runtime(),
    spool: EventSpool | None = None,
    solved: Callable[[Portfolio], None] = lambda portfolio: None,
    cases: Sequence[Case] = (),
) -> Hardening:
    """Find the cheapest portfolio, which `solved` is told, simulate it and improve on it."""
    check_own_orders(scenario)
    started = time.perf_counter()
    first, rest = options.by_default_within(_FIRST_SHARE * suitable_seconds(scenario)), options
    if (limit := options.time_limit) is not None:
        share = min(0.15 * limit, 60.0)
        first, rest = (replace(options, time_limit=s) for s in (share, 0.9 * limit - share))
    start_workers(scenario, runtime)
    portfolio = solve(scenario, first, start, runtime.watch)
    solved(portfolio)
    if portfolio.record.interrupted:
        runtime.watch.give_up()
    runtime = telling_overtime(runtime, portfolio, options, started)
    for case in cases:
        lay_out(portfolio, case.scenario)  # one that no plan fits is refused before the long work
    briefly = SimulateOptions(seed=options.seed, ends_if_failing=True)
    return improve_on(simulate(portfolio, scenario, briefly, runtime), rest, runtime, spool, cases)


def telling_overtime(
    runtime: Runtime, cheapest: Portfolio, options: SolveOptions, started: float
) -> Runtime:
    """For the hardening of that portfolio, whose time limit runs from `started`."""
    if options.time_limit is None:
        return runtime
    layout, watch = lay_out(cheapest, cheapest.scenario), runtime.watch
    planned, pace = confirming_aim(layout, options).replications, effort(layout) / EFFORT_PER_SECOND
    forecast = Forecaster(started + options.time_limit, planned, pace)
    return replace(runtime, watch=replace(watch, tell=lambda step: watch.tell(forecast(step))))


def improve_on(
    cheapest: Simulation,
    options: SolveOptions,
    runtime: Runtime,
    spool: EventSpool | None = None,
    cases: Sequence[Case] = (),
) -> Hardening:
    """A plan that follows demand is set beside a fixed one, which gets a third of a time limit."""
    limit, is_followed = options.time_limit, is_set_beside_fixed(cheapest.scenario)
    first, second = (replace(options, time_limit=limit and part * limit / 3) for part in (2, 1))
    hardener = _Hardener(cheapest.portfolio, first if is_followed else options, runtime, cases)
    search = hardener.search
    with announcing_compilation(runtime.watch):
        search.run(hardener.allowed)
        for_variants, for_cases = search.extra_for_variants(), search.extra_for_cases()
    plan, stressed, cause, trade_off = hardener.confirmed(spool, with_trade_off=True)
    survives = tuple(map(Survival, (case.change for case in cases), stressed, for_cases))
    found = Hardening(cheapest, plan, cause, trade_off, for_variants, survives=survives)
    if not is_followed:
        return found
    portfolio = replace(cheapest.portfolio, scenario=_without_reviews(cheapest.scenario))
    cases, like = [Case(change, _without_reviews(case)) for change, case in cases], search.best
    del hardener, search  # their samples are large
    hardener = _Hardener(portfolio, second, runtime, cases)
    hardener.search.run_like(like, hardener.allowed)
    fixed, _, cause, _ = hardener.confirmed(None, with_trade_off=False)
    return replace(found, fixed_plan_cost=None if cause else fixed.plan_cost)


def _without_reviews(scenario: Scenario) -> Scenario:
    return replace(scenario, settings=replace(scenario.settings, review=ReviewSettings()))


class _Hardener:
    """Half of a time limit goes to the search, and the rest to sizing and confirming."""

    def __init__(
        self, cheapest: Portfolio, options: SolveOptions, runtime: Runtime, cases: Sequence[Case]
    ) -> None:
        self.options, self.runtime, self.cases = options, runtime, cases
        self.started, layout = time.perf_counter(), lay_out(cheapest, cheapest.scenario)
        own_orders = must_serve_own_orders(cheapest.scenario)
        aim = confirming_aim(layout, options)._replace(own_orders=own_orders)
        if layout.size > _LARGE:
            runtime.executor.rest()
        runtime.watch.checkpoint(Progress(Stage.HARDENING))
        self.search = PlanSearch(cheapest, options, aim, runtime, [c.scenario for c in cases])
        self._usual = math.inf if options.iterations else _SEARCH_SECONDS * (1 + len(cases) / 2)
        self.allowed = self._usual if options.time_limit is None else options.time_limit / 2
        # Fewer replications to confirm with need a wider margin, which also costs.
        self._has_fewer = aim.replications < planned_replications(layout)

    def confirmed(
        self, spool: EventSpool | None, with_trade_off: bool
    ) -> tuple[Simulation, list[Simulation], Message | None, tuple[TradeOffPoint, ...]]:
        """The best plan, its stress tests, and why it does not hold if it does not."""
        search, runtime, aim = self.search, self.runtime, self.search.aim
        levers, portfolio, *_ = search.best
        for attempt in range(len(ALPHAS)):
            runtime.watch.checkpoint(Progress(Stage.SIZING))
            sizing = search.sizing(portfolio, aim) if attempt else search.first_sizing()
            plan, aim = self._plan(portfolio, sizing.policy()), sizing.own.aim
            trade_off = _trade_off(sizing.own) if with_trade_off else ()
            shortfalls = sizing.shortfalls()
            del sizing  # its sample is large, and the workers need the memory
            own = confirm(plan, aim, attempt, runtime, spool)
            runs = [own, *(confirm(plan, aim, attempt, runtime, None, case) for case in self.cases)]
            # Each must hold, so together they are wrong no oftener than one is.
            short = [at for at, run in enumerate(runs) if not run.verdict.holds]
            missed = min(short, key=lambda at: runs[at].on_time.mean or 0.0, default=0)
            verdict = runs[missed].verdict
            capacity = search.headroom.shortfall if verdict.capacity != HOLDS else None
            deadline = shortfalls[missed] if verdict.deadline != HOLDS else None
            obstacles = joined(" ", (capacity, deadline))
            last = bool(obstacles) or not runs[missed].orders or attempt + 1 == len(ALPHAS)
            if verdict.holds or last:
                runs[0] = with_own_orders(own, runtime, spool)
                if last or not falls_short_on_own_orders(runs[0]):
                    break
            aim = next_aim(aim, attempt + 1, runs[missed])
            if overrun := [run for run in runs if run.verdict.capacity != HOLDS]:
                search.add_headroom(overrun[0], aim)
                portfolio = search.solve(levers, portfolio) or portfolio
        where = f" with {self.cases[missed - 1].change}" if missed else ""
        cause = _why_none_holds(runs[missed], obstacles, where)
        return runs[0], runs[1:], cause, as_followed(trade_off, runs[0])

    def _plan(self, portfolio: Portfolio, policy: Policy) -> Portfolio:
        options, first = self.options, self.search.cheapest.record
        record = replace(
            portfolio.record,
            time_limit=options.time_limit,
            start=None if options.max_new is None else first.start,
            trace=first.trace,
            asked=first.asked,
        )
        plan = replace(portfolio, policy=policy, status="feasible", bound=None, id=None)
        plan = replace(plan, record=record, seconds=time.perf_counter() - self.started)
        is_hurried = self._has_fewer or (self.search.hurried and self.allowed < self._usual)
        return cut_short(plan) if is_hurried else plan


def _why_none_holds(plan: Simulation, obstacles: str, where: str) -> Message | None:
    """`obstacles` are what the search and sizing knew to stand in the way."""
    if obstacles:
        opening, *rest = Phrase(obstacles).parts
        why: str = Phrase(str(opening)[0].lower(), str(opening)[1:], *rest)
    elif not plan.verdict.holds:
        why = Phrase("the nearest one was not confirmed. ", plan.objections)
    elif falls_short_on_own_orders(plan):
        why = joined(" ", ("the nearest one falls short.", both_figures(plan), remedy(plan)))
    else:
        return None
    return Message("no-plan-holds", f"No plan found holds{where}: " + why)


def _trade_off(sizing: Sizing) -> tuple[TradeOffPoint, ...]:
    points: list[TradeOffPoint] = []
    for policy, service in filter(None, map(sizing.cheapest_for, reversed(_SHARES))):
        cost = sizing.layout.costs.total + sum(sizing.layout.policy_costs(policy))
        share, error = service.share, service.error
        if not points or (cost < points[-1].plan_cost and share < points[-1].on_time):
            low, high = share - error, min(1.0, share + error)
            points.append(TradeOffPoint(share, low, high, cost, policy.stations))
    return tuple(reversed(points))
