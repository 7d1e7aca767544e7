"""The release number, which is stored with every result."""

from typing import NamedTuple

RELEASE = "0.2.0"


class Origin(NamedTuple):
    """What made a result."""

    release: str = RELEASE
    command: str | None = None
    """None for a result that was made from Python."""
    numpy: str | None = None
    """Its random streams may differ between versions. None where that was not recorded."""


def this_origin() -> Origin:
    """Of a result that is made now."""
    import numpy  # noqa: PLC0415 (the commands import this file for --version)

    return Origin(numpy=numpy.__version__)
