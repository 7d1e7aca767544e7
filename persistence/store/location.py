"""Where the database is, named so that no password is ever shown."""

import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.messages import option
from modfolio.core.text import without_passwords

_KEYWORDS = re.compile(r"(?i)(^|[\s;])(host|hostaddr|port|dbname|user|service)\s*=|\bpassword\s*=")
"""libpq's other way to name a database, which would be taken for a file's name."""
_AFTER_PASSWORD = re.compile(
    r"(?:[\w.%-]*|\[[\da-fA-F:.]+])(?::\d+)?(?:/[^?@]*)?"
    r"(?:\?(?:(?:(?:user|password|application_name|options|passfile|host|ssl\w+)=[^&]*"
    r"|\w+=[^&@]*)(?:&|$))*)?"
)


class Location(NamedTuple):
    """A database's URL, which prints without its password."""

    url: sa.URL
    path: Path | None
    """Of a SQLite file."""

    def __str__(self) -> str:
        if self.path:
            return str(self.path)
        return self.url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)

    def scrub(self, text: str) -> str:
        stated = self.url.query.get("password", ())
        secrets = self.url.password, *([stated] if isinstance(stated, str) else stated)
        for secret in filter(None, secrets):
            text = text.replace(secret, "***")
        return without_passwords(text)


def locate(db: str | os.PathLike[str] | None) -> Location:
    """From --db, else MODFOLIO_DB, else modfolio.db."""
    text = os.fspath(db or os.environ.get("MODFOLIO_DB") or "modfolio.db")
    if not re.match(r"[\w+]{2,}:/", text):
        if _KEYWORDS.search(text) and not Path(text).is_file():
            forms = " takes a path or a URL, such as postgresql://USER@HOST/DATABASE."
            raise InputError.of("database-by-keywords", option("db") + forms)
        return _file(text)
    try:
        url = sa.make_url(_with_quoted_password(text))
    except (sa.exc.ArgumentError, ValueError):
        raise InputError.of(
            "bad-database-url",
            "The database URL cannot be read.",
            "Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with %40 for an @ in the "
            "password, or give a file's path.",
        ) from None
    backend = url.get_backend_name()
    if backend == "sqlite":
        return _file(url.database or ":memory:")
    if backend not in ("postgresql", "postgres"):
        fault = f"The database '{backend}' is not supported."
        raise InputError.of("unsupported-database", fault, "Use SQLite or PostgreSQL.")
    return Location(url.set(drivername="postgresql+psycopg"), None)


def _with_quoted_password(text: str) -> str:
    """A password may hold @, ? and /, and SQLAlchemy would end it at its first @."""
    scheme, _, rest = text.partition("://")
    if scheme.startswith("sqlite") or "@" not in rest:
        return text
    if _AFTER_PASSWORD.fullmatch(rest):
        return text.replace("@", "%40")
    for at in re.finditer("@", rest):
        if _AFTER_PASSWORD.fullmatch(rest, at.end()):
            user, colon, password = rest[: at.start()].partition(":")
            user, password = (quote(part, safe="%") for part in (user, password))
            return f"{scheme}://{user}{colon}{password}@{rest[at.end() :].replace('@', '%40')}"
    raise ValueError


def _file(text: str) -> Location:
    if text == ":memory:":
        fault = "A database in memory would lose every result."
        raise InputError.of("database-in-memory", fault, "Give a file's path.")
    path = Path(text).expanduser()
    if path.is_dir():
        remedy = f"Name a file, such as {path / 'modfolio.db'}."
        raise InputError.of("database-is-folder", f"The database {path} is a folder.", remedy)
    if not path.parent.is_dir():
        fault = f"The database {path} cannot be made, as there is no such folder."
        raise InputError.of("no-database-folder", fault, "Make it.")
    return Location(sa.URL.create("sqlite", database=str(path)), path)
