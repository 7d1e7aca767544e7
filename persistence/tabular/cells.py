"""Reads one cell as the kind of value that its setting or column is declared to hold."""

from collections import Counter

from modfolio.core.errors import suggestion
from modfolio.core.model.hours import BadHoursError, read_week, write_week
from modfolio.core.model.kinds import Form, Kind, Value
from modfolio.core.text import split_functions, text_of
from modfolio.persistence.tabular.dates import read_day
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.grid import Cell, readable
from modfolio.persistence.tabular.locale import zone_name
from modfolio.persistence.tabular.numbers import Notation


def read_cell(kind: Kind, cell: Cell, notation: Notation) -> Value:
    """The value of a cell that is not blank, or BadValueError."""
    cell = readable(cell)
    match kind.form:
        case Form.NAME:
            return text_of(cell)
        case Form.FUNCTIONS:
            return _functions(text_of(cell))
        case Form.CHOICE:
            return _choice(text_of(cell), kind.choices)
        case Form.NUMBER:
            return _within(kind, notation.number(cell))
        case Form.RATIO:
            return _within(kind, notation.share(cell))
        case Form.DURATION:
            return _within(kind, notation.duration(cell))
        case Form.DATE:
            return read_day(cell, notation.locale)
        case Form.HOURS | Form.MOMENTS:
            try:
                return write_week(read_week(text_of(cell), kind.form is Form.MOMENTS))
            except BadHoursError as fault:
                raise BadValueError(str(fault)) from None
        case Form.ZONE:
            return zone_name(text_of(cell))
        case Form.WHOLE:
            value = notation.number(cell)
            if value != int(value) or not kind.least <= value <= kind.most:
                raise BadValueError(kind.outside)
            return int(value)


def _within(kind: Kind, value: float) -> float:
    if value < 0:
        raise BadValueError("is negative. Write 0 or more.")
    if not kind.least <= value <= kind.most:
        raise BadValueError(kind.outside)
    return value


def _functions(text: str) -> tuple[str, ...]:
    names = split_functions(text)
    if "" in names:
        raise BadValueError("has a + with no function beside it. Write a plus in a name as \\+.")
    if len(set(names)) < len(names):
        raise BadValueError(f"names '{Counter(names).most_common(1)[0][0]}' twice. Name it once.")
    return tuple(sorted(names))


def _choice(text: str, choices: tuple[str, ...]) -> str:
    word = text.casefold().removesuffix("s")
    if word not in choices:
        hint = suggestion(word, choices)
        raise BadValueError(f"is not one of {', '.join(choices)}. {hint or 'Use one of them.'}")
    return word
