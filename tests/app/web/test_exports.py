"""Roles are corrected on the page, and nothing is stored before the user saves."""

import re
from pathlib import Path

import pytest
from support.exports import write_export
from support.workbench import text_of

import modfolio
from modfolio.core.errors import InputError, warnings_to
from modfolio.core.messages import worded
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.order_import.sales import read_export
from modfolio.persistence.tabular.locale import Locale
from modfolio.web.fields import for_the_page

EXPORT = "zq0,zq1,zq2,zq[3],Date\n" + "".join(
    f"{100 + n},{'x' * (n % 2)},{'Ann' if n % 3 else 'Bob'},{1 + n % 4},2027-03-{1 + n // 2:02}\n"
    for n in range(40)
)


def roles(page):
    return re.findall(r'(?s)<select id="role\d+".*?<option value="([^"]*)" selected', page.text)


def test_corrected_roles_give_what_the_flags_give(client, ask):
    page = client.upload("orders.csv", EXPORT.encode())
    address = page.url.path
    assert roles(page)[2] == "option" and "in doubt" in text_of(page)
    client.post(address, role2="none")
    page = client.post(address, role3="quantity", go_on="yes", name="cars")
    assert roles(page)[1:] == ["option", "none", "quantity", "time"], "the new reading comes first"
    assert "40 orders, 100 units, 2 products" in text_of(page)
    draft = client.post(address, go_on="yes", name="cars")
    assert "starting value" in text_of(draft) and ask("log")["versions"] == []
    client.post(f"{draft.url.path}/save")
    Path("orders.csv").write_text(EXPORT)
    ask("init", "cars", "--from-orders", "orders.csv", "--options", "zq1", "--quantity", "zq[3]")
    assert ask("diff", "cars@1", "cars")["changes"] == []
    assert modfolio.load("cars@1").total_demand == 100


def test_a_file_with_no_options_can_be_mended_on_the_page(client):
    page = client.upload("orders.csv", b"Order,Customer\n1,Ann\n2,Bob\n3,Ann\n4,Ann\n")
    assert "no column looks like options" in text_of(page) and "workbench" not in text_of(page)
    assert "4 orders, 4 units, 2 products" in text_of(client.post(page.url.path, role1="option"))


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n\0\0", b"PK\x03\x04broken", b"a\n"])
def test_a_file_that_is_no_export_says_so(client, content):
    page = client.upload("orders.xlsx", content)
    assert page.status_code == 200 and 'class="problems" role="alert" tabindex' in page.text


def test_no_doubt_on_a_page_names_a_flag():
    said, path = [], Path("export.csv")
    for seed in range(60):
        write_export(path, seed, telling=seed % 3 == 0)
        with warnings_to(said.append):
            try:
                read_export(path, ExportFlags(), Locale(by_flags=True))
            except InputError as error:
                said += error.problems
    assert sum("--" in worded(message) for message in said) > 40
    assert [message for message in map(for_the_page, said) if "--" in message] == []


CARS = "Date,Qty,Paint,Engine,hitch\n" + "".join(
    f"2027-03-{1 + n:02},{1 + n % 2},{('teal', 'ochre')[n % 2]},V{6 + 2 * (n % 3)},{n // 12}\n"
    for n in range(24)
)


@pytest.mark.parametrize("role", ["quantity", "time", "order", "status", "none"])
def test_a_role_that_is_put_back_gives_the_first_reading_again(client, role):
    first = client.upload("cars.csv", CARS.encode())
    client.post(first.url.path, role2=role)
    again = client.post(first.url.path, role2="option")
    assert text_of(again) == text_of(first) and "36 units, 12 products" in text_of(again)


def test_a_role_that_fails_costs_the_other_columns_nothing(client):
    address = client.upload("cars.csv", CARS.encode()).url.path
    failed = client.post(address, role2="quantity")
    assert "not a number" in text_of(failed)
    assert roles(failed) == ["time", "", "quantity", "option", "option"]
    client.post(address, role4="none")
    assert "36 units, 6 products" in text_of(client.post(address, role2="option"))
    client.post(address, role2="quantity")
    assert "36 units" in text_of(client.post(address, role1="quantity"))


def test_each_reading_of_an_upload_names_it_as_the_drafts_source(client, monkeypatch):
    sources = []
    monkeypatch.setattr(client.bench.drafts, "begin", lambda *_, source: sources.append(source))
    first, other = (client.upload("cars.csv", CARS.encode()).url.path for _ in range(2))
    for address in (first, first, other):
        client.request("POST", address, follow=False, data={"go_on": "yes"})
    assert sources[0] == sources[1] != sources[2]


def test_a_horizon_gives_the_orders_expected_in_it(client):
    address = client.upload("orders.csv", EXPORT.encode()).url.path
    assert "“Horizon” 'soon' is no duration" in text_of(client.post(address, horizon="soon"))
    assert "Next year, " in text_of(client.post(address, horizon="1 y"))
    draft = client.post(address, horizon="1 y", go_on="yes", name="cars")
    client.post(f"{draft.url.path}/save")
    assert modfolio.load("cars@1").total_demand == pytest.approx(730, 0.05)
    assert "nine times in ten" in text_of(client.get("/scenario", v="cars@1"))
