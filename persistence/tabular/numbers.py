"""Numbers and durations, as people in any locale write them."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from modfolio.core import limits
from modfolio.core.model.settings import SECONDS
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
_UNITS = {
    spelling: seconds
    for spellings, seconds in (
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", SECONDS["minute"]),
        ("h hr hrs hour hours", SECONDS["hour"]),
        ("d day days", SECONDS["day"]),
        ("w wk wks week weeks", SECONDS["week"]),
        ("y yr yrs year years", SECONDS["year"]),
    )
    for spelling in spellings.split()
}


def is_unit_of_time(text: str) -> bool:
    return text.strip("[(.)] ").removeprefix("in ").casefold() in _UNITS


def is_number(cell: Cell) -> bool:
    """With either decimal mark."""
    if not isinstance(cell, str):
        return True
    return any(form.fullmatch(_digits(cell)) for form in _WRITTEN_WITH.values())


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
    shown: set[str] = set()
    # Only a cell's shape matters, and a file has few shapes.
    for cell in {cell.translate(_SHAPE) for cell in cells if isinstance(cell, str)}:
        if "," in cell or "." in cell:
            text = _digits(_without_unit(cell))
            marks = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]
            shown.update(marks if len(marks) == 1 else ())
    if len(shown) == 1:
        return shown.pop()
    return locale.decimal or ("." if separator == "," and not shown else None)


def with_decimal_point(text: str, mark: str) -> str:
    """A number that is written with that mark, with a point and no groups. Its unit stays."""
    number = _without_unit(text)
    if not _WRITTEN_WITH[mark].fullmatch(digits := _digits(number)):
        return text
    return digits.replace("," if mark == "." else ".", "").replace(",", ".") + text[len(number) :]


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
            raise BadValueError("is not a finite number. Write a number such as 12.5.")
        if abs(value) > limits.LARGEST_NUMBER:
            raise BadValueError(
                f"is past the limit of {limits.LARGEST_NUMBER:g}. Use a larger unit."
            )
        return significant(value)

    def _from_text(self, cell: str) -> float:
        text = _digits(cell)
        marks = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]
        if not marks:
            if text.lstrip("+-").casefold() in ("inf", "infinity", "nan", "∞"):
                return math.nan
            raise BadValueError("is not a number. Write a number such as 12.5.")
        if _AMBIGUOUS.fullmatch(text):
            if self.mark is None:
                raise BadValueError(
                    f"could be {float(text.replace(',', '.')):g} or {re.sub('[.,]', '', text)}, "
                    "and the other cells do not show which. To name the decimal mark, "
                    f"{self.locale.how_to_state('decimal', '.', ',')}."
                )
            marks = [self.mark]
        return float(text.replace("," if marks[0] == "." else ".", "").replace(",", "."))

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
            raise BadValueError("has an unknown unit. Use min, h, d, w or y, as in '45 min'.")
        return self.number(self.number(with_unit[1].rstrip()) * scale / unit)
