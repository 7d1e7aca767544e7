"""Shares work among threads. That pays where kernels and NumPy do it, since they free the GIL."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from modfolio.core.runtime.tasks import Output, Task


def in_threads(
    function: Callable[[Task], Output], tasks: Sequence[Task], cores: int
) -> list[Output]:
    """The results in the order of the tasks."""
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
