"""What a simulation's orders for new variants show."""

from collections import Counter
from dataclasses import replace
from itertools import islice

from modfolio.core.model.missing_modules import missing_modules
from modfolio.core.model.mixes import Mix
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.variant_bills import Build
from modfolio.sim.analysis.figures import Figures, NewVariants
from modfolio.sim.analysis.intervals import Moments
from modfolio.sim.engine.layout import Layout

_MOST_NAMED = 10


def new_variants_in(layout: Layout, products: Moments) -> NewVariants | None:
    """None where none came, and none were to be drawn."""
    lines, everyone = layout.products[layout.known :], max(1.0, float(products.trials.sum()))
    orders, late = (n[layout.known :].astype(int) for n in (products.trials, products.sums[0]))
    if not orders.any() and not any(line.demand for line in lines):
        return None
    slow, unbuildable = (
        int(orders[[line.build is build for line in lines]].sum()) / everyone
        for build in (Build.TOO_SLOW, Build.UNBUILDABLE)
    )
    share = int(orders.sum()) / everyone
    return NewVariants(share, slow, unbuildable, orders.tolist(), (orders - late).tolist())


def with_missing_modules(figures: Figures, layout: Layout, scenario: Scenario) -> Figures:
    if figures.new_variants is None:
        return figures
    orders: Counter[Mix] = Counter()
    for line, count in zip(
        layout.products[layout.known :], figures.new_variants.orders, strict=True
    ):
        orders[line.functions] += count
    found = missing_modules(scenario, [module.name for module in layout.modules], orders)
    best = (one._replace(saves=one.saves / figures.orders) for one in islice(found, _MOST_NAMED))
    return replace(figures, missing_modules=tuple(best))
