"""Pools the replications into a simulation's figures."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from modfolio.core.model.rules import is_bad_horizon, load_allowed
from modfolio.core.text import amount
from modfolio.sim.analysis.details import Details
from modfolio.sim.analysis.figures import Estimate, Figures, ProductService, SiteLoad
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
from modfolio.sim.analysis.new_variants import new_variants_in
from modfolio.sim.analysis.scoreboard import Totals
from modfolio.sim.engine.layout import Layout

JUDGED_FROM = 30
"""The measured orders that a product needs before it is held to the floor."""


def pool(
    layout: Layout, totals: Totals, details: Details, alpha: float, *, few: bool = False
) -> Figures:
    """`alpha` is this look's part of the 5%. Intervals on `few` show only what was observed.

    `holds` needs every figure to pass, so each may use the whole tail on its safe side. Any one
    figure can make a verdict fail, so on the other side they share it.
    """
    tail, random = alpha / 2, layout.is_random
    orders, on_time = totals.counts.T

    def hits(moments: Moments, failing_tail: float) -> list[Estimate]:
        if few:
            return shares(moments, random, partial(observed_range, tail=tail))
        return shares(
            moments, random, lambda m: (least_missed(m, failing_tail), most_missed(m, tail))
        )

    def counted_chance(count: float, failing_tail: float, is_random: bool, among: int) -> Estimate:
        if not is_random or (few and among > 1):
            return exactly(count / among)
        return chance(count, among, failing_tail, tail)

    bad = is_bad_horizon(orders, on_time, layout.settings.service_level)
    by_product = hits(totals.products, tail / 4 / layout.known)
    return Figures(
        replications=len(orders),
        orders=int(orders.sum()),
        unfinished=int(orders.sum() - totals.finished.sum()),
        on_time=hits(Moments.of((orders - on_time)[:, None], orders[:, None]), tail / 2)[0],
        bad_horizons=counted_chance(int(bad.sum()), tail / 4, random, len(bad)),
        products=_products(layout, totals, by_product),
        modules=details.modules,
        sites=_sites(layout, totals, details, tail, counted_chance),
        stations=details.stations,
        lead_time=details.lead_time,
        causes=details.causes,
        timeline=details.timeline,
        capacity_span=layout.span,
        alpha=alpha,
        simpy_replications=len(details.tallies),
        simpy_orders=details.orders,
        rhythm=details.rhythm,
        new_variants=new_variants_in(layout, totals.products),
    )


def judging_as(few: Figures, more: Figures) -> Figures:
    """The figures of the many, with the floor kept to the products that the few can judge."""
    products = {
        name: product._replace(judged=few.products[name].judged)
        for name, product in more.products.items()
    }
    return replace(more, products=products)


def widened(few: Figures, more: Figures) -> Figures:
    """The figures of a few replications, with intervals that also span those of many more."""

    def span(first: Estimate, second: Estimate) -> Estimate:
        if first.low is None or first.high is None or second.low is None or second.high is None:
            return first
        return Estimate(first.mean, min(first.low, second.low), max(first.high, second.high))

    return replace(
        few,
        on_time=span(few.on_time, more.on_time),
        bad_horizons=span(few.bad_horizons, more.bad_horizons),
        products={
            name: product._replace(on_time=span(product.on_time, more.products[name].on_time))
            for name, product in few.products.items()
        },
        sites={
            name: site._replace(
                overrun_probability=span(
                    site.overrun_probability, more.sites[name].overrun_probability
                )
            )
            for name, site in few.sites.items()
        },
    )


def _products(
    layout: Layout, totals: Totals, on_time: Sequence[Estimate]
) -> dict[str, ProductService]:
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


def _sites(
    layout: Layout,
    totals: Totals,
    details: Details,
    tail: float,
    counted_chance: Callable[[float, float, bool, int], Estimate],
) -> dict[str, SiteLoad]:
    loads, capacities, spans = totals.loads, layout.capacities, layout.judged_spans
    overruns, mean_loads = (loads > load_allowed(capacities)).sum(axis=0), loads.mean(axis=0)
    ratios = np.divide(
        mean_loads, capacities, np.where(mean_loads > 0, np.inf, 0.0), where=capacities > 0
    )
    loaded = {route.site for module in layout.modules for route in module.routes if route.load}
    sites = {}
    for number, (line, queue) in enumerate(zip(layout.sites, details.site_queues, strict=True)):
        worst = int(np.lexsort((-ratios[:, number], -overruns[:, number]))[0])
        capacity = capacities[worst, number]
        random = layout.demand.is_random and (number in loaded or len(loads) == 1)
        if capacity:
            (ratio,) = means(loads[:, worst, number, None] / capacity, tail, random)
            failing_tail = tail / max(1, len(loaded)) / len(spans)
            risk = counted_chance(int(overruns[worst, number]), failing_tail, random, len(loads))
        else:
            asked = bool(mean_loads[worst, number])
            ratio, risk = Estimate(None) if asked else exactly(0.0), exactly(float(asked))
        site = SiteLoad(ratio, risk, float(mean_loads[worst, number]), queue)
        if len(spans) > 1:
            start, end = spans[worst].tolist()
            site = site._replace(
                span_start=start, span_end=end, span=_span_in_words(layout, start, end)
            )
        sites[line.site.name] = site
    return sites


def _span_in_words(layout: Layout, start: float, end: float) -> str:
    opens, _, dated = layout.demand.time_zero
    if not dated:
        return f"from {layout.settings.time_unit} {amount(start)} to {amount(end)}"
    # The last day is the one that the span ends in, not the one whose midnight it ends on.
    seconds = opens + np.array([start, end]) * layout.settings.unit_seconds - [0, 1]
    return "from {} to {}".format(
        *np.round(seconds).astype("datetime64[s]").astype("datetime64[D]")
    )
