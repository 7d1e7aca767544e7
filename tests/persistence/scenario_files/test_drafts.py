"""Typed cells, held to what `--set` makes of the same values."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.families import ROOT, small_shop
from support.histories import office_shop

import modfolio
from modfolio.core.messages import worded
from modfolio.core.model.tables import TABLES
from modfolio.persistence.scenario_files.drafts import FIXED, Draft, Sheets
from modfolio.persistence.scenario_files.merging import merge

SHOP = small_shop()


def draft_of(cells, scenario=SHOP):
    return Draft(Sheets(scenario), {}).with_cells(cells)


def changed(changes):
    return modfolio.load(SHOP, changes=changes)


def random_changes(draw):
    """By cell, and by dotted key."""
    places = [("settings/deadline", "deadline"), ("settings/demand.scale", "demand.scale")]
    for table, columns in (
        ("sites", ("capacity", "fixed_cost")),
        ("products", ("demand", "deadline")),
    ):
        for number, row in enumerate(SHOP.rows(table)):
            places += [(f"{table}/{number}/{c}", f"{table}.{row[0]}.{c}") for c in columns]
    picks = [(place, f"{draw.uniform(1000, 2000):.3f}") for place in draw.sample(places, 4)]
    return ({place[side]: text for place, text in picks} for side in (0, 1))


@pytest.mark.parametrize("seed", range(20))
def test_edits_and_their_merge_equal_the_same_changes_by_key(seed):
    draw = random.Random(seed)
    (cells, mine), (_, theirs) = random_changes(draw), random_changes(draw)
    assert draft_of(cells).checked.scenario == changed(mine)
    merged, clashes = merge(SHOP, changed(mine), changed(theirs))
    assert merged == changed(theirs | mine) and set(clashes) == mine.keys() & theirs.keys()


@pytest.mark.parametrize("example", ["bikes", "contract", "harness", "paper"])
def test_typing_every_cell_again_changes_nothing(example):
    scenario = modfolio.load(ROOT / "scenarios" / example)
    sheets = Sheets(scenario)
    cells = [
        f"{table}/{row}/{column}"
        for table, columns in sheets.columns.items()
        for row in range(min(sheets.count(table), 40))
        for column in columns
    ] + [f"settings/{key}" for key in sheets.settings if key not in (*FIXED, "starting_values")]
    again = Draft(sheets, {cell: f"{sheets.text(cell)} " for cell in cells})
    assert again.checked.scenario == scenario


def test_rows_are_added_deleted_and_merged():
    new = dict(zip(TABLES["sites"].columns, ("Åre", "70"), strict=False))
    cells = {f"sites/5/{column}": text for column, text in new.items()} | {
        "products/0/deleted": "x"
    }
    mine = draft_of(cells).checked.scenario
    outage = {"disruptions.1.kind": "outage", "disruptions.1.target": "far"}
    theirs = changed(outage | {"disruptions.1.start": 1, "disruptions.1.duration": 2})
    merged = merge(SHOP, mine, theirs).scenario
    assert [site.name for site in merged.sites] == ["far", "near", "Åre"]
    assert merged.products == SHOP.products[1:] and merged.disruptions == theirs.disruptions
    with pytest.raises(modfolio.InputError, match="'far' is not in the sites table"):
        merge(SHOP, draft_of({"sites/0/deleted": "x"}).checked.scenario, theirs)


@pytest.mark.parametrize(
    ("cells", "at", "said"),
    [
        ({"settings/deadline": ""}, "settings/deadline", "blank"),
        ({"settings/product_floor": "99%"}, "settings/product_floor", "above service_level"),
        ({"settings/demand.pattern": "history"}, "settings/demand.pattern", "14 days"),
        ({"sites/0/deleted": "x", "sites/1/capacity": ""}, "sites/1/capacity", "blank"),
        ({"sites/1/capacity": "6,200"}, "sites/1/capacity", "6.200 or 6200"),
        ({"sites/1/rate": "3"}, "sites/1/rate", "a capacity and a rate"),
        ({"sites/1/site": "far"}, "sites/1/site", "duplicate of row 1"),
        ({"sites/0/deleted": "x", "sites/1/deleted": "x"}, "sites", "no rows"),
        ({"products/7/product": "new"}, "products/7/demand", "blank"),
        ({"orders/0/time": "3", "orders/0/product": "bass"}, "orders/0/product", "'base'"),
    ],
)
def test_a_fault_names_its_cell(cells, at, said):
    ((cell, message),) = draft_of(cells).checked.faults
    assert cell == at and said in message


def test_orders_follow_a_renamed_product_and_go_with_a_deleted_one():
    shop = office_shop(weeks=4)
    rows = dict(zip(shop.orders.names, np.bincount(shop.orders.product), strict=True))
    cells = {"products/0/product": "basic", "products/1/deleted": "yes"}
    draft = draft_of(cells, shop)
    orders = draft.checked.scenario.orders
    assert orders.names == ("basic", "luxe") and len(orders) == len(shop.orders) - rows["city"]
    assert [effect.fault for effect in draft.effects] == [
        f"'base' also becomes 'basic' in {rows['base']} rows of Orders.",
        f"Deleting 'city' also deletes {rows['city']} rows of Orders.",
    ]
    retyped = draft.with_cells({"orders/0/time": draft.text("orders/0/time") + " "})
    assert retyped.checked.scenario == draft.checked.scenario
    assert draft.with_cells(dict(zip(cells, ("base", ""), strict=True))).checked.scenario == shop


def test_sourcing_follows_its_site_and_its_module():
    paper = modfolio.load(ROOT / "scenarios" / "paper")
    cells = {"sites/0/site": "Here", "sites/1/deleted": "yes", "modules/0/module": "First"}
    sourcing = draft_of(cells, paper).checked.scenario.sourcing
    assert {offer.site for offer in sourcing} == {"Here"} and len(sourcing) == len(paper.modules)
    assert paper.sourcing[0]._replace(module="First", site="Here") in sourcing
    ((cell, _),) = draft_of({"sites/0/site": ""}, paper).checked.faults
    assert cell == "sites/0/site"


def test_products_and_stock_follow_a_function():
    shop = changed({"stock.abs+radio.batch": 2, "stock.seat.batch": 3})
    cells = {"functions/1/function": "DAB", "functions/3/deleted": "yes"}
    scenario = draft_of(cells, shop).checked.scenario
    assert scenario.products[2].functions == ("DAB", "abs", "roof")
    assert [stock.module for stock in scenario.stock] == ["DAB+abs"]


def test_names_that_are_passed_down_take_their_rows_along():
    shop = office_shop(weeks=4)
    draft = draft_of({"products/0/product": "city", "products/1/product": "town"}, shop)
    orders = draft.checked.scenario.orders
    was, now = (np.array(history.names)[history.product] for history in (shop.orders, orders))
    assert set(zip(was, now, strict=True)) == {("base", "city"), ("city", "town"), ("luxe", "luxe")}


def test_a_typed_row_is_not_deleted_with_the_site_that_it_names():
    cells = dict(zip(TABLES["disruptions"].columns, ("outage", "far", "1", "2"), strict=False))
    draft = draft_of({f"disruptions/0/{column}": text for column, text in cells.items()})
    assert draft.with_cells({"sites/0/site": "Pune"}).text("disruptions/0/target") == "Pune"
    ((cell, _),) = draft.with_cells({"sites/0/deleted": "yes"}).checked.faults
    assert cell == "disruptions/0/target"


def test_a_point_that_could_part_the_thousands_is_said_aloud():
    (warning,) = draft_of({"sites/0/capacity": "6.200"}).checked.warnings
    assert "'6.200' is read as a decimal" in warning


@pytest.mark.parametrize("swapped", [False, True])
def test_a_merge_keeps_each_sides_orders_and_knows_a_renamed_row(swapped):
    shop = office_shop(weeks=4)
    one = {"orders/3/quantity": "7", "orders/5/deleted": "yes", "sites/0/site": "Pune"}
    one |= {"products/0/product": "basic"}
    other = {"orders/9/quantity": "8", "sites/0/shipping_time": "30", "products/0/demand": "5"}
    sides = [draft_of(cells, shop).checked.scenario for cells in (one, other)]
    with pytest.warns(modfolio.ModfolioWarning, match="under a new name"):
        merged = merge(shop, *(sides[::-1] if swapped else sides))
    assert merged == (draft_of(one | other, shop).checked.scenario, ())


def test_a_site_that_replaces_another_gets_none_of_its_changes():
    cells = {"sites/0/deleted": "x", "sites/2/site": "Pune", "sites/2/capacity": "400"}
    theirs = draft_of(cells).checked.scenario
    merged, clashes = merge(SHOP, changed({"sites.far.shipping_time": 30}), theirs)
    assert theirs.sites[0] in merged.sites and clashes == ("sites.far",)


def test_a_row_with_no_name_that_both_sides_change_stays_one_row():
    cells = dict(zip(TABLES["disruptions"].columns, ("surge", "", 1, 9, 2), strict=True))
    old = changed({f"disruptions.1.{column}": value for column, value in cells.items()})
    mine, theirs = (
        modfolio.load(old, changes={"disruptions.1.factor": 3} | more)
        for more in ({}, {"disruptions.1.factor": 1.5, "disruptions.1.duration": 5})
    )
    merged, clashes = merge(old, mine, theirs)
    assert merged.disruptions == (("surge", None, 1, 5, 3),) and clashes == (
        "disruptions.1.factor",
    )


def test_a_product_that_one_side_deletes_and_the_other_orders_stops_a_merge():
    ordered = draft_of({"orders/0/time": "3", "orders/0/product": "base"}).checked.scenario
    with pytest.raises(modfolio.InputError, match="'base' is gone"):
        merge(SHOP, draft_of({"products/0/deleted": "x"}).checked.scenario, ordered)


def test_starting_values_that_one_side_accepts_stay_accepted():
    old = modfolio.load(ROOT / "scenarios" / "harness")
    old = replace(old, settings=replace(old.settings, starting_values=("deadline=4",)))
    accepted = draft_of({"settings/starting_values": "yes"}, old).checked.scenario
    theirs = modfolio.load(old, changes={"demand.scale": 2})
    assert theirs.settings.starting_values == ("deadline=4",)
    assert merge(old, accepted, theirs).scenario.settings.starting_values == ()


def test_a_fault_keeps_its_terms_for_the_page_to_word():
    ((_, message),) = draft_of({"settings/demand.pattern": "history"}).checked.faults
    assert "or set PATTERN" in worded(message, lambda term: "PATTERN")
