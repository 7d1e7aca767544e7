"""Changes what a draft's other values depend on: its time unit, time zone or kind of catalogue."""

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS
from modfolio.persistence.scenario_files.converting import as_listed, as_rule, in_unit, in_zone
from modfolio.persistence.tabular.columns import read_cell
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.numbers import Notation
from modfolio.web.fields import key_label
from modfolio.web.pages.editing import editor_of
from modfolio.web.pages.saving import edits_on
from modfolio.web.visit import Visit, redirect


def _other_catalogue(scenario: Scenario) -> Scenario:
    return as_listed(scenario) if scenario.settings.catalogue else as_rule(scenario)


def form(visit: Visit, problems: list[str] | None = None) -> Response:
    editor = editor_of(visit)
    scenario, other, why_not = editor.draft.checked.scenario, None, ""
    try:
        other = scenario and _other_catalogue(scenario)
    except InputError as error:
        why_not = visit.said(error.problems[0].fault + " " + error.problems[0].remedy)
    return visit.page(
        "convert.html",
        editor=editor,
        tab="settings",
        scenario=scenario,
        units=SETTINGS["time_unit"].kind.choices,
        other=other,
        why_not=why_not,
        problems=problems or [],
    )


def _stated(visit: Visit, field: str, key: str) -> str:
    try:
        return str(read_cell(SETTINGS[key].kind, visit.text(field), Notation()))
    except BadValueError as fault:
        raise InputError(fault.at(key_label(key), visit.text(field))) from None


def convert(visit: Visit) -> Response:
    with visit.bench.drafts.lock:
        editor, tab = editor_of(visit), "settings"
        if (scenario := editor.draft.checked.scenario) is None:
            return form(visit)
        try:
            if editor.record.parent:  # which may have changes that were merged in
                scenario = edits_on(visit.bench.scenario(editor.record.parent), editor).scenario
            if visit.text("what") == "catalogue":
                new = _other_catalogue(scenario)
                tab = "tables/functions" if new.settings.catalogue else "tables/modules"
            elif visit.text("what") == "zone":
                zone = _stated(visit, "zone", "files.time_zone")
                new = in_zone(scenario, zone, visit.text("orders") == "move")
            else:
                new = in_unit(scenario, _stated(visit, "unit", "time_unit"))
        except InputError as error:
            return form(visit, visit.problems(error))
        key = (
            editor.key
            if new == scenario
            else visit.bench.drafts.convert(editor.key, new, visit.notes)
        )
    return redirect(f"/drafts/{key}/{tab}")
