"""Tells a position table from other files of that name, and checks it against its scenario."""

from collections import Counter
from collections.abc import Mapping

from modfolio.core.errors import InputError, warn
from modfolio.core.messages import setting
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import TABLES, Held
from modfolio.core.text import natural_key
from modfolio.persistence.scenario_files.tables import Table, may_head, read_table
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Grid
from modfolio.persistence.tabular.headers import under_header
from modfolio.persistence.tabular.locale import Locale


def leave_out(source: str, why: str = "it has no form of the position table") -> None:
    remedy = "To use it, head two columns 'module' and 'quantity', and perhaps a third 'due'."
    warn("unknown-table", f"{source} is left out, as {why}.", remedy)


def read_position(
    grid: Grid, others: Mapping[str, Table], unit: str, locale: Locale, findings: Findings
) -> Table | None:
    """None, with a warning, for a grid that is something else."""
    if not len(grid):
        return None
    if not _has_the_form(grid, locale):
        leave_out(grid.source)
        return None
    return read_table(grid, "position", unit, locale, findings, others)


def _has_the_form(grid: Grid, locale: Locale) -> bool:
    """A header that is nearly right counts, so that reading the table says what to mend."""
    table = TABLES["position"]
    try:
        headers = under_header(grid, table.columns, locale).headers
    except InputError:
        return False
    return all(any(may_head(header, column) for header in headers) for column in table.required)


def position_order(row: Held) -> tuple[object, ...]:
    """By module: what is on the shelf, and then what is due."""
    due = row.due
    return natural_key(row.module), due is not None, isinstance(due, str), due or 0, row.quantity


def check_position(scenario: Scenario, table: Table, findings: Findings) -> None:
    """The scenario's rows are still in the order of the table's."""
    dated = [index for index, row in enumerate(scenario.position) if isinstance(row.due, str)]
    if dated and not scenario.time_zero.dated:
        fault = f"'{scenario.position[dated[0]].due}' is a date, which needs a dated start."
        remedy = "State today's, as in " + setting("start") + " = 2027-01-04, or write a duration."
        findings.add(table.place(dated[0], "due"), "undated-due", fault, remedy)
    units, most = Counter[str](), TABLES["position"].columns["quantity"].most
    for index, (module, quantity, _) in enumerate(scenario.position):
        units[module] += quantity
        if units[module] - quantity <= most < units[module]:
            fault = f"with this row, '{module}' has more than the limit of {most:,} units."
            findings.add(table.place(index, "quantity"), "too-many-units", fault, "Correct it.")
