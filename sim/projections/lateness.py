"""Which orders were late, and what each is put down to."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from modfolio.core.model.calendar import Clock
from modfolio.core.model.rules import is_on_time
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals
from modfolio.sim.engine.events import NONE, Events
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.ledger import KIT_STAGES, STAGES, Ledger, Rows, by_kind, stage_times

CAUSES = ("module", "station", "assembly", "departure", "opening", "unbuildable")
_MODULE, _STATION, _ASSEMBLY, _DEPARTURE, _OPENING, _UNBUILDABLE = range(len(CAUSES))


class LateOrder(NamedTuple):
    """A measured order that missed its deadline. It has no lead time if it never finished."""

    order: int
    product: str
    placed: float
    lead_time: float | None
    deadline: float
    cause: str
    module: str | None
    site: str | None


def blame(layout: Layout, late: Rows) -> tuple[Integers, dict[str, Reals]]:
    """Each order's position in CAUSES with its module and site, and their times by stage.

    A late order is put down to assembly if that is too long. Else it is the longest of the waits
    without which it was on time or, if no one wait decided that, the longest of all.
    """
    finished = late["finished"] < np.inf
    times = {stage: np.zeros(len(late)) for stage in STAGES}
    for stage, time in stage_times(layout, late[finished]).items():
        times[stage][finished] = time
    for_kit = np.array([times[stage] for stage in KIT_STAGES])
    waits = np.array([for_kit.sum(axis=0), times["station_queue"], times["opening"]])
    # With no pauses in its lead time, the longest wait decides wherever any one does.
    if layout.format.blames_what_decided and layout.plant_clock and not layout.deadline_clock:
        decided = _decided(layout, layout.plant_clock, late, waits, times["assembly"])
        waits *= decided | ~decided.any(axis=0)
    kit, queue, opening = waits
    waits_for_kit = kit > np.maximum(queue, opening)
    first_that_applies = [
        (late["given_up"] < np.inf, _UNBUILDABLE),
        (~finished, _MODULE),
        (~is_on_time(times["assembly"], layout.deadlines[late["product"]]), _ASSEMBLY),
        (waits_for_kit & (times["departure"] == for_kit.max(axis=0, initial=0)), _DEPARTURE),
        (waits_for_kit, _MODULE),
        (opening > queue, _OPENING),
    ]
    applies, causes = zip(*first_that_applies, strict=True)
    cause = np.select(applies, causes, _STATION)
    module = np.where(cause == _MODULE, late["module"], NONE)
    site = np.where((cause == _MODULE) | (cause == _DEPARTURE), late["site"], NONE)
    return np.column_stack([cause, module, site]), times


def _decided(layout: Layout, clock: Clock, late: Rows, waits: Reals, assembly: Reals) -> Array:
    """For the kit, a station and the opening: whether each order was on time but for that wait."""
    (kit, queue, _), placed, deadline = waits, late["placed"], layout.deadlines[late["product"]]

    def fits(start: Reals, work: Reals) -> Flags:
        in_hours = is_on_time(work, clock.between(start, placed + deadline))
        in_hours &= is_on_time(start - placed, deadline)
        return in_hours

    never_closed = is_on_time(kit + queue + assembly, deadline)
    cured = np.array([fits(placed, queue + assembly), fits(placed + kit, assembly), never_closed])
    decided: Array = cured & (waits > 0)
    return decided


def late_orders(
    layout: Layout, blocks: Iterable[Events], most: int | None = None
) -> list[LateOrder]:
    """Those that missed their deadlines by most come first."""
    ledger = Ledger(len(layout.modules))
    orders = np.concatenate([*(ledger.fold(by_kind(block)) for block in blocks), ledger.close()])
    deadlines = layout.deadlines[orders["product"]]
    lead_times = layout.lead_times(orders["placed"], orders["finished"])
    late = np.flatnonzero((orders["placed"] >= 0) & ~is_on_time(lead_times, deadlines))
    late = late[np.argsort((deadlines - lead_times)[late], kind="stable")[:most]]
    columns = (late, orders["product"][late], orders["placed"][late], lead_times[late])
    blamed, _ = blame(layout, orders[late])
    return [
        LateOrder(
            index + 1,
            layout.products[product].name,
            placed,
            lead_time if lead_time < np.inf else None,
            layout.products[product].deadline,
            CAUSES[cause],
            None if module == NONE else layout.modules[module].name,
            None if site == NONE else layout.sites[site].site.name,
        )
        for index, product, placed, lead_time, (cause, module, site) in zip(
            *(column.tolist() for column in (*columns, blamed)), strict=True
        )
    ]
