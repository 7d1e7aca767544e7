"""The services name flags and dotted keys. On a page, the controls for those are named instead."""

import re
import shlex
from collections.abc import Callable

from modfolio.web.fields import SETTING_FIELDS

_VALUE = r"""(?:'[^']*'|"'"|[\w@%+=:/-]|[.,](?=\w))+"""
"""As `shlex.quote` writes it."""
_KEYS = "|".join(re.escape(key) for key in SETTING_FIELDS if not key.isalpha())
_ROLES = {"time": "Time", "quantity": "Quantity", "order": "Order number", "status": "Status"}
_CONTROLS = {
    "header-row": "Header row", "sheet": "Sheet", "decimal": "Decimal mark",
    "date-order": "Order of day and month", "encoding": "Encoding", "time-zone": "Time zone",
    "as-is": "Take as they stand",
}  # fmt: skip


def _names(text: str) -> list[str]:
    return [word for word in shlex.split(text) if word != "--options"]


def _role(match: re.Match[str]) -> str:
    names, role = _names(match["value"]), _ROLES[match["flag"]]
    said = f"give '{names[0]}' the role {role}" if names[0] else f"take the role {role} away"
    return said + ", with an option on each row" * bool(match["layout"])


def _options(match: re.Match[str]) -> str:
    names = _names(match[1])
    if names[0].startswith("!"):
        return f"set '{names[0][1:]}' to Left out"
    return f"give {' and '.join(map(repr, names))} the role Option"


def _control(match: re.Match[str]) -> str:
    return f"set “{_CONTROLS[match[1]]}” under “How the file is saved”"


_REWRITES: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"pass --quantity with (?:the right|another) column or ''", "correct the role Quantity"),
    (
        rf"pass --(?P<flag>{'|'.join(_ROLES)}) (?P<value>{_VALUE})(?P<layout> --layout option)?",
        _role,
    ),
    (rf"pass ((?:--options {_VALUE} ?)+)", _options),
    (r"For another column, pass --time", "To take another column, give it the role Time"),
    (r"pass --header-row 0", "set “Header row” to 0 under “How the file is saved”"),
    (r"pass --header-row with its row", "set “Header row” to its row"),
    (r"Give --header-row", "Give “Header row”"),
    (rf"pass --({'|'.join(_CONTROLS)})(?: {_VALUE}(?: or --\1 {_VALUE})*)?", _control),
    (r"with --options(?: PATTERN| and --read-as)?", "by giving them the role Option"),
    (r"with --order", "by giving it the role Order number"),
    (r"--options does not match it", "it is not among the options that you chose"),
    (r"--layout (option|attribute) needs", r"An \1 on each row needs"),
    (r'set files\.date_order = "dmy" or files\.date_order = "mdy"', "write it as 2027-03-04"),
    (r"pass --split with a time between", "choose a split between them"),
    (r"^--split ", "The split "),
    (r"^--at ", ""),
    (r"^--(?:set|vary) ", ""),
    (r"^--status:", "Status:"),
    (r"Raise --time-limit", "Raise the time limit"),
    (r"Raise --max-new", "Allow more new modules"),
    (r"'modfolio log' lists", "The history lists"),
    (
        rf"^Setting ({_KEYS}|deadline|horizon|start):",
        lambda key: f"{SETTING_FIELDS[key[1]].label}:",
    ),
    (rf"(?<![\w.'=])({_KEYS})(?![\w=]|\.\w)", lambda key: f"“{SETTING_FIELDS[key[1]].label}”"),
]


def for_the_page(message: str) -> str:
    for pattern, replacement in _REWRITES:
        message = re.sub(pattern, replacement, message)
    return message
