"""What is mended in exports is mended in a scenario's tables too."""

import datetime as dt
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from support.files import folder, history_of, problems

import modfolio
from modfolio import ModfolioWarning

SITES = "site,capacity,shipping_time\n"


def sites_of(path):
    return [(site.name, site.capacity, site.shipping_time) for site in modfolio.load(path).sites]


def edited(sites, edit):
    modfolio.export(modfolio.load(folder(sites_csv=SITES + sites)), "case.xlsx", force=True)
    book = openpyxl.load_workbook("case.xlsx")
    edit(book["sites"])
    book.save("case.xlsx")
    return "case.xlsx"


def rewrite_sheets(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, change(xml) if "worksheets/sheet" in name else xml)


@pytest.mark.parametrize("extra", ["Razem,10,\n", "Total 2027,10,3\n", ",10,\n", SITES])
def test_totals_and_repeated_headers_are_left_out_aloud(extra):
    with pytest.warns(ModfolioWarning, match="sites.csv, row 4: left out as"):
        assert sites_of(folder(sites_csv=f"{SITES}a,6,1\nb,4,2\n{extra}")) == [
            ("a", 6, 1),
            ("b", 4, 2),
        ]


def test_a_site_may_be_called_total():
    assert len(sites_of(folder(sites_csv="site,capacity,hours\na,6,\nTotal,6,\n"))) == 2
    settings = 'horizon = 9\ndeadline = 4\nfiles.as_is = "rows"'
    kept = folder(sites_csv=f"{SITES}a,6,1\nb,4,2\nTotal,10,3\n", scenario_toml=settings)
    assert len(sites_of(kept)) == 3


def test_merged_cells():
    book = edited("a,6,12\nb,4,0\n", lambda page: page.merge_cells("C2:C3"))
    assert sites_of(book) == [("a", 6, 12), ("b", 4, 12)]


def test_a_duration_shown_as_a_time_of_day_may_pass_24_hours():
    def enter(page):
        page["C2"], page["C2"].number_format = 1.5, "h:mm"
        page["C3"] = dt.timedelta(hours=50)

    assert sites_of(edited("a,6,0\nb,4,0\n", enter)) == [("a", 6, 36), ("b", 4, 50)]


def test_a_huge_duration_is_named():
    def enter(page):
        page["C2"], page["C2"].number_format = 1e12, "[h]:mm"

    assert "cell C2" in problems(edited("a,6,0\n", enter))[0]


@pytest.mark.parametrize("error", ["#N/A", "#SPILL!"])
def test_an_error_is_no_blank_even_where_cells_have_no_address(error):
    book = edited("a,6,0\n", lambda page: page.cell(2, 3, "#N/A"))
    rewrite_sheets(
        book, lambda xml: re.sub(rb'<c r="\w+"', b"<c", xml).replace(b"#N/A", error.encode())
    )
    assert f"row 2, column 'shipping_time': '{error}' is a formula's error" in problems(book)[0]


@pytest.mark.filterwarnings("ignore:.*are taken as")
def test_a_date_cell_that_holds_its_digits():
    def enter(page):
        orders = page.parent.create_sheet("orders")
        orders.append(["time", "product"])
        orders.append([20270304, "P2"])
        orders["A2"].number_format = "yyyy-mm-dd"

    assert modfolio.load(edited("a,6,0\n", enter)).orders == history_of("2027-03-04")


def test_a_fault_is_named_where_it_is_and_not_where_it_is_felt():
    found = problems(
        folder(
            products_csv="product,functions,demand\n,a,5\n,b,6\n", orders_csv="time,product\n1,P2\n"
        )
    )
    assert "products.csv, row 2, column 'product'" in found[0]


def test_a_lone_carriage_return_splits_no_row():
    scenario = modfolio.load(folder())
    odd = replace(scenario, sites=(scenario.sites[0]._replace(name="far\raway"),))
    modfolio.export(odd, "out")
    assert b'"far\raway"' in Path("out/sites.csv").read_bytes()
    assert len(modfolio.load("out").sites) == 1
