"""Versions, results, replay and SQL, on each database."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from families import small_shop

import modfolio
from modfolio import InputError, ModfolioError
from modfolio.persistence.store import database as opening
from modfolio.persistence.store import models, results
from modfolio.persistence.store.database import Database, alembic_config
from modfolio.sim import draws
from modfolio.sim.events import Kind

QUICK = ("--iterations", 20, "--jobs", 1)
REVISIONS = [
    script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()
]


def column(ask, query):
    return [next(iter(row.values())) for row in ask("sql", query)]


def heads(ask):
    return column(ask, "SELECT scenario FROM v_scenarios WHERE head = 1")


def all_rows(db):
    with Database(db).engine.connect() as connection:
        tables = set(sa.inspect(connection).get_table_names()) - {models.VERSION_TABLE}
        return {
            t: sorted(map(repr, connection.exec_driver_sql(f"SELECT * FROM {t}"))) for t in tables
        }


def test_versions_are_known_by_content_and_the_head_moves_as_stated(db, cli, ask, shop):
    assert ask("save", shop, "-m", "first")["scenario"] == ask("save", shop)["scenario"] == "shop@1"
    assert ask("solve", "shop", "--set", "deadline=4", *QUICK)["scenario"] == "shop@2"
    assert heads(ask) == ["shop@1"]
    assert (
        ask("save", "shop@head", "--set", "demand.scale=1.1", "-m", "busier")["scenario"]
        == "shop@3"
    )
    assert ask("save", "shop@2", "--set", "sites.far.capacity=9")["scenario"] == "shop@4"
    assert ask("solve", "shop@4", "--set", "sites.far.capacity=400", *QUICK)["scenario"] == "shop@2"
    assert heads(ask) == ["shop@4"]
    assert "moves back from version 4" in cli("solve", shop, *QUICK).err
    log = ask("log", "shop")
    assert [(v["parent"], v["message"]) for v in log["versions"]] == [
        (None, "first"),
        ("shop@1", "set deadline=4"),
        ("shop@1", "busier"),
        ("shop@2", "set sites.far.capacity=9"),
    ]
    assert [move["scenario"] for move in log["head_moves"]][-3:] == ["shop@3", "shop@4", "shop@1"]
    assert len(log["portfolios"]) == 3 and "Head moved to" in cli("log").out


def test_diff_names_every_setting_and_cell_and_export_loads_as_the_same_version(db, ask, shop):
    ask(
        "save",
        shop,
        "--set",
        "deadline=5",
        "--set",
        "products.city.functions=abs",
        "--set",
        "stock.abs.batch=2",
    )
    assert ask("diff", "shop@1", "shop@2")["changes"] == [
        {"key": "deadline", "old": 3, "new": 5},
        {"key": "products.city.functions", "old": "abs+radio", "new": "abs"},
        {"key": "stock.abs.batch", "old": None, "new": 2},
    ]
    for path in ("again", "again.xlsx"):
        ask("export", "shop@2", path)
        assert ask("save", path)["scenario"] == "shop@2"


def test_changing_a_setting_does_not_store_the_tables_again(db, ask, shop):
    ask("save", shop)
    before = all_rows(db)
    ask("save", "shop", "--set", "deadline=5")
    assert {name for name, rows in all_rows(db).items() if rows != before[name]} == {
        "versions",
        "version_settings",
        "version_contents",
        "head_moves",
    }
    assert column(ask, "SELECT COUNT(*) FROM v_products") == [8]


def test_live_figures_replay_and_sql_agree_exactly_for_any_jobs(db, ask, shop):
    ask("solve", shop, *QUICK, "--set", "simulation.length=6000", "--set", "sites.far.capacity=330")
    runs = [
        ask("simulate", "p1", "--replications", 6, "--jobs", jobs, "--keep-events", keep)
        for jobs, keep in ((1, "all"), (2, "first"), (2, "none"))
    ]
    live = runs[0]
    assert all(run | {"id": 1} == live for run in runs)
    assert [ask("replay", f"s{n}", "--jobs", 1) for n in (1, 2, 3)] == runs
    kept = (
        "SELECT simulation_id, COUNT(DISTINCT replication) AS n FROM v_events GROUP BY 1 ORDER BY 1"
    )
    assert [row["n"] for row in ask("sql", kept)] == [6, 1]
    (orders,) = ask(
        "sql", "SELECT COUNT(*) AS n, SUM(on_time) AS hits FROM v_orders WHERE simulation_id = 1"
    )
    assert (orders["n"], orders["hits"] / orders["n"]) == (live["orders"], live["on_time"]["mean"])
    assert column(ask, "SELECT on_time FROM v_simulations") == [live["on_time"]["mean"]] * 3
    ratios = column(
        ask, "SELECT load_ratio FROM v_site_loads WHERE simulation_id = 2 ORDER BY site"
    )
    assert ratios == [site["load_ratio"]["mean"] for site in live["sites"].values()]


def test_the_views_name_every_kind_of_event(db, ask, shop):
    (shop / "disruptions.csv").write_text(
        "kind,target,start,duration,factor\noutage,far,5,50,\ndelay,far,0,9,2\nsurge,,0,9,2\n"
    )
    ask("solve", shop, *QUICK)
    ask("simulate", "p1", "--replications", 1)
    assert set(column(ask, "SELECT DISTINCT kind FROM v_events")) == {
        kind.name.lower() for kind in Kind
    }


def test_explain_and_at_agree_with_sql_whether_or_not_events_were_kept(db, cli, ask, shop):
    ask("solve", shop, *QUICK, "--set", "stock.abs.base_stock=0")
    for keep in ("all", "none"):
        ask("simulate", "p1", "--replications", 2, "--keep-events", keep)
    ranking = ask("explain", "s1", "--replication", 2)
    assert ranking["causes"][0]["module"] == "abs"
    assert [sum(c["late_orders"] for c in ranking["causes"])] == column(
        ask, "SELECT SUM(1 - on_time) FROM v_orders"
    )
    (worst,) = ask(
        "sql", "SELECT * FROM v_orders WHERE replication = 2 ORDER BY lead_time DESC LIMIT 1"
    )
    assert ranking["latest_orders"][0] == worst["order_number"]
    asked = ("--order", worst["order_number"], "--replication", 2)
    story = ask("explain", "s1", *asked)
    assert story | {"id": 2} == ask("explain", "s2", *asked)
    wait = story["waited_for"][0]
    parts = [wait[stage] for stage in ("batching", "site_queue", "production", "transit")]
    assert sum(parts) + story["station_queue"] + story["assembly"] == pytest.approx(
        worst["lead_time"]
    )
    state = ask("replay", "s2", "--at", "5 d")["state"]
    placed = "SELECT COUNT(*) FROM v_events WHERE replication = 1 AND kind = 'order_placed'"
    assert [state["orders_placed"]] == column(ask, f"{placed} AND time <= 120")
    for arguments, said in (
        (["explain", "s1", *asked], "in transit"),
        (["explain", "1"], "abs from"),
        (["replay", "s1", "--at", 9], "Backorders"),
    ):
        assert said in " ".join(cli(*arguments).out.split())
    assert (
        cli("explain", "s1", "--order", 10**12).status
        == cli("replay", "s1", "--at", "noon").status
        == 2
    )


def test_on_a_digest_mismatch_replay_warns_and_shows_the_stored_figures(
    cli, ask, shop, monkeypatch
):
    ask("solve", shop, *QUICK)
    live = ask("simulate", "p1", "--replications", 2)
    take = draws.Noise.take
    monkeypatch.setattr(draws.Noise, "take", lambda noise, count: take(noise, count) * 1.01)
    result = cli("replay", "s1", "--jobs", 1, "--json")
    assert result.json == live and "replication 2 of s1 do not match" in result.err


def test_an_order_file_is_stored_and_replayed(db, cli, ask, shop):
    ask("solve", shop, *QUICK)
    Path("orders.csv").write_text("time;product;quantity\n0;base;2\n1,5 d;luxe;\n")
    own = ask("simulate", "p1", "--orders", "orders.csv", "--replications", 2)
    Path("orders.csv").write_text("time,product\n0,base\n1,lux\n")
    assert (own["scenario"], own["orders"], heads(ask)) == ("shop@2", 6, ["shop@1"])
    assert ask("replay", "s1") == own
    assert column(ask, "SELECT MAX(placed) FROM v_orders") == [36]
    assert (
        "row 3, column 'product': 'lux' is an unknown product"
        in cli("simulate", "p1", "--orders", "orders.csv").err
    )
    assert cli("simulate", "p1", "--history").status == 2


def test_compare(db, cli, ask, shop):
    first = ask("solve", shop, *QUICK)
    second = ask("solve", shop, *QUICK, "--set", "deadline=1")
    (difference,) = ask("compare", "p1", "p2")["differences"]
    assert sum(difference["costs"].values()) == pytest.approx(second["cost"] - first["cost"])
    assert set(difference["modules_added"]) == second["modules"].keys() - first["modules"].keys()
    assert difference["inputs"] == [{"key": "deadline", "old": 3, "new": 1}]
    for flags in ([], ["--set", "demand.scale=1.1"], ["--seed", 1]):
        ask("simulate", "p1", "--replications", 10, *flags)
    paired, unpaired = (d["on_time"] for d in ask("compare", "s1", "s2", "s3")["differences"])
    assert paired["paired"] and paired["low"] < paired["mean"] < 0 and not unpaired["paired"]
    assert "paired over 10 replications" in cli("compare", "s1", "s2", "p2").out


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM portfolios",
        "DROP VIEW v_bills",
        "SELECT 1; DELETE FROM bills",
        "COMMIT; DELETE FROM bills",
        "ATTACH 'other.db' AS other",
        "VACUUM INTO 'other.db'",
        "WITH gone AS (DELETE FROM bills RETURNING 1) SELECT * FROM gone",
        "PRAGMA user_version = 9",
        "SELECT * FROM nowhere",
        "",
    ],
)
def test_sql_is_read_only(db, cli, query):
    modfolio.save(modfolio.solve(small_shop(), iterations=5, jobs=1))
    before = all_rows(db)
    assert cli("sql", query).status == 2
    assert all_rows(db) == before and not Path("other.db").exists()


def test_sql_takes_percent_signs_colons_and_repeated_names(db, ask):
    assert ask("sql", "SELECT 'a%:b' AS x, 2 AS x, 1.5 AS y;") == [
        {"x": "a%:b", "x_2": 2, "y": 1.5}
    ]


def test_the_api_saves_fetches_and_queries(db):
    simulation = modfolio.simulate(modfolio.solve(small_shop(), iterations=5), replications=2)
    stored = modfolio.save(simulation)
    assert modfolio.fetch("s1") == stored == modfolio.save(stored) and stored.portfolio.id == 1
    assert modfolio.save(replace(stored, seed=7)).id == 2
    frame = modfolio.sql("SELECT product, on_time FROM v_product_service WHERE simulation_id = 1")
    assert frame.equals(simulation.products[["product", "on_time"]])


def test_a_result_is_stored_whole_or_not_at_all(db, cli, ask, shop, monkeypatch):
    ask("solve", shop, *QUICK)
    before = all_rows(db)

    def fail(*_):
        raise ModfolioError("out of luck")

    monkeypatch.setattr(results, "store_events", fail)
    assert cli("simulate", "p1", "--replications", 2).status == 1
    assert all_rows(db) == before


def test_events_and_versions_are_append_only(db, ask, shop):
    ask("solve", shop, *QUICK)
    ask("simulate", "p1", "--replications", 1)
    for statement in (
        "DELETE FROM events",
        "UPDATE events SET time = 0",
        "UPDATE versions SET deadline = 9",
    ):
        with (
            pytest.raises(ModfolioError, match="never changed"),
            Database(db).writing() as connection,
        ):
            connection.exec_driver_sql(statement)


def test_migrations_have_one_head_and_no_drift_from_the_models(db):
    assert ScriptDirectory.from_config(alembic_config()).get_heads() == [models.REVISION]
    with Database(db).reading() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": models.VERSION_TABLE}
        )
        assert compare_metadata(context, models.metadata) == []


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_filled_database_of_every_revision_upgrades_with_all_its_rows(
    db, cli, ask, shop, monkeypatch, revision
):
    migrate = opening.migrate
    with monkeypatch.context() as old:
        old.setattr(models, "REVISION", revision)
        old.setattr(opening, "migrate", lambda connection, _: migrate(connection, revision))
        ask("solve", shop, *QUICK)
        simulation = ask("simulate", "p1", "--replications", 2)
    before = all_rows(db)
    assert cli("log").status == 0 and ask("replay", "s1") == simulation
    assert before.items() <= all_rows(db).items()
    backups = list(Path().glob("*.bak"))
    assert len(backups) == (db.endswith(".db") and revision != models.REVISION)
    assert all(all_rows(str(backup)) == before for backup in backups)


def test_a_database_from_a_newer_release_is_refused_untouched(db, cli, ask, shop):
    ask("save", shop)
    with Database(db).writing() as connection:
        connection.exec_driver_sql(f"UPDATE {models.VERSION_TABLE} SET version_num = '9999'")
    before = all_rows(db)
    result = cli("save", shop, "--set", "deadline=9")
    assert (result.status, "newer release" in result.err, all_rows(db)) == (2, True, before)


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
