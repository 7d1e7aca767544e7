"""Orders, on-time share and site loads by month: random orders as bands, real ones over them."""

import math
from collections.abc import Callable, Iterator, Sequence

from modfolio.core.model.history import DAY
from modfolio.core.text import percent
from modfolio.presentation import following
from modfolio.presentation.report.geometry import (
    Axis,
    Chart,
    Line,
    Plateau,
    as_percent,
    compact,
    line_chart,
)
from modfolio.presentation.report.plans import ShownPlan
from modfolio.presentation.times import date_of, time_zero_of
from modfolio.sim.analysis.figures import Month
from modfolio.sim.analysis.simulation import Simulation

_SITES = 4
_NUMBERS = 12
"""The most ticks, where months are numbered."""
_SHORTEST, _USUAL = 28, 30
"""The days of a month."""

_Values = tuple[float | None, float | None, float | None]
"""A month's mean, and the ends of its range."""
_Pick = Callable[[Month, float], _Values]


def month_charts(plans: Sequence[ShownPlan]) -> Iterator[Chart]:
    """Of the last plan on random orders, and the last on real ones."""
    last = {
        run.is_history: (plan, run)
        for plan in plans
        if (run := plan.simulation) and run.orders and run.figures.months
    }
    if not (shown := [last[real] for real in sorted(last)]):
        return
    runs = [run for _, run in shown]
    x, apart = _months_axis(runs)

    def chart(title: str, said: str, pick: _Pick, y: Axis) -> Chart:
        lines = [
            Line(plan.name, (), number, plateaus=list(_plateaus(run, pick, banded=not number)))
            for number, (plan, run) in enumerate(shown)
        ]
        values = [v for line in lines for p in line.plateaus for v in (p.mean, p.low, p.high)]
        values += [y.reference[0]] if y.reference else []
        span = (min(0.9, *values), 1) if y.span else (0, 1.05 * max(values, default=0) or 1)
        title += f": {shown[0][0].name}" if len(shown) == 1 else ""
        return line_chart(title, said, lines, x, y._replace(span=span))

    said = "A month lies in its band nine times in ten."
    said = "The real orders." if runs[0].is_history else said
    said += " The dashed line has the real orders." if len(runs) > 1 else ""
    if any(_to_whole(run, month) != 1 for run in runs for month in run.figures.telling_months):
        said += " A part of a month is scaled to 30 days."
    yield chart("Orders by month", said + apart, _orders, Axis("Orders", compact))
    level = runs[0].scenario.settings.service_level
    share = Axis("Orders on time", as_percent, (0, 1), (level, f"{percent(level)} asked overall"))
    yield chart("On-time share by month", "By when they were placed.", _on_time, share)
    load, sites = Axis("Load against capacity", as_percent, None, (1.0, "")), _fullest(runs)
    said = "The work that the month's orders ask for. Above the grey line, a queue builds up."
    if following.passes_work_on(runs[0]):
        said = "The work ordered there in the month. A site that falls behind passes work on."
    if len(sites) > _SITES:
        said += f" Of {len(sites):,} sites, the {_SITES} fullest are drawn."
    for site in sites[:_SITES]:
        yield chart(f"Load at {site} by month", said, _load_at(site), load)


def schedule_charts(plan: ShownPlan, run: Simulation) -> Iterator[Chart]:
    """The stations and the stock target, where reviews move them."""
    months = following.telling_months(run)
    for name, unit, values in (
        ("Stations", "Open", [month.stations for month in months]),
        ("Stock target", "Units, of all modules", [month.stock_target for month in months]),
    ):
        steps = [
            Plateau(month.label, _days(run, month.from_), _days(run, month.until), *[value] * 3)
            for month, value in zip(months, values, strict=True)
        ]
        if following.is_reviewed(run) and _length(run):
            y, x = Axis(unit, compact, (0, 1.05 * max(values) or 1)), _months_axis([run])[0]
            yield line_chart(f"{name} by month", "", [Line(plan.name, (), plateaus=steps)], x, y)


def _orders(month: Month, to_whole: float) -> _Values:
    return month.orders * to_whole, month.orders_low * to_whole, month.orders_high * to_whole


def _on_time(month: Month, _: float) -> _Values:
    return month.on_time, month.on_time_low, month.on_time_high


def _load_at(site: str) -> _Pick:
    return lambda month, _: (
        month.load_ratios.get(site),
        month.load_ratios_low.get(site),
        month.load_ratios_high.get(site),
    )


def _fullest(runs: Sequence[Simulation]) -> list[str]:
    """The sites that have any load, by their fullest month."""
    peaks: dict[str, float] = {}
    for month in (month for run in runs for month in run.figures.telling_months):
        for site, ratio in month.load_ratios.items():
            peaks[site] = max(peaks.get(site, 0.0), ratio or 0.0)
    return sorted(filter(peaks.get, peaks), key=lambda site: -peaks[site])


def _days(run: Simulation, time: float) -> float:
    return round(time * run.scenario.settings.unit_seconds / DAY, 6)


def _length(run: Simulation) -> float:
    return _days(run, run.figures.months[-1].until)


def _to_whole(run: Simulation, month: Month) -> float:
    """Else a part month would look like a slump. A run of under a month is left as it is."""
    days = _days(run, month.until - month.from_)
    return _USUAL / days if days < _SHORTEST <= _length(run) else 1.0


def _plateaus(run: Simulation, pick: _Pick, banded: bool) -> Iterator[Plateau]:
    for month in run.figures.telling_months:
        mean, low, high = pick(month, _to_whole(run, month))
        if mean is not None:
            ends = (end if banded and end is not None else mean for end in (low, high))
            start, end = _days(run, month.from_), _days(run, month.until)
            yield Plateau(month.label, start, end, mean, *ends)


def _months_axis(runs: Sequence[Simulation]) -> tuple[Axis, str]:
    """In days since each run's start, and what must be said if those starts differ."""
    longest = max(runs, key=_length)
    months, zeros = longest.figures.telling_months, list(map(time_zero_of, runs))
    span = _days(longest, months[0].from_), _days(longest, months[-1].until)
    labels = {_days(longest, (m.from_ + m.until) / 2): m.label for m in months}
    title = apart = ""
    if zeros[0].dated != zeros[-1].dated or abs(zeros[0].seconds - zeros[-1].seconds) > 3 * DAY:
        labels = {middle: str(number) for number, middle in enumerate(labels, 1)}
        random, real = ((date_of(zero, 0) or "time 0")[:10] for zero in zeros)
        title = "Month, counted from each one's start"
        apart = f" The random orders begin at {random}, and the real ones at {real}."
    middles = list(labels)
    ticks = sorted({middles[sixths * len(middles) // 6] for sixths in (1, 3, 5)})
    ticks = middles[:: math.ceil(len(middles) / _NUMBERS)] if apart else ticks
    return Axis(title, labels.__getitem__, span, None, ticks), apart
