"""Runs independent tasks in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import loky

from modfolio.core.errors import InputError
from modfolio.core.runtime.progress import Watch
from modfolio.core.runtime.tasks import ATTEMPTS, Executor, Output, Task, WorkerLostError


def available_cores() -> int:
    """Within a container's quota too."""
    return int(loky.cpu_count())


@contextmanager
def open_executor(
    jobs: int | None, scheduler: str | None = None, watch: Watch = Watch()
) -> Iterator[Executor]:
    """The executor that --jobs and --scheduler ask for. Its workers end with the block."""
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"jobs is {jobs}. Give a whole number from 1 to 1,024.")
    jobs = jobs or available_cores()
    if scheduler is None and jobs == 1:
        yield InProcess()
        return
    if scheduler is None:
        with closing(_Cores(jobs, watch)) as cores:
            yield cores
        return
    try:
        from modfolio.core.runtime.cluster import Cluster  # noqa: PLC0415 (it may be absent)
    except ImportError:
        raise InputError("--scheduler needs Dask. Install modfolio[cluster].") from None
    with closing(Cluster(scheduler, jobs, watch)) as cluster:
        yield cluster


class InProcess:
    """Runs tasks one after another, with no worker to start."""

    remote, cores = False, 1

    def prepare(self, function: Callable[[Task], Output]) -> None:
        pass

    def rest(self) -> None:
        pass

    def run(
        self, function: Callable[[Task], Output], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Output]]:
        return ((task, function(task)) for task in tasks)


@dataclass(frozen=True)
class Runtime:
    """Where long work runs its tasks, and who watches it."""

    executor: Executor = field(default_factory=InProcess)
    watch: Watch = Watch()


class _Cores:
    """loky, unlike multiprocessing, needs no guard on `__main__` in the user's script."""

    remote = False

    def __init__(self, jobs: int, watch: Watch) -> None:
        self.cores, self._watch = jobs, watch
        self._pool: loky.ProcessPoolExecutor | None = None

    def prepare(self, function: Callable[[Task], Output]) -> None:
        if self._pool is None:
            self._start(function).submit(int)  # workers start with the first task

    def rest(self) -> None:
        self.close()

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
                self.close()
                for index in running.values():
                    losses[index] += 1
                    if losses[index] == ATTEMPTS:
                        raise WorkerLostError(tasks[index]) from None
                waiting += running.values()
                running.clear()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)  # for this, loky needs psutil or pgrep
        self._pool = None


def _serve_parent(parent: int, function: object) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it.

    It is handed the function only so that it imports all that the function needs.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
