"""Upgrades, of the data that the release itself stored."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.operations import Operations
from alembic.script import ScriptDirectory
from pinned import ANSWERS, lost
from support.stores import all_rows, fill_as_released
from survey import unpack_database

from modfolio.migrations import ddl
from modfolio.persistence.store import models
from modfolio.persistence.store.database import Database, alembic_config, migrate


def test_migrations_have_one_head_and_no_drift_from_the_models(db):
    assert ScriptDirectory.from_config(alembic_config()).get_heads() == [models.REVISION]
    with Database(db).reading() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": models.VERSION_TABLE}
        )
        assert compare_metadata(context, models.metadata) == []


def test_a_database_from_a_newer_release_is_refused_untouched(db, cli, ask, shop):
    ask("save", shop)
    with Database(db).writing() as connection:
        connection.exec_driver_sql(f"UPDATE {models.VERSION_TABLE} SET version_num = '9999'")
    before = all_rows(db)
    result = cli("save", shop, "--set", "deadline=9")
    assert (result.status, "newer release" in result.err, all_rows(db)) == (2, True, before)


@pytest.mark.parametrize("revision", ["0001", "0002"])
def test_released_rows_survive_the_upgrade_from_every_revision(db, ask, revision):
    fill_as_released(db, revision)
    before = all_rows(db)
    assert len(before["events"]) > 1000
    for line in ("show p2", "show s2", "replay s5 --jobs 1", "diff shop@1 shop@2"):
        assert lost(ANSWERS["commands"][line], ask(*line.split())) == []
    after = all_rows(db)
    assert [table for table, rows in before.items() if len(after[table]) < len(rows)] == []
    backups = list(Path().glob("*.bak"))
    assert len(backups) == (db.endswith(".db") and revision != models.REVISION)
    assert all(all_rows(str(backup)) == before for backup in backups)


def test_a_cause_that_was_stored_as_plain_text_still_shows(db, ask):
    fill_as_released(db, "0002")
    with Database(db).engine.begin() as connection:
        migrate(connection, "0006")
        connection.exec_driver_sql("""UPDATE sweep_points SET cause = '["No", "JSON"]'""")
    assert {point["cause"] for point in ask("show", "w1")["points"]} == {'["No", "JSON"]'}


@pytest.mark.parametrize(
    ("table", "view"),
    [("simulations", "v_simulations"), ("product_service", "v_product_service")],
)
def test_an_added_figure_ends_its_view_and_is_null_for_what_is_stored(db, ask, table, view):
    fill_as_released(db, "0002")
    query = f"SELECT * FROM {view} ORDER BY 1, 2"
    before = ask("sql", query)
    with (
        Database(db).writing() as connection,
        Operations.context(MigrationContext.configure(connection)),
    ):
        ddl.add_figures(table, view, "peak {real}")
        ddl.add_figures(table, view, "peaks BIGINT", "peak_month TEXT")
    added = [("peak", None), ("peaks", None), ("peak_month", None)]
    after = [list(row.items()) for row in ask("sql", query)]
    assert before and after == [[*row.items(), *added] for row in before]


def released_file(*statements):
    unpack_database()
    with closing(sqlite3.connect("modfolio.db", isolation_level=None)) as connection:
        for statement in statements:
            connection.execute(statement)


@pytest.mark.parametrize(
    ("deletion", "gone"),
    [
        ("DELETE FROM portfolios WHERE id = 1", "p1"),
        ("DELETE FROM simulations WHERE id = 1", "s1"),
        ("DELETE FROM bills WHERE portfolio_id = 1", "p1"),
    ],
)
def test_a_database_with_rows_deleted_by_hand_upgrades(cli, ask, deletion, gone):
    released_file(deletion)
    before = all_rows("modfolio.db")
    first = cli("log")
    assert first.status == 0 and gone in first.err and "by hand" in first.err
    assert all(len(all_rows("modfolio.db")[table]) >= len(rows) for table, rows in before.items())
    assert lost(ANSWERS["commands"]["show p2"], ask("show", "p2")) == []
    refused = cli("show", gone)
    assert refused.status != 0 and gone in refused.err
    assert ask("solve", "shop", "--iterations", 5, "--jobs", 1)["bills"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
def test_the_backup_is_as_private_as_the_database(ask):
    released_file()
    Path("modfolio.db").chmod(0o600)
    ask("log")
    assert [path.stat().st_mode & 0o777 for path in Path().glob("*.bak")] == [0o600]


def test_an_upgrade_that_fails_leaves_no_copy(cli):
    released_file("ALTER TABLE sweeps ADD COLUMN numpy TEXT")
    before = all_rows("modfolio.db")
    assert cli("log").status == 1
    assert all_rows("modfolio.db") == before and not list(Path().glob("*.bak"))


_KILLED_IN_THE_BACKUP = """
import os
from modfolio.persistence.store import database, sqlite_files
sqlite_files._copy_database = lambda _, target: (target.write_bytes(b"half"), os._exit(9))
database.Database().open()
"""


@pytest.mark.slow
def test_an_upgrade_that_is_killed_leaves_nothing_under_a_backups_name(ask):
    released_file()
    before = all_rows("modfolio.db")
    assert subprocess.run([sys.executable, "-c", _KILLED_IN_THE_BACKUP]).returncode == 9
    assert not list(Path().glob("*.bak"))
    ask("log")
    (backup,) = Path().glob("*.bak")
    assert all_rows(str(backup)) == before and not list(Path().glob(".*"))
