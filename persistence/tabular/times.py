"""A column of order times, which may be dates, durations, or dates written as bare numbers."""

import re
from typing import NamedTuple, cast

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.messages import Place
from modfolio.core.model.history import DAY
from modfolio.core.model.kinds import DURATION
from modfolio.core.runtime.arrays import Flags, Reals
from modfolio.core.text import counted, listing, text_of
from modfolio.persistence.tabular.columns import read_column, report_faults
from modfolio.persistence.tabular.dates import (
    EXCEL_EPOCH,
    Dates,
    looks_like_date,
    on_wall_clock,
    read_dates,
)
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column, Grid
from modfolio.persistence.tabular.locale import Locale, tell_of_zones
from modfolio.persistence.tabular.numbers import Notation

_LAST_DATES = (99_991_231, 2_958_465)
"""Where a date is missing, systems write 0 or the last date that there is."""
_SINCE_1970 = "seconds since 1970"
_DAY_AND_CLOCK = re.compile(r"\d\S* .*\d:\d\d")
"""No duration is written so, whatever else is wrong with it."""
_STRAY_DAYS = 200
"""No date is a stray for a shorter gap than this."""


class Times(NamedTuple):
    """Each row's time: seconds since 1970 if `dated`, else a duration. NaN where it is unread."""

    dated: bool
    time: Reals
    whole_day: Flags
    """The rows with a date but no time of day."""


def holds_dates(column: Column) -> bool:
    texts = (cell[:60] for cell in column.values[:5] if isinstance(cell, str))
    return any(looks_like_date(text, periods=True) or _DAY_AND_CLOCK.search(text) for text in texts)


def read_times(
    grid: Grid, column: Column, dated: bool, notation: Notation, findings: Findings
) -> Times:
    """`dated` is what `holds_dates` said of the column."""
    if dated:
        return _read_dated(grid, column, notation.locale, findings)
    values = _plain_numbers(column) if grid.separator and notation.mark == "." else None
    if values is None:
        values = np.array(read_column(grid, column, DURATION, notation, findings), float)
    with_units = any(str(cell)[-1:].isalpha() for cell in column.values[:5])
    known = ~np.isnan(values)
    real = known & ((values > 0) & ~np.isin(values, _LAST_DATES) | (len(values) < 4))
    if with_units or not (found := numbers_as_dates(values[real], notation.locale)):
        return Times(False, values[column.codes], np.zeros(len(grid), bool))
    form, values[real], whole_days = found
    values[known & ~real] = 0.0
    fault = f"the numbers in '{column.header}' are taken as {form}."
    remedy = "If they are durations, write their unit, as in '45000 min'."
    warn("numbers-as-dates", fault, remedy, grid.source)
    if form == _SINCE_1970 and not whole_days:
        tell_of_zones(frozenset(), column.header, notation.locale, grid.source)
    return Times(True, values[column.codes], np.full(len(grid), whole_days))


def _read_dated(grid: Grid, column: Column, locale: Locale, findings: Findings) -> Times:
    """Undoes what databases and spreadsheets do to dates."""
    texts = cast(list[str], column.values) if grid.separator else list(map(text_of, column.values))
    dates = read_dates(texts, locale, periods=True)
    report_faults(grid, column, dates.faults, findings)
    if "dates" not in locale.as_is:
        if dates.midnights is not None:
            whole_days = np.ones_like(dates.whole_day)
            dates = dates._replace(seconds=dates.midnights, whole_day=whole_days, zones=frozenset())
        dates = dates._replace(seconds=_swapped_back(dates, grid, column, locale))
    if dates.zones:
        tell_of_zones(dates.zones, column.header, locale, grid.source)
    dates.seconds[list(dates.faults)] = np.nan
    return Times(True, dates.seconds[column.codes], dates.whole_day[column.codes])


def _swapped_back(dates: Dates, grid: Grid, column: Column, locale: Locale) -> Reals:
    if (odd := dates.maybe_swapped) is None:
        return dates.seconds
    days = (dates.seconds[odd] // DAY).astype("datetime64[D]")
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    day_as_month = years + (days - months).astype(int).astype("timedelta64[M]")
    seconds = dates.seconds.copy()
    seconds[odd] += DAY * ((day_as_month - days).astype(int) + (months - years).astype(int))
    if (seconds == dates.seconds).all():
        return seconds
    # The right reading jumps about less from row to row.
    read = column.codes[~np.isin(column.codes, list(dates.faults))]
    now, then = (abs(np.diff(times[read])).sum() for times in (dates.seconds, seconds))
    place = Place(grid.source, column=column.header)
    if then > now * (1.1 if len(np.unique(days)) > 7 else 0.7):
        if grid.separator is None:
            remedy = "Check the others for swapped day and month."
            warn("mixed-dates", "only some dates are text.", remedy, place)
        return dates.seconds
    code = int(np.argmax(seconds != dates.seconds))
    was, meant = (np.datetime64(int(times[code] // DAY), "D") for times in (dates.seconds, seconds))
    fault = "a spreadsheet seems to have swapped day and month in the dates up to the 12th, and "
    fault += f"left the others as text. They are swapped back, so {was} is read as {meant}."
    warn("swapped-dates", fault, locale.to_keep("dates"), place)
    return seconds


def stray_times(seconds: Reals) -> Flags:
    """The few dates that lie far from all the rest, as placeholders and slips of the pen do."""
    days, counts = np.unique(seconds[~np.isnan(seconds)] // DAY, return_counts=True)
    if len(days) < 3:
        return np.zeros(len(seconds), bool)
    # By days rather than rows, since many rows may have the same placeholder.
    first, last = len(days) // 4, len(days) - 1 - len(days) // 4
    first, last = (1, 1) if len(days) == 3 else (first, last)
    while True:
        reach = max(_STRAY_DAYS, 2 * (days[last] - days[first]))
        if first > 0 and days[first] - days[first - 1] <= reach:
            first -= 1
        elif last < len(days) - 1 and days[last + 1] - days[last] <= reach:
            last += 1
        else:
            break
    kept, rows = last + 1 - first, counts[first : last + 1].sum()
    are_few = kept > 1 and len(days) - kept <= max(2, 0.1 * kept) and rows >= 0.6 * counts.sum()
    stray: Flags = (seconds < DAY * days[first]) | (seconds >= DAY * (days[last] + 1))
    return stray if are_few else np.zeros(len(seconds), bool)


def without_strays(times: Times, grid: Grid, header: str, locale: Locale) -> Times:
    """Their times become NaN, so that they stretch no span. The user is told."""
    if not times.dated or "dates" in locale.as_is or not (stray := stray_times(times.time)).any():
        return times
    dates = np.unique(times.time[stray] // DAY).astype("datetime64[D]")
    fault = f"{listing(list(map(str, dates)))} lies far from the other dates, so the history "
    fault += f"leaves out {counted(int(stray.sum()), 'row')}."
    remedy = "Correct the dates. " + locale.to_keep("dates")
    warn("stray-dates", fault, remedy, grid.place(int(stray.argmax()), header))
    return times._replace(time=np.where(stray, np.nan, times.time))


def numbers_as_dates(values: Reals, locale: Locale) -> tuple[str, Reals, bool] | None:
    """What kind of dates the numbers are, their seconds, and whether they are whole days.

    Durations seldom start so far from 0 and end so soon after.
    """
    if not len(values) or not 36_526 <= values.min() > values.max() / 1.1:
        return None
    whole = bool((values == np.round(values)).all())
    if values.max() < 73_051:  # the years 2000 to 2099
        return "Excel's serial dates", np.round((values - EXCEL_EPOCH) * DAY), whole
    if whole and values.min() > 200_000 and values.max() < 210_000:
        kind = "months" if (values % 100).max() <= 12 else "weeks"
        form = "{:.0f}-{:.0f}" if kind == "months" else "{:.0f}-w{:.0f}"
        dates = read_dates([form.format(*divmod(value, 100)) for value in values], Locale(), True)
        return None if dates.faults else (f"years and {kind}", dates.seconds, True)
    if whole and values.min() > 19_700_000 and values.max() < 21_000_000:
        dates = read_dates([f"{value:.0f}" for value in values], Locale())
        return None if dates.faults else ("dates", dates.seconds, True)
    if values.min() > 5e8 and values.max() < 5e9:
        seconds = on_wall_clock(np.round(values * 1e6) / 1e6, locale)
        midnights = "dates" not in locale.as_is and not (seconds % DAY).any()
        return _SINCE_1970, seconds, midnights
    return None


def _plain_numbers(column: Column) -> Reals | None:
    """A short cut for the usual case, since a history may have a million distinct times."""
    cells = cast(list[str], column.values)
    if max(map(len, cells), default=0) > 15 or "".join(cells).strip("0123456789."):
        return None
    try:
        return np.array(cells, float)
    except ValueError:
        return None
