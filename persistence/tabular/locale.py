"""What a user may state about how files were saved, for when the files cannot show it."""

import datetime as dt
import re
import zoneinfo
from functools import lru_cache
from typing import NamedTuple

from modfolio.core.errors import suggestion, warn
from modfolio.core.messages import joined, passing, setting
from modfolio.persistence.tabular.findings import BadValueError, Findings

AS_IS = ("rows", "dates", "case")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]) ?(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?", re.IGNORECASE)
_PLACELESS = re.compile(r"(?:Etc/)?GMT.*|UTC.+|EST|MST")
_PLACES = """America/New_York America/Chicago America/Denver America/Los_Angeles America/Anchorage
    Pacific/Honolulu Europe/London Europe/Paris Europe/Athens Europe/Lisbon Europe/Moscow
    Asia/Kolkata Asia/Tokyo Asia/Seoul Asia/Hong_Kong Australia/Sydney Australia/Adelaide
    Australia/Perth Pacific/Auckland Africa/Johannesburg"""
"""Whose clocks give abbreviations such as PST their usual meaning."""
_SHARED = {"CST": "Asia/Shanghai", "IST": "Europe/Dublin"}
"""Abbreviations that another place uses as much."""
_IN_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}


class Locale(NamedTuple):
    """The decimal mark, the order of day and month, the code page and the time zone."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    by_flags: bool = False
    """Whether the user states these on the command line, rather than under [files]."""
    time_zone: str | None = None
    as_is: tuple[str, ...] = ()
    """Which of AS_IS to take as they stand, however they look."""

    def how_to_state(self, name: str, *choices: str) -> str:
        """For the middle of a sentence."""
        if self.by_flags:
            return joined(" or ", (passing(name, choice) for choice in choices))
        return "set " + joined(" or ", (setting(f"files.{name}") + f' = "{c}"' for c in choices))

    def to_keep(self, what: str) -> str:
        """The sentence that says how to overrule a guess about one of AS_IS."""
        return "To take them as they stand, " + self.how_to_state("as_is", what) + "."

    def checked(self, place: str) -> "Locale":
        findings, zone = Findings(), None

        def refuse(value: str | None, fault: str, name: str, *choices: str) -> None:
            remedy = "Instead, " + self.how_to_state(name, *choices) + "."
            findings.bad_value(place, value, BadValueError(fault, remedy))

        for name, choices in (("decimal", (".", ",")), ("date_order", ("dmy", "mdy"))):
            if (value := getattr(self, name)) not in (None, *choices):
                refuse(value, f"is no {name}.", name, *choices)
        for word in sorted(set(self.as_is) - set(AS_IS)):
            refuse(word, "is nothing to take as it is.", "as_is", *AS_IS)
        try:
            if self.encoding is not None:
                b"ab  ".decode(self.encoding, "replace")  # refuses codecs that are not for text
        except (LookupError, ValueError):
            refuse(self.encoding, "is no encoding.", "encoding", "utf-8", "cp1252")
        try:
            zone = self.time_zone and zone_name(self.time_zone)
        except BadValueError as fault:
            findings.bad_value(place, self.time_zone, fault)
        findings.check()
        return self._replace(time_zone=zone)


def zone_name(text: str) -> str:
    """The zone as the time zone database spells it, or an offset as in UTC+01:00."""
    if text.upper() == "UTC":
        return "UTC"
    known = {name.casefold(): name for name in zoneinfo.available_timezones()}
    if name := known.get(text.casefold().replace(" ", "_")):
        return name
    if _OFFSET.fullmatch(text):
        return _as_offset(zone_offset(text, None) or 0)
    # The database's nearest spelling may be hours away: MST for PST, and Etc/GMT+1 is UTC-1.
    places = [name for name in known.values() if "/" in name and not name.startswith("Etc/")]
    near = [name for name in places if name.casefold().endswith(f"/{text.casefold()}")]
    meant = _place_of(text) or min(near, default=None)
    hint = f"Did you mean '{meant}'?" if meant else suggestion(text, places)
    raise BadValueError("is no time zone.", hint or "Write one such as Europe/Paris.")


def clock_of(zone: str) -> dt.tzinfo:
    """Of what `zone_name` gave."""
    if _OFFSET.fullmatch(zone):
        return dt.timezone(dt.timedelta(minutes=zone_offset(zone, None) or 0))
    return zoneinfo.ZoneInfo(zone)


@lru_cache(256)
def zone_offset(label: str, zone: str | None) -> int | None:
    """Minutes east of Greenwich, of +01:00, GMT+1 or PST. `zone` has the first say on a name."""
    if offset := _OFFSET.fullmatch(label):
        return (60 * int(offset[2]) + int(offset[3] or 0)) * (-1 if offset[1] == "-" else 1)
    if (name := _IN_GERMAN.get(label.upper(), label.upper())) in ("Z", "UTC", "GMT"):
        return 0
    return (_abbreviations(_place_of(name)) | _abbreviations(zone)).get(name)


@lru_cache(64)
def _abbreviations(zone: str | None) -> dict[str, int]:
    """Of its winter and its summer time, each with its minutes."""
    moments = [dt.datetime(2024, month, 1, tzinfo=clock_of(zone)) for month in (1, 7) if zone]
    minute = dt.timedelta(minutes=1)
    return {m.tzname() or "": (m.utcoffset() or dt.timedelta()) // minute for m in moments}


def _place_of(abbreviation: str) -> str | None:
    name = _IN_GERMAN.get(abbreviation.upper(), abbreviation.upper())
    return next((place for place in _PLACES.split() if name in _abbreviations(place)), None)


def _as_offset(minutes: int) -> str:
    return str(dt.timezone(dt.timedelta(minutes=minutes)))


def tell_of_zones(labels: frozenset[str], header: str, locale: Locale, source: str) -> None:
    """Times that carry those zones were moved to the locale's clock, which may be the wrong one."""
    zone, times = locale.time_zone, f"the times in '{header}'"
    if not zone:
        stating = locale.how_to_state("time_zone", "Europe/Paris")
        fault = f"{times} carry a zone, and are read in UTC."
        warn("read-in-utc", fault, "For the plant's own clock, " + stating + ".", source)
    elif _PLACELESS.fullmatch(zone):
        offset = _as_offset(min(_abbreviations(zone).values()))
        clock = zone if zone == offset else f"{zone}, which is {offset}"
        stating = locale.how_to_state("time_zone", _place_of(zone) or "Europe/Paris")
        remedy = "If the plant's clocks change in summer, name its place: " + stating + "."
        warn("no-summer-time", f"{times} are read in {clock} all year.", remedy, source)
    for name in (name for name in _SHARED if name in labels and name not in _abbreviations(zone)):
        fault = f"{name} in '{header}' is taken for the time of {_place_of(name)}."
        stating = locale.how_to_state("time_zone", _SHARED[name])
        warn("shared-zone-name", fault, "If it is another, name that: " + stating + ".", source)
