"""What the user asked to be run, the command that does the same, and how a result is repeated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any

from modfolio.core.messages import option, worded
from modfolio.core.model.portfolio import GIVEN, Asked, Portfolio
from modfolio.core.solvers.methods import SolveOptions
from modfolio.core.text import shell_words, text_of
from modfolio.persistence.scenario_files.keys import split_assignment
from modfolio.persistence.scenario_files.variations import parse_vary
from modfolio.sim.analysis.contrast import PlanResult, id_of, portfolio_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.web.fields import key_label


class Action(StrEnum):
    """The values are the commands' names."""

    RUN = "run"
    SOLVE = "solve"
    HARDEN = "harden"
    STRESS = "simulate"
    SWEEP = "sweep"
    BACKTEST = "backtest"
    OWN_PLAN = "evaluate"
    LIMITS = "limits"


_TITLES = {
    Action.RUN: "Plan",
    Action.SOLVE: "Portfolio",
    Action.HARDEN: "Hardened plan",
    Action.STRESS: "Stress test",
    Action.SWEEP: "Sweep",
    Action.BACKTEST: "Backtest",
    Action.OWN_PLAN: "Your own plan",
    Action.LIMITS: "Limits",
}


@dataclass(frozen=True)
class Job:
    """An action uses the fields that its command has options for."""

    action: Action
    scenario: str
    """A stored version, with its number."""
    changes: Mapping[str, str] = field(default_factory=dict)
    method: str = "taboo"
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    keep: Sequence[str] = ()
    ban: Sequence[str] = ()
    start: str | None = None
    max_new: int | None = None
    harden: bool = True
    portfolio: str | None = None
    """The plan to stress."""
    replications: int | None = None
    history: bool = False
    then_history: bool = False
    vary: Mapping[str, Sequence[str]] = field(default_factory=dict)
    split: str = "0.5"
    file: str | None = None
    """The path of an upload: a plan, or orders to replay."""
    baseline: str | None = None
    """The result that this is a what-if of."""
    survive: Sequence[str] = ()
    simulation: str | None = None
    """Whose limits are to be found."""

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Job":
        if isinstance(stored["vary"], list):  # release 0.1.0 wrote the axes as flags
            stored["vary"] = parse_vary(stored["vary"])
        return cls(Action(stored.pop("action")), **stored)

    def options(self, cores: int | None = None) -> SolveOptions:
        """Raises InputError for a bad one."""
        search = self.method, self.time_limit, self.iterations, self.seed, cores
        return SolveOptions(*search, tuple(self.keep), tuple(self.ban), max_new=self.max_new)

    @property
    def title(self) -> str:
        what = _TITLES[self.action]
        if self.baseline:
            how = "keeping its plan" if self.action is Action.STRESS else "planned anew"
            what = f"What-if of {self.baseline}, {how},"
        values = {key: ", ".join(axis) for key, axis in self.vary.items()} | dict(self.changes)
        stated = " and ".join(f"{key_label(key)} {value}" for key, value in values.items())
        cases = " and ".join(f"{key_label(k)} {v}" for k, v in map(split_assignment, self.survive))
        parts = f"{what} for {self.scenario}", stated and f"with {stated}"
        return ", ".join(filter(None, (*parts, cases and f"to survive {cases}")))

    @property
    def _assignments(self) -> list[str]:
        return [f"{key}={value}" for key, value in self.changes.items()]

    @property
    def _axes(self) -> list[str]:
        return [
            f"{key}=" + ",".join(f'"{value}"' if "," in value else value for value in values)
            for key, values in self.vary.items()
        ]

    @property
    def command(self) -> str:
        action, file = self.action, self.file and Path(self.file).name
        stresses = action is Action.STRESS
        arguments = [str(self.portfolio) if stresses else self.simulation or self.scenario]
        if action is Action.OWN_PLAN:
            arguments.append(str(file))
        values: dict[str, Sequence[str | float | None]] = {
            "scenario": [self.scenario] if stresses else [],
            "vary": self._axes,
            "changes": self._assignments,
            "method": [] if self.method == "taboo" else [self.method],
            "time_limit": [self.time_limit],
            "iterations": [self.iterations],
            "seed": [str(self.seed)] if self.seed else [],
            "keep": self.keep,
            "ban": self.ban,
            "start": [self.start],
            "max_new": [self.max_new],
            "survive": self.survive,
            "replications": [self.replications],
            "portfolio": [self.portfolio] if action is Action.SWEEP else [],
            "split": [self.split] if action is Action.BACKTEST else [],
            "orders": [file] if stresses else [],
        }
        switches = {
            "history": self.history,
            "then_history": self.then_history,
            "no_harden": action is Action.RUN and not self.harden,
            "harden": action is Action.SWEEP and self.harden,
        }
        flags = [option(k, text_of(v)) for k in values for v in values[k] if v is not None]
        flags += [option(name) for name, is_on in switches.items() if is_on]
        words = [shell_words(*arguments), *map(worded, flags)]
        if any(argument.startswith("-") for argument in arguments):
            words = [*words[1:], "--", words[0]]
        return " ".join(["modfolio", action, *words])


def is_of_a_kept_plan(plan: PlanResult) -> bool:
    """Whether it was given, or stressed, rather than found for its own scenario."""
    portfolio, replays = portfolio_of(plan), isinstance(plan, Simulation) and plan.is_history
    return portfolio.method == GIVEN or portfolio.scenario.label != plan.scenario.label or replays


def keeping(plan: PlanResult) -> Job:
    """The job that tries the same plan on the same customers."""
    job = Job(Action.STRESS, plan.scenario.label, portfolio=id_of(portfolio_of(plan)))
    if isinstance(plan, Portfolio):
        return replace(job, then_history=bool(plan.scenario.orders))
    job = replace(
        job, seed=plan.seed, history=plan.is_history, then_history=plan.replay is not None
    )
    return replace(job, replications=plan.replications) if plan.fixed else job


def planning_anew(plan: PlanResult) -> Job:
    """The job that found its portfolio. One that was given, or that holds, gets the main job."""
    portfolio = portfolio_of(plan)
    if portfolio.method == GIVEN:
        return Job(Action.RUN, plan.scenario.label)
    record = portfolio.record
    asked = record.asked or Asked(Action.HARDEN, record.time_limit, record.iterations, record.seed)
    action = Action.SOLVE if isinstance(plan, Portfolio) else Action.RUN
    if portfolio.is_hardened:
        action = Action.RUN if asked.job == Action.RUN else Action.HARDEN
    limited = record.max_new is not None and record.start
    start = f"p{record.start}" if limited else None
    if isinstance(plan, Simulation) and plan.to_do and plan.to_do.start:
        start = id_of(plan.to_do.start)
    holds = isinstance(plan, Simulation) and plan.verdict.holds
    return Job(
        action,
        plan.scenario.label,
        method=portfolio.method if action is not Action.HARDEN else "taboo",
        time_limit=asked.time_limit,
        iterations=asked.iterations,
        seed=asked.seed,
        keep=record.keep,
        ban=record.ban,
        start=start,
        max_new=record.max_new if limited else None,
        harden=portfolio.is_hardened or holds or is_of_a_kept_plan(plan),
        split=asked.split or Job.split,
        survive=asked.survive if portfolio.is_hardened else (),
    )
