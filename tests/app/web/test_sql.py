"""The SQL page takes a query of any length."""

from urllib.parse import urljoin

from support.workbench import links_in, text_of

ROWS = (
    "WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n WHERE k < 60) SELECT k FROM n"
)


def test_a_short_query_is_in_its_answers_address(client):
    assert client.post("/sql", q=ROWS).url.params["q"] == ROWS


def test_a_long_query_has_short_addresses_for_its_pages_and_its_download(client):
    query = f"{ROWS} WHERE 'é' <> '{'Ł' * 50_000}'"
    page = client.post("/sql", q=query)
    assert "60 rows" in text_of(page) and query in text_of(page)
    links = [urljoin(str(page.url), link) for link in links_in(page) if "kept=" in link]
    assert max(map(len, links)) < 100
    assert client.get(links[0]).text.split()[-1] == "60"
    assert "51 to 60 of 60" in text_of(client.get(links[1]))
    assert "That query is gone" in text_of(client.get("/sql", kept="0" * 12))
