"""Makes a version of a draft, whatever has happened to the head since it was opened."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from starlette.responses import Response

from modfolio.core.errors import InputError, warnings_to
from modfolio.core.messages import Message
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import STARTING_VALUES
from modfolio.persistence.scenario_files.differences import Difference, differences, in_brief
from modfolio.persistence.scenario_files.merging import Merged, merge
from modfolio.persistence.scenario_files.settings import checked_name
from modfolio.presentation import descriptions
from modfolio.services import versioning
from modfolio.web.jobs.job import Action, Job
from modfolio.web.pages.editing import Editor, editor_of
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, link, redirect


class _Crossing(NamedTuple):
    """A head that has changes which the draft lacks."""

    head: Scenario
    theirs: tuple[Difference, ...]
    merged: Merged | None
    problems: list[str]
    """Why the two cannot be merged."""
    guesses: Sequence[str] = ()
    """What the merge takes for granted."""


def _head(visit: Visit, editor: Editor) -> Scenario | None:
    number = versioning.head_number(editor.record.name, visit.context)
    return visit.bench.scenario(f"{editor.record.name}@{number}") if number else None


def edits_on(target: Scenario, editor: Editor) -> Merged:
    """The unsaved edits, made to that version."""
    old, mine = editor.last_saved.checked.scenario, editor.draft.checked.scenario
    assert old is not None and mine is not None
    return merge(old, mine, target)


def _crossing(visit: Visit, editor: Editor, head: Scenario | None) -> _Crossing | None:
    record, mine = editor.record, editor.draft.checked.scenario
    if head is None or mine is None:
        return None
    if record.parent is None:
        return _Crossing(head, differences(head, mine), None, [])
    parent = visit.bench.scenario(record.parent)
    is_a_later_what_if = head.version == record.head and (head.version or 0) < (parent.version or 0)
    if head.label == parent.label or is_a_later_what_if:
        return None
    theirs = differences(parent, head)
    guesses: list[Message] = []
    try:
        with warnings_to(guesses.append):
            return _Crossing(head, theirs, edits_on(head, editor), [], guesses)
    except InputError as error:
        return _Crossing(head, theirs, None, visit.problems(error))


def review(visit: Visit, problems: list[str] | None = None) -> Response:
    editor = editor_of(visit)
    scenario = editor.draft.checked.scenario
    crossing = _crossing(visit, editor, _head(visit, editor))
    theirs = [c for c in crossing.theirs if c.key != STARTING_VALUES] if crossing else []
    return visit.page(
        "save.html",
        editor=editor,
        tab="save",
        faults=page_of(list(editor.cells.faults), visit.query),
        changes=page_of(in_brief(editor.changes), visit.query),
        crossing=crossing,
        theirs=page_of(theirs, {} if editor.record.parent else visit.query, 20),
        problems=problems or [],
        contents=scenario and descriptions.contents(scenario),
    )


def save(visit: Visit) -> Response:
    """Past a head that has moved, it goes only once the user has seen that head and chosen."""
    editor = editor_of(visit)
    if editor.record.parent is None and visit.text("name") not in ("", editor.record.name):
        visit.bench.drafts.rename(editor.key, checked_name(visit.text("name"), "The name"))
        if _head(visit, editor := editor_of(visit)):
            return redirect(visit.request.url.path)
    record, scenario, head = editor.record, editor.draft.checked.scenario, _head(visit, editor)
    crossing = _crossing(visit, editor, head)
    if scenario is None or (crossing and visit.text("head") != str(crossing.head.version)):
        return redirect(visit.request.url.path)
    parent = visit.bench.scenario(record.parent) if record.parent else None
    if crossing and crossing.merged and visit.text("how") != "alone":
        parent, scenario = crossing.head, crossing.merged.scenario
    elif parent:
        try:
            scenario = edits_on(parent, editor).scenario
        except InputError as error:
            return review(visit, visit.problems(error))
    message, number = visit.text("message") or None, head.version if head else None
    request = versioning.SaveRequest(
        replace(scenario, name=record.name), parent, number, record.origin, message
    )
    if (stored := versioning.save_on_head(request, visit.context)) is None:
        return review(visit)
    unseen = f"{stored.label} has further changes, which these pages lack. To see them, edit it."
    notes = [unseen] if differences(stored, editor.draft.checked.scenario or stored) else []
    visit.bench.drafts.mark_saved(editor.key, record.edits, stored, notes)
    if visit.text("then") == "run":
        return redirect(f"/jobs/{visit.bench.jobs.submit(Job(Action.RUN, stored.label))}")
    return redirect(link("/scenario", v=stored.label))


def discard(visit: Visit) -> Response:
    parent = visit.bench.drafts.record(visit.part("draft")).parent
    visit.bench.drafts.discard(visit.part("draft"), visit.text("tab"))
    return redirect(link("/scenario", v=parent) if parent else "/")
