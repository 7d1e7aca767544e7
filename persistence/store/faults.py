"""Words what SQLite and PostgreSQL report, by their error codes."""

from modfolio.core.errors import InputError, ModfolioError, StoreError
from modfolio.core.messages import option
from modfolio.persistence.store.location import Location

_AGAIN = "run the command again"
READ_ONLY = "read-only", "it is read-only", "Get write access, or use another " + option("db")
# fmt: off
_FAULTS = {
    ("SQLITE_FULL", "53100"): ("full", "the disk is full", f"Free some space and {_AGAIN}"),
    ("SQLITE_READONLY", "25006"): READ_ONLY,
    ("42501",): ("no-right", "this role lacks a right",
        "Ask the owner for rights on the schema and on all its tables and sequences"),
    ("SQLITE_CORRUPT", "XX001", "XX002"):
        ("damaged", "it is damaged", "Restore a backup, or use another " + option("db")),
    ("SQLITE_CANTOPEN", "SQLITE_PERM"):
        ("not-opened", "it cannot be opened", "Check its and its folder's rights"),
    ("SQLITE_IOERR",): ("disk-failed", "the disk failed or is full", f"Check it and {_AGAIN}"),
    ("SQLITE_BUSY", "SQLITE_LOCKED"):
        ("locked", "another program holds it locked", "Close that one"),
    ("57014",): ("timeout", "the server cancelled a statement, or it timed out",
        "Raise its statement_timeout"),
    ("55P03",):
        ("timeout", "the wait for another writer timed out", "Try again, or raise lock_timeout"),
    ("25P03", "25P04", "57P05"):
        ("timeout", "the server's timeout ended the session", "Raise it for this user"),
    ("40001", "40P01"): ("conflict", "another writer got in the way", "Run the command again"),
    ("3F000",): ("no-schema", "no schema of its search_path exists",
        "Create the schema, or correct the path"),
    ("22P05", "22021"): ("encoding", "its encoding cannot hold one of your names",
        "Use a database made with ENCODING 'UTF8'"),
    ("53200", "53300", "53400"):
        ("overloaded", "the server is out of memory or connections", "Try again later"),
}
"""The kind, the fault and the remedy."""
# fmt: on


def code_of(error: object) -> str:
    """SQLite's name for an error, or PostgreSQL's state. A lost connection has neither."""
    return getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""


def servers_words(error: object, location: Location) -> str:
    return location.scrub(str(error).strip().partition("\n")[0])


def explained(error: object, location: Location) -> ModfolioError:
    """The driver's error, as one that a user can act on."""
    code, said = code_of(error), servers_words(error, location)
    if code == "SQLITE_NOTADB":
        return not_ours(location)
    for codes, (kind, fault, remedy) in _FAULTS.items():
        if code.startswith(codes):
            # PostgreSQL names the table or the setting. SQLite only repeats its code.
            detail = "" if location.path else f" ({said})"
            return store_error(location, kind, fault + detail, remedy)
    if location.path is None and (not code or code.startswith(("08", "57P"))):
        lost = f"the connection failed or was lost ({said})"
        return store_error(location, "lost", lost, f"Check the server and the URL, and {_AGAIN}")
    remedy = "If its tables were changed by hand, restore a backup"
    return store_error(location, "failed", said, remedy)


def store_error(location: Location, kind: str, fault: str, remedy: str) -> StoreError:
    remedy += ". Nothing was half stored."
    return StoreError.of(f"database-{kind}", f"{fault}.", remedy, f"Database {location}")


def not_ours(location: Location) -> InputError:
    fault = f"{location} is not a modfolio database, and is left untouched."
    remedy = "Give " + option("db") + " a new file or an empty database."
    return InputError.of("foreign-database", fault, remedy)
