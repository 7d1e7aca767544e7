"""The report's charts, each made from the results that it shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from modfolio.core.model.evaluator import site_loads
from modfolio.core.text import amount, counted, listing, natural_key, percent
from modfolio.presentation import wording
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
from modfolio.presentation.times import duration_unit, time_zero_of
from modfolio.sim.analysis.contrast import costs_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.hardening.outcome import Hardening

_ROWS = 10
_MATRIX = 40
_SPREAD_POINTS = 150
INTERVALS = "Whiskers are 95% intervals."


def _legend(plans: Sequence[ShownPlan]) -> list[tuple[int, str]]:
    return [(plan.series, plan.name) for plan in plans] if len(plans) > 1 else []


def lead_times(plans: Sequence[ShownPlan]) -> Iterator[Chart]:
    """The share of orders finished within each time."""
    runs = [(plan, plan.simulation) for plan in plans if plan.simulation and plan.simulation.orders]
    if not runs:
        return
    settings = runs[-1][1].scenario.settings
    slow = max(run.figures.lead_time.p95 or 0 for _, run in runs)
    end = max(1.75 * settings.deadline, min(1.1 * slow, 6 * settings.deadline or 1.1 * slow)) or 1.0
    lines = []
    for plan, run in runs:
        points = run.figures.lead_time.distribution
        lines.append(
            Line(
                plan.name,
                [
                    (0, 0),
                    *points,
                    (max(2 * end, *(p[0] for p in points), 0), points[-1][1] if points else 0),
                ],
                plan.series,
                True,
            )
        )
    special = any(product.deadline is not None for product in runs[-1][1].scenario.products)
    yield line_chart(
        "Lead times against the deadline",
        "The share of orders finished within each time. A plan must pass above where the two "
        f"grey lines cross. From {wording.in_detail(runs[-1][1])}."
        + " Some products have deadlines of their own."
        * special,
        lines,
        Axis(
            f"Lead time ({duration_unit(runs[-1][1].scenario)})",
            plain,
            (0, end),
            (settings.deadline, f"deadline {amount(settings.deadline)}"),
        ),
        Axis(
            "Orders finished",
            as_percent,
            (0, 1),
            (settings.service_level, f"{percent(settings.service_level)} asked"),
        ),
    )


def horizons(plans: Sequence[ShownPlan]) -> Iterator[Chart]:
    """How the on-time share differs from one horizon to the next."""
    runs = [(plan, plan.simulation) for plan in plans if plan.simulation and plan.simulation.orders]
    if not runs:
        return
    level, lines, lowest = runs[-1][1].scenario.settings.service_level, [], 1.0
    for plan, run in runs:
        shares = sorted(on_time / orders if orders else 1.0 for orders, on_time in run.counts)
        count, step = len(shares), max(1, len(shares) // _SPREAD_POINTS)
        points = [(shares[index], (index + 1) / count) for index in range(0, count, step)]
        lines.append(Line(plan.name, [(0, 0), *points, (shares[-1], 1), (1, 1)], plan.series, True))
        lowest = min(lowest, shares[count // 50], level)
    risk = runs[-1][1].scenario.settings.service_risk
    counts = " and ".join(dict.fromkeys(f"{run.replications:,}" for _, run in runs))
    yield line_chart(
        "Good and bad horizons",
        "Where a curve meets the upright grey line, its height is the chance of a bad horizon: "
        f"one with fewer orders on time than asked. From {counts} replications.",
        lines,
        Axis(
            "Orders on time in one horizon",
            as_percent,
            (max(0.0, lowest - 0.02), 1),
            (level, f"{percent(level)} asked"),
        ),
        Axis(
            "Horizons at or below that",
            as_percent,
            (0, 1),
            None if risk is None else (risk, f"{percent(risk)} accepted"),
        ),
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
    fullest = sorted(
        by_site.values(), key=lambda bars: -max(bar.value or 9 * bar.flagged for bar in bars)
    )
    caption = "Load as a share of capacity."
    if any(plan.simulation for plan in plans):
        caption += (
            " Beside it is the chance of an overrun; "
            f"▲ marks one above what is accepted. {INTERVALS}"
        )
    return bar_chart(
        "Site loads against capacity",
        caption + the_first(_ROWS, len(fullest), "fullest sites"),
        [bar for bars in fullest[:_ROWS] for bar in bars],
        Axis("", as_percent, None, (1.0, "capacity")),
        _legend(plans),
    )


def the_first(shown: int, count: int, what: str) -> str:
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
    return bar_chart("Cost by part", "Over the horizon.", bars, Axis("", compact), _legend(plans))


def products(plan: ShownPlan, run: Simulation) -> Chart:
    """The products that are least often on time."""
    floor = run.scenario.settings.floor
    sold = [(name, row) for name, row in run.figures.products.items() if row.orders]
    sold.sort(key=lambda item: item[1].on_time.mean or 0.0)
    bars = [
        Bar(
            name,
            row.on_time.mean,
            wording.share(row.on_time) + ", too few to judge" * (not row.judged),
            row.on_time.low,
            row.on_time.high,
            plan.series,
            (row.on_time.mean or 0.0) < floor,
        )
        for name, row in sold[:_ROWS]
    ]
    chart = bar_chart(
        f"On-time share by product, worst first: {plan.name}",
        f"▲ marks a product under the floor. {INTERVALS}"
        + the_first(_ROWS, len(sold), "worst products"),
        bars,
        Axis("", as_percent, (0, 1), (floor, f"floor {percent(floor)}")),
    )
    return replace(chart, orders_in=run.id)


def causes(plan: ShownPlan, run: Simulation) -> Chart:
    """The largest causes of lateness."""
    rows = run.figures.causes
    bars = [
        Bar(
            wording.cause_label(row),
            row.share,
            f"{percent(row.share)} ({counted(row.late_orders, 'order')})",
            series=plan.series,
        )
        for row in rows[:_ROWS]
    ]
    caption = "Each late order is put down to its longest wait" if rows else "No order was late"
    caption += f", in {wording.in_detail(run)}."
    return bar_chart(
        f"Causes of lateness: {plan.name}",
        caption + the_first(_ROWS, len(rows), "largest causes"),
        bars,
        Axis("", as_percent),
    )


def over_time(plan: ShownPlan, run: Simulation) -> Iterator[Chart]:
    """Stock and queues over the measured span."""
    series = run.figures.timeline
    time = time_axis(run, time_zero_of(run), series.time[-1])

    def lines(named: Sequence[tuple[str, Sequence[float]]]) -> tuple[list[Line], float]:
        drawn = [
            Line(name, list(zip(series.time, values, strict=True)), n)
            for n, (name, values) in enumerate(named)
        ]
        return drawn, max(max(values) for _, values in named) or 1.0

    stock, top = lines(
        [
            ("On the shelf", series.stock),
            ("In transit", series.in_transit),
            ("Backordered", series.backorders),
        ]
    )
    yield line_chart(
        f"Stock over time: {plan.name}",
        f"All modules together; the mean of {wording.in_detail(run)}.",
        stock,
        time,
        Axis("Units", compact, (0, top)),
    )
    sites = sorted(series.site_queue.items(), key=lambda item: -sum(item[1]))
    queues, top = lines(
        [
            *((f"Batches at {name}", values) for name, values in sites[:4]),
            ("Orders at the stations", series.station_queue),
        ]
    )
    yield line_chart(
        f"Queues over time: {plan.name}",
        f"The mean of {wording.in_detail(run)}. A queue that keeps rising is at a site that is too "
        "full.",
        queues,
        time,
        Axis("Waiting", compact, (0, top)),
    )


def trade_off(hardening: Hardening) -> Iterator[Chart]:
    """What each service level would cost."""
    plan, points = hardening.plan, hardening.trade_off
    mean, low, high = plan.on_time
    if not points or mean is None:
        return
    level = plan.scenario.settings.service_level
    curve = Line(
        "Least cost",
        [(p.on_time, p.plan_cost) for p in points],
        1,
        intervals=[(p.low, p.high) for p in points],
    )
    chosen = Line("This plan", [(mean, plan.plan_cost)], 0, intervals=[(low or mean, high or mean)])
    yield line_chart(
        "Plan cost against service level",
        "With this plan's modules and sourcing, as stations and stock vary. The curve is an "
        "estimate that leaves out the product floor and the margin that the plan has. " + INTERVALS,
        [curve, chosen],
        Axis("Orders on time", as_percent, None, (level, f"{percent(level)} asked")),
        Axis("Plan cost", compact),
    )


def search(plan: ShownPlan) -> Iterator[Chart]:
    """How the search went."""
    trace = plan.portfolio.record.trace
    if not trace:
        return
    end = Axis("Time (seconds)", plain, (0, max(plan.portfolio.seconds, trace[-1].seconds)))
    for title, axis, values in (
        ("cost", Axis("Cost", compact), [point.cost for point in trace]),
        (
            "module count",
            Axis("Modules", plain, (0, max(5, *(p.modules for p in trace)))),
            [point.modules for point in trace],
        ),
    ):
        points = [
            *zip((point.seconds for point in trace), values, strict=True),
            (plan.portfolio.seconds, values[-1]),
        ]
        yield line_chart(
            f"The search's {title} against time",
            f"Of the best portfolio so far, for {plan.name}.",
            [Line(plan.name, points, plan.series, True)],
            end,
            axis,
        )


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
    for product in sorted(portfolio.scenario.products, key=lambda product: -product.demand):
        for name in portfolio.bills[product.name]:
            users[name].append(product.name)
    names = sorted(portfolio.modules, key=lambda name: -needed.get(name, 0))[:_MATRIX]
    functions = sorted({f for name in names for f in portfolio.modules[name]}, key=natural_key)
    return _Matrix(
        "matrix",
        f"The functions that each module holds, and the products that use it: {plan.name}",
        "Most used first." + the_first(_MATRIX, len(portfolio.modules), "most used modules"),
        functions if len(functions) <= _MATRIX else [],
        [
            _ModuleRow(
                name, portfolio.modules[name], amount(needed.get(name, 0)),
                listing(users[name], 3), listing(users[name], 100),
            )
            for name in names
        ],
    )  # fmt: skip
