"""Only the owner gets in, and no page picks a path."""

import io
import re
from pathlib import Path

import pytest
from support.families import small_shop
from support.workbench import ORIGIN, PORT, text_of

import modfolio
from modfolio.web import guard

STRANGERS = {
    "no cookie": {"Cookie": ""},
    "a wrong cookie": {"Cookie": f"modfolio-{PORT}=guess"},
    "a foreign host": {"Host": f"shop.example:{PORT}"},
    "a host that only begins like ours": {"Host": f"127.0.0.1:{PORT}.shop.example"},
    "a host that only ends like ours": {"Host": f"shop.localhost:{PORT}"},
    "a foreign origin": {"Origin": "https://shop.example"},
    "another port's page": {"Origin": f"http://127.0.0.1:{PORT + 1}"},
    "a hidden origin": {"Origin": "null"},
    "another site's link": {"Sec-Fetch-Site": "cross-site"},
    "another port's link": {"Sec-Fetch-Site": "same-site"},
}


def test_every_route_refuses_every_stranger(client):
    routes = client.app.app.routes
    assert len(routes) > 30
    for route in routes:
        path = re.sub(r"{.*?}", "1", route.path)
        for method in route.methods:
            own = client.request(method, path, {"Origin": ORIGIN}, follow=False)
            assert own.status_code not in (403, 500), path
            assert "script-src 'self';" in own.headers["Content-Security-Policy"]
            for who, headers in STRANGERS.items():
                assert client.request(method, path, headers).status_code == 403, (path, who)


def test_the_token_is_traded_for_a_cookie_of_this_port(client):
    def enter(token, **headers):
        return client.request("GET", f"/sql?q=1&token={token}", {"Cookie": ""} | headers, False)

    let_in = enter(client.keys.token)
    assert (let_in.status_code, let_in.headers["Location"]) == (303, "/sql?q=1")
    cookie = let_in.headers["Set-Cookie"]
    assert cookie.startswith(f"modfolio-{PORT}=") and client.keys.token not in cookie
    assert "HttpOnly" in cookie and "SameSite=strict" in cookie
    assert client.request("GET", "/", {"Cookie": cookie.partition(";")[0]}).status_code == 200
    assert [enter(token).status_code for token in ("", "guess", "é")] == [403] * 3
    assert enter(client.keys.token, Host="shop.example").status_code == 403
    once = client.keys.address_for_one_use().partition("=")[2]
    assert [enter(once).status_code for _ in range(2)] == [303, 403]


@pytest.mark.parametrize("host", ["127.0.0.1:9000", "localhost:9000", "[::1]:9000", "localhost"])
def test_a_tunnel_from_another_port_is_as_strict_and_has_its_own_cookie(client, host):
    def status(**headers):
        return client.request("GET", "/", {"Host": host} | headers).status_code

    way_in = f"/?token={client.keys.token}"
    let_in = client.request("GET", way_in, {"Host": host, "Cookie": ""}, follow=False)
    cookie = let_in.headers["Set-Cookie"].partition(";")[0]
    assert not cookie.startswith(client.keys.cookie)  # a local workbench may have that one
    assert status(Cookie=cookie, Origin=f"http://{host}") == 200
    assert status(Cookie=cookie, Origin=ORIGIN) == status(Cookie="") == 403
    assert status(Cookie=cookie, Host="shop.example:9000") == 403


def test_the_way_in_leads_to_no_other_host(client):
    address = f"{ORIGIN}//shop.example/?token={client.keys.token}"
    assert client.request("GET", address, follow=False).headers["Location"] == "/shop.example/"


def test_a_name_is_never_taken_for_a_path(client, shop):
    for name in (shop, shop.resolve(), "."):
        assert client.get("/scenario", v=str(name)).status_code == 404
        assert client.get("/diff", a=str(name), b=str(name)).status_code == 404
    modfolio.save(modfolio.load(small_shop(), changes={"deadline": 7}))
    assert "within 7 hours" in text_of(client.get("/scenario", v="shop"))
    for address in ("/static/..%2Fguard.py", "/drafts/%2E%2E/save", "/exports/%2E%2E"):
        assert client.get(address).status_code == 404
    assert client.post("/examples", example=str(shop.resolve())).status_code == 400


@pytest.mark.parametrize("name", ["../../../../escaped.csv", "..\\escaped.csv", "..", "é" * 400])
def test_an_upload_stays_in_the_workspace(client, name):
    before = set(Path().rglob("*"))
    assert client.upload(name, b"order,abs\n1,x\n2,\n").status_code == 200
    (file,) = (
        path
        for path in set(Path().rglob("*")) - before
        if path.is_file() and ".db-" not in path.name
    )
    assert file.resolve().parents[2] == client.bench.workspace.uploads


@pytest.mark.parametrize(
    ("given", "kept"),
    [("Mu\u0308nchen (2).csv", "München (2).csv"), ("बिक्री.csv", "बिक्री.csv"), ("a:b?", "a_b_")],
)
def test_an_upload_keeps_the_letters_of_its_name(client, given, kept):
    workspace = client.bench.workspace
    assert workspace.upload(workspace.keep_upload(given, io.BytesIO())).name == kept


def test_a_body_past_its_limit_is_refused(client, monkeypatch):
    monkeypatch.setattr(guard, "UPLOAD_BYTES", 2_000_000)
    refused = client.upload("orders.csv", b"1,x\n" * 600_000)
    assert refused.status_code == 413 and "more than the 2 MB" in refused.text

    async def unstated():
        yield b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
        for _ in range(30):
            yield b"x" * 100_000

    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    assert client.request("POST", "/uploads", headers, content=unstated()).status_code == 413
    assert not list(client.bench.workspace.uploads.iterdir())
