"""Workbooks as people edit them, and the limits of files."""

import datetime as dt
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from support.families import HARNESS
from support.files import folder, history_of, problems

import modfolio
from modfolio import InputError, ModfolioWarning
from modfolio.core import limits
from modfolio.persistence.scenario_files.writing import write_scenario
from modfolio.persistence.tabular import writing


def workbook(**edits):
    write_scenario(modfolio.load(folder()), Path("case.xlsx"), force=True)
    book = openpyxl.load_workbook("case.xlsx")
    for place, value in edits.items():
        sheet, cell = place.split("_")
        book[sheet][cell] = value
    return book


def test_a_workbook_as_a_person_edits_it():
    book = workbook(products_C2="12,5")
    book["sites"].insert_rows(1, 2)
    book["sites"]["A1"] = "Our sites"
    book["sites"].title = " SITES "
    orders = book.create_sheet("Orders")
    for row in (
        ("time", "product"),
        (dt.datetime(2027, 3, 4), "P2"),
        (dt.datetime(2027, 3, 4, 9, 30), "P2"),
    ):
        orders.append(row)
    book.save("case.xlsx")
    expected = replace(
        modfolio.load(folder()), orders=history_of("2027-03-04 00:00", "2027-03-04 09:30")
    )
    assert modfolio.load("case.xlsx") == expected


def test_a_unit_column_in_the_settings_sheet_is_warned_of():
    workbook(settings_C1="unit").save("case.xlsx")
    with pytest.warns(ModfolioWarning, match="'unit' is left out"):
        modfolio.load("case.xlsx")


def test_a_formula_with_no_saved_value_and_a_formulas_error():
    workbook(sites_C2="=2*18", products_C2="#DIV/0!").save("case.xlsx")
    first, second = problems("case.xlsx")
    assert "sheet 'products', row 2, column 'demand': '#DIV/0!' is a formula's error" in first
    assert (
        "sheet 'sites', row 2, column 'shipping_time': '=2*18' is a formula with no saved" in second
    )


def test_limits_refuse_quickly(monkeypatch):
    workbook().save("case.xlsx")
    with zipfile.ZipFile("case.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    for limit, value, path in (
        ("UNPACKED_WORKBOOK_BYTES", 10**6, "case.xlsx"),
        ("FILE_BYTES", 45, "case"),
        ("FUNCTIONS", 1, "case"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, value)
            assert "limit" in problems(path)[0]
    monkeypatch.setattr(limits, "ROWS", 10)
    assert "limit of 10 rows" in problems(folder(orders_csv="time,product\n" + "1,P2\n" * 99))[0]


def test_a_table_longer_than_a_sheet_is_refused_not_cut(monkeypatch):
    monkeypatch.setattr(writing, "SHEET_ROWS", 100)
    with pytest.raises(InputError, match="Write to a folder instead"):
        write_scenario(modfolio.load(HARNESS), Path("long.xlsx"))
    assert not Path("long.xlsx").exists()
