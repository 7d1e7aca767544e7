"""Turns a file into text, whatever encoding and line ends it was saved with."""

import codecs
import re
import stat
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from modfolio.core import limits
from modfolio.core.errors import InputError, warn
from modfolio.persistence.tabular.findings import UNREADABLE
from modfolio.persistence.tabular.locale import Locale

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_OTHER_PAGES = "cp1250 cp1251 cp1253 cp1254 cp1257 cp932 gbk cp949 cp950"
# Other scripts, read as Western text, give long runs of accents or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][£¥³¹¼¾¿¯][a-z]|(?:\b|^)[£¥¯¿][a-zó]{2}")


def files_in(folder: Path) -> list[Path]:
    """Without the hidden ones, and without the lock files of open workbooks."""
    try:
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except OSError as error:
        raise _unreadable(folder, error) from None


def read_bytes(path: Path) -> bytes:
    """A file's content, or an InputError that says why it cannot be had."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError.of("no-file", "this is a folder.", "Name a file.", str(path))
        if status.st_size <= limits.FILE_BYTES:
            with path.open("rb") as file:
                # A pipe has no size to go by.
                raw = file.read(-1 if stat.S_ISREG(status.st_mode) else limits.FILE_BYTES + 1)
            if len(raw) <= limits.FILE_BYTES:
                return raw
    except OSError as error:
        raise _unreadable(path, error) from None
    fault = f"the file is larger than the limit of {limits.FILE_BYTES / 1e9:g} GB."
    raise InputError.of("file-too-large", fault, "Leave out columns or rows.", str(path))


def _unreadable(path: Path, error: OSError) -> InputError:
    fault = f"cannot be read ({error.strerror})."
    return InputError.of("unreadable", fault, "Check the path and its permissions.", str(path))


def decode(raw: bytes, place: str, locale: Locale) -> str:
    """The text, with every line ended by a line feed."""
    encoding = _unicode_encoding(raw)
    try:
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding or (not locale.encoding and _mostly_utf8(raw)):
                raise
            text = raw.decode(locale.encoding or _code_page(raw, place, locale))
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fault, place = "the bytes are not text in the file's encoding.", f"{place}, line {line}"
        raise InputError.of("bad-bytes", fault, "Save the file as CSV UTF-8.", place) from None
    if "\0" in text:
        remedy = "Save it as CSV UTF-8 or as .xlsx."
        raise InputError.of("no-text", "this is not a text file.", remedy, place)
    if "\r" in text:
        text = _with_line_feeds(text)
    return normalised(text.lstrip("\ufeff").removesuffix("\x1a"))


def _with_line_feeds(text: str) -> str:
    """Where lines end in a line feed, a lone carriage return in quotes is part of a name."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    if 0 <= text.find("\n") < text.find("\r"):
        return re.sub(r'("[^"\n]*")|\r', lambda match: match[1] or "\n", text)
    return text.replace("\r", "\n")


def normalised(text: str) -> str:
    """Names that look the same are the same, however their accents and spaces were typed."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace(UNREADABLE, "")


def _mostly_utf8(raw: bytes) -> bool:
    """Then a stray byte is damage, and a code page would garble all the rest."""
    text = raw.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray > 2 * stray


def _unicode_encoding(raw: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if raw.startswith(marks):
            return encoding
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(raw: bytes, place: str, locale: Locale) -> str:
    """A code page cannot be told for sure, so the guess is shown with a word that it decides."""
    lines = re.findall(rb"(?m)^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*", raw[:5_000_000])
    sample = b"\n".join(lines[:500]) or raw
    page = "cp1252"
    western = sample.decode(page, "replace")
    if "\ufffd" in western or _NOT_WESTERN.search(western):
        best = from_bytes(sample, cp_isolation=[page, *_OTHER_PAGES.split()]).best()
        page = best.encoding if best else page
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(page, "replace"))
    fault = f"it is not Unicode and was read as {page}, which gives '{word[0] if word else ''}'."
    remedy = "If that is wrong, " + locale.how_to_state("encoding", "cp1250")
    warn("code-page", fault, remedy + " (or the right code page).", place)
    return page
