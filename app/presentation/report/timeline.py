"""Where one order's time went, as lanes on the clock that its deadline is on."""

from collections.abc import Iterable
from typing import NamedTuple

from modfolio.core.text import amount
from modfolio.presentation.report.geometry import Axis, Scale, plain
from modfolio.presentation.times import duration_unit
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.projections.story import OrderStory

_SERIES = {
    "Until its batch is ordered": 4,
    "In the site's queue": 1,
    "In production": 2,
    "Until a departure": 5,
    "In transit": 3,
    "For a station": 6,
    "For the plant to open": 7,
    "In assembly": 0,
}


class Stretch(NamedTuple):
    """Its ends are percentages of the lane."""

    stage: str
    length: str
    series: int
    start: float
    width: float


class OrderTimeline(NamedTuple):
    """A lane for each module that was waited for, and then the plant's."""

    lanes: list[tuple[str, list[Stretch]]]
    x: Scale


def timeline_of(story: OrderStory, simulation: Simulation) -> OrderTimeline | None:
    """None for an order that never finished."""
    if story.lead_time is None:
        return None
    deadline = story.deadline, f"deadline {amount(story.deadline)}"
    title = f"{duration_unit(simulation.scenario).capitalize()} since the order"
    x = Scale(Axis(title, plain, None, deadline), [0, story.lead_time])

    def lane(start: float, stages: Iterable[tuple[str, float | None]]) -> list[Stretch]:
        stretches = []
        for stage, length in stages:
            if length and length > 1e-9:
                width = x(start + length) - x(start)
                stretches.append(
                    Stretch(stage, amount(round(length, 2)), _SERIES[stage], x(start), width)
                )
                start += length
        return stretches

    lanes = []
    for w in story.waited_for:
        lengths = w.batching, w.site_queue, w.production, w.departure, w.transit
        name = f"{w.module} from {w.site or 'the position'}"
        lanes.append((name, lane(0, zip(_SERIES, lengths, strict=False))))
    kit = max((wait.waited or 0.0 for wait in story.waited_for), default=0.0)
    at_plant = {"For a station": story.station_queue, "For the plant to open": story.opening}
    lanes.append(("At the plant", lane(kit, [*at_plant.items(), ("In assembly", story.assembly)])))
    return OrderTimeline(lanes, x)
