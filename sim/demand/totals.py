"""Spreads the totals of weeks or months over their periods."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from modfolio.core.model.history import DAY, History
from modfolio.core.model.scenario import Scenario
from modfolio.sim.demand.days import OrderHours


def single_orders(scenario: Scenario, timed: bool) -> History | None:
    """The scenario's orders one by one, if they are such totals. Unless `timed`, only dated."""
    history, settings = scenario.orders, scenario.settings.demand
    if history is None or settings.dates == "day" or history.periods is None:
        return None
    return _spread(history, settings.hours, timed)


def totals_caution(history: History) -> str:
    assert history.periods is not None
    noun = history.periods.noun
    return (
        f"The orders have one date to a {noun}, so they are taken for each {noun}'s totals and "
        f"spread evenly over it, which is smoother than real arrivals. If they did come on those "
        'days, set demand.dates = "day".'
    )


@lru_cache(2)
def _spread(history: History, hours: str | None, timed: bool) -> History:
    """A period's rows are interleaved, or it would begin with one product and end with another."""
    assert history.periods is not None
    row = np.repeat(np.arange(len(history)), history.quantity)
    within = np.arange(len(row)) - (np.cumsum(history.quantity) - history.quantity)[row]
    row = row[np.lexsort(((within + 0.5) / history.quantity[row], history.periods.start[row]))]
    start, end = history.periods.start[row], history.periods.end[row]
    _, first, period, count = np.unique(
        start, return_index=True, return_inverse=True, return_counts=True
    )
    place = np.arange(len(row)) - first[period]
    time = OrderHours(hours).seconds(DAY * start.astype(float), place, count[period], end - start)
    return replace(
        history, time=time if timed else time // DAY * DAY, whole_day=np.full(len(row), not timed),
        product=history.product[row], quantity=np.ones(len(row), np.int64),
    )  # fmt: skip
