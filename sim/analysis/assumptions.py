"""What a verdict on random orders takes their volume to be."""

from modfolio.core.messages import Message, setting
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import orders_between
from modfolio.sim.demand.volume import volume_range

EXACT_VOLUME = Message(
    "exact-volume",
    "The volume is known exactly.",
    "Real ones move 15 to 35% a year: try " + setting("demand.drift") + " at 0.25.",
)


def assumed_volume(scenario: Scenario) -> Message:
    demand = scenario.settings.demand
    if not (demand.drift or demand.forecast_error):
        return EXACT_VOLUME
    _, low, high = volume_range(scenario)
    said = f"One horizon brings {orders_between(low, high)}, nine times in ten."
    return Message("volume-range", said)
