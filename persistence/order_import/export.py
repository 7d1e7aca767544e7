"""The evidence on an export's columns, and what has been decided from it so far."""

from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion
from modfolio.core.messages import Message, option, passing, worded
from modfolio.core.runtime.arrays import Flags, Reals
from modfolio.core.text import listing, quoted_listing
from modfolio.persistence.order_import.fields import Content, Field, fields_of, sample_rows
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.lists import split_list
from modfolio.persistence.order_import.reading import ColumnReading, Doubt, ExportFlags, Role
from modfolio.persistence.tabular.decoding import normalised
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Grid, folded
from modfolio.persistence.tabular.locale import Locale

STATED = "you named it"
OTHER_QUANTITY = passing("quantity", "COLUMN") + ", or " + passing("quantity", "") + "."
_SINGLE = ("=name", "=attribute")
_NAMING = (Sense.ITEM, Sense.OPTION)

Guess = dict[Field, str]
"""The columns that seem to have a role, each with the evidence."""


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


class RowTimes(NamedTuple):
    """As `Times`, by row. NaN where the cell is blank or cannot be read."""

    field: Field
    dated: bool
    time: Reals
    whole_day: Flags
    blank: Flags
    faults: list[Message]


class Export:
    """Each step of the reading takes some free columns, and enters what they say of the rows.

    Until then a row is an order of its own, for one unit and at no time.
    """

    def __init__(self, grid: Grid, flags: ExportFlags, locale: Locale, familiar: Familiar) -> None:
        _check_headers(grid)
        self.grid, self.flags, self.locale = grid, flags, locale
        self.time_unit = familiar.time_unit
        self.sample = sample_rows(grid)
        self.fields = fields_of(grid, self.sample, locale)
        self.readings: dict[Field, ColumnReading] = {}
        self.doubts: list[Doubt] = []

        self.order_field: Field | None = None
        self.order = np.arange(len(grid))
        """By row: its order, numbered from 0 as they first come."""
        self.quantity_field: Field | None = None
        self.units = np.ones(len(grid), np.int64)
        """By row. A blank counts 1, and a return is negative."""
        self.has_units = np.ones(len(grid), bool)
        self.times: RowTimes | None = None
        self.counts: list[Field] = []
        """The columns that each count one article."""

        single = {folded(s.rpartition("=")[0]) for s in flags.read_as if s.endswith(_SINGLE)}
        for field in (field for field in self.fields if folded(field.header) in single):
            field.separator = None  # so that the layout is not weighed as that of lists either
        self.stated = {
            role: self._named(role, name)
            for role in (Role.ORDER, Role.TIME, Role.QUANTITY, Role.STATUS)
            if (name := getattr(flags, role)) is not None
        }
        taken = [field for fields in self.stated.values() for field in fields]
        self.barred = self._matching(p[1:] for p in flags.options if self._is_negative(p))
        wanted = self._matching(p for p in flags.options if not self._is_negative(p))
        others = [field for field in self.fields if field not in taken + self.barred]
        self.named_options = [field for field in others if field in wanted]
        self.familiar = {field: form for field in others if (form := familiar.form_of(field))}
        """A later export may show too little of a column for its form to be seen."""
        self.guesses_options = not self.named_options and not self.familiar
        self._reserved = {*taken, *(self.named_options or self.familiar)}

    @property
    def free(self) -> list[Field]:
        """Those with no role yet, which the user has not named."""
        return [f for f in self.fields if f not in self.readings and f not in self._reserved]

    @property
    def order_count(self) -> int:
        return int(self.order.max()) + 1

    @property
    def is_coded(self) -> bool:
        """Nearly all its columns are small codes under unknown headers, as a plant's own are."""
        small = (f for f in self.fields if f.sense is Sense.UNKNOWN and f.distinct < 100)
        coded = sum(field.content in (Content.WHOLE, Content.FLAG) for field in small)
        return coded >= max(12, 0.9 * len(self.fields))

    def assign(self, role: Role, taken_for: str, guess: Callable[["Export"], Guess]) -> list[Field]:
        """The role goes to the columns that the user names for it, or else to the guess."""
        whys = dict.fromkeys(self.stated[role], STATED) if role in self.stated else guess(self)
        for field, why in whys.items():
            if role is not Role.ORDER or field not in self.readings:  # a date may be part of it
                self.take(field, role, taken_for, why)
        return self.stated.get(role, list(whys))

    def take(self, field: Field, role: Role, taken_for: str, why: str) -> None:
        self.readings[field] = ColumnReading(field.header, role, taken_for, why, field.examples)

    def leave_out(self, field: Field, why: str) -> None:
        self.take(field, Role.NONE, "left out", why)

    def doubt(self, fields: Sequence[Field], mended_by: str, fault: str, remedy: str) -> None:
        """The fault goes on from the columns' names. Of no columns there is no doubt."""
        if headers := tuple(field.header for field in fields):
            fault = f"{quoted_listing(headers, 12)} {fault}"
            message = Message(f"doubtful-{mended_by}", fault, remedy, self.grid.source)
            self.doubts.append(Doubt(headers, worded(option(mended_by)), message))

    def doubt_role(self, field: Field, role: Role, what: str, rivals: Sequence[Field] = ()) -> None:
        remedy = advice("If it is not", role.value, rivals[0].header if rivals else "")
        self.doubt([field], role.value, f"is taken for {what}.", remedy)

    def refusal(self, kind: str, fault: str, remedy: str = "") -> InputError:
        return InputError.of(kind, fault, remedy, self.grid.source)

    def find(self, name: str, stated_by: str) -> Field:
        for field in self.fields:
            if folded(field.header) == folded(name):
                return field
        fault = f"there is no column '{name}' for " + option(stated_by) + "."
        hint = suggestion(name, self.grid.headers, self.columns_sentence)
        raise self.refusal("no-such-column", fault, hint)

    @property
    def columns_sentence(self) -> str:
        return f"It has {listing([field.header for field in self.fields], 12)}."

    def _named(self, role: Role, name: str) -> list[Field]:
        """An order or a time may take several columns, joined with +."""
        whole = any(folded(field.header) == folded(name) for field in self.fields)
        parts = name.split("+") if not whole and role in (Role.ORDER, Role.TIME) else [name]
        return [self.find(part, role.value) for part in parts if name]

    def _is_negative(self, pattern: str) -> bool:
        return pattern.startswith("!") and not any(_matches(f.header, pattern) for f in self.fields)

    def _matching(self, patterns: Iterable[str]) -> list[Field]:
        found = []
        for pattern in patterns:
            if not (fields := [f for f in self.fields if _matches(f.header, pattern)]):
                fault = "no column matches " + option("options") + f" '{pattern}'."
                raise self.refusal("no-matching-column", fault, self.columns_sentence)
            found += fields
        return found


def advice(condition: str, name: str, *values: str) -> str:
    """A remedy that states an option: If so, pass --time Date."""
    return f"{condition}, " + passing(name, *values) + "."


def with_options(step: str) -> str:
    """A remedy that leaves it to the user to name the option columns."""
    return f"{step} with " + option("options") + "."


def _matches(header: str, pattern: str) -> bool:
    same = folded(header) == folded(pattern)
    return same or fnmatchcase(header.casefold(), normalised(pattern).strip().casefold())


def _check_headers(grid: Grid) -> None:
    if grid.separator:
        grid.report_strays(findings := Findings())
        findings.check()
    for index in range(1 if grid.separator else 0, len(grid.headers)):
        grid.tell_if_unnamed(index)
    seen: set[str] = set()
    for header in filter(None, grid.headers):
        if header.casefold() in seen:
            fault = f"two columns are headed '{header}'."
            remedy = f"Rename one. If row {grid.header_row} is not the header, "
            remedy += passing("header_row") + " with its row, or 0 for none."
            raise InputError.of("repeated-header", fault, remedy, grid.source)
        seen.add(header.casefold())
