"""Edits that are not saved yet. Each is on disk at once, and any tab may add to them."""

import shutil
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from modfolio.core.model.scenario import Scenario
from modfolio.persistence.scenario_files.drafts import Draft, Edits, Sheets
from modfolio.persistence.scenario_files.reading import load_scenario
from modfolio.persistence.scenario_files.writing import write_scenario
from modfolio.web.cache import Cache
from modfolio.web.workspace import MissingError, folder_in, new_folder, read_json, write_json

_SETTLED_SECONDS = 30 * 86400
"""A draft with nothing unsaved is kept so long, for a tab that may still be open on it."""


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

    @property
    def is_unsaved(self) -> bool:
        return self.parent is None or self.edits != self.saved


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
        for key, record in self.all().items():
            if not record.is_unsaved and record.touched < time.time() - _SETTLED_SECONDS:
                self.discard(key)

    def all(self) -> dict[str, DraftRecord]:
        """The last touched first."""
        stated = {path.name: read_json(path / "draft.json") for path in self._folder.iterdir()}
        records = [(key, DraftRecord(**record)) for key, record in stated.items() if record]
        records = [(key, record) for key, record in records if key not in self.hidden]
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

    def begin(self, scenario: Scenario, origin: str, head: int | None, notes: Sequence[str]) -> str:
        """For a scenario that is not stored."""
        for key, record in self.all().items():
            if (record.origin, record.parent, record.edits) == (origin, None, {}):
                self.discard(key)  # an earlier reading of the same file
        folder = new_folder(self._folder)
        write_scenario(scenario, folder / "scenario")
        self._write(
            folder.name, DraftRecord(scenario.name, None, origin, None, head, {}, {}, notes)
        )
        return folder.name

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

    def change(self, key: str, cells: Mapping[str, str], notes: Sequence[str] = ()) -> DraftRecord:
        with self.lock:
            record = self.record(key)
            edits = self.draft(key, record).with_cells(cells).edits
            kept = list(dict.fromkeys([*record.notes, *notes]))
            return self._write(key, record._replace(edits=edits, notes=kept))

    def paste(self, key: str, cells: Mapping[str, str], notes: Sequence[str]) -> None:
        with self.lock:
            draft = self.draft(key, self.record(key))
            before = {cell: draft.text(cell) for cell in cells}
            self._write(key, self.change(key, cells, notes)._replace(before_paste=before))

    def undo_paste(self, key: str) -> None:
        with self.lock:
            record = self.change(key, self.record(key).before_paste or {})
            self._write(key, record._replace(before_paste=None))

    def rename(self, key: str, name: str) -> None:
        """Of a scenario that is not stored."""
        with self.lock:
            self._write(key, self.record(key)._replace(name=name))

    def mark_saved(self, key: str, edits: Edits, stored: Scenario, notes: Sequence[str]) -> None:
        with self.lock:
            saved = self.record(key)._replace(saved=edits, origin="edited", notes=notes)
            self._write(
                key, saved._replace(parent=stored.label, head=stored.version, before_paste=None)
            )

    def discard(self, key: str) -> None:
        with self.lock:
            shutil.rmtree(folder_in(self._folder, key, "draft"))

    def _write(self, key: str, record: DraftRecord) -> DraftRecord:
        record = record._replace(revision=record.revision + 1, touched=time.time())
        write_json(self._folder / key / "draft.json", record._asdict())
        return record
