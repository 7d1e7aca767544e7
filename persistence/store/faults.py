"""Words what SQLite and PostgreSQL report, by their error codes."""

from modfolio.core.errors import InputError, ModfolioError, StoreError
from modfolio.persistence.store.location import Location

READ_ONLY = "it is read-only. Get write access, or use another --db"
_FAULTS = {
    ("SQLITE_FULL", "53100"): "the disk is full. Free some space and run the command again",
    ("SQLITE_READONLY", "25006", "42501"): READ_ONLY,
    ("SQLITE_CORRUPT", "XX001", "XX002"): "it is damaged. Restore a backup, or use another --db",
    ("SQLITE_CANTOPEN", "SQLITE_PERM"): "it cannot be opened. Check its and its folder's rights",
    ("SQLITE_IOERR",): "the disk failed or is full. Check it and run the command again",
    ("SQLITE_BUSY", "SQLITE_LOCKED"): "another program holds it locked. Close that one",
    ("57014",): "the server cancelled a statement, or it timed out. Raise its statement_timeout",
    ("55P03",): "the wait for another writer timed out. Try again, or raise lock_timeout",
    ("25P03", "25P04", "57P05"): "the server's timeout ended the session. Raise it for this user",
    ("40001", "40P01"): "another writer got in the way. Run the command again",
    ("3F000",): "no schema of its search_path exists. Create the schema, or correct the path",
    ("22P05", "22021"): (
        "its encoding cannot hold one of your names. Use a database made with ENCODING 'UTF8'"
    ),
    ("53200", "53300", "53400"): "the server is out of memory or connections. Try again later",
}  # fmt: skip


def code_of(error: object) -> str:
    """SQLite's name for an error, or PostgreSQL's state. A lost connection has neither."""
    return getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""


def explained(error: object, location: Location) -> ModfolioError:
    """The driver's error, as one that a user can act on."""
    code = code_of(error)
    said = location.scrub(str(error).strip().partition("\n")[0])
    if code == "SQLITE_NOTADB":
        return not_ours(location)
    for codes, fault in _FAULTS.items():
        if code.startswith(codes):
            return store_error(location, fault)
    if location.path is None and (not code or code.startswith(("08", "57P"))):
        return store_error(
            location,
            f"the connection failed or was lost ({said}). Check the server and the URL, and run "
            "the command again",
        )
    return store_error(location, f"{said}. If its tables were changed by hand, restore a backup")


def store_error(location: Location, fault: str) -> StoreError:
    return StoreError(f"Database {location}: {fault}. Nothing was half stored.")


def not_ours(location: Location) -> InputError:
    return InputError(
        f"{location} is not a modfolio database, and is left untouched. Give --db a new file or an "
        "empty database."
    )
