"""The warnings that go with a simulation's figures."""

from collections.abc import Iterator, Sequence

import numpy as np

from modfolio.core.model.policy import Policy
from modfolio.core.model.rules import load_allowed
from modfolio.core.text import amount, counted, percent
from modfolio.sim.analysis.figures import Figures
from modfolio.sim.analysis.intervals import paired_difference
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.tally import SERIES_POINTS, Tally


def cautions(
    layout: Layout, policy: Policy, figures: Figures, tallies: Sequence[Tally]
) -> Iterator[str]:
    """What the verdicts alone would not tell a reader."""
    if policy.shortfall:
        yield policy.shortfall
    yield from _overloads(layout, policy, figures)
    if figures.unfinished:
        yield f"Never finished, and so late: {counted(figures.unfinished, 'order')}."
    yield from _unsteadiness(layout, tallies)
    yield from layout.demand.cautions


def _overloads(layout: Layout, policy: Policy, figures: Figures) -> Iterator[str]:
    for name, site in figures.sites.items():
        mean, low, high = site.load_ratio
        if mean is None:
            yield f"Site '{name}' is overloaded: it has no capacity, but is asked for load."
            continue
        overloaded = (mean if low is None else low) > load_allowed(1.0)
        if overloaded or (layout.is_random and mean > 0.97 and (high or mean) >= 0.999):
            yield (
                f"Site '{name}' is {'overloaded' if overloaded else 'full or overloaded'}, at "
                f"{percent(mean)} of its capacity. Its queue does not settle, so the figures are "
                "not steady and a longer run would look worse."
            )
    work = layout.busy_stations
    if not layout.demand.is_history and work > load_allowed(float(policy.stations)):
        yield (
            f"The plant is overloaded: assembly would keep {amount(work)} stations busy, "
            f"and there are {policy.stations}."
        )


def _unsteadiness(layout: Layout, tallies: Sequence[Tally]) -> Iterator[str]:
    demand, unit = layout.demand, f"{layout.settings.time_unit}s"
    used = {route.site for module in layout.modules for route in module.routes}
    shipping = max((layout.sites[site].site.shipping_time for site in used), default=0.0)
    if demand.is_history:
        if demand.length < shipping:
            yield (
                f"The history spans {amount(demand.length)} {unit}, shorter than the longest "
                f"shipping time of {amount(shipping)}. It tests the opening stock, not the supply."
            )
    elif demand.warm_up < shipping:
        yield (
            f"The warm-up of {amount(demand.warm_up)} {unit} is shorter than the longest shipping "
            f"time of {amount(shipping)}, so the figures are not steady and look too good. "
            "Raise simulation.warm_up."
        )
    elif _drifts(layout, tallies):
        yield (
            "Orders early in the measured span are on time more often than later ones, so the "
            "figures are not steady: the warm-up is too short, or a queue keeps growing."
        )


def _drifts(layout: Layout, tallies: Sequence[Tally]) -> bool:
    if layout.demand.surges or any(site.outages or site.delays for site in layout.sites):
        return False
    counts = np.array([[tally.on_time_over_time, tally.orders_over_time] for tally in tallies])
    early, later = (part.sum(axis=2) for part in np.split(counts, [SERIES_POINTS // 5], axis=2))
    mean, _, high = paired_difference(early.tolist(), later.tolist(), layout.is_random)
    # Twice the usual interval: a warning should seldom be a false alarm.
    return mean is not None and high is not None and mean < -0.01 and mean + 2 * (high - mean) < 0
