"""Runs tasks on a Dask cluster. Dask is an extra, so this is imported only when it is asked for."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Generic

from distributed import Client, KilledWorker, as_completed

from modfolio.core.errors import InputError, ModfolioError, warn
from modfolio.core.runtime.progress import Watch
from modfolio.core.runtime.tasks import Output, Task, WorkerLostError

_PATIENCE = 2.0
"""Seconds with no result, after which the scheduler is asked for its workers."""


class Cluster:
    """The workers of the scheduler at an address."""

    remote = True

    def __init__(self, address: str, cores: int, watch: Watch) -> None:
        self._address, self.cores, self._watch = address, cores, watch
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except ValueError as error:
            raise InputError(f"--scheduler '{address}': {error}. Write tcp://HOST:PORT.") from None
        except OSError:
            raise ModfolioError(
                f"No Dask scheduler answers at {address}. Start one, or correct the address."
            ) from None

    def prepare(self, function: Callable[[Task], Output]) -> None:
        """A cluster's workers are running already."""

    def rest(self) -> None:
        """Nor are they ours to end."""

    def run(
        self, function: Callable[[Task], Output], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Output]]:
        # Dask would unpack a named tuple and merge calls that look alike, so each task is a call.
        futures = {self._client.submit(_Call(function, task), pure=False): task for task in tasks}
        finished = as_completed(list(futures), loop=self._client.loop)
        while futures:
            self._await(finished)
            task = futures.pop(future := next(finished))
            try:
                result = future.result()
            except KilledWorker:
                raise WorkerLostError(task) from None
            except BaseException:
                if future.status == "error":
                    raise
                raise ModfolioError(
                    f"The Dask scheduler at {self._address} was lost, or dropped the work. It "
                    "needs the same modfolio as its workers. Check that, and run the command again."
                ) from None
            future.release()
            yield task, result

    def _await(self, finished: as_completed) -> None:
        """Dask itself would wait for ever, and in silence, on a cluster with no worker."""
        ask_at = time.monotonic() + _PATIENCE
        while not finished.has_ready():
            self._watch.checkpoint()
            time.sleep(0.01)
            if time.monotonic() > ask_at:
                ask_at = math.inf if self._warn_if_idle() else time.monotonic() + _PATIENCE

    def _warn_if_idle(self) -> bool:
        try:
            idle = self._client.status == "running" and not self._client.nthreads()
        except OSError:  # the futures tell of a lost connection
            return False
        if idle:
            warn(
                f"The Dask scheduler at {self._address} has no worker, so this waits for one. "
                f"Start it with: dask worker {self._address} --nthreads 1"
            )
        return idle

    def close(self) -> None:
        self._client.close()


class _Call(Generic[Task, Output]):
    def __init__(self, function: Callable[[Task], Output], task: Task) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Output:
        return self.function(self.task)
