"""The things that a what-if can change, and the changes that a form states."""

import re
from itertools import product
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.model.kinds import Form, Kind, Value
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, flat_settings
from modfolio.core.model.tables import TABLES, written
from modfolio.core.text import text_of
from modfolio.persistence.scenario_files.drafts import FIXED
from modfolio.persistence.scenario_files.keys import join_key
from modfolio.persistence.scenario_files.variations import parse_vary
from modfolio.web.fields import GROUPS, Field, column_field, key_label, unit_of
from modfolio.web.visit import Visit

_MOST_ROWS = 20
_OF_A_RULE = ("fixed_cost", "cost_factor")
_COLUMNS = {
    "sites": "capacity rate shipping_time hours departures fixed_cost cost_factor shipping_cv "
    "production_cv",
    "products": "demand deadline",
    "functions": "unit_cost",
}


class Changeable(NamedTuple):
    """A setting or a cell, with its value now."""

    key: str
    label: str
    help: str
    now: str
    number: float | None


def changeables(scenario: Scenario) -> dict[str, list[Changeable]]:
    """By group. Of a long table, only the first rows or the best sellers are offered."""
    values = flat_settings(scenario.settings)

    def entry(key: str, field: Field, kind: Kind, value: Value) -> Changeable:
        cell, unit = written(value), unit_of(kind, scenario) if kind.form is Form.DURATION else ""
        now = (field.blank or "not set") if cell is None else f"{text_of(cell)} {unit}".strip()
        hint = f"{field.help} {' or '.join(kind.choices)}".strip()
        return Changeable(key, field.label, hint, now, None if isinstance(cell, str) else cell)

    groups = {
        title: [
            entry(key, field, SETTINGS[key].kind, values[key])
            for key, field in fields.items()
            if key in values and key not in FIXED
        ]
        for title, fields in GROUPS.items()
    }
    best_sellers = sorted(scenario.products, key=lambda row: -row.demand)
    for table, columns in _COLUMNS.items():
        kinds, entries = TABLES[table].columns, groups.setdefault(table.capitalize(), [])
        rows = best_sellers if table == "products" else scenario.rows(table)
        for row, column in product(rows[:_MOST_ROWS], columns.split()):
            if scenario.settings.catalogue or column not in _OF_A_RULE:
                field = column_field(table, column, kinds[column], scenario)
                field = field._replace(label=f"{row[0]}: {field.label}")
                key = join_key([table, str(row[0]), column])
                entries.append(entry(key, field, kinds[column], getattr(row, column)))
    return {title: entries for title, entries in groups.items() if entries}


def stated_changes(visit: Visit, scenario: Scenario) -> dict[str, str]:
    return {key: _absolute(key, text, scenario) for key, text in _pairs(visit).items()}


def stated_axes(visit: Visit, scenario: Scenario) -> dict[str, list[str]]:
    """Semicolons part numbers that have decimal commas. Hours have both marks of their own."""
    axes = {}
    for key, text in _pairs(visit).items():
        if ";" in text and not key.endswith(("hours", "departures")):
            text = text.replace(",", ".").replace(";", ",")
        axes[key] = [_absolute(key, str(v), scenario) for v in parse_vary([(key, text)])[key]]
    if not axes:
        remedy = "Give some values, such as 3, 4, 5."
        raise InputError.of("no-change", "There is nothing to vary.", remedy)
    return axes


def _pairs(visit: Visit) -> dict[str, str]:
    """The form's keys with their values. A key with no value is not meant."""
    pairs: dict[str, str] = {}
    for number in (1, 2):
        key, value = visit.text(f"key{number}"), visit.text(f"value{number}")
        if value and not key:
            raise InputError.of("no-key", f"'{value}' is for nothing.", "Choose what it changes.")
        if value and key in pairs:
            fault = f"{key_label(key)} is changed twice."
            raise InputError.of("key-twice", fault, "Choose something else for one.")
        if value:
            pairs[key] = value
    return pairs


def _absolute(key: str, text: str, scenario: Scenario) -> str:
    """+20% is a fifth more than now, and 3,5 has a decimal comma."""
    if re.fullmatch(r"[+-]?\d+,\d\d?(?!\d).*", text) and not key.endswith(("hours", "departures")):
        text = text.replace(",", ".", 1)
    if not (change := re.fullmatch(r"([+-][0-9]+(?:\.[0-9]+)?) ?%", text)):
        return text
    entries = (entry for group in changeables(scenario).values() for entry in group)
    now = next((entry.number for entry in entries if entry.key == key), None)
    if now is None:
        fault = f"{key_label(key)} has no number to change by {text}."
        raise InputError.of("bad-value", fault, "Write the value.")
    return f"{now * (1 + float(change[1]) / 100):.12g}"
