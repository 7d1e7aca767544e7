"""A plan's schedule: what it needs and costs in each month and each year of a run."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from modfolio.core.model.portfolio import Policy
from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.figures import Figures, Month, Period, Schedule
from modfolio.sim.analysis.rule import rule_in_words, usual_in_cover
from modfolio.sim.engine.layout import Layout


def schedule_of(
    layout: Layout, policy: Policy, figures: Figures, costs: Mapping[str, float], loads: Reals
) -> Schedule:
    """`costs` are the plan's, by part. `loads` are the replications' means by month and site."""
    months, base_stock = figures.months, layout.stock_and_batches(policy)[0]
    modules, sites = [m.name for m in layout.modules], [line.site.name for line in layout.sites]
    targets = np.array(
        [list(m.targets.values()) if m.targets else base_stock for m in months], float
    )
    spent = _spread(layout, figures, costs, loads, targets) if months else {}

    def period(label: str, at: slice) -> Period:
        own, parts = months[at], {part: float(each[at].sum()) for part, each in spent.items()}
        lengths = _shares(np.array([month.until - month.from_ for month in own]))
        orders, cost, means = sum(m.orders for m in own), sum(parts.values()), lengths @ targets[at]
        asked = zip(sites, loads[at].sum(0), layout.month_capacities[at].sum(0), strict=True)
        return Period(
            label=label,
            from_=own[0].from_,
            until=own[-1].until,
            from_date=own[0].from_date,
            orders=orders,
            stations=round(float(lengths @ [month.stations for month in own]), 9),
            stock_target=round(float(means.sum()), 9),
            cost=cost,
            cost_per_order=cost / orders if orders else None,
            costs=parts,
            load_ratios={site: float(load / most) if most else None for site, load, most in asked},
            targets=dict(zip(modules, means.tolist(), strict=True)) if layout.reviews else None,
        )

    return Schedule(
        tuple(rule_in_words(layout, policy)),
        tuple(period(month.label, slice(n, n + 1)) for n, month in enumerate(months)),
        tuple(period(*year) for year in _years(months)),
        usual_in_cover(layout),
    )


def _spread(
    layout: Layout, figures: Figures, costs: Mapping[str, float], loads: Reals, targets: Reals
) -> dict[str, Reals]:
    """By part and month. A run that is not one horizon of random orders pays pro rata."""
    lengths, orders, stations = np.array(
        [(month.until - month.from_, month.orders, month.stations) for month in figures.months]
    ).T
    time, volume = lengths.sum() / layout.settings.horizon, 1.0
    if layout.demand.is_history or not math.isclose(time, 1):
        expected = sum(product.demand for product in layout.products)
        volume = orders.sum() / expected if expected else time
    prices = _prices(layout, figures)
    at_sites = np.array([layout.needs.get(m.name, 0.0) for m in layout.modules]) @ prices
    by_time, by_orders = _shares(lengths), _shares(orders if orders.any() else lengths)
    by_load = np.array([_shares(load) if load.any() else by_orders for load in loads.T])
    shares = {
        "plant_fixed": time * by_time,
        "plant_variable": volume * by_orders,
        "site_fixed": time * by_time,
        "site_variable": volume * (_shares(at_sites) @ by_load),
        "stations": time * _shares(lengths * stations),
        "holding": time * _shares(lengths * (targets @ prices.sum(axis=1))),
    }
    return {part: cost * shares[part] for part, cost in costs.items()}


def _prices(layout: Layout, figures: Figures) -> Reals:
    """By module and site: what a unit pays there on average."""
    prices, followed = np.zeros((len(layout.modules), len(layout.sites))), figures.following
    for row, module in zip(prices, layout.modules, strict=True):
        for route in module.routes:
            site = layout.sites[route.site].site.name
            share = followed.shares[module.name][site] if followed else route.share
            row[route.site] = share * route.cost
    return prices


def _shares(weights: Reals) -> Reals:
    shares: Reals = weights / weights.sum() if weights.any() else weights + 1 / len(weights)
    return shares


def _years(months: tuple[Month, ...]) -> Iterator[tuple[str, slice]]:
    """The calendar's, or with no dates 12 months each. All but a whole one is named by its ends."""

    def year(number: int) -> str:
        return (months[number].from_date or "")[:4] or str(number // 12)

    for name, (*numbers,) in groupby(range(len(months)), year):
        first, last = months[numbers[0]], months[numbers[-1]]
        label = name
        if first is last:
            label = first.label
        elif not first.from_date:
            label = f"{first.label.partition('-')[0]}-{last.label.replace(' ', '-').split('-')[-1]}"
        elif (first.label, last.label) != (f"Jan {name}", f"Dec {name}"):
            label = f"{_end_of(first, 0)} to {_end_of(last, -1)} {name}"
        yield label, slice(numbers[0], numbers[-1] + 1)


def _end_of(month: Month, which: int) -> str:
    """As "Nov", or "4 Nov" for the first end of "4-30 Nov 2027"."""
    *days, name, _ = month.label.split()
    return f"{days[0].split('-')[which]} {name}" if days else name
