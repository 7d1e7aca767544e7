"""Runs independent tasks in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from modfolio.core.errors import InputError, ModfolioError

Task = TypeVar("Task")
Result = TypeVar("Result")

_ATTEMPTS = 3


class WorkerLostError(ModfolioError):
    def __init__(self, task: object) -> None:
        super().__init__(
            f"A worker was killed {_ATTEMPTS} times on the same task, perhaps for lack of memory. "
            "Lower --jobs or shorten the run."
        )
        self.task = task


class Executor(Protocol):
    remote: bool

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Result]]:
        """Each task with its result, as they finish. The task of a killed worker is run again."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None = None) -> Iterator[Executor]:
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"jobs is {jobs}. Give a whole number from 1 to 1,024.")
    jobs = jobs or available_cores()
    if scheduler is None and jobs == 1:
        yield InProcess()
        return
    executor = _Cores(jobs) if scheduler is None else _Cluster(scheduler)
    try:
        yield executor
    finally:
        executor.close()


class InProcess:
    remote = False

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Result]]:
        return ((task, function(task)) for task in tasks)


class _Cores:
    """loky, unlike multiprocessing, needs no guard on `__main__` in the user's script."""

    remote = False

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: Any = None

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Result]]:
        import loky

        waiting, losses = list(reversed(range(len(tasks)))), [0] * len(tasks)
        running: dict[Future[Result], int] = {}
        while waiting or running:
            self._pool = self._pool or loky.ProcessPoolExecutor(
                self._jobs, initializer=_serve_parent, initargs=(os.getpid(),)
            )
            try:
                # A task that has been lost twice runs alone, so that it takes no other with it.
                while waiting and len(running) <= self._jobs:
                    if running and max(losses[i] for i in (waiting[-1], *running.values())) > 1:
                        break
                    future = self._pool.submit(function, tasks[waiting[-1]])
                    running[future] = waiting.pop()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    result = future.result()
                    yield tasks[running.pop(future)], result
            except loky.BrokenProcessPool:
                self.close()
                for index in running.values():
                    losses[index] += 1
                    if losses[index] == _ATTEMPTS:
                        raise WorkerLostError(tasks[index]) from None
                waiting += running.values()
                running.clear()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool = None


def _serve_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class _Cluster:
    remote = True

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install modfolio[cluster].") from None
        self._address = address
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except ValueError as error:
            raise InputError(f"--scheduler '{address}': {error}. Write tcp://HOST:PORT.") from None
        except OSError:
            raise ModfolioError(
                f"No Dask scheduler answers at {address}. Start one, or correct the address."
            ) from None

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Result]]:
        from distributed import KilledWorker, as_completed

        # Dask would unpack a named tuple and merge calls that look alike, so each task is a call.
        futures = {self._client.submit(_Call(function, task), pure=False): task for task in tasks}
        for future in as_completed(list(futures), loop=self._client.loop):
            task = futures.pop(future)
            try:
                result = future.result()
            except KilledWorker:
                raise WorkerLostError(task) from None
            except BaseException:
                if future.status == "error":
                    raise
                raise ModfolioError(
                    f"The connection to the Dask scheduler at {self._address} was lost. "
                    "Run the command again."
                ) from None
            future.release()
            yield task, result

    def close(self) -> None:
        self._client.close()


class _Call:
    def __init__(self, function: Callable[[Any], Any], task: object) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Any:
        return self.function(self.task)
