"""Remembers what was slow to load, and lets a page answer before it is there."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

from modfolio.core.errors import warnings_to

Loaded = TypeVar("Loaded")
_WAIT_SECONDS = 0.7


class NotYetError(Exception):
    """The work goes on. The page says what it waits for, and asks again."""


class Cache(Generic[Loaded]):
    """The last few values of a kind. A failure is told once, and then tried anew."""

    def __init__(self, size: int, doing: str) -> None:
        self._size, self._doing = size, doing
        self._values: OrderedDict[Hashable, Future[Loaded]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, load: Callable[[], Loaded], blocking: bool = False) -> Loaded:
        """Raises NotYetError if it takes long, unless the call is `blocking`."""
        with self._lock:
            if key not in self._values:
                self._values[key] = _in_background(load)
            self._values.move_to_end(key)
            future = self._values[key]
            for old in [k for k, f in self._values.items() if f.done()][: -self._size]:
                del self._values[old]
        if not wait([future], None if blocking else _WAIT_SECONDS).done:
            raise NotYetError(self._doing)
        if future.exception():
            with self._lock:
                self._values.pop(key, None)
        return future.result()


def _in_background(load: Callable[[], Loaded]) -> Future[Loaded]:
    """On a thread that does not hold up the server's exit, as a pool's would."""
    future: Future[Loaded] = Future()

    def work() -> None:
        try:
            with warnings_to(lambda _: None):  # a value that has any carries them
                future.set_result(load())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future
