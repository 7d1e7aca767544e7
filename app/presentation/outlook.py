"""The volume that may come, and what a history does and does not tell of it, in plain words."""

import numpy as np

from modfolio.core.messages import joined, setting
from modfolio.core.model.daily import YEAR
from modfolio.core.model.history import DAY
from modfolio.core.model.outlook import cut_short
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.shape import shape_of, spells
from modfolio.core.text import counted, listing, orders_between, percent
from modfolio.sim.demand.volume import Volume


def volume_sentence(scenario: Scenario, volume: Volume, when: str = "In one horizon") -> str:
    demand, said = scenario.settings.demand, f"{when}, {orders_between(volume.low, volume.high)}"
    if demand.drift or demand.forecast_error:
        return f"{said}, nine times in ten."
    return f"{said}. That takes the forecast for exact: " + setting("demand.drift") + " is 0."


def limits_of(scenario: Scenario) -> str:
    """What its history does not allow telling."""
    history = scenario.orders
    if not history or not (span := history.span(scenario.settings.unit_seconds)):
        return "The orders cover no span of time, so that range is only what is usual elsewhere."
    years, said = span * scenario.settings.unit_seconds / DAY / YEAR, []
    if years < 0.95:
        said.append("Less than a year of orders cannot show the seasons.")
    elif years < 1.95:
        said.append("Less than two years of orders can hardly tell a trend from a season.")
    for end, is_cut in zip(("first", "last"), cut_short(history), strict=True):
        if is_cut and history.periods:
            said.append(f"The {end} {history.periods.noun} seems partial, and was not counted.")
    return " ".join(said)


def passing_sentence(scenario: Scenario) -> str:
    """The trend and the bursts that random orders do not repeat, if any."""
    history, settings = scenario.orders, scenario.settings
    if not history or (settings.demand.pattern, settings.demand.seasons) != (
        "history",
        "recurring",
    ):
        return ""
    (trend, bursts), said = shape_of(history, settings.unit_seconds), []
    if (trend != 1).any():
        yearly = (trend[1] / trend[0]) ** YEAR - 1
        change = f"{'rose' if yearly > 0 else 'fell'} by {percent(abs(yearly), 0)} a year"
        said.append(f"Orders {change}. That is taken for a trend, and not repeated as a season.")
    first = int(history.time.min() * (1 if history.dated else settings.unit_seconds) // DAY)

    def named(day: int) -> str:
        return str(np.datetime64(first + day, "D")) if history.dated else f"day {first + day + 1}"

    if dates := [
        " to ".join(dict.fromkeys((named(start), named(end - 1))))
        for start, end in spells(bursts != 1)
    ]:
        found = f"{counted(len(dates), 'burst')} came only once, and may come in any week"
        said.append(f"{found}: {listing(dates, 4)}.")
    remedy = "If it is a season, set " + setting("demand.seasons") + ' = "all".'
    return joined(" ", (*said, remedy)) if said else ""
