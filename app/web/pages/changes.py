"""The things that a what-if can change, and the changes that a form states."""

from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, flat_settings
from modfolio.core.model.tables import TABLES, written
from modfolio.core.text import text_of
from modfolio.persistence.scenario_files.drafts import FIXED
from modfolio.persistence.scenario_files.keys import join_key
from modfolio.web.fields import GROUPS, column_field, key_label, unit_of
from modfolio.web.visit import Visit

_MOST_ROWS = 20
_COLUMNS = {
    "sites": (
        "capacity", "rate", "shipping_time", "hours", "departures", "fixed_cost", "cost_factor",
        "shipping_cv", "production_cv",
    ),
    "products": ("demand", "deadline"),
    "functions": ("unit_cost",),
}  # fmt: skip


class Changeable(NamedTuple):
    """A setting or a cell, with its value now."""

    key: str
    label: str
    value: str
    help: str


def changeables(scenario: Scenario) -> dict[str, list[Changeable]]:
    """By group. Of a long table, only the first rows or the best sellers are offered."""
    values = flat_settings(scenario.settings)

    def shown(value: str | float | None, unit: str) -> str:
        return "" if value is None else f"{text_of(value)} {unit * unit.endswith('s')}".strip()

    groups = {
        title: [
            Changeable(
                key, field.label,
                shown(written(values[key]), unit_of(SETTINGS[key].kind, scenario)) or field.blank,
                " ".join([field.help, *filter(None, [" or ".join(SETTINGS[key].kind.choices)])]),
            )
            for key, field in fields.items()
            if key in values and key not in FIXED
        ]
        for title, fields in GROUPS.items()
    }  # fmt: skip
    best_sellers = sorted(scenario.products, key=lambda product: -product.demand)
    for table, columns in _COLUMNS.items():
        kinds, rows = (
            TABLES[table].columns,
            best_sellers if table == "products" else scenario.rows(table),
        )
        idle = (
            () if scenario.settings.catalogue or table != "sites" else ("fixed_cost", "cost_factor")
        )
        groups[table.capitalize()] = [
            Changeable(
                join_key([table, str(row[0]), column]), f"{row[0]}: {field.label}",
                shown(written(getattr(row, column)), unit_of(kinds[column], scenario)) or "not set",
                field.help,
            )
            for row in rows[:_MOST_ROWS]
            for column in columns
            if column not in idle
            for field in [column_field(table, column, kinds[column], scenario)]
        ]  # fmt: skip
    return {title: entries for title, entries in groups.items() if entries}


def stated_changes(visit: Visit) -> dict[str, str]:
    """From the pairs of a key and a value. A key with no value is not meant."""
    changes: dict[str, str] = {}
    for number in (1, 2):
        key, value = visit.text(f"key{number}"), visit.text(f"value{number}")
        if value and not key:
            raise InputError(f"'{value}' is for nothing. Choose what it changes.")
        if value and key in changes:
            raise InputError(f"{key_label(key)} is changed twice. Choose something else for one.")
        if value:
            changes[key] = value
    return changes
