"""Typed and pasted cells, held to what `--set` makes of the same values."""

import random
from dataclasses import replace

import pytest
from support.families import ROOT, small_shop
from support.histories import office_shop

import modfolio
from modfolio.core.messages import worded
from modfolio.core.model.tables import TABLES
from modfolio.persistence.scenario_files.drafts import FIXED, Draft, Sheets
from modfolio.persistence.scenario_files.merging import merge
from modfolio.persistence.scenario_files.pasting import Paste, pasted_cells

SHOP = small_shop()


def draft_of(cells, scenario=SHOP):
    return Draft(Sheets(scenario), {}).with_cells(cells)


def pasted(text, cell, decimal=".", replaces=False, draft=None):
    draft, (table, row, column) = draft or draft_of({}), cell.split("/")
    paste = Paste(text, table, int(row), column, None, decimal, replaces)
    return draft.with_cells(pasted_cells(draft, paste)).checked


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


@pytest.mark.parametrize("example", ["bikes", "harness", "paper"])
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


def test_a_product_with_orders_is_not_renamed_behind_their_back():
    ((cell, message),) = draft_of({"products/0/product": "basic"}, office_shop()).checked.faults
    assert cell == "products" and "'base' is gone" in message


@pytest.mark.parametrize(
    ("text", "decimal", "capacity", "shipping"),
    [
        ("1,200\t2.5\r\n", ",", 1200, 2.5),
        ("1.200\t2,5\r\n", ".", 1200, 2.5),
        ("1.200\t3 d\n", ",", 1200, 72),
        ("1.200\t1,500 h\n", ".", 1.2, 1500),
        ("1 200,5 €\t36:30\n", ".", 1200.5, 36.5),
    ],
)
@pytest.mark.filterwarnings("ignore:The pasted")
def test_a_block_is_read_by_its_own_decimal_mark_or_else_the_users(
    text, decimal, capacity, shipping
):
    expected = changed({"sites.near.capacity": capacity, "sites.near.shipping_time": shipping})
    assert pasted(text, "sites/1/capacity", decimal).scenario == expected


def test_under_a_header_rows_and_columns_go_by_name():
    with pytest.warns(modfolio.ModfolioWarning, match="'Note'"):
        checked = pasted(
            'Demand\tNote\tProduct\n7\t"two\nlines"\ttour\n8\t\tbase\n', "products/1/product"
        )
    assert checked.scenario == changed({"products.tour.demand": 7, "products.base.demand": 8})


def test_a_paste_adds_rows_or_replaces_the_table():
    rows = "mini\tabs\t5\nmaxi\troof\t6\n"
    added, replaced = (
        pasted(rows, "products/3/product"),
        pasted(rows, "products/0/product", replaces=True),
    )
    assert [p.name for p in added.scenario.products] == ["base", "city", "luxe", "maxi", "mini"]
    assert [p[:3] for p in replaced.scenario.products] == [
        ("maxi", ("roof",), 6),
        ("mini", ("abs",), 5),
    ]
    with pytest.raises(modfolio.InputError, match="The block has 3 columns"):
        pasted(rows, "products/0/demand")


def test_a_mark_that_could_be_either_is_said_aloud():
    assert (
        "'6.200' is read as a decimal"
        in draft_of({"sites/0/capacity": "6.200"}).checked.warnings[0]
    )
    with pytest.warns(modfolio.ModfolioWarning, match="'6.200' is read as 6200"):
        pasted("6.200\n7.500\n", "sites/0/capacity", ",")


def test_a_paste_touches_no_row_but_those_that_it_lies_on():
    typed = draft_of({"sites/4/site": "S9", "sites/4/capacity": "7"})
    sites = pasted("S3\t100\n", "sites/2/site", draft=typed).scenario.sites
    assert [site[:2] for site in sites[:2]] == [("S3", 100), ("S9", 7)]


@pytest.mark.filterwarnings("ignore:Site")
def test_a_replaced_table_keeps_nothing_of_the_rows_that_were_there():
    closed = changed(
        {"start": "2027-01-04", "closures.1.site": "far"}
        | dict.fromkeys(("closures.1.from", "closures.1.to"), "2027-01-05")
    )
    text = "from\tto\n2027-01-07\t2027-01-08\n"
    replaced = pasted(text, "closures/0/site", replaces=True, draft=draft_of({}, closed))
    assert replaced.scenario.closures == ((None, "2027-01-07", "2027-01-08"),)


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


def test_known_names_go_by_name_and_a_foreign_header_is_left_out():
    with pytest.warns(modfolio.ModfolioWarning, match="taken for a header"):
        checked = pasted("Teil\tPreis\nseat\t19\nradio\t30\n", "functions/0/function")
    expected = {"functions.seat.unit_cost": 19, "functions.radio.unit_cost": 30}
    assert checked.scenario == changed(expected)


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
