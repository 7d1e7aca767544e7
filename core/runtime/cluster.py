"""Runs tasks on a Dask cluster. Dask is an extra, so this is imported only when it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic

from distributed import Client, KilledWorker, as_completed

from modfolio.core.errors import InputError, ModfolioError
from modfolio.core.runtime.tasks import Output, Task, WorkerLostError


class Cluster:
    """The workers of the scheduler at an address."""

    remote = True

    def __init__(self, address: str, cores: int) -> None:
        self._address, self.cores = address, cores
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


class _Call(Generic[Task, Output]):
    def __init__(self, function: Callable[[Task], Output], task: Task) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Output:
        return self.function(self.task)
