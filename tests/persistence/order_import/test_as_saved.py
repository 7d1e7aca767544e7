"""Exports as people and programs really save them."""

import datetime as dt

import numpy as np
import pytest
from support.importing import imported, init, lines, sheet

HEADER = "order,qty,hitch,alarm"
ORDERS = ["K1,3,1,0", "K2,8,1,1", "K3,6,0,1", "K4,1,1,0"]
SOLD = {"hitch": 4, "alarm hitch": 8, "alarm": 6}


def days_of(read):
    return [str(day) for day in np.unique(read.scenario.orders.time // 86400).astype("M8[D]")]


@pytest.mark.parametrize(
    ("rows", "left_out"),
    [
        (
            [*ORDERS[:2], "Zwischensumme,11,,", *ORDERS[2:], "Zwischensumme,7,,", "Summe,18,,"],
            [4, 7, 8],
        ),
        (["Lyon (2),11,,", *ORDERS[:2], "Graz (2),7,,", *ORDERS[2:]], [2, 5]),
        ([*ORDERS[:2], "Lyon Total,11,2,1", *ORDERS[2:], "Graz Total,7,1,1"], [4, 7]),
        ([*ORDERS[:2], "Carried forward,11,,", *ORDERS[2:]], [4]),
        (["Lyon,,,", *ORDERS[:2], "Graz,,,", *ORDERS[2:]], [2, 5]),
        ([*ORDERS, ",18,3,2"], [6]),
        ([*ORDERS[:2], HEADER, *ORDERS[2:]], [4]),
    ],
)
def test_totals_and_repeated_headers_are_no_orders(rows, left_out):
    read = imported(lines(HEADER, rows))
    assert read.demand == SOLD and f"{left_out[0]}" in read.said
    assert [row for part in read.reading["left_out"] for row in part["rows"]] == left_out
    assert (read.reading["rows"], read.reading["rows_used"]) == (len(rows), 4)


def test_a_customer_called_total_is_no_total():
    rows = [
        f"{name},{row}" for name, row in zip(["Aral", "Total", "Eni", "Total"], ORDERS, strict=True)
    ]
    assert imported(lines(f"customer,{HEADER}", rows)).demand == SOLD


@pytest.mark.parametrize(
    "header",
    [f"Sale,,Towing,Security\n{HEADER}", f"{HEADER}\nOrder no.,Pieces,Tow hitch,Alarm set"],
)
def test_a_header_of_two_rows(header):
    assert sorted(imported(lines(header, ORDERS)).demand.values()) == [4, 6, 8]


def test_a_file_with_no_header():
    read = imported("red,EV\nblue,EV\nred,EV\n", "--header-row", "0")
    assert sorted(read.demand.values()) == [1, 2]


@pytest.mark.parametrize(
    ("header", "kept", "gone"),
    [
        ("Statut", "Livrée", "Annulée"),
        ("zz", "open", "void"),
        ("Cancelled at", "", "2027-05-09"),
        ("Storno", "nein", "ja"),
        ("Reason for rejection", "", "too dear"),
    ],
)
def test_cancelled_orders_are_no_demand(header, kept, gone):
    content = lines(f"{HEADER},{header}", [*(f"{o},{kept}" for o in ORDERS), f"K5,9,0,0,{gone}"])
    read = imported(content)
    assert read.demand == SOLD and "row 6: left out as cancelled" in read.said
    assert sum(imported(content, "--status", "").demand.values()) == 27


def test_returns_are_left_out_and_named():
    read = imported(lines(HEADER, [*ORDERS, "K5,2-,1,0"]))
    assert read.demand == SOLD and "row 6: left out as returns" in read.said


def test_a_merged_cell_holds_for_all_its_rows():
    rows = [["paint", "drive"], [None, "EV"], [None, "V6"], ["teal", "EV"]]
    book = sheet(rows, lambda page, _: page.merge_range(1, 0, 2, 0, "ochre"))
    assert set(imported(book).demand) == {
        "drive=EV paint=ochre",
        "drive=V6 paint=ochre",
        "drive=EV paint=teal",
    }


def test_hidden_rows_are_read_and_a_hidden_sheet_is_not():
    def hide(page, book):
        page.set_row(1, options={"hidden": True})
        (lookup := book.add_worksheet("lookup")).write_column(0, 0, ["paint", *"abcdefgh"])
        lookup.hide()

    book = sheet([["hitch", "alarm"], [1, 0], [1, 1]], hide)
    read = imported(book)
    assert read.demand == {"hitch": 1, "alarm hitch": 1} and "1 hidden row" in read.said
    assert len(imported(book, "--sheet", "lookup").demand) == 8


def test_a_formula_that_was_never_calculated_is_no_zero():
    rows = [["qty", "hitch"], [4, 1], ["=A2*3", 0]]
    result = init(sheet(rows))
    assert result.status == 2 and "row 3, column 'qty': '=A2*3' is a formula" in result.err
    calculated = sheet(rows, lambda page, _: page.write_formula(2, 0, "=A2*3", None, 12))
    assert imported(calculated).demand == {"": 12, "hitch": 4}


def test_dates_that_a_spreadsheet_swapped_are_swapped_back():
    days = (1, 4, 6, 8, 11, 13, 16, 20, 24, 29)
    cells = [dt.date(2027, day, 5) if day <= 12 else f"5/{day}/2027" for day in days]
    book = sheet([["date", "hitch"], *([cell, k % 2] for k, cell in enumerate(cells))])
    read = imported(book)
    assert days_of(read) == [f"2027-05-{day:02}" for day in days] and "swapped" in read.said
    assert "2027-11-05" in days_of(imported(book, "--as-is", "dates"))


@pytest.mark.parametrize("stray", ["1900-01-01", "9999-12-31", "2072-05-04"])
def test_a_stray_date_stretches_no_horizon(stray):
    rows = [f"2027-05-{day:02},{day % 2}" for day in range(1, 25)]
    read = imported(lines("date,hitch", [*rows, f"{stray},1"]))
    assert stray in read.said and read.scenario.settings.horizon == 24 * 24
    assert read.scenario.total_demand == 25


def test_times_that_are_all_midnight_are_dates():
    read = imported(lines("date,hitch", [f"2027-05-0{d} 00:00:00,{d % 2}" for d in range(1, 6)]))
    assert read.scenario.orders.whole_day.all()


@pytest.mark.parametrize(
    "content",
    [
        "month,qty,hitch\n2027-01,30,1\n2027-02,20,1\n2027-03,9,0\n",
        "year,month,qty,hitch\n2027,Jan,30,1\n2027,Feb,20,1\n2027,Mar,9,0\n",
        "hitch,Jan 2027,Feb 2027,Mar 2027\n1,30,20,\n0,,,9\n",
    ],
)
def test_monthly_totals(content):
    read = imported(content)
    assert read.demand == {"hitch": 50, "": 9} and "each month's totals" in read.said
    assert read.scenario.settings.horizon == 90 * 24
    assert read.scenario.settings.demand.pattern == "steady"


def test_a_long_export_is_read_like_a_short_one():
    rows = [f"{k // 2},{('lamp', 'bell', 'rack')[k % 3]},{1 + k // 2 % 2}" for k in range(240_000)]
    read = imported(lines("order,option,qty", rows))
    assert read.demand == {"bell lamp": 60_000, "lamp rack": 60_000, "bell rack": 60_000}
    read = imported(lines("order,hitch", [f"A{k % 239_990},{k % 4 // 3}" for k in range(240_000)]))
    assert read.reading["orders"] == 239_990
