"""The job that makes a result again, so that a what-if differs from it only by its changes."""

import shlex
from dataclasses import replace
from itertools import pairwise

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
        return replace(job, then_history=bool(plan.scenario.orders))
    return replace(
        job, seed=plan.seed, history=plan.history, then_history=plan.replay is not None,
        replications=plan.replications if plan.fixed else None,
    )  # fmt: skip


def planning_anew(plan: Plan) -> Job:
    """As its portfolio was found. One that was given, or that holds, is met by the main job."""
    portfolio = portfolio_of(plan)
    if portfolio.method == GIVEN:
        return Job(Action.RUN, plan.scenario.label)
    record, (command, stated) = portfolio.record, _asked_for(portfolio)
    action = Action.SOLVE if isinstance(plan, Portfolio) else Action.RUN
    if portfolio.is_hardened:
        action = Action.RUN if command == Action.RUN else Action.HARDEN
    # A record has the seconds that its own step was given, which are a share or a multiple.
    seconds = stated.get("--time-limit") if command else record.time_limit
    limited = record.max_new is not None and record.start
    holds = isinstance(plan, Simulation) and plan.verdict.holds
    return Job(
        action,
        plan.scenario.label,
        method=portfolio.method if action is not Action.HARDEN else "taboo",
        time_limit=float(seconds) if seconds else None,
        iterations=int(stated["--iterations"]) if "--iterations" in stated else record.iterations,
        seed=int(stated.get("--seed", 0)) if command else record.seed,
        keep=record.keep,
        ban=record.ban,
        start=f"p{record.start}" if limited else None,
        max_new=record.max_new if limited else None,
        harden=portfolio.is_hardened or holds or is_of_a_kept_plan(plan),
    )


def _asked_for(portfolio: Portfolio) -> tuple[str | None, dict[str, str]]:
    """The name of the command that made it, and each word of that with the next."""
    words = shlex.split(portfolio.origin.command or "")
    parts = [
        part for word in words for part in (word.split("=", 1) if word[:2] == "--" else [word])
    ]
    return words[1] if words else None, dict(pairwise(parts))
