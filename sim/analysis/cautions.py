"""The warnings that go with a simulation's figures."""

from collections.abc import Iterator

import numpy as np

from modfolio.core.model.history import DAY
from modfolio.core.model.policy import Policy
from modfolio.core.model.rules import load_allowed
from modfolio.core.text import amount, counted, percent, quoted_listing
from modfolio.sim.analysis.figures import Figures
from modfolio.sim.engine.layout import Layout


def cautions(layout: Layout, policy: Policy, figures: Figures) -> Iterator[str]:
    """What the verdicts alone would not tell a reader."""
    if policy.shortfall:
        yield policy.shortfall
    yield from _overloads(layout, policy, figures)
    unbuildable = figures.new_variants.unbuildable * figures.orders if figures.new_variants else 0
    if stuck := figures.unfinished - round(unbuildable):
        yield f"Never finished, and so late: {counted(stuck, 'order')}."
    yield from _unpaid_spares(layout)
    yield from _short_start(layout)
    yield from _idle_disruptions(layout)
    yield from _closed_for_good(layout)
    yield from layout.demand.cautions


def _overloads(layout: Layout, policy: Policy, figures: Figures) -> Iterator[str]:
    for name, site in figures.sites.items():
        mean, low, high = site.load_ratio
        when = f" {site.span}" if site.span else ""
        if mean is None:
            yield f"Site '{name}' is overloaded: it has no capacity{when}, but is asked for load."
            continue
        overloaded = (mean if low is None else low) > load_allowed(1.0)
        if overloaded and (when or layout.demand.is_history):
            yield f"Site '{name}' is overloaded{when}, at {percent(mean)} of its capacity."
        elif overloaded or (layout.is_random and mean > 0.97 and (high or mean) >= 0.999):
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


def _unpaid_spares(layout: Layout) -> Iterator[str]:
    used = {layout.modules[n] for variant in layout.products[layout.known :] for n in variant.bill}
    if names := sorted(module.name for module in used if not module.is_sourced):
        yield (
            f"New variants use {quoted_listing(names)}, which the plan sources nowhere. The "
            "cheapest site stands in, and its fixed cost is not in the plan cost. Add a sourcing "
            "line of 0 units."
        )


def _short_start(layout: Layout) -> Iterator[str]:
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


def _closed_for_good(layout: Layout) -> Iterator[str]:
    zero = layout.demand.time_zero
    last_day = (zero.seconds + layout.demand.length * zero.unit) // DAY
    for since, until in layout.plant.closed if layout.deadline_clock else ():
        if since <= last_day < until - 365:
            yield (
                f"The plant closes on {np.datetime64(since, 'D')} for over a year. The working "
                "clock does not count that wait, so orders that come then can still be on time."
            )


def _idle_disruptions(layout: Layout) -> Iterator[str]:
    used = {route.site for module in layout.modules for route in module.routes}
    for number, (site, outages, delays, *_) in enumerate(layout.sites):
        if (outages or delays) and number not in used:
            yield f"A disruption at '{site.name}' has no effect, as the plan makes nothing there."
    spells = [
        *layout.demand.surges,
        *(s for line in layout.sites for s in (*line.outages, *line.delays)),
    ]
    for start in sorted({spell.start for spell in spells if spell.start >= layout.demand.length}):
        yield (
            f"The disruption that starts at {layout.settings.time_unit} {amount(start)} has little "
            f"or no effect, as orders stop at {amount(layout.demand.length)}. Start it earlier."
        )
