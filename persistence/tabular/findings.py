"""Collects every fault in a scenario, so that one report names them all."""

from modfolio.core.errors import InputError

UNREADABLE = "\ufdd0"
"""Starts a workbook cell that has no usable value. Unicode keeps it for such private uses."""

_MOST_SHOWN = 200


class BadValueError(ValueError):
    """A value cannot be read. The message completes "'value' ..." and gives the fix."""


class Findings:
    """The faults found so far. `check` raises them together."""

    def __init__(self) -> None:
        self.errors: list[str] = []

    def add(self, place: str, fault: str) -> None:
        self.errors.append(f"{place}: {fault}")

    def bad_value(self, place: str, value: object, fault: object) -> None:
        self.add(place, f"the value {fault}" if value == "" else f"{quoted(value)} {fault}")

    def include(self, error: InputError) -> None:
        self.errors += error.problems

    def check(self) -> None:
        if not self.errors:
            return
        hidden = len(self.errors) - _MOST_SHOWN
        more = [f"... and {hidden:,} more. Mend these and check again."] if hidden > 0 else []
        raise InputError(*self.errors[:_MOST_SHOWN], *more)


def quoted(value: object) -> str:
    """A user's value for a message: in quotes, on one line, and short."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = text.replace("\0", "").replace(UNREADABLE, "").replace("\n", "\\n")
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
