"""Progress as a line of text."""

from modfolio.core.runtime.progress import Progress, Stage
from modfolio.core.text import amount
from modfolio.sim.hardening.overtime import Overdue

STAGES = {
    Stage.COMPILING: "Compiling for this machine",
    Stage.SOLVING: "Solving",
    Stage.BOUNDING: "Finding a lower bound",
    Stage.FORMULATING: "Building the integer program",
    Stage.PROVING: "Proving",
    Stage.SIZING: "Sizing stations and stock",
    Stage.SIMULATING: "Simulating",
    Stage.HARDENING: "Hardening",
    Stage.CONFIRMING: "Confirming",
    Stage.STRAINING: "Finding the limits",
    Stage.REPLAYING: "Replaying",
    Stage.SWEEPING: "Sweeping",
    Stage.STORING: "Storing the result",
}


def progress_line(progress: Progress) -> str:
    """The stage and, after a colon, how far it has come."""
    detail = "; ".join(filter(None, (_detail(progress), _overtime(progress))))
    return f"{STAGES[progress.stage]}: {detail}" if detail else STAGES[progress.stage]


def _overtime(progress: Progress) -> str | None:
    if not isinstance(progress, Overdue):
        return None
    seconds = 5 * max(1, round(progress.seconds_left / 5))
    left = f"{seconds} s" if seconds < 100 else f"{seconds / 60:,.0f} min"
    return f"past the time limit, with about {left} left unless it is a close call"


def _detail(progress: Progress) -> str | None:
    stage, done, total, best, modules, gap = progress
    if stage is Stage.COMPILING:
        return "this happens once, and takes up to a minute"
    if gap is not None:
        return f"at most {gap:.1%} is left to gain"
    if best is not None and modules is not None:
        return f"best cost {amount(best)} with {modules} modules"
    if best is not None:
        return f"{done} plans tried, best {amount(best)}"
    if total is not None:
        counts = {Stage.SWEEPING: "points done", Stage.STRAINING: "found"}
        return f"{done} of {total} {counts.get(stage, 'replications')}"
    return None
