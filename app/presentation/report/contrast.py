"""How a second plan differs from a first: the decision, and then nothing but the differences."""

from collections.abc import Sequence
from typing import NamedTuple

from modfolio.core.model.portfolio import GIVEN
from modfolio.core.text import percent
from modfolio.persistence.scenario_files.differences import Difference, in_brief
from modfolio.presentation import following, wording
from modfolio.presentation.decision import STANDING, no_verdict
from modfolio.presentation.report import charts
from modfolio.presentation.report.content import side_by_side
from modfolio.presentation.report.geometry import Chart
from modfolio.presentation.report.plans import ShownPlan
from modfolio.presentation.report.tables import Keyed, SortableTable, sortable_table
from modfolio.presentation.times import horizon_in_words
from modfolio.services.comparing import Contrast
from modfolio.sim.analysis.contrast import (
    PlanResult,
    costs_of,
    id_of,
    portfolio_cost_of,
    portfolio_of,
)
from modfolio.sim.analysis.simulation import Simulation

_SPREAD = 0.005
"""Of a plan's cost from one search to the next, as the benchmarks show it."""
_AGAIN = {"holds": "holds too", "fails": "does not hold either", "undecided": "is undecided too"}
_EARLIER = {"holds": "held", "fails": "did not hold", "undecided": "was undecided"}


class ContrastView(NamedTuple):
    """The verdict is the second plan's."""

    verdict: str
    headline: str
    names: tuple[str, str]
    inputs: tuple[Difference, ...]
    on_time: str
    """The change in that share, with its interval."""
    figures: list[tuple[str, list[str]]]
    same: list[str]
    """The names of the figures and the tables that do not differ."""
    notes: list[str]
    charts: list[Chart]
    tables: list[SortableTable]


def contrast_of(contrast: Contrast, verdicts: tuple[str, str]) -> ContrastView:
    """`verdicts` are those of each plan's own decision."""
    first, second = contrast.first, contrast.second
    plans = [
        ShownPlan(name, series, portfolio_of(p), p if isinstance(p, Simulation) else None)
        for name, p, series in zip(_names(contrast), (first, second), (1, 0), strict=True)
    ]
    figures, tables = side_by_side(plans), _tables(contrast) if contrast.same_family else []
    assert figures is not None
    rows = [row for row in figures.rows if row[0] != "Replications"]
    same = [name for name, cells in rows if cells[0] == cells[1]]
    notes = [
        _unlike(plans),
        _within_the_searchs_spread(first, second),
        wording.starting_values_note(second.scenario),
    ]
    notes += wording.named_warnings([(p.name, p.simulation or p.portfolio) for p in plans[::-1]])
    return ContrastView(
        verdicts[1] if contrast.same_family else "undecided",
        _headline(contrast, *verdicts),
        _names(contrast),
        tuple(change for change in in_brief(contrast.inputs) if change.key != "starting_values"),
        wording.share_difference(contrast.on_time, contrast.paired_over)
        if contrast.on_time and contrast.same_family
        else "",
        [(name, cells) for name, cells in rows if cells[0] != cells[1]],
        list(dict.fromkeys(same + [table.title for table in tables if not table.rows])),
        list(filter(None, notes)),
        [*charts.lead_times(plans), charts.loads(plans)],
        [table for table in tables if table.rows],
    )


def _headline(contrast: Contrast, before: str, now: str) -> str:
    """Plan costs are compared only where both have one."""
    first, second = contrast.first, contrast.second
    if not contrast.same_family:
        return wording.other_family(first, second)
    is_kept = portfolio_of(first).id == portfolio_of(second).id
    name, other = _names(contrast)[::-1]
    if contrast.inputs:
        name, other = f"After the change, {'the same' if is_kept else 'a new'} plan", "before"
    if isinstance(second, Simulation) and no_verdict(second):
        return f"{name} {no_verdict(second)}"
    if isinstance(first, Simulation) and isinstance(second, Simulation):
        if first.is_history != second.is_history:
            was = f"{STANDING[before]} on {wording.orders_of(first)}"
            names = _names(contrast)
            return f"{names[1]} {STANDING[now]} on {wording.orders_of(second)}; {names[0]} {was}"
        cost = _against(contrast, first.plan_cost, second.plan_cost, other)
        if before == now:
            return f"{name} {_AGAIN[now]}, and costs {cost}"
        whereas = f"when it {_EARLIER[before]}" if contrast.inputs else f"which {STANDING[before]}"
        return f"{name} {STANDING[now]}, and costs {cost}, {whereas}"
    cost = _against(contrast, portfolio_cost_of(first), portfolio_cost_of(second), other)
    if isinstance(second, Simulation):
        return f"{name} {STANDING[now]}, and its portfolio costs {cost}"
    return f"{name} has a portfolio that costs {cost}. It has not been simulated"


def _within_the_searchs_spread(first: PlanResult, second: PlanResult) -> str | None:
    old, new = portfolio_of(first), portfolio_of(second)
    proven = all(p.status == "optimal" or p.method == GIVEN for p in (old, new))
    before, after = (sum(costs_of(plan).values()) for plan in (first, second))
    if old.id == new.id or proven or not 0.005 <= abs(after - before) < _SPREAD * before:
        return None
    return (
        "Each plan is the cheapest found, with no proof. Two searches of one scenario may differ "
        "by as much as these costs do."
    )


def _unlike(plans: Sequence[ShownPlan]) -> str | None:
    runs = [(plan.name, plan.simulation) for plan in plans if plan.simulation]
    real = [name for name, run in runs if run.is_history]
    if len(runs) == 2 and len(real) == 1:
        return (
            f"{real[0]} is on real orders and the other on random ones, which tells on the shares."
        )
    replayed = [name for name, run in runs if run.replay]
    if len(runs) == 2 and len(replayed) == 1:
        return f"Only {replayed[0]} was tried on the real orders too, so its verdict asks for more."
    return None


def _names(contrast: Contrast) -> tuple[str, str]:
    first, second = id_of(contrast.first), id_of(contrast.second)
    is_a_change = contrast.inputs and contrast.same_family
    return (f"Before ({first})", f"After ({second})") if is_a_change else (first, second)


def _against(contrast: Contrast, old: float, new: float, other: str) -> str:
    was, now = (horizon_in_words(plan.scenario) for plan in contrast[:2])
    if was != now:
        return f"{wording.money(new)} over {now}, against {wording.money(old)} over {was}"
    if abs(new - old) < 0.005:
        return f"the same as {other}"
    relative = f" ({percent(abs(new - old) / old)})" if old else ""
    direction = "more" if new > old else "less"
    return f"{wording.money(abs(new - old))}{relative} {direction} over {now} than {other}"


def _tables(contrast: Contrast) -> list[SortableTable]:
    first, second = contrast.first, contrast.second
    names, (old, new) = _names(contrast), map(costs_of, (first, second))
    costs: list[Sequence[str | Keyed]] = [
        (
            wording.PARTS[part],
            *((wording.money(c[part]), c[part]) for c in (old, new)),
            (wording.signed(change), change),
        )
        for part, change in contrast.costs.items()
        if abs(change) >= 0.005
    ]
    modules = [
        (change, wording.module_label(portfolio_of(plan), name, 200))
        for change, plan, listed in (
            ("Added", second, contrast.modules_added),
            ("Dropped", first, contrast.modules_dropped),
        )
        for name in listed
    ]
    bills = [
        (product, *("not sold" if bill is None else " | ".join(bill) or "none" for bill in both))
        for product, *both in contrast.bills_changed
    ]
    sourcing = following.sourcing_changes(
        portfolio_of(first), portfolio_of(second), contrast.sourcing_changed
    )
    tables = [
        sortable_table("Costs", ("Part", *names, "Change"), costs),
        sortable_table("Modules", ("Change", "Module"), modules),
        sortable_table("Sourcing", ("Module", "Site", *names), sourcing),
        sortable_table("Bills", ("Product", *names), bills),
    ]
    if isinstance(first, Simulation) and isinstance(second, Simulation):
        was, now = first.policy.stock, second.policy.stock
        stock = [
            (name, was[name].base_stock, own.base_stock)
            for name, own in now.items()
            if name in was and was[name].base_stock != own.base_stock
        ]
        tables.insert(3, sortable_table("Stock of the modules in both", ("Module", *names), stock))
    return tables
