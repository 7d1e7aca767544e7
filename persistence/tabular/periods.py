"""Where a period begins, as people write it: a week, a month, a quarter, a date or a duration."""

from collections.abc import Sequence
from typing import NamedTuple

from modfolio.core.model.kinds import PERIOD, Kind
from modfolio.core.text import text_of
from modfolio.persistence.tabular.dates import looks_like_date, named_period, read_day
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.grid import Cell
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, is_number

_YEARS = range(1990, 2100)
_SERIALS = range(32_874, 73_051)
"""Excel's numbers for the days of those years."""


class Period(NamedTuple):
    """Dates are ISO text."""

    start: str | float
    end: str | None = None
    """The day after its last, if its name tells."""


def read_period(cell: Cell, notation: Notation, kind: Kind = PERIOD) -> Period:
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
    raise BadValueError(kind.fault, kind.remedy)


def as_dated(start: str | float) -> Period:
    """What a number stands for, if it is a year or one of Excel's days."""
    if isinstance(start, int | float) and start == int(start):
        if int(start) in _YEARS:
            return Period(f"{start:.0f}-01-01", f"{start + 1:.0f}-01-01")
        if int(start) in _SERIALS:
            return Period(read_day(start, Locale()))
    return Period(start)


def read_periods(cells: Sequence[Cell], notation: Notation) -> dict[Cell, Period]:
    """Durations begin with 0, so where none of these is 0, 2027 is a year."""
    periods = {cell: read_period(cell, notation) for cell in cells}
    if any(period.start == 0 for period in periods.values()):
        return periods
    return {cell: p if p.end else as_dated(p.start) for cell, p in periods.items()}


def names_a_period(cell: Cell) -> bool:
    """By itself, as most bare numbers do not."""
    try:
        start = read_period(cell, Notation(locale=Locale(date_order="dmy"))).start
    except BadValueError:
        return False
    return not is_number(cell) or isinstance(as_dated(start).start, str)
