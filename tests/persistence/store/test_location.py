"""Names of databases."""

import pytest

from modfolio import InputError
from modfolio.persistence.store.location import locate


@pytest.mark.parametrize("password", ["w@rd?x", "a/b@c", "q?x=1", "50%", "p:q#r", "@"])
def test_a_password_may_hold_anything(password):
    location = locate(f"postgresql://ann:{password}@127.0.0.1:5439/plans?sslmode=disable")
    url = location.url
    assert (url.password, url.host, url.port, url.database) == (
        password,
        "127.0.0.1",
        5439,
        "plans",
    )
    assert str(location) == "postgresql://ann:***@127.0.0.1:5439/plans"


def test_libpqs_keywords_are_no_file():
    with pytest.raises(InputError, match="a path or a URL") as error:
        locate("host=127.0.0.1 dbname=plans password=hush")
    assert "hush" not in str(error.value)
