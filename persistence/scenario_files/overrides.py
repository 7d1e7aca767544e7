"""Derives a scenario from another by `KEY=VALUE` changes."""

from collections.abc import Callable, Mapping

from modfolio.core.errors import suggestion, warn
from modfolio.core.messages import Place
from modfolio.core.model.idle import capacities_that_stay, idle_row
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, SettingValues, flat_settings, floor_fault
from modfolio.core.model.tables import TABLES, Row, unused_tables
from modfolio.core.text import join_functions, split_functions
from modfolio.persistence.scenario_files.assembly import assemble
from modfolio.persistence.scenario_files.keys import join_key, split_key, unquoted
from modfolio.persistence.scenario_files.settings import unknown_setting
from modfolio.persistence.scenario_files.tables import Table
from modfolio.persistence.tabular.cells import read_cell
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Cell
from modfolio.persistence.tabular.numbers import Notation

Changes = Mapping[str, object]
"""New values by dotted key, as `--set` gives them."""

_FIXED = {
    "name": "a version keeps its scenario's name. Export it and change the name in the file.",
    "time_unit": "every bare duration depends on it. Export the scenario and change it there.",
    "files.time_zone": "the orders have been read already. Change it in the file.",
}
_GROWING = ("stock", "disruptions", "closures")
"""Tables in which a change may add a row."""


_WITH_COMMAS = ("functions", "target", "site", "hours", "departures", "from", "to")


class _BadKeyError(Exception):
    pass


def derive(scenario: Scenario, changes: Changes) -> Scenario:
    """The changed scenario, checked as a file would be. A blank value leaves a setting out."""
    if not changes:
        return scenario
    changing, findings = _Changed(scenario), Findings()
    for key, value in changes.items():
        cell = _as_cell(value)
        try:
            changing.change(split_key(key), cell)
        except _BadKeyError as fault:
            findings.add(f"Setting {key}", str(fault))
        except BadValueError as fault:
            findings.bad_value(f"Setting {key}", cell, fault)
    if "product_floor" in changing.values and (floor := floor_fault(changing.values)):
        findings.add("Setting product_floor", floor)
    changing.finish(findings)
    tables = keyed_tables(scenario, changing.rows)
    changed = assemble(scenario.name, changing.values, tables, scenario.orders, findings)
    for key in changes:
        table, *names = split_key(key)
        if len(names) > 1 and (why := idle_row(changed, table, names[0])):
            warn(f"Setting {key} has no effect, as {why}.")
    for warning in capacities_that_stay(scenario, changed):
        warn(warning)
    return changed


def keyed_tables(scenario: Scenario, rows: Mapping[str, list[Row]]) -> dict[str, Table]:
    """Changed rows of the scenario, as tables whose faults are named by dotted keys."""
    absent = unused_tables(by_rule=scenario.settings.catalogue is not None)
    return {
        name: Table(own, scenario.label, _place(name, own))
        for name, own in rows.items()
        if name not in absent
    }


def _as_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else unquoted(str(value).strip()).strip()


def _place(table: str, rows: list[Row]) -> Callable[[int, str], Place]:
    key_of = TABLES[table].key_of
    return lambda row, column: Place(key=join_key([table, *key_of(rows[row], row + 1), column]))


class _Changed:
    def __init__(self, scenario: Scenario) -> None:
        self.by_rule = scenario.settings.catalogue is not None
        self.notation = Notation(".", scenario.settings.time_unit)
        self.values: SettingValues = {
            k: v for k, v in flat_settings(scenario.settings).items() if v is not None
        }
        self.rows = {name: list(scenario.stated_rows(name)) for name in TABLES}
        self._changed: set[tuple[int, str]] = set()
        """The cells of the sites table."""
        self._cancelled: set[int] = set()
        """The closures that have had a date blanked."""

    def finish(self, findings: Findings) -> None:
        """A rate takes the place of a capacity, and the other way round."""
        sites = self.rows["sites"]
        for index, column in self._changed:
            other = {"rate": "capacity", "capacity": "rate"}.get(column)
            stated = getattr(sites[index], column) is not None
            if other and stated and (index, other) not in self._changed:
                sites[index] = TABLES["sites"].with_cell(sites[index], other, None)
        for name in ("disruptions", "closures"):
            table = TABLES[name]
            for index, row in enumerate(self.rows[name]):
                for column, cell in zip(table.columns, row, strict=True):
                    cancelled = name == "closures" and index in self._cancelled
                    if cell is None and column in table.required and not cancelled:
                        fault = f"it has no '{column}'. Set that too."
                        findings.add(f"Setting {name}.{index + 1}", fault)
        closures = enumerate(self.rows["closures"])
        self.rows["closures"] = [row for index, row in closures if index not in self._cancelled]

    def change(self, parts: list[str], cell: Cell) -> None:
        with_commas = parts[-1] in _WITH_COMMAS or parts == ["start"]
        if isinstance(cell, str) and "," in cell and not with_commas:
            raise BadValueError("holds a comma. Write one value, with a decimal point if any.")
        if parts[0] in TABLES:
            self._change_cell(parts[0], parts[1:], cell)
            return
        key = ".".join(parts)
        if key in _FIXED:
            raise _BadKeyError(f"it cannot be changed here, as {_FIXED[key]}")
        if key not in SETTINGS:
            raise _BadKeyError(
                suggestion(parts[0], TABLES) * (len(parts) > 2) or unknown_setting(key)
            )
        if parts[0] == "catalogue" and not self.by_rule:
            raise _BadKeyError("this scenario lists its modules. Set modules.NAME.COLUMN instead.")
        if cell != "":
            self.values[key] = read_cell(SETTINGS[key].kind, cell, self.notation)
        elif SETTINGS[key].required:
            raise BadValueError("is blank. This setting needs one.")
        else:
            self.values.pop(key, None)

    def _change_cell(self, name: str, parts: list[str], cell: Cell) -> None:
        table, rows = TABLES[name], self.rows[name]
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
        if cell == "" and name == "closures" and column != "site":
            self._cancelled.add(self._find_row(name, key))
            return
        if cell == "" and column not in table.defaults:
            raise BadValueError("is blank. This column needs one.")
        kind = table.columns[column]
        value = table.defaults[column] if cell == "" else read_cell(kind, cell, self.notation)
        index = self._find_row(name, key)
        rows[index] = table.with_cell(rows[index], column, value)
        if name == "sites":
            self._changed.add((index, column))

    def _find_row(self, name: str, key: list[str]) -> int:
        table, rows = TABLES[name], self.rows[name]
        if name == "stock" and self.by_rule:
            key = [join_functions(set(split_functions(key[0])))]
        keys = [list(table.key_of(row, number)) for number, row in enumerate(rows, 1)]
        if key in keys:
            return keys.index(key)
        if name in _GROWING and (table.keys or key == [str(len(rows) + 1)]):
            rows.append(table.row(*(key if table.keys else [None] * len(table.columns))))
            return len(rows) - 1
        hint = suggestion(".".join(key), (".".join(k) for k in keys), "Name a row that it has.")
        raise _BadKeyError(f"{name} has no row {quoted('.'.join(key))}. {hint}")
