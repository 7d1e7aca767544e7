"""A scenario around the products of an export, with starting values for all the rest."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from modfolio.core.model.daily import daily_of
from modfolio.core.model.estimates import ESTIMATED, day_after, with_seasons, with_uncertainty
from modfolio.core.model.history import History
from modfolio.core.model.outlook import Outlook, outlook_of, prior_outlook
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import (
    SECONDS,
    STARTING_VALUES,
    TELLING_ORDERS,
    CatalogueRule,
    DemandSettings,
    PlantSettings,
    ReviewSettings,
    Settings,
    flat_settings,
)
from modfolio.core.model.tables import Function, Product, Site
from modfolio.core.text import natural_key, text_of

_YEAR, _WEEK, _HOUR = 8760.0, 168.0, SECONDS["hour"]
_MADE_UP = {
    "deadline": "from an order to the finished product",
    "horizon": "the span that demand and capacity are stated for",
    "plant.station_cost": "of one assembly station, over the horizon",
    "catalogue.fixed_cost": "of having a module at all, over the horizon",
    "catalogue.unit_cost": "of fitting one module",
    "catalogue.assembly_time": "to fit one module",
    "review.every": "how often stock targets and stations are set again; left out: never",
    "review.window": "how far back a review looks at the orders",
    "review.max_backlog": "past this much waiting work, a site's batches go to a backup",
}
_TO_FILL = {
    "review.every": '"1 w"  # left out: stock and stations never change',
    "review.window": '"4 w"  # how far back a review looks',
    "review.max_backlog": '"3 d"  # left out: a batch always goes to its planned site',
    "plant.min_stations": "the fewest that a review leaves open",
    "plant.max_stations": '"30"  # the most that a review opens; left out: no limit',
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
    "demand.drift": "how far the volume may wander in a year",
    "demand.forecast_error": "how far it may be off from the start",
    "demand.seasons": 'of the history: "all", or "recurring" without its trend and one-off bursts',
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
    name: str,
    products: tuple[Product, ...],
    history: History | None,
    follows_history: bool,
    coming: float | None = None,
) -> tuple[Scenario, dict[str, str], Outlook]:
    """The scenario, a note for each setting that needs one in its file, and what is expected.

    It is for the history's own span and counts, or else for the `coming` hours after it.
    What orders cannot tell gets values in proportion to them, which solve as they are.
    """
    span = history.whole_span(_HOUR) if history else 0.0
    horizon, start = coming or float(math.ceil(span)) or _YEAR, None
    load = sum(product.demand * len(product.functions) for product in products)
    outlook = prior_outlook(sum(product.demand for product in products))
    if history and span:
        outlook = outlook_of(history, _HOUR, horizon)
        if coming:
            times = outlook.orders / history.count
            products = tuple(p._replace(demand=float(f"{p.demand * times:.4g}")) for p in products)
            # The history is replayed on these sites too.
            load, start = load * max(times, horizon / span), day_after(history)
    orders = sum(product.demand for product in products)
    widest = max(len(product.functions) for product in products)
    settings = Settings(
        horizon=horizon,
        start=start,
        deadline=float(min(8, max(4, math.ceil(widest / 5)))),
        demand=DemandSettings(pattern="history" if follows_history else "steady"),
        plant=PlantSettings(station_cost=_rounded(0.6 * horizon)),
        catalogue=CatalogueRule(_rounded(0.08 * orders), 1.5, 1.0),
        review=_review(horizon, orders),
    )
    spread = math.hypot(
        outlook.forecast_error(orders), outlook.drift * (horizon / _YEAR / 3) ** 0.5
    )
    room = math.exp(1.645 * min(1.0, spread)) * max(1.0, _peak(history) / 1.5)
    capacity, shipping = float(math.ceil(0.75 * load * room)), _rounded(min(336.0, horizon / 4))
    sites = (
        Site("far", capacity, shipping, 0.2, 0.5, _rounded(0.03 * orders), 1.0),
        Site("near", capacity, _rounded(shipping / 7), 0.2, 0.5, _rounded(0.05 * orders), 1.25),
    )
    names = sorted({name for product in products for name in product.functions}, key=natural_key)
    flat = flat_settings(settings)
    made_up = [key for key in _MADE_UP if flat[key] and (key != "horizon" or not (span or coming))]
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
    notes = NOTES | _TO_FILL | {key: f"starting value: {_MADE_UP[key]}" for key in made_up}
    notes |= {key: f"starting value: {NOTES[key]}" for key in ESTIMATED}
    return with_seasons(with_uncertainty(scenario, outlook)), notes, outlook


def _review(horizon: float, orders: float) -> ReviewSettings:
    """A window is whole weeks with enough orders to go by, and at most half of the horizon."""
    every, window, backlog = (_WEEK, 4, 72.0) if horizon >= 8 * _WEEK else (24.0, 1, 24.0)
    window = max(window, math.ceil(TELLING_ORDERS * horizon / max(orders, 1e-9) / _WEEK))
    if 2 * window * _WEEK > horizon:
        return ReviewSettings()
    return ReviewSettings(every=every, window=window * _WEEK, max_backlog=backlog)


def _peak(history: History | None) -> float:
    """The busiest four weeks over the mean ones. Stock bridges what is shorter."""
    if not history or len(orders := daily_of(history, _HOUR).orders) <= 28:
        return 1.0
    return float(np.convolve(orders, np.ones(28), "valid").max() / 28 / orders.mean())


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
