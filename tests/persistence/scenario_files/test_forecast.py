"""The forecast table: its forms, its sums, its faults, and its life as a version."""

import datetime as dt
from pathlib import Path

import pytest
import xlsxwriter

import modfolio
from modfolio.core.errors import InputError, ModfolioWarning
from modfolio.core.solvers.problem import Problem
from modfolio.persistence.scenario_files.converting import in_unit
from modfolio.persistence.scenario_files.differences import differences, in_brief
from modfolio.persistence.scenario_files.drafts import Draft, Sheets
from modfolio.persistence.scenario_files.merging import merge
from modfolio.persistence.scenario_files.pasting import Paste, read_paste

LONG = """from,product,function,demand
2027-01-01,,,100
2027-01-01,top,,10
2027-02-01,,,200
2027-02-01,,b,100%
2027-03-01,,,400
2027-03-01,top,,40
2027-03-01,,b,0.25
"""
WIDE = "Item,Jan 27,Feb 27,Mar 27,Total\ntop,10,,40,50\nb,,100%,25%,\nTotal,100,200,400,700\n"
MONTHS = "product,Jan 27,Feb 27,Mar 27\n"


def shop(forecast=None, settings="horizon = 90", **changes):
    folder = Path("shop")
    folder.mkdir(exist_ok=True)
    files = {
        "scenario.toml": f'time_unit = "day"\ndeadline = 5\n{settings}',
        "products.csv": "product,functions,demand\nbase,a,600\nmid,a+b,300\ntop,a+b+c,100",
        "sites.csv": "site,capacity\nfar,90000",
        "functions.csv": "function,unit_cost,load\na,1,1\nb,1,1\nc,1,1",
    }
    for name, text in (files | ({"forecast.csv": forecast} if forecast else {})).items():
        (folder / name).write_text(text)
    return modfolio.load(folder, changes=changes)


def sums(scenario):
    return pytest.approx([scenario.demand_of(product) for product in scenario.products])


def test_totals_rows_and_take_rates_give_each_products_demand():
    scenario = shop(LONG, **{"demand.scale": 2})
    expected = [[60, 30, 10], [0, 200, 0], [300, 60, 40]]
    assert scenario.by_period.orders.tolist() == [pytest.approx(row) for row in expected]
    assert scenario.by_period.edges.tolist() == [0, 31, 59, 90]
    assert sums(scenario) == sums(scenario.levelled).expected == [720, 580, 100]
    assert scenario.levelled.time_zero == scenario.time_zero and not scenario.levelled.forecast
    assert Problem(scenario).alone(0, 7).demand == [14]


@pytest.mark.parametrize(
    ("forecast", "settings", "demand"),
    [
        ("from,product,demand\n0,top,7\n30,top,8\n60,mid,9", "horizon = 90", [600, 9, 15]),
        ("from,demand\n2027-05-17,50", "horizon = 90", [30, 15, 5]),
        ("from,demand\n0,10\n1 w,70", "horizon = 10", [24, 12, 4]),
        (MONTHS + ",31,280,310", "horizon = 24\nstart = 2027-02-15", [144, 72, 24]),
        ("from,function,demand\n0,c,400\n45,c,0", "horizon = 90", [400, 200, 400]),
    ],
)
def test_demand_is_the_sum_over_the_horizon(forecast, settings, demand):
    assert sums(shop(forecast, settings)) == demand


@pytest.mark.parametrize(
    ("periods", "first", "days"),
    [
        *(
            (months, "2027-01-01", 59)
            for months in ("Jan 27,Feb 27", "Jan-27,Feb-27", "January 2027,February 2027")
        ),
        ("2027-01,2027-02", "2027-01-01", 59),
        ("01/2027,02/2027", "2027-01-01", 59),
        ("46388,46419", "2027-01-01", 59),
        ("2027-W05,2027-W06", "2027-02-01", 14),
        ("W53 2026,W01 27", "2026-12-28", 14),
        ("KW 5/2027,KW 6/2027", "2027-02-01", 14),
        ("Q1 2027,2027-Q2", "2027-01-01", 181),
        ("2027,2028", "2027-01-01", 731),
        ("04/01/2027,14/01/2027", "2027-01-04", 20),
        ("0,2 w", 0, 28),
        ("0,2027", 0, 4054),
    ],
)
def test_periods_are_read_as_people_write_them(periods, first, days):
    long = "from,demand\n" + "".join(f"{period},5\n" for period in periods.split(","))
    scenario = shop(long, "horizon = 7")
    assert (scenario.forecast[0].from_date, scenario.by_period.edges[-1]) == (first, days)
    assert shop(f",{periods}\nTotal,5,5", "horizon = 7") == scenario


def test_a_wide_table_is_the_same_version_as_a_long_one():
    long = shop(LONG)
    assert shop(WIDE) == shop("Call-off,2026-12-01\n\n" + WIDE) == long
    two = "function,product,Jan 27,Feb 27,Mar 27,Q1 27\n,top,10,,40,50\nb,,,100%,25%\n,,100,200,400"
    with pytest.warns(ModfolioWarning, match="'Q1 27' is left out"):
        assert shop(two) == long
    Path("shop/forecast.csv").unlink()
    with xlsxwriter.Workbook("shop/forecast.xlsx", {"default_date_format": "mmm-yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 1, [dt.date(2027, month, 1) for month in (1, 2, 3)])
        sheet.write_row(1, 0, ["Total", 100, 200, 400])
        sheet.write_row(2, 0, ["top", 10, None, 40])
        sheet.write_row(3, 0, ["b", None, 1, 0.25], book.add_format({"num_format": "0%"}))
    assert shop() == long


@pytest.mark.parametrize(
    ("forecast", "said"),
    [
        ("from,demand\nJan 27,1\nFeb 27,1", "row 3, .*ends at 2027-03-01.*horizon to .59 d"),
        ("from,demand\n5,1\n60,1", "row 2, .*begins at time 5.*count from 0"),
        ("from,demand\nJan 27,1\nMar 27,1", "row 3, .*gap between 'Jan 27' and 'Mar 27'"),
        (",2027-01-01,2027-02-01,2027-03-01\nTotal,1,,1", "'2027-02-01' after it is blank"),
        (MONTHS + "topp,1,1,1", "row 2: 'topp' is no product.*Did you mean 'top'"),
        ("from,product,demand\n0,topp,1", "column 'product': 'topp'.*Did you mean 'top'"),
        ("from,function,demand\n0,bb,1", "column 'function': .*'bb'.*Did you mean 'b'"),
        (MONTHS + "top,1,1,1\ntop,,2,", "row 3, column 'Feb 27'.*duplicate of row 2"),
        ("from,demand\n0,1\nFeb 27,1", "row 3.*mix dates"),
        (MONTHS + "Total,5,5,5\ntop,1,6,1", "row 2, column 'Feb 27'.*6, which is above"),
        ("from,product,demand\n0,,9\n0,top,1\n0,mid,1\n0,base,1", "3, short of 9"),
        (MONTHS + "b,50%,20%,50%\nc,9%,30%,9%\na,100%", r"'b' \(20%\), 'c' \(30%\) .*2027-02-01"),
        (MONTHS + "a,100%,90%,100%", r"'a' \(90%\) cannot be met in the period from 2027-02-01"),
        ("from,function,demand\n0,,0\n0,b,5", "of its 0 orders, 0 can have it"),
        ("from,product,function,demand\n0,top,b,1", "both the product 'top' and the function"),
        (MONTHS + "top,5%,1,1", "'5%' is a share"),
        (MONTHS + "b,120%,1,1", "'120%' is more than all"),
        (MONTHS + "top,1,-1,1", "column 'Feb 27': '-1' is negative"),
        ("product,Jan 27,Fbe 27,Mar 27\ntop,1,1,1", "row 1, .*'Fbe 27' is no period"),
    ],
)
def test_a_fault_has_its_place_and_its_fix(forecast, said):
    with pytest.raises(InputError, match=said) as error:
        shop(forecast)
    assert len(error.value.problems) == 1 and error.value.problems[0].remedy


@pytest.mark.parametrize(
    ("forecast", "said"),
    [
        (MONTHS + "b,0.5,0.9,1", "one order"),
        ("from,demand\n2027-01-31,1\n2027-02-28,1\n2027-03-31,1", "taken for the first day"),
        ("from,demand\nJan 27,1\nFeb 27,1\nMar 27,1\nQ2 27,1", "as long as the one before"),
        ("from,demand\n" + "".join(f"2027-0{m}-01,1\n" for m in "1245"), "lasts 59 days"),
    ],
)
def test_a_doubtful_reading_is_said(forecast, said):
    with pytest.warns(ModfolioWarning, match=said):
        shop(forecast)


@pytest.mark.parametrize(
    "other",
    [
        "month,units\n2027-01,2000\n2027-02,120",
        "product,month,units\nbase,2027-01,100\nmid,2027-01,5",
        "customer,2027,2028\nAcme,1,2",
        'notes\n"never closed',
        " ",
    ],
)
def test_something_else_by_that_name_is_left_out(other):
    plain = shop()
    with pytest.warns(ModfolioWarning, match="forecast.csv is left out"):
        assert shop(other) == plain


@pytest.mark.parametrize("forecast", [LONG, "from,function,demand\n0,b,0.07\n45.5,b,30"])
def test_it_is_exported_stored_and_converted_as_it_is(db, forecast):
    scenario = shop(forecast)
    for copy in ("copy", "copy.xlsx"):
        assert modfolio.load(modfolio.export(scenario, copy)) == scenario
    assert modfolio.load(modfolio.save(scenario).label) == scenario
    products = modfolio.sql("SELECT demand, stated_demand FROM v_products ORDER BY product")
    assert products.demand.tolist() == sums(scenario)
    assert products.stated_demand.tolist() == [600, 300, 100]
    assert len(modfolio.sql("SELECT * FROM v_forecast")) == len(scenario.forecast)
    assert sums(in_unit(scenario, "hour")) == sums(scenario).expected


def test_a_difference_goes_by_period_and_name_and_can_be_set():
    old = shop(LONG)
    changes = {
        "forecast.2027-01-01.function.b": "50%",
        "forecast.2027-02-01.total": 250,
        "forecast.2027-03-01.product.top": None,
    }
    new = modfolio.load(old, changes=changes)
    assert {key: now for key, _, now in differences(old, new)} == changes
    assert modfolio.load(old, changes={"forecast.Feb 27.total": 250}).total_demand == 750
    assert modfolio.load(old, changes={"forecast": ""}).total_demand == 1000
    year = shop("from,demand\n" + "".join(f"2027-{month},10\n" for month in range(1, 13)))
    brief = in_brief(differences(modfolio.load(year, changes={"forecast": ""}), year))
    assert brief == [("forecast.*.total", None, "120 in 12 periods")]


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("products.top.demand", 5, "no effect"),
        ("products.mid.demand", 5, "only shifts the mix"),
        ("horizon", 59, "holds 300 orders of the forecast, not 700"),
        ("forecast.2027-01.product.base", 5, "no orders for 'base' in the periods with no row"),
    ],
)
def test_a_change_that_means_something_else_under_a_forecast_warns(key, value, said):
    with pytest.warns(ModfolioWarning, match=said):
        shop(LONG.replace("0.25", "100%"), **{key: value})


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("horizon", 91, "leaves a gap"),
        ("start", "2026-12-01", "leaves a gap from 2026-12-01"),
        ("forecast.2027-01.total", 5, "forecast.2027-01-01.total: .*above their total"),
        ("forecast.1.demand", 5, "forecast.PERIOD.total"),
        ("forecast.soon.total", 5, "'soon' is no period"),
    ],
)
def test_a_change_that_breaks_the_forecast_is_refused(key, value, said):
    with pytest.raises(InputError, match=said):
        shop(LONG, **{key: value})


def test_rows_follow_a_renamed_or_deleted_name_and_merge_by_it():
    old = shop(LONG)
    renamed = Draft(Sheets(old), {"products/2/product": "max", "functions/1/function": "b+"})
    theirs = modfolio.load(old, changes={"forecast.2027-01.product.top": 20})
    with pytest.warns(ModfolioWarning, match="under a new name"):
        merged, clashes = merge(old, renamed.checked.scenario, theirs)
    assert not clashes and merged.forecast[1] == ("2027-01-01", "max", None, 20)
    assert merged.forecast[3].function == "b+"
    mine = modfolio.load(old, changes={"forecast.2027-01.product.top": 30})
    assert merge(old, mine, theirs).clashes == ("forecast.2027-01-01.product.top",)
    deleted = Draft(Sheets(old), {"products/2/deleted": "yes", "functions/1/deleted": "yes"})
    assert [row.demand for row in deleted.checked.scenario.forecast] == [100, 200, 400]


def test_a_wide_block_is_pasted_by_period_and_name():
    def pasted(scenario, text, **stated):
        draft = Draft(Sheets(scenario), {})
        paste = Paste(text.replace(",", "\t"), "forecast", 0, "from", **stated)
        return draft.with_cells(read_paste(draft, paste).cells).checked.scenario

    plain, long = shop(), shop(LONG)
    assert pasted(plain, WIDE) == pasted(plain, LONG) == long
    assert pasted(plain, LONG.partition("\n")[2]) == long
    assert pasted(long, ",Feb 27\nTotal,300").total_demand == 800
    assert len(pasted(long, MONTHS + "Total,1,2,3", replaces=True).forecast) == 3
    with pytest.raises(InputError, match="gap"):
        pasted(plain, ",Jan 27,Mar 27\nTotal,1,1")
