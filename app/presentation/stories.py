"""One order, and one moment of a replication, in plain words."""

from collections.abc import Iterator

from modfolio.core.model.variant_bills import Build
from modfolio.core.text import amount, counted, percent, quoted_listing
from modfolio.presentation.times import duration_unit, moment_in_words
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.projections.state import ChainState
from modfolio.sim.projections.story import OrderStory, Wait

_REASONS = {
    "backlog": "was too far behind",
    "outage": "had an outage",
    "closure": "was closed",
    "no_capacity": "has no capacity",
}


def _time(value: float | None, unit: str = "") -> str:
    text = "-" if value is None else amount(round(value, 6))
    return f"{text} {unit}{'' if text == '1' else 's'}" if unit else text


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
    times = story.lead_time, story.deadline
    (took, allowed), digits = map(_time, times), 5
    while took == allowed and not story.on_time and (digits := digits + 1) < 18:
        took, allowed = (f"{time:,.{digits}g}" for time in times)
    return (
        f"It took {took} {duration_unit(simulation.scenario)} against a deadline of {allowed}: "
        f"{'on time' if story.on_time else 'late'}."
    )


def steps(story: OrderStory) -> Iterator[tuple[str, str]]:
    """Where its time went, each with a label."""
    if story.from_stock:
        yield "From stock", ", ".join(story.from_stock)
    yield from (("Waited", _wait(wait, story.unit)) for wait in story.waited_for)
    if story.lead_time is not None:
        queue, assembly = (
            _time(time, story.unit) for time in (story.station_queue, story.assembly)
        )
        yield "Station", f"{queue} in the queue, then {assembly} in assembly"
    if story.opening:
        yield "Closed", f"{_time(story.opening, story.unit)} waiting for the plant to open"


def _wait(wait: Wait, unit: str) -> str:
    if wait.waited is None and wait.site:
        return f"for {wait.module} for ever: '{wait.site}' never finished its batch"
    if wait.waited is None:
        return f"for {wait.module} for ever: no batch was ordered for it"
    if wait.site is None:
        return f"{_time(wait.waited, unit)} for {wait.module}, which was on its way at the start"
    stages = (
        (wait.batching or None, "until its batch was ordered"),
        (wait.site_queue, "in the site's queue"),
        (wait.production, "in production"),
        (wait.departure or None, "until a departure"),
        (wait.transit, "in transit"),
    )
    parts = ", ".join(f"{_time(time, unit)} {where}" for time, where in stages if time is not None)
    said = f"{_time(wait.waited, unit)} for {wait.module} from {wait.site}: {parts}"
    if wait.reason:
        said += f". The batch was passed on, as {wait.planned_site} {_REASONS[wait.reason]}"
    return said


def orders_at(state: ChainState) -> str:
    """Where the orders are."""
    said = (
        f"{state.orders_placed:,} placed: {state.waiting_for_modules:,} wait for modules, "
        f"{state.station_queue:,} for a station, {state.in_assembly:,} are in assembly and "
        f"{state.orders_finished:,} are finished"
    )
    return f"{said}; {state.unbuildable:,} cannot be built" if state.unbuildable else said


def decisions(state: ChainState, simulation: Simulation) -> Iterator[tuple[str, str]]:
    """The last review, and the batches passed on so far, each with a label."""
    if review := state.review:
        yield (
            "Review",
            f"At {moment_in_words(simulation, review.time)}, orders ran at "
            f"{percent(review.level, 0)} of those expected. It opened "
            f"{counted(review.stations, 'station')}, and set the targets.",
        )
    for site, reason, batches in state.passed_on:
        count = f"{batches:,} {'batch' if batches == 1 else 'batches'}"
        yield "Passed on", f"{count} so far, as {site} {_REASONS[reason]}."
