"""Finds the cheapest plan that holds, and confirms it on the SimPy chain with fresh seeds."""

import math
import time
from dataclasses import replace

from modfolio.core.compiled import announcing_compilation
from modfolio.core.executors import Executor, available_cores
from modfolio.core.portfolio import Portfolio
from modfolio.core.progress import Progress, silent
from modfolio.core.scenario import Scenario
from modfolio.core.solvers.solving import SolveOptions
from modfolio.sim.hardened import Hardening, TradeOffPoint
from modfolio.sim.headroom import deviations_needed
from modfolio.sim.layout import Layout, lay_out
from modfolio.sim.plan_search import PlanSearch
from modfolio.sim.replication import EventSpool
from modfolio.sim.sample import Aim
from modfolio.sim.simulating import SimulateOptions, simulate
from modfolio.sim.simulation import Simulation
from modfolio.sim.sizing import Sizing
from modfolio.sim.verdicts import HOLDS, REPLICATIONS_UNDER_FORECAST_ERROR

ALPHAS = (0.025, 0.0125, 0.0125)
"""Each confirmation's share of the 5%, so that all of them together keep 95%."""
_SEED_STEP = 1_000_003
_SEARCH_SECONDS = 75.0
_CONFIRMING_ORDERS = 3_200_000
_ORDERS_PER_CORE_SECOND = 12_000
"""What a time limit is taken to buy: on the safe side, and not measured, to be repeatable."""
_SIZING_CLAIMS = 14_000_000
_SHARES = (0.8, 0.85, 0.9, 0.925, 0.95, 0.965, 0.98, 0.99, 0.995)


def share_time(options: SolveOptions) -> tuple[SolveOptions, SolveOptions]:
    """One time limit, shared between finding the cheapest portfolio and hardening it."""
    if options.time_limit is None:
        return options, options
    first = min(0.15 * options.time_limit, 60.0)
    return replace(options, time_limit=first), replace(
        options, time_limit=0.9 * options.time_limit - first
    )


def first_look(scenario: Scenario, seed: int) -> SimulateOptions:
    """How the cheapest portfolio is simulated when it only stands beside the hardened plan."""
    return SimulateOptions(scenario.settings.simulation.replications, seed, keep_events="none")


def confirming_aim(layout: Layout, options: SolveOptions) -> Aim:
    """As many replications as the time allows: more of them need a narrower margin."""
    orders, claims = float(_CONFIRMING_ORDERS), float(_SIZING_CLAIMS)
    if options.time_limit is not None:
        cores = min(options.jobs or available_cores(), 2)
        orders = min(orders, options.time_limit * cores * _ORDERS_PER_CORE_SECOND)
        claims = min(claims, max(1e6, options.time_limit * 150_000))
    least = layout.settings.simulation.replications
    if not layout.is_random:
        return Aim(max(2, least), ALPHAS[0], seed=options.seed)
    least = max(least, REPLICATIONS_UNDER_FORECAST_ERROR if layout.forecast_is_uncertain else 20)
    affordable = min(300, int(orders / max(1.0, layout.orders_per_replication)))
    return Aim(max(least, affordable), ALPHAS[0], 1.6, int(claims), options.seed)


def confirm(
    plan: Portfolio,
    aim: Aim,
    attempt: int,
    keep_events: str = "none",
    executor: Executor | None = None,
    spool: EventSpool | None = None,
    progress: Progress = silent,
) -> Simulation:
    seed = aim.seed + attempt * _SEED_STEP
    options = SimulateOptions(aim.replications, seed, False, keep_events, ALPHAS[attempt])
    return simulate(plan, plan.scenario, options, executor, spool, progress)


def harden(
    cheapest: Simulation,
    options: SolveOptions,
    keep_events: str = "none",
    executor: Executor | None = None,
    spool: EventSpool | None = None,
    progress: Progress = silent,
) -> Hardening:
    """Half of a time limit goes to the search, and the rest to sizing and confirming."""
    started = time.perf_counter()
    aim = confirming_aim(lay_out(cheapest.portfolio, cheapest.scenario), options)
    search = PlanSearch(cheapest.portfolio, options, aim, progress)
    progress("Hardening: looking for headroom")
    seconds = math.inf if options.iterations else _SEARCH_SECONDS
    with announcing_compilation(progress):
        search.run(seconds if options.time_limit is None else options.time_limit / 2)
    levers, portfolio, *_ = search.best
    for attempt, alpha in enumerate(ALPHAS):
        progress("Hardening: sizing stations and stock")
        aim = aim._replace(alpha=alpha)
        sizing = Sizing(portfolio, aim)
        policy = sizing.policy()
        plan = replace(
            portfolio, policy=policy, status="feasible", bound=None, id=None,
            seconds=time.perf_counter() - started,
            record=replace(
                portfolio.record, time_limit=options.time_limit, start=cheapest.portfolio.id,
                trace=cheapest.portfolio.record.trace,
            ),
        )  # fmt: skip
        trade_off = _trade_off(sizing)
        shortfall = policy.shortfall or (sizing.shortfall() if search.best.missing else None)
        del sizing  # its sample is large, and the workers need the memory
        if spool:
            spool.clear()
        confirmation = confirm(
            plan, aim, attempt, keep_events, executor, spool,
            lambda message: progress(message.replace("Simulating", "Confirming")),
        )  # fmt: skip
        verdict = confirmation.verdict
        cause = None
        if verdict.capacity != HOLDS and search.capacity_shortfall:
            cause = search.capacity_shortfall
        if verdict.deadline != HOLDS and shortfall:
            cause = f"{cause} {shortfall}" if cause else shortfall[0].lower() + shortfall[1:]
        if verdict.holds or cause or not confirmation.orders:
            break
        if verdict.deadline != HOLDS:
            aim = aim._replace(power=aim.power + 1.5)
        if verdict.capacity != HOLDS:
            _add_headroom(search, confirmation, aim._replace(alpha=ALPHAS[-1], power=aim.power + 1))
            portfolio = search.solve(levers, portfolio) or portfolio
    if not verdict.holds and cause is None:
        reasons = confirmation.results["reasons"]
        cause = "the nearest one was not confirmed. " + " ".join(
            reasons[name] for name, value in verdict._asdict().items() if value != HOLDS
        )
    return Hardening(cheapest, confirmation, cause and f"No plan found holds: {cause}", trade_off)


def _add_headroom(search: PlanSearch, confirmation: Simulation, aim: Aim) -> None:
    scenario = confirmation.scenario
    risk = scenario.settings.capacity_risk
    search.deviations = max(search.deviations, deviations_needed(risk, aim))
    for index, site in enumerate(scenario.sites):
        figures = confirmation.results["sites"][site.name]
        if figures["overrun_probability"]["high"] > risk:
            # Whole orders and batches can overrun a site even where nothing is random.
            excess = max(0.0, (figures["load_ratio"]["mean"] or 0) - 1) * site.capacity
            search.reserve[index] += 2 * excess + search.reserve[index]
    search.fit_headroom_to_capacity()


def _trade_off(sizing: Sizing) -> tuple[TradeOffPoint, ...]:
    points: list[TradeOffPoint] = []
    for policy, service in filter(None, map(sizing.cheapest_for, reversed(_SHARES))):
        cost = sizing.layout.costs.total + sum(sizing.layout.policy_costs(policy))
        share, error = service.share, service.error
        if not points or (cost < points[-1].plan_cost and share < points[-1].on_time):
            points.append(
                TradeOffPoint(share, share - error, min(1.0, share + error), cost, policy.stations)
            )
    return tuple(reversed(points))
