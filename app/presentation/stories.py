"""One order, and one moment of a replication, in plain words."""

from collections.abc import Iterator

from modfolio.core.model.variant_bills import Build
from modfolio.core.text import amount, quoted_listing
from modfolio.presentation.times import duration_unit, moment_in_words
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.projections.state import ChainState
from modfolio.sim.projections.story import OrderStory, Wait


def _time(value: float | None) -> str:
    return "-" if value is None else amount(round(value, 6))


def placing(story: OrderStory, simulation: Simulation) -> str:
    warm_up = "" if story.measured else ", in the warm-up and so not measured"
    when = f"at {moment_in_words(simulation, story.placed)}{warm_up}"
    return f"Order {story.order} for {story.product} was placed {when}."


def new_variant(story: OrderStory) -> str:
    """Nothing, for a known product."""
    if not story.new_variant:
        return ""
    if story.missing_functions:
        absent = quoted_listing(story.missing_functions, 12)
        return f"It is a new variant with no bill, as no module that fits it gives {absent}."
    if story.new_variant is Build.UNBUILDABLE:
        return "It is a new variant with no bill: no set of modules gives each function just once."
    which = "quickest bill, which is too slow," if story.new_variant is Build.TOO_SLOW else "bill"
    return f"It is a new variant, and its {which} is {' | '.join(story.bill) or 'empty'}."


def outcome(story: OrderStory, simulation: Simulation) -> str:
    if story.lead_time is None:
        return "It never finished, and so is late."
    return (
        f"It took {_time(story.lead_time)} {duration_unit(simulation.scenario)} against a deadline "
        f"of {_time(story.deadline)}: {'on time' if story.on_time else 'late'}."
    )


def steps(story: OrderStory) -> Iterator[tuple[str, str]]:
    """Where its time went, each with a label."""
    if story.from_stock:
        yield "From stock", ", ".join(story.from_stock)
    yield from (("Waited", _wait(wait)) for wait in story.waited_for)
    if story.lead_time is not None:
        queue, assembly = _time(story.station_queue), _time(story.assembly)
        yield "Station", f"{queue} in the queue, then {assembly} in assembly"
    if story.opening:
        yield "Closed", f"{_time(story.opening)} waiting for the plant to open"


def _wait(wait: Wait) -> str:
    if wait.waited is None and wait.site:
        return f"for {wait.module} for ever: '{wait.site}' never finished its batch"
    if wait.waited is None:
        return f"for {wait.module} for ever: no batch was ordered for it"
    batching = f"{_time(wait.batching)} until its batch was ordered, " if wait.batching else ""
    departure = f"{_time(wait.departure)} until a departure, " if wait.departure else ""
    return (
        f"{_time(wait.waited)} for {wait.module} from {wait.site}: {batching}"
        f"{_time(wait.site_queue)} in the site's queue, {_time(wait.production)} in production, "
        f"{departure}{_time(wait.transit)} in transit"
    )


def orders_at(state: ChainState) -> str:
    """Where the orders are."""
    said = (
        f"{state.orders_placed:,} placed: {state.waiting_for_modules:,} wait for modules, "
        f"{state.station_queue:,} for a station, {state.in_assembly:,} are in assembly and "
        f"{state.orders_finished:,} are finished"
    )
    return f"{said}; {state.unbuildable:,} cannot be built" if state.unbuildable else said
