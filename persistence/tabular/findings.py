"""Collects every fault in a scenario, so that one report names them all."""

from modfolio.core.errors import InputError
from modfolio.core.messages import Message, Place, fold

UNREADABLE = "\ufdd0"
"""Starts a workbook cell that has no usable value. Unicode keeps it for such private uses."""


class BadValueError(ValueError):
    """A value cannot be read. The `fault` completes "'value' ..."."""

    def __init__(self, fault: str, remedy: str = "") -> None:
        super().__init__(fault, remedy)
        self.fault, self.remedy = fault, remedy

    def at(self, place: Place | str, value: object) -> Message:
        subject = "the value " if value == "" else f"{quoted(value)} "
        return Message("bad-value", subject + self.fault, self.remedy, place)


class Findings:
    """The faults found so far. `check` raises them together."""

    def __init__(self) -> None:
        self.errors: list[Message] = []

    def add(self, place: Place | str, kind: str, fault: str, remedy: str = "") -> None:
        self.errors.append(Message(kind, fault, remedy, place))

    def bad_value(self, place: Place | str, value: object, fault: BadValueError) -> None:
        self.errors.append(fault.at(place, value))

    def include(self, error: InputError) -> None:
        self.errors += error.problems

    def check(self) -> None:
        if self.errors:
            raise InputError(*fold(self.errors))


def quoted(value: object) -> str:
    """A user's value for a message: in quotes, on one line, and short."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = text.replace("\0", "").replace(UNREADABLE, "").replace("\n", "\\n")
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
