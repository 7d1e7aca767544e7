"""What one horizon may bring, in plain words."""

from collections.abc import Iterable

from modfolio.core.text import percent
from modfolio.presentation.times import span_in_words
from modfolio.sim.analysis.simulation import Simulation


def between(low: float | None, high: float | None) -> str:
    """A range of shares."""
    if low is None or high is None:
        return ""
    return " to ".join(dict.fromkeys(map(percent, (low, high))))


def one_horizon(run: Simulation) -> str:
    """A single random replication shows no range."""
    return "" if run.on_time.low is None else between(*run.one_horizon)


def worst_month(run: Simulation) -> str:
    """Nothing where there is no other month, or no order was late."""
    worst = run.figures.worst_month
    if worst is None or len(run.figures.telling_months) < 2 or worst.on_time == 1:
        return ""
    return f"{worst.label}, {percent(worst.on_time or 0.0)}"


def rows(run: Simulation) -> dict[str, str]:
    """For a table that sets plans side by side."""
    return {"One horizon": one_horizon(run) or "-", "Worst month": worst_month(run) or "-"}


def range_and_worst_month(run: Simulation) -> str:
    """A sentence, or nothing."""
    shares, month = one_horizon(run), worst_month(run)
    if not shares:
        return month and f"Worst month {month}."
    return f"One {_span(run)}: {shares}" + (f"; worst month {month}." if month else ".")


def _span(run: Simulation) -> str:
    """What a replication is, which need not be a horizon."""
    if run.is_history:
        return "replay"
    length = run.figures.timeline.time[-1]
    span = span_in_words(run.scenario, length)
    if span.startswith("1 "):
        return span.removeprefix("1 ")
    return "horizon" if length == run.scenario.settings.horizon else f"run of {span}"


def assumed(runs: Iterable[Simulation]) -> str | None:
    """What all those on random orders assume, unless they differ."""
    said = list(dict.fromkeys(filter(None, (run.assumes for run in runs))))
    return said[0] if len(said) == 1 else None
