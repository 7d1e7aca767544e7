"""Finds what a scenario states although it can have no effect, or is unlikely to be meant."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from modfolio.core.messages import Message, Place, fold, setting
from modfolio.core.model.calendar import day_number
from modfolio.core.model.history import DAY
from modfolio.core.model.kinds import Value
from modfolio.core.model.rules import may_use
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import TELLING_ORDERS, flat_settings
from modfolio.core.model.tables import Function, Held, Module, Site
from modfolio.core.text import amount, counted, quoted_listing

_SUSPECT_SETTINGS = {
    "plant.holding_rate": 3,
    "plant.assembly_cv": 5,
    "demand.scale": 50,
    "demand.forecast_error": 3,
    "demand.mix_error": 3,
    "demand.drift": 2,
    "demand.weekly_error": 3,
}
_SUSPECT_SITE_CELLS = {"shipping_cv": 5, "production_cv": 5, "cost_factor": 50}
"""From these values on, a ratio is far more likely to be a percentage without its sign."""
_OUTSIZE = 200
"""Times the quantity that nine rows in ten keep within."""


def idle_inputs(scenario: Scenario) -> list[Message]:
    """A warning for each, naming its key."""
    return [
        *_idle_settings(scenario),
        *_idle_reviews(scenario),
        *_idle_position(scenario),
        *_idle_site_cells(scenario),
        *fold(_idle_disruptions(scenario)),
        *_idle_closures(scenario),
        *fold(_percentages(scenario)),
        *_outsize_orders(scenario),
    ]


def _idle(sort: str, what: str, why: str, remedy: str = "") -> Message:
    return Message(f"idle-{sort}", what + " has no effect, as " + why + ".", remedy)


def _percentages(scenario: Scenario) -> Iterator[Message]:
    settings = flat_settings(scenario.settings)
    ratios: list[tuple[str, Value, int]] = [
        (setting(key), settings[key], least) for key, least in _SUSPECT_SETTINGS.items()
    ]
    ratios += [
        ("The " + setting(column) + f" of site '{site.name}'", getattr(site, column), least)
        for site in scenario.sites
        for column, least in _SUSPECT_SITE_CELLS.items()
    ]
    for what, value, least in ratios:
        if isinstance(value, float) and value >= least:
            fault = what + f" is {value:g}, which is {100 * value:,.0f}%."
            remedy = f"If {value:g}% was meant, write {value / 100:g}."
            yield Message("ratio-or-percentage", fault, remedy)


def _outsize_orders(scenario: Scenario) -> Iterator[Message]:
    """Rows far beyond the usual, with enough units to sway a result."""
    if not (orders := scenario.orders):
        return
    usual = int(np.quantile(orders.quantity, 0.9, method="lower"))
    ordinary = orders.quantity[orders.quantity <= _OUTSIZE * usual].sum()
    if count := int(np.sum(orders.quantity > max(_OUTSIZE * usual, ordinary / 4))):
        row = int(orders.quantity.argmax())
        time = orders.time[row]
        when = f"on {np.datetime64(int(time // DAY), 'D')}" if orders.dated else f"at {time:g}"
        fault = (
            f"the order for '{orders.names[orders.product[row]]}' {when} has a quantity of "
            f"{orders.quantity[row]:,}, where nine rows in ten have at most {usual:,}."
        )
        fault += f" In all, {count:,} rows are so far out." if count > 1 else ""
        remedy = "Each unit is replayed as an order. If it is a slip, correct or delete the row."
        yield Message("outsize-order", fault, remedy, Place("orders", column="quantity"))


def idle_row(scenario: Scenario, table: str, name: str) -> str | None:
    """Why no portfolio can use this row. A catalogue may hold such rows; changing one is a slip."""
    if table == "functions" and not any(name in product.functions for product in scenario.sold):
        return f"no product has the function '{name}'"
    if table in ("modules", "sourcing") and name in scenario.module_by_name:
        functions = scenario.module_by_name[name].functions
        mixes = (*(product.functions for product in scenario.sold), *scenario.likely.mixes)
        if not any(may_use(mix, functions) for mix in mixes):
            return f"the module '{name}' fits no product"
    return None


def capacities_that_stay(old: Scenario, new: Scenario) -> list[Message]:
    """A warning for each site whose working time was changed while its capacity was not."""
    before = {site.name: site for site in old.sites}
    return [
        Message(
            "capacity-stays",
            f"Site '{site.name}' states its capacity, which stays {amount(site.capacity)} whatever "
            "its hours and closures: its line only runs faster or slower.",
            "For capacity to follow working time, state its rate in place of it, which was "
            f"{amount(was.capacity / old.working_hours(was))} an hour.",
        )
        for site in new.sites
        if (was := before.get(site.name))
        and site.rate is None
        and 0 < site.capacity == was.capacity
        and old.calendar(was)._replace(departures=None)
        != new.calendar(site)._replace(departures=None)
    ]


def _idle_settings(scenario: Scenario) -> Iterator[Message]:
    settings, rule = scenario.settings, scenario.settings.catalogue
    week = 7 * DAY / settings.unit_seconds

    def idle(key: str, why: str) -> Message:
        return _idle("setting", setting(key), why)

    if not scenario.new_share and all(product.deadline is not None for product in scenario.sold):
        what = "The setting " + setting("deadline")
        yield _idle("setting", what, "every product has a deadline of its own")
    parts: Sequence[Module | Function] = (*scenario.modules, *scenario.functions)
    takes_time = (rule and rule.assembly_time) or any(part.assembly_time for part in parts)
    if settings.plant.assembly_cv and not takes_time:
        yield idle("plant.assembly_cv", "assembly takes no time")
    if settings.deadline_clock == "working" and not scenario.calendar().pauses:
        why = "the plant works round the clock until " + setting("plant.hours") + " is stated"
        yield idle("deadline_clock", why)
    if settings.demand.dates == "day" and not (scenario.orders and scenario.orders.periods):
        yield idle("demand.dates", "no orders look like the totals of weeks or months")
    if settings.demand.new_variants and not scenario.new_share:
        yield idle("demand.new_variants", "the products suggest no variant that is not among them")
    if settings.demand.drift and max(settings.horizon, settings.simulation.length or 0) <= week:
        yield idle("demand.drift", "its first step comes after a week, when the run is over")
    if settings.demand.seasons != "all" and scenario.forecast:
        yield idle("demand.seasons", "the forecast replaces the history's seasons")
    elif settings.demand.seasons != "all" and settings.demand.pattern != "history":
        yield idle("demand.seasons", "orders do not follow the history's pattern")
    if settings.demand.pattern == "history" and scenario.orders:
        if settings.demand.arrival_cv != 1:
            yield idle("demand.arrival_cv", "orders follow the history's pattern")
        if settings.demand.hours and not scenario.orders.whole_day.any():
            yield idle("demand.hours", "orders follow the history, which has times of day")


def _idle_reviews(scenario: Scenario) -> Iterator[Message]:
    settings, review, plant = scenario.settings, scenario.settings.review, scenario.settings.plant
    if review.max_backlog is not None and len(scenario.sites) == 1:
        fault = setting("review.max_backlog") + " passes no batch on, as there is only one site."
        yield Message("idle-setting", fault, "Add a site, or leave it out.")
    if review.every is None:
        covered = [row.module for row in scenario.stock if row.cover is not None]
        for what, is_stated in (
            (setting("review.window"), review.window),
            (setting("plant.min_stations"), plant.min_stations > 1),
            (setting("plant.max_stations"), plant.max_stations),
            (f"The cover of {quoted_listing(covered)}", covered),
        ):
            if is_stated:
                yield without_reviews(what)
        return
    orders = scenario.total_demand * settings.review_window / settings.horizon
    if orders < TELLING_ORDERS - 1e-9:
        fault = (
            f"On average {amount(math.floor(10 * orders) / 10)} orders are expected in "
            + setting("review.window")
            + f". With fewer than {TELLING_ORDERS}, a review does not react to them."
        )
        yield Message("idle-window", fault, "Lengthen it.")
    most = plant.max_stations or math.inf
    if plant.stations and not plant.min_stations <= plant.stations <= most:
        opened = min(max(plant.stations, plant.min_stations), most)
        side, key = ("above", "max") if plant.stations > most else ("below", "min")
        fault = setting("plant.stations") + f" {plant.stations} is {side} "
        fault += setting(f"plant.{key}_stations") + f", so at the mean rate {opened} are open."
        yield Message("stations-out-of-bounds", fault, "Change one of the two.")


def without_reviews(what: str) -> Message:
    """The warning for something that only reviews use."""
    why = "there are no reviews until " + setting("review.every") + " is stated"
    return _idle("setting", what, why)


def _idle_position(scenario: Scenario) -> Iterator[Message]:
    settings, zero = scenario.settings, scenario.time_zero
    if scenario.position and settings.simulation.warm_up:
        yield _idle("setting", setting("simulation.warm_up"), "a run starts from the position")
    early, late = list[Held](), list[Held]()
    for row in (row for row in scenario.position if row.quantity):
        time = zero.time_of(DAY * day_number(row.due)) if isinstance(row.due, str) else row.due or 0
        if time < 0:
            early.append(row)
        elif time > max(settings.horizon, settings.simulation.length or 0):
            late.append(row)

    def deliveries(rows: Sequence[Held]) -> str:
        module, _, due = rows[0]
        unit = settings.time_unit
        when = f"on {due}" if isinstance(due, str) else f"at {unit} {amount(due or 0)}"
        others = f", like {counted(len(rows) - 1, 'other')}," if rows[1:] else ""
        return f"The delivery of '{module}' {when}{others} is due"

    if early:
        fault = deliveries(early) + " before the start, so it counts as on the shelf."
        yield Message("due-early", fault, "If it is still on its way, give it a later date.")
    if late:
        fault = deliveries(late) + " after the horizon. It counts as on order all the same, so "
        remedy = "Correct when it is due, or delete its row."
        yield Message("due-late", fault + "nothing is ordered in its place.", remedy)


def _idle_site_cells(scenario: Scenario) -> Iterator[Message]:
    listed = scenario.settings.catalogue is None
    loaded = {offer.site for offer in scenario.sourcing if offer.load}
    has_load = any(function.load for function in scenario.functions)
    priced = "listed modules take their costs from the sourcing table"
    cases: tuple[tuple[str, Callable[[Site], object], str], ...] = (
        ("fixed_cost", lambda site: listed and site.fixed_cost, priced),
        ("cost_factor", lambda site: listed and site.cost_factor != 1, priced),
        (
            "shipping_cv",
            lambda site: site.shipping_cv and not site.shipping_time,
            "shipping takes no time",
        ),
        (
            "production_cv",
            lambda site: site.production_cv and not has_load and site.name not in loaded,
            "nothing made there has a load",
        ),
    )
    for column, is_idle, why in cases:
        if names := [site.name for site in scenario.sites if is_idle(site)]:
            what = "The " + setting(column) + f" of site {quoted_listing(names)}"
            yield _idle("site-cell", what, why)


def _idle_closures(scenario: Scenario) -> Iterator[Message]:
    """Those that no random order, no real one and no shipment for either can meet."""
    settings, orders, day = scenario.settings, scenario.orders, DAY / scenario.settings.unit_seconds
    shipping = 2 * max(site.shipping_time for site in scenario.sites)
    start = int(scenario.time_zero.seconds // DAY)
    days = orders.days(settings.unit_seconds) if orders else 0
    length = max(settings.horizon / day, (settings.simulation.length or 0) / day, days)
    before = max(shipping, settings.simulation.warm_up or 0) / day
    spans = [(start - before, start + length)]
    if orders and orders.dated:
        spans.append((orders.time.min() / DAY, orders.time.max() / DAY))
    after = 7 + (shipping + settings.deadline) / day
    first, last = (np.datetime64(math.ceil(n), "D") for n in (start, start + length - 1))
    idle = [
        setting(f"closures.{number}") + f" (from {since})"
        for number, (_, since, until) in enumerate(scenario.closures, 1)
        if all(day_number(until) + 1 < a or day_number(since) > b + after for a, b in spans)
    ]
    if idle:
        others = f", like {counted(len(idle) - 1, 'other closure')}," if idle[1:] else ""
        remedy = "To plan for it, move the setting " + setting("start") + "."
        yield _idle("closure", idle[0] + others, f"the run is from {first} to {last}", remedy)


def _idle_disruptions(scenario: Scenario) -> Iterator[Message]:
    instant = {site.name for site in scenario.sites if not site.shipping_time}
    unsold = {product.name for product in scenario.levelled.products if not product.demand}
    for number, (kind, target, _, duration, factor) in enumerate(scenario.disruptions, 1):
        what = setting(f"disruptions.{number}") + f" ({kind})"
        if not duration:
            yield _idle("disruption", what, "its duration is 0")
        elif kind == "outage" and factor is not None:
            why = "an outage always stops the whole line"
            yield _idle("disruption", "The factor of " + what, why)
        elif factor == 1:
            yield _idle("disruption", what, "its factor is 1")
        elif kind == "delay" and target in instant:
            yield _idle("disruption", what, f"shipping from '{target}' takes no time")
        elif kind == "surge" and target in unsold:
            yield _idle("disruption", what, f"'{target}' has no demand")
