"""A product family, its supply chain and its settings, as immutable values.

Every duration is in the scenario's time unit. The readers in `persistence.scenario_files`
validate these values and put rows in name order, so equal content gives equal scenarios.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

from modfolio.core.errors import InputError
from modfolio.core.model.calendar import UNDATED_MONDAY, Calendar, TimeZero, day_number
from modfolio.core.model.forecast import Forecast
from modfolio.core.model.history import DAY, History
from modfolio.core.model.likely_variants import Likely, likely_variants
from modfolio.core.model.mixes import mix_named
from modfolio.core.model.periods import work_out
from modfolio.core.model.settings import Settings
from modfolio.core.model.tables import (
    TABLES,
    Closure,
    Disruption,
    Expected,
    Function,
    Held,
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
    closures: tuple[Closure, ...] = ()
    version: int | None = field(default=None, compare=False)
    """The version's number, once it is stored."""
    forecast: tuple[Expected, ...] = ()
    position: tuple[Held, ...] = ()

    def __repr__(self) -> str:
        return f"<Scenario {self.label}: {len(self.products)} products, {len(self.sites)} sites>"

    @property
    def label(self) -> str:
        return self.name if self.version is None else f"{self.name}@{self.version}"

    def rows(self, table: str) -> tuple[Row, ...]:
        """The rows of the table with that name in TABLES."""
        return cast(tuple[Row, ...], getattr(self, table))

    def stated_rows(self, table: str) -> tuple[Row, ...]:
        """As a file has them: without the capacities that follow from rates."""
        if table != "sites":
            return self.rows(table)
        return tuple(
            site if site.rate is None else TABLES[table].with_cell(site, "capacity", None)
            for site in self.sites
        )

    @cached_property
    def time_zero(self) -> TimeZero:
        """Time 0 of random orders, from which the horizon's working time is counted."""
        day, dated = UNDATED_MONDAY, True
        if self.settings.start:
            day = day_number(self.settings.start)
        elif self._forecast_start:
            day = day_number(self._forecast_start)
        elif self.orders and self.orders.dated:
            day = math.floor(self.orders.time.min() / DAY)
        else:
            dated = False
        return TimeZero(day * DAY, self.settings.unit_seconds, dated)

    @cached_property
    def _forecast_start(self) -> str | None:
        dates = (row.from_date for row in self.forecast if isinstance(row.from_date, str))
        return min(dates, default=None)

    @property
    def is_judged_alone(self) -> bool:
        """Whether only its own horizon counts: neither the long run, nor its past orders."""
        return bool(self.forecast or self.position)

    def calendar(self, site: Site | None = None) -> Calendar:
        """The site's, or else the plant's."""
        closed = tuple(
            (day_number(first), day_number(last))
            for whose, first, last in self.closures
            if whose == (site.name if site else None)
        )
        if site is None:
            return Calendar(self.settings.plant.hours, None, closed)
        return Calendar(site.hours, site.departures, closed)

    def working_time(self, site: Site | None = None) -> float:
        """The site's within the horizon, or else the plant's."""
        calendar, horizon = self.calendar(site), self.settings.horizon
        if not calendar.pauses:
            return horizon
        return float(f"{max(0.0, calendar.clock(self.time_zero).between(0.0, horizon)):.12g}")

    def working_hours(self, site: Site | None = None) -> float:
        return self.working_time(site) * self.settings.unit_seconds / 3600

    @cached_property
    def station_cost(self) -> float:
        """Of one station over the horizon, its hours included."""
        plant = self.settings.plant
        return plant.station_cost + plant.station_hourly_cost * self.working_hours()

    @cached_property
    def by_period(self) -> Forecast | None:
        """What the forecast table comes to, if there is one."""
        if not self.forecast:
            return None
        worked = work_out(self.forecast, self.products, self.time_zero, self.settings.horizon)
        if worked.faults:
            raise InputError(*(fault.message for fault in worked.faults))
        return worked.forecast

    @cached_property
    def _forecast_sums(self) -> dict[str, float]:
        assert self.by_period is not None
        sums = zip(self.products, self.by_period.between(0.0, self.settings.horizon), strict=True)
        return {product.name: float(f"{orders:.10g}") for product, orders in sums}

    @property
    def levelled(self) -> "Scenario":
        """With the forecast's sums as the products' demand, for code that rebuilds products."""
        return self._without_forecast if self.forecast else self

    @cached_property
    def _without_forecast(self) -> "Scenario":
        products = tuple(p._replace(demand=self._forecast_sums[p.name]) for p in self.products)
        settings = replace(self.settings, start=self.settings.start or self._forecast_start)
        return replace(self, settings=settings, products=products, forecast=())

    def demand_of(self, product: Product) -> float:
        """Over the horizon. Under a forecast, a product's own `demand` is only its weight."""
        stated = self._forecast_sums.get(product.name, 0.0) if self.forecast else product.demand
        return stated * self.settings.demand.scale

    def deadline_of(self, product: Product) -> float:
        return self.settings.deadline if product.deadline is None else product.deadline

    @property
    def total_demand(self) -> float:
        return sum(map(self.demand_of, self.products))

    @cached_property
    def _ordered(self) -> tuple[tuple[Product, ...], tuple[int, ...]]:
        sold, names = list(self.products), self.orders.names if self.orders else ()
        by_name = {product.name: number for number, product in enumerate(sold)}
        by_mix = {product.functions: by_name[product.name] for product in reversed(sold)}
        for name in (name for name in names if name not in by_name):
            by_name[name] = by_mix.get(mix_named(name), len(sold))
            if by_name[name] == len(sold):
                sold.append(Product(name, mix_named(name), 0.0))
        return tuple(sold), tuple(by_name[name] for name in names)

    @property
    def sold(self) -> tuple[Product, ...]:
        """The products and then, with no demand, the new variants in the orders table."""
        return self._ordered[0]

    @property
    def sold_as(self) -> tuple[int, ...]:
        """For each name in the orders table, its position in `sold`."""
        return self._ordered[1]

    @cached_property
    def likely(self) -> Likely:
        """The new variants of random orders."""
        return likely_variants(self.products) if self.settings.demand.new_variants else Likely()

    @property
    def new_share(self) -> float:
        """Of random orders."""
        return self.settings.demand.new_variants if self.likely.mixes else 0.0

    @property
    def functions_sold(self) -> set[str]:
        return {name for product in self.products for name in product.functions}

    @cached_property
    def functions_offered(self) -> frozenset[str]:
        """Those that the catalogue has, sold or not."""
        return frozenset(self.function_by_name).union(*(m.functions for m in self.modules))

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
