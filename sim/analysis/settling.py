"""A plan's on-time share in the long run, once its opening stock and empty queues are used up.

A queue near its limit takes very long to fill by itself. So the runs start with the backlogs that
such queues have in the long run, evenly spread over their exponential law, and with part-filled
batches where one lasts longer than a run.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from modfolio.core.model.calendar import Calendar
from modfolio.core.model.history import DAY
from modfolio.core.model.rules import load_allowed
from modfolio.core.model.tables import Site
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.core.runtime.executors import in_threads
from modfolio.core.text import amount, percent
from modfolio.sim.demand.source import Demand, Spell
from modfolio.sim.demand.streams import Purpose, Streams
from modfolio.sim.engine.assembly import Supplied
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.parts import SiteLine
from modfolio.sim.engine.recursion import Recursion, most_at_once

ALLOWANCE = 0.01
"""A plan has settled unless it falls more than this short of the level in the long run."""
_RUNS = 24
_EFFORT = 4_000_000
"""In orders and claims, for all runs together. Short horizons get less."""
_FULL = 1 - 1e-4
"""A random queue that is busier than this does not settle within any span that matters."""
_NEVER = 2**40


class _Queue(NamedTuple):
    """A site's line, or the stations together."""

    name: str
    busy: float
    variance: float
    """Of the work that arrives in a unit of time."""

    @property
    def grows(self) -> bool:
        return self.busy > (_FULL if self.variance else load_allowed(1.0))

    @property
    def backlog(self) -> float:
        """Its mean in the long run, as a time."""
        return self.variance / (2 * (1 - self.busy)) if self.variance and not self.grows else 0.0

    @property
    def filling_time(self) -> float:
        if self.grows:
            return math.inf
        return 8 * self.backlog / (1 - self.busy) if self.variance else 0.0


class LongRun:
    """The long run of one layout and its batch sizes, at expected demand, under any policy."""

    def __init__(self, layout: Layout, demand: Demand, batches: Integers, cores: int) -> None:
        self.measured, self.batches = layout.demand, batches
        self.cores = min(cores, max(1, most_at_once(layout) // 2))  # a run may be twice as long
        self.layout = layout = _calm(layout, demand)
        rates, used = layout.module_rates, layout.module_rates > 0
        self.cycles = np.where(used & (batches > 1), batches / np.where(used, rates, 1), 0.0)
        self.lines = _lines(layout, batches)
        routes = [module.routes for module in layout.modules]
        every = any if layout.max_backlog == math.inf else all
        on_growing_line = [
            bool(own) and every(self.lines[r.site].grows and r.time for r in own) for own in routes
        ]
        self.starved = used & np.array(on_growing_line, bool)
        sites = {route.site for number in np.flatnonzero(used) for route in routes[number]}
        self.shipping = max((_slow_trip(layout.sites[site].site) for site in sites), default=0.0)

    @classmethod
    def of(cls, layout: Layout, batches: Integers, cores: int) -> "LongRun | None":
        """None where no order comes, and for a history too small or too large to tell by."""
        demand = layout.demand.as_expected()
        if not (demand and demand.rates.any()):
            return None
        long_run = cls(layout, demand, batches, cores)
        is_held = not demand.is_history or long_run.shipping / demand.length < most_at_once(layout)
        return long_run if is_held else None

    def causes(self, stations: int) -> list[str]:
        """What takes the chain longer to forget its start than the run allows, slowest first."""
        unit, slow = f"{self.layout.settings.time_unit}s", dict[str, float]()
        for queue in (*self.lines, self._plant(stations)):
            if queue.busy == math.inf:
                slow[f"{queue.name} has no capacity"] = math.inf
            elif queue.variance or queue.grows:
                how = "never stops growing" if queue.grows else "takes long to build up"
                cause = f"{queue.name} is {percent(queue.busy)} busy, so its queue {how}"
                slow[cause] = queue.filling_time
            if (seasons := self.measured.seasons) and 1 / seasons.peak < queue.busy < 1:
                slow[f"{queue.name} falls behind in the busiest weeks"] = seasons.period
        if self.cycles.any():
            name, cycle = self.layout.modules[self.cycles.argmax()].name, float(self.cycles.max())
            slow[f"a batch of '{name}' is ordered only every {amount(cycle)} {unit}"] = cycle
        slow[f"a shipment can take {amount(self.shipping)} {unit}"] = self.shipping
        allowed = self.measured.warm_up + self.measured.length * ALLOWANCE / 2
        if sum(slow.values()) <= allowed:
            return []
        first, *others = sorted(slow, key=lambda cause: -slow[cause])
        return [first, *(cause for cause in others[:1] if slow[cause] > allowed)]

    def share(self, stations: int, stock: Integers) -> float:
        """An estimate, but the same one on every call."""
        plant = self._plant(stations)
        if plant.grows:
            return 0.0
        stock, runs = np.where(self.starved, -_NEVER, stock), self._runs

        def count(number: int) -> tuple[int, int]:
            recursion, run, claimed = runs[number]
            opening = _stratum(number, len(runs), -1) * plant.backlog
            served = recursion.serve(
                run, stations, stock - claimed, opening - recursion.layout.demand.warm_up
            )
            on_time = recursion.on_time(run, served)[np.searchsorted(run.time, 0) :]
            return int(on_time.sum()), len(on_time)

        on_time, orders = np.sum(in_threads(count, range(len(runs)), self.cores), axis=0)
        return float(on_time / max(1, orders))

    def _plant(self, stations: int) -> _Queue:
        layout = self.layout
        work = np.array([product.assembly_time for product in layout.products]) / stations
        work *= layout.settings.horizon / layout.plant_working_time
        noise = layout.settings.plant.assembly_cv**2 * float(layout.demand.rates @ work**2)
        busy = float(layout.demand.rates @ work)
        return _Queue("the plant", busy, _variance(layout, work) + noise)

    @cached_property
    def _runs(self) -> list[tuple[Recursion, Supplied, Integers]]:
        layout = self.layout
        pace = float(layout.demand.rates.sum() + layout.module_rates.sum())
        effort = min(_EFFORT, max(_EFFORT / 4, 250 * pace * self.measured.length))
        length = effort / _RUNS / pace
        filling = max((line.filling_time for line in self.lines if not line.grows), default=0.0)
        long = self.cycles > length / 8
        short_cycle = self.cycles[~long].max(initial=0)
        warm_up = self.shipping + length / 10 + min(filling, length / 4) + short_cycle
        if seasons := layout.demand.seasons:  # the measured span again, a whole period later
            warm_up, length = warm_up + seasons.period, self.measured.length
        elif layout.has_rhythm:
            week = 7 * DAY / layout.settings.unit_seconds
            length = week * max(1, round(length / week))
        count = _RUNS if layout.is_random or long.any() else 1
        fewest = 1 if layout.demand.is_history else 6  # its orders are the same in every run
        count = min(count, max(fewest, int(3 * effort / pace / (warm_up + length))))

        def run(number: int) -> tuple[Recursion, Supplied, Integers]:
            backlogs = [
                _stratum(number, count, n) * line.backlog for n, line in enumerate(self.lines)
            ]
            start = warm_up + max(backlogs)
            # A line that opens late has that backlog from then on.
            sites = tuple(
                line._replace(outages=(Spell(-start, backlog - start),))
                for line, backlog in zip(layout.sites, backlogs, strict=True)
            )
            demand = layout.demand.cut(start, length)
            recursion = Recursion(replace(layout, sites=sites, demand=demand), self.batches)
            claimed = (long * self.batches * ((number + 0.5) / count)).astype(np.int64)
            supplied = recursion.supply(Streams(0, number, Purpose.SETTLING), None, claimed)
            return recursion, supplied, claimed

        return in_threads(run, range(count), self.cores)


def _calm(layout: Layout, demand: Demand) -> Layout:
    """Without what happens only once. Under seasons, closures belong to their time of year."""

    def usual(calendar: Calendar, working_time: float) -> tuple[Calendar, float]:
        if demand.seasons or not calendar.closed:
            return calendar, working_time
        calendar = calendar._replace(closed=())
        clock = calendar.clock(demand.time_zero)
        return calendar, float(clock.between(0.0, layout.settings.horizon))

    sites = tuple(
        SiteLine(line.site, (), (), *usual(line.calendar, line.working_time), line.rate)
        for line in layout.sites
    )
    plant, working_time = usual(layout.plant, layout.plant_working_time)
    return replace(layout, sites=sites, demand=demand, plant=plant, plant_working_time=working_time)


def _stratum(number: int, count: int, queue: int) -> float:
    """A quantile of the unit exponential. Each queue takes the `count` of them in its own order."""
    place = np.random.default_rng(queue + 1).permutation(count)[number]
    return -math.log1p(-(place + 0.5) / count)


def _slow_trip(site: Site) -> float:
    """A shipping time that few shipments pass."""
    variance = site.shipping_cv**2
    factor = special.gammaincinv(1 / variance, 0.998) * variance if variance > 1e-12 else 1.0
    return site.shipping_time * max(1.0, float(factor))


def _variance(layout: Layout, work: Reals) -> float:
    """Of the work that orders bring in a unit of time, given each product's."""
    length = layout.demand.length
    return float(layout.demand.variance(0, length, work[:, None])[0]) / length


def _lines(layout: Layout, batches: Integers) -> list[_Queue]:
    per_unit = np.zeros((len(layout.modules), len(layout.sites)))
    noise = np.zeros(len(layout.sites))
    for number, (module, rate) in enumerate(zip(layout.modules, layout.module_rates, strict=True)):
        is_passed_on = layout.max_backlog < math.inf and len(module.routes) > 1
        for route in module.routes if rate and not is_passed_on else ():
            working_time = layout.sites[route.site].working_time or layout.settings.horizon
            time = route.time * layout.settings.horizon / working_time  # with its pauses
            per_unit[number, route.site] = route.share * time
            noise[route.site] += rate * route.share * batches[number] * time**2
    per_order = np.array([per_unit[list(product.bill)].sum(axis=0) for product in layout.products])
    lines = []
    for (site, *_), work, squares in zip(layout.sites, per_order.T, noise, strict=True):
        name = f"site '{site.name}'"
        if squares == math.inf:
            lines.append(_Queue(name, math.inf, 0.0))
        else:
            variance = _variance(layout, work) + site.production_cv**2 * float(squares)
            lines.append(_Queue(name, float(layout.demand.rates @ work), variance))
    return lines
