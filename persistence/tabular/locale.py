"""What a user may state about how files were saved, for when the files cannot show it."""

import zoneinfo
from typing import NamedTuple

from modfolio.core.errors import suggestion
from modfolio.core.messages import joined, passing, setting
from modfolio.persistence.tabular.findings import BadValueError, Findings

AS_IS = ("rows", "dates", "case")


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
    """The zone as the time zone database spells it."""
    if text.upper() == "UTC":
        return "UTC"
    known = {name.casefold(): name for name in zoneinfo.available_timezones()}
    if name := known.get(text.casefold().replace(" ", "_")):
        return name
    near = [name for name in known.values() if name.casefold().endswith(f"/{text.casefold()}")]
    hint = f"Did you mean '{min(near)}'?" if near else suggestion(text, known.values())
    raise BadValueError("is no time zone.", hint or "Write one such as Europe/Paris.")
