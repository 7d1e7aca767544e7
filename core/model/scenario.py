"""A product family, its supply chain and its settings, as immutable values.

Every duration is in the scenario's time unit. The readers in `persistence.scenario_files`
validate these values and put rows in name order, so equal content gives equal scenarios.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

from modfolio.core.model.history import History
from modfolio.core.model.settings import Settings
from modfolio.core.model.tables import (
    Disruption,
    Function,
    Module,
    Offer,
    Product,
    Row,
    Site,
    StatedStock,
)


@dataclass(frozen=True, repr=False)
class Scenario:
    """One version of a product family with its sites and settings."""

    name: str
    settings: Settings
    products: tuple[Product, ...]
    sites: tuple[Site, ...]
    modules: tuple[Module, ...] = ()
    sourcing: tuple[Offer, ...] = ()
    functions: tuple[Function, ...] = ()
    stock: tuple[StatedStock, ...] = ()
    disruptions: tuple[Disruption, ...] = ()
    orders: History | None = None
    version: int | None = field(default=None, compare=False)
    """The version's number, once it is stored."""

    def __repr__(self) -> str:
        return f"<Scenario {self.label}: {len(self.products)} products, {len(self.sites)} sites>"

    @property
    def label(self) -> str:
        return self.name if self.version is None else f"{self.name}@{self.version}"

    def rows(self, table: str) -> tuple[Row, ...]:
        """The rows of the table with that name in TABLES."""
        return cast(tuple[Row, ...], getattr(self, table))

    def demand_of(self, product: Product) -> float:
        return product.demand * self.settings.demand.scale

    def deadline_of(self, product: Product) -> float:
        return self.settings.deadline if product.deadline is None else product.deadline

    @property
    def total_demand(self) -> float:
        return sum(map(self.demand_of, self.products))

    @property
    def functions_sold(self) -> set[str]:
        return {name for product in self.products for name in product.functions}

    @cached_property
    def module_by_name(self) -> dict[str, Module]:
        return {module.name: module for module in self.modules}

    @cached_property
    def function_by_name(self) -> dict[str, Function]:
        return {function.name: function for function in self.functions}

    @cached_property
    def offers_by_module(self) -> dict[str, dict[str, Offer]]:
        offers: dict[str, dict[str, Offer]] = {module.name: {} for module in self.modules}
        for offer in self.sourcing:
            offers[offer.module][offer.site] = offer
        return offers


def scenario_of(
    name: str, settings: Settings, tables: Mapping[str, tuple[Row, ...]], orders: History | None
) -> Scenario:
    """From the rows of TABLES by name, as `Scenario.rows` gives them."""
    build: Callable[..., Scenario] = Scenario
    return build(name, settings, **tables, orders=orders)
