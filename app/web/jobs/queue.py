"""Starts jobs as cores come free, ends them when asked, and finds out what became of them."""

import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import psutil

from modfolio.core.runtime.executors import available_cores
from modfolio.web.jobs.folder import Ending, JobFolder, JobProgress, Server, State, end_family
from modfolio.web.jobs.job import Job
from modfolio.web.workspace import MissingError, read_json, write_json

_CORES_PER_JOB = 4
_KEPT = 200
"""Of the jobs that have ended."""

# Ctrl-C is for the server alone, which then ends its jobs. Windows ignores start_new_session.
if sys.platform == "win32":
    _APART = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
else:
    _APART = 0


class JobStatus(NamedTuple):
    """A job, and where it stands."""

    number: int
    job: Job
    queued: float
    progress: JobProgress | None
    ending: Ending | None

    @property
    def state(self) -> State:
        return (
            self.ending.state if self.ending else State.RUNNING if self.progress else State.QUEUED
        )

    @property
    def seconds(self) -> float:
        """That it has run for."""
        until = self.ending.at if self.ending else time.time()
        return until - self.progress.started if self.progress else 0.0


class Queue:
    """Several servers may share the folder. Each runs the jobs that were given to it."""

    def __init__(self, folder: Path, db: str | None) -> None:
        self._folder, self._db, self._server = folder, db, Server.this()
        self._slots = max(1, available_cores() // _CORES_PER_JOB)
        self._waiting: list[JobFolder] = []
        self._running: dict[JobFolder, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()
        for status in [status for status in self.statuses() if status.ending][_KEPT:]:
            self.forget(status.number)
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, job: Job) -> int:
        """Returns its number."""
        with self._lock:
            folder = self._new_folder()
            cores = available_cores() // self._slots
            request = {"job": asdict(job), "server": self._server, "cores": cores}
            write_json(folder.request, request | {"queued": time.time()})
            self._waiting.append(folder)
        self._tend()
        return int(folder.path.name)

    def _new_folder(self) -> JobFolder:
        while True:
            path = self._folder / str(max(self._numbers(), default=0) + 1)
            with suppress(FileExistsError):  # another server was quicker
                path.mkdir()
                return JobFolder(path)

    def _numbers(self) -> list[int]:
        names = (path.name for path in self._folder.iterdir())
        return sorted((int(name) for name in names if name.isdecimal()), reverse=True)

    def cancel(self, number: int) -> None:
        if self.status(number).ending is None:
            JobFolder(self._folder / str(number)).cancel.touch()
            self._tend()

    def forget(self, number: int) -> None:
        shutil.rmtree(self._folder / str(number), ignore_errors=True)

    def status(self, number: int) -> JobStatus:
        folder = JobFolder(self._folder / str(number))
        if not (request := read_json(folder.request)):
            raise MissingError(f"There is no job {number}. Only the last {_KEPT} are remembered.")
        if folder.ending is None and not Server(*request["server"]).is_alive:
            folder.end(State.INTERRUPTED)
        job = Job.from_json(request["job"])
        return JobStatus(number, job, request["queued"], folder.progress, folder.ending)

    def statuses(self, unfinished: bool = False) -> list[JobStatus]:
        """The newest first."""
        statuses = []
        for number in self._numbers():
            if not (unfinished and JobFolder(self._folder / str(number)).has_ended):
                with suppress(MissingError):  # it is being written
                    statuses.append(self.status(number))
        return [status for status in statuses if not (unfinished and status.ending)]

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            for folder in [*self._waiting, *self._running]:
                self._end(folder, State.INTERRUPTED)

    def _watch(self) -> None:
        while not self._closed.wait(0.1):
            with suppress(OSError):  # such as a full disk, which may be freed
                self._tend()

    def _tend(self) -> None:
        with self._lock:
            for folder in [*self._waiting, *self._running]:
                if folder.cancel.exists():
                    self._end(folder, State.CANCELLED)
                elif folder in self._running and (code := self._running[folder].poll()) is not None:
                    del self._running[folder]
                    folder.end(State.FAILED, problems=[_death(code, folder)])
            while self._waiting and len(self._running) < self._slots and not self._closed.is_set():
                self._start(self._waiting.pop(0))

    def _end(self, folder: JobFolder, state: State) -> None:
        if process := self._running.pop(folder, None):
            with suppress(psutil.Error):
                end_family(psutil.Process(process.pid))
            process.wait()
        else:
            self._waiting.remove(folder)
        folder.end(state)

    def _start(self, folder: JobFolder) -> None:
        # A password is safer in the environment than in the arguments, which all users can read.
        environment = os.environ | ({"MODFOLIO_DB": self._db} if self._db else {})
        command = [sys.executable, "-P", "-m", "modfolio.web.jobs.worker", str(folder.path)]
        try:
            folder.tell(JobProgress(time.time()))
            with folder.log.open("wb") as log:
                self._running[folder] = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=environment,
                    start_new_session=True,
                    creationflags=_APART,
                )
        except OSError as error:
            folder.end(State.FAILED, problems=[f"It could not be started: {error.strerror}."])


def _death(code: int, folder: JobFolder) -> str:
    """Of a worker that left no ending."""
    if code < 0:
        return f"Its process was killed by signal {-code}, perhaps for want of memory."
    last = folder.log.read_text(errors="replace").strip().rpartition("\n")[2][:300]
    return f"Its process ended with status {code}. {last}".strip()
