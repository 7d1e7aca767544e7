"""No edit is lost, and what is saved is what was typed."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from support.families import small_shop
from support.workbench import Client, text_of

import modfolio
from modfolio.core.model.settings import SETTINGS
from modfolio.core.model.tables import TABLE_NAMES
from modfolio.web.fields import SETTING_FIELDS, TABLE_FIELDS


@pytest.fixture
def draft(client):
    modfolio.save(small_shop())
    return client.edit("shop")


def changes(ask, old, new):
    return {change["key"]: change["new"] for change in ask("diff", old, new)["changes"]}


def test_every_setting_and_table_has_its_label():
    assert SETTING_FIELDS.keys() == SETTINGS.keys() and TABLE_FIELDS.keys() == set(TABLE_NAMES)


def test_saving_makes_a_version_with_its_message(db, client, draft, ask):
    client.type(draft, {"settings/deadline": "150 min", "sites/1/capacity": "1 200,0"})
    assert "version 2" in text_of(client.post(f"{draft}/save", message="Sales agreed"))
    assert changes(ask, "shop@1", "shop") == {"deadline": 2.5, "sites.near.capacity": 1200}
    last = ask("log")["versions"][-1]
    assert (last["parent"], last["message"]) == ("shop@1", "Sales agreed")


def test_an_error_stands_at_its_cell_and_costs_no_edit(client, draft, ask):
    answer = client.type(draft, {"settings/deadline": "5", "products/1/functions": "abs+raido"})
    assert [cell["fault"] for cell in answer["cells"]] == [
        "",
        "'raido' is not in the functions table. Did you mean 'radio'?",
    ]
    assert "1 error to mend before saving" in text_of(client.post(f"{draft}/save"))
    assert len(ask("log")["versions"]) == 1
    restarted = Client()
    assert (
        restarted.edit("shop") == draft
        and 'value="abs+raido"' in restarted.get(f"{draft}/tables/products").text
    )
    restarted.type(draft, {"products/1/functions": "abs+radio"})
    restarted.post(f"{draft}/save")
    restarted.bench.jobs.close()
    assert changes(ask, "shop@1", "shop") == {"deadline": 5}


@pytest.mark.parametrize(
    ("how", "parent", "scale"), [("both", "shop@2", {"demand.scale": 2}), ("alone", "shop@1", {})]
)
def test_a_head_that_has_moved_is_shown_before_anything_is_saved(
    client, draft, ask, how, parent, scale
):
    client.type(draft, {"settings/deadline": "5", "sites/0/capacity": "450"})
    ask("save", "shop", "--set", "demand.scale=2", "--set", "deadline=6")
    asked = text_of(client.post(f"{draft}/save"))
    assert "shop@2 was saved while you were editing" in asked and "Both changed Deadline" in asked
    assert len(ask("log")["versions"]) == 2
    client.post(f"{draft}/save", head=2, how=how)
    assert changes(ask, "shop@1", "shop") == {"deadline": 5, "sites.far.capacity": 450} | scale
    assert ask("log")["versions"][-1]["parent"] == parent


def test_a_head_that_moves_again_is_shown_again(client, draft, ask):
    client.type(draft, {"settings/deadline": "5"})
    for scale in (2, 3):
        ask("save", "shop", "--set", f"demand.scale={scale}")
    assert "shop@3 was saved" in text_of(client.post(f"{draft}/save", head=2, how="both"))


def test_a_tab_that_goes_on_after_another_has_saved_adds_to_that(client, draft, ask):
    client.type(draft, {"settings/deadline": "5"})
    ask("save", "shop", "--set", "demand.scale=2")
    client.post(f"{draft}/save", head=2)
    assert "shop@3 has further changes" in client.type(draft, {"sites/0/capacity": "450"})["notes"]
    client.post(f"{draft}/save")
    assert changes(ask, "shop@3", "shop") == {"sites.far.capacity": 450}


def test_a_cell_that_two_tabs_change_keeps_both_values_in_sight(client, draft):
    client.type(draft, {"settings/deadline": ("3", "5")})
    client.type(draft, {"settings/deadline": ("3", "6")})
    assert "Another tab had put '5' in Deadline" in text_of(client.get(f"{draft}/save"))


def test_an_edit_of_an_older_version_does_not_drop_the_newer_in_silence(client, draft, ask):
    ask("save", "shop", "--set", "demand.scale=2")
    client.type(draft := client.edit("shop@1"), {"settings/deadline": "5"})
    assert "shop@2 is newer than the version" in text_of(client.post(f"{draft}/save"))


def test_a_draft_outlasts_the_absence_of_its_database(client, draft):
    client.type(draft, {"settings/deadline": "5"})
    Path("modfolio.db").rename("away.db")
    without = Client()
    assert without.get(draft).status_code == 404
    Path("away.db").replace("modfolio.db")
    restored = Client()
    assert "1 unsaved change" in text_of(restored.get(draft))
    for other in (without, restored):
        other.bench.jobs.close()


def test_a_downloaded_workbook_comes_back_as_the_same_version(client, draft, ask):
    review = client.upload("again.xlsx", client.get("/scenario/workbook", v="shop").content)
    assert "This is the same as shop@1" in text_of(review)
    assert "not saved yet" not in text_of(client.get("/"))
    client.post(review.url.path, head=1)
    assert len(ask("log")["versions"]) == 1
    review = client.upload("again.xlsx", client.get("/scenario/workbook", v="shop").content)
    client.post(review.url.path, head=1, name="variant")
    client.type(review.url.path.removesuffix("/save"), {"settings/deadline": "5"})
    client.post(review.url.path)
    assert changes(ask, "shop", "variant@2") == {"deadline": 5}


def sent(client, address, **document):
    return client.request("POST", address, json=document).json()


def test_to_discard_in_one_tab_leaves_the_others_edits(client, draft, ask):
    for tab, cell in (("a", "settings/deadline"), ("b", "settings/demand.scale")):
        sent(client, f"{draft}/cells", cells={cell: ["", "2"]}, shown=[], tab=tab)
    assert "unsaved edits" not in text_of(client.post(f"{draft}/discard", tab="a"))
    assert "No unsaved changes" in text_of(client.get(client.edit("shop")))
    client.post(f"{draft}/save")
    assert changes(ask, "shop@1", "shop") == {"demand.scale": 2}


def test_two_files_of_one_name_are_two_drafts(client):
    for source in ("first", "second", None, None):
        client.bench.drafts.begin(small_shop(), "from orders.csv", None, [], source)
    assert len(client.bench.drafts.all()) == 4


def test_a_new_reading_keeps_what_was_typed_on_its_own_rows(client):
    shop, drafts = small_shop(), client.bench.drafts
    first = drafts.begin(shop, "from orders.csv", None, [], "upload")
    cells = {"settings/deadline": "5", "functions/1/load": "7", "functions/2/load": "8"}
    cells |= {"products/3/demand": "9", "sites/2/site": "Pune", "sites/2/capacity": "10"}
    client.type(f"/drafts/{first}", cells)
    products = (shop.products[3]._replace(name="P1"), shop.products[0]._replace(name="tour"))
    other = replace(shop, products=products, functions=shop.functions[::2])
    second = drafts.begin(other, "from orders.csv", None, [], "upload")
    assert list(drafts.all()) == [second]
    scenario = drafts.draft(second, drafts.record(second)).checked.scenario
    assert (scenario.settings.deadline, scenario.sites[0][:2]) == (5, ("Pune", 10))
    assert [f.load for f in scenario.functions] == [1, 8]
    assert [p.demand for p in scenario.products] == [9, 150]
    assert "'radio', for whose “load” you had entered '7'" in text_of(
        client.get(f"/drafts/{second}")
    )


def test_a_paste_in_doubt_is_taken_only_as_it_was_shown(client, draft):
    block = {"cell": "functions/0/function", "text": "Teil\tPreis\nseat\t19\nabs\t3\n", "find": ""}
    asked = sent(client, f"{draft}/paste", **block)
    assert "<del>4</del> <b>19</b>" in asked["preview"]
    assert "No unsaved changes" in text_of(client.get(draft))
    client.type(draft, {"settings/deadline": "5"})
    asked = sent(client, f"{draft}/paste", **block, revision=asked["revision"])
    assert sent(client, f"{draft}/paste", **block, revision=asked["revision"]) == {"problems": []}
    assert "Pasted 2 rows by name. 3 unsaved changes" in text_of(client.get(draft))


def test_a_wide_forecast_is_pasted_charted_and_saved(client, draft, ask):
    block = {"cell": "forecast/0/from", "text": "\t2027\t2028\nTotal\t1200\t2400\n", "find": ""}
    assert "Orders a month" not in text_of(client.get(f"{draft}/tables/forecast"))
    asked = sent(client, f"{draft}/paste", **block)
    sent(client, f"{draft}/paste", **block, revision=asked["revision"])
    assert "Orders a month" in text_of(client.get(f"{draft}/tables/forecast"))
    client.post(f"{draft}/save")
    assert "Orders a month" in text_of(client.get("/scenario", v="shop"))
    expected = {"forecast.2027-01-01.total": 1200, "forecast.2028-01-01.total": 2400}
    assert changes(ask, "shop@1", "shop") == expected


def test_to_undo_a_paste_leaves_what_was_typed_since(client, draft):
    sent(client, f"{draft}/paste", cell="sites/0/capacity", text="1\n2\n", find="")
    client.type(draft, {"sites/1/capacity": "450"})
    assert "but for 1 cell typed since" in text_of(client.post(f"{draft}/undo"))
    assert client.bench.drafts.record(draft[-12:]).edits == {"sites/1/capacity": "450"}


def test_to_undo_a_paste_leaves_a_new_row_that_was_completed(client, draft):
    sent(client, f"{draft}/paste", cell="functions/4/function", text="bell\t2\nhorn\t3\n", find="")
    client.type(draft, {"functions/4/load": "1"})
    client.post(f"{draft}/undo")
    assert list(client.bench.drafts.record(draft[-12:]).edits.values()) == ["bell", "2", "1"]


def test_a_draft_of_the_last_release_opens_and_its_paste_is_undone(client, draft):
    edits = {"settings/deadline": "5", "sites/0/capacity": "9"}
    stored = {"name": "shop", "base": "shop@1", "origin": "edited", "parent": "shop@1", "head": 1}
    stored |= {"edits": edits, "saved": {}, "before_paste": {"sites/0/capacity": "400"}}
    (client.bench.workspace.drafts / draft[-12:] / "draft.json").write_text(json.dumps(stored))
    assert "1 unsaved change" in text_of(client.post(f"{draft}/undo"))


def test_the_unit_the_zone_and_the_catalogue_are_changed_with_the_edits_kept(client, draft, ask):
    client.type(draft, {"settings/deadline": "48"})
    assert "Europe/Paris" in text_of(client.post(f"{draft}/convert", what="zone", zone="Paris"))
    for form in ({"what": "unit", "unit": "day"}, {"what": "zone", "zone": "Europe/Paris"}):
        draft = client.post(f"{draft}/convert", **form).url.path.removesuffix("/settings")
    assert "the 15 modules that fit" in text_of(client.get(f"{draft}/convert"))
    listed = client.post(f"{draft}/convert", what="catalogue").url.path
    draft = listed.removesuffix("/tables/modules")
    assert client.edit("shop") == draft
    client.post(f"{draft}/save")
    expected = {"time_unit": "day", "deadline": 2, "files.time_zone": "Europe/Paris"}
    assert (
        changes(ask, "shop@1", "shop").items()
        >= (expected | {"modules.abs.unit_cost": 0.5}).items()
    )
    assert ask("log")["versions"][-1]["parent"] == "shop@1"
    assert "No unsaved changes" in text_of(client.get(draft))


def test_every_fault_can_be_reached(client, draft):
    client.type(draft, {f"products/{row}/product": f"P{row}" for row in range(4, 64)})
    assert "Products, row 64, demand" in text_of(client.get(f"{draft}/save", page=2))


def test_a_paste_can_be_undone(client, draft):
    client.type(draft, {"sites/0/capacity": "450"})
    block = {"cell": "sites/0/capacity", "text": "1\t2\n3\t4\n5\t6\n", "find": ""}
    assert client.request("POST", f"{draft}/paste", json=block).json() == {"problems": []}
    assert client.bench.drafts.record(draft[-12:]).edits["sites/2/shipping_time"] == "6"
    client.post(f"{draft}/undo")
    assert client.bench.drafts.record(draft[-12:]).edits == {"sites/0/capacity": "450"}


@pytest.mark.parametrize(
    "sent",
    [
        [],
        {"cells": {"settings/time_unit": ["hour", "day"]}, "shown": []},
        {"cells": {"modules/0/module": ["", "M"]}, "shown": []},
        {"cells": {"sites/0/capacity": 5}, "shown": []},
        {"cells": {}, "shown": ["sites/-1/site"]},
    ],
)
def test_what_is_no_edit_is_refused(client, draft, sent):
    assert client.request("POST", f"{draft}/cells", json=sent).status_code == 400
    assert "No unsaved changes" in text_of(client.get(draft))
