"""A job's files. Its whole state is in them, so that it can be told after the server has died."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import psutil

from modfolio.core.messages import decode_text, encode_text, fold
from modfolio.web.workspace import read_json, write_json


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"
    INTERRUPTED = "interrupted"
    """The server was stopped or killed."""


class Server(NamedTuple):
    """The process that a job belongs to. Its id alone may come up again."""

    pid: int
    born: float

    @classmethod
    def this(cls) -> "Server":
        process = psutil.Process()
        return cls(process.pid, _born(process))

    @property
    def is_alive(self) -> bool:
        try:
            process = psutil.Process(self.pid)
            return abs(_born(process) - self.born) < 1 and process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False


def _born(process: psutil.Process) -> float:
    """A number that stays when the clock is set, as psutil's date for a process does not."""
    if psutil.MACOS:  # the hash is of the id and the kernel's own date
        return float(hash(process) % 2**48)
    return float(process.create_time() - (psutil.boot_time() if psutil.LINUX else 0))


class JobProgress(NamedTuple):
    """How far a running job has come."""

    started: float
    line: str = "Starting"
    done: int | None = None
    total: int | None = None
    stages: Sequence[str] = ()
    """Those that it has been through."""


class Ending(NamedTuple):
    """What became of a job."""

    state: State
    at: float
    result: str | None = None
    problems: Sequence[str] = ()
    warnings: Sequence[str] = ()


class JobFolder:
    """The server writes the request. The worker writes the progress, and an ending if it can."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.request, self.log = path / "request.json", path / "log.txt"
        self.cancel = path / "cancel"

    @property
    def progress(self) -> JobProgress | None:
        """None until it has been started."""
        stated = read_json(self.path / "headway.json")
        return JobProgress(**stated) if stated else None

    def tell(self, progress: JobProgress) -> None:
        write_json(self.path / "headway.json", progress._asdict())

    @property
    def ending(self) -> Ending | None:
        if not (stated := read_json(self.path / "ending.json")):
            return None
        said = (list(map(decode_text, stated[part])) for part in ("problems", "warnings"))
        return Ending(State(stated["state"]), stated["at"], stated["result"], *said)

    @property
    def has_ended(self) -> bool:
        return (self.path / "ending.json").exists()

    def end(
        self,
        state: State,
        result: str | None = None,
        problems: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        """The first ending stands."""
        if self.ending is None:
            said = {"problems": problems, "warnings": fold(warnings)}
            ending = {"state": state, "at": time.time(), "result": result}
            encoded = {part: list(map(encode_text, texts)) for part, texts in said.items()}
            write_json(self.path / "ending.json", ending | encoded)


def end_family(process: psutil.Process) -> None:
    """Kills a process and its workers. The database rolls back what was being stored."""
    try:
        family = [*process.children(recursive=True), process]
    except psutil.Error:
        return
    if process.pid != os.getpid():  # first, or it would replace its workers or tell of their death
        family.reverse()
    for member in family:
        with suppress(psutil.Error):
            member.kill()
