"""PostgreSQL servers that are not set up as usual."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from support.families import small_shop

import modfolio
from modfolio import ModfolioError

pytestmark = pytest.mark.slow


def database_with(postgres, *settings):
    url = postgres.new_database()
    for setting in settings:
        postgres.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET {setting}")
    return url


def test_the_servers_isolation_and_digits_change_nothing(postgres):
    url = database_with(
        postgres, "default_transaction_isolation = serializable", "extra_float_digits = -6"
    )
    scenarios = [modfolio.load(small_shop(), changes={"deadline": 3 + n / 7}) for n in range(6)]
    with ThreadPoolExecutor(6) as pool:
        saved = list(pool.map(lambda scenario: modfolio.save(scenario, db=url), scenarios))
    assert [modfolio.load(version.label, db=url) for version in saved] == scenarios


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_other_encodings(postgres, cli, ask, shop, encoding):
    name = f"in_{encoding.lower()}"
    postgres.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
    ask("save", shop, "-m", "été", "--db", postgres.url(name))
    assert ask("log", "--db", postgres.url(name))["versions"][0]["message"] == "été"
    result = cli("save", shop, "--set", "deadline=9", "-m", "夏", "--db", postgres.url(name))
    assert result.status == 0 if encoding == "SQL_ASCII" else "ENCODING 'UTF8'" in result.err


def test_a_timeout_and_a_missing_schema_are_no_damage(postgres):
    url = postgres.new_database()
    modfolio.save(small_shop(), db=url)
    with pytest.raises(ModfolioError, match="statement_timeout"):
        modfolio.sql("SELECT pg_sleep(60)", db=f"{url}?options=-cstatement_timeout%3D1500")
    with pytest.raises(ModfolioError, match="Create the schema"):
        modfolio.save(small_shop(), db=database_with(postgres, "search_path = nowhere"))


def test_an_extensions_views_are_nobodys_data(postgres):
    url = postgres.new_database()
    postgres.execute("CREATE EXTENSION pg_buffercache", url.rpartition("/")[2])
    assert modfolio.save(small_shop(), db=url).version == 1
