"""How long work tells a caller what it is doing."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The progress callback of a caller who does not want any."""
