"""The workbench as a real server with real jobs, and no browser."""

import psutil
import pytest
from support.servers import have_ended, wait_for
from support.workbench import text_of

pytestmark = pytest.mark.slow


@pytest.fixture
def served(postgres, spawn, ask, shop, monkeypatch, tmp_path):
    """A client of a server on PostgreSQL, and the server's process."""
    import httpx

    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    url = postgres.new_database()
    ask("save", shop, "--db", url)
    server = spawn("serve", "--port", 0, "--no-browser", "--db", url)
    address = server.stdout.readline().strip()
    options = {"follow_redirects": True, "timeout": 120, "trust_env": False}
    with httpx.Client(base_url=address.partition("/?")[0], **options) as web:
        web.get(address)
        yield web, psutil.Process(server.pid)


def test_jobs_and_queries_on_postgres_outlive_a_killed_worker(served, postgres):
    web, server = served

    def answer(query):
        return text_of(web.get("/sql", params={"q": query}))

    web.post("/run?v=shop", data={"time_limit": 600, "method": "paper"})
    (worker,) = server.children()
    wait_for(lambda: web.get("/jobs/status").json()["1"]["line"] != "Starting")
    family = [worker, *worker.children(recursive=True)]
    worker.kill()
    web.post("/run?v=shop", data={"time_limit": 0.2})
    wait_for(lambda: not web.get("/jobs/status").json())
    assert "killed by signal 9" in text_of(web.get("/jobs/1")) and have_ended(family)
    result = web.get("/jobs/2")
    assert result.url.path == "/results/s1" and postgres.PASSWORD not in result.text

    assert "1 row" in answer("SELECT cost FROM v_portfolios")
    assert "1 row" in answer(f"SELECT 1 WHERE 'a' <> '{'x' * 60_000}'")
    assert "The query failed" in answer("DELETE FROM bills")
    assert "is not allowed here" in answer("SELECT pg_backend_pid()")
    assert "more than 10,000 rows" in answer("SELECT generate_series(1, 20000)")
    assert web.get("/sql/csv", params={"q": "SELECT 'Ł' AS x"}).text == "\ufeffx\nŁ\n"

    # A head that comes in pieces, as through a tunnel, is held to h11's limit.
    assert web.get("/", headers={"Padding": "x" * 1_000_000}).status_code == 200
