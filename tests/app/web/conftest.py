"""A workbench on the default database, whose jobs are noted and not run."""

import pytest
from support.workbench import Client


@pytest.fixture
def client(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    client = Client()
    monkeypatch.setattr(client.bench.jobs, "_start", lambda folder: None)
    yield client
    client.bench.jobs.close()
