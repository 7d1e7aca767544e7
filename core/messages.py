"""Errors and warnings as values, which each door words for itself.

A flag in the terminal is a keyword in Python and a control on a page, so a sentence names such a
thing by a `Term`. Join sentences with `+` or `joined`: an f-string keeps only Python's wording.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, Self

from modfolio.core.text import listing, shell_words

MOST_OF_A_KIND = 5
_FLAGS = {"changes": "--set", "start": "--from"}
"""Those that are not named as Python's keywords are."""


class Term(NamedTuple):
    """Something that has another name at each door."""

    sort: Literal["option", "passing", "setting", "command"]
    name: str
    values: tuple[str, ...] = ()


Wording = Callable[[Term], str]


def in_python(term: Term) -> str:
    sort, name, values = term
    if sort in ("setting", "command"):
        return in_terminal(term)
    stated = f"{name}={values[0] if len(values) == 1 else list(values)!r}" if values else name
    return f"pass `{stated}`" if sort == "passing" else f"`{stated}`"


def in_terminal(term: Term) -> str:
    """Also the wording of what leaves as plain text: JSON, the views, workbooks and the report."""
    sort, name, values = term
    if sort == "setting":
        return name
    if sort == "command":
        return f"'modfolio {name}'"
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    stated = " ".join(f"{flag} {shell_words(value)}" for value in values) or flag
    return f"pass {stated}" if sort == "passing" else stated


class Phrase(str):
    """Text with terms in it. As a string it is in Python's wording, as the released API has it."""

    parts: tuple[str | Term, ...]

    def __new__(cls, *pieces: str | Term) -> Self:
        parts = [part for p in pieces for part in (p.parts if isinstance(p, Phrase) else [p])]
        phrase = super().__new__(cls, _text(parts, in_python))
        phrase.parts = tuple(parts)
        return phrase

    def __add__(self, other: str) -> str:
        return Phrase(self, other)

    def __radd__(self, other: str) -> str:
        return Phrase(other, self)


def _text(parts: Iterable[str | Term], wording: Wording) -> str:
    return "".join(wording(part) if isinstance(part, Term) else part for part in parts)


def worded(text: str, wording: Wording = in_terminal) -> str:
    """Plain text, in a door's words."""
    return _text(text.parts, wording) if isinstance(text, Phrase) else text


def option(name: str, *values: str) -> str:
    """What the user states for a job, by its keyword in Python: "--time-limit"."""
    return Phrase(Term("option", name, values))


def passing(name: str, *values: str) -> str:
    """The advice to state an option, for the middle of a sentence: "pass --time Date"."""
    return Phrase(Term("passing", name, values))


def setting(key: str) -> str:
    """A scenario's setting, by its dotted key."""
    return Phrase(Term("setting", key))


def command(words: str) -> str:
    return Phrase(Term("command", words))


def joined(separator: str, texts: Iterable[str | None]) -> str:
    """Like `str.join`, but it keeps the terms, and passes over what is empty."""
    return Phrase(*[piece for text in texts if text for piece in (separator, text)][1:])


class Place(NamedTuple):
    """Where the user's input has a fault."""

    source: str = ""
    """A file, a sheet or a table."""
    row: int | None = None
    column: str | None = None
    key: str | None = None
    """Of a setting, or of a cell as `--set` takes it."""

    def __str__(self) -> str:
        return str(self.phrase)

    @property
    def phrase(self) -> str:
        if self.key is not None and not self.source:
            return "Setting " + setting(self.key)
        row = None if self.row is None else f"row {self.row}"
        column = None if self.column is None else f"column '{self.column}'"
        key = None if self.key is None else f"setting '{self.key}'"
        return joined(", ", (self.source, row, column, key))


class Message(Phrase):
    """An error or a warning, which reads "place: fault remedy".

    All that one piece of code says have one `kind`, such as "unknown-column". Plain text has none.
    """

    kind: str
    fault: str
    remedy: str
    place: Place
    folded: Sequence["Message"] = ()
    """All that this one stands for, if it stands for many."""

    def __new__(cls, kind: str, fault: str, remedy: str = "", place: Place | str = "") -> Self:
        place = place if isinstance(place, Place) else Place(place)
        message = super().__new__(cls, joined(": ", (place.phrase, joined(" ", (fault, remedy)))))
        message.kind, message.fault, message.remedy, message.place = kind, fault, remedy, place
        return message

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        """For pickle, which restores the attributes by itself."""
        return self.kind, str(self)


def as_message(text: str) -> Message:
    return text if isinstance(text, Message) else Message("", text)


def fold(texts: Iterable[str]) -> tuple[Message, ...]:
    """Each once. Many of one kind, in one column or table, become the first and a count."""
    messages = list(dict.fromkeys(map(as_message, texts)))
    alike: dict[tuple[str, str, str | None], list[Message]] = {}
    for message in messages:
        group = message.kind or message, message.place.source, message.place.column
        alike.setdefault(group, []).append(message)
    folded: dict[Message, Message | None] = {message: message for message in messages}
    for first, *others in alike.values():
        if len(others) >= MOST_OF_A_KIND:
            folded |= {first: _with_others(first, others), **dict.fromkeys(others)}
    return tuple(filter(None, folded.values()))


def _with_others(first: Message, others: Sequence[Message]) -> Message:
    rows = [str(other.place.row) for other in others if other.place.row is not None]
    where = f": rows {listing(rows, 12)}" if rows else ""
    remedy = joined(" ", (first.remedy, f"There are {len(others):,} more like this{where}."))
    message = Message(first.kind, first.fault, remedy, first.place)
    message.folded = first, *others
    return message


def unfold(texts: Iterable[str]) -> list[Message]:
    return [one for m in map(as_message, texts) for one in m.folded or [m]]


def encode_text(text: str) -> str | list[Any] | dict[str, Any]:
    """For JSON that is read back, so that any door can still word it."""
    if isinstance(text, Message):
        fault, remedy = encode_text(text.fault), encode_text(text.remedy)
        return {"kind": text.kind, "fault": fault, "remedy": remedy, "place": list(text.place)}
    if isinstance(text, Phrase) and any(isinstance(part, Term) for part in text.parts):
        return list(text.parts)
    return str(text)


def decode_text(stored: str | list[Any] | dict[str, Any]) -> str:
    if isinstance(stored, dict):
        fault, remedy = decode_text(stored["fault"]), decode_text(stored["remedy"])
        return Message(stored["kind"], fault, remedy, Place(*stored["place"]))
    if isinstance(stored, list):
        return Phrase(*(p if isinstance(p, str) else Term(p[0], p[1], tuple(p[2])) for p in stored))
    return stored
