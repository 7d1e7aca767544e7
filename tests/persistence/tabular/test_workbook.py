"""Workbooks as people edit them, and the limits of files."""

import datetime as dt
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from support.families import HARNESS
from support.files import folder, history_of, problems
from support.importing import init, sheet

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


@pytest.mark.parametrize("cell", ["GH1048576", "Z1048576", "A1048576", "XFD2"])
def test_a_far_cell_is_named_before_the_sheet_is_read(cell):
    workbook(**{f"products_{cell}": "x"}).save("case.xlsx")
    [problem] = problems("case.xlsx")
    assert f"sheet 'products', cell {cell}: it lies far from the table" in problem


def test_a_text_that_many_cells_share_counts_for_each(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10**6)
    rows = [["hitch", "note"], *([k % 2, "long " * 6000] for k in range(40))]
    assert "GB of text, past the limit" in " ".join(init(sheet(rows)).err.split())
    assert init(sheet(rows[:2] + [[1, "short"]] * 99)).status == 0


@pytest.mark.parametrize("shown", [r"#,##0.00\ _C_H_F", "0.00 CHF", "*s0.0", "[$SEK] 0", "0 days"])
def test_letters_in_a_numbers_format_make_no_time(shown):
    book = workbook()
    book["functions"]["B3"].number_format = shown
    book.save("case.xlsx")
    assert modfolio.load("case.xlsx") == modfolio.load(folder())


def test_a_sheet_that_is_too_large_is_not_called_damaged():
    book = workbook(**{f"products_GH{row}": 1 for row in range(1_048_000, 1_048_100)})
    book.save("case.xlsx")
    assert "100,000,000 cells" in problems("case.xlsx")[0]
