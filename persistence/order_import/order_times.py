"""Finds the columns that say when an order came, and reads them."""

from typing import NamedTuple

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.messages import Message
from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Flags, Integers
from modfolio.core.text import counted, text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import STATED, Export, passing
from modfolio.persistence.order_import.fields import NULLS, Content, Field
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.reading import Role
from modfolio.persistence.order_import.relations import joined
from modfolio.persistence.tabular.dates import month_number, read_dates
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.times import Times, holds_dates, read_times, without_strays

_MOST_UNREAD = 0.05
"""With more orders than this share at unknown times, a history would understate the load."""


class RowTimes(NamedTuple):
    """By row. NaN where the cell is blank or cannot be read."""

    field: Field
    times: Times
    blank: Flags
    faults: list[Message]


def find_times(export: Export) -> RowTimes | None:
    fields = export.stated.get(Role.TIME)
    why = STATED
    if fields is None:
        fields, why = _best(export)
    if not fields:
        return None
    for field in fields:
        export.take(field, Role.TIME, "the order's time", why)
    clock = next((f for f in fields[1:] if f.content is Content.CLOCK), None)
    days = [field for field in fields if field is not clock]
    read = _read(export, days[0], days[0].column if len(days) == 1 else _as_dates(days))
    if read.times.dated and read.times.whole_day[~read.blank].all():
        clocks = (
            f
            for f in export.free
            if f.content is Content.CLOCK and not f.heading.says(v.NOT_ORDERED)
        )
        if clock := clock or next(clocks, None):
            export.take(clock, Role.TIME, "the order's time of day", "it holds times beside dates")
            return _with_clock(read, clock)
    return read


def _best(export: Export) -> tuple[list[Field], str]:
    scores = {field: score for field in export.free if (score := _score(field)) > 0}
    if not scores:
        return _calendar_parts(export), "together they make a date"
    best, *others = sorted(scores, key=lambda field: (-scores[field], _typical_day(field)))
    if rivals := [field for field in others if scores[field] > scores[best] - 0.5]:
        export.doubt(
            [best], "--time",
            f"is taken for the order's time, but '{rivals[0].header}' could be that too. If so, "
            f"pass {passing('--time', rivals[0].header)}.",
        )  # fmt: skip
    elif best.heading.says(v.NOT_ORDERED):
        export.doubt(
            [best], "--time",
            "is taken for the order's time, as no column tells that better. If it is far from it, "
            "pass --time ''.",
        )  # fmt: skip
    return [best], "it holds dates" if best.content is Content.DATE else "its header says so"


def _score(field: Field) -> float:
    heading = field.heading
    if heading.says(v.CANCELLED | v.words("birth born dob geburt")) or field.sense in (
        Sense.ATTRIBUTE,
        Sense.OPTION,
        Sense.ITEM,
    ):
        return 0
    own = heading.says(v.ORDER | v.PLACED | v.SOLD)
    other = heading.says(v.NOT_ORDERED) or field.sense is Sense.SALE
    if field.content is Content.DATE:
        return (
            4
            + 2 * own
            - 2 * other
            + heading.says(v.DOCUMENT | v.VAGUE_MONEY)
            - (field.sense is Sense.PERIOD)
            + field.filled / 2
            - (field.distinct == 1)
        )
    numeric = field.content in (Content.WHOLE, Content.DECIMAL, Content.MONEY)
    if (
        field.content in (Content.EMPTY, Content.FLAG)
        or other
        or not heading.whole
        or heading.says(v.NUMBER)
    ):
        return 0
    if field.sense is Sense.TIME:
        return 1 + own + (field.content is not Content.CLOCK) / 2
    return float(field.sense is Sense.PERIOD and numeric and np.nanmin(field.numbers) > 36_000)


def _typical_day(field: Field) -> float:
    """Of several dates, the order's own is the earliest."""
    if field.content is not Content.DATE:
        return np.inf
    dates = read_dates(field.sample.texts[:500], field.locale, periods=True)
    return float(np.median(dates.seconds))


def _calendar_parts(export: Export) -> list[Field]:
    parts = [
        next(
            (
                f
                for f in export.free
                if f.sense is Sense.PERIOD and f.heading.words & v.PERIOD <= unit
            ),
            None,
        )
        for unit in (v.YEAR, v.MONTH, v.DAY, v.WEEK)
    ]
    year, month, day, week = parts
    if year and month and day and day.content is Content.WHOLE:
        return [year, month, day]
    finest = week or month
    return [year, finest] if year and finest else []


def _as_dates(parts: list[Field]) -> Column:
    """A year, then a week or a month, and perhaps a day."""
    codes = joined(*(part.column.codes for part in parts))
    texts: list[str | float] = []
    for row in np.unique(codes, return_index=True)[1].tolist():
        year, period, *day = (text_of(p.column.values[p.column.codes[row]]) for p in parts)
        period = f"w{period}" if parts[1].heading.says(v.WEEK) else str(month_number(period))
        texts.append("-".join([year, period, *day]) if year else "")
    return Column(" + ".join(part.header for part in parts), codes, texts)


def _read(export: Export, field: Field, column: Column) -> RowTimes:
    """Blanks are no fault here, since an order's later lines may leave its time out."""
    grid, locale, values = export.grid, export.locale, column.values
    nothing = NULLS.intersection(values)
    blank = np.zeros(len(values), bool)
    if nothing:
        blank = np.array([value in nothing for value in values])
        stand_in = values[int(blank.argmin())]
        column = column._replace(
            values=[stand_in if value in nothing else value for value in values]
        )
    dated, findings = field.content is Content.DATE or holds_dates(column), Findings()
    mark = None if dated else decimal_mark(values[:10_000], grid.separator, locale)
    times = read_times(grid, column, dated, Notation(mark, export.time_unit, locale), findings)
    blank = blank[column.codes]
    times = times._replace(time=np.where(blank, np.nan, times.time))
    return RowTimes(field, times, blank, findings.errors)


def _with_clock(dates: RowTimes, clock: Field) -> RowTimes:
    column = clock.column
    read = read_dates([f"1970-01-01 {text_of(cell)}" for cell in column.values], clock.locale)
    timed = (~read.whole_day & ~np.isin(np.arange(len(column.values)), list(read.faults)))[
        column.codes
    ]
    time = dates.times.time + np.where(timed, read.seconds[column.codes] % DAY, 0)
    return dates._replace(times=Times(True, time, ~timed))


def usable_times(export: Export, read: RowTimes, rows: Integers) -> Times | None:
    """Of those rows, one for each order. Too many unknown ones cost the history, and no more."""
    grid, header = export.grid.only(rows), read.field.header
    times = Times(read.times.dated, read.times.time[rows], read.times.whole_day[rows])
    if (unread := np.isnan(times.time)).any():
        fault = (
            read.faults[0]
            if read.faults
            else f"{grid.place(int(unread.argmax()), header)}: it is blank."
        )
        if unread.mean() > _MOST_UNREAD:
            warn(f"The orders are not kept as a history. {fault} For another column, pass --time.")
            return None
        warn(f"The history leaves out {counted(int(unread.sum()), 'order')} with no time. {fault}")
    if not times.dated:
        warn(f"{grid.source}: bare numbers in '{header}' are taken as {export.time_unit}s.")
    return without_strays(times, grid, header, export.locale)
