"""Working hours and departures: from the way people type them to minutes of the week, and back."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, groupby

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MINUTES = 1440

Span = tuple[int, int]
"""Minutes from its day's midnight. It may end on the next day; a departure ends as it begins."""
Week = tuple[tuple[Span, ...], ...]
"""Each day's spans in order, from Monday."""

ROUND_THE_CLOCK: Week = (((0, MINUTES),),) * 7

_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
)
_SHORTHANDS = {
    r"[‐-―−~]|\b(?:to|till|until|through|thru|bis)\b": "-",
    r"&|\+|\band\b": ",",
    r"\b24\s*/\s*7\b": "mon-sun 0-24",
    r"(?<![-\s:.\d])\s+24\s*h(?:ours|rs)?\b(?!\s*-)": " 0-24",
    r"\b(?:daily|every\s*day)\b": "mon-sun",
    r"\bweekdays\b": "mon-fri",
    r"\bweekends?\b": "sat-sun",
    r"\bnoon\b": "12:00",
    r"\bmidnight\b": "00:00",
    r"\b(?:at|from|uhr)\b": " ",
}
_TIME = r"(\d\d?)(?:[:.h]?([0-5]\d)(?::00)?)?\s*(?:([ap])\.?m\b\.?|h\b)?"
_ITEM = re.compile(
    rf"[\s,;/:]*(?:([^\W\d]+)\.?(?:\s*-\s*([^\W\d]+)\.?)?|{_TIME}(?:\s*-\s*{_TIME})?(?!\d))"
)
_WHICH_HALF = "has a time that could be morning or afternoon. Use the 24-hour clock"


class BadHoursError(ValueError):
    """The `fault` completes "'value' ...", and the `remedy` gives an example."""

    def __init__(self, fault: str, moments: bool) -> None:
        example = "Tue 08:00; Sat 08:00" if moments else "Mon-Fri 06:00-22:00; Sat 06:00-14:00"
        self.fault, self.remedy = f"{fault}.", f"Write it as in '{example}'."
        super().__init__(f"{self.fault} {self.remedy}")


@lru_cache(256)
def read_week(text: str, moments: bool = False) -> Week:
    """Days with their spans of time or, for departures, with their `moments`."""
    entries = _entries(text, moments)
    return tuple(
        tuple(_merged([span for days, span in entries if day in days])) for day in range(7)
    )


def days_stated_twice(text: str) -> list[int]:
    """Where entries overlap, as a short Friday's does a week's, one may be meant to replace one.

    Shifts on the same days that overlap only in part are meant to add up.
    """
    twice: set[int] = set()
    for (days, one), (others, other) in combinations(set(_entries(text, False)), 2):
        shared = min(one[1], other[1]) - max(one[0], other[0])
        is_inside = shared in (one[1] - one[0], other[1] - other[0])
        if shared > 0 and (days != others or is_inside):
            twice |= days & others
    return sorted(twice)


def _entries(text: str, moments: bool) -> list[tuple[frozenset[int], Span]]:
    text = text.casefold()
    for pattern, meaning in _SHORTHANDS.items():
        text = re.sub(pattern, meaning, text)
    entries = []
    days: list[int] = []
    timed, ended = False, 0
    try:
        for item in _items(text.rstrip(" \t\n,;")):
            if item[1]:
                if days and not timed and ";" in item[0]:
                    break
                first, last = _day(item[1]), _day(item[2] or item[1])
                named = [(first + later) % 7 for later in range((last - first) % 7 + 1)]
                days, timed = named if timed else days + named, False
            elif not days:
                raise ValueError("has a time with no days before it")
            else:
                span = _span(item.groups()[2:], moments)
                bare = len(item[3]) == 1 and not (item[5] or item[8] or moments)
                if timed and bare and 0 < span[0] < ended <= span[0] + 720:
                    raise ValueError(_WHICH_HALF)  # as in 8-12, 1-5
                timed, ended = True, span[1]
                entries.append((frozenset(days), span))
        if not timed:
            raise ValueError("has days with no times after them")
    except ValueError as fault:
        raise BadHoursError(str(fault), moments) from None
    return entries


def _items(text: str) -> Iterator[re.Match[str]]:
    position = 0
    while position < len(text):
        if (item := _ITEM.match(text, position)) is None:
            raise ValueError(f"cannot be read from '{text[position:].strip()[:20]}' on")
        position = item.end()
        yield item


def _day(word: str) -> int:
    for names in _NAMES if len(word) > 1 or word in "mwf" else ():
        for day, name in enumerate(names.split()):
            if name.startswith(word) or (len(word) > 3 and name.startswith(word.removesuffix("s"))):
                return day
    raise ValueError(f"has '{word[:20]}', which is no day of the week")


def _span(parts: Sequence[str | None], moments: bool) -> Span:
    start = _minute(*parts[:3])
    if moments != (parts[3] is None):
        raise ValueError("has a span, where moments are wanted" if moments else "lacks an end time")
    if start == MINUTES:
        raise ValueError("has 24:00 for a beginning, which is 00:00 of the next day")
    if moments:
        return start, start
    end = _minute(*parts[3:])
    if parts[5] == "p" and not parts[2] and start < 720 and start + 720 < end:
        start += 720  # as in 1-5pm
    if 0 < end <= start < 780 and parts[2] != "p" and not parts[5] and len(parts[3] or "") == 1:
        raise ValueError(_WHICH_HALF)
    return start, end + MINUTES if end <= start else end


def _minute(hours: str | None, minutes: str | None, half: str | None) -> int:
    hour, minute = int(hours or 0), int(minutes or 0)
    if 60 * hour + minute > MINUTES or (half and not 1 <= hour <= 12):
        raise ValueError(f"has {hour}:{minute:02}, which is no time of day")
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return 60 * hour + minute


def _merged(spans: Sequence[Span]) -> list[Span]:
    """In order, with those that touch joined."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def write_week(week: Week) -> str:
    """One spelling for equal hours, so that they make one version."""
    entries = []
    for spans in filter(None, dict.fromkeys(week)):
        runs = [list(run) for alike, run in groupby(range(7), lambda d: week[d] == spans) if alike]  # noqa: B023
        days = (f"{DAYS[run[0]]}-{DAYS[run[-1]]}" if run[1:] else DAYS[run[0]] for run in runs)
        entries.append(f"{','.join(days)} {','.join(map(_written, spans))}")
    return "; ".join(entries)


def _written(span: Span) -> str:
    start, end = span
    if end - start > MINUTES:  # two that were joined
        return f"{_written((start, MINUTES - 1))},{_written((MINUTES - 1, end))}"
    ends = (start,) if end == start else (start, end - MINUTES if end > MINUTES else end)
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in ends)
