"""The job that makes a result again, so that a what-if differs from it only by its changes."""

from dataclasses import replace

from modfolio.core.model.portfolio import GIVEN, Portfolio
from modfolio.sim.analysis.contrast import Plan, id_of, portfolio_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.web.jobs.job import Action, Job


def is_of_a_kept_plan(plan: Plan) -> bool:
    """Whether it was given, or stressed, rather than found for its own scenario."""
    portfolio, replays = portfolio_of(plan), isinstance(plan, Simulation) and plan.history
    return portfolio.method == GIVEN or portfolio.scenario.label != plan.scenario.label or replays


def keeping(plan: Plan) -> Job:
    """The same plan, before the same customers."""
    job = Job(Action.STRESS, plan.scenario.label, portfolio=id_of(portfolio_of(plan)))
    if isinstance(plan, Portfolio):
        return job
    count = plan.replications if plan.fixed else None
    return replace(job, seed=plan.seed, history=plan.history, replications=count)


def planning_anew(plan: Plan, searched: Portfolio | None = None) -> Job:
    """With the options of the search that began it: `searched`, or else its own portfolio's.

    A cheapest portfolio that does not hold is met by one that is not hardened either.
    """
    portfolio = portfolio_of(plan)
    first = searched or portfolio
    record, given = first.record, portfolio.method == GIVEN
    bare = isinstance(plan, Portfolio) and not given and not plan.is_hardened
    holds = isinstance(plan, Simulation) and plan.verdict.holds
    limited = record.max_new is not None and record.start
    return Job(
        Action.SOLVE if bare else Action.RUN,
        plan.scenario.label,
        method="taboo" if given else first.method,
        time_limit=None if given else record.time_limit,
        iterations=record.iterations,
        seed=record.seed,
        keep=record.keep,
        ban=record.ban,
        start=f"p{record.start}" if limited else None,
        max_new=record.max_new if limited else None,
        harden=portfolio.is_hardened or holds or is_of_a_kept_plan(plan),
    )
