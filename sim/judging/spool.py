"""Holds a simulation's events until they are stored."""

import math
import tempfile
from collections.abc import Iterator
from typing import IO

from modfolio.core.errors import InputError, StoreError
from modfolio.core.messages import option, passing
from modfolio.sim.engine.events import BLOCK, EVENT

_KEPT = {"all": math.inf, "first": 1, "none": 0}


class EventSpool:
    """Kept events wait in a temporary file, since there may be more than the memory holds."""

    def __init__(self, keep: str = "none") -> None:
        if keep not in _KEPT:
            fault = option("keep_events") + f" is '{keep}'."
            raise InputError.of("bad-keep-events", fault, "Use all, first or none.")
        self._keep, self._kept = keep, _KEPT[keep]
        self._others: dict[str, EventSpool] = {}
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
        for other in self._others.values():
            other.clear()

    @property
    def for_replay(self) -> "EventSpool":
        """For the replay of the scenario's own orders that goes with this simulation."""
        return self._others.setdefault("replay", EventSpool(self._keep))

    @property
    def for_backtest(self) -> "EventSpool":
        """For the replay of the later orders."""
        return self._others.setdefault("backtest", EventSpool(self._keep))

    @property
    def replications(self) -> list[int]:
        return sorted(self._extents)

    @property
    def wants_all(self) -> bool:
        return self._kept == math.inf

    def wants(self, replication: int) -> bool:
        return replication <= self._kept

    def add(self, replication: int, chunks: list[bytes]) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            start = self._file.seek(0, 2)
            for chunk in chunks:
                while chunk:
                    chunk = chunk[self._file.write(chunk) :]
        except OSError as error:
            fault = f"The events cannot be held in {tempfile.gettempdir()} ({error.strerror})."
            remedy = "Free some disk space, or " + passing("keep_events", "none") + "."
            raise StoreError.of("no-room-for-events", fault, remedy) from None
        self._extents[replication] = start, self._file.tell()

    def chunks(self, replication: int) -> Iterator[bytes]:
        assert self._file is not None
        start, end = self._extents[replication]
        for position in range(start, end, BLOCK * EVENT.itemsize):
            self._file.seek(position)
            yield self._file.read(min(BLOCK * EVENT.itemsize, end - position))
