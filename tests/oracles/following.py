"""Reviews, backups and the position, written from the rules alone and with nothing random.

Times are exact minutes from a Monday 00:00. Places open, close and fail on multiples of TICK.
"""

import heapq
from fractions import Fraction
from functools import cache
from math import floor, inf
from typing import NamedTuple

TICK = 20


class Hours:
    """When a place of `shifts` works, its outages apart."""

    def __init__(self, place, outages=()):
        self.place, self.outages = place, outages
        self.works = cache(lambda tick: place.works(TICK * tick) and not self.out(TICK * tick))

    def out(self, minute):
        return any(start <= minute < end for start, end in self.outages)

    def between(self, start, end):
        first, last = int(start // TICK), int(end // TICK)
        whole = TICK * sum(map(self.works, range(first, last)))
        return whole - start % TICK * self.works(first) + end % TICK * self.works(last)

    def opens(self, minute):
        while not self.works(minute // TICK):
            minute = (minute // TICK + 1) * TICK
        return minute

    def done(self, minute, work):
        """Even what takes no time waits for the end of an outage."""
        while self.out(minute):
            minute = (minute // TICK + 1) * TICK
        while work:
            minute = self.opens(minute)
            step = min(work, TICK - minute % TICK)
            minute, work = minute + step, work - step
        return minute


class Outlook(NamedTuple):
    """`periods` are (from, to, orders by bill). The first goes back, and the last goes on."""

    hours: Hours
    periods: list

    def expected(self, start, end, module=None):
        total = Fraction(0)
        for number, (first, last, orders) in enumerate(self.periods):
            low = max(start, first) if number else start
            high = min(end, last) if number < len(self.periods) - 1 else end
            count = sum(n for bill, n in orders.items() if module is None or module in bill)
            if low < high:
                total += count * Fraction(
                    self.hours.between(low, high), self.hours.between(first, last)
                )
        return total


class Line(NamedTuple):
    """A sourcing line. One of weight 0 is a backup."""

    weight: int
    minutes: int
    cost: float


class Item(NamedTuple):
    base_stock: int
    batch: int
    cover: int
    lines: dict


class Review(NamedTuple):
    time: int
    level: Fraction
    stations: int
    targets: dict


class Batch(NamedTuple):
    ordered: int
    module: str
    planned: str
    site: str
    work: int
    made: int


class Chain(NamedTuple):
    """A site is (its Hours, minutes to ship), and a row of the position (module, units, due)."""

    items: dict
    sites: dict
    plant: Hours
    stations: int
    bounds: tuple
    outlook: Outlook
    horizon: tuple
    every: int | None
    window: int
    max_backlog: float
    position: list


def half_up(number):
    return floor(number + Fraction(1, 2))


def reviews(chain, orders, begin, zero, stop):
    """Rules 1, 2 and 4. An order is (its minute, its bill)."""
    if chain.every is None:
        return []
    expected, (first, last) = chain.outlook.expected, chain.horizon
    usual = expected(first, last) / chain.plant.between(first, last)
    mean = {name: expected(first, last, name) / (last - first) for name in chain.items}
    held, stations = [], chain.stations
    for now in sorted({begin, *range(zero, stop, chain.every)}):
        since = now - chain.window
        placed = sum(since <= minute < now for minute, _ in orders)
        placed += expected(min(since, begin), begin)
        due = expected(since, now)
        level = min(max(placed / due, Fraction(1, 4)), 4) if due >= 5 else 1
        targets = {}
        for name, item in chain.items.items():
            moving = level * expected(now, now + item.cover, name) - mean[name] * item.cover
            targets[name] = max(0, half_up(item.base_stock + moving))
        if working := chain.plant.between(now, now + chain.every):
            coming = expected(now, now + chain.every) / working
            stations = half_up(chain.stations * level * coming / usual)
        stations = min(max(stations, chain.bounds[0]), chain.bounds[1])
        held.append(Review(now, level, stations, targets))
    return held


class Supply:
    """Rules 3, 5 and 6, and the position."""

    def __init__(self, chain, targets, begin):
        self.chain, self.targets, self.batches = chain, targets, []
        rows = chain.position or [(name, units, None) for name, units in targets.items()]
        self.arrivals = {name: [] for name in chain.items}
        for name, units, due in rows:
            self.arrivals[name] += [begin if due is None else due] * units
        self.claims = dict.fromkeys(chain.items, 0)
        self.behind = {name: dict.fromkeys(item.lines, 0) for name, item in chain.items.items()}

    def stock(self, name):
        """On the shelf and on order, less backorders."""
        return len(self.arrivals[name]) - self.claims[name]

    def top_up(self, now, names):
        for name in names:
            while self.stock(name) <= self.targets[name] - self.chain.items[name].batch:
                self.order(now, name)

    def order(self, now, name):
        item, behind = self.chain.items[name], self.behind[name]
        for site, line in item.lines.items():
            behind[site] += line.weight
        planned = max((site for site in behind if item.lines[site].weight), key=behind.get)
        behind[planned] -= sum(line.weight for line in item.lines.values())
        site = self.taker(now, item.lines, planned)
        hours, shipping = self.chain.sites[site]
        work = item.batch * item.lines[site].minutes
        free = max((batch.made for batch in self.batches if batch.site == site), default=now)
        made = hours.done(max(now, free), work)
        self.batches.append(Batch(now, name, planned, site, work, made))
        self.arrivals[name] += [hours.place.leaves(made) + shipping] * item.batch

    def backlog(self, now, site):
        hours, _ = self.chain.sites[site]
        if hours.out(now) or now // 1440 in hours.place.closed:
            return inf
        return sum(batch.work for batch in self.batches if batch.site == site and batch.made > now)

    def taker(self, now, lines, planned):
        backlogs = {site: self.backlog(now, site) for site in lines}
        if backlogs[planned] <= self.chain.max_backlog:
            return planned
        takes = {site: backlogs[site] + self.chain.sites[site][1] for site in lines}
        return min(
            (site for site in lines if takes[site] <= takes[planned]),
            key=lambda site: (backlogs[site], site != planned, lines[site].cost),
        )


def supply(chain, orders, held, begin, last_batch_at):
    """The batches, and when each order's kit is complete.

    `last_batch_at(module, claims short)` is when the mean rate would have filled a batch.
    """
    base = {name: item.base_stock for name, item in chain.items.items()}
    stock = Supply(chain, held[0].targets if held else base, begin)
    stock.top_up(begin, chain.items)
    steps = [(review.time, 0, review.targets) for review in held]
    for now, is_order, what in sorted(steps + [(t, 1, b) for t, b in orders], key=lambda s: s[:2]):
        if not is_order:
            stock.targets = what
        for name in what:
            stock.claims[name] += is_order
        stock.top_up(now, what)
    waiting = [
        (last_batch_at(name, stock.stock(name) - stock.targets[name] + item.batch), name)
        for name, item in chain.items.items()
        if stock.stock(name) < 0
    ]
    for now, name in sorted(waiting):
        stock.order(now, name)
    units = {name: iter(sorted(times)) for name, times in stock.arrivals.items()}
    return stock.batches, [max([now, *(next(units[n]) for n in bill)]) for now, bill in orders]


def finishing_times(chain, kits, works, held, turns):
    """First come, first served, and by `turns` on a tie. An order takes a free, open station."""
    busy, finished, now = [], {}, -inf
    for order in sorted(range(len(kits)), key=lambda order: (kits[order], turns[order])):
        now = max(now, kits[order])
        while True:
            now = chain.plant.opens(now) if works[order] else now
            while busy and busy[0] <= now:
                heapq.heappop(busy)
            if len(busy) < [chain.stations, *(r.stations for r in held if r.time <= now)][-1]:
                break
            now = min([*busy[:1], *(review.time for review in held if review.time > now)])
        finished[order] = chain.plant.done(now, works[order])
        heapq.heappush(busy, finished[order])
    return [finished[order] for order in range(len(kits))]


def mean_over_time(held, value, start, end):
    ends = [*(review.time for review in held[1:]), end]
    spans = (min(until, end) - max(r.time, start) for r, until in zip(held, ends, strict=True))
    return sum(value(r) * max(span, 0) for r, span in zip(held, spans, strict=True)) / (end - start)
