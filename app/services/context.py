"""What a door hands to every service."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from modfolio.core.errors import InputError, Listener, warnings_to
from modfolio.core.runtime.executors import Runtime, open_executor
from modfolio.core.runtime.progress import Watch
from modfolio.persistence.store.records import Store


@dataclass(frozen=True)
class Context(Runtime):
    """The executor, the watch and the store. With no store, results are only returned."""

    store: Store | None = None

    @property
    def needed_store(self) -> Store:
        """For a use case that makes no sense without one."""
        assert self.store is not None, "the door must open a store for this service"
        return self.store

    @property
    def database_file(self) -> Path | None:
        """For a use case that needs no database, but must not write over it."""
        with suppress(InputError):
            return self.store.path if self.store else None
        return None


@contextmanager
def open_context(
    store: Store | None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    watch: Watch = Watch(),
    on_warning: Listener | None = None,
) -> Iterator[Context]:
    """Workers end with the block. With no `on_warning`, warnings are Python's."""
    with warnings_to(on_warning), open_executor(jobs, scheduler, watch) as executor:
        yield Context(executor, watch, store)
