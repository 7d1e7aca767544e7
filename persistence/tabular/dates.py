"""Dates and times of day in their usual spellings, a whole column at a time."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Flags, Integers, Reals
from modfolio.core.text import text_of
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.locale import Locale, clock_of, zone_offset

_MONTHS = (
    "jan janv januar january janvier ene jän enero gen gennaio januari janeiro",
    "feb februar february fév févr février febrero febbraio februari fev fevereiro",
    "mar march mär märz mrz mars marzo mrt maart março",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio mei maio",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+")
_YEAR_FIRST = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
)
_DAYS = (
    *_YEAR_FIRST,
    r"(?P<year>\d{4})(?:-?w| )(?P<week>\d\d?)[- ]?(?P<day>[1-7])",
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<name>[^\W\d]+)[-/., ]*(?P<year>\d{4}|\d\d)",
    r"(?P<name>[^\W\d]+)[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4}|\d\d)",
)
_PERIODS = (
    r"(?P<year>(?:19|20)\d\d)(?:[-/]|[- ]?m)(?P<month>[0-9]{1,2})",
    r"(?P<month>[0-9]{1,2})[-/](?P<year>(?:19|20)\d\d)",
    r"(?P<name>[^\W\d]+)(?:[-/., ]*(?=\d{4})|-)(?P<year>\d{4}|\d\d)",
    r"(?P<year>\d{4})[-/ ](?P<name>[^\W\d]+)",
    r"(?P<year>\d{4})[-/ ]?(?:[kc]?w|wk|week) ?(?P<week>\d\d?)",
    r"(?:[kc]?w|wk|week) ?(?P<week>\d\d?)[-/., ]+(?P<year>\d{4})",
    r"(?P<year>\d{4})[-/ ]?q(?P<quarter>[1-4])",
    r"q(?P<quarter>[1-4])[-/ ]?(?P<year>\d{4})",
)
_SHORT_YEAR = re.compile(r"([^\W\d]+|[^\W\d]+ ?\d\d?(?=\D)|\d\d?(?=/))[-/.,'’ ]*(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_AND_HOUR = re.compile(r"(.*?)(?:,?\s+|t)(\d\d?)")
_AFTER_HOUR = re.compile(
    r"([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*"
    r"(?:h|hrs|uhr|((?:utc|gmt)? ?[+-][\d:]+)(?: \(?[a-z][a-z )]*)?|\(?([a-z][a-z/_]*)\)?)?"
)
_NO_DATE = BadValueError("is not a date.", "Write one as 2027-03-04, or as 2027-03-04 14:30.")
_NO_ZONE = BadValueError("ends in an unknown time zone.", "Write an offset there, such as -08:00.")
_EPOCH = dt.date(1970, 1, 1)
EXCEL_EPOCH = 25_569
"""The serial number that Excel gives 1 January 1970."""
_HOUR = 3_600_000_000  # microseconds


class Dates(NamedTuple):
    """A column of dates, with what is wrong at each position that holds none."""

    seconds: Reals
    """Since 1970. Times with a zone are on the wall clock of the locale's, or of UTC."""
    whole_day: Flags
    faults: dict[int, BadValueError]
    zones: frozenset[str] = frozenset()
    """Those that the times carry, in capitals."""
    midnights: Reals | None = None
    """The days, if every time of day is 00:00:00 on its own clock."""
    maybe_swapped: Flags | None = None
    """The dates in ISO form, if they are just those that could be read with either part first."""

    @property
    def misfits(self) -> int:
        """How many are no dates at all."""
        return sum(fault is not _NO_ZONE for fault in self.faults.values())


def looks_like_date(text: str, periods: bool = False) -> bool:
    """Bare digits do not count: they may as well be a duration or a serial number."""
    return not text.isdigit() and not read_dates([text], Locale(date_order="dmy"), periods).misfits


def read_dates(texts: Sequence[str], locale: Locale, periods: bool = False) -> Dates:
    """The other dates of a column settle whether the day or the month comes first.

    With `periods`, a week, a month or a quarter stands for its first day.
    """
    if (plain := _plain_timestamps(texts)) is not None:
        midnights = None if (plain % DAY).any() else plain
        return Dates(plain, np.zeros(len(plain), bool), {}, midnights=midnights)
    # Up to the first colon a million timestamps have few distinct parts, and so they do after it.
    parts = np.strings.partition(np.array([t[:60] for t in texts] or [""]), ":")
    (head_codes, heads), (tail_codes, tails) = (
        pd.factorize(part[: len(texts)].astype(object)) for part in (parts[0], parts[2])
    )
    timed = parts[1][: len(texts)] == ":"
    days, hours = _days_and_hours(heads, np.bincount(head_codes, timed) > 0)
    day_numbers, day_faults = _day_numbers(set(days), locale, periods)
    day = np.array([day_numbers.get(text, 0) for text in days], np.int64)[head_codes]
    hour = hours[head_codes]
    zones: set[str] = set()
    rests = np.array([_after_hour(tail, locale, zones) for tail in tails], np.int64).reshape(-1, 5)
    micros, half, valid, has_zone, on_the_hour = rests[tail_codes].T

    bad = np.array([text in day_faults for text in days], bool)[head_codes]
    bad |= timed != (hour >= 0)
    bad |= timed & ((valid == 0) | (hour > np.where(half < 0, 23, 12)))
    faults = {int(i): day_faults.get(days[head_codes[i]], _NO_DATE) for i in np.flatnonzero(bad)}
    faults |= dict.fromkeys(np.flatnonzero(~bad & (has_zone < 0)).tolist(), _NO_ZONE)
    bad |= has_zone < 0

    hour, stamped = np.where(half < 0, hour, hour % 12 + half), timed & ~bad
    seconds = (24 * _HOUR * day + timed * (_HOUR * hour + micros)) / 1e6
    zoned = stamped & (has_zone > 0)
    seconds[zoned] = on_wall_clock(seconds[zoned], locale)
    at_midnight = stamped.any() and ((on_the_hour > 0) & (hour == 0))[stamped].all()
    midnights = DAY * day.astype(float) if at_midnight else None
    swappable = _swappable(days, day_numbers)
    swapped = None if swappable is None else swappable[head_codes] & ~bad
    return Dates(
        seconds, ~timed, faults, frozenset(zones if zoned.any() else ()), midnights, swapped
    )


def _days_and_hours(heads: Iterable[str], timed: Flags) -> tuple[list[str], Integers]:
    """Of the texts before the first colon. The hour is -1 where there is none."""
    days, hours = [], np.full(len(timed), -1)
    for index, head in enumerate(heads):
        text = _WEEKDAY.sub("", " ".join(head.casefold().split()))
        if timed[index] and (match := _DAY_AND_HOUR.fullmatch(text)):
            text, hours[index] = match[1], int(match[2])
        days.append(text)
    return days, hours


def _day_numbers(
    days: set[str], locale: Locale, periods: bool
) -> tuple[dict[str, int], dict[str, BadValueError]]:
    """Each text's days since 1970, or else its fault."""
    locale = locale._replace(date_order=day_order(days) or locale.date_order)
    spellings = (*_PERIODS, *_DAYS) if periods else _DAYS
    numbers, faults = {}, {}
    for text in days:
        try:
            date = _as_spelled(text, spellings) or _year_last(text, locale)
            numbers[text] = (date - _EPOCH).days
        except (ValueError, OverflowError) as error:
            faults[text] = error if isinstance(error, BadValueError) else _NO_DATE
    return numbers, faults


def _swappable(days: Sequence[str], numbers: Mapping[str, int]) -> Flags | None:
    """A spreadsheet that expects the other order takes what it can for dates, and no others."""
    texts = [match for match in map(_YEAR_LAST.fullmatch, numbers) if match]
    if not texts or any(max(int(match[1]), int(match[3])) <= 12 for match in texts):
        return None
    taken = {text for text in numbers if any(re.fullmatch(form, text) for form in _YEAR_FIRST)}
    if not taken or any((_EPOCH + dt.timedelta(numbers[text])).day > 12 for text in taken):
        return None
    return np.array([text in taken for text in days])


def on_wall_clock(utc: Reals, locale: Locale) -> Reals:
    """Seconds since 1970 in UTC, as the clocks of the locale's zone show them."""
    if locale.time_zone in (None, "UTC"):
        return utc
    zone, epoch = clock_of(locale.time_zone or ""), dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
    # Clocks change on a quarter of an hour.
    quarters, which = np.unique(np.clip(utc, -6e10, 2.5e11) // 900, return_inverse=True)
    moments = (epoch + dt.timedelta(minutes=15 * quarter) for quarter in quarters.tolist())
    offsets = [(moment.astimezone(zone).utcoffset() or dt.timedelta()) for moment in moments]
    shifted: Reals = utc + np.array([o.total_seconds() for o in offsets])[which]
    return shifted


def read_day(cell: str | float, locale: Locale) -> str:
    """One date with no time of day, as ISO text. A number may be Excel's serial date."""
    text = text_of(cell)
    if text.isascii() and text.isdigit() and len(text) == 5:
        return (_EPOCH + dt.timedelta(int(text) - EXCEL_EPOCH)).isoformat()
    seconds, _, faults, *_ = read_dates([text], locale)
    if faults:
        no_date = BadValueError(_NO_DATE.fault, "Write one as 2027-03-04.")
        raise no_date if faults[0] is _NO_DATE else faults[0]
    if seconds[0] % DAY:
        raise BadValueError("has a time of day.", "Write the date alone, as 2027-03-04.")
    return (_EPOCH + dt.timedelta(seconds=seconds[0])).isoformat()


def _plain_timestamps(texts: Sequence[str]) -> Reals | None:
    """A short cut for a column of nothing but 2027-03-04 14:30:00."""
    if set(map(len, texts)) != {19} or not (joined := "".join(texts)).isascii():
        return None
    marks = [set(joined[place::19]) for place in (0, 4, 13, 16)]
    try:
        plain = marks[0] <= {"1", "2"} and marks[1:] == [{"-"}, {":"}, {":"}]
        return np.array(texts, "datetime64[s]").astype(float) if plain else None
    except ValueError:
        return None


def _after_hour(text: str, locale: Locale, zones: set[str]) -> tuple[int, int, bool, int, bool]:
    """Microseconds to add, the half day's first hour or -1, and if valid, zoned and on the hour.

    Its zone is added to `zones`. One that is unknown gives -1 for zoned.
    """
    match = _AFTER_HOUR.fullmatch(text.strip().casefold())
    if match is None:
        return 0, -1, False, 0, False
    minutes, seconds, fraction, half, offset, name = match.groups()
    zone: int | None = 0
    if label := offset or name:
        zones.add(label.upper())
        zone = zone_offset(label, locale.time_zone)
    whole = 60 * (int(minutes) - (zone or 0)) + int(seconds or 0)
    micros = 1_000_000 * whole + int((fraction or "").ljust(6, "0")[:6])
    on_the_hour = not re.search("[1-9]", re.split("[-+]", text)[0])
    zoned = -1 if zone is None else bool(label)
    return micros, {"a": 0, "p": 12, None: -1}[half], True, zoned, on_the_hour


def day_order(days: Iterable[str]) -> str | None:
    """Whether the day or the month comes first, if these dates show it."""
    shown = set()
    for match in filter(None, map(_YEAR_LAST.fullmatch, days)):
        first, second = int(match[1]), int(match[3])
        if (first > 12) != (second > 12):
            shown.add("dmy" if first > 12 else "mdy")
    return shown.pop() if len(shown) == 1 else None


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 70 else 1900)


def _as_spelled(text: str, spellings: Iterable[str]) -> dt.date | None:
    """By the first spelling that fits."""
    for match in filter(None, (re.fullmatch(form, text) for form in spellings)):
        parts = match.groupdict()
        year, day = _year(parts["year"]), int(parts.get("day", 1))
        if "week" in parts:
            return dt.date.fromisocalendar(year, int(parts["week"]), day)
        if "quarter" in parts:
            return dt.date(year, 3 * int(parts["quarter"]) - 2, day)
        if month := parts.get("month") or _MONTH.get(parts["name"]):
            return dt.date(year, int(month), day)
    return None


def named_period(text: str) -> tuple[dt.date, dt.date] | None:
    """The first day of a week, a month or a quarter, and the day after its last.

    Where a period is expected, two digits may be its year: `Jan 27`, `Q1/27`, `W05 '27`.
    """
    text = " ".join(text.casefold().split())
    if short := _SHORT_YEAR.fullmatch(text):
        text = f"{short[1]}{'/' if short[1].isdigit() else ' '}{_year(short[2])}"
    for form in _PERIODS:
        with suppress(ValueError, OverflowError):
            if first := _as_spelled(text, [form]):
                if "<week>" in form:
                    return first, first + dt.timedelta(7)
                later = first + dt.timedelta(93 if "<quarter>" in form else 31)
                return first, later.replace(day=1)
    return None


def month_number(text: str) -> int | None:
    """Of a month's name or number."""
    number = int(text) if re.fullmatch("[0-9]{1,2}", text) else _MONTH.get(text.casefold(), 0)
    return number if 1 <= number <= 12 else None


def _year_last(text: str, locale: Locale) -> dt.date:
    if (match := _YEAR_LAST.fullmatch(text)) is None:
        raise ValueError(text)
    first, second, order = int(match[1]), int(match[3]), locale.date_order
    if max(first, second) > 12 or first == second:
        order = "dmy" if first > 12 else "mdy"
    elif order is None and match[2] == ".":
        order = "dmy"  # no locale writes the month first with points
    elif order is None:
        fault = "could have its day or its month first, and the other dates do not show which."
        stating = locale.how_to_state("date_order", "dmy", "mdy")
        raise BadValueError(fault, "To settle it, " + stating + ".")
    day, month = (first, second) if order == "dmy" else (second, first)
    return dt.date(_year(match[4]), month, day)


def write_dates(seconds: Reals, whole_day: Flags) -> list[str]:
    """As 2027-03-04 14:30:00, with no more of the time than there is."""
    micros = np.round(seconds * 1e6).astype(np.int64)
    letters = micros.astype("datetime64[us]").astype("S26").view(np.uint8).reshape(-1, 26)
    letters[:, 10] = ord(" ")
    letters[micros % 1_000_000 == 0, 19:] = 0
    letters[whole_day, 10:] = 0
    return list(map(bytes.decode, letters.view("S26").ravel().tolist()))
