"""Edits that are not saved yet. Each is on disk at once, and any tab may add to them."""

import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import TABLES, Row
from modfolio.core.text import counted
from modfolio.persistence.scenario_files.drafts import Draft, Edits, Sheets
from modfolio.persistence.scenario_files.reading import load_scenario
from modfolio.persistence.scenario_files.writing import write_scenario
from modfolio.persistence.tabular.findings import quoted
from modfolio.web.cache import Cache
from modfolio.web.workspace import MissingError, folder_in, new_folder, read_json, write_json

_SETTLED_SECONDS = 30 * 86400
"""A draft with nothing unsaved is kept so long, for a tab that may still be open on it."""
_DISCARDED = "This draft was discarded. What you see is kept if you go on editing, or save."
_REPLACED = "A newer draft has taken this one's place. What you change here does not reach it."


class DraftRecord(NamedTuple):
    """What is kept of a draft."""

    name: str
    base: str | None
    """The version whose cells are edited. With none, they lie in the draft's folder."""
    origin: str
    """Describes a version that is saved with no message."""
    parent: str | None
    """The version that it was opened on, or last saved as."""
    head: int | None
    """The number of the head at that time."""
    edits: Edits
    saved: Edits
    """The edits that `parent` has."""
    notes: Sequence[str] = ()
    """For the user to see before saving."""
    before_paste: Edits | None = None
    """What the cells of the last paste held."""
    revision: int = 0
    touched: float = 0.0
    source: str | None = None
    """The upload that it is a reading of."""
    pasted: Mapping[str, str] = {}
    """What the last paste put in its cells."""
    paste_note: str = ""
    tabs: Mapping[str, str] = {}
    """By cell, the browser tab that last changed it."""
    set_aside: str = ""
    """Why it is no longer offered. A tab that is still open on it can go on."""
    is_converted: bool = False
    """Whether its own files differ from `parent`, in a way that is not saved yet."""

    @property
    def is_unsaved(self) -> bool:
        return self.parent is None or self.is_converted or self.edits != self.saved


class Drafts:
    """By key. `stored` loads a version."""

    def __init__(self, folder: Path, stored: Callable[[str], Scenario]) -> None:
        self._folder, self._stored = folder, stored
        self.lock = threading.RLock()
        """While it is held, no other request changes a draft."""
        self.hidden: set[str] = set()
        """Those of versions that this database lacks. They are kept, for when it is restored."""
        self._sheets: Cache[Sheets] = Cache(4, "Reading the tables")
        self._drafts: Cache[Draft] = Cache(8, "Checking the tables")
        for key, record in self._all():
            is_settled = record.set_aside or not record.is_unsaved
            if is_settled and record.touched < time.time() - _SETTLED_SECONDS:
                shutil.rmtree(self._folder / key)

    def _all(self) -> Iterator[tuple[str, DraftRecord]]:
        for path in self._folder.iterdir():
            if path.name not in self.hidden and (stated := read_json(path / "draft.json")):
                yield path.name, DraftRecord(**stated)

    def all(self) -> dict[str, DraftRecord]:
        """The last touched first, without those that are set aside."""
        records = [(key, record) for key, record in self._all() if not record.set_aside]
        return dict(sorted(records, key=lambda item: -item[1].touched))

    def open_on(self, scenario: Scenario, head: int | None) -> str:
        """Unsaved edits of that version are taken up again."""
        with self.lock:
            for key, record in self.all().items():
                untouched = record.base == record.parent and record.head == head
                if record.parent == scenario.label and (record.is_unsaved or untouched):
                    return key
            key, label = new_folder(self._folder).name, scenario.label
            self._write(key, DraftRecord(scenario.name, label, "edited", label, head, {}, {}))
            return key

    def begin(
        self,
        scenario: Scenario,
        origin: str,
        head: int | None,
        notes: Sequence[str],
        source: str | None = None,
    ) -> str:
        """For a scenario that is not stored. It takes over from a draft of the same `source`."""
        record = DraftRecord(scenario.name, None, origin, None, head, {}, {}, notes, source=source)
        with self.lock:
            for key, earlier in self.all().items():
                if source and (earlier.source, earlier.parent) == (source, None):
                    edits, lost = _carried(self.draft(key, earlier), Sheets(scenario))
                    record = record._replace(edits=edits, notes=[*notes, *lost])
                    return self._in_place_of(key, scenario, record)
            return self._new(scenario, record)

    def convert(self, key: str, scenario: Scenario, notes: Sequence[str]) -> str:
        """A new draft takes over, as a cell of the old one may mean something else in it."""
        with self.lock:
            old = self.record(key)
            record = DraftRecord(old.name, None, old.origin, old.parent, old.head, {}, {})
            record = record._replace(
                notes=notes if old.parent else [*old.notes, *notes], is_converted=True
            )
            return self._in_place_of(key, scenario, record)

    def _new(self, scenario: Scenario, record: DraftRecord) -> str:
        folder = new_folder(self._folder)
        write_scenario(scenario, folder / "scenario")
        self._write(folder.name, record)
        return folder.name

    def _in_place_of(self, key: str, scenario: Scenario, record: DraftRecord) -> str:
        new = self._new(scenario, record)
        self.set_aside(key, _REPLACED)
        return new

    def record(self, key: str) -> DraftRecord:
        stated = read_json(folder_in(self._folder, key, "draft") / "draft.json")
        if not stated or key in self.hidden:
            raise MissingError("That draft is not of this database. Open the scenario to edit it.")
        return DraftRecord(**stated)

    def draft(self, key: str, record: DraftRecord, edits: Edits | None = None) -> Draft:
        """With the record's edits, or with those. It is remembered, and so is its check."""

        def load() -> Sheets:
            files = self._folder / key / "scenario"
            return Sheets(self._stored(record.base) if record.base else load_scenario(files))

        sheets = self._sheets.get(record.base or key, load, blocking=True)
        draft = Draft(sheets, record.edits if edits is None else edits)
        return self._drafts.get((key, record.revision, edits is None), lambda: draft, True)

    def last_saved(self, key: str, record: DraftRecord) -> Draft:
        if record.is_converted and record.parent:
            record = record._replace(base=record.parent)
        return self.draft(key, record, record.saved)

    def change(
        self, key: str, cells: Mapping[str, str], notes: Sequence[str] = (), tab: str = ""
    ) -> DraftRecord:
        with self.lock:
            record = self.record(key)
            edits = self.draft(key, record).with_cells(cells).edits
            record = record._replace(
                edits=edits,
                notes=list(dict.fromkeys([*record.notes, *notes])),
                tabs={**record.tabs, **dict.fromkeys(cells, tab)},
            )
            return self._write(key, record._replace(paste_note="", set_aside=""))

    def paste(self, key: str, cells: Mapping[str, str], note: str, tab: str = "") -> None:
        with self.lock:
            draft = self.draft(key, self.record(key))
            before = {cell: draft.edits.get(cell, draft.sheets.text(cell)) for cell in cells}
            record = self.change(key, cells, tab=tab)
            self._write(key, record._replace(before_paste=before, pasted=cells, paste_note=note))

    def undo_paste(self, key: str) -> None:
        """What has been typed over it since stays, and so does a new row that was typed into."""
        with self.lock:
            record = self.record(key)
            draft, was = self.draft(key, record), record.before_paste or {}
            typed = {
                cell
                for cell, text in record.pasted.items()
                if draft.edits.get(cell, draft.sheets.text(cell)) != text
            }
            rows = {_row_of(cell) for cell in record.pasted}
            added = {(t, n) for t, n in rows if int(n) >= draft.sheets.count(t)}
            added -= {_row_of(cell) for cell, text in was.items() if text}
            typed |= {cell for cell in draft.edits.keys() - was.keys() if _row_of(cell) in added}
            kept = added & set(map(_row_of, typed))
            before = {
                c: text for c, text in was.items() if c not in typed and _row_of(c) not in kept
            }
            note = f"The paste is undone, but for {counted(len(typed), 'cell')} typed since."
            note += " The new rows that you typed in stay whole." if kept else ""
            undone = self.change(key, before)._replace(before_paste=None, tabs=record.tabs)
            self._write(key, undone._replace(pasted={}, paste_note=note if typed else ""))

    def rename(self, key: str, name: str) -> None:
        """Of a scenario that is not stored."""
        with self.lock:
            self._write(key, self.record(key)._replace(name=name))

    def mark_saved(self, key: str, edits: Edits, stored: Scenario, notes: Sequence[str]) -> None:
        with self.lock:
            saved = self.record(key)._replace(saved=edits, origin="edited", notes=notes)
            saved = saved._replace(parent=stored.label, head=stored.version, is_converted=False)
            self._write(key, saved._replace(before_paste=None, paste_note="", set_aside=""))

    def discard(self, key: str, tab: str = "") -> None:
        """That tab's edits go. Another tab may be open on the rest, so they are only set aside."""
        with self.lock:
            record = self.record(key)
            if own := [cell for cell, whose in record.tabs.items() if tab and whose == tab]:
                sheets = self.draft(key, record).sheets
                record = self.change(key, {c: record.saved.get(c, sheets.text(c)) for c in own})
            self._write(key, record._replace(before_paste=None, set_aside=_DISCARDED))

    def set_aside(self, key: str, why: str) -> None:
        with self.lock:
            self._write(key, self.record(key)._replace(set_aside=why))

    def _write(self, key: str, record: DraftRecord) -> DraftRecord:
        record = record._replace(revision=record.revision + 1, touched=time.time())
        write_json(self._folder / key / "draft.json", record._asdict())
        return record


def _row_of(cell: str) -> tuple[str, str]:
    table, row, *_ = cell.split("/")
    return table, row


def _carried(draft: Draft, sheets: Sheets) -> tuple[Edits, list[str]]:
    """The edits, for another reading of the same file, and a note of each that has no row in it."""

    def identity(of: Sheets, table: str, row: int) -> Row:
        values = of.values(table, row)
        if table == "products":  # their names are given by rank, which another reading changes
            return values[1:2]
        return values[: TABLES[table].keys or None] if table in TABLES else values

    old, edits, lost = draft.sheets, {}, []
    rows: dict[str, dict[Row, int]] = {}
    for cell, text in draft.edits.items():
        table, *parts = cell.split("/")
        if table == "settings":
            edits[cell] = text
            continue
        number, column = int(parts[0]), parts[1]
        was = identity(old, table, number)
        if table not in rows:
            rows[table] = {identity(sheets, table, n): n for n in range(sheets.count(table))}
        row = rows[table].get(was)
        if number >= old.count(table):
            row = number - old.count(table) + sheets.count(table)
        elif number < sheets.count(table) and identity(sheets, table, number) == was:
            row = number
        if row is not None and sheets.is_editable(table):
            edits[f"{table}/{row}/{column}"] = text
        else:
            name = quoted(old.values(table, number)[0] or number + 1)
            lost.append(
                f"{table.capitalize()} no longer has {name}, "
                f"for whose “{column.replace('_', ' ')}” you had entered {quoted(text)}."
            )
    return Draft(sheets, {}).with_cells(edits).edits, lost
