"""Derives a scenario from another by `KEY=VALUE` changes."""

from collections.abc import Callable, Mapping
from typing import Any

from modfolio.core.errors import suggestion
from modfolio.core.scenario import Scenario
from modfolio.core.text import join_functions, split_functions
from modfolio.persistence.files import schema
from modfolio.persistence.files.assembly import assemble
from modfolio.persistence.files.findings import BadValueError, Findings, quoted
from modfolio.persistence.files.grid import Cell
from modfolio.persistence.files.keys import join_key, split_key, unquoted
from modfolio.persistence.files.numbers import Notation
from modfolio.persistence.files.settings import flat_settings, floor_fault, unknown_setting
from modfolio.persistence.files.tables import Table

_FIXED = {
    "name": "a version keeps its scenario's name. Export it and change the name in the file.",
    "time_unit": "every bare duration depends on it. Export the scenario and change it there.",
}
_GROWING = ("stock", "disruptions")
"""Tables in which a change may add a row."""


class _BadKeyError(Exception):
    pass


def derive(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """The changed scenario, checked as a file would be. A blank value leaves a setting out."""
    if not changes:
        return scenario
    draft, findings = _Draft(scenario), Findings()
    for key, value in changes.items():
        number = isinstance(value, int | float) and not isinstance(value, bool)
        text = "" if value is None else unquoted(str(value).strip()).strip()
        cell: Cell = float(value) if number else text  # type: ignore[arg-type]
        try:
            draft.change(split_key(key), cell)
        except _BadKeyError as fault:
            findings.add(f"Setting {key}", str(fault))
        except BadValueError as fault:
            findings.bad_value(f"Setting {key}", cell, fault)
    if "product_floor" in draft.values and (floor := floor_fault(draft.values)):
        findings.add("Setting product_floor", floor)
    for index, row in enumerate(draft.rows["disruptions"]):
        for column in ("kind", "start", "duration"):
            if getattr(row, column) is None:
                findings.add(
                    f"Setting disruptions.{index + 1}", f"it has no {column}. Set that too."
                )
    absent = ("modules", "sourcing") if scenario.settings.catalogue else ("functions",)
    tables = {
        name: Table(rows, scenario.label, _place(name, rows))
        for name, rows in draft.rows.items()
        if name not in absent
    }
    return assemble(scenario.name, draft.values, tables, scenario.orders, findings)


def _place(table: str, rows: list[Any]) -> Callable[[int, str], str]:
    keys = schema.TABLES[table].keys
    return lambda row, column: (
        f"Setting {join_key([table, *(rows[row][:keys] or [str(row + 1)]), column])}"
    )


class _Draft:
    def __init__(self, scenario: Scenario) -> None:
        self.by_rule = scenario.settings.catalogue is not None
        self.notation = Notation(".", scenario.settings.time_unit)
        self.values = {k: v for k, v in flat_settings(scenario.settings).items() if v is not None}
        self.rows = {name: list(getattr(scenario, name)) for name in schema.TABLES}

    def change(self, parts: list[str], cell: Cell) -> None:
        if isinstance(cell, str) and "," in cell and parts[-1] not in ("functions", "target"):
            raise BadValueError("holds a comma. Write one value, with a decimal point if any.")
        if parts[0] in schema.TABLES:
            self._change_cell(parts[0], parts[1:], cell)
            return
        key = ".".join(parts)
        if key in _FIXED:
            raise _BadKeyError(f"it cannot be changed here, as {_FIXED[key]}")
        if key not in schema.SETTINGS:
            raise _BadKeyError(
                suggestion(parts[0], schema.TABLES) * (len(parts) > 2) or unknown_setting(key)
            )
        if parts[0] == "catalogue" and not self.by_rule:
            raise _BadKeyError("this scenario lists its modules. Set modules.NAME.COLUMN instead.")
        if cell != "":
            self.values[key] = schema.read_cell(schema.SETTINGS[key], cell, self.notation)
        elif key in ("horizon", "deadline"):
            raise BadValueError("is blank. This setting needs one.")
        else:
            self.values.pop(key, None)

    def _change_cell(self, name: str, parts: list[str], cell: Cell) -> None:
        table, rows = schema.TABLES[name], self.rows[name]
        columns = list(table.columns)
        if len(parts) != max(table.keys, 1) + 1:
            shape = ".".join([name, *(c.upper() for c in columns[: table.keys] or ["number"])])
            raise _BadKeyError(
                f"write it as {shape}.COLUMN, with double quotes round a name that holds a point."
            )
        *key, column = parts
        if column not in columns[table.keys :]:
            known = columns[table.keys :]
            hint = suggestion(column, known, f"Use one of {', '.join(known)}.")
            raise _BadKeyError(f"{name} has no column {quoted(column)} to set. {hint}")
        if cell == "" and column not in table.defaults:
            raise BadValueError("is blank. This column needs one.")
        kind = table.columns[column]
        value = (
            table.defaults[column] if cell == "" else schema.read_cell(kind, cell, self.notation)
        )
        index = self._find_row(name, key)
        rows[index] = rows[index]._replace(**{table.row_type._fields[columns.index(column)]: value})

    def _find_row(self, name: str, key: list[str]) -> int:
        table, rows = schema.TABLES[name], self.rows[name]
        if name == "stock" and self.by_rule:
            key = [join_functions(set(split_functions(key[0])))]
        keys = [list(row[: table.keys]) or [str(number)] for number, row in enumerate(rows, 1)]
        if key in keys:
            return keys.index(key)
        if name in _GROWING and (table.keys or key == [str(len(rows) + 1)]):
            rows.append(table.row_type(*(key if table.keys else [None] * len(table.columns))))
            return len(rows) - 1
        hint = suggestion(".".join(key), (".".join(k) for k in keys), "Name a row that it has.")
        raise _BadKeyError(f"{name} has no row {quoted('.'.join(key))}. {hint}")
