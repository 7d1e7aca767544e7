"""What may be ordered from a plan: the scenario's products, and new variants."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from modfolio.core.model.catalogue import find_module
from modfolio.core.model.mixes import Mix, variant_name
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Product
from modfolio.core.model.variant_bills import Build, variant_bills


class ProductLine(NamedTuple):
    """A product or a new variant with its bill, as positions among the modules."""

    name: str
    demand: float
    deadline: float
    bill: tuple[int, ...]
    assembly_time: float
    functions: Mix = ()
    build: Build | None = None
    """Of a new variant."""

    @property
    def is_buildable(self) -> bool:
        return self.build is not Build.UNBUILDABLE


def product_lines(
    portfolio: Portfolio, scenario: Scenario, history: bool
) -> tuple[ProductLine, ...]:
    """In the order in which the demand numbers them. A history has no drawn variants."""
    position = {name: index for index, name in enumerate(portfolio.modules)}
    times = {name: find_module(scenario, name).assembly_time for name in position}
    share = 0.0 if history else scenario.new_share

    def line(sold: Product, demand: float, bill: Sequence[str], build: Build | None) -> ProductLine:
        return ProductLine(
            sold.name, demand, scenario.deadline_of(sold), tuple(position[name] for name in bill),
            math.fsum(times[name] for name in bill), sold.functions, build,
        )  # fmt: skip

    variants, orders = list(scenario.sold[len(scenario.products) :]), share * scenario.total_demand
    for mix, part in zip(*scenario.likely, strict=True) if share else ():
        variants.append(Product(variant_name(mix), mix, orders * part))
    bills = variant_bills(scenario, position, [variant.functions for variant in variants])
    return (
        *(
            line(p, (1 - share) * scenario.demand_of(p), portfolio.bills.get(p.name, ()), None)
            for p in scenario.products
        ),
        *(line(v, v.demand, b.modules, b.build) for v, b in zip(variants, bills, strict=True)),
    )
