"""Finds what a user names: a scenario by path or version, a result by its id."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from modfolio.core.errors import InputError
from modfolio.core.portfolio import Portfolio
from modfolio.core.scenario import Scenario
from modfolio.persistence.files.overrides import derive
from modfolio.persistence.files.reading import load_scenario
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.results import Results
from modfolio.persistence.store.sweeps import Sweep, load_sweep
from modfolio.persistence.store.versions import (
    Content,
    Versions,
    find_version,
    move_head,
    store_version,
)
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulation import Simulation

Result = Portfolio | Simulation | Hardening | Sweep
_KINDS = {"p": "a portfolio (p1)", "s": "a simulation (s1)", "w": "a sweep (w1)"}


def is_path(reference: str) -> bool:
    return os.path.exists(reference)  # noqa: PTH110 (pathlib takes "" for the current folder)


def is_result(reference: str) -> bool:
    return bool(re.fullmatch(r"[psw][0-9]+", reference)) and not is_path(reference)


def read_scenario(database: Database, reference: str) -> Scenario:
    """Stores nothing, and leaves the database alone if the reference is a path."""
    if is_path(reference):
        return load_scenario(Path(reference))
    if (path := database.location.path) and not path.exists():
        raise InputError(
            f"There is no path '{reference}', and no database {path} to hold a scenario of that "
            "name. Give a scenario's folder or workbook, or check --db."
        )
    with database.reading() as connection:
        return Versions(connection).load(find_version(connection, reference))


def name_at(path: str) -> str:
    """The stored name that a path stands for. Its files may be half edited."""
    try:
        return load_scenario(Path(path)).name
    except InputError:
        return Path(path).resolve().name


def describe(changes: Mapping[str, object]) -> str:
    return "set " + ", ".join(f"{key}={value}" for key, value in changes.items())


def stored_scenario(
    database: Database,
    source: str | Scenario,
    changes: Mapping[str, object],
    *,
    save: bool = False,
    message: str | None = None,
) -> Scenario:
    """The version to compute from. A file moves the head; changes do so only with `save`."""
    base = read_scenario(database, source) if isinstance(source, str) else source
    contents = [Content(base)] if base.version is None else []
    changed = Content(derive(base, changes)) if changes else None
    if not (contents or changed or save):
        return base
    with database.writing() as connection:
        for content in contents:
            origin = (
                f"from {Path(source).resolve().name}" if isinstance(source, str) else "from Python"
            )
            base = store_version(connection, content, origin, None, None if changes else message)
            if not save:
                move_head(connection, base)
        if changed:
            base = store_version(connection, changed, describe(changes), base, message)
        if save:
            move_head(connection, base, message)
    return base


def parse_id(reference: str, kinds: str) -> tuple[str, int]:
    """A bare number serves where only one kind does."""
    match = re.fullmatch(r"([psw]?)([0-9]{1,18})", reference.strip().lower())
    kind = (match[1] or kinds) if match else ""
    if not match or len(kind) != 1 or kind not in kinds:
        wanted = " or ".join(_KINDS[letter] for letter in kinds)
        raise InputError(f"'{reference}' does not name {wanted}. 'modfolio log' lists the results.")
    return kind, int(match[2])


def fetch(database: Database, reference: str, kinds: str = "psw") -> Any:
    kind, number = parse_id(reference, kinds)
    with database.reading() as connection:
        results = Results(connection)
        if kind == "w":
            return load_sweep(results, number)
        return results.portfolio(number) if kind == "p" else results.simulation(number)


def fetch_in_full(database: Database, reference: str) -> Result:
    """A hardened plan, or the simulation that confirmed it, comes with its whole hardening."""
    result: Result = fetch(database, reference)
    with database.reading() as connection:
        results = Results(connection)
        if isinstance(result, Portfolio) and result.policy and result.id:
            confirmation = results.first_simulation(result.id)
            return (confirmation and results.hardening(confirmation)) or result
        return (isinstance(result, Simulation) and results.hardening(result)) or result


def label(result: Portfolio | Simulation) -> str:
    """Its id, or nothing if it is not stored."""
    return f"{'p' if isinstance(result, Portfolio) else 's'}{result.id}" if result.id else ""
