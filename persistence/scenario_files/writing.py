"""Writes a scenario as a folder or a workbook that reads back as the same version."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from modfolio.core.model.history import DAY, History
from modfolio.core.model.kinds import Value
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import FileSettings, flat_settings
from modfolio.core.model.tables import ORDER_COLUMNS, TABLE_NAMES, TABLES, written
from modfolio.core.text import toml_string
from modfolio.persistence.scenario_files.orders import order_columns, orders_sheet
from modfolio.persistence.tabular.times import stray_times
from modfolio.persistence.tabular.totals import may_label_a_total
from modfolio.persistence.tabular.writing import (
    Sheet,
    csv_text,
    is_workbook_path,
    write_folder,
    write_sheets,
)


def write_scenario(
    scenario: Scenario, path: Path, force: bool = False, notes: Mapping[str, str] | None = None
) -> None:
    """`notes` explains settings by key. One left out is shown if its note quotes a value."""
    notes = notes or {}
    flat = {"name": scenario.name, **flat_settings(scenario.settings)}
    if scenario.settings.files == FileSettings():
        del flat["files.time_zone"]
    flat["files.as_is"] = " ".join(_not_to_mend(scenario)) or None
    to_fill = [key for key, note in notes.items() if note.startswith('"')]
    values = {k: value for k, value in flat.items() if value not in (None, ()) or k in to_fill}
    catalogue = ("functions",) if scenario.settings.catalogue else ("modules", "sourcing")
    sheets = {
        name: Sheet(list(table.columns), [list(map(written, row)) for row in stated])
        for name, table in TABLES.items()
        if (stated := scenario.stated_rows(name)) or name in catalogue
    }
    if is_workbook_path(path):
        if scenario.orders:
            sheets["orders"] = orders_sheet(scenario, scenario.orders)
        rows = [
            (key, "; ".join(value) if isinstance(value, tuple) else value, notes.get(key))
            for key, value in values.items()
        ]
        write_sheets({"settings": Sheet(("setting", "value", "note"), rows), **sheets}, path, force)
    else:
        files = {f"{name}.csv": csv_text(sheet) for name, sheet in sheets.items()}
        files |= {"orders.csv": _orders_csv(scenario, scenario.orders)} if scenario.orders else {}
        write_folder({"scenario.toml": _toml(values, notes), **files}, path, force, TABLE_NAMES)


def _not_to_mend(scenario: Scenario) -> Iterator[str]:
    """What the reader might otherwise take for a slip."""
    named = chain(scenario.products, scenario.sites, scenario.modules, scenario.functions)
    if any(may_label_a_total(str(row[0])) for row in named):
        yield "rows"
    if (orders := scenario.orders) and orders.dated:
        # Midnights would pass for bare dates, and dates far from the rest for placeholders.
        midnights = not orders.whole_day.all() and not (orders.time % DAY).any()
        if midnights or stray_times(orders.time).any():
            yield "dates"


def _orders_csv(scenario: Scenario, history: History) -> str:
    """Each name is quoted once, rather than on each of a million rows. No time needs quotes."""
    if not {product.name for product in scenario.products}.issuperset(history.names):
        return csv_text(orders_sheet(scenario, history))
    cells = tuple(csv_text(Sheet([name], ())).removesuffix("\n") for name in history.names)
    columns = order_columns(replace(history, names=cells), scenario.settings.time_unit)
    lines = [f"{time},{product},{units}\n" for time, product, units in zip(*columns, strict=True)]
    return csv_text(Sheet(ORDER_COLUMNS, ())) + "".join(lines)


def _toml(values: Mapping[str, Value], notes: Mapping[str, str]) -> str:
    lines, section = [], ""
    for key in sorted(values, key=lambda key: "." in key):
        group, _, name = key.rpartition(".")
        if group != section:
            lines += ["", f"[{group}]"]
            section = group
        value = values[key]
        if value is None:
            lines.append(f"# {name} = {notes[key]}")
        elif isinstance(value, tuple):
            text = "[\n" + "".join(f"  {toml_string(item)},\n" for item in value) + "]"
            lines += ["", *(f"# {note}" for note in notes.get(key, "").splitlines())]
            lines.append(f"{name} = {text}")
        else:
            text = toml_string(value) if isinstance(value, str) else f"{value:.15g}"
            line = f"{name} = {text}"
            lines.append(f"{line:<26} # {notes[key]}" if key in notes else line)
    return "\n".join(lines) + "\n"
