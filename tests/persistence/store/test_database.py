"""Transactions, and databases that cannot be used."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
from support.commands import QUICK
from support.families import small_shop
from support.stores import all_rows

import modfolio
from modfolio import InputError, ModfolioError
from modfolio.persistence.store import database as opening
from modfolio.persistence.store import simulations, sqlite_files
from modfolio.persistence.store.database import Database


def test_a_result_is_stored_whole_or_not_at_all(db, cli, ask, shop, monkeypatch):
    ask("solve", shop, *QUICK)
    before = all_rows(db)

    def fail(*_):
        raise ModfolioError("out of luck")

    monkeypatch.setattr(simulations, "store_events", fail)
    assert cli("simulate", "p1", "--replications", 2).status == 1
    assert all_rows(db) == before


def test_events_and_versions_are_append_only(db, ask, shop):
    ask("solve", shop, *QUICK)
    ask("simulate", "p1", "--replications", 1)
    for statement in (
        "DELETE FROM events",
        "UPDATE events SET time = 0",
        "UPDATE versions SET deadline = 9",
        *(
            f"REPLACE INTO {table} SELECT * FROM {table}"
            if db.endswith(".db")
            else f"TRUNCATE {table} CASCADE"
            for table in ("events", "versions", "head_moves")
        ),
    ):
        with (
            pytest.raises(ModfolioError, match="never changed"),
            Database(db).writing() as connection,
        ):
            connection.exec_driver_sql(statement)


@pytest.mark.parametrize("content", [b"x", b"just some notes\n" * 99, None])
def test_a_file_that_is_not_ours_is_refused_untouched(content):
    if content is None:
        with closing(sqlite3.connect("theirs.db")) as connection:
            connection.execute("CREATE TABLE customers (name)")
    else:
        Path("theirs.db").write_bytes(content)
    before = Path("theirs.db").read_bytes()
    with pytest.raises(InputError, match="not a modfolio database"):
        modfolio.save(small_shop(), db="theirs.db")
    assert [path.read_bytes() for path in Path().glob("theirs*")] == [before]


@pytest.mark.parametrize(
    ("pragma", "said"), [("max_page_count = 1", "disk is full"), ("query_only = 1", "read-only")]
)
def test_a_full_disk_and_a_read_only_file(cli, ask, shop, monkeypatch, pragma, said):
    ask("solve", shop, *QUICK)
    before, connect = all_rows("modfolio.db"), opening.connect_file

    def hampered(path):
        connection = connect(path)
        connection.execute(f"PRAGMA {pragma}")
        return connection

    monkeypatch.setattr(opening, "connect_file", hampered)
    result = cli("simulate", "p1", "--replications", 1)
    assert (result.status, said in result.err, all_rows("modfolio.db")) == (1, True, before)
    assert cli("show", "p1").status == 0


def test_a_damaged_file(cli, ask, shop):
    ask("solve", shop, *QUICK)
    content = Path("modfolio.db").read_bytes()
    Path("modfolio.db").write_bytes(content[:5000] + b"\xff" * (len(content) - 5000))
    result = cli("log")
    assert result.status == 1 and "damaged" in result.err


def test_threads_may_open_new_databases_at_once():
    with ThreadPoolExecutor(4) as pool:
        saved = pool.map(lambda k: modfolio.save(small_shop(), db=f"{k % 6}.db"), range(12))
        assert [scenario.version for scenario in saved] == [1] * 12


def test_a_user_who_may_only_read_sees_what_others_write(monkeypatch):
    modfolio.save(small_shop())
    with closing(sqlite3.connect("modfolio.db")) as other:  # keeps later writes in the WAL file
        other.execute("SELECT * FROM versions").fetchall()
        with monkeypatch.context() as patch:
            patch.setattr(opening, "is_read_only", lambda _: True)
            reader = Database("modfolio.db")
            reader.open()
        modfolio.save(modfolio.load(small_shop(), changes={"deadline": 9}))
        with reader.reading() as connection:
            assert connection.exec_driver_sql("SELECT COUNT(*) FROM versions").scalar() == 2
    with pytest.raises(ModfolioError, match="read-only"), reader.writing():
        pass


def test_numpys_version_is_stored_since_its_streams_may_change(ask, shop):
    ask("solve", shop, *QUICK)
    ask("simulate", "p1", "--replications", 1)
    assert ask("show", "s1")["numpy"] == np.__version__


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\office\plans\a b.db", "file:////office/plans/a%20b.db"),
        (r"C:\100%\#1.db", "file:///C:/100%25/%231.db"),
    ],
)
def test_a_path_on_windows_names_no_host(path, uri):
    assert sqlite_files._uri(PureWindowsPath(path)) == uri
