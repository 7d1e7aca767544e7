"""What happened to single orders of a replication."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.model.calendar import Clock
from modfolio.core.model.mixes import Mix
from modfolio.core.model.rules import is_on_time
from modfolio.core.model.variant_bills import Build, functions_not_given
from modfolio.sim.engine.events import EVENT, NONE, EventKind, Events, Reason
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.ledger import BATCH_STEPS, KIT_STAGES, ORDER_STEPS


class Wait(NamedTuple):
    """The wait for one module, cut by what its batch was doing. None where it never came."""

    module: str
    site: str | None
    """None also for a delivery of the position."""
    batch: int | None = None
    waited: float | None = None
    batching: float | None = None
    site_queue: float | None = None
    production: float | None = None
    transit: float | None = None
    departure: float | None = None
    planned_site: str | None = None
    """Where its batch was passed on from, for that `reason`."""
    reason: str | None = None


class OrderStory(NamedTuple):
    """One order from its placing to its end. What never happened is None."""

    order: int
    product: str
    measured: bool
    deadline: float
    on_time: bool
    placed: float
    kit_completed: float | None
    assembly_started: float | None
    finished: float | None
    lead_time: float | None
    from_stock: tuple[str, ...]
    waited_for: tuple[Wait, ...]
    """The longest first."""
    station_queue: float | None
    assembly: float | None
    opening: float | None
    """The time that the plant was closed, with the kit complete. It is 0 on the working clock."""
    functions: Mix
    bill: tuple[str, ...]
    new_variant: Build | None
    """None for a known product."""
    missing_functions: Mix
    """Of a new variant: those that no module gives without some that it lacks."""
    unit: str = ""
    """Of its waits, such as "working hour"."""


def order_story(layout: Layout, blocks: Iterable[Events], number: int) -> OrderStory:
    """Orders are numbered from 1, those of the warm-up included."""
    events = np.concatenate([np.zeros(0, EVENT), *blocks])
    steps = events[events["order"] == min(max(number, 0), 2**31 - 1)]
    steps = steps[steps["kind"] != EventKind.BATCH_ORDERED]
    if not len(steps):
        count = np.count_nonzero(events["kind"] == EventKind.ORDER_PLACED)
        known = f"This replication has orders 1 to {count:,}."
        raise InputError.of("unknown-order", f"There is no order {number}.", known)
    product = layout.products[steps["product"][0]]
    placed, kit, started, finished = (_time_of(steps, kind) for kind in ORDER_STEPS)
    waits = [
        _wait(layout, events, steps[steps["module"] == module], placed)
        for module in steps["module"][steps["kind"] == EventKind.UNIT_BACKORDERED].tolist()
    ]
    waits.sort(key=lambda wait: -math.inf if wait.waited is None else -wait.waited)
    taken = steps["module"][steps["kind"] == EventKind.UNIT_TAKEN]
    lead_time = _between(layout.deadline_clock, placed, finished)
    at_plant = _between(layout.deadline_clock, kit, finished)
    offered = (m.functions for m in layout.modules if m.routes or not product.build)
    return OrderStory(
        order=number,
        product=product.name,
        measured=placed >= 0,
        deadline=product.deadline,
        on_time=is_on_time(lead_time, product.deadline),
        placed=placed,
        kit_completed=_known(kit),
        assembly_started=_known(started),
        finished=_known(finished),
        lead_time=_known(lead_time),
        from_stock=tuple(layout.modules[module].name for module in taken),
        waited_for=tuple(waits),
        station_queue=_known(_between(layout.plant_clock, kit, started)),
        assembly=_known(_between(layout.plant_clock, started, finished)),
        opening=_known(round(at_plant - _between(layout.plant_clock, kit, finished), 9)),
        functions=product.functions,
        bill=tuple(layout.modules[module].name for module in product.bill),
        new_variant=product.build,
        missing_functions=functions_not_given(product.functions, offered),
        unit=f"{'working ' if layout.deadline_clock else ''}{layout.settings.time_unit}",
    )


def _time_of(events: Events, kind: EventKind) -> float:
    return float(events["time"][events["kind"] == kind].min(initial=math.inf))


def _between(clock: Clock | None, start: float, end: float) -> float:
    return float(clock.between(start, end)) if clock and end < math.inf else end - start


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _wait(layout: Layout, events: Events, claim: Events, placed: float) -> Wait:
    module, filled = int(claim["module"][0]), claim[claim["kind"] == EventKind.BACKORDER_FILLED]
    name = layout.modules[module].name
    if not len(filled):
        ordered, received = (
            events[(events["module"] == module) & (events["kind"] == kind)]
            for kind in (EventKind.BATCH_ORDERED, EventKind.BATCH_RECEIVED)
        )
        stuck = ordered["site"][~np.isin(ordered["batch"], received["batch"])]
        return Wait(name, layout.sites[stuck[0]].site.name if len(stuck) else None)
    number, site = int(filled["batch"][0]), int(filled["site"][0])
    batch = events[events["batch"] == number]
    if site == NONE:
        due = _time_of(batch, EventKind.BATCH_RECEIVED)
        waited = _between(layout.deadline_clock, placed, due)
        return Wait(name, None, number, waited, transit=waited)
    marks = [placed, *(max(placed, _time_of(batch, kind)) for kind in BATCH_STEPS)]
    marks[3] = min(marks[3:5])  # with no departures, a batch leaves as it is finished
    waited = _between(layout.deadline_clock, placed, marks[-1])
    spans = [_between(layout.deadline_clock, *ends) for ends in pairwise(marks)]
    stages: dict[str, Any] = dict(zip(KIT_STAGES, spans, strict=True))
    wait = Wait(name, layout.sites[site].site.name, number, waited, **stages)
    for passed in batch[batch["kind"] == EventKind.BATCH_PASSED]:
        planned, reason = layout.sites[passed["site"]].site.name, Reason(passed["quantity"])
        wait = wait._replace(planned_site=planned, reason=reason.name.lower())
    return wait
