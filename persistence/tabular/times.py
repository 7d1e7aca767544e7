"""A column of order times, which may be dates, durations, or dates written as bare numbers."""

from typing import NamedTuple, cast

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.model.history import DAY
from modfolio.core.model.kinds import DURATION
from modfolio.core.runtime.arrays import Flags, Reals
from modfolio.core.text import text_of
from modfolio.persistence.tabular.columns import read_column, report_faults
from modfolio.persistence.tabular.dates import (
    EXCEL_EPOCH,
    looks_like_date,
    on_wall_clock,
    read_dates,
)
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Column, Grid
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation


class Times(NamedTuple):
    """Each row's time: seconds since 1970 if `dated`, else a duration."""

    dated: bool
    time: Reals
    whole_day: Flags
    """The rows with a date but no time of day."""


def holds_dates(column: Column) -> bool:
    return any(looks_like_date(cell) for cell in column.values[:5] if isinstance(cell, str))


def read_times(
    grid: Grid, column: Column, dated: bool, notation: Notation, findings: Findings
) -> Times:
    """`dated` is what `holds_dates` said of the column."""
    if dated:
        texts = (
            cast(list[str], column.values) if grid.separator else list(map(text_of, column.values))
        )
        dates = read_dates(texts, notation.locale)
        report_faults(grid, column, dates.faults, findings)
        if dates.zoned and notation.locale.by_flags and not notation.locale.time_zone:
            fix = notation.locale.how_to_state("time_zone", "Europe/Paris")
            warn(
                f"{grid.source}: the times in '{column.header}' carry a zone, and are read in UTC. "
                f"For the plant's own clock, {fix}."
            )
        return Times(True, dates.seconds[column.codes], dates.whole_day[column.codes])
    values = (
        _plain_numbers(cast(list[str], column.values))
        if grid.separator and notation.mark == "."
        else None
    )
    if values is None:
        values = np.array(read_column(grid, column, DURATION, notation, findings), float)
    with_units = any(str(cell)[-1:].isalpha() for cell in column.values[:5])
    if not with_units and (found := numbers_as_dates(values, notation.locale)):
        warn(
            f"{grid.source}: the numbers in '{column.header}' are taken as {found[0]}. "
            "If they are durations, write their unit, as in '45000 min'."
        )
        return Times(True, found[1][column.codes], np.full(len(grid), found[2]))
    return Times(False, values[column.codes], np.zeros(len(grid), bool))


def numbers_as_dates(values: Reals, locale: Locale) -> tuple[str, Reals, bool] | None:
    """What kind of dates the numbers are, their seconds, and whether they are whole days.

    Durations seldom start so far from 0 and end so soon after.
    """
    if not len(values) or not 36_526 <= values.min() > values.max() / 1.1:
        return None
    whole = bool((values == np.round(values)).all())
    if values.max() < 73_051:  # the years 2000 to 2099
        return "Excel's serial dates", np.round((values - EXCEL_EPOCH) * DAY), whole
    if whole and values.min() > 19_700_000 and values.max() < 21_000_000:
        dates = read_dates([f"{value:.0f}" for value in values], Locale())
        return None if dates.faults else ("dates", dates.seconds, True)
    if values.min() > 5e8 and values.max() < 5e9:
        return "seconds since 1970", on_wall_clock(np.round(values * 1e6) / 1e6, locale), False
    return None


def _plain_numbers(cells: list[str]) -> Reals | None:
    """A short cut for the usual case, since a history may have a million distinct times."""
    if max(map(len, cells), default=0) > 15 or "".join(cells).strip("0123456789."):
        return None
    try:
        return np.array(cells, float)
    except ValueError:
        return None
