"""The editor's pages, and what their script sends as the user types and pastes."""

from typing import NamedTuple

from starlette.responses import JSONResponse, Response

from modfolio.core.errors import InputError
from modfolio.core.messages import Message, fold, setting
from modfolio.core.model.settings import STARTING_VALUES
from modfolio.core.text import storable
from modfolio.persistence.scenario_files.differences import Difference, differences
from modfolio.persistence.scenario_files.drafts import MOST_ORDER_ROWS, Draft
from modfolio.persistence.scenario_files.pasting import Paste, Pasted, read_paste
from modfolio.persistence.tabular.findings import quoted
from modfolio.presentation.report.forecast import forecast_chart
from modfolio.presentation.report.geometry import Chart
from modfolio.services import versioning
from modfolio.web.drafts import DraftRecord
from modfolio.web.fields import TABLE_FIELDS
from modfolio.web.pages.cells import Cells, place_of, rows_found
from modfolio.web.visit import Visit, redirect
from modfolio.web.workspace import MissingError

_ESSENTIALS = (
    "deadline deadline_clock service_level horizon demand.hours plant.hours plant.station_cost "
    "catalogue.fixed_cost catalogue.unit_cost catalogue.assembly_time"
)
"""What orders cannot tell."""
_CLOCK_RUNS_ON = Message(
    "clock-runs-on",
    "The deadline runs on while the plant is closed, so orders that come then may be late whatever "
    "the plan.",
    "To count only working time, set " + setting("deadline_clock") + ' to "working".',
)
_PREVIEWED_ROWS = 200
_FAULTY = Message("bad-request", "The page sent something that cannot be read.", "Reload it.")


class Editor(NamedTuple):
    """A draft as it now stands."""

    key: str
    record: DraftRecord
    draft: Draft
    last_saved: Draft
    cells: Cells

    @property
    def changes(self) -> tuple[Difference, ...]:
        """Since it was opened or last saved. None are known while there is a fault."""
        old, new = self.last_saved.checked.scenario, self.draft.checked.scenario
        found = differences(old, new) if old and new and self.record.is_unsaved else ()
        return tuple(change for change in found if change.key != STARTING_VALUES)

    @property
    def notes(self) -> list[str]:
        scenario, _, warnings = self.draft.checked
        said = [self.record.set_aside, *self.record.notes, *fold(warnings)]
        if scenario and "settings/plant.hours" in self.record.edits:
            elapsed = scenario.settings.deadline_clock == "elapsed"
            said += [_CLOCK_RUNS_ON] if elapsed and scenario.calendar().pauses else []
        return list(filter(None, said))

    @property
    def effects(self) -> list[Message]:
        """What the unsaved edits do to other rows."""
        return [effect for effect in self.draft.effects if effect not in self.last_saved.effects]

    @property
    def edited(self) -> int:
        """The cells that differ from what is stored."""
        edits, saved = self.record.edits, self.record.saved
        cells = sum(edits.get(cell) != saved.get(cell) for cell in {*edits, *saved})
        return cells + self.record.is_converted

    @property
    def forecast(self) -> Chart | None:
        """While there is a fault, the last that was saved, so that the rows below stay put."""
        scenario = self.draft.checked.scenario or self.last_saved.checked.scenario
        return forecast_chart(scenario) if scenario else None

    @property
    def tables(self) -> dict[str, str]:
        columns = self.draft.sheets.columns
        return {name: field.label for name, field in TABLE_FIELDS.items() if name in columns}


def editor_of(visit: Visit) -> Editor:
    key, drafts = visit.part("draft"), visit.bench.drafts
    record = drafts.record(key)
    draft = drafts.draft(key, record)
    return Editor(key, record, draft, drafts.last_saved(key, record), Cells(draft, record.saved))


def open_draft(visit: Visit) -> Response:
    scenario = visit.scenario
    head = versioning.head_number(scenario.name, visit.context)
    return redirect(f"/drafts/{visit.bench.drafts.open_on(scenario, head)}")


def essentials(visit: Visit) -> Response:
    editor = editor_of(visit)
    tables = [name for name in ("sites", "functions") if name in editor.tables]
    grids = [editor.cells.grid(name, {}) for name in tables]
    rows = [row for group in editor.cells.settings(_ESSENTIALS.split()).values() for row in group]
    return visit.page("edit.html", editor=editor, tab="", grids=grids, groups={"": rows})


def settings(visit: Visit) -> Response:
    editor = editor_of(visit)
    groups = editor.cells.settings()
    return visit.page("edit.html", editor=editor, tab="settings", groups=groups, grids=[])


def table(visit: Visit) -> Response:
    editor, name = editor_of(visit), visit.part("table")
    if name not in editor.tables:
        raise MissingError(f"This scenario has no table {quoted(name)}.")
    grids = [editor.cells.grid(name, visit.query)]
    return visit.page(
        "edit.html", editor=editor, tab=name, groups={}, grids=grids, most_orders=MOST_ORDER_ROWS
    )


def _sent(visit: Visit, name: str) -> object:
    if not isinstance(visit.document, dict):
        raise InputError(_FAULTY)
    return visit.document.get(name)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(_FAULTY)
    return storable(value)


def _tab(visit: Visit) -> str:
    return _text(_sent(visit, "tab") or "")[:40]


def change_cells(visit: Visit) -> Response:
    """Takes each cell as [what the tab last saw, what it has now]. Answers for those `shown`."""
    sent, shown, drafts = _sent(visit, "cells"), _sent(visit, "shown"), visit.bench.drafts
    if not isinstance(sent, dict) or not isinstance(shown, list):
        raise InputError(_FAULTY)
    with drafts.lock:
        key, cells, notes = visit.part("draft"), {}, []
        draft = drafts.draft(key, drafts.record(key))
        for cell, pair in sent.items():
            if not isinstance(pair, list) or len(pair) != 2:
                raise InputError(_FAULTY)
            seen, cells[cell] = map(_text, pair)
            if _on_one_line(other := draft.text(cell)) not in (seen, cells[cell]):
                notes.append(
                    f"Another tab had put {quoted(other)} in {place_of(cell)}. "
                    f"It was replaced by {quoted(cells[cell])}."
                )
        if cells:
            drafts.change(key, cells, notes, _tab(visit))
    editor = editor_of(visit)
    states = [editor.cells.cell(_text(cell)) for cell in shown]
    return JSONResponse(
        {
            "cells": [cell._replace(fault=visit.said(cell.fault))._asdict() for cell in states],
            "status": visit.html("draft_status.html", editor=editor),
            "notes": visit.html("draft_notes.html", editor=editor),
            "step": visit.html("draft_step.html", editor=editor),
            "chart": visit.html("draft_chart.html", editor=editor),
        }
    )


def _on_one_line(text: str) -> str:
    """As an input holds it."""
    return text.replace("\n", "").replace("\r", "")


def paste(visit: Visit) -> Response:
    """A refusal is an ordinary answer, which the page shows beside the grid.

    A block in doubt is only shown, until it comes again with the `revision` that it was shown for.
    """
    key, drafts, cell = visit.part("draft"), visit.bench.drafts, _text(_sent(visit, "cell"))
    with drafts.lock:
        draft = drafts.draft(key, record := drafts.record(key))
        draft.text(cell)  # refuses an unknown one
        if cell.count("/") != 2 or cell.endswith("/deleted"):
            raise InputError(_FAULTY)
        name, row, column = cell.split("/")
        search, mark = _text(_sent(visit, "find")), "," if _sent(visit, "decimal") == "," else "."
        text = _text(_sent(visit, "text"))
        rows = rows_found(draft, name, search) if search else None
        block = Paste(text, name, int(row), column, rows, mark, _sent(visit, "replaces") is True)
        if isinstance(headed := _sent(visit, "headed"), bool):
            block = block._replace(headed=headed, adds=_sent(visit, "adds") is True)
        try:
            pasted = read_paste(draft, block)
        except InputError as error:
            return JSONResponse({"problems": visit.problems(error)})
        is_asked = pasted.doubts or block.headed is not None
        if is_asked and _sent(visit, "revision") != record.revision:
            preview = _preview(visit, draft, block, pasted)
            return JSONResponse({"problems": [], "preview": preview, "revision": record.revision})
        drafts.paste(key, pasted.cells, f"Pasted {pasted.summary}.", _tab(visit))
    return JSONResponse({"problems": []})


def _preview(visit: Visit, draft: Draft, block: Paste, pasted: Pasted) -> str:
    """The rows that it reaches, each cell with its text before and after."""
    after, name = draft.with_cells(pasted.cells), block.table
    rows = {
        row: list(
            zip(draft.texts(name, row).values(), after.texts(name, row).values(), strict=True)
        )
        for row in pasted.rows[:_PREVIEWED_ROWS]
    }
    columns = [column.replace("_", " ") for column in draft.sheets.columns[name]]
    return visit.html("draft_paste.html", block=block, pasted=pasted, columns=columns, rows=rows)


def undo_paste(visit: Visit) -> Response:
    """Goes back to the table that was pasted into."""
    key, drafts = visit.part("draft"), visit.bench.drafts
    tables = [cell.partition("/")[0] for cell in drafts.record(key).before_paste or ()]
    drafts.undo_paste(key)
    return redirect(f"/drafts/{key}/tables/{tables[0]}" if tables else f"/drafts/{key}")
