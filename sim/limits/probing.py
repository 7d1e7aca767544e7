"""Estimates a simulated plan's on-time share with some things moved, on the same customers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from modfolio.core.model.portfolio import Policy, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Disruption, Site
from modfolio.core.runtime.arrays import Reals
from modfolio.core.runtime.executors import in_threads
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.following import most_load
from modfolio.sim.analysis.intervals import contributions, exactly, independent_difference, means
from modfolio.sim.analysis.limits import Dial, Strain
from modfolio.sim.analysis.schedule import ALPHA, effort
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.demand.choice import with_demand_settings
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.assembly import Supplied
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.engine.recursion import Recursion, Repeated
from modfolio.sim.sizing.sample import AMPLE

Found = TypeVar("Found")
_MORE_WITHOUT_SUPPLY = 5


class Subject(NamedTuple):
    """What a worker needs to know of a simulation."""

    portfolio: Portfolio
    scenario: Scenario
    policy: Policy
    seed: int
    is_history: bool
    counts: Reals
    """By replication: its orders, and those on time."""
    effort: float
    """Of one replication as it was simulated."""
    at: float
    """When an outage begins."""

    @classmethod
    def of(cls, run: Simulation, at: float = 0.0) -> "Subject":
        counts = np.array(run.counts, float)
        plan = run.portfolio, run.scenario, run.policy
        return cls(*plan, run.seed, run.is_history, counts, effort(run.layout), at)

    def now(self, dial: Dial) -> float:
        settings = self.scenario.settings
        match dial.strain:
            case Strain.VOLUME:
                return settings.demand.scale
            case Strain.DEADLINE:
                return settings.deadline
            case Strain.STATIONS:
                return self.policy.stations
            case Strain.OUTAGE:
                return 0.0
        (site,) = (site for site in self.scenario.sites if site.name == dial.site)
        return float(getattr(site, dial.strain))

    def moved(self, dial: Dial, value: float) -> "Subject":
        """As a stress test with that change would have it."""
        scenario = self.scenario
        match dial.strain:
            case Strain.STATIONS:
                return self._replace(policy=replace(self.policy, stations=round(value)))
            case Strain.VOLUME:
                scenario = with_demand_settings(scenario, scale=value)
            case Strain.DEADLINE:
                scenario = replace(scenario, settings=replace(scenario.settings, deadline=value))
            case Strain.OUTAGE:
                outage = Disruption("outage", dial.site, self.at, value)
                scenario = replace(scenario, disruptions=(*scenario.disruptions, outage))
            case _:
                sites = (self._site(s, dial, value) for s in scenario.sites)
                scenario = replace(scenario, sites=tuple(sites))
        return self._replace(scenario=scenario)

    def _site(self, site: Site, dial: Dial, value: float) -> Site:
        if site.name != dial.site:
            return site
        if dial.strain is Strain.RATE:
            return site._replace(rate=value, capacity=value * self.scenario.working_hours(site))
        if dial.strain is Strain.CAPACITY:
            return site._replace(capacity=value)
        return site._replace(shipping_time=value)


class Probe:
    """The plan with those values, on `count` replications of the recursion.

    They are spread evenly from the simulation's worst to its best, so that few stand for all.
    Where the values make replications much larger, there are fewer.
    """

    def __init__(
        self, subject: Subject, values: Mapping[Dial, float], count: int, cores: int = 1
    ) -> None:
        self._moves = {dial: value for dial, value in values.items() if value != subject.now(dial)}
        for dial, value in self._moves.items():
            subject = subject.moved(dial, value)
        layout = lay_out(subject.portfolio, subject.scenario, subject.is_history)
        self.subject, self.layout = subject, layout.with_covers(subject.policy.covers)
        self.stock, self.batches = layout.stock_and_batches(subject.policy)
        self.recursion = Recursion(self.layout, self.batches)
        self._threads, known = self.recursion.threads(cores), subject.counts
        if (times := effort(layout) / subject.effort) > 1.5:
            count = max(min(count, 3), int(count / times))
        self._numbers = np.arange(count if layout.is_random else 1)
        self._is_anchored = len(known) >= 2 * count and layout.is_random and known[:, 0].any()
        if self._is_anchored:
            places = ((self._numbers + 0.5) * len(known) / count).astype(int)
            self._numbers = np.argsort(contributions(known), kind="stable")[places]

    def each(self, find: Callable[[Repeated], Found]) -> list[Found]:
        """What `find` makes of each replication's supply."""

        def supplied(number: int) -> Found:
            streams = Streams(self.subject.seed, number + 1)
            return find(self.recursion.follow(streams, None, None, self.stock, breaks_ties=False))

        return in_threads(supplied, self._numbers.tolist(), self._threads)

    def counts_between(self, edges: Sequence[float] = (0.0, math.inf)) -> Reals:
        """By replication and span: the orders placed, and those on time."""

        def count(repeated: Repeated) -> Reals:
            run, stations = repeated.run, self.subject.policy.stations
            on_time = self.recursion.on_time(run, self.recursion.serve(run, stations, self.stock))
            placed = run.time.searchsorted(edges)
            before = np.column_stack([placed, np.append(0, on_time.cumsum())[placed]])
            return np.diff(before, axis=0).astype(float)

        return np.array(self.each(count))

    def on_time(self) -> Estimate:
        if self._is_anchored and not self._moves:
            return self.share(self.subject.counts[self._numbers])
        return self.share(self.counts_between()[:, 0])

    def share(self, counts: Reals) -> Estimate:
        """The simulation's own replications tell how lucky these few are: a control variate."""
        if not counts[:, 0].any():
            return exactly(1.0)
        moved, known, random = contributions(counts), self.subject.counts, self.layout.is_random
        whole = exactly(0.0)
        if self._is_anchored and known[self._numbers, 0].any():
            before = contributions(known[self._numbers])
            slope = np.cov(moved, before, ddof=0)[0, 1] / before.var() if np.ptp(before) else 1.0
            slope = float(np.clip(slope, 0, 2))
            moved = moved - slope * before
            (whole,) = means(-slope * contributions(known)[:, None], ALPHA / 2, True, -math.inf)
        (rest,) = means(moved[:, None], ALPHA / 2, random, -math.inf)
        return Estimate(
            *(min(1.0, max(0.0, x or 0.0)) for x in independent_difference(whole, rest))
        )

    def room(self) -> Estimate:
        """The share of its capacity that the fullest site has left, but for the risk accepted."""
        allowed = np.maximum(most_load(self.layout, self.batches), 1e-100)
        is_followed = self.layout.counts_batches or not self.layout.demand.is_random
        loads = self.each(self.recursion.judged_loads) if is_followed else self._claimed_loads()
        ratios = np.array(loads) / allowed
        chance = 1 - self.layout.settings.capacity_risk
        return exactly(1 - float(np.quantile(ratios, chance, axis=0, method="hazen").max()))

    def _claimed_loads(self) -> list[Reals]:
        """By judged span and site. They need no supply, so more replications can be afforded."""
        layout, loads = self.layout, []
        for number in range(_MORE_WITHOUT_SUPPLY * len(self._numbers)):
            time, product, _ = layout.all_orders(Streams(self.subject.seed, number + 1))
            spans = (product[first:end] for first, end in time.searchsorted(layout.judged_spans))
            sold = [np.bincount(span, minlength=len(layout.products)) for span in spans]
            loads.append(np.array(sold) @ layout.load_per_order)
        return loads

    def cures(self) -> dict[str, float]:
        """By cause: the share of orders that would be on time but for it alone."""
        layout, recursion, stations = self.layout, self.recursion, self.subject.policy.stations
        lifted = {"stations": (AMPLE, self.stock)}
        for number, line in enumerate(layout.sites):
            made = [any(r.site == number and r.share for r in m.routes) for m in layout.modules]
            if any(made):
                lifted[f"site {line.site.name}"] = stations, self.stock + AMPLE * np.array(made)
        policies = (stations, self.stock), (AMPLE, self.stock + AMPLE), *lifted.values()

        def late(run: Supplied) -> list[float]:
            orders = max(1, np.count_nonzero(run.time >= 0))
            return [recursion.late_orders([run], *policy).sum() / orders for policy in policies]

        now, at_best, *others = np.mean(self.each(lambda repeated: late(repeated.run)), axis=0)
        waits_to_open = layout.plant.pauses and not layout.deadline_clock
        cured = {cause: now - left for cause, left in zip(lifted, others, strict=True)}
        return cured | {"assembly and plant hours" if waits_to_open else "assembly": at_best}
