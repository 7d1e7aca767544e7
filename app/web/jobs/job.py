"""What the user asked to be run, and the command that does the same."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from modfolio.core.solvers.methods import SolveOptions
from modfolio.core.text import text_of


class Action(StrEnum):
    """The values are the commands' names."""

    RUN = "run"
    SOLVE = "solve"
    HARDEN = "harden"
    STRESS = "simulate"
    SWEEP = "sweep"
    BACKTEST = "backtest"
    OWN_PLAN = "evaluate"


_TITLES = {
    Action.RUN: "Plan", Action.SOLVE: "Portfolio", Action.HARDEN: "Hardened plan",
    Action.STRESS: "Stress test", Action.SWEEP: "Sweep", Action.BACKTEST: "Backtest",
    Action.OWN_PLAN: "Your own plan",
}  # fmt: skip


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
    vary: Sequence[str] = ()
    """Each as KEY=V1,V2."""
    split: str = "0.5"
    file: str | None = None
    """The path of an upload: a plan, or orders to replay."""
    baseline: str | None = None
    """The result that this is a what-if of."""

    def options(self, cores: int | None = None) -> SolveOptions:
        """Raises InputError for a bad one."""
        return SolveOptions(
            self.method, self.time_limit, self.iterations, self.seed, cores, tuple(self.keep),
            tuple(self.ban), max_new=self.max_new,
        )  # fmt: skip

    @property
    def title(self) -> str:
        what = f"What-if of {self.baseline}" if self.baseline else _TITLES[self.action]
        stated = [*self.vary, *(f"{key}={value}" for key, value in self.changes.items())]
        return f"{what} for {self.scenario}" + f", with {' and '.join(stated)}" * bool(stated)

    @property
    def command(self) -> str:
        name = self.file and Path(self.file).name
        solves = self.action not in (Action.STRESS, Action.OWN_PLAN)
        options: list[tuple[str, str | float | None]] = [
            *(("vary", axis) for axis in self.vary),
            *(("set", f"{key}={value}") for key, value in self.changes.items()),
            ("method", self.method if self.method != "taboo" else None),
            ("time-limit", self.time_limit),
            ("iterations", self.iterations),
            ("seed", self.seed or None),
            *(("keep", module) for module in self.keep),
            *(("ban", module) for module in self.ban),
            ("from", self.start),
            ("max-new", self.max_new),
            ("replications", self.replications),
            ("portfolio", self.portfolio if solves else None),
            ("split", self.split if self.action is Action.BACKTEST else None),
        ]
        arguments, switches = [self.scenario], list[str]()
        if self.action is Action.STRESS:
            arguments = [str(self.portfolio)]
            options = [("scenario", self.scenario), *options, ("orders", name)]
            switches += ["--history"] * self.history + ["--then-history"] * self.then_history
        arguments += [str(name)] * (self.action is Action.OWN_PLAN)
        switches += ["--no-harden"] * (self.action is Action.RUN and not self.harden)
        switches += ["--harden"] * (self.action is Action.SWEEP and self.harden)
        words = [
            word
            for flag, value in options
            if value is not None
            for word in (f"--{flag}", text_of(value) if isinstance(value, float) else str(value))
        ]
        if any(argument.startswith("-") for argument in arguments):
            return shlex.join(["modfolio", self.action, *words, *switches, "--", *arguments])
        return shlex.join(["modfolio", self.action, *arguments, *words, *switches])


def job_in(request: Mapping[str, Any]) -> Job:
    """From the JSON that it was written as."""
    return Job(**request["job"] | {"action": Action(request["job"]["action"])})
