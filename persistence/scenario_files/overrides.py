"""Derives a scenario from another by `KEY=VALUE` changes."""

from collections.abc import Mapping

from modfolio.core.errors import pass_on, suggestion, warn
from modfolio.core.messages import Place, setting
from modfolio.core.model.idle import capacities_that_stay, idle_row
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, flat_settings
from modfolio.core.model.tables import TABLES, Expected, Row, unused_tables
from modfolio.core.text import join_key
from modfolio.persistence.scenario_files.assembly import assemble, rule_name
from modfolio.persistence.scenario_files.forecast_changes import (
    BadKeyError,
    forecast_effects,
    with_figure,
)
from modfolio.persistence.scenario_files.keys import split_key, unquoted
from modfolio.persistence.scenario_files.settings import key_hint
from modfolio.persistence.scenario_files.tables import Table, doubt_hours
from modfolio.persistence.tabular.columns import read_cell
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Cell
from modfolio.persistence.tabular.numbers import Notation

Changes = Mapping[str, object]
"""New values by dotted key."""

_FIXED = {
    "name": ("a version keeps its scenario's name", "Export it and change the name in the file."),
    "time_unit": ("every bare duration depends on it", "Export the scenario and change it there."),
    "files.time_zone": ("the orders have been read already", "Change it in the file."),
}
_GROWING = ("stock", "disruptions", "closures", "position")
"""Tables in which a change may add a row."""
_WITH_COMMAS = ("functions", "target", "site", "hours", "departures", "from", "to", "due")
_CANCELLING = {"closures": ("from", "to"), "position": ("quantity",)}
"""Columns in which a blank deletes the row."""
_REPLACES = {"rate": "capacity", "capacity": "rate"}


def derive(scenario: Scenario, changes: Changes) -> Scenario:
    """The changed scenario, checked as a file would be. A blank value leaves a setting out."""
    if not changes:
        return scenario
    changing, findings = _Changing(scenario), Findings()
    for key, value in changes.items():
        try:
            changing.change(split_key(key), _as_cell(value))
        except BadKeyError as fault:
            findings.add(Place(key=key), *fault.args)
        except BadValueError as fault:
            findings.bad_value(Place(key=key), _as_cell(value), fault)
    changing.finish(findings)
    tables = keyed_tables(scenario, changing.rows)
    changed = assemble(scenario.name, changing.values, tables, scenario.orders, findings)
    for key in changes:
        table, *names = split_key(key)
        if len(names) > 1 and (why := idle_row(changed, table, names[0])):
            warn("idle-change", "Setting " + setting(key) + " has no effect, as " + why + ".")
    pass_on([*capacities_that_stay(scenario, changed), *forecast_effects(scenario, changed)])
    return changed


def keyed_tables(scenario: Scenario, rows: Mapping[str, list[Row]]) -> dict[str, Table]:
    """Changed rows of the scenario, as tables whose faults are named by dotted keys."""

    def table(name: str) -> Table:
        def place(row: int, column: str) -> Place:
            if isinstance(expected := rows[name][row], Expected):
                return Place(key=join_key([name, *expected.key]))
            key = TABLES[name].key_of(rows[name][row], row + 1)
            return Place(key=join_key([name, *key, column]))

        return Table(rows[name], scenario.label, place)

    absent = unused_tables(by_rule=scenario.settings.catalogue is not None)
    return {name: table(name) for name in rows if name not in absent}


def _as_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else unquoted(str(value).strip()).strip()


class _Changing:
    def __init__(self, scenario: Scenario) -> None:
        self.by_rule = scenario.settings.catalogue is not None
        self.notation = Notation(".", scenario.settings.time_unit)
        self.values = flat_settings(scenario.settings)
        self.rows = {name: list(scenario.stated_rows(name)) for name in TABLES}
        is_made_up = any(s.startswith("review.window=") for s in scenario.settings.starting_values)
        self._made_up = scenario.settings.review.window if is_made_up else None
        """A window that the user never wrote goes when the reviews go."""
        self._changed: set[tuple[str, int, str]] = set()
        self._cancelled: set[tuple[str, int]] = set()

    def change(self, parts: list[str], cell: Cell) -> None:
        with_commas = parts[-1] in _WITH_COMMAS or parts == ["start"]
        if isinstance(cell, str) and "," in cell and not with_commas:
            raise BadValueError("holds a comma.", "Write one value, with a decimal point if any.")
        if parts[0] == "forecast":
            self.rows["forecast"] = with_figure(
                self.rows["forecast"], parts[1:], cell, self.notation
            )
            return
        if parts == ["position"] and cell == "":
            self.rows["position"] = []
            return
        if parts == ["review"] and cell == "":
            self.values |= {key: None for key in SETTINGS if key.startswith("review.")}
            return
        if len(parts) == 3 and (parts[0], parts[2]) == ("sites", "outage"):
            self._find_row("sites", parts[1:2])
            length = read_cell(TABLES["disruptions"].columns["duration"], cell, self.notation)
            outage = TABLES["disruptions"].row("outage", parts[1], 0.0, length, None)
            self.rows["disruptions"] += [outage] if length else []
            return
        if parts[0] in TABLES:
            self._change_cell(parts[0], parts[1:], cell)
            return
        if (key := ".".join(parts)) in _FIXED:
            why, remedy = _FIXED[key]
            raise BadKeyError("fixed-setting", f"it cannot be changed here, as {why}.", remedy)
        if key not in SETTINGS:
            table = suggestion(parts[0], TABLES) if len(parts) > 2 else ""
            fault = f"there is no such {'table' if table else 'setting'}."
            raise BadKeyError("unknown-setting", fault, table or key_hint(key))
        if parts[0] == "catalogue" and not self.by_rule:
            remedy = "Set modules.NAME.COLUMN instead."
            raise BadKeyError("no-rule", "this scenario lists its modules.", remedy)
        if cell == "" and SETTINGS[key].required:
            raise BadValueError("is blank.", "This setting needs one.")
        kind = SETTINGS[key].kind
        doubt_hours(kind, cell, Place(key=key))
        self.values[key] = None if cell == "" else read_cell(kind, cell, self.notation)

    def finish(self, findings: Findings) -> None:
        """A row that was added must be whole, and one that was cancelled goes."""
        if self.values["review.every"] is None and self.values["review.window"] == self._made_up:
            self.values["review.window"] = None
        for name in ("disruptions", "closures", "position"):
            rows = {n: r for n, r in enumerate(self.rows[name]) if (name, n) not in self._cancelled}
            for index, row in rows.items():
                for column, cell in zip(TABLES[name].columns, row, strict=True):
                    if cell is None and column in TABLES[name].required:
                        place, fault = Place(key=f"{name}.{index + 1}"), f"it has no '{column}'."
                        findings.add(place, "incomplete-row", fault, "Set that too.")
            self.rows[name] = list(rows.values())

    def _change_cell(self, name: str, parts: list[str], cell: Cell) -> None:
        table, rows = TABLES[name], self.rows[name]
        naming, known = list(table.columns)[: table.keys], list(table.columns)[table.keys :]
        if len(parts) != max(table.keys, 1) + 1:
            shape = ".".join([name, *map(str.upper, naming or ["number"])])
            quotes = "with double quotes round a name that holds a point"
            raise BadKeyError("bad-key", f"write it as {shape}.COLUMN, {quotes}.")
        *key, column = parts
        if column not in known:
            known += ["outage"] if name == "sites" else []
            hint = suggestion(column, known, f"Use one of {', '.join(known)}.")
            raise BadKeyError("bad-key", f"{name} has no column {quoted(column)} to set.", hint)
        if cell == "" and column in _CANCELLING.get(name, ()):
            self._cancelled.add((name, self._find_row(name, key)))
            return
        if cell == "" and column not in table.defaults:
            raise BadValueError("is blank.", "This column needs one.")
        kind = table.columns[column]
        doubt_hours(kind, cell, Place(key=join_key([name, *parts])))
        value = table.defaults[column] if cell == "" else read_cell(kind, cell, self.notation)
        index = self._find_row(name, key)
        rows[index] = table.with_cell(rows[index], column, value)
        self._changed.add((name, index, column))
        replaced = _REPLACES.get(column)
        if replaced and value is not None and (name, index, replaced) not in self._changed:
            rows[index] = table.with_cell(rows[index], replaced, None)

    def _find_row(self, name: str, key: list[str]) -> int:
        table, rows = TABLES[name], self.rows[name]
        if name == "stock" and self.by_rule:
            key = [rule_name(key[0])]
        keys = [list(table.key_of(row, number)) for number, row in enumerate(rows, 1)]
        if key in keys:
            return keys.index(key)
        if name in _GROWING and (table.keys or key == [str(len(rows) + 1)]):
            rows.append(table.row(*(key if table.keys else [None] * len(table.columns))))
            return len(rows) - 1
        hint = suggestion(".".join(key), map(".".join, keys), "Name a row that it has.")
        raise BadKeyError("unknown-row", f"{name} has no row {quoted('.'.join(key))}.", hint)
