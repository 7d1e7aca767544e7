"""Cuts a scenario's history in two, so that nothing after the cut reaches the earlier part."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, warn
from modfolio.core.messages import command, option
from modfolio.core.model.history import DAY, PATTERN_DAYS, History, Periods, usual_days
from modfolio.core.model.likely_variants import share_sold_once
from modfolio.core.model.mixes import variant_name
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Product
from modfolio.core.runtime.arrays import Flags
from modfolio.core.text import amount, counted, natural_key
from modfolio.sim.demand.choice import check_own_orders, with_demand_settings
from modfolio.sim.demand.totals import single_orders

_WHOLE_DAYS_FROM = 4


class Halves(NamedTuple):
    """A scenario as it could have been written at the split, and the orders that came then."""

    earlier: Scenario
    later: History
    split: str
    volume_ratio: float
    """The later orders' rate over the earlier scenario's."""
    span: float
    """Of the later orders."""


def split_at(scenario: Scenario, fraction: float) -> float:
    """That far from the first order to the last, on the history's clock."""
    history = history_of(scenario)
    first, last = float(history.time.min()), float(history.time.max())
    if history.periods:
        starts, end = DAY * np.unique(history.periods.start), DAY * history.periods.end.max()
        return float(starts[abs(starts - starts[0] - fraction * (end - starts[0])).argmin()])
    if history.dated and (history.whole_day.any() or last - first >= _WHOLE_DAYS_FROM * DAY):
        first, last = first // DAY, last // DAY + 1
        return DAY * float(math.floor(first + fraction * (last - first) + 0.5))
    return first + fraction * (last - first)


def history_of(scenario: Scenario) -> History:
    if scenario.orders is None:
        remedy = "Add one, or make the scenario with " + command("init --from-orders") + "."
        raise InputError.of("no-history", f"{scenario.label} has no orders table to split.", remedy)
    return scenario.orders


def halves_of(scenario: Scenario, split: float) -> Halves:
    """Products, demand, pattern and the share of new variants come from the earlier orders."""
    history, settings = history_of(scenario), scenario.settings
    check_own_orders(scenario)
    periods = history.periods if settings.demand.dates == "period" else None
    split = _between_totals(scenario, split, periods)
    before = (DAY * periods.start if periods else history.time) < split
    when = _in_words(scenario, split)
    if before.all() or not before.any():
        first, last = (_in_words(scenario, t) for t in (history.time.min(), history.time.max()))
        fault = f"No order comes {'after' if before.any() else 'before'} the split, {when}."
        remedy = f"The orders are from {first} to {last}; give " + option("split")
        raise InputError.of("split-outside", fault, remedy + " a time between.")
    products = _products(scenario, before)
    known = {product.name for product in products}
    names = [
        product.name if product.name in known else variant_name(product.functions)
        for product in (scenario.sold[number] for number in scenario.sold_as)
    ]
    is_known = np.array([name in known for name in names])
    earlier = history.part(before & is_known[history.product], names)
    later, totals = history.part(~before, names), periods is not None
    # A total or two would no longer be known for such, and would each come on one day.
    if totals and not (earlier.periods and later.periods):
        singles = single_orders(scenario, timed=False)
        assert singles is not None
        if not earlier.periods:
            earlier = singles.part((singles.time < split) & is_known[singles.product], names)
        if not later.periods:
            later = singles.part(singles.time >= split, names)
    totals |= earlier.periods is not None and settings.demand.dates == "period"
    spans = _spans(history, earlier, split, settings.unit_seconds)
    patterned = earlier.days(settings.unit_seconds) >= PATTERN_DAYS and not totals
    pattern, times = "history" if patterned else "steady", settings.horizon / spans[0]
    planned = replace(
        with_demand_settings(scenario, pattern=pattern, new_variants=share_sold_once(products)),
        orders=earlier,
        forecast=(),
        version=None,
        products=tuple(p._replace(demand=float(f"{p.demand * times:.15g}")) for p in products),
        disruptions=tuple(
            d for d in scenario.disruptions if d.kind != "surge" or d.target in (None, *known)
        ),
    )
    forecast = planned.total_demand / settings.horizon * spans[1]
    return Halves(planned, later, when, later.count / forecast if forecast else 1.0, spans[1])


def _between_totals(scenario: Scenario, split: float, periods: Periods | None) -> float:
    """A row that stands for a day, a week or a month cannot be cut, so a split within it moves."""
    history, noun = history_of(scenario), periods.noun if periods else "day"
    if periods:
        starts, ends = DAY * periods.start.astype(float), DAY * periods.end.astype(float)
    else:
        starts = history.time[history.whole_day]
        ends = starts + DAY
    if not (cut := np.flatnonzero((starts < split) & (split < ends))).size:
        return split
    edges = sorted((starts[cut[0]], ends[cut[0]]), key=lambda edge: abs(edge - split))
    inner = [edge for edge in edges if starts.min() < edge < ends.max()]
    moved = float((inner or edges)[0])
    fault = f"The split falls within a {noun} whose orders have one date, so it is moved to "
    warn("split-moved", f"{fault}{_in_words(scenario, moved)}.")
    return moved


def _products(scenario: Scenario, before: Flags) -> list[Product]:
    """Those ordered before the split, each with its units then."""
    history = history_of(scenario)
    sold = np.array(scenario.sold_as)[history.product[before]]
    units = np.bincount(sold, history.quantity[before], len(scenario.sold)).tolist()
    ordered = [p._replace(demand=n) for p, n in zip(scenario.sold, units, strict=True) if n]
    products = [p for p in ordered if scenario.functions_offered.issuperset(p.functions)]
    lacked = "a function that the scenario lacks"
    if not products:
        raise InputError.of("no-earlier-product", f"Every order before the split has {lacked}.")
    if left_out := int(sum(p.demand for p in ordered) - sum(p.demand for p in products)):
        fault = f"The plan leaves out {counted(left_out, 'earlier order')} with {lacked}."
        warn("earlier-orders-left-out", fault)
    return sorted(products, key=lambda product: natural_key(product.name))


def _spans(history: History, earlier: History, split: float, unit: float) -> tuple[float, float]:
    """Before and after the split, in the time unit."""
    first, seconds = float(history.time.min()), unit if history.dated else 1
    end = first + seconds * history.span(unit)
    if history.periods:
        first, end = DAY * history.periods.start.min(), DAY * history.periods.end.max()
    elif history.dated and split % DAY == 0:
        # Or the half that has fewer weekends would seem to have more demand.
        is_open, day = earlier.open_weekdays(unit), int(split // DAY)
        ends = (int(first // DAY), day), (day, int(history.time.max() // DAY) + 1)
        before, after = (DAY * max(1.0, usual_days(is_open, *days)) / unit for days in ends)
        return before, after
    return float(split - first) / seconds, float(end - split) / seconds


def _in_words(scenario: Scenario, time: float) -> str:
    if not history_of(scenario).dated:
        return f"{scenario.settings.time_unit} {amount(time)}"
    return str(np.datetime64(int(time), "s")).replace("T", " ").removesuffix(" 00:00:00")
