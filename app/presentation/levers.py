"""What hardening changed, lever by lever."""

from collections.abc import Callable
from typing import NamedTuple

from modfolio.core.text import counted, listing, percent
from modfolio.presentation import following, wording
from modfolio.sim.analysis.contrast import plan_changes
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening.outcome import Hardening, is_set_beside_fixed


class LeverChange(NamedTuple):
    """What was changed, what it cost and what it bought."""

    lever: str
    change: str
    cost: float
    bought: str


def lever_changes(hardening: Hardening) -> list[LeverChange]:
    """The costs add up to the difference between the two plans."""
    old, new = hardening.cheapest, hardening.plan
    costs, added, dropped, bills, _ = plan_changes(old, new)

    def shift(measure: Callable[[Simulation], object]) -> str:
        before, after = measure(old), measure(new)
        return f"stays {before}" if before == after else f"from {before} to {after}"

    def late(cause: str) -> str:
        return shift(
            lambda run: percent(run.figures.late_for(cause) / max(1, run.figures.simpy_orders))
        )

    moved = [
        f"{site} {_load(old, site)} to {_load(new, site)}"
        for site in old.figures.sites
        if _load(old, site) != _load(new, site)
    ]
    sourcing = f"Site load: {listing(moved, 4)}" if moved else "The sites' loads stay"
    if old.portfolio.backups or new.portfolio.backups:
        sourcing += f"; backups: {shift(lambda run: len(run.portfolio.backups))}"
    if following.passes_work_on(old) or following.passes_work_on(new):
        sourcing += f"; the share of units passed on: {shift(following.passed_on)}"
    stations = shift(lambda run: run.policy.stations).capitalize()
    stock = shift(lambda run: f"{run.policy.units:,}").capitalize() + " units"
    if following.is_reviewed(new):
        stations += f" at the mean rate; open on average: {shift(following.mean_stations)}"
        before, after = following.covers(old), following.covers(new)
        stock += f"; cover {after}, in place of {before}" if before != after else ""
        stock += f"; the mean target: {shift(following.mean_target)}"
    return [
        LeverChange(
            "Sourcing",
            sourcing,
            costs["site_fixed"] + costs["site_variable"],
            f"The worst chance of an overrun: {shift(_overrun)}",
        ),
        LeverChange(
            "Modules",
            f"{len(added)} added, {len(dropped)} dropped, {counted(len(bills), 'bill')} changed"
            if bills
            else "The modules and bills stay",
            costs["plant_fixed"] + costs["plant_variable"],
            f"Stations busy on average: {shift(_busy_stations)}",
        ),
        LeverChange(
            "Stations",
            stations,
            costs["stations"],
            f"Orders late for a station: {late('station')}",
        ),
        LeverChange(
            "Base stock",
            stock,
            costs["holding"],
            f"Orders late for a module: {late('module')}",
        ),
    ]


def against_fixed(hardening: Hardening) -> str:
    """What following demand saves. Nothing for a fixed plan."""
    fixed, saves = hardening.fixed_plan_cost, hardening.following_saves
    if not is_set_beside_fixed(hardening.plan.scenario):
        return ""
    if fixed is None:
        return f"No fixed plan was found that holds{'' if hardening.holds else ' either'}."
    if saves is None:
        return f"But a fixed plan was found that holds, at {wording.money(fixed)}."
    other = f"the cheapest fixed plan found that holds, at {wording.money(fixed)}"
    if abs(saves) < 0.005:
        return f"Following demand costs the same as {other}."
    size = wording.money(abs(saves)) + (f" ({percent(abs(saves) / fixed)})" if fixed else "")
    said = f"saves {size} against" if saves > 0 else f"costs {size} more than"
    return f"Following demand {said} {other}."


def _load(run: Simulation, site: str) -> str:
    return percent(run.figures.sites[site].load_ratio.mean or 0.0, 0)


def _overrun(run: Simulation) -> str:
    return percent(run.figures.worst_overrun.mean or 0.0)


def _busy_stations(run: Simulation) -> str:
    return f"{lay_out(run.portfolio, run.scenario).busy_stations:.2f}"
