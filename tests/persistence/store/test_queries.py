"""Users' queries."""

from pathlib import Path

import pytest
from support.families import small_shop
from support.stores import all_rows

import modfolio
from modfolio.persistence.store.queries import QueryLimits
from modfolio.persistence.store.records import Store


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


def test_a_query_is_held_to_its_limits(db):
    store, limits = Store(db), QueryLimits(0.3, 50, 10**6)
    counting = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n{}) SELECT {} FROM n"
    assert len(store.query(counting.format(" WHERE i < 50", "i"), limits).rows) == 50
    for selected, said in (("i", "more than 50 rows"), ("COUNT(*)", "more than 0.3 seconds")):
        with pytest.raises(modfolio.InputError, match=said):
            store.query(counting.format("", selected), limits)
    with pytest.raises(modfolio.InputError):
        store.query("SELECT pg_read_file('PG_VERSION')", limits)
