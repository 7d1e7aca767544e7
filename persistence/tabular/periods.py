"""Where a period begins, as people write it: a week, a month, a quarter, a date or a duration."""

from typing import NamedTuple

from modfolio.core.text import text_of
from modfolio.persistence.tabular.dates import looks_like_date, named_period, read_day
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.grid import Cell
from modfolio.persistence.tabular.numbers import Notation

_REMEDY = "Write one as Jan 2027, 2027-W05, Q1 2027, 2027-01-04, or a time from 0 such as 4 w."


class Period(NamedTuple):
    """Dates are ISO text."""

    start: str | float
    end: str | None = None
    """The day after its last, if its name tells."""


def read_period(cell: Cell, notation: Notation) -> Period:
    """A bare number is a duration here: only the other periods can show it to be a year."""
    text = text_of(cell)
    if isinstance(cell, str) and (named := named_period(text)):
        return Period(named[0].isoformat(), named[1].isoformat())
    if looks_like_date(text):
        return Period(read_day(cell, notation.locale))
    try:
        if (time := notation.duration(cell)) >= 0:
            return Period(time)
    except BadValueError:
        pass
    raise BadValueError("is no period.", _REMEDY)
