"""What every executor promises."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from modfolio.core.errors import ModfolioError

Task = TypeVar("Task")


Output = TypeVar("Output")


ATTEMPTS = 3


class WorkerLostError(ModfolioError):
    """One task has taken its worker down again and again."""

    def __init__(self, task: object) -> None:
        super().__init__(
            f"A worker was killed {ATTEMPTS} times on the same task, perhaps for lack of memory. "
            "Lower --jobs or shorten the run."
        )
        self.task = task


class Executor(Protocol):
    """Runs independent tasks."""

    remote: bool
    cores: int
    """For threads in this process."""

    def prepare(self, function: Callable[[Task], Output]) -> None:
        """Have the workers get ready for the function, while this process does something else."""

    def rest(self) -> None:
        """Give back the memory of idle workers. They start again when they are needed."""

    def run(
        self, function: Callable[[Task], Output], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Output]]:
        """Each task with its result, as they finish. The task of a killed worker is run again."""
