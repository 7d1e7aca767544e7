"""The report's tables. A long one keeps its most important rows, and says so."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from modfolio.core.messages import setting
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.portfolio import Policy
from modfolio.core.text import amount, counted, percent
from modfolio.presentation import following, wording
from modfolio.presentation.report.plans import ShownPlan
from modfolio.sim.analysis.figures import Estimate, Month
from modfolio.sim.analysis.rule import duration_in_words
from modfolio.sim.analysis.sweep import Sweep

_CHARACTERS = 900_000
"""The most that one table may add to the file."""

Keyed = tuple[str, float | None]
"""A cell's text, and the number to sort it by."""


class SortableTable(NamedTuple):
    """Each heading says whether its column holds numbers."""

    title: str
    note: str
    header: list[tuple[str, bool]]
    rows: list[list[Keyed]]
    orders_in: int | None = None
    """If its rows are products: the id of the simulation that their orders are in."""


class SweepGrid(NamedTuple):
    """A cell holds a point's cost, its standing in words, and its verdict."""

    columns: list[str]
    rows: dict[str, list[tuple[str, str, str]]]


def sortable_table(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str | float | Keyed]]
) -> SortableTable:
    cells = [
        [
            c if isinstance(c, tuple) else (c, None) if isinstance(c, str) else (amount(c), c)
            for c in row
        ]
        for row in rows
    ]
    numeric = [
        any(row[column][1] is not None for row in cells[:50]) for column in range(len(header))
    ]
    headings = list(zip(header, numeric, strict=True))
    return SortableTable(title, counted(len(rows), "row"), headings, cells)


def within_size(table: SortableTable) -> SortableTable:
    """For a file, which holds all its rows at once."""
    sizes = accumulate(sum(len(text.encode()) + 40 for text, _ in row) for row in table.rows)
    kept = sum(size <= _CHARACTERS for size in sizes)
    if kept == len(table.rows):
        return table
    note = f"the first {kept:,} of {table.note}; modfolio export writes them all"
    return table._replace(note=note, rows=table.rows[:kept])


def _share(estimate: Estimate) -> Keyed:
    return wording.share(estimate), -1.0 if estimate.mean is None else estimate.mean


def plan_tables(plan: ShownPlan) -> Iterator[SortableTable]:
    """The bills and the sourcing and, if there are any, the policy and the months."""
    yield _bills(plan)
    yield _sourcing(plan)
    if policy := plan.simulation.policy if plan.simulation else plan.portfolio.policy:
        yield _policy(plan, policy)
    if plan.simulation and (months := plan.simulation.figures.months):
        yield _months(plan, months)


def _bills(plan: ShownPlan) -> SortableTable:
    scenario, run, rows = plan.portfolio.scenario, plan.simulation, []
    for product in sorted(scenario.levelled.products, key=lambda product: -product.demand):
        bill = " | ".join(plan.portfolio.bills[product.name]) or "none"
        row: list[str | float | Keyed] = [product.name, scenario.demand_of(product), bill]
        if run:
            service = run.figures.products.get(product.name)
            row.append(_share(service.on_time) if service else "n/a")
        rows.append(row)
    header = ["Product", "Demand", "Modules", *(["On time"] if run else [])]
    return sortable_table(f"Bills: {plan.name}", header, rows)._replace(
        orders_in=run.id if run else None
    )


def _sourcing(plan: ShownPlan) -> SortableTable:
    scenario, run, backups, rows = (
        plan.portfolio.scenario,
        plan.simulation,
        plan.portfolio.backups,
        [],
    )
    followed = run.figures.following if run and following.passes_work_on(run) else None
    header = ["Module", "Site", "Quantity", "Load", "Cost at the site"]
    for line in plan.portfolio.sourcing:
        module, site, quantity = line
        offer = offers_for(scenario, find_module(scenario, module))[site]
        cost = offer.fixed_cost + offer.unit_cost * quantity
        planned = ("backup", 0.0) if line in backups else quantity
        row: list[str | float | Keyed] = [module, site, planned, offer.load * quantity, cost]
        if followed:
            share = followed.shares[module].get(site, 0.0)
            row.append((percent(share), share))
        rows.append(row)
    if followed:
        header[2:] = "Planned quantity", "Planned load", "Planned cost", "Share really made there"
    return sortable_table(f"Sourcing: {plan.name}", header, rows)


def _policy(plan: ShownPlan, policy: Policy) -> SortableTable:
    run, rows = plan.simulation, []
    settings = (run or plan.portfolio).scenario.settings
    covers = policy.covers if settings.review.every else {}
    usual = run.figures.schedule.usual_in_cover if run else None
    header = ["Module", "Base stock", "Batch", *(["Cover"] if covers else [])]
    header += ["Usual units in it", "Mean target"] if usual else []
    header += ["Mean on the shelf", "Fill rate"] if run else []
    for name, stock in policy.stock.items():
        row: list[str | float | Keyed] = [name, *stock]
        if covers:
            cover = covers.get(name)
            row.append("-" if cover is None else (duration_in_words(settings, cover), cover))
        if run and usual and run.figures.following:
            row += [round(usual[name], 1), round(run.figures.following.targets[name], 1)]
        if run:
            service = run.figures.modules[name]
            row += [round(service.mean_stock.mean or 0.0, 1), _share(service.fill_rate)]
        rows.append(row)
    stations = counted(policy.stations, "station") + (" at the mean rate" if covers else "")
    return sortable_table(f"Policy, with {stations}: {plan.name}", header, rows)


def _months(plan: ShownPlan, months: Sequence[Month]) -> SortableTable:
    rows: list[list[str | float | Keyed]] = [
        [
            (month.label, month.from_),
            round(month.orders, 1),
            *(
                ("-" if share is None else percent(share), share)
                for share in (month.on_time, *month.load_ratios.values())
            ),
        ]
        for month in months
    ]
    header = "Month", "Orders", "On time", *(f"Load at {site}" for site in months[0].load_ratios)
    return sortable_table(f"Months: {plan.name}", header, rows)


def sweep_tables(sweep: Sweep) -> Iterator[SortableTable]:
    """The points, with their causes and their warnings."""
    header, texts = wording.sweep_table(sweep)
    rows = []
    for point, cells in zip(sweep.points, texts, strict=True):
        keys = [None if isinstance(value, str) else value for value in point.set.values()]
        if run := point.simulation:
            keys += [None, len(run.portfolio.modules), run.portfolio_cost, run.plan_cost]
            worst = run.figures.worst_month
            keys += [run.on_time.mean, run.one_horizon.low, worst.on_time if worst else None]
            keys += [run.bad_horizons.mean, run.replications]
        keys += [None] * (len(cells) - len(keys))
        rows.append(list(zip(cells, keys, strict=True)))
    yield sortable_table(f"The points of sweep w{sweep.id}", header, rows)
    if causes := wording.sweep_causes(sweep):
        yield sortable_table(f"What points of sweep w{sweep.id} lack", ["Point", "Cause"], causes)
    warnings = [
        (wording.point_label(point), warning)
        for point in sweep.points
        if point.simulation
        for warning in wording.named_warnings([("", point.simulation)])
    ]
    if warnings:
        yield sortable_table(f"Warnings in sweep w{sweep.id}", ["Point", "Warning"], warnings)


def sweep_grid(sweep: Sweep) -> SweepGrid | None:
    """The last key across and the others down, where there are several and the grid is small."""
    *down, across = sweep.points[0].set
    columns = list(dict.fromkeys(point.set[across] for point in sweep.points))
    if not down or len(columns) > 12 or len(sweep.points) > 400:
        return None
    rows: dict[str, dict[str | float, tuple[str, str, str]]] = {}
    for point in sweep.points:
        run, others = point.simulation, {key: point.set[key] for key in down}
        name = wording.point_label(point._replace(set=others))
        cell = (
            (wording.money(run.plan_cost), wording.standing(run), wording.overall(run))
            if run
            else ("", point.status, "fails")
        )
        rows.setdefault(name, {})[point.set[across]] = cell
    return SweepGrid(
        [setting(across) + f"={value}" for value in columns],
        {name: list(row.values()) for name, row in rows.items()},
    )
