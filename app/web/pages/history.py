"""A scenario's versions as a tree, and the differences between any two."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.persistence.scenario_files.differences import in_brief
from modfolio.persistence.store.log import VersionEntry
from modfolio.persistence.store.overview import ResultEntry
from modfolio.services import versioning
from modfolio.web.paging import matches, page_of
from modfolio.web.visit import Visit

TICK_TWO = "Go back, and tick just two."


class Branch(NamedTuple):
    """A version in the tree. Those that led to the head have the depth 0."""

    version: VersionEntry
    depth: int


def branches(versions: Sequence[VersionEntry]) -> Iterator[Branch]:
    """The head and its forebears, the newest first, each with what branched off below it."""
    by_label = {version.scenario: version for version in versions}
    children: dict[str | None, list[VersionEntry]] = {}
    for version in versions:
        parent = version.parent if version.parent in by_label else None
        children.setdefault(parent, []).append(version)
    trunk = [version for version in versions if version.head]
    while trunk and trunk[-1].parent in by_label:
        trunk.append(by_label[str(trunk[-1].parent)])
    on_trunk = set(trunk)
    # A line of a thousand versions is too deep for recursion.
    others = [root for root in children.get(None, ()) if root not in on_trunk]
    waiting = [Branch(version, 0) for version in (*others, *trunk[::-1])]
    while waiting:
        yield (branch := waiting.pop())
        below = [v for v in children.get(branch.version.scenario, ()) if v not in on_trunk]
        waiting += (Branch(version, branch.depth + 1) for version in below)


def tree(visit: Visit) -> Response:
    scenario = visit.scenario
    versions, results = versioning.overview(scenario.name, visit.context)
    by_version: dict[str, list[ResultEntry]] = {}
    for result in results:
        if not result.part_of or result.part_of.startswith("w"):
            by_version.setdefault(result.scenario, []).append(result)
    found = [
        branch
        for branch in branches(versions)
        if matches(visit.text("find"), (branch.version.scenario, branch.version.message))
    ]
    return visit.page(
        "history.html", scenario=scenario, branches=page_of(found, visit.query), results=by_version
    )


def diff(visit: Visit) -> Response:
    """Takes `a` and `b`, or the two that were ticked, of which the older comes first."""
    ticked = visit.request.query_params.getlist("pick")
    names = ticked or [visit.query.get(side, "") for side in "ab"]
    if len(names) != 2 or not all(names):
        raise InputError.of("not-two", "A difference takes two versions.", TICK_TWO)
    sides = list(map(visit.bench.scenario, names))
    old, new = sorted(sides, key=lambda side: side.version or 0) if ticked else sides
    changes = in_brief(versioning.diff(old, new, visit.context).changes)
    return visit.page(
        "diff.html",
        scenario=new,
        old=old,
        new=new,
        changes=page_of(changes, {"a": old.label, "b": new.label, "page": visit.text("page")}),
        versions=[v.scenario for v in versioning.overview(None, visit.context).versions],
    )
