"""What counts as demand, what an article is, and what is said where that is in doubt."""

import datetime as dt

import pytest
from support.importing import imported, lines

SOLD = ["K1,3,1", "K2,8,0", "K3,6,1", "K4,1,0"]
DEMAND = {"hitch": 9, "": 9}
BASKETS = ["tent,pegs,mat", "stove", "pegs,tent", "mat,stove,tent,pegs", "stove,mat", "tent,pegs"]


def with_a_column(header, usual, odd):
    return lines(f"order,qty,hitch,{header}", [*(f"{o},{usual}" for o in SOLD), f"K5,9,1,{odd}"])


@pytest.mark.parametrize(
    ("header", "usual", "odd", "why"),
    [
        ("Status", "Confirmed", "Quote sent", "quotations or drafts"),
        ("Statut", "Livrée", "Brouillon", "quotations or drafts"),
        ("Belegart", "Auftrag", "Angebot", "quotations or drafts"),
        ("is_draft", "no", "yes", "quotations or drafts"),
        ("Financial status", "partially_refunded", "refunded", "refunds or returns"),
        ("Type", "Invoice", "Credit Note", "refunds or returns"),
        ("Total", "12.50", "-12.50", "refunds, with a negative 'Total'"),
        ("Amount (EUR)", "$9.10", "($9.10)", "refunds, with a negative"),
        ("Betrag", "12.50", "12.50-", "refunds, with a negative"),
    ],
)
def test_what_was_not_sold_is_no_demand(header, usual, odd, why):
    read = imported(with_a_column(header, usual, odd))
    assert read.demand == DEMAND and f"row 6: left out as {why}" in read.said
    assert read.reading["doubts"] == []


def test_what_only_looks_unsold_counts():
    assert sum(imported(with_a_column("Profit", "4.20", "-3.10")).demand.values()) == 27
    assert sum(imported(with_a_column("Tap", "Bottled", "Draft")).demand.values()) == 27
    kept = imported(with_a_column("Total", "4.20", "-3.10"), "--as-is", "rows")
    assert sum(kept.demand.values()) == 27
    rows = ["1,tent,90.00", "1,no pegs,-4.00", "2,tent,90.00", "2,mat,9.00", "3,mat,-9.00"]
    assert imported(lines("order,option,price", rows)).demand == {"no pegs tent": 1, "mat tent": 1}


def test_a_status_that_is_not_known_is_named():
    read = imported(with_a_column("Status", "Shipped", "Tarjous"))
    assert read.doubts("--status") == ["Status"] and "holds 'Tarjous', and" in read.said


@pytest.mark.parametrize("header", ["Part no,Designation", "SKU,Product", "Item,Item name"])
def test_an_article_is_its_code(header):
    titles = ["Tent", "Stove", "Mat", "Lamp", "Flask"]

    def read(title):
        rows = [f"{k},X-{k % 5},{title(k)}" for k in range(100)]
        return imported(lines(f"order,{header}", rows))

    renamed = read(lambda k: "Big tent" if k == 95 else titles[k % 5])
    assert list(renamed.demand.values()) == [20] * 5 and "'Tent', 'Big tent'" in renamed.said
    assert len(read(lambda k: titles[min(k % 5, 3)]).demand) == 5, "two codes share a title"
    assert read(lambda k: titles[k % 5]).reading["doubts"] == []


def test_an_option_is_its_code():
    names = {"A1": "tow bar", "B2": "alarm", "C3": "roof"}
    rows = [
        f"{k},{code},{names[code]}{' II' if k > 5 and code == 'A1' else ''}"
        for k in range(12)
        for code in ("A1", ("B2", "C3")[k % 2])
    ]
    assert imported(lines("order,Option code,Option name", rows)).demand == {"A1 B2": 6, "A1 C3": 6}


def test_the_code_of_a_family_merges_no_articles():
    rows = [f"{k},X-{k % 2},Tent {'abcdef'[k % 6]}" for k in range(36)]
    read = imported(lines("order,Product ID,Product name", rows))
    assert len(read.demand) == 6 and "Product ID" in read.doubts("--options")


def test_a_gap_in_the_orders_is_named():
    def said(keep):
        days = [dt.date(2027, 5, 3) + dt.timedelta(k) for k in range(200)]
        return imported(lines("date,hitch", [f"{d},{d.day % 2}" for d in days if keep(d)])).said

    assert "from 2027-07-01 to 2027-07-31 (31 days)" in said(lambda day: day.month != 7)
    assert "2027-07-01 to 2027-07-31" in said(lambda day: day.day == 1 and day.month != 7)
    assert "no order" not in said(lambda day: day.weekday() < 5)
    assert "no order" not in said(lambda day: day.day in (2, 11, 24))


def test_a_quantity_that_outweighs_all_others_is_doubted():
    content = lines("order,qty,hitch", [*SOLD, "K5,4000000,1"])
    read = imported(content)
    assert read.doubts("--quantity") == ["qty"] and "4,000,000 in row 6" in read.said


@pytest.mark.parametrize("counts", [(120, 240, 360), (0, 4, 9, 2), (15, 1200, 7, 340, 55)])
def test_counts_under_an_unknown_header_are_doubted(counts):
    rows = [f"{('teal', 'ochre')[k % 2]},{counts[k % len(counts)]}" for k in range(30)]
    assert imported(lines("paint,Kpl", rows)).doubts("--quantity") == ["Kpl"]


def test_a_column_of_counts_for_each_article():
    content = lines(
        "bagel,scone,cheese,tea", ["2,0,1,1", "1,0.0,1,1", "0,3,0,0", "0,1,2,", "1,0,1,1"]
    )
    read = imported(content)
    assert read.demand == {"bagel cheese tea": 3, "scone": 1, "cheese scone": 1}
    assert read.doubts("--read-as") == ["bagel", "scone", "cheese"]
    assert "scone=3" in imported(content, "--read-as", "scone=attribute").demand
    in_turn = imported(lines("bagel,scone", [f"{k % 3},{k % 4}" for k in range(24)]))
    assert set(in_turn.demand) == {"", "bagel", "scone", "bagel scone"}
    assert "SSD=0 doors=2" in imported("doors,SSD\n2,0\n0,256\n4,512\n").demand


@pytest.mark.parametrize("form", ["Sales[{}]", "'Sales orders'[{}]", "sales.{}"])
def test_a_tables_name_before_each_header(form):
    header = ",".join(map(form.format, ["ID", "Name", "Qty", "Region"]))
    read = imported(lines(header, ["1,tent,2,Alps", "2,mat,3,Coast", "3,tent,4,Coast"]))
    assert list(read.roles.values()) == ["order", "option", "quantity", "none"]


def test_brackets_may_also_hold_units_or_follow_another_table():
    rows = ["Ann,teal,2", "Bo,ochre,3", "Ann,teal,4"]
    for header in ("Customer[Name],Sales[Paint],Sales[Qty]", "Buyer[id],Paint[RAL],Qty[pcs]"):
        assert list(imported(lines(header, rows)).roles.values()) == ["none", "option", "quantity"]


@pytest.mark.parametrize("between", ",;+")
@pytest.mark.parametrize("first", [0, 1, 3])
def test_baskets_with_no_header_lose_no_row(between, first):
    rows = [basket.replace(",", between) for basket in BASKETS[first:] + BASKETS[:first]]
    read = imported("\n".join(rows))
    assert (read.reading["orders"], read.demand["pegs tent"]) == (6, 2)
    assert "no header" in read.said
    assert imported("\n".join(rows), "--header-row", "0").demand == read.demand


def test_what_keeps_to_its_columns_is_no_basket():
    assert imported("tent,mat\ntent,pegs,mat\ntent,pegs\ntent,mat\n").demand["mat tent"] == 2
    read = imported("red,black\nblack,red\nblack,black\nred,black\n", "--header-row", "0")
    assert sorted(read.demand.values()) == [1, 1, 2] and len(read.roles) == 2


def test_a_header_is_the_same_however_its_accents_are_typed():
    content = lines("Stück,मात्रा (pcs),hitch", ["2,7,1", "3,9,0"])
    assert imported(content, "--quantity", "Stu\u0308ck").scenario.total_demand == 5
