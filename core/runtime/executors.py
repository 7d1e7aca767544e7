"""Runs independent tasks in this process, on this machine's cores, or on a Dask cluster."""

import gc
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import loky
import psutil

from modfolio.core.errors import InputError, ModfolioError, warn
from modfolio.core.messages import Message, option
from modfolio.core.runtime.progress import Watch

Task = TypeVar("Task")
Output = TypeVar("Output")

_ATTEMPTS = 3
_SILENCE = 2.0
"""Seconds with no result, after which a cluster's scheduler is asked for its workers."""


class WorkerLostError(ModfolioError):
    """One task has taken its worker down again and again."""

    def __init__(self, task: object) -> None:
        fault = (
            f"A worker was killed {_ATTEMPTS} times on the same task, perhaps for lack of memory."
        )
        remedy = "Lower " + option("jobs") + " or shorten the run."
        super().__init__(Message("worker-lost", fault, remedy))
        self.task = task


class Executor:
    """Runs independent tasks, one after another. Its subclasses have workers for that."""

    remote = has_workers = False
    cores = 1
    """For threads in this process."""

    def prepare(self, function: Callable[[Task], Output]) -> None:
        """Have the workers get ready for the function, while this process does something else."""

    def rest(self) -> None:
        """Give back the memory of idle workers. They start again when they are needed."""

    def run(
        self, function: Callable[[Task], Output], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Output]]:
        """Each task with its result, as they finish. The task of a killed worker is run again."""
        return ((task, function(task)) for task in tasks)

    def close(self) -> None:
        self.rest()


def available_cores() -> int:
    """Within a container's quota too."""
    return int(loky.cpu_count())


def open_executor(
    jobs: int | None, scheduler: str | None = None, watch: Watch = Watch()
) -> AbstractContextManager[Executor]:
    """For a `with` block, with which its workers end."""
    if jobs is not None and not 1 <= jobs <= 1024:
        fault = option("jobs") + f" is {jobs}."
        raise InputError.of("out-of-range", fault, "Give a whole number from 1 to 1,024.")
    jobs = jobs or available_cores()
    if scheduler is not None:
        return closing(_Cluster(scheduler, jobs, watch))
    return closing(Executor() if jobs == 1 else _Cores(jobs, watch))


@dataclass(frozen=True)
class Runtime:
    """Where long work runs its tasks, and who watches it."""

    executor: Executor = field(default_factory=Executor)
    watch: Watch = Watch()


class _Cores(Executor):
    """loky, unlike multiprocessing, needs no guard on `__main__` in the user's script."""

    has_workers = True

    def __init__(self, jobs: int, watch: Watch) -> None:
        self.cores, self._watch = jobs, watch
        self._pool: loky.ProcessPoolExecutor | None = None

    def prepare(self, function: Callable[[Task], Output]) -> None:
        if self._pool is None:
            self._start(function).submit(int)  # workers start with the first task

    def _start(self, function: Callable[[Task], Output]) -> loky.ProcessPoolExecutor:
        self._pool = loky.ProcessPoolExecutor(
            self.cores, initializer=_serve_parent, initargs=(os.getpid(), function)
        )
        return self._pool

    def run(
        self, function: Callable[[Task], Output], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Output]]:
        waiting, losses = list(reversed(range(len(tasks)))), [0] * len(tasks)
        running: dict[Future[Output], int] = {}
        while waiting or running:
            pool = self._pool or self._start(function)
            try:
                # A task that has been lost twice runs alone, so that it takes no other with it.
                while waiting and len(running) <= self.cores:
                    if running and max(losses[i] for i in (waiting[-1], *running.values())) > 1:
                        break
                    future = pool.submit(function, tasks[waiting[-1]])
                    running[future] = waiting.pop()
                self._watch.checkpoint()
                for future in wait(running, 0.25, FIRST_COMPLETED).done:
                    result = future.result()
                    yield tasks[running.pop(future)], result
            except loky.BrokenProcessPool:
                self.rest()
                for index in running.values():
                    losses[index] += 1
                    if losses[index] == _ATTEMPTS:
                        raise WorkerLostError(tasks[index]) from None
                waiting += running.values()
                running.clear()

    def rest(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)  # for this, loky needs psutil or pgrep
        self._pool = None


def _serve_parent(parent: int, function: object) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it.

    It is handed the function only so that it imports all that the function needs.
    """

    def watch() -> None:
        if psutil.WINDOWS:  # where an orphan keeps its parent's id
            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Cluster(Executor):
    """The workers of the scheduler at an address. Dask is an extra, so it is imported late."""

    remote = has_workers = True

    def __init__(self, address: str, cores: int, watch: Watch) -> None:
        self._address, self.cores, self._watch = address, cores, watch
        try:
            import distributed  # noqa: PLC0415
        except ImportError:
            fault = option("scheduler") + " needs Dask."
            raise InputError.of("no-dask", fault, "Install modfolio[cluster].") from None
        self._dask = distributed
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except ValueError as error:
            fault = option("scheduler") + f" '{address}': {error}."
            raise InputError.of("bad-scheduler", fault, "Write tcp://HOST:PORT.") from None
        except OSError:
            silent = f"No Dask scheduler answers at {address}."
            remedy = "Start one, or correct the address."
            raise ModfolioError.of("no-scheduler", silent, remedy) from None

    def run(
        self, function: Callable[[Task], Output], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Output]]:
        # Dask would unpack a named tuple and merge calls that look alike, so each task is a call.
        futures = {self._client.submit(partial(function, t), pure=False): t for t in tasks}
        finished = self._dask.as_completed(list(futures), loop=self._client.loop)
        while futures:
            self._await(finished.has_ready)
            task = futures.pop(future := next(finished))
            try:
                result = future.result()
            except self._dask.KilledWorker:
                raise WorkerLostError(task) from None
            except BaseException:
                if future.status == "error":
                    raise
                raise ModfolioError.of(
                    "scheduler-lost",
                    f"The Dask scheduler at {self._address} was lost, or dropped the work.",
                    "It needs the same modfolio as its workers. Check that, and run the command "
                    "again.",
                ) from None
            future.release()
            yield task, result

    def _await(self, is_ready: Callable[[], bool]) -> None:
        """Dask itself would wait for ever, and in silence, on a cluster with no worker."""
        ask_at = time.monotonic() + _SILENCE
        while not is_ready():
            self._watch.checkpoint()
            time.sleep(0.01)
            if time.monotonic() > ask_at:
                ask_at = math.inf if self._warn_if_idle() else time.monotonic() + _SILENCE

    def _warn_if_idle(self) -> bool:
        try:
            idle = self._client.status == "running" and not self._client.nthreads()
        except OSError:  # the futures tell of a lost connection
            return False
        if idle:
            warn(
                "no-worker",
                f"The Dask scheduler at {self._address} has no worker, so this waits for one.",
                f"Start it with: dask worker {self._address} --nthreads 1",
            )
        return idle

    def close(self) -> None:
        self._client.close()


def in_threads(
    function: Callable[[Task], Output], tasks: Sequence[Task], cores: int
) -> list[Output]:
    """The results in order. Threads pay where kernels and NumPy work, as those free the GIL."""
    if cores == 1 or len(tasks) < 2:
        return list(map(function, tasks))
    size = math.ceil(len(tasks) / (4 * cores))
    parts = [tasks[start : start + size] for start in range(0, len(tasks), size)]
    pool = ThreadPoolExecutor(cores)
    try:
        done = pool.map(lambda part: list(map(function, part)), parts)
        return [output for outputs in done for output in outputs]
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def without_collection() -> Iterator[None]:
    """For work that keeps very many objects alive, which would be scanned again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
