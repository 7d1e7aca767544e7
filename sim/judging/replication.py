"""One replication of the SimPy chain, as the task that a worker runs."""

from collections.abc import Iterator
from typing import NamedTuple

from modfolio.core.model.policy import Policy
from modfolio.core.runtime.garbage import without_collection
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.chain import run_chain
from modfolio.sim.engine.draws import Draws
from modfolio.sim.engine.events import FORMAT, Events, in_blocks
from modfolio.sim.engine.layout import Layout
from modfolio.sim.projections.tally import Tally, project


class Replication(NamedTuple):
    """All that decides the events of a replication."""

    layout: Layout
    policy: Policy
    seed: int
    number: int
    """From 1."""
    keep_events: bool = False
    event_format: int = FORMAT

    def events(self) -> Iterator[Events]:
        draws = Draws(self.layout, Streams(self.seed, self.number))
        return in_blocks(run_chain(self.layout, self.policy, draws, self.event_format))


def replicate(replication: Replication) -> tuple[Tally, list[bytes]]:
    """The tally, and the packed events if they are to be kept."""
    kept = []

    def blocks() -> Iterator[Events]:
        for block in replication.events():
            if replication.keep_events:
                kept.append(block.tobytes())
            yield block

    with without_collection():
        return project(replication.layout, replication.policy, blocks()), kept
