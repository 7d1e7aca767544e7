"""All that reaches the terminal: results on standard output, the rest on standard error."""

import io
import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    ExitStack,
    contextmanager,
    nullcontext,
    redirect_stderr,
)
from functools import cache
from pathlib import Path
from typing import TextIO, TypeVar, cast

from modfolio.core.errors import ModfolioWarning
from modfolio.core.messages import as_message, unfold, worded
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.text import shell_words, without_passwords
from modfolio.presentation.documents.encoding import Json, json_text
from modfolio.presentation.progress import progress_line

Shown = TypeVar("Shown")

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_COLOURS = {"holds": "32", "fails": "31", "undecided": "33"}
_QUIET_SECONDS = 10
"""Without a terminal, a stage's progress is repeated no oftener than this."""

_arguments: list[str] = []
_said: set[str] = set()


def begin(arguments: Sequence[str]) -> None:
    """Start a command with these arguments."""
    _arguments[:] = arguments
    _said.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would give a file or a pipe its code page, which lacks most letters.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def command_line() -> str:
    """For storing with results. The database is left out, as its URL may hold a password."""
    kept = [
        argument
        for before, argument in zip(["", *_arguments], _arguments, strict=False)
        if "--db" not in (before, argument) and not argument.startswith("--db=")
    ]
    return without_passwords(shell_words("modfolio", *kept))


class _Discreet:
    """A stream that hides passwords."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(without_passwords(text))

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def hiding_passwords() -> AbstractContextManager[object]:
    """A usage error repeats the argument that it did not expect, which may be a database URL."""
    secret = any(without_passwords(argument) != argument for argument in _arguments)
    stream = cast(TextIO, _Discreet(sys.stderr))
    return redirect_stderr(stream) if secret else nullcontext()


def _is_fancy(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def _harmless(text: str) -> str:
    """A name must not be able to steer the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def say(message: str) -> None:
    """A line on standard error."""
    print(_harmless(without_passwords(worded(message))), file=sys.stderr, flush=True)


def say_each(label: str, message: str) -> None:
    """A message that stands for many names the way to the others."""
    folded = as_message(message).folded
    if os.environ.get("MODFOLIO_ALL"):
        for one in unfold([message]):
            say(label + one)
    else:
        say(label + message + (" Set MODFOLIO_ALL=1 to see each." if folded else ""))


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Each only once. It also stands in for `warnings.showwarning`."""
    text = message.args[0] if isinstance(message, ModfolioWarning) else message
    if str(text) not in _said:
        _said.add(str(text))
        say_each("Warning: ", text if isinstance(text, str) else str(text))


def show_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        show_warning(message)


def show(
    result: Shown,
    as_json: bool,
    document: Callable[[Shown], Json],
    screen: Callable[[Shown], Iterable[str]],
) -> None:
    """Print a result, as one JSON document or as its screen."""
    if as_json:
        print(json_text(document(result)))
        return
    text = _harmless("\n".join(map(worded, screen(result))))
    if _is_fancy(sys.stdout):
        verdict = r"(?m)^((?:Deadline|Capacity) +)(holds|fails|undecided)\b"
        text = re.sub(verdict, lambda m: f"{m[1]}\x1b[1;{_COLOURS[m[2]]}m{m[2]}\x1b[0m", text)
    print(text)


@contextmanager
def showing_progress() -> Iterator[Watch]:
    """A spinner on a terminal, and elsewhere a line now and then."""
    with ExitStack() as stack:
        yield Watch(_spinner(stack) if _is_fancy(sys.stderr) else _plain_lines())


def _spinner(stack: ExitStack) -> Callable[[Progress], None]:
    """It appears with the first word of progress, so a quick command shows none."""

    @cache
    def start() -> Callable[[str], None]:
        from rich import console, progress

        text = progress.TextColumn("{task.description}", markup=False)
        columns = progress.SpinnerColumn(), text, progress.TimeElapsedColumn()
        stderr = console.Console(stderr=True)
        bar = progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False)
        task = stack.enter_context(bar).add_task("")
        return lambda line: bar.update(task, description=line)

    return lambda progress: start()(progress_line(progress))


def _plain_lines() -> Callable[[Progress], None]:
    last: dict[Stage, float] = {}

    def tell(progress: Progress) -> None:
        if time.monotonic() >= last.get(progress.stage, -math.inf) + _QUIET_SECONDS:
            last[progress.stage] = time.monotonic()
            say(progress_line(progress))

    return tell


def show_path(path: Path, as_json: bool, key: str, sentence: str) -> None:
    """For a command whose result is a file."""
    show(path, as_json, lambda _: {key: str(path)}, lambda _: [sentence.format(path)])
