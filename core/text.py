"""How names, sets of functions, amounts and commands are written."""

import json
import math
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable, Sequence

_JOINING_PLUS = re.compile(r"(?<!\\)\+")
_DIGITS = re.compile(r"([0-9]+)")


def split_functions(cell: str) -> list[str]:
    """The names in a `functions` cell, as written: blanks and repeats included."""
    if "\\" not in cell:
        return [name.strip() for name in cell.split("+")]
    return [name.replace("\\+", "+").strip() for name in _JOINING_PLUS.split(cell)]


def join_functions(functions: Iterable[str]) -> str:
    """The `functions` cell of these names, which is also their module's name under a rule."""
    # A space keeps a name's final backslash from escaping the plus that follows it.
    names = (name.replace("+", "\\+") for name in sorted(functions))
    return "+".join(f"{name} " if name.endswith("\\") else name for name in names).rstrip()


def natural_key(name: str) -> tuple[list[str], str]:
    """Sorts P2 before P10."""
    parts = _DIGITS.split(name)
    parts[1::2] = [digits.zfill(20) for digits in parts[1::2]]
    return parts, name


def amount(value: float) -> str:
    """A number for a sentence: grouped, with decimals only where they matter."""
    if abs(value) >= 1000:
        return f"{value:,.2f}".removesuffix(".00") if abs(value) < 1e4 else f"{value:,.0f}"
    return f"{value:.5g}"


def counted(count: int, noun: str) -> str:
    """The count with its noun: "1 site", "2 batches"."""
    plural = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def listing(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def quoted_listing(names: Iterable[str], most: int = 5) -> str:
    return listing([f"'{name}'" for name in names], most)


def orders_between(low: float, high: float) -> str:
    """With no more digits than the range's width deserves."""
    digits = min(0, -math.floor(math.log10(max(1, (high - low) / 5))))
    return f"{amount(round(low, digits))} to {amount(round(high, digits))} orders"


def percent(share: float, decimals: int = 1) -> str:
    """Only all is 100%, and only none is 0%."""
    text = f"{100 * share:.{decimals}f}"
    if 0 < share < 1 and float(text) in (0, 100):
        step = 10.0**-decimals
        return f">{100 - step:g}%" if share > 0.5 else f"<{step:g}%"
    return f"{text.removesuffix('.0')}%"


def without_passwords(text: str) -> str:
    text = re.sub(r"(://[^/:@\s]*:)\S*@", r"\1***@", text)
    return re.sub(r"(?i)(password=)[^&\s'\"]+", r"\1***", text)


def storable(text: str) -> str:
    """Command lines may hold bytes that are no text, which no database takes."""
    return text.encode(errors="replace").decode().replace("\0", "")


def safe_file_name(text: str, most: int, also: str = "", filler: str = "-") -> str:
    """Up to `most` letters, digits, "_.-" and `also`, with `filler` for the rest; or none."""
    # A regular expression's \w lacks the combining marks, which are the vowels of Thai and Hindi.
    kept = "".join(
        sign if unicodedata.category(sign)[0] in "LMN" or sign in f"_.-{also}" else "\0"
        for sign in unicodedata.normalize("NFC", text)
    )
    name = re.sub("\0+", filler, kept).strip(" .-")[:most]
    return name.encode()[:200].decode(errors="ignore").rstrip(" .")  # file systems count bytes


def shell_words(*words: str) -> str:
    """Arguments as they are typed on this machine: on Windows, for cmd.exe and PowerShell alike."""
    return " ".join(map(_for_windows if sys.platform == "win32" else shlex.quote, words))


def _for_windows(word: str) -> str:
    if re.fullmatch(r"-[\w-]*|[\w.\\/][\w.\\/:=+@-]*", word):
        return word
    # PowerShell would run or expand these even in quotes. No form suits both shells, and in
    # cmd.exe the backtick does no harm beyond staying in the word.
    word = re.sub(r"[`“”„]|\$(?=[\w({?^$:])", r"`\g<0>", word)
    word = re.sub(r'\\+(?="|\Z)', r"\g<0>\g<0>", word)
    return '"' + word.replace('"', '""') + '"'


def text_of(cell: str | float) -> str:
    """A cell as text, with a number to the 15 digits that count."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def join_key(parts: Iterable[str]) -> str:
    """The canonical spelling, with quotes round the names that need them."""
    return ".".join(p if re.fullmatch(r"[A-Za-z0-9_*-]+", p) else toml_string(p) for p in parts)
