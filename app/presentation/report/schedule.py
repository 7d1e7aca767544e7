"""The schedule of a plan that follows demand: its charts, its years, its rule and its details."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from modfolio.core.text import amount, percent
from modfolio.presentation import following, wording
from modfolio.presentation.report.geometry import Chart
from modfolio.presentation.report.months import schedule_charts
from modfolio.presentation.report.plans import ShownPlan
from modfolio.presentation.report.tables import Keyed, SortableTable, sortable_table
from modfolio.sim.analysis.figures import Period
from modfolio.sim.analysis.simulation import Simulation


class ScheduleView(NamedTuple):
    """In the order of the page."""

    title: str
    charts: list[Chart]
    years: SortableTable
    caption: str
    rule: Sequence[str]


def schedule_view(plans: Sequence[ShownPlan]) -> ScheduleView | None:
    """Of the last plan on random orders, or else on real ones. A fixed plan shows none."""
    runs = [(plan, plan.simulation) for plan in reversed(plans) if plan.simulation]
    plan, run = min(runs, key=lambda pair: pair[1].is_history, default=(None, None))
    if not (plan and run and run.figures.following and run.figures.schedule.years):
        return None
    schedule = run.figures.schedule
    return ScheduleView(
        f"The schedule: {plan.name}",
        list(schedule_charts(plan, run)),
        _table("By year", "Year", schedule.years),
        f"Means of {wording.run_size(run)}. {_adding_up(run)}",
        schedule.rule,
    )


def _adding_up(run: Simulation) -> str:
    total = sum(year.cost for year in run.figures.schedule.years)
    if abs(total - run.plan_cost) < 0.005:
        return f"The costs add up to the plan cost, {wording.cost_of(run)}."
    return f"The costs are the plan's {wording.cost_of(run)}, pro rata to time and orders."


def schedule_tables(plan: ShownPlan) -> Iterator[SortableTable]:
    """The months, and each module's targets in them."""
    if not (run := plan.simulation) or not run.figures.following:
        return
    if not (months := run.figures.schedule.months):
        return
    yield _table(f"The schedule by month: {plan.name}", "Month", months)
    if following.is_reviewed(run):
        rows: list[list[str | float]] = [
            [name, *(round((month.targets or {})[name]) for month in months)]
            for name in run.policy.stock
        ]
        header = "Module", *(month.label for month in months)
        yield sortable_table(f"Stock targets by month: {plan.name}", header, rows)


def _table(title: str, noun: str, periods: Sequence[Period]) -> SortableTable:
    def shown(value: float | None, worded: Callable[[float], str]) -> Keyed:
        return ("-", -1.0) if value is None else (worded(value), value)

    sites = [site for site in periods[0].load_ratios if any(p.load_ratios[site] for p in periods)]
    rows: list[list[Keyed]] = [
        [
            (period.label, period.from_),
            shown(round(period.orders), amount),
            shown(period.cost, wording.money),
            shown(period.cost_per_order, wording.money),
            shown(round(period.stations, 1), amount),
            shown(round(period.stock_target), amount),
            *(shown(period.load_ratios[site], lambda ratio: percent(ratio, 0)) for site in sites),
        ]
        for period in periods
    ]
    header = noun, "Orders", "Cost", "Per order", "Stations", "Stock target"
    return sortable_table(title, [*header, *(f"Load at {site}" for site in sites)], rows)
