"""Questions that are put to one replication's events: the state at a time, and an order's story."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from modfolio.core.errors import InputError
from modfolio.core.scenario import TOLERANCE
from modfolio.sim.events import EVENT, Events, Kind
from modfolio.sim.layout import Layout
from modfolio.sim.ledger import Ledger, by_kind
from modfolio.sim.projection import LEVELS, level_width

Document = dict[str, Any]
_SUPPLY_STAGES = {
    "batching": Kind.BATCH_ORDERED,
    "site_queue": Kind.PRODUCTION_STARTED,
    "production": Kind.BATCH_SHIPPED,
    "transit": Kind.BATCH_RECEIVED,
}
"""Each stage of a batch, with the event that ends it."""


def state_at(layout: Layout, blocks: Iterable[Events], time: float) -> Document:
    """The state once everything up to and at that time has happened."""
    levels = {name: np.zeros(level_width(layout, level)) for name, level in LEVELS.items()}
    counts = np.zeros(len(Kind) + 1, int)
    for block in blocks:
        past = block[block["time"] <= time + 1e-9]
        counts += np.bincount(past["kind"], minlength=len(counts))
        events = by_kind(past)
        for name, level in LEVELS.items():
            for _, whose, change in level.changes(events):
                levels[name] += np.bincount(whose, change, len(levels[name]))

    def of(per: str | None, index: int) -> dict[str, int]:
        return {name: int(levels[name][index]) for name in LEVELS if LEVELS[name].per == per}

    return {
        "time": time,
        "orders_placed": int(counts[Kind.ORDER_PLACED]),
        "orders_finished": int(counts[Kind.ORDER_FINISHED]),
        "waiting_for_modules": int(counts[Kind.ORDER_PLACED] - counts[Kind.KIT_COMPLETED]),
        **of(None, 0),
        "modules": {module.name: of("module", i) for i, module in enumerate(layout.modules)},
        "sites": {
            line.site.name: of("site", i)
            | {"outage": any(o.start <= time < o.end for o in line.outages)}
            for i, line in enumerate(layout.sites)
        },
    }


def latest_orders(layout: Layout, blocks: Iterable[Events], count: int = 5) -> list[int]:
    """The numbers of the measured orders that missed their deadlines by most."""
    ledger = Ledger(len(layout.modules))
    orders = np.concatenate([*(ledger.fold(by_kind(block)) for block in blocks), ledger.close()])
    deadlines = np.array([product.deadline for product in layout.products])[orders["product"]]
    over = np.where(orders["placed"] >= 0, orders["finished"] - orders["placed"] - deadlines, 0)
    return [
        int(row) + 1 for row in np.argsort(-over, kind="stable")[:count] if over[row] > TOLERANCE
    ]


def order_story(layout: Layout, blocks: Iterable[Events], number: int) -> Document:
    events = np.concatenate([np.zeros(0, EVENT), *blocks])
    own = events[
        (events["order"] == min(max(number, 0), 2**31 - 1)) & (events["kind"] != Kind.BATCH_ORDERED)
    ]
    if not len(own):
        count = np.count_nonzero(events["kind"] == Kind.ORDER_PLACED)
        raise InputError(f"There is no order {number}. This replication has orders 1 to {count:,}.")
    product = layout.products[own["product"][0]]
    placed, kit, started, finished = (
        _time_of(own, kind)
        for kind in (
            Kind.ORDER_PLACED,
            Kind.KIT_COMPLETED,
            Kind.ASSEMBLY_STARTED,
            Kind.ORDER_FINISHED,
        )
    )
    waits = [
        _wait(layout, events, own[own["module"] == module], placed)
        for module in own["module"][own["kind"] == Kind.UNIT_BACKORDERED].tolist()
    ]
    waits.sort(key=lambda wait: -math.inf if wait["waited"] is None else -wait["waited"])
    return {
        "order": number,
        "product": product.name,
        "measured": placed >= 0,
        "deadline": product.deadline,
        "on_time": finished - placed <= product.deadline + TOLERANCE,
        "placed": placed,
        "kit_completed": _known(kit),
        "assembly_started": _known(started),
        "finished": _known(finished),
        "lead_time": _known(finished - placed),
        "from_stock": [
            layout.modules[m].name for m in own["module"][own["kind"] == Kind.UNIT_TAKEN]
        ],
        "waited_for": waits,
        "station_queue": _known(started - kit),
        "assembly": _known(finished - started),
    }


def _time_of(events: Events, kind: Kind) -> float:
    return float(events["time"][events["kind"] == kind].min(initial=math.inf))


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _wait(layout: Layout, events: Events, claim: Events, placed: float) -> Document:
    """The wait for one module, cut by what its batch was doing meanwhile."""
    module, filled = int(claim["module"][0]), claim[claim["kind"] == Kind.BACKORDER_FILLED]
    wait: Document = {"module": layout.modules[module].name}
    if not len(filled):
        own = events[events["module"] == module]
        ordered, received = (
            own[own["kind"] == k] for k in (Kind.BATCH_ORDERED, Kind.BATCH_RECEIVED)
        )
        stuck = ordered["site"][~np.isin(ordered["batch"], received["batch"])]
        site = layout.sites[stuck[0]].site.name if len(stuck) else None
        return wait | {"site": site, "batch": None, "waited": None} | dict.fromkeys(_SUPPLY_STAGES)
    batch = events[events["batch"] == filled["batch"][0]]
    marks = [placed, *(max(placed, _time_of(batch, kind)) for kind in _SUPPLY_STAGES.values())]
    return wait | {
        "site": layout.sites[filled["site"][0]].site.name,
        "batch": int(filled["batch"][0]),
        "waited": marks[-1] - placed,
        **dict(zip(_SUPPLY_STAGES, np.diff(marks).tolist(), strict=True)),
    }
