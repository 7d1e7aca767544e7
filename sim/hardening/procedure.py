"""Finds the cheapest plan that holds, and confirms it on fresh seeds."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from modfolio.core.messages import Message, Phrase, joined
from modfolio.core.model.portfolio import Portfolio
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
from modfolio.sim.hardening.outcome import Hardening, TradeOffPoint, as_followed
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


def harden(
    scenario: Scenario,
    options: SolveOptions,
    start: Portfolio | None = None,
    runtime: Runtime = Runtime(),
    spool: EventSpool | None = None,
    solved: Callable[[Portfolio], None] = lambda portfolio: None,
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
    cheapest = simulate(portfolio, scenario, SimulateOptions(seed=options.seed), runtime)
    return improve_on(cheapest, rest, runtime, spool)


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
    cheapest: Simulation, options: SolveOptions, runtime: Runtime, spool: EventSpool | None = None
) -> Hardening:
    """A plan that follows demand is set beside a fixed one, which gets a third of a time limit."""
    scenario, limit = cheapest.scenario, options.time_limit
    if not scenario.settings.review.is_stated:
        return _improved(cheapest, options, runtime, spool)
    first, second = (replace(options, time_limit=limit and part * limit / 3) for part in (2, 1))
    found = _improved(cheapest, first, runtime, spool)
    scenario = replace(scenario, settings=replace(scenario.settings, review=ReviewSettings()))
    portfolio = replace(cheapest.portfolio, scenario=scenario)
    fixed = _improved(replace(cheapest, scenario=scenario, portfolio=portfolio), second, runtime)
    return replace(found, fixed_plan_cost=fixed.plan.plan_cost if fixed.holds else None)


def _improved(
    cheapest: Simulation, options: SolveOptions, runtime: Runtime, spool: EventSpool | None = None
) -> Hardening:
    """Half of a time limit goes to the search, and the rest to sizing and confirming."""
    started, watch = time.perf_counter(), runtime.watch
    layout = lay_out(cheapest.portfolio, cheapest.scenario)
    own_orders = must_serve_own_orders(cheapest.scenario)
    aim = confirming_aim(layout, options)._replace(own_orders=own_orders)
    if layout.size > _LARGE:
        runtime.executor.rest()
    watch.checkpoint(Progress(Stage.HARDENING))
    search = PlanSearch(cheapest.portfolio, options, aim, runtime)
    seconds = math.inf if options.iterations else _SEARCH_SECONDS
    allowed = seconds if options.time_limit is None else options.time_limit / 2
    with announcing_compilation(watch):
        search.run(allowed)
        for_variants = search.extra_for_variants()
    # Fewer replications to confirm with need a wider margin, which also costs.
    hurried = (search.hurried and allowed < seconds) or aim.replications < planned_replications(
        layout
    )
    levers, portfolio, *_ = search.best
    for attempt in range(len(ALPHAS)):
        watch.checkpoint(Progress(Stage.SIZING))
        if attempt:
            sizing = Sizing(portfolio, aim, search.cores, search.customers)
        else:
            sizing = search.first_sizing()
        policy, aim = sizing.policy(), sizing.aim
        plan = replace(portfolio, policy=policy, status="feasible", bound=None, id=None)
        first = cheapest.portfolio.record
        start = None if options.max_new is None else first.start
        record = replace(plan.record, time_limit=options.time_limit, start=start, trace=first.trace)
        record = replace(record, asked=first.asked)
        plan = replace(plan, record=record, seconds=time.perf_counter() - started)
        plan = cut_short(plan) if hurried else plan
        trade_off = _trade_off(sizing)
        shortfall = policy.shortfall or (sizing.shortfall() if search.best.missing else None)
        del sizing  # its sample is large, and the workers need the memory
        confirmation = confirm(plan, aim, attempt, runtime, spool)
        verdict = confirmation.verdict
        capacity = search.headroom.shortfall if verdict.capacity != HOLDS else None
        obstacles = joined(" ", (capacity, shortfall if verdict.deadline != HOLDS else None))
        last = bool(obstacles) or not confirmation.orders or attempt + 1 == len(ALPHAS)
        if verdict.holds or last:
            confirmation = with_own_orders(confirmation, runtime, spool)
            if last or not falls_short_on_own_orders(confirmation):
                break
        aim = next_aim(aim, attempt + 1, confirmation)
        if verdict.capacity != HOLDS:
            search.add_headroom(confirmation, aim)
            portfolio = search.solve(levers, portfolio) or portfolio
    cause = _why_none_holds(confirmation, obstacles)
    trade_off = as_followed(trade_off, confirmation)
    return Hardening(cheapest, confirmation, cause, trade_off, for_variants)


def _why_none_holds(plan: Simulation, obstacles: str) -> Message | None:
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
    return Message("no-plan-holds", "No plan found holds: " + why)


def _trade_off(sizing: Sizing) -> tuple[TradeOffPoint, ...]:
    points: list[TradeOffPoint] = []
    for policy, service in filter(None, map(sizing.cheapest_for, reversed(_SHARES))):
        cost = sizing.layout.costs.total + sum(sizing.layout.policy_costs(policy))
        share, error = service.share, service.error
        if not points or (cost < points[-1].plan_cost and share < points[-1].on_time):
            low, high = share - error, min(1.0, share + error)
            points.append(TradeOffPoint(share, low, high, cost, policy.stations))
    return tuple(reversed(points))
