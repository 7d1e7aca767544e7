"""The run on fresh seeds that a hardened plan must pass."""

from dataclasses import replace

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.runtime.executors import Runtime, available_cores
from modfolio.core.runtime.progress import Stage
from modfolio.core.solvers.methods import SolveOptions
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.verdicts import REPLICATIONS_UNDER_FORECAST_ERROR
from modfolio.sim.engine.layout import Layout
from modfolio.sim.judging.procedure import SimulateOptions, simulate
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.sizing.sample import Aim

ALPHAS = (0.025, 0.0125, 0.0125)
"""Each confirmation's share of the 5%, so that all of them together keep 95%."""
_SEED_STEP = 1_000_003
_CONFIRMING_ORDERS = 3_200_000
_ORDERS_PER_CORE_SECOND = 12_000
"""What a time limit is taken to buy: on the safe side, and not measured, to be repeatable."""
_SIZING_CLAIMS = 14_000_000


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
    least = max(least, REPLICATIONS_UNDER_FORECAST_ERROR if layout.demand.is_uncertain else 20)
    affordable = min(300, int(orders / max(1.0, layout.demand.orders_per_replication)))
    return Aim(max(least, affordable), ALPHAS[0], 1.6, int(claims), options.seed)


def confirm(
    plan: Portfolio, aim: Aim, attempt: int, runtime: Runtime, spool: EventSpool | None = None
) -> Simulation:
    """Each attempt has seeds of its own, and its own share of the odds."""
    watch, seed = runtime.watch, aim.seed + attempt * _SEED_STEP
    renamed = replace(watch, tell=lambda step: watch.tell(step._replace(stage=Stage.CONFIRMING)))
    options = SimulateOptions(aim.replications, seed, alpha=ALPHAS[attempt])
    if spool:
        spool.clear()
    return simulate(plan, plan.scenario, options, Runtime(runtime.executor, renamed), spool)
