"""What one horizon may bring: the range of its on-time share, and its months."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.figures import Month, Range
from modfolio.sim.engine.layout import Layout

KEPT_CELLS = 4_000_000
"""Months' ranges come from as many replications as fit in this many numbers."""
_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


class MonthTotals(NamedTuple):
    """Each by month, and then: the orders, those on time, and each site's load."""

    sums: Reals
    first: Sequence[Reals]
    """Of each of the first replications."""


def share_range(orders: Reals, on_time: Reals) -> Range:
    """Of the replications' own shares. One with no order has none."""
    some = orders > 0
    if not some.any():
        return Range(None, None)
    return Range(*np.percentile(on_time[some] / orders[some], (5, 95)).tolist())


def pool_months(
    layout: Layout, stations: int, totals: MonthTotals, replications: int, kept: Reals
) -> tuple[Month, ...]:
    """`kept` has each month's mean stations and targets, under reviews."""
    modules = [module.name for module in layout.modules]
    edges, names = layout.month_edges.tolist(), [line.site.name for line in layout.sites]
    zero, first, months = layout.demand.time_zero, np.array(totals.first), []
    for number, capacities in enumerate(layout.month_capacities):
        (orders, on_time, *loads), seen = totals.sums[number].tolist(), first[:, number]
        low, high = np.percentile(seen, (5, 95), axis=0)
        shares, (start, end) = share_range(seen[:, 0], seen[:, 1]), edges[number : number + 2]
        mean, least, most = (
            dict(zip(names, map(_ratio, row, capacities), strict=True))
            for row in (np.divide(loads, replications), low[2:], high[2:])
        )
        day = zero.moment(start)
        month = Month(
            from_=start,
            until=end,
            from_date=day.date().isoformat() if zero.dated and day else None,
            label=_label(zero, start, end),
            orders=orders / replications,
            orders_low=float(low[0]),
            orders_high=float(high[0]),
            on_time=_ratio(on_time, orders),
            on_time_low=shares.low,
            on_time_high=shares.high,
            stations=stations,
            load_ratios=mean,
            load_ratios_low=least,
            load_ratios_high=most,
        )
        if layout.reviews:
            mean_stations, *targets = kept[number].tolist()
            by_module = dict(zip(modules, targets, strict=True))
            month = month._replace(stations=mean_stations, targets=by_module)
        months.append(month)
    return tuple(months)


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _label(zero: TimeZero, start: float, end: float) -> str:
    """As "Nov 2027", "4-30 Nov 2027" for a part of it, or "days 31-60"."""
    day = DAY / zero.unit
    first, last = zero.moment(start), zero.moment(max(start, end - day / 1440))
    if not (zero.dated and first and last):
        since = round(start / day) + 1
        until = math.ceil(end / day - 1e-9)
        return f"days {since}-{until}" if until > since else f"day {since}"
    name, after = f"{_NAMES.split()[first.month - 1]} {first.year}", zero.moment(end + day * 0.999)
    if first.day == 1 and after and after.month != first.month:
        return name
    return f"{first.day}-{last.day} {name}" if last.day > first.day else f"{first.day} {name}"
