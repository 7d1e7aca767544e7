"""The chain with calendars, minute by minute and with nothing random. Time 0 is a Monday 00:00."""

import heapq
from itertools import count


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
            work, minute = work - self.works(minute), minute + 1
        return minute

    def leaves(self, minute):
        return next(
            m
            for m in count(minute)
            if not self.departures
            or ((m // 1440 % 7, m % 1440) in self.departures and m // 1440 not in self.closed)
        )


def finishing_times(orders, plant, stations, assembly, modules):
    """Each order takes every module. One is (its site, minutes to make, to ship, base stock)."""
    kits = list(orders)
    for site, making, shipping, stock in modules:
        free, received = 0, []
        for placed in orders:
            free = site.done(max(free, placed), making)
            received.append(site.leaves(free) + shipping)
        kits = list(map(max, kits, [0] * stock + received))
    free_at, finished = [0] * stations, []
    for kit in kits:
        finished.append(plant.done(max(kit, heapq.heappop(free_at)), assembly))
        heapq.heappush(free_at, finished[-1])
    return finished
