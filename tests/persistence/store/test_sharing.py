"""A PostgreSQL database that several roles and programs use, through an upgrade."""

import uuid

import pytest
from support.commands import QUICK
from support.stores import all_rows, fill_as_released

from modfolio.core.errors import warnings_to
from modfolio.persistence.store import database as opening
from modfolio.persistence.store.database import Database

pytestmark = pytest.mark.slow


class Team:
    """An owner's old database, with a colleague who has all rights and a reader of the views."""

    def __init__(self, postgres, revision):
        self.postgres, self.admin = postgres, postgres.new_database()
        self.database, self._suffix = self.admin.rpartition("/")[2], uuid.uuid4().hex[:8]
        for role in ("Owner", "Colleague", "Reader"):
            self.execute(f"CREATE ROLE {self.role(role)} LOGIN PASSWORD '{postgres.PASSWORD}'")
        colleague = self.role("Colleague")
        self.execute(f"GRANT ALL ON SCHEMA public TO {self.role('Owner')}, {colleague}")
        fill_as_released(self.url("Owner"), revision)
        for kind in ("TABLES", "SEQUENCES"):
            self.execute(f"GRANT ALL ON ALL {kind} IN SCHEMA public TO {colleague}")
        views = ", ".join(self.column("SELECT viewname FROM pg_views WHERE schemaname = 'public'"))
        self.execute(f"GRANT SELECT ON {views}, versions TO {self.role('Reader')}")

    def role(self, name):
        return f'"{name}-{self._suffix}"'

    def url(self, name):
        if name == "Admin":
            return self.admin
        return self.admin.replace("planner:", f"{name}-{self._suffix}:")

    def execute(self, statement):
        self.postgres.execute(statement, self.database)

    def column(self, query, role="Admin"):
        with Database(self.url(role)).engine.connect() as connection:
            return connection.exec_driver_sql(query).scalars().all()


@pytest.mark.parametrize("first", ["Owner", "Admin", "Colleague"])
def test_every_role_keeps_its_rights_whoever_upgrades(postgres, ask, shop, first):
    team = Team(postgres, "0001")
    if first == "Colleague":
        team.execute(f"GRANT {team.role('Owner')} TO {team.role('Colleague')}")
    ask("log", "--db", team.url(first))
    team.execute(f"REVOKE {team.role('Owner')} FROM {team.role('Colleague')}")
    for role, deadline in {"Colleague": 0.1, "Owner": 0.2}.items():  # too short, and so quick
        sweep = ("--vary", f"deadline={deadline}", "--replications", 1, "--db", team.url(role))
        assert ask("sweep", shop, *QUICK, *sweep)["points"][0]["status"] == "infeasible"
    ours = "FROM pg_class WHERE relnamespace = 'public'::regnamespace"
    assert team.column(f"SELECT DISTINCT relowner::regrole::text {ours}") == [team.role("Owner")]
    readable = f"SELECT relname {ours} AND relkind = 'r' AND has_table_privilege(oid, 'SELECT')"
    assert team.column(readable, "Reader") == ["versions"]
    assert team.column("SELECT COUNT(*) FROM v_sweep_points", "Reader") == [2]


def test_a_role_that_may_not_upgrade_is_told_who_may(postgres, cli, shop):
    team = Team(postgres, "0002")
    before, colleague = all_rows(team.admin), ("--db", team.url("Colleague"))
    refused = cli("log", *colleague)
    assert refused.status == 1 and all_rows(team.admin) == before
    assert "must be owner of table" in refused.err and team.role("Owner") in refused.err
    assert cli("log", "--db", team.url("Owner")).status == cli("log", *colleague).status == 0
    team.execute(f"REVOKE INSERT ON versions FROM {team.role('Colleague')}")
    refused = cli("save", shop, "--set", "deadline=77", *colleague)
    assert "permission denied for table versions" in refused.err and "read-only" not in refused.err


def test_an_upgrade_names_the_transaction_that_it_waits_for(postgres, cli, monkeypatch):
    url = postgres.new_database()
    fill_as_released(url, "0002")
    before = all_rows(url)
    with Database(f"{url}?application_name=Charts").engine.connect() as holder:
        holder.exec_driver_sql("SELECT * FROM v_simulations")
        with monkeypatch.context() as patch:
            patch.setattr(opening, "_UPGRADE_WAIT", 1.5)
            refused = cli("log", "--db", url)
        *_, error = refused.err.splitlines()
        assert refused.status == 1 and "of planner (Charts)" in error and all_rows(url) == before
        with warnings_to(lambda said: (said.kind == "upgrade-waits") and holder.rollback()):
            Database(url).open()
    assert "backtests" in all_rows(url)
