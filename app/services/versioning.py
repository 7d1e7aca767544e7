"""Scenario versions: checking, storing, listing and comparing them."""

from pathlib import Path
from typing import NamedTuple

from modfolio.core.errors import InputError, pass_on
from modfolio.core.model.idle import idle_inputs
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.scenario_files.differences import Difference, differences
from modfolio.persistence.scenario_files.merging import merge
from modfolio.persistence.scenario_files.overrides import Changes, derive
from modfolio.persistence.scenario_files.reading import load_scenario
from modfolio.persistence.store.codecs.digests import Content
from modfolio.persistence.store.log import Log
from modfolio.persistence.store.overview import Overview, ResultKind
from modfolio.services.context import Context
from modfolio.services.references import ScenarioChoice, is_path, read_scenario, stored_scenario
from modfolio.sim.demand.volume import Volume, volume_range


class Checked(NamedTuple):
    """A scenario with no fault, and the digest that its version would have."""

    scenario: Scenario
    digest: str
    warnings: tuple[str, ...]
    volume: Volume


class Diff(NamedTuple):
    """The settings and cells that differ, with the names that the two sides were given."""

    old: str
    new: str
    changes: tuple[Difference, ...]


class SaveRequest(NamedTuple):
    """A scenario that was edited, with the number of the head that its editor last saw."""

    scenario: Scenario
    parent: Scenario | None
    head: int | None
    origin: str
    message: str | None


def check(choice: ScenarioChoice, context: Context) -> Checked:
    """Raises one InputError with every fault. Stores nothing."""
    scenario = read_scenario(choice, context)
    warnings = tuple(idle_inputs(scenario))
    return Checked(scenario, Content(scenario).digest, warnings, volume_range(scenario))


def diff(old: str | Scenario, new: str | Scenario, context: Context) -> Diff:
    """Stores nothing."""
    before, after = (read_scenario(ScenarioChoice(side), context) for side in (old, new))
    was, now = (side if isinstance(side, str) else side.label for side in (old, new))
    return Diff(was, now, differences(before, after))


def log(scenario: str | None, context: Context) -> Log:
    """The versions and results of one scenario, by its name or its path, or of all."""
    if scenario and is_path(scenario):
        scenario = _name_at(Path(scenario))
    with context.needed_store.reading() as records:
        if scenario is None:
            return records.log(None)
        records.versions.find(scenario)
        return records.log(scenario.partition("@")[0])


def overview(name: str | None, context: Context) -> Overview:
    """The versions and what their results are, of the scenario with that name or of all."""
    with context.needed_store.reading() as records:
        return records.overview(name)


def with_all_orders(version: Scenario, context: Context) -> Scenario:
    """For a part that a backtest made, the user's own scenario, with what was changed since."""
    versions, results = overview(version.name, context)
    parents = {entry.scenario: entry.parent for entry in versions}
    backtests = {r.reference: r.scenario for r in results if r.kind is ResultKind.BACKTEST}
    later = {r.scenario for r in results if r.part_of in backtests and r.kind is ResultKind.REPLAY}
    parts, line = {*backtests.values(), *later}, [version.label]
    while parent := parents.get(line[-1]):
        line.append(parent)
    if not (among := [label for label in line if label in parts]):
        return version
    part, whole = (stored_scenario(str(label), context) for label in (among[0], parents[among[-1]]))
    return merge(part, version, whole).scenario


def message_of(scenario: Scenario, context: Context) -> str:
    """Why a stored version was made."""
    with context.needed_store.reading() as records:
        return records.versions.message_of(scenario)


def head_number(name: str, context: Context) -> int | None:
    """None if nothing is stored under that name."""
    with context.needed_store.reading() as records:
        return records.versions.head_number(name)


def _name_at(path: Path) -> str:
    """The stored name that a path stands for. Its files may be half edited."""
    try:
        return load_scenario(path).name
    except InputError:
        return path.resolve().name


def save_version(choice: ScenarioChoice, message: str | None, context: Context) -> Scenario:
    """Store the choice, and make it its name's head."""
    base = read_scenario(ScenarioChoice(choice.source), context)
    content, changed = Content(base), _changed(base, choice.changes)
    with context.needed_store.writing() as records:
        stored = records.versions.add(content, _origin(choice), None, None if changed else message)
        if changed:
            stored = records.versions.add(changed, describe(choice.changes), stored, message)
        records.versions.move_head(stored, message)
    pass_on(idle_inputs(stored))
    return stored


def save_on_head(request: SaveRequest, context: Context) -> Scenario | None:
    """Like `save_version`. None, with nothing stored, if the head is no longer as it was seen."""
    content = Content(request.scenario)
    with context.needed_store.writing() as records:
        if records.versions.head_number(request.scenario.name) != request.head:
            return None
        stored = records.versions.add(content, request.origin, request.parent, request.message)
        records.versions.move_head(stored, request.message)
        return stored


def version_to_use(choice: ScenarioChoice, context: Context) -> Scenario:
    """The scenario that a result is computed from, stored first if there is a store.

    Files move the head to their content, and changes do not.
    """
    if context.store is None:
        return read_scenario(choice, context)
    base = read_scenario(ScenarioChoice(choice.source), context)
    if base.version is not None and isinstance(choice.source, str):
        return derived_version(base, choice.changes, context)
    # A value's version number may be another database's, so it too is looked up by content.
    content, changed = Content(base), _changed(base, choice.changes)
    with context.store.writing() as records:
        stored = records.versions.add(content, _origin(choice))
        if base.version is None:
            records.versions.move_head(stored)
        return (
            records.versions.add(changed, describe(choice.changes), stored) if changed else stored
        )


def derived_version(parent: Scenario, changes: Changes, context: Context) -> Scenario:
    """A stored version with changes. The head stays where it is."""
    if not changes:
        return parent
    return version_from(parent, derive(parent, changes), describe(changes), context)


def version_from(parent: Scenario, scenario: Scenario, origin: str, context: Context) -> Scenario:
    """A scenario that was made of a stored one, as a version. The head stays where it is."""
    if context.store is None:
        return scenario
    content = Content(scenario)
    with context.store.writing() as records:
        return records.versions.add(content, origin, parent)


def describe(changes: Changes) -> str:
    """The message of a version that was derived without one."""
    return "set " + ", ".join(f"{key}={value}" for key, value in changes.items())


def _changed(base: Scenario, changes: Changes) -> Content | None:
    return Content(derive(base, changes)) if changes else None


def _origin(choice: ScenarioChoice) -> str:
    source = choice.source
    return f"from {Path(source).resolve().name}" if isinstance(source, str) else "from Python"
