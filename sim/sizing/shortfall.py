"""Says why no policy reaches what is asked, by lifting one limit after another."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from modfolio.core.messages import Message, setting
from modfolio.core.model.calendar import Calendar
from modfolio.core.runtime.arrays import Integers
from modfolio.core.text import counted, listing, percent
from modfolio.sim.engine.layout import Layout
from modfolio.sim.sizing.sample import AMPLE, Sample


def shortfall(sample: Sample, layout: Layout, most_stock: Integers) -> Message | None:
    """`most_stock` is ample, except where the user has stated it."""
    settings, stated = layout.settings, layout.settings.plant.stations
    always_open = replace(layout, plant=Calendar())
    ample = np.full_like(most_stock, AMPLE)
    risk = 1.0 if settings.service_risk is None else settings.service_risk

    def reaches(stations: int, stock: Integers) -> bool:
        service = sample.service(stations, stock)
        fair = (service.late - abs(service.late_margin) <= 1 - settings.floor + 1e-12).all()
        return bool(fair and service.share >= settings.service_level and service.bad <= risk)

    if reaches(stated or AMPLE, most_stock):
        return None
    if stated and reaches(AMPLE, most_stock):
        more = bisect_left(range(stated, 10**6), True, key=lambda n: reaches(n, most_stock))
        cause = f"with {counted(stated, 'station')} the queue is too long; it takes {stated + more}"
    elif settings.plant.max_stations and layout.reviews and _would_if(sample, _unbounded(layout)):
        cause = f"the peaks take more than the {settings.plant.max_stations} stations of "
        cause += setting("plant.max_stations")
    elif reaches(AMPLE, ample):
        cause = _too_little_stock(layout, most_stock, partial(reaches, AMPLE))
    elif 2 * layout.unready_share > 1 - sample.service(AMPLE, ample).share:
        cause = (
            f"{percent(layout.unready_share)} of orders are for new variants that the modules "
            "cannot build within the deadline; it needs more modules, a longer deadline or a lower "
        ) + setting("demand.new_variants")
    elif layout.plant.pauses and not layout.deadline_clock and _would_if(sample, always_open):
        cause = "too many orders have to wait for the plant to open; it needs longer "
        cause += setting("plant.hours") + ", a longer deadline, " + setting("deadline_clock")
        cause += ' = "working", or ' + setting("demand.hours")
        cause += " if orders only come in working time"
    else:
        cause = "assembly itself too often takes longer than the deadline; it needs faster bills, "
        cause += "a lower " + setting("plant.assembly_cv") + " or a longer deadline"
    best, goal = sample.service(stated or AMPLE, most_stock), "the service level"
    if best.share >= settings.service_level:
        goal = "the product floor" if best.bad <= risk else "the service level in enough horizons"
    at_best = f". At best about {percent(best.share)} are on time."
    return Message("no-policy", f"No policy reaches {goal}: " + cause + at_best)


def _unbounded(layout: Layout) -> Layout:
    plant = replace(layout.settings.plant, max_stations=None)
    return replace(layout, settings=replace(layout.settings, plant=plant))


def _would_if(sample: Sample, layout: Layout) -> bool:
    """Whether the level could be reached in that other chain."""
    batches = sample.recursion.assembly.batches
    other = Sample(layout, batches, sample.customers, sample.aim, sample.threads)
    return other.service(AMPLE, np.full_like(batches, AMPLE)).share >= layout.settings.service_level


def _too_little_stock(layout: Layout, stock: Integers, reaches: Callable[[Integers], bool]) -> str:
    alone = np.arange(len(stock))
    short = [
        f"'{layout.modules[module].name}'"
        for module in np.flatnonzero(stock < AMPLE)[:50]
        if not reaches(np.where(alone == module, stock, AMPLE))
    ]
    more = bisect_left(range(2**26), True, key=lambda n: reaches(stock + n))
    return (
        f"the stated base stock of {listing(short) or 'the modules together'} is too low; "
        f"it takes up to {counted(more, 'unit')} more of each"
    )
