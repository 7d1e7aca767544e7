"""The warnings that go with a simulation's figures."""

from collections.abc import Iterator

import numpy as np

from modfolio.core.messages import Message, setting
from modfolio.core.model.history import DAY
from modfolio.core.model.portfolio import Policy
from modfolio.core.model.rules import load_allowed
from modfolio.core.text import amount, counted, percent, quoted_listing
from modfolio.sim.analysis.figures import Figures, SiteLoad
from modfolio.sim.engine.layout import Layout


def cautions(layout: Layout, policy: Policy, figures: Figures) -> Iterator[str]:
    """What the verdicts alone would not tell a reader."""
    if policy.shortfall:
        yield policy.shortfall
    yield from _overloads(layout, policy, figures)
    unbuildable = figures.new_variants.unbuildable * figures.orders if figures.new_variants else 0
    if stuck := figures.unfinished - round(unbuildable):
        yield Message("never-finished", f"Never finished, and so late: {counted(stuck, 'order')}.")
    sites_used = {route.site for module in layout.modules for route in module.routes}
    yield from _unpaid_spares(layout)
    yield from _short_start(layout, sites_used)
    yield from _idle_disruptions(layout, sites_used)
    yield from _closed_for_good(layout)
    yield from layout.demand.cautions


def _overloads(layout: Layout, policy: Policy, figures: Figures) -> Iterator[Message]:
    passing = {route.site for m in layout.modules if m.routes[1:] for route in m.routes}
    for number, (name, site) in enumerate(figures.sites.items()):
        passes_on = layout.settings.review.max_backlog is not None and number in passing
        as_designed = passes_on and site.risk <= layout.settings.capacity_risk
        if not as_designed and (how := _overload(layout, site)):
            yield Message("site-overloaded", f"Site '{name}' is {how}")
    work, stations = layout.busy_stations, (figures.following or policy).stations
    if not layout.demand.is_history and work > load_allowed(float(stations)):
        there = f"{amount(round(stations, 1))} on average" if layout.reviews else policy.stations
        fault = f"assembly would keep {amount(work)} stations busy, and there are {there}"
        yield Message("plant-overloaded", f"The plant is overloaded: {fault}.")


def _overload(layout: Layout, site: SiteLoad) -> str | None:
    mean, low, high = site.load_ratio
    when = f" {site.span}" if site.span else ""
    if mean is None:
        return f"overloaded: it has no capacity{when}, but is asked for load."
    overloaded = (mean if low is None else low) > load_allowed(1.0)
    if overloaded and (when or layout.demand.is_history):
        return f"overloaded{when}, at {percent(mean)} of its capacity."
    if overloaded or (layout.is_random and mean > 0.97 and (high or mean) >= 0.999):
        return (
            f"{'overloaded' if overloaded else 'full or overloaded'}, at {percent(mean)} of its "
            "capacity. Its queue does not settle, so the figures are not steady and a longer run "
            "would look worse."
        )
    return None


def _unpaid_spares(layout: Layout) -> Iterator[Message]:
    used = {layout.modules[n] for variant in layout.products[layout.known :] for n in variant.bill}
    if names := sorted(module.name for module in used if not module.is_sourced):
        yield Message(
            "unsourced-spare",
            f"New variants use {quoted_listing(names)}, which the plan sources nowhere. The "
            "cheapest site stands in, and its fixed cost is not in the plan cost.",
            "Add a sourcing line of 0 units.",
        )


def _short_start(layout: Layout, sites_used: set[int]) -> Iterator[Message]:
    demand, unit = layout.demand, f"{layout.settings.time_unit}s"
    shipping = max((layout.sites[site].site.shipping_time for site in sites_used), default=0.0)
    if demand.is_history and demand.length < shipping:
        yield Message(
            "short-history",
            f"The history spans {amount(demand.length)} {unit}, shorter than the longest "
            f"shipping time of {amount(shipping)}. It tests the opening stock, not the supply.",
        )
    elif not demand.is_history and layout.position is None and demand.warm_up < shipping:
        yield Message(
            "short-warm-up",
            f"The warm-up of {amount(demand.warm_up)} {unit} is shorter than the longest shipping "
            f"time of {amount(shipping)}, so the figures are not steady and look too good.",
            "Raise " + setting("simulation.warm_up") + ".",
        )


def _closed_for_good(layout: Layout) -> Iterator[Message]:
    zero = layout.demand.time_zero
    last_day = (zero.seconds + layout.demand.length * zero.unit) // DAY
    for since, until in layout.plant.closed if layout.deadline_clock else ():
        if since <= last_day < until - 365:
            yield Message(
                "closed-for-good",
                f"The plant closes on {np.datetime64(since, 'D')} for over a year. The working "
                "clock does not count that wait, so orders that come then can still be on time.",
            )


def _idle_disruptions(layout: Layout, sites_used: set[int]) -> Iterator[Message]:
    spells = list(layout.demand.surges)
    for number, (site, outages, delays, *_) in enumerate(layout.sites):
        spells += [*outages, *delays]
        if (outages or delays) and number not in sites_used:
            fault = f"A disruption at '{site.name}' has no effect, as the plan makes nothing there."
            yield Message("disruption-at-unused-site", fault)
    for start in sorted({spell.start for spell in spells if spell.start >= layout.demand.length}):
        yield Message(
            "disruption-too-late",
            f"The disruption that starts at {layout.settings.time_unit} {amount(start)} has little "
            f"or no effect, as orders stop at {amount(layout.demand.length)}.",
            "Start it earlier.",
        )
