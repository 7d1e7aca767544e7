"""A scenario around the products of an export, with starting values for all the rest."""

import math
from dataclasses import replace
from typing import cast

from modfolio.core.model.history import History
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import (
    SECONDS,
    STARTING_VALUES,
    CatalogueRule,
    DemandSettings,
    PlantSettings,
    Settings,
    flat_settings,
)
from modfolio.core.model.tables import Function, Product, Site
from modfolio.core.text import natural_key, text_of

_YEAR = 8760.0
_MADE_UP = {
    "deadline": "from an order to the finished product",
    "horizon": "the span that demand and capacity are stated for",
    "plant.station_cost": "of one assembly station, over the horizon",
    "catalogue.fixed_cost": "of having a module at all, over the horizon",
    "catalogue.unit_cost": "of fitting one module",
    "catalogue.assembly_time": "to fit one module",
}
NOTES = {
    "time_unit": 'of bare durations; others carry a unit, as in "45 min"',
    "horizon": _MADE_UP["horizon"],
    "service_level": "share of orders that must meet the deadline",
    "product_floor": "and the least share for any one product",
    "capacity_risk": "accepted chance that a site is asked for more than its capacity",
    "deadline_clock": 'or "working": only the hours in which the plant works count',
    "demand.pattern": 'of random orders: "steady", or "history" for the rhythm of the orders table',
    "demand.new_variants": "share of orders that are for none of the products",
    "plant.hours": '"Mon-Fri 06:00-22:00; Sat 06:00-14:00"  # left out: round the clock',
    "plant.holding_rate": "per year, on the value of the base stock",
    STARTING_VALUES: (
        "These were made up so that the scenario solves; sites and functions are in their tables.\n"
        "Results say so until you have replaced them. To accept one as it is, delete its entry."
    ),
}
SAMPLE_PRODUCTS = (
    Product("base", ("abs",), 500.0),
    Product("comfort", ("abs", "aircon", "radio"), 300.0),
    Product("premium", ("abs", "aircon", "heated seats", "radio", "sunroof"), 200.0),
)


def first_scenario(
    name: str, products: tuple[Product, ...], history: History | None, follows_history: bool
) -> tuple[Scenario, dict[str, str]]:
    """The scenario, and a note for each setting that needs one in its file.

    What orders cannot tell gets values in proportion to them, which solve as they are.
    """
    orders = sum(product.demand for product in products)
    load = sum(product.demand * len(product.functions) for product in products)
    span = history.whole_span(SECONDS["hour"]) if history else 0.0
    horizon = float(math.ceil(span)) or _YEAR
    widest = max(len(product.functions) for product in products)
    settings = Settings(
        horizon=horizon,
        deadline=float(min(8, max(4, math.ceil(widest / 5)))),
        demand=DemandSettings(pattern="history" if follows_history else "steady"),
        plant=PlantSettings(station_cost=_rounded(0.6 * horizon)),
        catalogue=CatalogueRule(_rounded(0.08 * orders), 1.5, 1.0),
    )
    capacity, shipping = float(math.ceil(0.75 * load)), _rounded(min(336.0, horizon / 4))
    sites = (
        Site("far", capacity, shipping, 0.2, 0.5, _rounded(0.03 * orders), 1.0),
        Site("near", capacity, _rounded(shipping / 7), 0.2, 0.5, _rounded(0.05 * orders), 1.25),
    )
    names = sorted({name for product in products for name in product.functions}, key=natural_key)
    made_up = [key for key in _MADE_UP if key != "horizon" or not span]
    flat = flat_settings(settings)
    starting = [f"{key}={text_of(cast(float, flat[key]))}" for key in made_up]
    starting += [
        f"sites.{site.name}.{column}={text_of(getattr(site, column))}"
        for site in sites
        for column in ("capacity", "shipping_time", "fixed_cost")
    ]
    scenario = Scenario(
        name,
        replace(settings, starting_values=(*starting, "functions.*.unit_cost=5")),
        products,
        sites,
        functions=tuple(Function(name, 5.0, 1.0) for name in names),
        orders=history,
    )
    return scenario, NOTES | {key: f"starting value: {_MADE_UP[key]}" for key in made_up}


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
