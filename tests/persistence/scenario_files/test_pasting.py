"""No pasted value lands on another's row, unless the user has been asked."""

import random

import pytest
from support.families import small_shop
from support.histories import office_shop

import modfolio
from modfolio.persistence.scenario_files.drafts import Draft, Sheets
from modfolio.persistence.scenario_files.pasting import Paste, read_paste

SHOP = small_shop()
BLANK = Draft(Sheets(SHOP), {})


def pasted(text, cell, draft=BLANK, **stated):
    """The draft with the block taken, and the doubts about it."""
    table, row, column = cell.split("/")
    read = read_paste(draft, Paste(text, table, int(row), column, **stated))
    return draft.with_cells(read.cells), " ".join(read.doubts)


def changed(changes):
    return modfolio.load(SHOP, changes=changes)


def by_name(draft, table):
    rows = (list(draft.texts(table, row).items()) for row in draft.row_numbers(table))
    return {name: dict(cells) for (_, name), *cells in rows}


def test_no_value_lands_on_another_row():
    draw, unasked = random.Random(0), 0
    for _ in range(1500):
        table = draw.choice(["functions", "sites"])
        key, *columns = list(BLANK.sheets.columns[table])[: draw.randint(2, 3)]
        before = by_name(BLANK, table)
        names = draw.sample(list(before), draw.randint(1, len(before)))
        names += draw.sample(["tow bar", "77", "n/a"], draw.choice([0, 0, 1, 2]))
        draw.shuffle(names)
        fillers = ["n/a", "", "-", "?", "tbd", "offen"]
        values = {
            name: {c: draw.choice([*fillers, *map(str, range(101, 130))]) for c in columns}
            for name in names
        }
        lines = [[name, *values[name].values()] for name in names]
        header = [draw.choice([c, c.replace("_", " ").title(), "Spalte"]) for c in (key, *columns)]
        lines = [header, *lines] if draw.random() < 0.6 else lines
        if draw.random() < 0.2:
            lines = [[*line[1:], line[0]] for line in lines]
        cell = f"{table}/{draw.randrange(len(before) + 1)}/{draw.choice([key, columns[0]])}"
        draft, doubts = pasted("\r\n".join(map("\t".join, lines)), cell)
        after = by_name(draft, table)
        for name in before:  # even where the user is asked, the first offer mixes up no rows
            own = {*before[name].values(), *values.get(name, {}).values()}
            assert set(after[name].values()) <= own, (lines, cell)
        if not doubts:
            unasked += 1
            empty = dict.fromkeys(next(iter(before.values())), "")
            meant = {name: before.get(name, empty) | values[name] for name in names}
            assert after == before | meant, (lines, cell)
    assert unasked > 300


@pytest.mark.parametrize("header", ["", "Unit cost\n"])
@pytest.mark.parametrize("first", ["n/a", "#N/A", "-", "", "offen"])
def test_a_placeholder_keeps_its_place_in_a_column(header, first):
    draft, doubts = pasted(f"{header}{first}\n11\n12\n", "functions/0/unit_cost")
    assert [draft.text(f"functions/{row}/unit_cost") for row in range(4)] == [
        first,
        "11",
        "12",
        "4",
    ]
    assert [fault.cell for fault in draft.checked.faults] == ["functions/0/unit_cost"]
    assert bool(doubts) == (first == "offen" and not header)


@pytest.mark.parametrize(
    ("header", "doubt"), [("", ""), ("Option\tUnit cost\n", ""), ("Teil\tPreis\n", "a header")]
)
def test_names_go_to_their_rows_and_a_new_one_is_added(header, doubt):
    draft, doubts = pasted(f"{header}seat\t19\nhitch\t5\nabs\t30\n", "functions/0/function")
    costs = {name: row["unit_cost"] for name, row in by_name(draft, "functions").items()}
    assert costs == {"abs": "30", "radio": "4", "roof": "4", "seat": "19", "hitch": "5"}
    assert doubt in doubts and bool(doubt) == bool(doubts)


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
def test_a_block_is_read_by_its_own_decimal_mark_or_else_the_users(
    text, decimal, capacity, shipping
):
    expected = changed({"sites.near.capacity": capacity, "sites.near.shipping_time": shipping})
    assert pasted(text, "sites/1/capacity", decimal=decimal)[0].checked.scenario == expected


def test_a_mark_that_could_be_either_is_a_doubt():
    assert "'6.200' is read as 6200" in pasted("6.200\n7.500\n", "sites/0/capacity", decimal=",")[1]


def test_under_a_header_rows_and_columns_go_by_name():
    text = 'Demand\tNote\tProduct\n7\t"two\nlines"\ttour\n8\t\tBase\n'
    draft, doubts = pasted(text, "products/1/product")
    assert draft.checked.scenario == changed({"products.tour.demand": 7, "products.base.demand": 8})
    assert "'Note'" in doubts and "'Base' is taken for" in doubts


def test_new_names_go_over_rows_only_when_asked():
    rows = "mini\tabs\t5\nmaxi\troof\t6\n"
    for stated, names, doubt in (
        ({}, "base city luxe maxi mini", True),
        ({"adds": True}, "base city luxe maxi mini tour", False),
        ({"replaces": True}, "maxi mini", False),
    ):
        draft, doubts = pasted(rows, "products/3/product", **stated)
        assert [product.name for product in draft.checked.scenario.products] == names.split()
        assert ("renames 1 row" in doubts) == doubt
    with pytest.raises(modfolio.InputError, match="The block has 3 columns"):
        pasted(rows, "products/0/demand")


def test_a_paste_that_would_delete_orders_is_in_doubt():
    draft = Draft(Sheets(office_shop(weeks=4)), {})
    assert (
        "Deleting 'city' also"
        in pasted("base\tabs\t5\n", "products/0/product", draft, replaces=True)[1]
    )


def test_a_paste_touches_no_row_but_those_that_it_lies_on():
    typed = BLANK.with_cells({"sites/4/site": "S9", "sites/4/capacity": "7"})
    sites = pasted("S3\t100\n", "sites/2/site", typed)[0].checked.scenario.sites
    assert [site[:2] for site in sites[:2]] == [("S3", 100), ("S9", 7)]


@pytest.mark.filterwarnings("ignore:Site")
def test_a_replaced_table_keeps_nothing_of_the_rows_that_were_there():
    closed = changed(
        {"start": "2027-01-04", "closures.1.site": "far"}
        | dict.fromkeys(("closures.1.from", "closures.1.to"), "2027-01-05")
    )
    text = "from\tto\n2027-01-07\t2027-01-08\n"
    draft, _ = pasted(text, "closures/0/site", Draft(Sheets(closed), {}), replaces=True)
    assert draft.checked.scenario.closures == ((None, "2027-01-07", "2027-01-08"),)
