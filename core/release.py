"""The release number, which is stored with every result."""

from typing import NamedTuple

RELEASE = "0.1.0"


class Origin(NamedTuple):
    """What made a result."""

    release: str = RELEASE
    command: str | None = None
    """None for a result that was made from Python."""
