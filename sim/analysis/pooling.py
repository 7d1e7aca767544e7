"""Pools the replications' tallies into a simulation's figures."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from modfolio.core.model.policy import Policy
from modfolio.core.runtime.arrays import Array, Reals
from modfolio.sim.analysis.figures import (
    Cause,
    Estimate,
    Figures,
    LeadTimes,
    ModuleService,
    ProductService,
    SiteLoad,
    StationUse,
    Timeline,
)
from modfolio.sim.analysis.intervals import exactly, mean_of, overrun_probability, pooled_share
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.tally import (
    CAUSES,
    SERIES_POINTS,
    LeadTimeBin,
    Sums,
    Tally,
    add_to_bins,
)

JUDGED_FROM = 30
"""The measured orders that a product needs before it is held to the floor."""


def pool(layout: Layout, policy: Policy, tallies: Sequence[Tally], alpha: float) -> Figures:
    """`alpha` is this look's part of the 5% that the whole procedure may be wrong."""
    return _Pool(layout, tallies, alpha).figures(policy)


class _Pool:
    def __init__(self, layout: Layout, tallies: Sequence[Tally], alpha: float) -> None:
        self.layout, self.tallies, self.alpha = layout, tallies, alpha
        self.random = layout.is_random
        self.orders = self._table(lambda tally: tally.orders)
        self.on_time = self._table(lambda tally: tally.on_time)
        self.finished = self._table(lambda tally: tally.finished)
        self.lead_time = self._table(lambda tally: tally.lead_time)

    def _table(self, pick: Callable[[Tally], Sums]) -> Reals:
        """By replication, and then by product, module or site."""
        return np.array([pick(tally) for tally in self.tallies], float)

    def _share(self, hits: Reals, trials: Reals) -> Estimate:
        return pooled_share(hits, trials, self.alpha, self.random)

    def _levels(self, name: str, per: float = 1) -> list[Estimate]:
        means = self._table(lambda tally: tally.levels[name]).T / per
        return [mean_of(np.maximum(values, 0), self.alpha, self.random) for values in means]

    def figures(self, policy: Policy) -> Figures:
        orders = self.orders.sum(axis=1)
        (use,), (queue,) = (
            self._levels("in_assembly", policy.stations),
            self._levels("station_queue"),
        )
        return Figures(
            replications=len(self.tallies),
            orders=int(orders.sum()),
            unfinished=int(orders.sum() - self.finished.sum()),
            on_time=self._share(self.on_time.sum(axis=1), orders),
            products=self._products(),
            modules=self._modules(),
            sites=self._sites(),
            stations=StationUse(use, queue),
            lead_time=self._lead_times(int(orders.sum())),
            causes=self._causes(),
            timeline=self._timeline(),
            capacity_span=self.layout.span,
            alpha=self.alpha,
        )

    def _products(self) -> dict[str, ProductService]:
        orders, on_time = self.orders.T, self.on_time.T
        finished, lead = self.finished.sum(axis=0), self.lead_time.sum(axis=0)
        return {
            product.name: ProductService(
                self._share(on_time[index], orders[index]),
                int(orders[index].sum()),
                bool(orders[index, : None if self.random else 1].sum() >= JUDGED_FROM),
                float(lead[index] / finished[index]) if finished[index] else None,
            )
            for index, product in enumerate(self.layout.products)
        }

    def _modules(self) -> dict[str, ModuleService]:
        taken = self._table(lambda tally: tally.taken).T
        claims = taken + self._table(lambda tally: tally.backordered).T
        stock, backorders = self._levels("stock"), self._levels("backorders")
        return {
            module.name: ModuleService(self._share(taken[n], claims[n]), stock[n], backorders[n])
            for n, module in enumerate(self.layout.modules)
        }

    def _sites(self) -> dict[str, SiteLoad]:
        layout, random, sites = self.layout, self.layout.demand.is_random, {}
        loads, queues = self._table(lambda tally: tally.load).T, self._levels("site_queue")
        for (site, *_), load, queue in zip(layout.sites, loads, queues, strict=True):
            if capacity := site.capacity * layout.span / layout.settings.horizon:
                ratio = mean_of(load / capacity, self.alpha, random)
                overrun = overrun_probability(load / capacity, self.alpha, random)
            else:
                ratio = Estimate(None) if load.any() else exactly(0.0)
                overrun = exactly(float(load.any()))
            sites[site.name] = SiteLoad(ratio, overrun, float(load.mean()), queue)
        return sites

    def _lead_times(self, orders: int) -> LeadTimes:
        merged: dict[int, LeadTimeBin] = {}
        for tally in self.tallies:
            for more in tally.lead_times:
                add_to_bins(merged, more)
        bins = sorted(merged.values())
        within = np.cumsum([one.orders for one in bins])
        finished = int(within[-1]) if bins else 0

        def percentile(percent: int) -> float | None:
            place = np.searchsorted(100 * within, percent * orders)
            return bins[place].longest if place < len(bins) else None

        return LeadTimes(
            float(self.lead_time.sum()) / finished if finished else None,
            percentile(50),
            percentile(90),
            percentile(95),
            percentile(99),
            bins[-1].longest if bins else None,
            tuple(
                (bins[index].longest, int(within[index]) / orders)
                for index in _telling_points(within, [one.number <= 0 for one in bins])
            ),
        )

    def _causes(self) -> tuple[Cause, ...]:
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

    def _timeline(self) -> Timeline:
        def mean(name: str) -> list[list[float]]:
            series = [tally.series[name] for tally in self.tallies]
            return cast(list[list[float]], np.round(np.mean(series, axis=0), 2).tolist())

        names = (line.site.name for line in self.layout.sites)
        return Timeline(
            np.linspace(0, self.layout.demand.length, SERIES_POINTS + 1).tolist(),
            mean("stock")[0],
            mean("backorders")[0],
            mean("in_transit")[0],
            mean("station_queue")[0],
            dict(zip(names, mean("site_queue"), strict=True)),
        )


def _telling_points(within: Array, in_time: Sequence[bool]) -> list[int]:
    """Enough bins to draw the distribution, with the last one that meets the deadline."""
    if not len(within):
        return []
    shares = np.concatenate([np.linspace(0, 0.8, 41), np.linspace(0.8, 1, 101)])
    points = np.minimum(np.searchsorted(within, shares * within[-1]), len(within) - 1)
    return sorted({*points.tolist(), *np.maximum(points - 1, 0).tolist(), max(0, sum(in_time) - 1)})
