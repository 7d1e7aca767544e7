"""Versions and their heads, on each database."""

from pathlib import Path

from support.commands import QUICK, column
from support.stores import all_rows, heads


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


def test_an_order_file_is_stored_and_replayed(db, cli, ask, shop):
    ask("solve", shop, *QUICK)
    Path("orders.csv").write_text("time;product;quantity\n0;base;2\n1,5 d;luxe;\n")
    replayed = ask("simulate", "p1", "--orders", "orders.csv", "--replications", 2)
    Path("orders.csv").write_text("time,product\n0,base\n1,lux\n")
    assert (replayed["scenario"], replayed["orders"], heads(ask)) == ("shop@2", 6, ["shop@1"])
    assert ask("replay", "s1") == replayed
    assert column(ask, "SELECT MAX(placed) FROM v_orders") == [36]
    assert (
        "row 3, column 'product': 'lux' is an unknown product"
        in cli("simulate", "p1", "--orders", "orders.csv").err
    )
    assert cli("simulate", "p1", "--history").status == 2
