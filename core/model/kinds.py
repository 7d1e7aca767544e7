"""What a setting or a cell may hold. Settings and columns are declared with these types."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import get_type_hints

Value = str | float | tuple[str, ...] | None
"""A setting or a cell, once it has been read. The tuple is a set of functions."""


class Form(Enum):
    """How a value is written."""

    NAME = auto()
    FUNCTIONS = auto()
    CHOICE = auto()
    NUMBER = auto()
    RATIO = auto()
    """A number that may be written as a percentage."""
    DURATION = auto()
    WHOLE = auto()
    DATE = auto()
    """Held as ISO text."""
    PERIOD = auto()
    """Where one begins: a date as ISO text, or a duration."""
    ORDERS = auto()
    """A number, or a share, which is held as text such as 35%."""
    HOURS = auto()
    MOMENTS = auto()
    """Of the week, like hours with no length."""
    ZONE = auto()


@dataclass(frozen=True)
class Kind:
    """A form, and the values that make sense. No number may be negative."""

    form: Form
    least: float = 0
    most: float = math.inf
    fault: str = ""
    """Completes "'value' ..." for a number outside that range."""
    remedy: str = ""
    choices: tuple[str, ...] = ()

    @property
    def is_numeric(self) -> bool:
        return self.form in (Form.NUMBER, Form.RATIO, Form.DURATION, Form.WHOLE, Form.ORDERS)


def whole(least: int, most: int = 1_000_000_000) -> Kind:
    """A whole number in that range."""
    remedy = f"Write a whole number from {least} to {most:,}."
    return Kind(Form.WHOLE, least, most, "is out of range.", remedy)


def one_of(*choices: str) -> Kind:
    return Kind(Form.CHOICE, choices=choices)


NAME = Kind(Form.NAME)
FUNCTIONS = Kind(Form.FUNCTIONS)
AMOUNT = Kind(Form.NUMBER)
RATIO = Kind(Form.RATIO)
SHARE = Kind(Form.RATIO, 0, 1, "is more than 1.", "Write a share such as 0.95.")
SPREAD = Kind(
    Form.RATIO, 0, 10, "is too large for a coefficient of variation.", "Write 20% as 0.2."
)
DATE = Kind(Form.DATE)
PERIOD = Kind(
    Form.PERIOD,
    fault="is no period.",
    remedy="Write one as Jan 2027, 2027-W05, Q1 2027, 2027-01-04, or a time from 0 such as 4 w.",
)
DUE = Kind(
    Form.PERIOD,
    fault="is no date, and no duration from 0.",
    remedy="Write one such as 2027-01-18 or 2 w, or leave it blank for what is on the shelf.",
)
ORDERS = Kind(Form.ORDERS)
HOURS = Kind(Form.HOURS)
MOMENTS = Kind(Form.MOMENTS)
ZONE = Kind(Form.ZONE)
DURATION = Kind(Form.DURATION)
SPAN = Kind(Form.DURATION, 1e-9, math.inf, "is no length of time.", "Write more than 0.")


def declared_kinds(record: type) -> dict[str, Kind]:
    """The kind of each field that is annotated with one, in the order of the fields."""
    return {
        name: kind
        for name, hint in get_type_hints(record, include_extras=True).items()
        for kind in getattr(hint, "__metadata__", ())
        if isinstance(kind, Kind)
    }
