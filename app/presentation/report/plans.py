"""The plans that a report sets side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from modfolio.core.model.portfolio import Portfolio
from modfolio.presentation.wording import first_plan, with_id
from modfolio.services.references import RESULTS, Result, check_type
from modfolio.sim.analysis.contrast import id_of, portfolio_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.hardening.outcome import Hardening


class ShownPlan(NamedTuple):
    """A portfolio or a simulation, under the name that the report gives it."""

    name: str
    series: int
    """Picks its colour, and with that its dashes or pattern."""
    portfolio: Portfolio
    simulation: Simulation | None


def plans_of(results: Sequence[Result]) -> list[ShownPlan]:
    """A result that is named twice, or is part of another, appears once."""
    found: dict[object, tuple[str, Portfolio | Simulation]] = {}
    for result in results:
        check_type(result, RESULTS, "reported")
        last = result.plan if isinstance(result, Hardening) else result
        if isinstance(last, Simulation) and last.to_do and (running := last.to_do.running):
            found[id_of(running) or id(running)] = "Running", running
        if isinstance(result, Hardening):
            parts = [
                (first_plan(result).removesuffix(" portfolio"), result.cheapest),
                ("Hardened" if result.holds else "Nearest", result.plan),
            ]
            parts += [("The later orders", result.backtest.outcome)] if result.backtest else []
            found |= {id_of(part) or id(part): (role, part) for role, part in parts}
        elif isinstance(result, Portfolio | Simulation):
            found.setdefault(id_of(result) or id(result), ("", result))
    versions = {part.scenario.label for _, part in found.values()}
    plans = []
    for number, (role, part) in enumerate(found.values()):
        kind = "Portfolio" if isinstance(part, Portfolio) else "Simulation"
        name = with_id(role, part) if role else f"{kind} {id_of(part) or number + 1}"
        name += f", {part.scenario.label}" if len(versions) > 1 else ""
        series = (len(found) - 1 - number) % 6  # the last plan is the one to decide on
        run = part if isinstance(part, Simulation) else None
        plans.append(ShownPlan(name, series, portfolio_of(part), run))
    return plans


def replays_of(plans: Sequence[ShownPlan]) -> list[ShownPlan]:
    """The last plan on the scenario's own orders, unless that is among them already."""
    replay = plans[-1].simulation.replay if plans and plans[-1].simulation else None
    if replay is None or (
        replay.id and any(p.simulation and p.simulation.id == replay.id for p in plans)
    ):
        return []
    name = with_id("The real orders", replay)
    return [ShownPlan(name, min(len(plans), 5), replay.portfolio, replay)]
