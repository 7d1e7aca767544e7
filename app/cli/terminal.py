"""All that reaches the terminal: results on standard output, the rest on standard error."""

import io
import json
import math
import os
import re
import shlex
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stderr
from typing import Any

from modfolio.core.progress import Progress
from modfolio.core.text import without_passwords

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_COLOURS = {"holds": "32", "fails": "31", "undecided": "33"}
_QUIET_SECONDS = 10
"""Without a terminal, a stage's progress is repeated no oftener than this."""

_arguments: list[str] = []
_said: set[str] = set()


def begin(arguments: Sequence[str]) -> None:
    _arguments[:] = arguments
    _said.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def command_line() -> str:
    """For storing with results. The database is left out, as its URL may hold a password."""
    kept = [
        argument
        for before, argument in zip(["", *_arguments], _arguments, strict=False)
        if "--db" not in (before, argument) and not argument.startswith("--db=")
    ]
    return without_passwords(shlex.join(["modfolio", *kept]))


class _Discreet:
    """A stream that hides passwords."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return int(self._stream.write(without_passwords(text)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def hiding_passwords() -> AbstractContextManager[object]:
    """A usage error repeats the argument that it did not expect, which may be a database URL."""
    secret = any(without_passwords(argument) != argument for argument in _arguments)
    stream: Any = _Discreet(sys.stderr)
    return redirect_stderr(stream) if secret else nullcontext()


def _is_fancy(stream: Any) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def _harmless(text: str) -> str:
    """A name must not be able to steer the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def say(message: str) -> None:
    print(_harmless(without_passwords(message)), file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in _said:
        _said.add(str(message))
        say(f"Warning: {message}")


def show(
    as_json: bool, document: Callable[[], object], screen: Callable[[], Iterable[str]]
) -> None:
    if as_json:
        print(json.dumps(_finite(document()), indent=1))
        return
    text = _harmless("\n".join(screen()))
    if _is_fancy(sys.stdout):
        verdict = r"(?m)^((?:Deadline|Capacity) +)(holds|fails|undecided)\b"
        text = re.sub(verdict, lambda m: f"{m[1]}\x1b[1;{_COLOURS[m[2]]}m{m[2]}\x1b[0m", text)
    print(text)


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_line() -> Iterator[Progress]:
    if _is_fancy(sys.stderr):
        from rich.console import Console
        from rich.progress import Progress as Bar
        from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            TimeElapsedColumn(),
        )
        with Bar(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("Starting")
            yield lambda message: bar.update(task, description=_harmless(message))
        return
    last: dict[str, float] = {}

    def plain(message: str) -> None:
        stage = message.partition(":")[0]
        if time.monotonic() >= last.get(stage, -math.inf) + _QUIET_SECONDS:
            last[stage] = time.monotonic()
            say(message)

    yield plain


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text
    )


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], most: int | None = None
) -> list[str]:
    """Aligned columns; one that holds only figures is set to the right."""
    body = [[cell.replace("\n", "\\n") for cell in row] for row in rows]
    hidden = 0 if most is None or len(body) <= most + 1 else len(body) - most
    lines = [list(header), *body[: len(body) - hidden]]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    figures = [
        all(re.fullmatch(r"[-+<>]?[\d,.]*%?", cell) for cell in column[1:])
        for column in zip(*lines, strict=True)
    ]

    def padded(cell: str, width: int, right: bool) -> str:
        gap = " " * (width - _width(cell))
        return gap + cell if right else cell + gap

    text = ["  ".join(map(padded, line, widths, figures)).rstrip() for line in lines]
    return text + [f"... and {hidden:,} more"] * bool(hidden)
