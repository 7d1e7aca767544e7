"""The charts of when orders come and when they are late, with the history beside the forecast."""

import math
from collections.abc import Iterator, Sequence

from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.history import DAY
from modfolio.core.model.hours import DAYS
from modfolio.presentation import wording
from modfolio.presentation.report.geometry import Axis, Chart, Line, as_percent, compact, line_chart
from modfolio.presentation.report.plans import ShownPlan
from modfolio.presentation.times import date_of, time_zero_of
from modfolio.sim.analysis.figures import Rhythm
from modfolio.sim.analysis.simulation import Simulation

_WEEK = Axis(
    "Hour of the week", lambda hour: DAYS[int(hour // 24)], (0, 168), None, range(12, 168, 24)
)
_TOO_FEW = 0.1
"""Of the mean. The late share of an hour or a week with fewer orders would be mostly noise."""
_MONTHS_TELL_FROM = 4
"""With so many, the charts by month take the place of those over time."""


def time_axis(run: Simulation, zero: TimeZero, length: float) -> Axis:
    """With dates, where the run has any and lasts some days."""
    day = DAY / zero.unit
    if not zero.dated or length < 3 * day or date_of(zero, length) is None:
        return Axis(f"Time ({run.scenario.settings.time_unit}s)", compact)
    first, step = (-zero.seconds % DAY) / zero.unit, day * math.ceil(length / day / 4)
    ticks = [time for n in range(4) if (time := first + n * step) <= length]
    return Axis("Date", lambda time: (date_of(zero, time) or "")[:10], (0, length), None, ticks)


def rhythm_charts(runs: Sequence[tuple[ShownPlan, Simulation]]) -> Iterator[Chart]:
    """Orders and their late share, by the hour of the week and over a short run."""
    shown = [(plan, run, run.figures.rhythm) for plan, run in runs if run.figures.rhythm]
    if not shown:
        return
    first = shown[0][1]
    zero, step = time_zero_of(first), shown[0][2].step
    steady = "".join(
        f" The random orders of {plan.name} come evenly, and are not drawn."
        for plan, run in runs
        if not run.figures.rhythm
    )
    about = f"By when they were placed; the mean of {wording.in_detail(first)}.{steady}"
    level = first.scenario.settings.service_level
    allowed = 1 - level, f"{as_percent(1 - level)} allowed overall"
    length = max(rhythm.step * len(rhythm.over_time) for *_, rhythm in shown)
    days = round(step * zero.unit / DAY)
    per = "a day" if days == 1 else "a week" if days == 7 else f"in {days // 7} weeks"
    if any(abs(time_zero_of(run).seconds - zero.seconds) > DAY for _, run, _ in shown):
        about += " Each run is drawn from its own beginning."
    views = [("by hour of the week", _WEEK, True)]
    if any(len(run.figures.telling_months) < _MONTHS_TELL_FROM for _, run, _ in shown):
        views.append(("over time", time_axis(first, zero, length), False))
    for title, axis, weekly in views:
        curves = [(plan, *_curves(rhythm, step, weekly)) for plan, _, rhythm in shown]
        orders = [Line(plan.name, points, plan.series, True) for plan, points, _ in curves]
        late = [Line(plan.name, points, plan.series, True) for plan, _, points in curves]
        label = "Orders in that hour, over the whole run" if weekly else f"Orders {per}"
        yield line_chart(
            f"Orders {title}", about, orders, axis, Axis(label, compact, _from_0(orders))
        )
        share = Axis("Orders that are late", as_percent, _from_0(late, 2 * allowed[0]), allowed)
        yield line_chart(f"Late orders {title}", about, late, axis, share)


_Points = list[tuple[float, float]]


def _curves(rhythm: Rhythm, step: float, weekly: bool) -> tuple[_Points, _Points]:
    """The orders per hour or per `step`, and their late share."""
    orders, late, width, scale = rhythm.by_hour, rhythm.late_by_hour, 1.0, 1.0
    if not weekly:
        orders, late = rhythm.over_time, rhythm.late_over_time
        width, scale = rhythm.step, step / rhythm.step
    least = max(1e-9, _TOO_FEW * sum(orders) / len(orders))
    shares = [b / a if a >= least else 0.0 for a, b in zip(orders, late, strict=True)]
    counts, late_shares = (
        [(width * place, value) for place, value in enumerate([*values, values[-1]])]
        for values in ([scale * count for count in orders], shares)
    )
    return counts, late_shares


def _from_0(lines: Sequence[Line], least: float = 0.0) -> tuple[float, float]:
    return 0, max(least, *(value for line in lines for _, value in line.points)) or 1.0
