"""These tests use nothing private, so they pass on the released commit too:

pytest tests/contract --confcutdir tests/contract
"""

import gzip
import shutil
from pathlib import Path

import pytest
from survey import RELEASED


@pytest.fixture(autouse=True)
def _released_folder(tmp_path, monkeypatch):
    """A user's folder as the release left it: scenario files, and a database."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MODFOLIO_DB", raising=False)
    shutil.copytree(RELEASED / "files", tmp_path, dirs_exist_ok=True)
    Path("modfolio.db").write_bytes(gzip.decompress((RELEASED / "modfolio.db.gz").read_bytes()))
