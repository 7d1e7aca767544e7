"""The things that a what-if can change, and the changes that a form states."""

import math
import re
from itertools import product
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.model.kinds import DURATION, Form, Kind, Value
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, flat_settings
from modfolio.core.model.tables import TABLES, written
from modfolio.core.text import counted, join_key, text_of
from modfolio.persistence.scenario_files.drafts import FIXED
from modfolio.persistence.scenario_files.overrides import derive
from modfolio.persistence.scenario_files.variations import parse_vary
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.numbers import Notation
from modfolio.web.fields import GROUPS, Field, column_field, key_label, unit_of
from modfolio.web.visit import Visit

_MOST_ROWS = 20
_OF_A_RULE = ("fixed_cost", "cost_factor")
_OF_THE_WEEK = ("hours", "departures")
_FACTORS = ("scale", "cost_factor")
_NEVER, _MAY_BE_NEVER = "never", ("review.every", "review.max_backlog")
"""A form's blank means no change, so leaving these out needs a word."""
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
    kind: Kind


def changeables(scenario: Scenario) -> dict[str, list[Changeable]]:
    """By group. Of a long table, only the first rows or the best sellers are offered."""
    values = flat_settings(scenario.settings)

    def entry(key: str, field: Field, kind: Kind, value: Value) -> Changeable:
        cell, unit = written(value), unit_of(kind, scenario) if kind.form is Form.DURATION else ""
        now = (field.blank or "not set") if cell is None else f"{text_of(cell)} {unit}".strip()
        hint = f"{field.help} {' or '.join(kind.choices)}".strip()
        hint += f" Write “{_NEVER}” to do without." if key in _MAY_BE_NEVER else ""
        number = None if isinstance(cell, str) else cell
        return Changeable(key, field.label, hint, now, number, kind)

    groups = {
        title: [
            entry(key, field, SETTINGS[key].kind, values[key])
            for key, field in fields.items()
            if key in values and key not in FIXED
        ]
        for title, fields in GROUPS.items()
    }
    best_sellers = sorted(scenario.products, key=lambda row: -scenario.demand_of(row))
    for table, columns in _COLUMNS.items():
        kinds, entries = TABLES[table].columns, groups.setdefault(table.capitalize(), [])
        rows = best_sellers if table == "products" else scenario.rows(table)
        for row, column in product(rows[:_MOST_ROWS], columns.split()):
            if scenario.settings.catalogue or column not in _OF_A_RULE:
                field = column_field(table, column, kinds[column], scenario)
                field = field._replace(label=f"{row[0]}: {field.label}")
                key = join_key([table, str(row[0]), column])
                entries.append(entry(key, field, kinds[column], getattr(row, column)))
    for site in scenario.sites[:_MOST_ROWS]:
        field = Field(f"{site.name}: Outage", "From the start, for so long.", "none")
        key = join_key(["sites", site.name, "outage"])
        groups["Sites"].append(entry(key, field, DURATION, None))
    return {title: entries for title, entries in groups.items() if entries}


def stated_changes(visit: Visit, scenario: Scenario) -> dict[str, str]:
    return {key: absolute(key, text, scenario) for key, text in _pairs(visit).items()}


def stated_axes(visit: Visit, scenario: Scenario) -> dict[str, list[str]]:
    axes = {
        key: [absolute(key, value, scenario) for value in _parted(key, text)]
        for key, text in _pairs(visit).items()
    }
    if not axes:
        remedy = "Give some values, such as 3, 4, 5."
        raise InputError.of("no-change", "There is nothing to vary.", remedy)
    return axes


def preview(visit: Visit, scenario: Scenario, several: bool) -> str:
    """What the form's values will be taken for."""
    if not _pairs(visit):
        return ""
    if several:
        axes = stated_axes(visit, scenario)
    else:
        derive(scenario, changes := stated_changes(visit, scenario))
        axes = {key: [value] for key, value in changes.items()}
    said = []
    for key, values in axes.items():
        entry = _changeable(key, scenario)
        now = f" (now {entry.now})" if entry else ""
        said.append(f"{key_label(key)} {' or '.join(v or _NEVER for v in values)}{now}")
    count = f"{counted(math.prod(map(len, axes.values())), 'point')}: " if several else "with "
    return f"It will run {count}{', and '.join(said)}."


def _parted(key: str, text: str) -> list[str]:
    """Semicolons, or commas before spaces, part numbers that have decimal commas."""
    if not key.endswith(_OF_THE_WEEK) and (";" in text or re.search(r", ", text)):
        parts = [part.strip() for part in re.split(";" if ";" in text else r",\s", text)]
        if all(part.count(",") < 2 for part in parts):
            return parts
    return list(map(str, parse_vary([(key, text)])[key]))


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


def _changeable(key: str, scenario: Scenario) -> Changeable | None:
    entries = (entry for group in changeables(scenario).values() for entry in group)
    return next((entry for entry in entries if entry.key == key), None)


def absolute(key: str, text: str, scenario: Scenario) -> str:
    """A sign makes a step: +1 is one more than now, and +20% a fifth more. 3,5 is 3.5."""
    if key.endswith(_OF_THE_WEEK):
        return text
    if key in _MAY_BE_NEVER and text.casefold() == _NEVER:
        return ""
    if re.fullmatch(r"[+-]?\d+,\d\d?(?!\d).*", text):
        text = text.replace(",", ".", 1)
    label, is_percent = key_label(key), re.fullmatch(r"[+-]?[0-9.]+ ?%", text)
    if not re.match(r"[+-] ?[0-9.]", text):
        if is_percent and key.endswith(_FACTORS):
            remedy = f"Write +{text} for that much more, -{text} for less, or a factor such as 1.1."
            raise InputError.of("in-doubt", f"'{text}' could be a step or a level.", remedy, label)
        return text
    entry, sign = _changeable(key, scenario), -1 if text[0] == "-" else 1
    if entry is None or entry.number is None:
        fault = f"{label} has no number to change by {text}."
        raise InputError.of("bad-value", fault, "Write the value.")
    notation = Notation(".", scenario.settings.time_unit)
    try:
        if is_percent:
            step = entry.number * notation.share(text[1:].strip())
        else:
            read = notation.duration if entry.kind.form is Form.DURATION else notation.number
            step = read(text[1:].strip())
    except BadValueError as error:
        raise InputError(error.at(label, text)) from None
    value = entry.number + sign * step
    return f"{round(value) if entry.kind.form is Form.WHOLE else value:.12g}"
