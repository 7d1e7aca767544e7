"""The figures that only events can give, from the replications that SimPy ran."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from modfolio.core.model.policy import Policy
from modfolio.core.runtime.arrays import Array, Reals
from modfolio.sim.analysis.figures import (
    Cause,
    Estimate,
    LeadTimes,
    ModuleService,
    Rhythm,
    StationUse,
    Timeline,
)
from modfolio.sim.analysis.intervals import (
    Moments,
    least_missed,
    means,
    most_missed,
    observed_range,
    shares,
)
from modfolio.sim.analysis.schedule import ALPHA
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.lateness import CAUSES
from modfolio.sim.projections.rhythm import rhythm_step
from modfolio.sim.projections.tally import (
    SERIES_POINTS,
    LeadTimeBin,
    Sums,
    Tally,
    add_to_bins,
)


class Details:
    """Stock, queues, lead times and causes, pooled over some tallies."""

    def __init__(self, layout: Layout, policy: Policy, tallies: Sequence[Tally]) -> None:
        self.layout, self.tallies = layout, tallies
        self.orders = int(sum(sum(tally.orders) for tally in tallies))
        self.modules, self.site_queues = self._modules(), self._levels("site_queue")
        (use,), (queue,) = (
            self._levels("in_assembly", policy.stations),
            self._levels("station_queue"),
        )
        self.stations = StationUse(use, queue)
        self.lead_time, self.causes, self.timeline = (
            self._lead_times(),
            self._causes(),
            self._timeline(),
        )

    @property
    def rhythm(self) -> Rhythm | None:
        series: dict[str, list[float]] = {
            name: self._table(lambda tally: tally.rhythm[name]).mean(axis=0).round(2).tolist()  # noqa: B023
            for name in self.tallies[0].rhythm
        }
        return Rhythm(step=rhythm_step(self.layout), **series) if series else None

    def _table(self, pick: Callable[[Tally], Sums]) -> Reals:
        """By replication, and then by product, module or site."""
        return np.array([pick(tally) for tally in self.tallies], float)

    def _levels(self, name: str, per: float = 1) -> list[Estimate]:
        values = np.maximum(self._table(lambda tally: tally.levels[name]) / per, 0)
        return means(values, ALPHA / 2, self.layout.is_random)

    def _modules(self) -> dict[str, ModuleService]:
        short = self._table(lambda tally: tally.backordered)
        claims = Moments.of(short, short + self._table(lambda tally: tally.taken))
        rates = shares(claims, self.layout.is_random, partial(_range_of_few, tail=ALPHA / 2))
        services = map(ModuleService, rates, self._levels("stock"), self._levels("backorders"))
        return dict(zip((module.name for module in self.layout.modules), services, strict=True))

    def _lead_times(self) -> LeadTimes:
        orders = self.orders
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
            float(self._table(lambda tally: tally.lead_time).sum()) / finished
            if finished
            else None,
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


def _range_of_few(moments: Moments, tail: float) -> tuple[Reals, Reals]:
    """Replications that happen to agree show no range, and get the cautious one."""
    least, most = observed_range(moments, tail)
    varied = moments.error > 0
    return np.where(varied, least, least_missed(moments, tail)), np.where(
        varied, most, most_missed(moments, tail)
    )


def _telling_points(within: Array, in_time: Sequence[bool]) -> list[int]:
    """Enough bins to draw the distribution, with the last one that meets the deadline."""
    if not len(within):
        return []
    shares = np.concatenate([np.linspace(0, 0.8, 41), np.linspace(0.8, 1, 101)])
    points = np.minimum(np.searchsorted(within, shares * within[-1]), len(within) - 1)
    return sorted({*points.tolist(), *np.maximum(points - 1, 0).tolist(), max(0, sum(in_time) - 1)})
