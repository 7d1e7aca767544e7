"""What a user may state about how files were saved, for when the files cannot show it."""

import codecs
import zoneinfo
from typing import NamedTuple

from modfolio.core.errors import InputError, suggestion
from modfolio.persistence.tabular.findings import BadValueError, quoted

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

    def how_to_state(self, setting: str, *choices: str) -> str:
        if self.by_flags:
            return "pass " + " or ".join(f"--{setting.replace('_', '-')} '{c}'" for c in choices)
        return "set " + " or ".join(f'files.{setting} = "{choice}"' for choice in choices)

    def to_keep(self, what: str) -> str:
        """The sentence that says how to overrule a guess about one of AS_IS."""
        return f"To take them as they stand, {self.how_to_state('as_is', what)}."

    def checked(self, place: str) -> "Locale":
        problems = []
        for setting, choices in (("decimal", (".", ",")), ("date_order", ("dmy", "mdy"))):
            if (value := getattr(self, setting)) not in (None, *choices):
                fix = self.how_to_state(setting, *choices)
                problems.append(f"{place}: {quoted(value)} is no {setting}; {fix}.")
        for word in sorted(set(self.as_is) - set(AS_IS)):
            fix = self.how_to_state("as_is", *AS_IS)
            problems.append(f"{place}: {quoted(word)} is nothing to take as it is; {fix}.")
        try:
            if self.encoding is not None:
                codecs.lookup(self.encoding)
                b"ab  ".decode(self.encoding, "replace")  # refuses codecs that are not for text
        except (LookupError, ValueError):
            fix = self.how_to_state("encoding", "utf-8", "cp1252")
            problems.append(f"{place}: {quoted(self.encoding)} is no encoding; {fix}.")
        zone = None
        try:
            zone = self.time_zone and zone_name(self.time_zone)
        except BadValueError as fault:
            problems.append(f"{place}: {quoted(self.time_zone)} {fault}")
        if problems:
            raise InputError(*problems)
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
    raise BadValueError(f"is no time zone. {hint or 'Write one such as Europe/Paris.'}")
