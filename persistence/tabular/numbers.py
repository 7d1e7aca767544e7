"""Numbers and durations, as people in any locale write them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from modfolio.core import limits
from modfolio.core.model.settings import SECONDS
from modfolio.core.runtime.arrays import Reals
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.grid import Cell
from modfolio.persistence.tabular.locale import Locale

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_CURRENCY = re.compile(r"^[€$£¥]\s*|\s*[€$£¥]$")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{2,3}})*[{group}][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_WITH_UNIT = re.compile(r"(.*[0-9.,])\s*([^\W\d_]+)\.?", re.DOTALL)
_LOOK_ALIKES = str.maketrans("−０１２３４５６７８９．，", "-0123456789.,")
_SHAPE = str.maketrans("23456789", "1" * 8)
_PLAIN = re.compile(r"[0-9]{1,9}(?:\.[0-9]{1,6})?")
_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9]))?")
_SPELLINGS = {
    "s sec secs second seconds": 1,
    "min mins minute minutes": SECONDS["minute"],
    "h hr hrs hour hours": SECONDS["hour"],
    "d day days": SECONDS["day"],
    "w wk wks week weeks": SECONDS["week"],
    "y yr yrs year years": SECONDS["year"],
}
_UNITS = {unit: seconds for units, seconds in _SPELLINGS.items() for unit in units.split()}


def is_unit_of_time(text: str) -> bool:
    return text.strip("[(.)] ").removeprefix("in ").casefold() in _UNITS


def is_number(cell: Cell) -> bool:
    """With either decimal mark."""
    return not isinstance(cell, str) or bool(_marks(_digits(cell)))


def _marks(digits: str) -> list[str]:
    """The decimal marks with which the text is a number."""
    return [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits)]


def _with_point(digits: str, mark: str) -> str:
    return digits.replace("," if mark == "." else ".", "").replace(",", ".")


def significant(value: float) -> float:
    """Numbers count to 15 digits, which is all that a spreadsheet keeps."""
    return float(f"{value:.15g}") + 0.0


def _digits(text: str) -> str:
    return _SPACES.sub("", _CURRENCY.sub("", text.translate(_LOOK_ALIKES)))


def _without_unit(text: str) -> str:
    with_unit = _WITH_UNIT.fullmatch(text)
    return with_unit[1] if with_unit else text.removesuffix("%").rstrip()


def is_ambiguous(text: str) -> bool:
    """Whether its one mark could be the decimal one or part the thousands, as in 1,200."""
    return bool(_AMBIGUOUS.fullmatch(_digits(_without_unit(text))))


def decimal_mark(cells: Iterable[Cell], separator: str | None, locale: Locale) -> str | None:
    """The mark that a file's cells show, else the stated one, else a comma file's point."""
    # Only a cell's shape matters, and a file has few shapes.
    shapes = {cell.translate(_SHAPE) for cell in cells if isinstance(cell, str)}
    possible = (_marks(_digits(_without_unit(s))) for s in shapes if "," in s or "." in s)
    shown = {marks[0] for marks in possible if len(marks) == 1}
    if len(shown) == 1:
        return shown.pop()
    return locale.decimal or ("." if separator == "," and not shown else None)


def with_decimal_point(text: str, mark: str) -> str:
    """A number that is written with that mark, with a point and no groups. Its unit stays."""
    number = _without_unit(text)
    digits, unit = _digits(number), text[len(number) :]
    return _with_point(digits, mark) + unit if mark in _marks(digits) else text


class Notation(NamedTuple):
    """How one file writes its numbers."""

    mark: str | None = "."
    time_unit: str = "hour"
    locale: Locale = Locale()

    def number(self, cell: Cell) -> float:
        if self.mark == "." and isinstance(cell, str) and _PLAIN.fullmatch(cell):
            return float(cell)
        value = self._from_text(cell) if isinstance(cell, str) else cell
        if not math.isfinite(value):
            raise BadValueError("is not a finite number.", "Write a number such as 12.5.")
        if abs(value) > limits.LARGEST_NUMBER:
            fault = f"is past the limit of {limits.LARGEST_NUMBER:g}."
            raise BadValueError(fault, "Use a larger unit.")
        return significant(value)

    def numbers(self, cells: Sequence[Cell]) -> Reals:
        """NaN for a cell that holds none."""
        numbers = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            with suppress(BadValueError):
                numbers[index] = self.number(cell)
        return numbers

    def _from_text(self, cell: str) -> float:
        text = _digits(cell)
        if not (marks := _marks(text)):
            if text.lstrip("+-").casefold() in ("inf", "infinity", "nan", "∞"):
                return math.nan
            raise BadValueError("is not a number.", "Write a number such as 12.5.")
        if mark := self.mark if _AMBIGUOUS.fullmatch(text) else marks[0]:
            return float(_with_point(text, mark))
        either = f"{float(text.replace(',', '.')):g} or {re.sub('[.,]', '', text)}"
        fault = f"could be {either}, and the other cells do not show which."
        stating = self.locale.how_to_state("decimal", ".", ",")
        raise BadValueError(fault, "To settle it, " + stating + " for the decimal mark.")

    def share(self, cell: Cell) -> float:
        """A number that may be written as a percentage."""
        if isinstance(cell, str) and cell.endswith("%"):
            return significant(self.number(cell[:-1].rstrip()) / 100)
        return self.number(cell)

    def duration(self, cell: Cell) -> float:
        """In the scenario's time unit."""
        if not isinstance(cell, str):
            return self.number(cell)
        unit = SECONDS[self.time_unit]
        if clock := _CLOCK.fullmatch(cell):
            hours, minutes, seconds = (int(part or 0) for part in clock.groups())
            return self.number((3600 * hours + 60 * minutes + seconds) / unit)
        with_unit = _WITH_UNIT.fullmatch(cell)
        if with_unit is None:
            return self.number(cell)
        if (scale := _UNITS.get(with_unit[2].casefold())) is None:
            raise BadValueError("has an unknown unit.", "Use min, h, d, w or y, as in '45 min'.")
        return self.number(self.number(with_unit[1].rstrip()) * scale / unit)
