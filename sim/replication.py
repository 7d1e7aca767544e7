"""One replication, as the task that a worker runs; and holding its events until they are stored."""

import gc
import tempfile
from collections.abc import Iterator
from typing import IO, NamedTuple

from modfolio.core.errors import StoreError
from modfolio.core.portfolio import Policy
from modfolio.sim.chain import run_chain
from modfolio.sim.draws import Draws, Purpose
from modfolio.sim.events import BLOCK, EVENT, Events, in_blocks
from modfolio.sim.layout import Layout
from modfolio.sim.projection import Figures, project


class Replication(NamedTuple):
    layout: Layout
    policy: Policy
    seed: int
    number: int
    """From 1."""
    keep_events: bool = False

    def events(self) -> Iterator[Events]:
        draws = Draws(self.layout, self.seed, self.number, Purpose.JUDGING)
        return in_blocks(run_chain(self.layout, self.policy, draws))


def replicate(replication: Replication) -> tuple[Figures, list[bytes]]:
    """The figures, and the packed events if they are to be kept."""
    kept = []

    def blocks() -> Iterator[Events]:
        for block in replication.events():
            if replication.keep_events:
                kept.append(block.tobytes())
            yield block

    # The collector would scan the thousands of live timeouts again and again, for no garbage.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return project(replication.layout, blocks()), kept
    finally:
        if collecting:
            gc.enable()


class EventSpool:
    """Kept events wait in a temporary file, since there may be more than the memory holds."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._extents: dict[int, tuple[int, int]] = {}

    def __enter__(self) -> "EventSpool":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def clear(self) -> None:
        if self._file:
            self._file.close()
        self._file, self._extents = None, {}

    @property
    def replications(self) -> list[int]:
        return sorted(self._extents)

    def add(self, replication: int, chunks: list[bytes]) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            start = self._file.seek(0, 2)
            for chunk in chunks:
                while chunk:
                    chunk = chunk[self._file.write(chunk) :]
        except OSError as error:
            raise StoreError(
                f"The events cannot be held in {tempfile.gettempdir()} ({error.strerror}). "
                "Free some disk space, or pass --keep-events none."
            ) from None
        self._extents[replication] = start, self._file.tell()

    def chunks(self, replication: int) -> Iterator[bytes]:
        assert self._file is not None
        start, end = self._extents[replication]
        for position in range(start, end, BLOCK * EVENT.itemsize):
            self._file.seek(position)
            yield self._file.read(min(BLOCK * EVENT.itemsize, end - position))
