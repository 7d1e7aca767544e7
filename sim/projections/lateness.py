"""Which orders were late, and what each is put down to."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from modfolio.core.model.rules import is_on_time
from modfolio.core.runtime.arrays import Integers, Reals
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


def blame(layout: Layout, deadlines: Reals, late: Rows) -> tuple[Integers, dict[str, Reals]]:
    """Each order's position in CAUSES with its module and site, and their times by stage.

    A late order is put down to its longest wait, or to assembly if that is too long.
    """
    finished = late["finished"] < np.inf
    times = {stage: np.zeros(len(late)) for stage in STAGES}
    for stage, time in stage_times(layout, late[finished]).items():
        times[stage][finished] = time
    for_kit = np.array([times[stage] for stage in KIT_STAGES])
    at_plant = np.maximum(times["station_queue"], times["opening"])
    cause = np.select(
        [
            late["given_up"] < np.inf,
            ~finished,
            ~is_on_time(times["assembly"], deadlines[late["product"]]),
            (for_kit.sum(axis=0) > at_plant)
            & (times["departure"] == for_kit.max(axis=0, initial=0)),
            for_kit.sum(axis=0) > at_plant,
            times["opening"] > times["station_queue"],
        ],
        [_UNBUILDABLE, _MODULE, _ASSEMBLY, _DEPARTURE, _MODULE, _OPENING],
        _STATION,
    )
    blamed = np.column_stack([
        cause,
        np.where(cause == _MODULE, late["module"], NONE),
        np.where((cause == _MODULE) | (cause == _DEPARTURE), late["site"], NONE),
    ])  # fmt: skip
    return blamed, times


def late_orders(
    layout: Layout, blocks: Iterable[Events], most: int | None = None
) -> list[LateOrder]:
    """Those that missed their deadlines by most come first."""
    ledger = Ledger(len(layout.modules))
    orders = np.concatenate([*(ledger.fold(by_kind(block)) for block in blocks), ledger.close()])
    by_product = np.array([product.deadline for product in layout.products])
    deadlines = by_product[orders["product"]]
    lead_times = layout.lead_times(orders["placed"], orders["finished"])
    late = np.flatnonzero((orders["placed"] >= 0) & ~is_on_time(lead_times, deadlines))
    late = late[np.argsort((deadlines - lead_times)[late], kind="stable")[:most]]
    columns = (late, orders["product"][late], orders["placed"][late], lead_times[late])
    blamed, _ = blame(layout, by_product, orders[late])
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
