"""A product family, its supply chain and its settings, as immutable values.

Every duration is in the scenario's time unit. The readers in `persistence.files` validate
these values and put rows in name order, so equal content gives equal scenarios.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from modfolio.core.history import History

SECONDS = {"minute": 60, "hour": 3600, "day": 86400, "week": 604800, "year": 365 * 86400}
DEFAULT_PRODUCT_FLOOR = 0.8

# Sums of floats miss a limit that they equal, so deadlines and capacities allow this much.
TOLERANCE = 1e-6


class Product(NamedTuple):
    name: str
    functions: tuple[str, ...]
    demand: float
    deadline: float | None = None


class Site(NamedTuple):
    name: str
    capacity: float
    shipping_time: float = 0.0
    shipping_cv: float = 0.0
    production_cv: float = 0.0
    fixed_cost: float = 0.0
    cost_factor: float = 1.0


class Module(NamedTuple):
    name: str
    functions: tuple[str, ...]
    fixed_cost: float
    unit_cost: float
    assembly_time: float


class Offer(NamedTuple):
    """A site's terms for making a module: a row of the sourcing table."""

    module: str
    site: str
    fixed_cost: float
    unit_cost: float
    load: float


class Function(NamedTuple):
    name: str
    unit_cost: float
    load: float
    fixed_cost: float = 0.0
    assembly_time: float = 0.0


class StatedStock(NamedTuple):
    module: str
    base_stock: int | None = None
    batch: int = 1


class Disruption(NamedTuple):
    kind: str
    target: str | None
    start: float
    duration: float
    factor: float | None = None


@dataclass(frozen=True)
class DemandSettings:
    scale: float = 1.0
    arrival_cv: float = 1.0
    forecast_error: float = 0.0
    mix_error: float = 0.0


@dataclass(frozen=True)
class PlantSettings:
    stations: int | None = None
    assembly_cv: float = 0.0
    station_cost: float = 0.0
    holding_rate: float = 0.2


@dataclass(frozen=True)
class SimulationSettings:
    replications: int = 20
    warm_up: float | None = None
    length: float | None = None


@dataclass(frozen=True)
class CatalogueRule:
    fixed_cost: float = 0.0
    unit_cost: float = 0.0
    assembly_time: float = 1.0
    max_functions: int | None = None


@dataclass(frozen=True)
class Settings:
    horizon: float
    deadline: float
    time_unit: str = "hour"
    service_level: float = 0.95
    product_floor: float = DEFAULT_PRODUCT_FLOOR
    capacity_risk: float = 0.05
    demand: DemandSettings = DemandSettings()
    plant: PlantSettings = PlantSettings()
    simulation: SimulationSettings = SimulationSettings()
    catalogue: CatalogueRule | None = None
    starting_values: tuple[str, ...] = ()
    """`KEY=VALUE` for each value that `init` made up and nobody has replaced."""

    @property
    def floor(self) -> float:
        """The product floor in force: the default gives way to a lower service level."""
        return min(self.product_floor, self.service_level)

    @property
    def horizon_years(self) -> float:
        return self.horizon * SECONDS[self.time_unit] / SECONDS["year"]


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

    def demand_of(self, product: Product) -> float:
        return product.demand * self.settings.demand.scale

    def deadline_of(self, product: Product) -> float:
        return self.settings.deadline if product.deadline is None else product.deadline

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
