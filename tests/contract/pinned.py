"""What the releases answered, and whether an answer of today still holds all of it."""

import gzip
import json
import math
from importlib import import_module

import pytest


class Release:
    """A recipe, as `record.py` describes it, with what was recorded by it."""

    def __init__(self, commit):
        self.recipe = import_module(f"release_{commit}")
        folder = self.recipe.FOLDER
        self.surface = json.loads((folder / "surface.json").read_text("utf-8"))
        self.answers = json.loads(gzip.decompress((folder / "answers.json.gz").read_bytes()))


RELEASES = {commit: Release(commit) for commit in ("1bce093", "8faef8b")}
ANSWERS = RELEASES["1bce093"].answers
"""The first release's, whose database the tests of the migrations start from."""


def each(name, items_of):
    """Runs a test for each release, once with each of that release's items."""
    cases = [(commit, item) for commit, release in RELEASES.items() for item in items_of(release)]
    return pytest.mark.parametrize(("release", name), cases, indirect=["release"])


def only(commit):
    """For a test of what came with one release."""
    return pytest.mark.parametrize("release", [commit], indirect=True)


def lost(released, today, path=""):
    """Where today's value lacks or changes the released one. More keys are no loss."""
    if isinstance(released, dict) and isinstance(today, dict):
        return [
            place
            for key, item in released.items()
            for place in (
                lost(item, today[key], f"{path}.{key}") if key in today else [f"{path}.{key}"]
            )
        ]
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        pairs = enumerate(zip(released, today, strict=True))
        return [place for n, (was, now) in pairs for place in lost(was, now, f"{path}.{n}")]
    if isinstance(released, float) and isinstance(today, float):
        # A release's own intervals differ in the ninth digit from one processor to the next.
        same = math.isclose(released, today, rel_tol=1e-8, abs_tol=1e-12)
    else:
        same = released == today
    return [] if same else [f"{path}: {released!r} became {today!r}"[:300]]
