"""What a user may state about how files were saved, for when the files cannot show it."""

import codecs
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.persistence.tabular.findings import quoted


class Locale(NamedTuple):
    """The decimal mark, the order of day and month, and the code page."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    by_flags: bool = False
    """Whether the user states these on the command line, rather than under [files]."""

    def how_to_state(self, setting: str, *choices: str) -> str:
        if self.by_flags:
            return "pass " + " or ".join(f"--{setting.replace('_', '-')} '{c}'" for c in choices)
        return "set " + " or ".join(f'files.{setting} = "{choice}"' for choice in choices)

    def checked(self, place: str) -> "Locale":
        problems = []
        for setting, choices in (("decimal", (".", ",")), ("date_order", ("dmy", "mdy"))):
            if (value := getattr(self, setting)) not in (None, *choices):
                fix = self.how_to_state(setting, *choices)
                problems.append(f"{place}: {quoted(value)} is no {setting}; {fix}.")
        try:
            if self.encoding is not None:
                codecs.lookup(self.encoding)
                b"ab  ".decode(self.encoding, "replace")  # refuses codecs that are not for text
        except (LookupError, ValueError):
            fix = self.how_to_state("encoding", "utf-8", "cp1252")
            problems.append(f"{place}: {quoted(self.encoding)} is no encoding; {fix}.")
        if problems:
            raise InputError(*problems)
        return self
