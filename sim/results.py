"""Pools the replications' figures into a simulation's results and its two verdicts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from modfolio.core.portfolio import Policy
from modfolio.sim.intervals import (
    Estimate,
    Reals,
    exactly,
    mean_of,
    overrun_probability,
    pooled_share,
)
from modfolio.sim.layout import Layout
from modfolio.sim.ledger import STAGES
from modfolio.sim.projection import SERIES_POINTS, Figures
from modfolio.sim.verdicts import JUDGED_FROM, cautions, judge_capacity, judge_deadline

Document = dict[str, Any]
PERCENTILES = (50, 90, 95, 99)
_CAUSES = ("module", "station", "assembly")


def pool(layout: Layout, policy: Policy, figures: Sequence[Figures], alpha: float) -> Document:
    """`alpha` is this look's part of the 5% that the whole procedure may be wrong."""
    return _Pool(layout, policy, figures, alpha).document()


class _Pool:
    def __init__(self, layout: Layout, policy: Policy, figures: Sequence[Figures], alpha: float):
        self.layout, self.policy, self.figures, self.alpha = layout, policy, figures, alpha
        self.random = layout.is_random

    def _table(self, name: str) -> Reals:
        """By replication, and then by product, module or site."""
        return np.array([figures[name] for figures in self.figures], float)

    def _share(self, hits: Reals, trials: Reals) -> Document:
        return pooled_share(hits, trials, self.alpha, self.random)._asdict()

    def _mean(self, values: Reals) -> Document:
        return mean_of(np.maximum(values, 0), self.alpha, self.random)._asdict()

    def document(self) -> Document:
        orders, on_time = self._table("orders").sum(axis=1), self._table("on_time").sum(axis=1)
        products = self._products()
        sold = [name for name in products if products[name]["orders"]]
        worst = min(sold, key=lambda name: products[name]["on_time"]["mean"], default=None)
        results = {
            "replications": len(self.figures),
            "orders": int(orders.sum()),
            "unfinished": int(orders.sum() - self._table("finished").sum()),
            "on_time": self._share(on_time, orders),
            "worst_product": None if worst is None else {"product": worst, **products[worst]},
            "sites": self._sites(),
            "products": products,
            "modules": self._modules(),
            "stations": {
                "use": self._mean(self._table("in_assembly")[:, 0] / self.policy.stations),
                "mean_queue": self._mean(self._table("station_queue")[:, 0]),
            },
            "lead_time": self._lead_times(int(orders.sum())),
            "causes": self._causes(),
            "series": self._series(),
            "capacity_span": self.layout.span,
            "alpha": self.alpha,
        }
        deadline, capacity = (
            judge_deadline(self.layout, results),
            judge_capacity(self.layout, results),
        )
        return results | {
            "verdict": {"deadline": deadline[0], "capacity": capacity[0]},
            "reasons": {"deadline": deadline[1], "capacity": capacity[1]},
            "warnings": cautions(self.layout, self.policy, results, self.figures),
        }

    def _products(self) -> Document:
        orders, on_time = self._table("orders").T, self._table("on_time").T
        finished, lead = self._table("finished").sum(axis=0), self._table("lead_time").sum(axis=0)
        return {
            product.name: {
                "on_time": self._share(on_time[index], orders[index]),
                "orders": int(orders[index].sum()),
                "judged": bool(orders[index, : None if self.random else 1].sum() >= JUDGED_FROM),
                "mean_lead_time": float(lead[index] / finished[index]) if finished[index] else None,
            }
            for index, product in enumerate(self.layout.products)
        }

    def _modules(self) -> Document:
        taken, short = self._table("taken").T, self._table("backordered").T
        stock, backorders = self._table("stock").T, self._table("backorders").T
        return {
            module.name: {
                "fill_rate": self._share(taken[index], taken[index] + short[index]),
                "mean_stock": self._mean(stock[index]),
                "mean_backorders": self._mean(backorders[index]),
            }
            for index, module in enumerate(self.layout.modules)
        }

    def _sites(self) -> Document:
        layout, sites = self.layout, {}
        queues = self._table("site_queue").T
        for (site, *_), load, queue in zip(
            layout.sites, self._table("load").T, queues, strict=True
        ):
            capacity = site.capacity * layout.span / layout.settings.horizon
            if capacity:
                ratio = mean_of(load / capacity, self.alpha, layout.demand_is_random)
                overrun = overrun_probability(load / capacity, self.alpha, layout.demand_is_random)
            else:
                ratio = Estimate(None) if load.any() else exactly(0.0)
                overrun = exactly(float(load.any()))
            sites[site.name] = {
                "load_ratio": ratio._asdict(),
                "overrun_probability": overrun._asdict(),
                "load": float(load.mean()),
                "mean_queue": self._mean(queue),
            }
        return sites

    def _lead_times(self, orders: int) -> Document:
        """A percentile that falls among orders that never finish is None."""
        bins: dict[int, tuple[int, float]] = {}
        for figures in self.figures:
            for number, count, longest in figures["lead_times"]:
                before = bins.get(number, (0, 0.0))
                bins[number] = before[0] + count, max(before[1], longest)
        ordered = [bins[number] for number in sorted(bins)]
        within = np.cumsum([count for count, _ in ordered])
        finished = int(within[-1]) if ordered else 0
        places = {f"p{p}": np.searchsorted(100 * within, p * orders) for p in PERCENTILES}
        return {
            "mean": float(self._table("lead_time").sum()) / finished if finished else None,
            **{name: ordered[at][1] if at < len(ordered) else None for name, at in places.items()},
            "longest": ordered[-1][1] if ordered else None,
            "distribution": [
                [ordered[index][1], int(within[index]) / orders]
                for index in _telling_points(within, [number <= 0 for number in sorted(bins)])
            ],
        }

    def _causes(self) -> list[Document]:
        sums: dict[tuple[int, ...], Reals] = {}
        for figures in self.figures:
            for row in figures["causes"]:
                sums[tuple(row[:3])] = sums.get(tuple(row[:3]), 0) + np.array(row[3:])
        late = sum(row[0] for row in sums.values())
        return [
            {
                "cause": _CAUSES[kind],
                "module": self.layout.modules[module].name if module >= 0 else None,
                "site": self.layout.sites[site].site.name if site >= 0 else None,
                "late_orders": int(row[0]),
                "share": float(row[0] / late),
                "never_finished": int(row[1]),
                **dict(zip(STAGES, (row[2:] / max(1, row[0] - row[1])).tolist(), strict=True)),
            }
            for (kind, module, site), row in sorted(sums.items(), key=lambda item: -item[1][0])
        ]

    def _series(self) -> Document:
        def mean(name: str) -> Any:
            return np.round(np.mean([f["series"][name] for f in self.figures], axis=0), 2).tolist()

        names = (line.site.name for line in self.layout.sites)
        return {
            "time": np.linspace(0, self.layout.length, SERIES_POINTS + 1).tolist(),
            **{
                name: mean(name)[0]
                for name in ("stock", "backorders", "in_transit", "station_queue")
            },
            "site_queue": dict(zip(names, mean("site_queue"), strict=True)),
        }


def _telling_points(within: Any, in_time: Sequence[bool]) -> list[int]:
    """Enough bins to draw the distribution, with the last one that meets the deadline."""
    if not len(within):
        return []
    shares = np.concatenate([np.linspace(0, 0.8, 41), np.linspace(0.8, 1, 101)])
    points = np.minimum(np.searchsorted(within, shares * within[-1]), len(within) - 1)
    return sorted({*points.tolist(), *np.maximum(points - 1, 0).tolist(), max(0, sum(in_time) - 1)})
