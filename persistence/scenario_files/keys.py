"""Dotted keys, which name a setting or a table's cell: `sites."St. Louis".capacity`."""

import re
import tomllib

from modfolio.core.errors import InputError
from modfolio.core.messages import option
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import flat_settings
from modfolio.core.model.tables import TABLES
from modfolio.core.text import join_key, text_of
from modfolio.persistence.tabular.findings import quoted

_PART = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'|[^."'=\s][^."=]*?)\s*(\.|=|\Z)""", re.DOTALL)


def split_assignment(text: str, keyword: str = "changes") -> tuple[str, str]:
    """`KEY=VALUE`, given for that option, as the key in its canonical spelling and the value."""
    parts, value = _split(text)
    if value is None:
        fault = option(keyword) + f" {quoted(text)}: there is no '='."
        raise InputError.of("bad-key", fault, "Write KEY=VALUE, as in deadline=5.")
    return join_key(parts), value.strip()


def split_key(key: str) -> list[str]:
    """The parts of a dotted key, without their quotes."""
    parts, value = _split(key)
    if value is not None:
        fault = f"The key {quoted(key)} holds '='."
        raise InputError.of("bad-key", fault, "Put double quotes round such a name.")
    return parts


def _split(text: str) -> tuple[list[str], str | None]:
    parts, position = [], 0
    while match := _PART.match(text, position):
        parts.append(unquoted(match[1]))
        position = match.end()
        if match[2] != ".":
            return parts, text[position:] if match[2] else None
    raise InputError.of(
        "bad-key",
        f"{quoted(text)} does not start with a key.",
        "Join its parts with points, and put double quotes round a name that holds one: "
        'sites."St. Louis".capacity=90000.',
    )


def unquoted(text: str) -> str:
    """The text inside TOML's quotes, if it has any."""
    if len(text) < 2 or text[0] not in "\"'" or text[0] != text[-1]:
        return text
    try:
        return str(tomllib.loads(f"text = {text}")["text"])
    except tomllib.TOMLDecodeError:  # such as \+ in a function's name
        return text[1:-1]


def is_still_so(scenario: Scenario, item: str) -> bool:
    """Whether `KEY=VALUE` is true. With * for a row's name, it must be so in most rows."""
    try:
        parts, value = _split(item)
    except InputError:
        return False
    cells = [flat_settings(scenario.settings).get(".".join(parts))]
    if len(parts) == 3 and parts[0] in TABLES:
        columns = list(TABLES[parts[0]].columns)
        rows = [row for row in scenario.rows(parts[0]) if parts[1] in ("*", row[0])]
        cells = [row[columns.index(parts[2])] for row in rows if parts[2] in columns]
    same = [isinstance(cell, int | float) and text_of(cell) == value for cell in cells]
    return 2 * sum(same) > len(same)
