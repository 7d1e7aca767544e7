"""The months in which a forecast asks more of a module or a site than the horizon's mean does."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from modfolio.core.messages import Message, command
from modfolio.core.model.calendar import month_edges
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.arrays import Reals
from modfolio.core.text import amount, percent

_NOTICED = 1.005


def monthly_pace(
    scenario: Scenario, bills: Mapping[str, Sequence[str]], modules: Iterable[str]
) -> dict[str, Reals]:
    """By module and month: how fast it is claimed, over its mean. A spare follows all orders."""
    forecast, horizon = scenario.by_period, scenario.settings.horizon
    assert forecast is not None
    edges = month_edges(scenario.time_zero, horizon)
    orders = np.array(list(map(forecast.between, edges[:-1], edges[1:])))
    claims = {name: np.zeros(len(orders)) for name in modules}
    for product, monthly in zip(scenario.products, orders.T, strict=True):
        for name in bills.get(product.name, ()):
            claims[name] += monthly
    own = {name: each if each.any() else orders.sum(axis=1) for name, each in claims.items()}
    return {n: each / np.diff(edges) * horizon / (each.sum() or 1) for n, each in own.items()}


def monthly_loads(
    scenario: Scenario,
    bills: Mapping[str, Sequence[str]],
    sourcing: Sequence[tuple[str, str, float]],
) -> dict[str, Reals]:
    """By site and month: the load that a whole horizon would bring at that month's pace."""
    pace = monthly_pace(scenario, bills, {line[0] for line in sourcing}.union(*bills.values()))
    months = len(month_edges(scenario.time_zero, scenario.settings.horizon)) - 1
    loads = {site.name: np.zeros(months) for site in scenario.sites}
    for module, site, quantity in sourcing:
        load = offers_for(scenario, find_module(scenario, module))[site].load
        loads[site] += load * quantity * pace[module]
    return loads


def overloaded_peaks(
    scenario: Scenario,
    bills: Mapping[str, Sequence[str]],
    sourcing: Sequence[tuple[str, str, float]],
) -> Iterator[Message]:
    """A warning for each site that fits the horizon only by capacity that lies idle in it."""
    if scenario.settings.review.max_backlog is not None:  # what has a second line is passed on
        lines = Counter(line[0] for line in sourcing)
        sourcing = [line for line in sourcing if lines[line[0]] == 1]
    loads = monthly_loads(scenario, bills, sourcing) if scenario.by_period else {}
    for site in scenario.sites if loads else ():
        if site.capacity and (ratios := loads[site.name] / site.capacity).max() > _NOTICED:
            start = month_edges(scenario.time_zero, scenario.settings.horizon)[ratios.argmax()]
            when = f"the month from {scenario.settings.time_unit} {amount(start)}"
            if scenario.time_zero.dated and (moment := scenario.time_zero.moment(start)):
                when = f"{moment:%b %Y}"
            yield Message(
                "peak-over-capacity",
                f"At the forecast's peak, in {when}, site '{site.name}' is asked for "
                f"{percent(ratios.max(), 0)} of its capacity. The sourcing leans on capacity that "
                "lies idle in other months, so only stock can bridge the peak.",
                command("harden") + " sources for the peak, as far as the sites can carry it.",
            )
