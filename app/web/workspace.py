"""The folder for what is in hand and not in the database: drafts, jobs and uploaded files.

The database takes one writer at a time, so there a keystroke would wait for a job.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeVar

from modfolio.core.errors import InputError, ModfolioError
from modfolio.core.text import safe_file_name
from modfolio.persistence.store.records import Store

Outcome = TypeVar("Outcome")

_KEY = re.compile(r"[0-9a-f]{12}")
_UPLOAD_SECONDS = 7 * 86400


class MissingError(InputError):
    """An address names something that is not there, or no longer."""


class Workspace:
    """It lies beside a SQLite file where it can, and else in the user's own folders."""

    def __init__(self, store: Store) -> None:
        self.folder = _first_usable(store)
        self.drafts, self.jobs, self.uploads = (
            self.folder / name for name in ("drafts", "jobs", "uploads")
        )
        for folder in (self.drafts, self.jobs, self.uploads):
            folder.mkdir(exist_ok=True)
        for upload in self.uploads.iterdir():
            if upload.stat().st_mtime < time.time() - _UPLOAD_SECONDS:
                shutil.rmtree(upload, ignore_errors=True)

    def keep_upload(self, name: str, content: IO[bytes]) -> str:
        """Returns its key. Of the name that the browser gave, only harmless characters stay."""
        folder = new_folder(self.uploads)
        base = PurePosixPath(re.split(r"[/\\]", name)[-1].strip(" ."))
        stem = safe_file_name(base.stem, 100, " ()+", "_") or "file"
        suffix = safe_file_name(base.suffix, 7, " ()+", "_")
        (folder / "file").mkdir()
        with (folder / "file" / f"{stem}.{suffix}".rstrip(".")).open("wb") as file:
            shutil.copyfileobj(content, file)
        return folder.name

    def upload(self, key: str) -> Path:
        for file in folder_in(self.uploads, key, "upload").glob("file/*"):
            return file
        raise MissingError("That upload is gone. Drop the file on the page again.")

    def without_paths(self, message: str) -> str:
        """Users know an upload by its name."""
        place = re.escape(str(self.uploads)) + rf"[/\\]{_KEY.pattern}[/\\]file[/\\]"
        return re.sub(place, "", message)


def _places(store: Store) -> Iterator[Path]:
    if store.path:
        yield Path(f"{store.path.resolve()}.workbench")
    name = str(store.path.resolve()) if store.path else store.name
    with suppress(RuntimeError):  # no home folder
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
        yield state / "modfolio" / hashlib.sha256(os.fsencode(name)).hexdigest()[:16]


def _first_usable(store: Store) -> Path:
    for folder in _places(store):
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            if not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid():
                new_folder(folder).rmdir()  # on Windows, os.access does not know who may write
                return folder
    fault = "The workbench has no folder for its drafts and jobs."
    raise ModfolioError.of("no-folder", fault, "Set XDG_STATE_HOME to one of yours.")


def new_folder(parent: Path) -> Path:
    folder = parent / secrets.token_hex(6)
    folder.mkdir()
    return folder


def folder_in(parent: Path, key: str, noun: str) -> Path:
    """No key that a page sends can lead out of `parent`."""
    if not _KEY.fullmatch(key) or not (parent / key).is_dir():
        raise MissingError(f"That {noun} is gone. It was discarded, or cleared away as old.")
    return parent / key


def write_json(path: Path, document: Mapping[str, object]) -> None:
    """A reader sees the old file or the new one, whenever this process is killed."""
    staged = path.with_name(f".{secrets.token_hex(4)}")
    staged.write_text(json.dumps(document))
    _patiently(lambda: staged.replace(path))


def read_json(path: Path) -> dict[str, Any]:
    """Empty if there is no such file, or a power cut has left half of one."""
    try:
        return dict(json.loads(_patiently(path.read_text)))
    except (FileNotFoundError, ValueError):
        return {}


def _patiently(action: Callable[[], Outcome]) -> Outcome:
    """On Windows, a file cannot be replaced while it is read, nor read while it is replaced."""
    for _ in range(20):
        with suppress(PermissionError):
            return action()
        time.sleep(0.05)
    return action()
