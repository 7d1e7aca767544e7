"""The charts of a sweep."""

from collections.abc import Iterator

from modfolio.core.text import percent
from modfolio.presentation import wording
from modfolio.presentation.report.charts import INTERVALS, the_first
from modfolio.presentation.report.geometry import Axis, Bar, Chart, as_percent, bar_chart, compact
from modfolio.sim.analysis.sweep import Sweep


def sweep_charts(sweep: Sweep) -> Iterator[Chart]:
    """Cost and service at each point."""
    shown = sweep.points[:60]
    yield from _savings(sweep)
    cost_bars, share_bars = [], []
    for point in shown:
        label, run = wording.point_label(point), point.simulation
        if run is None:
            cost_bars.append(Bar(label, None, point.status, flagged=True))
            continue
        text = f"{wording.money(run.plan_cost)}, {wording.standing(run)}"
        cost_bars.append(Bar(label, run.plan_cost, text, flagged=wording.overall(run) != "holds"))
        mean, low, high = run.on_time
        share_bars.append(
            Bar(
                label,
                mean,
                wording.share(run.on_time),
                low,
                high,
                0,
                run.verdict.deadline != "holds",
            )
        )
    more = the_first(len(shown), len(sweep.points), "first points")
    yield bar_chart(
        "Plan cost and verdict across the grid",
        "▲ marks a point that does not hold." + more,
        cost_bars,
        Axis("", compact),
    )
    levels = {p.simulation.scenario.settings.service_level for p in shown if p.simulation}
    asked = (min(levels), f"{percent(min(levels))} asked") if len(levels) == 1 else None
    if share_bars:
        yield bar_chart(
            "On-time share across the grid",
            f"▲ marks a deadline verdict that does not hold. {INTERVALS}{more}",
            share_bars,
            Axis("", as_percent, (0, 1), asked),
        )


def _savings(sweep: Sweep) -> Iterator[Chart]:
    bars = [
        Bar(
            f"{len(step.modules_added):,} new ({wording.point_label(point)})",
            max(0.0, step.saving),
            wording.money(step.saving),
        )
        for point in sweep.points[:60]
        if (step := sweep.step_to(point)) and step.saving is not None
    ]
    if sweep.start and bars:
        yield bar_chart(
            "The saving against the number of new modules",
            f"Against what p{sweep.start.id}, with its bills and its sourcing shares, costs under "
            "each point's version, before stations and stock.",
            bars,
            Axis("", compact),
        )
