"""Scenario files as people save them, and their errors."""

import datetime as dt
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from families import HARNESS

import modfolio
from modfolio import InputError, ModfolioWarning
from modfolio.core import limits
from modfolio.persistence.files import writing
from modfolio.persistence.files.writing import write_scenario

CLEAN = {
    "scenario.toml": 'name = "été"\nhorizon = "2 w"\ndeadline = 4\n',
    "products.csv": "product,functions,demand\nÉté,a+b,1200\nP2,a,12.5\n",
    "functions.csv": "function,unit_cost,load\na,1.5,1\nb,2,1\n",
    "sites.csv": "site,capacity,shipping_time\nfar,5000,36\n",
}


def folder(**files):
    Path("case").mkdir(exist_ok=True)
    own = {name.replace("_", "."): content for name, content in files.items()}
    for name, content in (CLEAN | own).items():
        if content is None:
            Path("case", name).unlink(missing_ok=True)
        else:
            Path("case", name).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
    return Path("case")


def problems(path):
    with pytest.raises(InputError) as error:
        modfolio.load(path)
    return error.value.problems


PRODUCTS = CLEAN["products.csv"]


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize(
    "saved",
    [
        *(
            PRODUCTS.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(PRODUCTS.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n", "\n\n,,\n")),
        PRODUCTS.replace(",", "\t"),
        PRODUCTS.replace(",", " , "),
        PRODUCTS.rstrip(),
        PRODUCTS.replace("Été", "E\u0301te\u0301").replace("1200", "１２００"),
        "sep=;\n" + PRODUCTS.replace(",", ";"),
        "Products, as of March\n\n" + PRODUCTS,
        "product;functions;demand\nÉté;a+b;1.200\nP2;a;12,5\n",
        "product;functions;demand\nÉté;a+b;1\u202f200,00\nP2;a;12,50\n",
        "product;functions;demand\nÉté;a+b;1'200\nP2;a;1,25E1\n",
        'product,functions,demand\nÉté,b + a,"1,200"\n"P2",a,12.5\n',
        " DEMAND ,Functions,Product\n12.5,a,P2\n1200,a+b,Été\n",
        ",product,functions,demand\n,Été,a+b,1200\n,P2,a,12.5\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved):
    assert modfolio.load(folder()) == modfolio.load(folder(products_csv=saved))


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_in_any_encoding(encoding):
    saved = CLEAN["scenario.toml"].replace("\n", "\r\n").encode(encoding)
    assert modfolio.load(folder()) == modfolio.load(folder(scenario_toml=saved))


def test_file_names_in_any_case_and_durations_with_units():
    clean = modfolio.load(folder())
    other = folder(
        sites_csv=None, **{"Sites _CSV": "Site;Capacity;Shipping Time\nfar;5000;1,5 d\n"}
    )
    assert modfolio.load(other) == clean and clean.settings.horizon == 336


def test_a_code_page_is_guessed_aloud_and_can_be_stated():
    saved = PRODUCTS.replace("Été", "Привод левый").encode("cp1251")
    with pytest.warns(ModfolioWarning, match="is not Unicode"):
        modfolio.load(folder(products_csv=saved))
    stated = folder(
        products_csv=saved, scenario_toml=CLEAN["scenario.toml"] + '[files]\nencoding = "cp1251"'
    )
    assert modfolio.load(stated).products[1].name == "Привод левый"


def test_an_ambiguous_number_is_decided_by_the_file_or_a_setting_or_refused():
    assert modfolio.load(folder(sites_csv="site,capacity\nfar,1.200\n")).sites[0].capacity == 1.2
    (problem,) = problems(folder(sites_csv="site;capacity\nfar;1.200\n"))
    assert "row 2, column 'capacity': '1.200'" in problem and "files.decimal" in problem
    stated = CLEAN["scenario.toml"] + '[files]\ndecimal = ","'
    assert (
        modfolio.load(folder(sites_csv="site;capacity\nfar;1.200\n", scenario_toml=stated))
        .sites[0]
        .capacity
        == 1200
    )


def history_of(*times, **files):
    rows = "".join(f'"{time}",P2\n' for time in times)
    return modfolio.load(folder(orders_csv=f"time,product\n{rows}", **files)).orders


@pytest.mark.parametrize(
    "written",
    [
        "2027-03-14 15:30", "2027-03-14T15:30:00", "2027-03-14T16:30:00+01:00", "14.03.2027 15:30",
        "14/03/27 15:30:00", "3/14/2027 3:30 PM", "14 Mar 2027 15:30", "Sun, March 14, 2027 3:30pm",
        "14-Mär-27 15:30", "2027/3/14 15:30:00.000Z", "2027-W10-7 15:30",
    ],
)  # fmt: skip
def test_the_usual_date_spellings(written):
    assert (
        history_of(written).time[0] == dt.datetime(2027, 3, 14, 15, 30, tzinfo=dt.UTC).timestamp()
    )


def test_an_ambiguous_date_is_decided_by_the_column_or_a_setting_or_refused():
    assert history_of("03/04/2027", "13/04/2027") == history_of("2027-04-03", "2027-04-13")
    assert history_of("03/04/2027", "03/14/2027") == history_of("2027-03-04", "2027-03-14")
    with pytest.raises(InputError, match=r"row 2, column 'time': '03/04/2027'.*files\.date_order"):
        history_of("03/04/2027")
    stated = CLEAN["scenario.toml"] + '[files]\ndate_order = "mdy"'
    assert history_of("03/04/2027", scenario_toml=stated) == history_of("2027-03-04")
    with pytest.raises(InputError, match="row 3, column 'time': '2027-02-30' is not a date"):
        history_of("2027-02-28", "2027-02-30")


def test_a_no_break_space_in_a_name_is_a_space():
    assert (
        modfolio.load(folder(sites_csv="site,capacity\nSt\xa0Louis,1\n")).sites[0].name
        == "St Louis"
    )


def test_excels_serial_dates_are_dates_unless_they_have_a_unit():
    with pytest.warns(ModfolioWarning, match="serial dates"):
        assert history_of(46450.5, 46451.25) == history_of("2027-03-04 12:00", "2027-03-05 06:00")
    durations = replace(modfolio.load(folder()), orders=history_of("46450.5 h", "46451.25 h"))
    write_scenario(durations, Path("out"))
    assert modfolio.load("out") == durations and not durations.orders.dated


@pytest.mark.filterwarnings("ignore:.*are taken as")
def test_other_dates_written_as_bare_numbers():
    assert history_of(20270331, 20270401) == history_of("2027-03-31", "2027-04-01")
    assert history_of(1804118400) == history_of("2027-03-04 00:00")


def test_a_history_by_period_spans_its_last_period_too():
    assert history_of("0 w", "0 w", "1 w", "1 w", "2 w", "2 w").span(3600) == 3 * 168
    assert history_of("2027-03-01", "2027-03-08", "2027-03-15").span(3600) == 3 * 168
    assert history_of("2027-03-01", "2027-03-03").span(3600) == 72


@pytest.mark.parametrize(
    ("saved", "said"),
    [
        ("site,capacity,shipping_time\na,6,1\nb,4,2\nRazem,10,\n", "row 4: it sums the rows above"),
        ("site,capacity,shipping_time\na,1,600,\nb,4,2\n", "If '1,600' is one number"),
    ],
)
def test_a_likely_slip_is_warned_of(saved, said):
    with pytest.warns(ModfolioWarning, match=said):
        modfolio.load(folder(sites_csv=saved))


def test_a_long_file_reads_as_a_short_one_does():
    rows = "2027-03-04 08:00:00,P2\n\n2027-03-05 09:30:15, Été\n"
    short = modfolio.load(
        folder(orders_csv="time,product\n" + rows.replace(":00:00", ":00"))
    ).orders
    long = modfolio.load(folder(orders_csv="time,product\n" + rows * 30_000)).orders
    assert (long.names, len(long)) == (short.names, 60_000)
    assert (long.time[-2:] == short.time).all() and (long.product[-2:] == short.product).all()


def test_every_error_comes_in_one_report_with_its_place():
    found = problems(folder(
        scenario_toml="horizon = 0\ndeadlin = 4\n[plant]\nscale = 2\n",
        products_csv="product,functions,demand\nP1,a+c,5\n\nP1,a,-3\nP3,a++b,nan\nTotal,,2\n",
        sites_csv="site,capacity,shipping_time\nfar,,3 parsecs\nnil,0,1\n",
        functions_csv="function,unit_cost,load\na,1,1\nb,1,1\n",
        orders_csv="time,product\n1,P1\n2,P9\n",
    ))  # fmt: skip
    for expected in (
        "line 1, setting 'horizon': '0' is no length of time",
        "setting 'deadlin': there is no such setting. Did you mean 'deadline'?",
        "Did you mean 'demand.scale'?",
        "the setting 'deadline' is missing",
        "products.csv, row 2, column 'functions': 'c' is not in the functions table",
        "row 4, column 'product': 'P1' is a duplicate of row 2",
        "row 4, column 'demand': '-3' is negative",
        "row 5, column 'functions': 'a++b' has a +",
        "row 5, column 'demand': 'nan' is not a finite number",
        "row 6, column 'product': 'Total' marks a totals row",
        "sites.csv, row 2, column 'capacity': the value is blank",
        "'3 parsecs' has an unknown unit",
        "orders.csv, row 3, column 'product': 'P9' is an unknown product",
    ):
        assert sum(expected in problem for problem in found) == 1, expected
    assert len(found) == 13


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"sites_csv": "site,shipping_time\nfar,1\n"}, "no column 'capacity'"),
        ({"sites_csv": "site,capacity,Capacity\nfar,1,2\n"}, "both are headed"),
        ({"sites_csv": "site,capacity\nfar,1,5\n"}, "row 2, column 3: '5' has no header"),
        ({"sites_csv": 'site,capacity\n"far,1\nnear,2\n'}, "never closed"),
        ({"sites_csv": b"\x89PNG\0\0\0\r\n\xff\xfe\x01\x02\x03\x04\x05\x06"}, "not a text file"),
        ({"sites_csv": "site,capacity\nÉté élevé,1\n".encode() + b"n\xe9,2"}, "line 3: the bytes"),
        ({"functions_csv": "function,unit_cost,load\n"}, "functions.csv: it has no rows"),
        ({"sites_csv": "site,capacity\na,6\nb,4\nTotal 2027,10\n"}, "marks a totals row"),
        ({"sites_csv": ""}, "it is empty"),
        ({"sites_csv": None}, "Add sites.csv"),
        ({"functions_csv": None}, "there is no modules table"),
        (
            {"scenario_toml": "horizon = 5\ndeadline = 4 h\n"},
            "line 2: 'deadline = 4 h' is not valid",
        ),
        ({"scenario_toml": "horizon=5\ndeadline=4\nproduct_floor=0.99"}, "above service_level"),
        ({"disruptions_csv": "kind,target,start,duration\ndelay,far,0,1\n"}, "needs a factor"),
        ({"stock_csv": "module,base_stock\na+b,1.5\n"}, "whole number"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is not Unicode")
def test_a_fault_is_named(files, expected):
    assert expected in "\n".join(problems(folder(**files)))


def test_an_unknown_column_is_left_out_with_a_suggestion():
    with pytest.warns(
        ModfolioWarning, match="'shiping_time' is left out. Did you mean 'shipping_time'"
    ):
        scenario = modfolio.load(folder(sites_csv="site,capacity,shiping_time\nfar,1,9\n"))
    assert scenario.sites[0].shipping_time == 0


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


def test_changes_reach_settings_and_cells():
    base = modfolio.load(folder(sites_csv="site,capacity\nSt. Louis,5\n"))
    changed = modfolio.load(
        base,
        changes={'sites."St. Louis".capacity': "9e4", "deadline": "90 min", "stock.b+a.batch": 4},
    )
    assert (changed.sites[0].capacity, changed.settings.deadline, changed.stock) == (
        9e4,
        1.5,
        (("a+b", None, 4),),
    )
    for key, value, expected in (
        ("deadlin", 1, "Did you mean 'deadline'"), ("sites.St. Louis.capacity", 1, "double quotes"),
        ("products.P22.demand", 1, "Did you mean 'P2'"), ("demand.scale", "1,200", "comma"),
        ("time_unit", "day", "cannot be changed"),
        ("products.P2.functions", "z", "not in the functions"),
    ):  # fmt: skip
        with pytest.raises(InputError, match=expected):
            modfolio.load(base, changes={key: value})
