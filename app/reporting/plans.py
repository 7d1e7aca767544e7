"""The plans that a report sets side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.portfolio import Portfolio
from modfolio.persistence.store.sweeps import Sweep
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulation import Simulation
from modfolio.workflows.references import Result, label


class Plan(NamedTuple):
    name: str
    series: int
    """Picks its colour, and with that its dashes or pattern."""
    portfolio: Portfolio
    simulation: Simulation | None


def plans_of(results: Sequence[Result]) -> list[Plan]:
    """A result that is named twice, or is part of another, appears once."""
    found: dict[object, tuple[str, Portfolio | Simulation]] = {}
    for result in results:
        if isinstance(result, Hardening):
            parts = [
                ("Cheapest", result.cheapest),
                ("Hardened" if result.holds else "Nearest", result.plan),
            ]
            found |= {label(own) or id(own): (role, own) for role, own in parts}
        elif isinstance(result, Portfolio | Simulation):
            found.setdefault(label(result) or id(result), ("", result))
        elif not isinstance(result, Sweep):
            raise InputError(
                f"A {type(result).__name__} cannot be reported. "
                "Give a Portfolio, Simulation, Hardening or Sweep."
            )
    versions = {own.scenario.label for _, own in found.values()}
    plans = []
    for number, (role, own) in enumerate(found.values()):
        kind = "Portfolio" if isinstance(own, Portfolio) else "Simulation"
        name = (
            f"{role} ({label(own)})"
            if role and own.id
            else role or f"{kind} {label(own) or number + 1}"
        )
        name += f", {own.scenario.label}" * (len(versions) > 1)
        series = (len(found) - 1 - number) % 6  # the last plan is the one to decide on
        plans.append(
            Plan(name, series, own, None)
            if isinstance(own, Portfolio)
            else Plan(name, series, own.portfolio, own)
        )
    return plans
