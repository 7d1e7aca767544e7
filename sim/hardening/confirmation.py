"""The run on fresh seeds that a hardened plan must pass."""

import math
from dataclasses import replace

from modfolio.core.model.portfolio import Portfolio
from modfolio.core.runtime.executors import Runtime
from modfolio.core.runtime.progress import Stage
from modfolio.core.solvers.methods import SolveOptions
from modfolio.sim.analysis.schedule import Look, effort, further, planned_replications
from modfolio.sim.analysis.simulation import HOLDS, Simulation
from modfolio.sim.engine.layout import Layout, lay_out
from modfolio.sim.hardening.outcome import Case
from modfolio.sim.judging.procedure import SimulateOptions, simulate
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.sizing.customers import Aim

ALPHAS = (0.035, 0.01, 0.005)
"""Each confirmation's share of the 5%, so that all of them together keep the odds."""
_PLANNED_SHARE = 0.8
"""Of a confirmation's own odds. The rest is for a further look, after a near miss."""
_LONG = 200_000_000
"""The effort from which a further look takes so long that more margin is the better buy."""
_SEED_STEP = 1_000_003
EFFORT_PER_SECOND = 3_000_000
"""What a time limit is taken to buy: on the safe side, and not measured, to be repeatable."""


def confirming_aim(layout: Layout, options: SolveOptions) -> Aim:
    """As many replications as the time allows: more of them need a narrower margin."""
    affordable = (options.time_limit or math.inf) * EFFORT_PER_SECOND
    aim = Aim(
        planned_replications(layout, affordable),
        ALPHAS[0] * _PLANNED_SHARE,
        seed=options.seed,
        settled=layout.settings.simulation.warm_up is None,
    )
    if aim.replications * effort(layout) > _LONG:
        aim = aim._replace(power=1.75)
    return aim._replace(effort=min(aim.effort, affordable / 4))


def more_thorough(aim: Aim, layout: Layout) -> Aim:
    """With more replications to judge it, a policy needs less margin."""
    return aim._replace(replications=further(layout, aim.replications, 2), effort=2 * aim.effort)


def next_aim(aim: Aim, attempt: int, missed: Simulation) -> Aim:
    """For that attempt, after one that missed: it has longer odds, and allows for what was seen."""
    level, alpha = missed.scenario.settings.service_level, ALPHAS[attempt] * _PLANNED_SHARE
    if missed.verdict.deadline == HOLDS:  # more replications then make up for the odds, at no cost
        more = further(missed.layout, aim.replications, 2)
        return aim._replace(alpha=alpha, replications=more, power=aim.power + missed.verdict.holds)
    short = min(max(0.0, level - (missed.on_time.low or 0.0)), (1 - level) / 4)
    return aim._replace(alpha=alpha, power=aim.power + 1, extra=aim.extra + short)


def confirming_looks(layout: Layout, aim: Aim, attempt: int) -> list[Look]:
    """The planned one and, if it can be afforded, a further one."""
    looks = [Look(aim.replications, ALPHAS[attempt] * _PLANNED_SHARE)]
    if (more := further(layout, aim.replications, 3)) > aim.replications:
        looks.append(Look(more, ALPHAS[attempt] * (1 - _PLANNED_SHARE)))
    return looks


def confirm(
    plan: Portfolio,
    aim: Aim,
    attempt: int,
    runtime: Runtime,
    spool: EventSpool | None = None,
    case: Case | None = None,
) -> Simulation:
    """Each attempt has seeds of its own, and its own share of the odds."""
    scenario = case.scenario if case else plan.scenario
    watch, looks = runtime.watch, confirming_looks(lay_out(plan, scenario), aim, attempt)
    renamed = replace(watch, tell=lambda step: watch.tell(step._replace(stage=Stage.CONFIRMING)))
    if spool:
        spool.clear()
    options = SimulateOptions(seed=aim.seed + attempt * _SEED_STEP)
    return simulate(plan, scenario, options, Runtime(runtime.executor, renamed), spool, looks)
