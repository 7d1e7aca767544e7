"""The two verdicts, each with its reason in words."""

from collections.abc import Mapping
from typing import NamedTuple

from modfolio.core.text import amount, counted, percent
from modfolio.sim.analysis.figures import Estimate, Figures
from modfolio.sim.analysis.simulation import FAILS, HOLDS, UNDECIDED, Reasons, Verdict
from modfolio.sim.engine.layout import Layout

_NO_INTERVAL = "One random replication gives no interval. Run more replications."


class _Known(NamedTuple):
    mean: float
    low: float
    high: float


def _with_intervals(estimates: Mapping[str, Estimate]) -> dict[str, _Known]:
    return {
        name: _Known(mean, low, high)
        for name, (mean, low, high) in estimates.items()
        if mean is not None and low is not None and high is not None
    }


def judge(layout: Layout, figures: Figures) -> tuple[Verdict, Reasons]:
    """Whether the deadline and the capacities hold, and why."""
    deadline, why_deadline = _judge_deadline(layout, figures)
    capacity, why_capacity = _judge_capacity(layout, figures)
    return Verdict(deadline, capacity), Reasons(why_deadline, why_capacity)


def _judge_deadline(layout: Layout, figures: Figures) -> tuple[str, str]:
    level, floor = layout.settings.service_level, layout.settings.floor
    mean, low, high = figures.on_time
    if mean is None:
        return UNDECIDED, "No order was measured. Add demand or lengthen the run."
    if low is None or high is None:
        return UNDECIDED, _NO_INTERVAL
    said, asked = f"{percent(mean)} of orders are on time", percent(level)
    judged = _with_intervals({n: p.on_time for n, p in figures.products.items() if p.judged})
    under = sorted(
        (name for name in judged if judged[name].mean < floor), key=lambda n: judged[n].mean
    )
    failing = [name for name in under if judged[name].high < floor]

    def product(name: str) -> str:
        return (
            f"{said}, but only {percent(judged[name].mean)} of those for '{name}', against a "
            f"floor of {percent(floor)}"
        )

    risk, bad = layout.settings.service_risk, _with_intervals({"": figures.bad_horizons})[""]
    often = f"{said}, but {percent(bad.mean)} of horizons fall short of {asked}"
    if high < level:
        return FAILS, f"Only {said}, short of the {asked} asked for."
    if failing:
        return FAILS, product(failing[0]) + "."
    if risk is not None and bad.low > risk:
        return FAILS, f"{often}; {percent(risk)} is accepted."
    if low < level:
        return UNDECIDED, f"{said}, too close to the {asked} asked for to tell."
    if under:
        return UNDECIDED, product(under[0]) + ": too close to tell."
    if risk is not None and bad.high > risk:
        return UNDECIDED, f"{often}, too close to the {percent(risk)} accepted to tell."
    within = "" if risk is None else f" At most {percent(risk)} of horizons fall short of it."
    return HOLDS, f"{said}, which meets the {asked} asked for.{within}"


def _judge_capacity(layout: Layout, figures: Figures) -> tuple[str, str]:
    settings = layout.settings
    accepted, span, capacity = settings.capacity_risk, "", "its capacity"
    if settings.review.max_backlog is not None:
        capacity += " plus the backlog allowed"
    if layout.span < settings.horizon:
        span = f" This is over {amount(layout.span)} {settings.time_unit}s, with capacity pro rata."
    known = _with_intervals({n: site.overrun_probability for n, site in figures.sites.items()})
    worst = max(known, key=lambda name: (known[name].low > accepted, known[name].high), default="")
    if known and known[worst].high > accepted and figures.sites[worst].span:
        span = f" That is in its worst horizon, {figures.sites[worst].span}."
    if known and any(line.outages for line in layout.sites if line.site.name == worst):
        span += " Outages are taken off its capacity."
    if known and known[worst].low > accepted:
        others = sum(risk.low > accepted for risk in known.values()) - 1
        more = f" The same goes for {counted(others, 'other site')}." if others else ""
        return FAILS, (
            f"Site '{worst}' has a {percent(known[worst].mean, 0)} chance of being asked for "
            f"more than {capacity}; {percent(accepted)} is accepted.{more}{span}"
        )
    if len(known) < len(figures.sites):
        return UNDECIDED, _NO_INTERVAL + span
    if known[worst].high > accepted:
        return UNDECIDED, (
            f"Site '{worst}' has a {percent(known[worst].mean)} chance of being asked for more "
            f"than {capacity}, too close to the {percent(accepted)} accepted to tell.{span}"
        )
    return HOLDS, (
        f"No site's chance of being asked for more than {capacity} is above the "
        f"{percent(accepted)} accepted.{span}"
    )
