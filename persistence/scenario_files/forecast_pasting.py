"""Takes a wide forecast that was copied in a spreadsheet for the rows of a draft's table."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import count, zip_longest
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import warnings_to
from modfolio.core.messages import Message, fold
from modfolio.core.model.tables import TABLES
from modfolio.core.text import counted, split_functions, text_of
from modfolio.persistence.scenario_files.drafts import Draft
from modfolio.persistence.scenario_files.forecast_layouts import Names, wide_layout
from modfolio.persistence.scenario_files.forecast_reading import read_entries
from modfolio.persistence.tabular.findings import BadValueError, Findings
from modfolio.persistence.tabular.grid import Grid
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation
from modfolio.persistence.tabular.periods import read_period


class WideBlock(NamedTuple):
    records: list[dict[str, str]]
    rows: list[int]
    """Where each lands: on the row of its period and name, or on a new one."""
    doubts: list[Message]


def wide_block(
    draft: Draft, lines: Sequence[Sequence[str]], mark: str, adds: bool
) -> WideBlock | None:
    """None if it is no wide forecast. Raises InputError for one with faults."""
    cells = [np.array(column, object) for column in zip_longest(*lines, fillvalue="")]
    grid = Grid("The pasted block", cells, np.arange(1, len(lines) + 1)).without_empty_rows()
    findings, said, unit = Findings(), list[Message](), draft.sheets.scenario.settings.time_unit
    with warnings_to(said.append):
        layout = wide_layout(grid, _names(draft), findings)
        # Rows of the table itself begin with their period.
        if layout is None or not (layout.headers or layout.periods[1:]):
            return None
        table = read_entries(layout, unit, Locale(mark), findings)
    findings.check()
    texts = [["" if cell is None else text_of(cell) for cell in row] for row in table.rows]
    held = {} if adds else {_key(draft, row, unit): row for row in draft.row_numbers("forecast")}
    new = count(draft.next_row("forecast"))
    rows = [held.pop(key) if (key := tuple(row[:3])) in held else next(new) for row in texts]
    periods = counted(len({row[0] for row in texts}), "period")
    read_as = Message(
        "pasted-wide", f"It has a column for each of {periods}. Each figure is a row."
    )
    records = [dict(zip(TABLES["forecast"].columns, row, strict=True)) for row in texts]
    return WideBlock(records, rows, [read_as, *fold(said)]) if records else None


def _names(draft: Draft) -> Names:
    """As they are typed, since the draft may have faults."""
    rows = (row for row in draft.row_numbers("products") if not draft.is_deleted("products", row))
    products = [draft.texts("products", row) for row in rows]
    functions = {name for cells in products for name in split_functions(cells["functions"])}
    functions |= draft.sheets.scenario.functions_offered
    return Names({cells["product"].strip() for cells in products} - {""}, functions - {""})


def _key(draft: Draft, row: int, unit: str) -> tuple[str, ...]:
    period, product, function, _ = map(str.strip, draft.texts("forecast", row).values())
    with suppress(BadValueError):
        period = text_of(read_period(period, Notation(".", unit)).start)
    return period, product, function
