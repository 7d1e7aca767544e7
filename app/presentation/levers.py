"""What hardening changed, lever by lever."""

from collections.abc import Callable
from typing import NamedTuple

from modfolio.core.text import counted, listing, percent
from modfolio.sim.analysis.contrast import plan_changes
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening.outcome import Hardening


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
    return [
        LeverChange(
            "Sourcing",
            f"Site load: {listing(moved, 4)}" if moved else "The sites' loads stay",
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
            shift(lambda run: run.policy.stations).capitalize(),
            costs["stations"],
            f"Orders late for a station: {late('station')}",
        ),
        LeverChange(
            "Base stock",
            shift(lambda run: f"{run.policy.units:,}").capitalize() + " units",
            costs["holding"],
            f"Orders late for a module: {late('module')}",
        ),
    ]


def _load(run: Simulation, site: str) -> str:
    return percent(run.figures.sites[site].load_ratio.mean or 0.0, 0)


def _overrun(run: Simulation) -> str:
    return percent(run.figures.worst_overrun.mean or 0.0)


def _busy_stations(run: Simulation) -> str:
    return f"{lay_out(run.portfolio, run.scenario).busy_stations:.2f}"
