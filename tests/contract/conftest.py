"""These tests go through the public doors, so a release's own pass on its commit too:

pytest tests/contract --confcutdir tests/contract -k 8faef8b
"""

import shutil

import pytest
from pinned import RELEASES
from survey import unpack_database


@pytest.fixture(params=RELEASES)
def release(request, tmp_path, monkeypatch):
    """Each release in turn, in a user's folder as it left it: scenario files, and a database."""
    release = RELEASES[request.param]
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MODFOLIO_DB", raising=False)
    shutil.copytree(release.recipe.FOLDER / "files", tmp_path, dirs_exist_ok=True)
    unpack_database(folder=release.recipe.FOLDER)
    return release
