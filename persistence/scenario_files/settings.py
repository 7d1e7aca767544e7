"""Reads a scenario's settings, from TOML or a sheet, as checked values by dotted key."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, cast

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import Place, setting
from modfolio.core.model.kinds import Value
from modfolio.core.model.settings import SETTINGS, STARTING_VALUES, SettingValues
from modfolio.core.text import text_of
from modfolio.persistence.scenario_files.tables import doubt_hours, gathering
from modfolio.persistence.tabular.columns import read_cell
from modfolio.persistence.tabular.decoding import decode, read_bytes
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Cell, Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark

_FILE_KEYS = ("files.decimal", "files.date_order", "files.encoding", "files.as_is")
_KEYS = {folded(key): key for key in (*SETTINGS, "name", STARTING_VALUES, *_FILE_KEYS)}
_KEY_HEADERS = ("setting", "key", "parameter", "name")

_Entry = tuple[str, object, Place]
"""A key and its value as they stand in a file."""


class Stated(NamedTuple):
    """What a settings file states. Settings that have a fault are left out."""

    name: str | None = None
    values: Mapping[str, Value] = {}
    places: Mapping[str, Place] = {}
    locale: Locale = Locale()


def read_toml(path: Path, findings: Findings) -> Stated:
    raw, source, locale = read_bytes(path), str(path), Locale()
    with suppress(InputError):  # the file may itself be in the encoding that it states
        for key, value, _ in _toml_entries(raw.decode("ascii", "ignore").replace("\r", "\n"), ""):
            if key == "files.encoding":
                locale = Locale(encoding=str(value)).checked("")
    return _read(_toml_entries(decode(raw, source, locale), source), source, ",", findings)


def _toml_entries(text: str, source: str) -> Iterator[_Entry]:
    lines = text.split("\n")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        number = int(found[1]) if found else len(text.rstrip().split("\n"))
        why = re.sub(r" [(]at .*", "", str(error))
        fault = f"{quoted(lines[number - 1].strip())} is not valid TOML ({why})."
        remedy = (
            "Write each key once, as key = value, with a decimal point in numbers and straight "
            'quotes round text: deadline = "45 min".'
        )
        raise InputError.of("bad-toml", fault, remedy, f"{source}, line {number}") from None
    section, line_of = "", dict[str, str]()
    for number, line in enumerate(lines, 1):
        if header := re.match(r"\s*\[\s*(.*?)\s*\]", line):
            section = header[1] + "."
        else:
            key = section + line.partition("=")[0].strip().strip('"')
            line_of.setdefault(key, f"{source}, line {number}")
    for key, value in _dotted(document):
        yield key, value, Place(line_of.get(key, source), key=key)


def _dotted(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def read_sheet(grid: Grid, findings: Findings) -> Stated:
    """A key and a value per row, under an optional title and header."""
    rows = [grid.row(row) for row in range(len(grid))]
    key_column = next((i for i, column in enumerate(grid.cells) if (column != "").any()), 0)
    value_column, first = key_column + 1, 0
    for row, cells in enumerate(rows):
        words = [folded(text_of(cell)) for cell in cells]
        keys = [index for index, word in enumerate(words) if word in _KEY_HEADERS]
        if keys and "value" in words:
            key_column, value_column, first = keys[0], words.index("value"), row + 1
            for other in sorted(set(words) - {words[key_column], "value", "note", "notes", ""}):
                remedy = "A duration's unit goes in its value, as in '45 min'."
                warn("unknown-column", f"the column '{other}' is left out.", remedy, grid.source)
            break
        if words[key_column] in _KEYS:
            break
        if first == row and sum(cell != "" for cell in cells) == 1:  # a title
            first += 1
    entries = (
        (key, [*cells, ""][value_column], grid.place(row)._replace(key=key))
        for row, cells in enumerate(rows[first:], first)
        if (key := text_of(cells[key_column])) and not key.startswith("#")
    )
    return _read(entries, grid.source, None, findings)


def _read(
    entries: Iterable[_Entry], source: str, separator: str | None, findings: Findings
) -> Stated:
    """As in a table, a comma as the `separator` says that the decimal mark is a point."""
    stated, places = dict[str, object](), dict[str, Place]()
    for spelled, value, place in entries:
        if (key := _KEYS.get(folded(spelled))) is None:
            findings.add(place, "unknown-setting", "there is no such setting.", key_hint(spelled))
        elif key in stated:
            findings.add(place, "second-setting", "it is stated twice.", "Delete one.")
        elif value != "":
            stated[key], places[key] = value, place
    cells = {key: _as_cell(value) for key, value in stated.items()}
    texts = {key: text_of(cell) for key, cell in cells.items()}
    decimal, date_order, encoding, as_is = (
        texts.get(key, "").lower() or None for key in _FILE_KEYS
    )
    locale, words = Locale(), tuple(re.findall(r"[^\s,;]+", as_is or ""))
    with gathering(findings):
        locale = Locale(decimal, date_order, encoding, as_is=words).checked(source)
    numeric = (cells[key] for key in cells if key in SETTINGS and SETTINGS[key].kind.is_numeric)
    mark = decimal_mark(numeric, separator, locale)
    values: SettingValues = {}
    for key, declared in SETTINGS.items():  # time_unit comes first
        if key in cells:
            notation = Notation(mark, str(values.get("time_unit", "hour")), locale)
            try:
                values[key] = read_cell(declared.kind, cells[key], notation)
                doubt_hours(declared.kind, cells[key], places[key])
            except BadValueError as fault:
                findings.bad_value(places[key], cells[key], fault)
        elif declared.required:
            remedy = "Add it, as in " + setting(key) + ' = "48 h".'
            findings.add(source, "missing-setting", f"the setting '{key}' is missing.", remedy)
    if (listed := stated.get(STARTING_VALUES)) is not None:
        items = listed if isinstance(listed, list) else str(listed).split(";")
        values[STARTING_VALUES] = tuple(str(item).strip() for item in items)
    locale = locale._replace(time_zone=cast(str | None, values.get("files.time_zone")))
    return Stated(texts.get("name"), values, places, locale)


def _as_cell(value: object) -> Cell:
    if isinstance(value, float) or (type(value) is int and abs(value) < 1e300):
        return float(value)
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value).strip()


def key_hint(key: str) -> str:
    """For a key that is no setting, the nearest that is."""
    # A setting under the wrong heading is nearer than one that is merely spelled alike.
    misplaced = [k for k in _KEYS.values() if k.rpartition(".")[2] == key.rpartition(".")[2]]
    if misplaced:
        return f"Did you mean '{misplaced[0]}'?"
    return suggestion(key, _KEYS.values(), "docs/scenarios.md lists them.")


def checked_name(name: str, place: str) -> str:
    """An @ would make `name@3` ambiguous."""
    name = name.encode(errors="replace").decode().strip() or "scenario"
    if (used := name.replace("@", "-")) != name:
        warn("at-in-name", f"a scenario's name cannot hold @, so '{used}' is used.", "", place)
    return used
