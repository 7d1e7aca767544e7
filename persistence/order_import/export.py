"""The evidence on an export's columns, and what has been decided from it so far."""

import shlex
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.text import listing, quoted_listing
from modfolio.persistence.order_import.fields import Content, Field, fields_of, sample_rows
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.lists import split_list
from modfolio.persistence.order_import.reading import ColumnReading, Doubt, ExportFlags, Role
from modfolio.persistence.tabular.grid import Grid, folded
from modfolio.persistence.tabular.locale import Locale

STATED = "you named it"
_SINGLE = ("=name", "=attribute")
_NAMING = (Sense.ITEM, Sense.OPTION)


class Familiar(NamedTuple):
    """What the scenario that an export is replayed on says of it."""

    functions: frozenset[str] = frozenset()
    time_unit: str = "hour"

    def form_of(self, field: Field) -> str | None:
        """How the column gives the scenario's functions, if it does."""
        if not self.functions:
            return None
        known, header = set(map(str.casefold, self.functions)), field.header.casefold()
        if header in known:
            return "flag"
        if any(name.startswith(f"{header}=") for name in known):
            return "attribute"
        if field.content in (Content.FLAG, Content.WHOLE) and field.sense not in _NAMING:
            return None
        texts = field.seen.texts[:200]
        if 2 * sum(text.casefold() in known for text in texts) > len(texts):
            return "name" if field.content is not Content.LIST else "list"
        for separator in filter(None, (field.separator, *"+|;,")):
            parts = [part.casefold() for text in texts for part in split_list(text, separator)]
            if 2 * sum(part in known for part in parts) > len(parts):
                return f"list:{separator}"
        return None


class Export:
    """Each step of the reading takes some of the columns that are still free."""

    def __init__(self, grid: Grid, flags: ExportFlags, locale: Locale, familiar: Familiar) -> None:
        _check_headers(grid)
        self.grid, self.flags, self.locale = grid, flags, locale
        self.time_unit = familiar.time_unit
        self.sample = sample_rows(grid)
        self.fields = fields_of(grid, self.sample, locale)
        single = {
            folded(said.rpartition("=")[0]) for said in flags.read_as if said.endswith(_SINGLE)
        }
        for field in (field for field in self.fields if folded(field.header) in single):
            field.separator = None  # so that the layout is not weighed as that of lists either
        self.readings: dict[Field, ColumnReading] = {}
        self.doubts: list[Doubt] = []
        self.stated = {
            role: self._named(role, name)
            for role in (Role.ORDER, Role.TIME, Role.QUANTITY, Role.STATUS)
            if (name := getattr(flags, role)) is not None
        }
        taken = [field for fields in self.stated.values() for field in fields]
        barred = self._matching(p[1:] for p in flags.options if self._is_negative(p))
        wanted = self._matching(p for p in flags.options if not self._is_negative(p))
        self.named_options = [field for field in wanted if field not in taken + barred]
        self.barred = barred
        others = (field for field in self.fields if field not in taken + barred)
        self.familiar = {field: form for field in others if (form := familiar.form_of(field))}
        """A later export may show too little of a column for its form to be seen."""
        self._reserved = {*taken, *(self.named_options or self.familiar)}

    @property
    def free(self) -> list[Field]:
        """Those with no role yet, which the user has not named."""
        return [f for f in self.fields if f not in self.readings and f not in self._reserved]

    @property
    def guesses_options(self) -> bool:
        return not self.named_options and not self.familiar

    @property
    def is_coded(self) -> bool:
        """Nearly all its columns are small codes under unknown headers, as a plant's own are."""
        coded = [
            field.sense is Sense.UNKNOWN and field.distinct < 100
            and field.content in (Content.WHOLE, Content.FLAG)
            for field in self.fields
        ]  # fmt: skip
        return sum(coded) >= max(12, 0.9 * len(coded))

    def take(self, field: Field, role: Role, taken_for: str, why: str) -> None:
        self.readings[field] = ColumnReading(field.header, role, taken_for, why, field.examples)

    def leave_out(self, field: Field, why: str) -> None:
        self.take(field, Role.NONE, "left out", why)

    def doubt(self, fields: Sequence[Field], flag: str, message: str) -> None:
        """The message goes on from the columns' names."""
        headers = tuple(field.header for field in fields)
        names = quoted_listing(headers, 12)
        self.doubts.append(Doubt(headers, flag, f"{self.grid.source}: {names} {message}".strip()))

    def find(self, flag: str, name: str) -> Field:
        for field in self.fields:
            if folded(field.header) == folded(name):
                return field
        hint = suggestion(name, self.grid.headers, self.columns_sentence)
        raise InputError(f"{self.grid.source}: there is no column '{name}' for --{flag}. {hint}")

    @property
    def columns_sentence(self) -> str:
        return f"It has {listing([field.header for field in self.fields], 12)}."

    def _named(self, role: Role, name: str) -> list[Field]:
        """An order or a time may take several columns, joined with +."""
        whole = any(folded(field.header) == folded(name) for field in self.fields)
        several = not whole and role in (Role.ORDER, Role.TIME)
        return [self.find(role, part) for part in (name.split("+") if several else [name]) if name]

    def _is_negative(self, pattern: str) -> bool:
        return pattern.startswith("!") and not any(_matches(f.header, pattern) for f in self.fields)

    def _matching(self, patterns: Iterable[str]) -> list[Field]:
        found: set[Field] = set()
        for pattern in patterns:
            if not (fields := [f for f in self.fields if _matches(f.header, pattern)]):
                raise InputError(
                    f"{self.grid.source}: no column matches --options '{pattern}'. "
                    + self.columns_sentence
                )
            found.update(fields)
        return [field for field in self.fields if field in found]


def passing(flag: str, *values: str) -> str:
    """The flag as it is typed."""
    return " ".join(f"{flag} {shlex.quote(value)}" for value in values)


def _matches(header: str, pattern: str) -> bool:
    same = folded(header) == folded(pattern)
    return same or fnmatchcase(header.casefold(), pattern.strip().casefold())


def _check_headers(grid: Grid) -> None:
    if grid.separator:
        grid.check_nothing_stray()
    for index in (i for i, header in enumerate(grid.headers) if not header):
        if (index or not grid.separator) and not grid.column(index).blank().all():
            warn(f"{grid.source}: column {index + 1} has no header and is left out.")
    seen: set[str] = set()
    for header in filter(None, grid.headers):
        if header.casefold() in seen:
            raise InputError(
                f"{grid.source}: two columns are headed '{header}'. Rename one. If row "
                f"{grid.header_row} is not the header, pass --header-row with its row, or 0 for "
                "none."
            )
        seen.add(header.casefold())
