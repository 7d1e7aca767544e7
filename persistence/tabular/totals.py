"""Finds the rows that are totals of others: at the end, after each group, or before it."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from modfolio.core.runtime.arrays import Flags, Integers, Reals
from modfolio.core.text import text_of
from modfolio.persistence.tabular.grid import Column, Grid
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark, is_number

_WORD = (
    r"(?:grand |sub[- ]?|sous[- ]|zwischen|gesamt|end|teil|eind)?"
    r"(?:totals?|sum|summe|ergebnis|gesamt|insgesamt|somme|suma|soma|totale|totaal|totaux|razem"
    r"|合計|合计|[üu]e?bertrag|(?:carried|brought) forward|à reporter|riporto)"
)
TOTALS = re.compile(rf"\W*{_WORD}(?:[ :(].*)?\W*|.*\s{_WORD}\W*|\*+", re.IGNORECASE)
_ONLY_A_TOTAL = re.compile(rf"\W*{_WORD}\W*", re.IGNORECASE)
_GROUP = re.compile(r".*\S \(\d+\)")
"""As in "North (12)", with the number of rows that follow."""
AS_TOTALS = "totals of other rows"
"""Why such rows are left out."""
_LABEL_HINT = re.compile(r"tot|sum|som|erg|ges|raz|合|trag|forw|port|\*|\d\)")
_LABEL_COLUMNS = 6
_LONG = 100_000
"""In a longer table, a row with no blank is looked at only near the end."""


def without_totals(grid: Grid, locale: Locale, needed: Sequence[int] | None = None) -> Grid:
    """`needed` are the columns that every row of data fills, where that is known."""
    if "rows" in locale.as_is or len(grid) < 2:
        return grid
    table = _Table(grid, locale, needed)
    totals = table.labelled()
    totals = np.union1d(totals, table.unlabelled(totals))
    return grid.without(totals, AS_TOTALS, locale.to_keep("rows"))


def may_label_a_total(text: str) -> bool:
    return bool(TOTALS.fullmatch(text.strip()) or _GROUP.fullmatch(text))


def sums_the_others(column: Column, notation: Notation) -> bool:
    """Whether the last row does."""
    numbers = _numbers(column, notation)
    return bool(numbers[-1] > 0 and np.isclose(2 * numbers[-1], numbers.sum(), 1e-4))


def _numbers(column: Column, notation: Notation) -> Reals:
    return np.nan_to_num(notation.numbers(column.values))[column.codes]


class _Table:
    def __init__(self, grid: Grid, locale: Locale, needed: Sequence[int] | None) -> None:
        self.grid, self.locale, self.guessing = grid, locale, needed is None
        blanks = {index: grid.blank(index) for index in (grid.named if needed is None else needed)}
        self.blanks = {i: b for i, b in blanks.items() if needed is not None or b.mean() < 0.7}
        self._amounts: dict[int, Reals] = {}

    @cached_property
    def _numeric(self) -> list[int]:
        def mostly_numbers(index: int) -> bool:
            cells = [cell for cell in self.grid.cells[index][:40] if cell != ""]
            return 2 * sum(map(is_number, cells)) > len(cells)

        return list(filter(mostly_numbers, self.grid.named))

    def _sums(self, rows: Integers, totals: Integers) -> Iterator[tuple[Integers, Integers]]:
        """By each column in which those rows have figures. No total counts in another."""
        grid, totals = self.grid, np.union1d(rows, totals)
        stated = (i for i in self._numeric if (grid.cells[i][rows[:50]] != "").mean() > 0.5)
        for index in islice(stated, 12):
            if index not in self._amounts:
                column = grid.column(index)
                mark = decimal_mark(column.values[:10_000], grid.separator, self.locale)
                self._amounts[index] = _numbers(column, Notation(mark or "."))
            yield _summed(self._amounts[index], rows, totals)

    def labelled(self) -> Integers:
        """A label is not enough, as a customer or a site may be called Total."""
        labels = self._labels()
        rows = np.array(sorted(labels), np.int64)
        if not len(rows):
            return rows
        summed = np.zeros(len(rows), np.int64)
        for sums in self._sums(rows, rows):
            summed = np.max([summed, *sums], axis=0)
        lacks, gappy = self._lack_the_usual(rows), self._have_gaps(rows)
        says_total = np.array([bool(TOTALS.fullmatch(labels[row])) for row in rows])
        sure = (says_total & (lacks | (summed > 1))) | ((summed > 0) & gappy & (says_total | lacks))
        groups = ~says_total
        if groups.any() and ((summed > 0) & gappy)[groups].all() and summed[groups].max() > 1:
            sure |= groups
        if self.guessing:
            sure |= [self._is_bare_total(row) for row in rows.tolist()]
        return rows.compress(sure)

    def _lack_the_usual(self, rows: Integers) -> Flags:
        usual = [b[rows] for b in self.blanks.values() if not self.guessing or _rare(b, rows)]
        least = max(1, (len(usual) - 1) / 3) if self.guessing else 1
        return sum(usual, np.zeros(len(rows))) >= least

    def _have_gaps(self, rows: Integers) -> Flags:
        """In a column that some other row fills."""
        blanks = map(self.grid.blank, self.grid.named)
        return sum((b[rows] for b in blanks if not np.delete(b, rows).all()), 0 * rows) > 0

    def _labels(self) -> dict[int, str]:
        grid, labels = self.grid, dict[int, str]()
        rows = np.arange(len(grid))
        if len(grid) > _LONG:
            rows = rows[np.any([*self.blanks.values(), rows > len(grid) - 5], axis=0)]
        for index in grid.named[:_LABEL_COLUMNS]:
            cells = np.asarray(grid.cells[index][rows], object)
            distinct = [cell for cell in set(cells.tolist()) if isinstance(cell, str)]
            if _LABEL_HINT.search("\n".join(distinct).lower()):
                found = set(filter(may_label_a_total, distinct))
                by_row = zip(rows.tolist(), cells, strict=True)
                labels |= {row: cell.strip() for row, cell in by_row if cell in found}
        return labels

    def _is_bare_total(self, row: int) -> bool:
        """Nothing but the word and figures, in a row where orders have no such word."""
        label, *others = (cell for cell in self.grid.row(row) if cell != "")
        bare = _ONLY_A_TOTAL.fullmatch(text_of(label)) and all(map(is_number, others))
        return row == len(self.grid) - 1 and bool(bare)

    def unlabelled(self, totals: Integers) -> Integers:
        """All the rows that leave some column blank sum others, and they span the whole table."""
        others = np.delete(np.arange(len(self.grid)), totals)
        tried: set[bytes] = set()
        for blank in self.blanks.values():
            rows = others[blank[others]]
            if not 0 < 2 * len(rows) <= len(others) or rows.tobytes() in tried or len(tried) > 8:
                continue
            last, first = rows[-1] == others[-1], rows[0] == others[0]
            if last or first:
                tried.add(rows.tobytes())
                for above, below in self._sums(rows, totals):
                    if last and self._are_totals(rows, above):
                        return rows
                    if first and self._are_totals(rows, below) and not self._heads(rows):
                        return rows
        return totals[:0]

    def _are_totals(self, rows: Integers, summed: Integers) -> bool:
        if not summed.all() or summed.max() < 2:
            return False
        lacking = [blank[rows].all() for blank in self.blanks.values()]
        cells = {entry for row in rows[:20] for entry in enumerate(self.grid.row(row))}
        words = ((index, cell) for index, cell in cells if cell != "" and not is_number(cell))
        recur = any((self.grid.cells[index] == cell).sum() > len(rows) for index, cell in words)
        return bool((summed > 1).sum() > 2 or (not recur and (lacking[0] or sum(lacking) > 1)))

    def _heads(self, rows: Integers) -> bool:
        """An order's own first line may sum its items, and it alone has its number or its date."""
        return any(
            self.grid.blank(index).sum() == len(self.grid) - len(rows)
            and re.search(r"\d", text_of(self.grid.cells[index][rows[0]]))
            for index in self.grid.named
        )


def _rare(blank: Flags, apart_from: Integers) -> bool:
    return bool(blank.sum() - blank[apart_from].sum() <= 0.1 * (len(blank) - len(apart_from)))


def _summed(amounts: Reals, rows: Integers, totals: Integers) -> tuple[Integers, Integers]:
    """How many rows each of `rows` sums, or 0: back to a total or the start, and onwards."""
    is_data = np.ones(len(amounts), bool)
    is_data[totals] = False
    sums, counts = np.cumsum(amounts * is_data), np.cumsum(is_data)
    marks = np.concatenate([[0], sums[totals], sums[-1:]])
    places, order = np.concatenate([[0], counts[totals], counts[-1:]]), np.argsort(marks)

    def reach(sign: int) -> Integers:
        wanted, slack = sums[rows] + sign * amounts[rows], 1e-4 * abs(amounts[rows])
        mark = order[np.minimum(np.searchsorted(marks[order], wanted - slack), len(marks) - 1)]
        met = (abs(marks[mark] - wanted) <= slack) & (amounts[rows] > 0)
        spanned = abs(places[mark] - counts[rows])
        # In a column of flags, any 1 is the sum of a 1 and some 0s.
        return np.where(met, np.where(amounts[rows] == 1, 1, spanned), 0)

    return reach(-1), reach(1)
