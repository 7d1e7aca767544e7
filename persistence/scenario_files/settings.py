"""Reads a scenario's settings, from TOML or a sheet, as checked values by dotted key."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.model.settings import SETTINGS, STARTING_VALUES, SettingValues, floor_fault
from modfolio.core.text import text_of
from modfolio.persistence.tabular.cells import read_cell
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Cell, Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark

_FILE_KEYS = ("files.decimal", "files.date_order", "files.encoding", "files.as_is")
_KEYS = (*SETTINGS, "name", STARTING_VALUES, *_FILE_KEYS)


class Entry(NamedTuple):
    """A key and its value as they stand in a file."""

    key: str
    value: object
    place: str


class Stated(NamedTuple):
    """What a settings file states."""

    name: str | None
    values: SettingValues
    locale: Locale


def toml_entries(text: str, source: str) -> list[Entry]:
    """Every key of the file, dotted, with the line that states it."""
    lines = text.split("\n")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        number = int(found[1]) if found else len(text.rstrip().split("\n"))
        raise InputError(
            f"{source}, line {number}: {quoted(lines[number - 1].strip())} is not valid TOML "
            f"({re.sub(r' [(]at .*', '', str(error))}). Write each key once, as key = value, with "
            'a decimal point in numbers and straight quotes round text: deadline = "45 min".'
        ) from None

    def walk(table: Mapping[str, object], prefix: str) -> Iterator[Entry]:
        for key, value in table.items():
            if isinstance(value, dict):
                yield from walk(value, f"{prefix}{key}.")
            else:
                yield Entry(prefix + key, value, place(prefix, key))

    def place(prefix: str, key: str) -> str:
        section = ""
        for number, line in enumerate(lines, 1):
            if header := re.match(r"\s*\[\s*(.*?)\s*\]", line):
                section = header[1] + "."
            elif section + line.partition("=")[0].strip().strip('"') == prefix + key:
                return f"{source}, line {number}, setting '{prefix}{key}'"
        return f"{source}, setting '{prefix}{key}'"

    return list(walk(document, ""))


def sheet_entries(grid: Grid) -> list[Entry]:
    """A key and a value per row, under an optional title and header."""
    rows = [grid.row(row) for row in range(len(grid))]
    key_column = next((i for i, column in enumerate(grid.cells) if (column != "").any()), 0)
    value_column, first = key_column + 1, 0
    for row, cells in enumerate(rows):
        words = [folded(text_of(cell)) for cell in cells]
        keys = [
            i for i, word in enumerate(words) if word in ("setting", "key", "parameter", "name")
        ]
        if keys and "value" in words:
            key_column, value_column, first = keys[0], words.index("value"), row + 1
            for other in sorted(set(words) - {words[key_column], "value", "note", "notes", ""}):
                warn(
                    f"{grid.source}: the column '{other}' is left out. A duration's unit goes in "
                    "its value, as in '45 min'."
                )
            break
        if _known_key(text_of(cells[key_column])):
            break
        first += first == row and sum(cell != "" for cell in cells) == 1
    return [
        Entry(key, [*cells, ""][value_column], f"{grid.place(row)}, setting {quoted(key)}")
        for row, cells in enumerate(rows[first:], first)
        if (key := text_of(cells[key_column])) and not key.startswith("#")
    ]


def _known_key(key: str) -> str | None:
    return {folded(known): known for known in _KEYS}.get(folded(key))


def unknown_setting(key: str) -> str:
    """The fault in a key that is no setting, with the nearest that is."""
    # A setting under the wrong heading is nearer than one that is merely spelled alike.
    misplaced = [k for k in _KEYS if k.rpartition(".")[2] == key.rpartition(".")[2]]
    hint = f"Did you mean '{misplaced[0]}'?" if misplaced else suggestion(key, _KEYS)
    return f"there is no such setting. {hint or 'docs/scenarios.md lists them.'}"


def read_settings(entries: list[Entry], source: str, in_toml: bool, findings: Findings) -> Stated:
    """Faults go to `findings`, and the settings that have one are left out."""
    known: dict[str, Entry] = {}
    for entry in entries:
        key = _known_key(entry.key)
        if key is None:
            findings.add(entry.place, unknown_setting(entry.key))
        elif key in known:
            findings.add(entry.place, "it is stated twice. Delete one.")
        elif entry.value != "":
            known[key] = entry
    cells = {key: _as_cell(entry.value) for key, entry in known.items()}
    locale = Locale()
    try:
        stated = (text_of(cells[key]).lower() if key in cells else None for key in _FILE_KEYS)
        decimal, date_order, encoding, as_is = stated
        words = tuple(re.findall(r"[^\s,;]+", as_is or ""))
        locale = Locale(decimal, date_order, encoding, as_is=words).checked(source)
    except InputError as error:
        findings.include(error)
    numeric = (cells[key] for key in cells if key in SETTINGS and SETTINGS[key].kind.is_numeric)
    notation = Notation(decimal_mark(numeric, "," if in_toml else None, locale), "hour", locale)
    values: SettingValues = {}
    for key, setting in SETTINGS.items():  # time_unit comes first
        if key in known:
            try:
                values[key] = read_cell(setting.kind, cells[key], notation)
            except BadValueError as fault:
                findings.bad_value(known[key].place, cells[key], fault)
            notation = notation._replace(time_unit=str(values.get("time_unit", "hour")))
        elif setting.required:
            findings.add(source, f"the setting '{key}' is missing. Add it, as in {key} = \"48 h\".")
    if STARTING_VALUES in known:
        listed = known[STARTING_VALUES].value
        items = listed if isinstance(listed, list) else str(listed).split(";")
        values[STARTING_VALUES] = tuple(str(item).strip() for item in items)
    if "product_floor" in values and (too_high := floor_fault(values)):
        findings.add(known["product_floor"].place, too_high)
    locale = locale._replace(time_zone=cast(str | None, values.get("files.time_zone")))
    return Stated(text_of(cells["name"]) if "name" in cells else None, values, locale)


def _as_cell(value: object) -> Cell:
    if isinstance(value, float) or (type(value) is int and abs(value) < 1e300):
        return float(value)
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value).strip()


def checked_name(name: str, place: str) -> str:
    """An @ would make `name@3` ambiguous."""
    name = name.encode(errors="replace").decode().strip() or "scenario"
    if "@" in name:
        warn(f"{place}: a scenario's name cannot hold @, so '{name.replace('@', '-')}' is used.")
    return name.replace("@", "-")
