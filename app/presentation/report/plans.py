"""The plans that a report sets side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.model.portfolio import Portfolio
from modfolio.services.references import Result
from modfolio.sim.analysis.contrast import id_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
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
        if isinstance(result, Hardening):
            parts = [
                ("Cheapest", result.cheapest),
                ("Hardened" if result.holds else "Nearest", result.plan),
            ]
            parts += [("The later orders", result.backtest.outcome)] if result.backtest else []
            found |= {id_of(part) or id(part): (role, part) for role, part in parts}
        elif isinstance(result, Portfolio | Simulation):
            found.setdefault(id_of(result) or id(result), ("", result))
        elif not isinstance(result, Sweep):
            raise InputError(
                f"A {type(result).__name__} cannot be reported. "
                "Give a Portfolio, Simulation, Hardening or Sweep."
            )
    versions = {part.scenario.label for _, part in found.values()}
    plans = []
    for number, (role, part) in enumerate(found.values()):
        kind = "Portfolio" if isinstance(part, Portfolio) else "Simulation"
        name = (
            f"{role} ({id_of(part)})"
            if role and part.id
            else role or f"{kind} {id_of(part) or number + 1}"
        )
        name += f", {part.scenario.label}" * (len(versions) > 1)
        series = (len(found) - 1 - number) % 6  # the last plan is the one to decide on
        plans.append(
            ShownPlan(name, series, part, None)
            if isinstance(part, Portfolio)
            else ShownPlan(name, series, part.portfolio, part)
        )
    return plans


def replays_of(plans: Sequence[ShownPlan]) -> list[ShownPlan]:
    """The last plan on the scenario's own orders, unless that is among them already."""
    replay = plans[-1].simulation.replay if plans and plans[-1].simulation else None
    if replay is None or (
        replay.id and any(p.simulation and p.simulation.id == replay.id for p in plans)
    ):
        return []
    name = "The real orders" + f" ({id_of(replay)})" * bool(replay.id)
    return [ShownPlan(name, min(len(plans), 5), replay.portfolio, replay)]
