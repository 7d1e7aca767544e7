"""What the benchmarks share: running the command, and saying whether a target is met."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

_missed: list[str] = []


class Run(NamedTuple):
    document: Any
    seconds: float
    megabytes: float


def measure(*command: object, parse: bool = True, python: str = sys.executable) -> Run:
    """Runs Python in a process of its own, for an honest peak of memory."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen([python, *map(str, command)], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, status
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read().decode()}")
        return Run(json.loads(output.read()) if parse else None, seconds, usage.ru_maxrss / 1024)


def command(db: Path, *arguments: object, python: str = sys.executable) -> Run:
    return measure("-m", "modfolio", *arguments, "--db", db, "--json", python=python)


def peak_of_all(*command: object, python: str = sys.executable) -> Run:
    """Like `measure`, but its memory is that of the process and its workers together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([python, *map(str, command)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = process, *process.children(recursive=True)
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed.")
    return Run(None, time.perf_counter() - started, peak / 2**20)


def target(text: str, met: bool) -> None:
    print(f"{'met   ' if met else 'MISSED'} {text}", flush=True)
    if not met:
        _missed.append(text)


def finish() -> None:
    sys.exit(1 if _missed else 0)


def run_parts(arguments: list[str], usage: str, *parts: Callable[[str, Path, Path], None]) -> None:
    """Each gets another install's Python, the folder of cases and a scratch folder."""
    by_name = {part.__name__: part for part in parts}
    if len(arguments) < 3 or not set(arguments[3:]) <= set(by_name):
        sys.exit(usage)
    for name in arguments[3:] or by_name:
        with tempfile.TemporaryDirectory() as folder:
            by_name[name](arguments[1], Path(arguments[2]), Path(folder))
    finish()
