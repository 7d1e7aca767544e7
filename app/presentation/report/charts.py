"""The report's charts, each made from the results that it shows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from modfolio.core.model.evaluator import site_loads
from modfolio.core.text import amount, counted, listing, natural_key, percent
from modfolio.presentation import following, wording
from modfolio.presentation.report.geometry import (
    Axis,
    Bar,
    Chart,
    Line,
    as_percent,
    bar_chart,
    compact,
    line_chart,
    plain,
)
from modfolio.presentation.report.plans import ShownPlan
from modfolio.presentation.report.rhythm import time_axis
from modfolio.presentation.times import duration_unit, horizon_in_words, time_zero_of
from modfolio.sim.analysis.contrast import costs_of
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening

_ROWS = 10
_MATRIX = 40
_SPREAD_POINTS = 150
_INTERVALS = "Whiskers are 95% intervals."


def _legend(plans: Sequence[ShownPlan]) -> list[tuple[int, str]]:
    return [(plan.series, plan.name) for plan in plans] if len(plans) > 1 else []


def _simulated(plans: Sequence[ShownPlan]) -> list[tuple[ShownPlan, Simulation]]:
    return [(plan, run) for plan in plans if (run := plan.simulation) and run.orders]


def _asked(level: float) -> tuple[float, str]:
    """The service level, as an axis marks it."""
    return level, f"{percent(level)} asked"


def lead_times(plans: Sequence[ShownPlan]) -> Iterator[Chart]:
    """The share of orders finished within each time."""
    if not (runs := _simulated(plans)):
        return
    last = runs[-1][1]
    unit = duration_unit(last.scenario)
    runs = [(plan, run) for plan, run in runs if duration_unit(run.scenario) == unit]
    deadline, level = last.scenario.settings.deadline, last.scenario.settings.service_level
    slow = max(run.figures.lead_time.p95 or 0 for _, run in runs)
    others = {run.scenario.settings.deadline: plan.name for plan, run in runs}
    del others[deadline]
    end = (
        max(
            1.75 * deadline,
            *(1.1 * other for other in others),
            min(1.1 * slow, 6 * deadline or 1.1 * slow),
        )
        or 1.0
    )
    lines = []
    for plan, run in runs:
        points = [(0.0, 0.0), *run.figures.lead_time.distribution]
        beyond = max(2 * end, points[-1][0]), points[-1][1]
        lines.append(Line(plan.name, [*points, beyond], plan.series, True))
    caption = (
        "The share of orders finished within each time. A plan must pass above where the two "
        f"grey lines cross. From {wording.in_detail(last)}."
    )
    if any(product.deadline is not None for product in last.scenario.products):
        caption += " Some products have deadlines of their own."
    mark = deadline, f"deadline {amount(deadline)}"
    x = Axis(f"Lead time ({unit})", plain, (0, end), mark)
    x = x._replace(also=[(time, f"{amount(time)} for {name}") for time, name in others.items()])
    y = Axis("Orders finished", as_percent, (0, 1), _asked(level))
    yield line_chart("Lead times against the deadline", caption, lines, x, y)


def horizons(plans: Sequence[ShownPlan]) -> Iterator[Chart]:
    """How the on-time share differs from one horizon to the next."""
    if not (runs := _simulated(plans)):
        return
    level, lines, lowest = runs[-1][1].scenario.settings.service_level, [], 1.0
    for plan, run in runs:
        shares = sorted(on_time / orders if orders else 1.0 for orders, on_time in run.counts)
        count, step = len(shares), max(1, len(shares) // _SPREAD_POINTS)
        points = [(shares[index], (index + 1) / count) for index in range(0, count, step)]
        lines.append(Line(plan.name, [(0, 0), *points, (shares[-1], 1), (1, 1)], plan.series, True))
        lowest = min(lowest, shares[count // 50], level)
    risk = runs[-1][1].scenario.settings.service_risk
    accepted = None if risk is None else (risk, f"{percent(risk)} accepted")
    counts = " and ".join(dict.fromkeys(f"{run.replications:,}" for _, run in runs))
    yield line_chart(
        "Good and bad horizons",
        "Where a curve meets the upright grey line, its height is the chance of a bad horizon: "
        f"one with fewer orders on time than asked. From {counts} replications.",
        lines,
        Axis(
            "Orders on time in one horizon", as_percent, (max(0, lowest - 0.02), 1), _asked(level)
        ),
        Axis("Horizons at or below that", as_percent, (0, 1), accepted),
    )


def loads(plans: Sequence[ShownPlan]) -> Chart:
    """Each site's load against its capacity."""
    by_site: dict[str, list[Bar]] = {}
    for plan in plans:
        scenario, run = plan.portfolio.scenario, plan.simulation
        planned = site_loads(scenario, plan.portfolio.sourcing)
        for site in run.scenario.sites if run else scenario.sites:
            if run:
                load = run.figures.sites[site.name]
                mean, low, high = load.load_ratio
                text = "no capacity" if mean is None else percent(mean)
                text += f", overruns {percent(load.risk, 0)}"
                text += f", {load.span}" if load.span else ""
                risky = load.risk > run.scenario.settings.capacity_risk
                bar = Bar(site.name, mean, text, low, high, plan.series, risky)
            else:
                used = planned[site.name] / site.capacity if site.capacity else 0.0
                bar = Bar(site.name, used, f"{percent(used)} planned", series=plan.series)
            by_site.setdefault(site.name, []).append(bar)
    fullest = sorted(by_site.values(), key=lambda bars: -max(map(_fullness, bars)))
    caption = "Load as a share of capacity."
    if any(plan.simulation for plan in plans):
        caption += (
            " Beside it is the chance of an overrun; "
            f"▲ marks one above what is accepted. {_INTERVALS}"
        )
    if any(following.passes_work_on(run) for _, run in _simulated(plans)):
        caption += " A site may end with the backlog allowed, so a little over 100% is no overrun."
    return bar_chart(
        "Site loads against capacity",
        caption + _the_first(_ROWS, len(fullest), "fullest sites"),
        [bar for bars in fullest[:_ROWS] for bar in bars],
        Axis("", as_percent, None, (1.0, "capacity")),
        _legend(plans),
    )


def _fullness(bar: Bar) -> float:
    """A site with no capacity that is asked for work comes first."""
    return bar.value or (math.inf if bar.flagged else 0)


def _share_bar(label: str, share: Estimate, series: int, flagged: bool, remark: str = "") -> Bar:
    mean, low, high = share
    return Bar(label, mean, wording.share(share) + remark, low, high, series, flagged)


def _the_first(shown: int, count: int, what: str) -> str:
    return f" These are the {shown} {what} of {count:,}." if count > shown else ""


def costs(plans: Sequence[ShownPlan]) -> Chart:
    """The cost by part."""
    parts = [costs_of(plan.simulation or plan.portfolio) for plan in plans]
    bars = [
        Bar(name, by_part[part], wording.money(by_part[part]), series=plan.series)
        for part, name in wording.PARTS.items()
        for plan, by_part in zip(plans, parts, strict=True)
        if part in by_part
    ]
    spans = dict.fromkeys(horizon_in_words((p.simulation or p.portfolio).scenario) for p in plans)
    caption = f"Over {' and '.join(spans)}."
    return bar_chart("Cost by part", caption, bars, Axis("", compact), _legend(plans))


def products(plan: ShownPlan, run: Simulation) -> Chart:
    """The products that are least often on time."""
    floor = run.scenario.settings.floor
    sold = [(name, row) for name, row in run.figures.products.items() if row.orders]
    sold.sort(key=lambda item: item[1].on_time.mean or 0.0)
    bars = []
    for name, row in sold[:_ROWS]:
        is_under = (row.on_time.mean or 0) < floor
        remark = "" if row.judged else ", too few to judge"
        bars.append(_share_bar(name, row.on_time, plan.series, is_under, remark))
    chart = bar_chart(
        f"On-time share by product, worst first: {plan.name}",
        f"▲ marks a product under the floor. {_INTERVALS}"
        + _the_first(_ROWS, len(sold), "worst products"),
        bars,
        Axis("", as_percent, (0, 1), (floor, f"floor {percent(floor)}")),
    )
    return replace(chart, orders_in=run.id)


def causes(plan: ShownPlan, run: Simulation) -> Chart:
    """The largest causes of lateness."""
    rows, bars = run.figures.causes, []
    for row in rows[:_ROWS]:
        text = f"{percent(row.share)} ({counted(row.late_orders, 'order')})"
        bars.append(Bar(wording.cause_label(row), row.share, text, series=plan.series))
    caption = "Each late order is put down to its longest wait" if rows else "No order was late"
    caption += f", in {wording.in_detail(run)}." + _the_first(_ROWS, len(rows), "largest causes")
    return bar_chart(f"Causes of lateness: {plan.name}", caption, bars, Axis("", as_percent))


def over_time(plan: ShownPlan, run: Simulation) -> Iterator[Chart]:
    """Stock and queues over the measured span."""
    series, among = run.figures.timeline, wording.in_detail(run)
    time = time_axis(run, time_zero_of(run), series.time[-1])

    def chart(title: str, caption: str, unit: str, named: dict[str, Sequence[float]]) -> Chart:
        lines = [
            Line(name, list(zip(series.time, values, strict=True)), number)
            for number, (name, values) in enumerate(named.items())
        ]
        y = Axis(unit, compact, (0, max(map(max, named.values())) or 1.0))
        return line_chart(f"{title} over time: {plan.name}", caption, lines, time, y)

    stock: dict[str, Sequence[float]] = {
        "On the shelf": series.stock,
        "In transit": series.in_transit,
        "Backordered": series.backorders,
    }
    yield chart("Stock", f"All modules together; the mean of {among}.", "Units", stock)
    sites = sorted(series.site_queue.items(), key=lambda item: -sum(item[1]))
    queues: dict[str, Sequence[float]] = {f"Batches at {n}": values for n, values in sites[:4]}
    queues["Orders at the stations"] = series.station_queue
    caption = f"The mean of {among}. A queue that keeps rising is at a site that is too full."
    yield chart("Queues", caption, "Waiting", queues)


def trade_off(hardening: Hardening) -> Iterator[Chart]:
    """What each service level would cost."""
    plan, points = hardening.plan, hardening.trade_off
    mean, low, high = plan.on_time
    if not points or mean is None:
        return
    least = [(point.on_time, point.plan_cost) for point in points]
    curve = Line("Least cost", least, 1, intervals=[(point.low, point.high) for point in points])
    chosen = Line("This plan", [(mean, plan.plan_cost)], 0, intervals=[(low or mean, high or mean)])
    yield line_chart(
        "Plan cost against service level",
        "With this plan's modules and sourcing, as stations and stock vary. The curve is an "
        "estimate that leaves out the product floor and the margin that the plan has. "
        + _INTERVALS,
        [curve, chosen],
        Axis("Orders on time", as_percent, None, _asked(plan.scenario.settings.service_level)),
        Axis("Plan cost", compact),
    )


def search(plan: ShownPlan) -> Iterator[Chart]:
    """How the search went."""
    trace = plan.portfolio.record.trace
    if not trace:
        return
    times, costs, counts = map(list, zip(*trace, strict=True))
    seconds, caption = plan.portfolio.seconds, f"Of the best portfolio so far, for {plan.name}."
    x = Axis("Time (seconds)", plain, (0, max(seconds, times[-1])))
    for title, values, y in (
        ("cost", costs, Axis("Cost", compact)),
        ("module count", counts, Axis("Modules", plain, (0, max(5, *counts)))),
    ):
        points = [*zip(times, values, strict=True), (seconds, values[-1])]
        lines = [Line(plan.name, points, plan.series, True)]
        yield line_chart(f"The search's {title} against time", caption, lines, x, y)


class _ModuleRow(NamedTuple):
    module: str
    holds: tuple[str, ...]
    quantity: str
    users: str
    all_users: str


@dataclass(frozen=True)
class _Matrix(Chart):
    functions: list[str]
    rows: list[_ModuleRow]


def modules(plan: ShownPlan) -> Chart:
    """Which functions each module holds."""
    portfolio = plan.portfolio
    needed = portfolio.needs
    users: dict[str, list[str]] = {name: [] for name in portfolio.modules}
    for product in sorted(portfolio.scenario.levelled.products, key=lambda p: -p.demand):
        for name in portfolio.bills[product.name]:
            users[name].append(product.name)
    names = sorted(portfolio.modules, key=lambda name: -needed.get(name, 0))[:_MATRIX]
    functions = sorted({f for name in names for f in portfolio.modules[name]}, key=natural_key)
    rows = []
    for name in names:
        some, many = listing(users[name], 3), listing(users[name], 100)
        quantity = amount(needed.get(name, 0))
        rows.append(_ModuleRow(name, portfolio.modules[name], quantity, some, many))
    return _Matrix(
        "matrix",
        f"The functions that each module holds, and the products that use it: {plan.name}",
        "Most used first." + _the_first(_MATRIX, len(portfolio.modules), "most used modules"),
        functions if len(functions) <= _MATRIX else [],
        rows,
    )


def sweep_charts(sweep: Sweep) -> Iterator[Chart]:
    """The saving, the cost and the service at each point."""
    shown, savings, cost_bars, share_bars = sweep.points[:60], [], [], []
    for point in shown:
        label, run = wording.point_label(point), point.simulation
        if (step := sweep.step_to(point)) and step.plan_saving is not None:
            name = f"{len(step.modules_added):,} new (" + label + ")"
            savings.append(Bar(name, max(0.0, step.plan_saving), wording.money(step.plan_saving)))
        if run is None:
            cost_bars.append(Bar(label, None, point.status, flagged=True))
            continue
        text = f"{wording.money(run.plan_cost)}, {wording.standing(run)}"
        cost_bars.append(Bar(label, run.plan_cost, text, flagged=wording.overall(run) != "holds"))
        share_bars.append(_share_bar(label, run.on_time, 0, run.verdict.deadline != "holds"))
    money, more = Axis("", compact), _the_first(len(shown), len(sweep.points), "first points")
    if sweep.start and savings:
        caption = f"Of whole plans that hold, against p{sweep.start.id}."
        yield bar_chart("The saving against the number of new modules", caption, savings, money)
    caption = f"▲ marks a point that does not hold.{more}"
    yield bar_chart("Plan cost and verdict across the grid", caption, cost_bars, money)
    levels = {p.simulation.scenario.settings.service_level for p in shown if p.simulation}
    if share_bars:
        caption = f"▲ marks a deadline verdict that does not hold. {_INTERVALS}{more}"
        axis = Axis("", as_percent, (0, 1), _asked(min(levels)) if len(levels) == 1 else None)
        yield bar_chart("On-time share across the grid", caption, share_bars, axis)
