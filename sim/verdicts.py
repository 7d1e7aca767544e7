"""The two verdicts with their reasons, and the cautions that go with them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from modfolio.core.portfolio import Policy
from modfolio.core.scenario import TOLERANCE
from modfolio.core.text import amount, counted, percent
from modfolio.sim.intervals import paired_difference
from modfolio.sim.layout import Layout
from modfolio.sim.projection import SERIES_POINTS, Figures

HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"
JUDGED_FROM = 30
"""The measured orders that a product needs before it is held to the floor."""
REPLICATIONS_UNDER_FORECAST_ERROR = 200

Results = Mapping[str, Any]
_NO_INTERVAL = "One random replication gives no interval. Run more replications."


def judge_deadline(layout: Layout, results: Results) -> tuple[str, str]:
    level, floor = layout.settings.service_level, layout.settings.floor
    mean, low, high = results["on_time"].values()
    if mean is None:
        return UNDECIDED, "No order was measured. Add demand or lengthen the run."
    if low is None:
        return UNDECIDED, _NO_INTERVAL
    said, asked = f"{percent(mean)} of orders are on time", percent(level)
    judged = {name: p["on_time"] for name, p in results["products"].items() if p["judged"]}
    under = sorted(
        (name for name in judged if judged[name]["mean"] < floor), key=lambda n: judged[n]["mean"]
    )
    failing = [name for name in under if judged[name]["high"] < floor]

    def product(name: str) -> str:
        return (
            f"{said}, but only {percent(judged[name]['mean'])} of those for '{name}', against a "
            f"floor of {percent(floor)}"
        )

    if high < level:
        return FAILS, f"Only {said}, short of the {asked} asked for."
    if failing:
        return FAILS, product(failing[0]) + "."
    if low < level:
        return UNDECIDED, f"{said}, too close to the {asked} asked for to tell."
    if under:
        return UNDECIDED, product(under[0]) + ": too close to tell."
    if layout.forecast_is_uncertain and results["replications"] < REPLICATIONS_UNDER_FORECAST_ERROR:
        return UNDECIDED, (
            f"{said}, but with a forecast or mix error rare bad runs decide, so it takes "
            f"{REPLICATIONS_UNDER_FORECAST_ERROR} replications to say that it holds."
        )
    return HOLDS, f"{said}, which meets the {asked} asked for."


def judge_capacity(layout: Layout, results: Results) -> tuple[str, str]:
    settings = layout.settings
    risks = {name: site["overrun_probability"] for name, site in results["sites"].items()}
    accepted, span = settings.capacity_risk, ""
    if layout.span < settings.horizon:
        span = f" This is over {amount(layout.span)} {settings.time_unit}s, with capacity pro rata."
    known = {name: risk for name, risk in risks.items() if risk["low"] is not None}
    worst = max(
        known, key=lambda name: (known[name]["low"] > accepted, known[name]["high"]), default=""
    )
    if known and known[worst]["low"] > accepted:
        others = sum(risk["low"] > accepted for risk in known.values()) - 1
        more = f" The same goes for {counted(others, 'other site')}." * (others > 0)
        return FAILS, (
            f"Site '{worst}' has a {percent(known[worst]['mean'], 0)} chance of being asked for "
            f"more than its capacity; {percent(accepted)} is accepted.{more}{span}"
        )
    if len(known) < len(risks):
        return UNDECIDED, _NO_INTERVAL + span
    if known[worst]["high"] > accepted:
        return UNDECIDED, (
            f"Site '{worst}' has a {percent(known[worst]['mean'])} chance of being asked for more "
            f"than its capacity, too close to the {percent(accepted)} accepted to tell.{span}"
        )
    return HOLDS, (
        f"No site's chance of being asked for more than its capacity is above the "
        f"{percent(accepted)} accepted.{span}"
    )


def cautions(
    layout: Layout, policy: Policy, results: Results, figures: Sequence[Figures]
) -> list[str]:
    notes = [policy.shortfall] if policy.shortfall else []
    unit = f"{layout.settings.time_unit}s"
    for name, site in results["sites"].items():
        mean, low, high = site["load_ratio"].values()
        if mean is None:
            notes.append(f"Site '{name}' is overloaded: it has no capacity, but is asked for load.")
            continue
        overloaded = (mean if low is None else low) > 1 + TOLERANCE
        if overloaded or (layout.is_random and mean > 0.97 and (high or mean) >= 0.999):
            notes.append(
                f"Site '{name}' is {'overloaded' if overloaded else 'full or overloaded'}, at "
                f"{percent(mean)} of its capacity. Its queue does not settle, so the figures are "
                "not steady and a longer run would look worse."
            )
    work = layout.busy_stations
    if layout.history is None and work > policy.stations * (1 + TOLERANCE):
        notes.append(
            f"The plant is overloaded: assembly would keep {amount(work)} stations busy, "
            f"and there are {policy.stations}."
        )
    if results["unfinished"]:
        notes.append(f"Never finished, and so late: {counted(results['unfinished'], 'order')}.")
    used = {route.site for module in layout.modules for route in module.routes}
    shipping = max((layout.sites[site].site.shipping_time for site in used), default=0.0)
    if layout.history is not None:
        if layout.length < shipping:
            notes.append(
                f"The history spans {amount(layout.length)} {unit}, shorter than the longest "
                f"shipping time of {amount(shipping)}. It tests the opening stock, not the supply."
            )
    elif layout.warm_up < shipping:
        notes.append(
            f"The warm-up of {amount(layout.warm_up)} {unit} is shorter than the longest shipping "
            f"time of {amount(shipping)}, so the figures are not steady and look too good. "
            "Raise simulation.warm_up."
        )
    elif _drifts(layout, figures):
        notes.append(
            "Orders early in the measured span are on time more often than later ones, so the "
            "figures are not steady: the warm-up is too short, or a queue keeps growing."
        )
    return notes


def _drifts(layout: Layout, figures: Sequence[Figures]) -> bool:
    if layout.surges or any(site.outages or site.delays for site in layout.sites):
        return False
    counts = np.array([[f["on_time_over_time"], f["orders_over_time"]] for f in figures])
    early, later = (part.sum(axis=2) for part in np.split(counts, [SERIES_POINTS // 5], axis=2))
    mean, _, high = paired_difference(early.tolist(), later.tolist(), layout.is_random)
    # Twice the usual interval: a warning should seldom be a false alarm.
    return mean is not None and high is not None and mean < -0.01 and mean + 2 * (high - mean) < 0
