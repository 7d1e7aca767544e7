"""Finds the columns that say when an order came, and reads them."""

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Integers
from modfolio.core.text import counted, text_of
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import Export, Guess, RowTimes, advice
from modfolio.persistence.order_import.fields import NULLS, Content, Field, combined
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.reading import Role
from modfolio.persistence.tabular.dates import month_number, read_dates, write_dates
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.times import Times, holds_dates, read_times, without_strays

_NEVER = v.CANCELLED | v.words("birth born dob geburt")
_MOST_UNREAD = 0.05
"""With more orders than this share at unknown times, a history would understate the load."""


def find_times(export: Export) -> None:
    if not (fields := export.assign(Role.TIME, "the order's time", _guess)):
        return
    clock = next((f for f in fields[1:] if f.content is Content.CLOCK), None)
    days = [field for field in fields if field is not clock]
    times = _read(export, days[0], days[0].column if len(days) == 1 else _as_dates(days))
    if times.dated and times.whole_day[~times.blank].all():
        clocks = (f for f in export.free if f.content is Content.CLOCK)
        if clock := clock or next((f for f in clocks if not f.says(v.NOT_ORDERED)), None):
            export.take(clock, Role.TIME, "the order's time of day", "it holds times beside dates")
            times = _with_clock(export, times, clock)
    export.times = times


def _guess(export: Export) -> Guess:
    scores = {field: score for field in export.free if (score := _score(field)) > 0}
    if not scores:
        return dict.fromkeys(_calendar_parts(export), "together they make a date")
    best, *others = sorted(scores, key=lambda field: (-scores[field], _typical_day(field)))
    if rivals := [field.header for field in others if scores[field] > scores[best] - 0.5]:
        fault = f"is taken for the order's time, but '{rivals[0]}' could be that too."
        export.doubt([best], "time", fault, advice("If so", "time", rivals[0]))
    elif best.says(v.NOT_ORDERED):
        fault = "is taken for the order's time, as no column tells that better."
        export.doubt([best], "time", fault, advice("If it is far from it", "time", ""))
    return {best: "it holds dates" if best.content is Content.DATE else "its header says so"}


def _score(field: Field) -> float:
    if field.says(_NEVER) or field.sense in (Sense.ATTRIBUTE, Sense.OPTION, Sense.ITEM):
        return 0
    own = field.says(v.ORDER | v.PLACED | v.SOLD)
    other = field.says(v.NOT_ORDERED) or field.sense is Sense.SALE
    if field.content is Content.DATE:
        header = 4 + 2 * own - 2 * other + field.says(v.DOCUMENT | v.VAGUE_MONEY)
        return header - (field.sense is Sense.PERIOD) + field.filled / 2 - (field.distinct == 1)
    unclear = other or not field.heading.whole or field.says(v.NUMBER)
    if unclear or field.content in (Content.EMPTY, Content.FLAG):
        return 0
    if field.sense is Sense.TIME:
        return 1 + own + (field.content is not Content.CLOCK) / 2
    numbered_period = field.sense is Sense.PERIOD and field.is_numeric
    return float(numbered_period and np.nanmin(field.numbers) > 36_000)


def _typical_day(field: Field) -> float:
    """Of several dates, the order's own is the earliest."""
    if field.content is not Content.DATE:
        return np.inf
    dates = read_dates(field.sample.texts[:500], field.locale, periods=True)
    return float(np.median(dates.seconds))


def _calendar_parts(export: Export) -> list[Field]:
    periods = [field for field in export.free if field.sense is Sense.PERIOD]
    year, month, day, week = (
        next((f for f in periods if f.heading.words & v.PERIOD <= unit), None)
        for unit in (v.YEAR, v.MONTH, v.DAY, v.WEEK)
    )
    if year and month and day and day.content is Content.WHOLE:
        return [year, month, day]
    finest = week or month
    return [year, finest] if year and finest else []


def _as_dates(parts: list[Field]) -> Column:
    """A year, then a week or a month, and perhaps a day."""
    codes = combined(*(part.column.codes for part in parts))
    texts: list[str | float] = []
    for row in np.unique(codes, return_index=True)[1].tolist():
        year, period, *day = (text_of(p.column.values[p.column.codes[row]]) for p in parts)
        period = f"w{period}" if parts[1].says(v.WEEK) else str(month_number(period))
        texts.append("-".join([year, period, *day]) if year else "")
    return Column(" + ".join(part.header for part in parts), codes, texts)


def _read(export: Export, field: Field, column: Column) -> RowTimes:
    """Blanks are no fault here, since an order's later lines may leave its time out."""
    grid, locale, values = export.grid, export.locale, column.values
    blank = np.zeros(len(values), bool)
    if not NULLS.isdisjoint(values):
        blank = np.array([value in NULLS for value in values])
        stand_in = values[int(blank.argmin())]
        column = column._replace(values=[stand_in if cell in NULLS else cell for cell in values])
    dated, findings = field.content is Content.DATE or holds_dates(column), Findings()
    mark = None if dated else decimal_mark(values[:10_000], grid.separator, locale)
    times = read_times(grid, column, dated, Notation(mark, export.time_unit, locale), findings)
    blank = blank[column.codes]
    time = np.where(blank, np.nan, times.time)
    return RowTimes(field, times.dated, time, times.whole_day, blank, findings.errors)


def _with_clock(export: Export, dates: RowTimes, clock: Field) -> RowTimes:
    _, codes, cells = clock.column
    read = read_dates([f"1970-01-01 {text_of(cell)}" for cell in cells], clock.locale)
    if read.zones:  # the day decides the summer time, and the zone may change the day
        both = combined(dates.time, codes)
        rows = np.unique(both, return_index=True)[1]
        days = write_dates(np.nan_to_num(dates.time[rows]), np.ones(len(rows), bool))
        texts = [f"{day} {text_of(cells[c])}" for day, c in zip(days, codes[rows], strict=True)]
        stamps = _read(export, dates.field, Column(clock.header, both, list(texts)))
        time = np.where(np.isnan(dates.time), np.nan, stamps.time)
        return stamps._replace(time=time, blank=dates.blank, faults=dates.faults + stamps.faults)
    untimed = read.whole_day | np.isin(np.arange(len(cells)), list(read.faults))
    time = dates.time + np.where(untimed, 0, read.seconds % DAY)[codes]
    return dates._replace(time=time, whole_day=untimed[codes])


def usable_times(export: Export, rows: Integers) -> Times | None:
    """Of those rows, one for each order. Too many unknown ones cost the history, and no more."""
    if (read := export.times) is None:
        return None
    if read.blank[rows].any():  # such a row takes the first time that its order has
        timed = np.flatnonzero(~read.blank)[::-1]
        first = np.full(export.order_count, -1)
        first[export.order[timed]] = timed
        stand_ins = first[export.order[rows]]
        rows = np.where(read.blank[rows] & (stand_ins >= 0), stand_ins, rows)
    grid, header = export.grid.only(rows), read.field.header
    times = Times(read.dated, read.time[rows], read.whole_day[rows])
    if (unread := np.isnan(times.time)).any():
        cause = next(iter(read.faults), f"{grid.place(int(unread.argmax()), header)}: it is blank.")
        if unread.mean() > _MOST_UNREAD:
            remedy = advice("For another column", "time")
            warn("no-history", "The orders are not kept as a history. " + cause, remedy)
            return None
        orders = counted(int(unread.sum()), "order")
        warn("untimed-orders", f"The history leaves out {orders} with no time. " + cause)
    if not times.dated:
        fault = f"bare numbers in '{header}' are taken as {export.time_unit}s."
        warn("bare-durations", fault, place=grid.source)
    return without_strays(times, grid, header, export.locale)
