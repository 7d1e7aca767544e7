"""These tests use nothing private, so they pass on the released commit too:

pytest tests/contract --confcutdir tests/contract
"""

import shutil

import pytest
from survey import RELEASED, unpack_database


@pytest.fixture(autouse=True)
def _released_folder(tmp_path, monkeypatch):
    """A user's folder as the release left it: scenario files, and a database."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MODFOLIO_DB", raising=False)
    shutil.copytree(RELEASED / "files", tmp_path, dirs_exist_ok=True)
    unpack_database()
