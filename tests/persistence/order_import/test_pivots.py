"""Summaries by product, as spreadsheets pivot them."""

from collections import Counter

import pytest
from support.importing import imported, lines
from support.variants import cars

SOLD = [3, 6, 8, 20]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Frame,Paint,Sum of Units", ["Tour,teal,3", ",ochre,8", "Race,teal,20", ",ochre,6"]),
        (
            "Frame,Paint,Units",
            [
                "Tour,teal,3",
                ",ochre,8",
                "Tour Total,,11",
                "Race,teal,20",
                ",ochre,6",
                "Race Total,,26",
            ],
        ),
        (
            "Zeilen,Summe von Menge",
            ["Tour,11", "teal,3", "ochre,8", "Race,26", "teal,20", "ochre,6", "Gesamtergebnis,37"],
        ),
        ("Frame,teal,ochre,Total", ["Tour,3,8,11", "Race,20,6,26"]),
        (
            "Frame,Paint,CW 1,CW 2",
            ["Tour,teal,1,2", "Tour,ochre,,8", "Race,teal,9,11", "Race,ochre,6,"],
        ),
        ("Frame,Paint,Q1,Q2", ["Tour,teal,1,2", ",ochre,,8", "Race,teal,9,11", ",ochre,6,"]),
        ("Frame,Paint,Sales", ["Tour,teal,3", "Tour,ochre,8", "Race,teal,20", "Race,ochre,6"]),
        ("Frame,Paint,Afzet", ["Tour,teal,3", "Tour,ochre,8", "Race,teal,20", "Race,ochre,6"]),
    ],
)
def test_each_form_gives_the_same_products(header, rows):
    products = imported(lines(header, rows)).scenario.products
    assert sorted(product.demand for product in products) == SOLD
    assert {len(product.functions) for product in products} == {2}


def test_what_only_looks_like_a_pivot_is_left_alone():
    assert imported("S1,S2\n1,0\n1,1\n").demand == {"S1": 1, "S1 S2": 1}
    invoice = lines(
        "paint,net,tax,total", ["teal,100,19,119", "teal,200,38,238", "ochre,100,19,119"]
    )
    assert imported(invoice).demand == {"paint=teal": 2, "paint=ochre": 1}
    plain = lines("paint,qty", ["teal,9", "ochre,4", "slate,5", "ivory,2"])
    assert sorted(imported(plain).demand.values()) == [2, 4, 5, 9]


@pytest.mark.parametrize("between", ",;|")
def test_a_single_column_of_lists_is_not_split_into_columns(between):
    sold = cars(50)
    read = imported(lines("kit", map(between.join, sold)))
    assert {p.functions: p.demand for p in read.scenario.products} == Counter(sold)
