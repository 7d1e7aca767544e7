"""Writes what a history tells into a scenario's settings."""

from dataclasses import replace

import numpy as np

from modfolio.core.model.history import DAY, History
from modfolio.core.model.outlook import Outlook
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import Settings, flat_settings
from modfolio.core.model.shape import shape_of
from modfolio.core.text import text_of

ESTIMATED = ("demand.drift", "demand.forecast_error")


def day_after(history: History) -> str | None:
    """As `start` is written, if it has dates."""
    day = history.periods.end.max() if history.periods else history.time.max() // DAY + 1
    return str(np.datetime64(int(day), "D")) if history.dated else None


def states_uncertainty(settings: Settings) -> bool:
    """Whether the drift or the forecast error is the user's own."""
    flat = flat_settings(settings)
    return any(flat[key] and key not in _made_up(settings) for key in ESTIMATED)


def _made_up(settings: Settings) -> dict[str, str]:
    return {item.rpartition("=")[0]: item for item in settings.starting_values}


def with_uncertainty(scenario: Scenario, outlook: Outlook) -> Scenario:
    """As starting values. Beside one of the user's own, only an earlier estimate is replaced."""
    settings, demand, starting = (
        scenario.settings,
        scenario.settings.demand,
        _made_up(scenario.settings),
    )
    error = outlook.forecast_error(sum(product.demand for product in scenario.products))
    values = [demand.drift, demand.forecast_error]
    for place, (key, value) in enumerate(zip(ESTIMATED, (outlook.drift, error), strict=True)):
        if key in starting or not states_uncertainty(settings):
            values[place], starting[key] = value, f"{key}={text_of(value)}"
    demand = replace(demand, drift=values[0], forecast_error=values[1])
    settings = replace(settings, demand=demand, starting_values=tuple(starting.values()))
    return replace(scenario, settings=settings)


def with_seasons(scenario: Scenario) -> Scenario:
    """They are "recurring" where the pattern has a trend or a burst to take out."""
    settings, seasons = scenario.settings, "all"
    if scenario.orders and settings.demand.pattern == "history":
        shape = shape_of(scenario.orders, settings.unit_seconds)
        seasons = "recurring" if any((factors != 1).any() for factors in shape) else "all"
    demand = replace(settings.demand, seasons=seasons)
    return replace(scenario, settings=replace(settings, demand=demand))
