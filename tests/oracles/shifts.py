"""The chain with calendars, minute by minute and with nothing random. Time 0 is a Monday 00:00."""

import heapq
import math
from fractions import Fraction
from itertools import count
from typing import NamedTuple


class Place:
    """`spans` and `departures` are (weekday, minute, ...) and `closed` holds day numbers."""

    def __init__(self, spans, closed=(), departures=()):
        self.spans, self.closed, self.departures = spans, set(closed), departures

    def works(self, minute):
        today = minute // 1440
        return any(
            day % 7 == weekday and day not in self.closed and start <= minute - 1440 * day < end
            for day in (today, today - 1)
            for weekday, start, end in self.spans
        )

    def done(self, minute, work):
        while work:
            step = math.floor(minute) + 1 - minute
            if self.works(math.floor(minute)):
                step = min(step, work)
                work -= step
            minute += step
        return minute

    def leaves(self, minute):
        if not self.departures:
            return minute
        return next(
            m
            for m in count(math.ceil(minute))
            if ((m // 1440 % 7, m % 1440) in self.departures and m // 1440 not in self.closed)
        )


class Stocked(NamedTuple):
    """`sources` gives each site's weight in the sourcing, and its minutes for a unit."""

    base_stock: int
    batch: int
    sources: dict

    def site_of(self, number):
        """Of its batch of that number, from 0: the first that is furthest behind its share."""
        total = sum(weight for weight, _ in self.sources.values())
        behind = dict.fromkeys(self.sources, 0)
        for _ in range(number + 1):
            behind = {site: behind[site] + self.sources[site][0] for site in behind}
            chosen = max(behind, key=behind.get)
            behind[chosen] -= total
        return chosen


def batches_ordered(orders, modules):
    """Each as (when, module, site, units claimed of it), in the order of their ordering."""
    claims, full, last = dict.fromkeys(modules, 0), [], []
    for placed, bill in orders:
        for name in bill:
            claims[name] += 1
            filled, rest = divmod(claims[name], modules[name].batch)
            if not rest:
                full.append((placed, name, modules[name].site_of(filled - 1), modules[name].batch))
    moments = sorted({placed for placed, _ in orders})
    span = Fraction((moments[-1] - moments[0]) * len(moments), len(moments) - 1)
    for name, module in modules.items():
        filled, rest = divmod(claims[name], module.batch)
        if rest:
            at_mean_rate = moments[-1] + (module.batch - rest) * span / claims[name]
            when = at_mean_rate if rest > module.base_stock else math.inf
            last.append((when, name, module.site_of(filled), rest))
    return full + sorted(last)


def kit_times(orders, modules, sites):
    """An order is (its minute, its bill), and a site (its place, minutes to ship)."""
    free, units = dict.fromkeys(sites, 0), {n: [0] * m.base_stock for n, m in modules.items()}
    for when, name, site, _ in batches_ordered(orders, modules):
        if when < math.inf:
            (place, shipping), (_, batch, sources) = sites[site], modules[name]
            free[site] = place.done(max(free[site], when), batch * sources[site][1])
            units[name] += [place.leaves(free[site]) + shipping] * batch
    arriving = {name: iter(sorted(times)) for name, times in units.items()}
    return [max(placed, *(next(arriving[name]) for name in bill)) for placed, bill in orders]


def loads(orders, modules, sites):
    """The minutes of work that the claimed units ask of each site."""
    asked = dict.fromkeys(sites, 0)
    for _, name, site, units in batches_ordered(orders, modules):
        asked[site] += units * modules[name].sources[site][1]
    return list(asked.values())


def finishing_times(kits, plant, stations, assembly):
    """First come, first served. Of kits that complete together, the earlier order's goes first."""
    free_at, finished = [0] * stations, {}
    for order in sorted(range(len(kits)), key=kits.__getitem__):
        finished[order] = plant.done(max(kits[order], heapq.heappop(free_at)), assembly)
        heapq.heappush(free_at, finished[order])
    return [finished[order] for order in range(len(kits))]
