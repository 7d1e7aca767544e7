"""Users' queries."""

from pathlib import Path

import pytest
from support.families import small_shop
from support.stores import all_rows

import modfolio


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


def test_a_misspelt_column_in_double_quotes_is_no_string(db, cli, ask):
    modfolio.save(modfolio.solve(small_shop(), iterations=5, jobs=1))
    result = cli("sql", """SELECT cost FROM v_portfolios WHERE "mehtod" <> 'exact'""")
    assert result.status == 2 and "mehtod" in result.err
    assert ask("sql", '-- all\nSELECT "method" FROM v_portfolios') == [{"method": "taboo"}]
