"""Questions to a simulation's events, which are regenerated where they were not kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from modfolio.core.errors import InputError, ModfolioError, warn
from modfolio.core.messages import option, setting
from modfolio.core.release import this_origin
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.persistence.tabular.dates import looks_like_date, read_dates
from modfolio.persistence.tabular.findings import BadValueError, quoted
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation
from modfolio.services.context import Context
from modfolio.services.references import fetch_simulation
from modfolio.sim.analysis.contrast import id_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.engine.events import Events
from modfolio.sim.engine.layout import Layout
from modfolio.sim.judging.procedure import rebuild
from modfolio.sim.judging.replication import Replication, replicate_all
from modfolio.sim.projections.lateness import LateOrder, late_orders
from modfolio.sim.projections.state import ChainState, state_at
from modfolio.sim.projections.story import OrderStory, order_story
from modfolio.sim.projections.tally import Tally, project


class Moment(NamedTuple):
    """A replication at one time. There is no state if its events cannot be had again."""

    simulation: Simulation
    replication: int
    state: ChainState | None


class MomentRequest(NamedTuple):
    """`at` is a duration since time 0 or, where that has a date, a date."""

    simulation: str | Simulation
    at: str
    replication: int = 1


class ExplainRequest(NamedTuple):
    """With an order's number, that order's story is told too."""

    simulation: str | Simulation
    order: int | None = None
    replication: int = 1


@dataclass(frozen=True)
class Explanation:
    """Why a simulation's orders were late."""

    simulation: Simulation
    replication: int
    latest_orders: tuple[int, ...]
    story: OrderStory | None

    @property
    def causes(self) -> pd.DataFrame:
        return self.simulation.causes


@dataclass(frozen=True)
class LoadedReplication:
    """One replication's events, held in memory for many questions."""

    simulation: Simulation
    replication: int
    events: list[Events]
    late: list[LateOrder]
    """The latest first."""

    def story(self, order: int) -> OrderStory:
        return order_story(self.simulation.layout, self.events, order)

    def state(self, time: float) -> ChainState:
        return state_at(self.simulation.layout, self.events, time)


def replay(simulation: str | Simulation, context: Context) -> Simulation:
    """The results, rebuilt from the events. Stored figures stand if those have changed.

    So do provisional ones, once their events have been found to be as they were.
    """
    recording = _Recording(simulation, context)
    stored, tallies = recording.simulation, {}
    for number, tally in recording.tallies():
        if not recording.matches(number, tally):
            return stored
        tallies[number] = tally
        context.watch.checkpoint(Progress(Stage.REPLAYING, len(tallies), len(stored.tallies)))
    if stored.is_provisional:
        return stored
    rebuilt = rebuild(stored, [tallies[number] for number in sorted(tallies)], context)
    for number, counts in enumerate(rebuilt.counts, 1):
        if counts != stored.counts[number - 1]:
            recording.warn_of(number)
            return stored
    return rebuilt


def replay_until(request: MomentRequest, context: Context) -> Moment:
    """The stock and the queues at a time."""
    recording = _Recording(request.simulation, context)
    time, events = time_in(recording.layout, request.at), recording.events(request.replication)
    state = None if events is None else state_at(recording.layout, events, time)
    return Moment(recording.simulation, request.replication, state)


def explain(request: ExplainRequest, context: Context) -> Explanation:
    """The causes are those of all replications, and the orders those of one."""
    recording = _Recording(request.simulation, context)
    layout, events, story = recording.layout, recording.events(request.replication), None
    if request.order is not None:
        if events is None:
            fault = "That order's events cannot be had again."
            raise ModfolioError.of("events-lost", fault, "Simulate anew to look into one.")
        story = order_story(layout, events, request.order)
    latest = tuple(late.order for late in late_orders(layout, events, 5)) if events else ()
    return Explanation(recording.simulation, request.replication, latest, story)


def load_replication(simulation: str, replication: int, context: Context) -> LoadedReplication:
    """From the stored events, or else from the seed."""
    recording = _Recording(simulation, context)
    if (events := recording.events(replication)) is None:
        fault = "These events cannot be had again."
        raise ModfolioError.of("events-lost", fault, "Simulate anew to look into them.")
    late = late_orders(recording.layout, events)
    return LoadedReplication(recording.simulation, replication, events, late)


class _Recording:
    """A simulation's events. A value's id may be another database's, so none are read for it."""

    def __init__(self, simulation: str | Simulation, context: Context) -> None:
        self.context, self.kept = context, set[int]()
        if isinstance(simulation, str):
            simulation = fetch_simulation(simulation, context)
            with context.needed_store.reading() as records:
                self.kept = records.kept_replications(simulation.id or 0)
        self.simulation, self.name = simulation, id_of(simulation) or "the simulation"
        self.layout = simulation.layout

    def replication(self, number: int) -> Replication:
        run = self.simulation
        return Replication(self.layout, run.policy, run.seed, number)

    def tallies(self) -> Iterator[tuple[int, Tally]]:
        """Of SimPy's replications, by number: first from kept events, and then from the seed."""
        for number in sorted(self.kept):
            yield number, project(self.layout, self.simulation.policy, self.stored_events(number))
        numbers = range(1, len(self.simulation.tallies) + 1)
        others = [self.replication(number) for number in numbers if number not in self.kept]
        for task, (tally, _) in replicate_all(others, self.context.executor):
            yield task.number, tally

    def matches(self, number: int, tally: Tally) -> bool:
        """Of a replication that the recursion ran, only the counts are known."""
        run = self.simulation
        if number <= len(run.tallies):
            same = tally.digest == run.tallies[number - 1].digest
        else:
            same = (sum(tally.orders), sum(tally.on_time)) == run.counts[number - 1]
        if not same:
            self.warn_of(number)
        return same

    def warn_of(self, number: int) -> None:
        made, now = self.simulation.origin, this_origin()
        warn(
            "events-differ",
            f"The events of replication {number} of {self.name} do not match their stored digest "
            f"(made by release {made.release} with NumPy {made.numpy or 'unrecorded'}; this is "
            f"{now.release} with NumPy {now.numpy}). The stored figures are shown instead.",
        )

    def stored_events(self, number: int) -> list[Events]:
        with self.context.needed_store.reading() as records:
            return records.events(self.simulation.id or 0, number)

    def events(self, number: int) -> list[Events] | None:
        """None, with a warning, if they are no longer to be had as they were."""
        if not 1 <= number <= (count := self.simulation.replications):
            fault = f"There is no replication {number}."
            raise InputError.of("unknown-replication", fault, f"{self.name} has 1 to {count}.")
        if number in self.kept:
            blocks = self.stored_events(number)
        else:  # a block is a view of a larger chunk
            blocks = [block.copy() for block in self.replication(number).events()]
        tally = project(self.layout, self.simulation.policy, blocks)
        return blocks if self.matches(number, tally) else None


def time_in(layout: Layout, text: str) -> float:
    """The time since time 0 that a duration or a date stands for."""
    zero, settings, text = layout.demand.time_zero, layout.settings, text.strip()
    stated, write = option("at") + f" {quoted(text)}", f"Write a number of {settings.time_unit}s, "
    if looks_like_date(text):
        if not zero.dated:
            fault, start = stated + " is a date, but this run has none.", setting("start")
            raise InputError.of(
                "undated-run", fault, write + "or give the scenario a " + start + "."
            )
        dates = read_dates([text], Locale(time_zone=settings.files.time_zone))
        if not dates.faults:
            return float(zero.time_of(dates.seconds[0]))
    try:
        return Notation(".", settings.time_unit).duration(text)
    except BadValueError:
        remedy = write + "or '36 h' or '3 d', or a date such as '2027-03-04 14:30'."
        raise InputError.of("bad-moment", stated + " is no time.", remedy) from None
