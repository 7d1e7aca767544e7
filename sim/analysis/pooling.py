"""Pools the replications into a simulation's figures."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import cast

import numpy as np

from modfolio.core.model.missing_modules import missing_modules
from modfolio.core.model.mixes import Mix
from modfolio.core.model.portfolio import Policy
from modfolio.core.model.rules import is_bad_horizon
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.variant_bills import Build
from modfolio.core.runtime.arrays import Array, Reals
from modfolio.core.text import amount
from modfolio.sim.analysis.figures import (
    Cause,
    Estimate,
    Figures,
    LeadTimes,
    ModuleService,
    NewVariants,
    ProductService,
    Rhythm,
    SiteLoad,
    StationUse,
    Timeline,
)
from modfolio.sim.analysis.following import following, most_load
from modfolio.sim.analysis.intervals import (
    Moments,
    chance,
    exactly,
    least_missed,
    means,
    most_missed,
    observed_range,
    shares,
)
from modfolio.sim.analysis.months import pool_months, share_range
from modfolio.sim.analysis.schedule import ALPHA
from modfolio.sim.analysis.scoreboard import Totals
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.lateness import CAUSES
from modfolio.sim.projections.tally import (
    SERIES_POINTS,
    LeadTimeBin,
    Sums,
    Tally,
    add_to_bins,
    rhythm_step,
)

JUDGED_FROM = 30
"""The measured orders that a product needs before it is held to the floor."""
_MOST_MISSING = 10


def floor_tail(alpha: float, layout: Layout) -> float:
    """The chance that one product's interval lies below its true share."""
    return alpha / 8 / layout.known


@dataclass(frozen=True)
class Pool:
    """The replications at one look, whose part of the 5% is `alpha`.

    `holds` needs every figure to pass, so each may use the whole tail on its safe side. Any one
    figure can make a verdict fail, so on the other side they share it.
    """

    layout: Layout
    totals: Totals
    details: "Details"
    alpha: float
    few: bool = False
    """Whether the intervals show only what was observed."""

    @property
    def tail(self) -> float:
        return self.alpha / 2

    def figures(self) -> Figures:
        layout, details, (orders, on_time) = self.layout, self.details, self.totals.counts.T
        policy, totals = details.policy, self.totals
        late = Moments.of((orders - on_time)[:, None], orders[:, None])
        bad = int(is_bad_horizon(orders, on_time, layout.settings.service_level).sum())
        return Figures(
            replications=len(orders),
            orders=int(orders.sum()),
            simpy_replications=len(details.tallies),
            simpy_orders=details.orders,
            unfinished=int(orders.sum() - self.totals.finished.sum()),
            on_time=self._hits(late, self.tail / 2)[0],
            bad_horizons=self._chance(bad, len(orders), self.tail / 4, layout.is_random),
            sites=self._sites(),
            products=self._products(),
            modules=details.modules,
            stations=details.stations,
            lead_time=details.lead_time,
            causes=details.causes,
            new_variants=self._new_variants(),
            capacity_span=layout.span,
            alpha=self.alpha,
            timeline=details.timeline,
            rhythm=details.rhythm,
            one_horizon=share_range(orders, on_time),
            months=pool_months(layout, policy.stations, totals.months, len(orders), totals.kept),
            following=following(layout, policy, totals.units, totals.kept),
        )

    def _hits(self, moments: Moments, failing_tail: float) -> list[Estimate]:
        def bounds(seen: Moments) -> tuple[Reals, Reals]:
            if self.few:
                return observed_range(seen, self.tail)
            return least_missed(seen, failing_tail), most_missed(seen, self.tail)

        return shares(moments, self.layout.is_random, bounds)

    def _chance(self, count: int, among: int, failing_tail: float, random: bool) -> Estimate:
        if not random or (self.few and among > 1):
            return exactly(count / among)
        return chance(count, among, failing_tail, self.tail)

    def _products(self) -> dict[str, ProductService]:
        layout, totals = self.layout, self.totals
        on_time = self._hits(totals.products, floor_tail(self.alpha, layout))
        orders, finished = totals.products.trials, totals.finished
        distinct = orders if layout.has_new_orders else orders / len(totals.counts)
        return {
            product.name: ProductService(
                on_time[index],
                int(orders[index]),
                bool(distinct[index] >= JUDGED_FROM),
                float(totals.lead_time[index] / finished[index]) if finished[index] else None,
            )
            for index, product in enumerate(layout.products[: layout.known])
        }

    def _sites(self) -> dict[str, SiteLoad]:
        """Each in the span in which it overran most often, or else was fullest."""
        layout, loads = self.layout, self.totals.loads
        capacities, spans = layout.capacities, layout.judged_spans
        allowed = most_load(layout, layout.stock_and_batches(self.details.policy)[1])
        overruns, mean_loads = (loads > allowed).sum(axis=0), loads.mean(axis=0)
        without_capacity = np.where(mean_loads > 0, np.inf, 0.0)
        ratios = np.divide(mean_loads, capacities, without_capacity, where=capacities > 0)
        loaded = {route.site for module in layout.modules for route in module.routes if route.load}
        failing_tail = self.tail / max(1, len(loaded)) / len(spans)
        queues, sites = self.details.levels("site_queue"), {}
        for number, line in enumerate(layout.sites):
            worst = int(np.lexsort((-ratios[:, number], -overruns[:, number]))[0])
            load = float(mean_loads[worst, number])
            random = layout.demand.is_random and (number in loaded or len(loads) == 1)
            if capacity := capacities[worst, number]:
                (ratio,) = means(loads[:, worst, number, None] / capacity, self.tail, random)
                risk = self._chance(int(overruns[worst, number]), len(loads), failing_tail, random)
            elif load > allowed[worst, number]:
                ratio, risk = Estimate(None), exactly(1.0)
            else:
                ratio = risk = exactly(0.0)
            site = SiteLoad(ratio, risk, load, queues[number])
            if len(spans) > 1:
                start, end = spans[worst].tolist()
                words = _span_in_words(layout, start, end)
                site = site._replace(span_start=start, span_end=end, span=words)
            sites[line.site.name] = site
        return sites

    def _new_variants(self) -> NewVariants | None:
        """None where none came, and none were to be drawn."""
        known, products = self.layout.known, self.totals.products
        lines, everyone = self.layout.products[known:], max(1.0, float(products.trials.sum()))
        orders, late = products.trials[known:].astype(int), products.sums[0][known:].astype(int)
        if not orders.any() and not any(line.demand for line in lines):
            return None
        slow, unbuildable = (
            int(orders[[line.build is build for line in lines]].sum()) / everyone
            for build in (Build.TOO_SLOW, Build.UNBUILDABLE)
        )
        share = int(orders.sum()) / everyone
        return NewVariants(share, slow, unbuildable, orders.tolist(), (orders - late).tolist())


class Details:
    """The figures that only events can give, from the replications that SimPy ran."""

    def __init__(self, layout: Layout, policy: Policy, tallies: Sequence[Tally]) -> None:
        self.layout, self.tallies, self.policy = layout, tallies, policy
        units, kept = (np.mean([getattr(t, n) for t in tallies], axis=0) for n in ("units", "kept"))
        stations = (following(layout, policy, units, kept) or policy).stations
        self.orders = int(sum(sum(tally.orders) for tally in tallies))
        (use,), (queue,) = self.levels("in_assembly", stations), self.levels("station_queue")
        self.stations = StationUse(use, queue)

    def _table(self, pick: Callable[[Tally], Sums]) -> Reals:
        """By replication, and then by product, module or site."""
        return np.array([pick(tally) for tally in self.tallies], float)

    def levels(self, name: str, per: float = 1) -> list[Estimate]:
        values = np.maximum(self._table(lambda tally: tally.levels[name]) / per, 0)
        return means(values, ALPHA / 2, self.layout.is_random)

    @cached_property
    def modules(self) -> dict[str, ModuleService]:
        short = self._table(lambda tally: tally.backordered)
        claims = Moments.of(short, short + self._table(lambda tally: tally.taken))
        rates = shares(claims, self.layout.is_random, partial(_range_of_few, tail=ALPHA / 2))
        services = map(ModuleService, rates, self.levels("stock"), self.levels("backorders"))
        return dict(zip((module.name for module in self.layout.modules), services, strict=True))

    @cached_property
    def lead_time(self) -> LeadTimes:
        merged: dict[int, LeadTimeBin] = {}
        for tally in self.tallies:
            for more in tally.lead_times:
                add_to_bins(merged, more)
        if not (bins := sorted(merged.values())):
            return LeadTimes(None, None, None, None, None, None, ())
        within = np.cumsum([one.orders for one in bins])

        def percentile(percent: int) -> float | None:
            place = np.searchsorted(100 * within, percent * self.orders)
            return bins[place].longest if place < len(bins) else None

        mean = float(self._table(lambda tally: tally.lead_time).sum()) / int(within[-1])
        p50, p90, p95, p99 = map(percentile, (50, 90, 95, 99))
        points = _telling_points(within, sum(one.number <= 0 for one in bins))
        curve = tuple((bins[n].longest, int(within[n]) / self.orders) for n in points)
        return LeadTimes(mean, p50, p90, p95, p99, bins[-1].longest, curve)

    @cached_property
    def causes(self) -> tuple[Cause, ...]:
        sums: dict[tuple[int, int, int], Reals] = {}
        for tally in self.tallies:
            for blame in tally.causes:
                sums[blame[:3]] = sums.get(blame[:3], 0) + np.array(blame.sums)
        late = sum(row[0] for row in sums.values())
        return tuple(
            Cause(
                CAUSES[cause],
                self.layout.modules[module].name if module >= 0 else None,
                self.layout.sites[site].site.name if site >= 0 else None,
                int(row[0]),
                float(row[0] / late),
                int(row[1]),
                *(row[2:] / max(1, row[0] - row[1])).tolist(),
            )
            for (cause, module, site), row in sorted(sums.items(), key=lambda item: -item[1][0])
        )

    @cached_property
    def timeline(self) -> Timeline:
        def mean(name: str) -> list[list[float]]:
            series = [tally.series[name] for tally in self.tallies]
            return cast(list[list[float]], np.round(np.mean(series, axis=0), 2).tolist())

        names = (line.site.name for line in self.layout.sites)
        return Timeline(
            time=np.linspace(0, self.layout.demand.length, SERIES_POINTS + 1).tolist(),
            site_queue=dict(zip(names, mean("site_queue"), strict=True)),
            **{n: mean(n)[0] for n in ("stock", "backorders", "in_transit", "station_queue")},
        )

    @cached_property
    def rhythm(self) -> Rhythm | None:
        series = {
            name: np.mean([tally.rhythm[name] for tally in self.tallies], axis=0).round(2).tolist()
            for name in self.tallies[0].rhythm
        }
        return Rhythm(step=rhythm_step(self.layout), **series) if series else None


def with_missing_modules(figures: Figures, layout: Layout, scenario: Scenario) -> Figures:
    """They take a search, so they are found only for the last look."""
    if figures.new_variants is None:
        return figures
    orders: Counter[Mix] = Counter()
    lines = layout.products[layout.known :]
    for line, count in zip(lines, figures.new_variants.orders, strict=True):
        orders[line.functions] += count
    found = missing_modules(scenario, [module.name for module in layout.modules], orders)
    best = (one._replace(saves=one.saves / figures.orders) for one in islice(found, _MOST_MISSING))
    return replace(figures, missing_modules=tuple(best))


def _span_in_words(layout: Layout, start: float, end: float) -> str:
    opens, _, dated = layout.demand.time_zero
    if not dated:
        return f"from {layout.settings.time_unit} {amount(start)} to {amount(end)}"
    # The last day is the one that the span ends in, not the one whose midnight it ends on.
    seconds = opens + np.array([start, end]) * layout.settings.unit_seconds - [0, 1]
    first, last = np.round(seconds).astype("datetime64[s]").astype("datetime64[D]")
    return f"from {first} to {last}"


def _range_of_few(moments: Moments, tail: float) -> tuple[Reals, Reals]:
    """Replications that happen to agree show no range, and get the cautious one."""
    least, most = observed_range(moments, tail)
    varied = moments.error > 0
    cautious = least_missed(moments, tail), most_missed(moments, tail)
    return np.where(varied, least, cautious[0]), np.where(varied, most, cautious[1])


def _telling_points(within: Array, bins_in_time: int) -> list[int]:
    """Enough bins to draw the distribution, with the last one that meets the deadline."""
    shares = np.concatenate([np.linspace(0, 0.8, 41), np.linspace(0.8, 1, 101)])
    points = np.minimum(np.searchsorted(within, shares * within[-1]), len(within) - 1)
    return sorted({*points.tolist(), *np.maximum(points - 1, 0).tolist(), max(0, bins_in_time - 1)})
