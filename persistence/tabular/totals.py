"""Signs that a row is a total of the others."""

import math
import re

import numpy as np

from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.grid import Cell, Column
from modfolio.persistence.tabular.numbers import Notation

TOTALS = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|(gesamt)?ergebnis|gesamt(summe)?|somme|totale|totaal"
    r"|合計|合计)([ :(].*)?",
    re.IGNORECASE,
)


def sums_the_others(column: Column, row: int, notation: Notation, more_than: float = 0) -> bool:
    numbers = np.array([_or_zero(cell, notation) for cell in column.values])[column.codes]
    return numbers[row] > more_than and math.isclose(2 * numbers[row], numbers.sum(), rel_tol=1e-4)


def _or_zero(cell: Cell, notation: Notation) -> float:
    try:
        return notation.number(cell)
    except BadValueError:
        return 0.0
