"""A scenario's files, and their errors."""

import pytest
from support.files import folder, problems

import modfolio
from modfolio import ModfolioWarning


def test_file_names_in_any_case_and_durations_with_units():
    clean = modfolio.load(folder())
    other = folder(
        sites_csv=None, **{"Sites _CSV": "Site;Capacity;Shipping Time\nfar;5000;1,5 d\n"}
    )
    assert modfolio.load(other) == clean and clean.settings.horizon == 336


def test_every_error_comes_in_one_report_with_its_place():
    found = problems(
        folder(
            scenario_toml="horizon = 0\ndeadlin = 4\n[plant]\nscale = 2\n",
            products_csv="product,functions,demand\nP1,a+c,5\n\nP1,a,-3\nP3,a++b,nan\n",
            sites_csv="site,capacity,shipping_time\nfar,,3 parsecs\nnil,0,1\n",
            functions_csv="function,unit_cost,load\na,1,1\nb,1,1\n",
            orders_csv="time,product\n1,P1\n2,P9\n",
        )
    )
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
        "sites.csv, row 2, column 'capacity': the value is blank",
        "'3 parsecs' has an unknown unit",
        "orders.csv, row 3, column 'product': 'P9' is an unknown product",
    ):
        assert sum(expected in problem for problem in found) == 1, expected
    assert len(found) == 12


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"sites_csv": "site,shipping_time\nfar,1\n"}, "no column 'capacity'"),
        ({"sites_csv": "site,capacity,Capacity\nfar,1,2\n"}, "both are headed"),
        ({"sites_csv": "site,capacity\nfar,1,5\n"}, "row 2: '5' in column 3 has no header"),
        ({"sites_csv": 'site,capacity\n"far,1\nnear,2\n'}, "never closed"),
        ({"sites_csv": b"\x89PNG\0\0\0\r\n\xff\xfe\x01\x02\x03\x04\x05\x06"}, "not a text file"),
        ({"sites_csv": "site,capacity\nÉté élevé,1\n".encode() + b"n\xe9,2"}, "line 3: the bytes"),
        ({"functions_csv": "function,unit_cost,load\n"}, "functions.csv: it has no rows"),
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


DATED = 'horizon = "2 w"\ndeadline = 4\nstart = 2027-01-04\n'


@pytest.mark.parametrize(
    ("file", "text", "column"),
    [
        ("closures_csv", "Location,From,To\nfra,2027-01-05,2027-01-06\n", "site"),
        ("closures_csv", "Gdzie,From,To\nfar,2027-01-05,2027-01-06\n", "site"),
        ("disruptions_csv", "kind,what,start,duration,factor\nsurge,P2,1,2,3\n", "target"),
        ("sites_csv", "site,capacity,shiping_time\nfar,1,9\n", "shipping_time"),
        ("sites_csv", "site,capacity,Shipping time (h)\nfar,1,9\n", "shipping_time"),
        ("orders_csv", "time,product,Order qty\n1,P2,5\n", "quantity"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the unknown column")
def test_an_unknown_column_that_may_be_a_missing_one_is_an_error(file, text, column):
    (problem,) = problems(folder(scenario_toml=DATED, **{file: text}))
    assert problem.kind == "doubtful-column" and f"Head it '{column}'" in problem


def test_any_other_unknown_column_is_left_out():
    closures = "Reason,From,To\nEpiphany,2027-01-06,2027-01-06\n"
    with pytest.warns(ModfolioWarning, match="'Reason' is left out"):
        scenario = modfolio.load(folder(scenario_toml=DATED, closures_csv=closures))
    assert scenario.closures[0].site is None


def test_a_shorter_friday_keeps_its_meaning_and_is_said_to_add_up():
    hours, week = "Mon-Fri 8-17; Fri 8-12", "Mon-Fri 08:00-17:00"
    files = {
        "scenario_toml": f'{DATED}plant.hours = "{hours}"\n',
        "sites_csv": f"site,rate,hours\nfar,9,{hours}\n",
    }
    with pytest.warns(ModfolioWarning, match=f"entries for Fri .* read as '{week}'") as said:
        scenario = modfolio.load(folder(**files), changes={"demand.hours": hours})
    assert len(said) == 3 and scenario.settings.plant.hours == scenario.sites[0].hours == week


def test_orders_differ_only_where_they_were_changed():
    def with_days(days):
        orders = "".join(f"2027-01-{day:02},P2\n" for day in days)
        return modfolio.load(folder(orders_csv=f"time,product\n{orders}"))

    found = modfolio.diff(with_days(range(1, 21)), with_days([1, 2, *range(5, 21)]))
    rows = {key.rpartition(".")[0] for key in found["key"]}
    assert rows == {"orders.3", "orders.4"}


def test_the_settings_may_be_in_the_encoding_that_they_state():
    text = 'name = "Łódź"\nhorizon = 5\ndeadline = 4\n[files]\nencoding = "iso8859-2"\n'
    assert modfolio.load(folder(scenario_toml=text.encode("iso8859-2"))).name == "Łódź"


def test_two_histories_differ_cell_by_cell():
    old = modfolio.load(folder(orders_csv="time,product\n1,Été\n2,Été\n"))
    new = modfolio.load(folder(orders_csv="time,product\n1,P2\n2,Été\n3,Été\n"))
    keys = ["orders.1.product", "orders.3.time", "orders.3.product", "orders.3.quantity"]
    assert modfolio.diff(old, new)["key"].tolist() == keys


def test_orders_at_midnight_are_not_written_as_bare_dates():
    settings = 'horizon = 5\ndeadline = 4\nfiles.as_is = "dates"\n'
    orders = "time,product\n2027-01-04 00:00,Été\n2027-01-05 00:00,Été\n"
    scenario = modfolio.load(folder(scenario_toml=settings, orders_csv=orders))
    assert not scenario.orders.whole_day.any()
    assert modfolio.load(modfolio.export(scenario, "copy")) == scenario
