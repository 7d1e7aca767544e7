"""From an order export to a scenario."""

import datetime as dt
from pathlib import Path

import openpyxl
import pytest

import modfolio

SOLD = {("abs", "radio"): 3, ("abs",): 1, (): 1}


FLAGS = """Order ID,Order date,Customer,Qty,abs,radio
1,2027-03-01,Ann,2,{y},{y}
2,2027-03-01,Bo,1,{y},{n}
3,2027-03-02,Cy,1,{n},{n}
4,2027-03-14,Di,1,{y},{y}
"""


WIDE = FLAGS.format(y=1, n=0)


@pytest.fixture
def sold(ask):
    def run(content, *flags):
        if content is not None:
            Path("export").write_bytes(content.encode() if isinstance(content, str) else content)
        ask("init", "cars", "--from-orders", "export", "--force", *flags)
        return {product.functions: product.demand for product in modfolio.load("cars").products}

    return run


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        WIDE + "Total,,,5,3,2\n",
        WIDE + ",,,5,3,2\n",
        *(
            FLAGS.format(y=y, n=n)
            for y, n in (("Yes", "No"), ("x", ""), ("TRUE", "FALSE"), ("1.0", "0.0"))
        ),
        ("Orders, March 2027\r\n\r\n" + WIDE.replace(",", "\t").replace("\n", "\t\r\n")).encode(
            "utf-16"
        ),
        "order;options\n1;abs|radio\n2;abs\n3;\n4;radio | abs\n5;abs|radio\n",
        'count,features\n3,"abs, radio"\n1,abs\n1,\n',
        "id,config\n1,abs+radio\n2,abs\n3,\n4,abs+radio\n5,abs+radio\n",
        "order,option,quantity\nA,abs,3\nB,abs,1\nA,radio,3\nA,abs,3\nC,,1\n",
        "Auftragsnummer;Option;Wert;Menge\n1;abs;ja;3\n1;radio;ja;3\n2;abs;ja;1\n2;radio;nein;1\n3;abs;nein;1\n",
    ],
)
def test_each_shape_gives_the_same_products(sold, content):
    assert sold(content) == SOLD


def test_a_value_that_ends_in_a_plus_is_no_list(sold):
    assert sold("trim\nBase\nBase+\nBase+\n") == {("trim=Base",): 1, ("trim=Base+",): 2}


def test_a_footer_is_no_order(sold):
    rows = "".join(f"{n},2027-03-01,x\n" for n in range(12))
    assert sold(f"order,date,abs\n{rows}12 rows exported\n") == {("abs",): 12}


def test_attributes_become_functions(sold):
    assert sold("v1,colour\n0,red\n2,red\n-1,blue\n2,red\n") == {
        ("colour=red", "v1=2"): 2,
        ("colour=red", "v1=0"): 1,
        ("colour=blue",): 1,
    }


def test_a_workbook_with_a_title_and_real_dates(sold):
    book = openpyxl.Workbook()
    for row in (
        ["Orders"],
        [],
        ["Placed", "abs", "radio"],
        *(
            [dt.date(2027, 3, n), *flags]
            for n, flags in enumerate([(1, 1)] * 3 + [(1, 0), (0, 0)], 1)
        ),
    ):
        book.active.append(row)
    book.save("export")
    assert sold(None) == SOLD
    assert modfolio.load("cars").settings.horizon == 7 * 24, "Monday to Friday is a whole week"


def test_named_columns_overrule_the_guesses(sold):
    content = "when,n,o_abs,o_radio,paint\n2003 38 2,3,1,1,7\n2003 38 3,1,1,0,2\n"
    assert sold(content, "--options", "O_*", "--quantity", "n", "--time", "when") == {
        ("o_abs", "o_radio"): 3,
        ("o_abs",): 1,
    }
    assert (
        modfolio.load("cars").orders.time[0] == dt.datetime(2003, 9, 16, tzinfo=dt.UTC).timestamp()
    )


def test_a_date_and_a_time_of_day_are_joined(sold):
    sold("date,time,abs\n2027-03-01,08:00,1\n2027-03-01,09:30,1\n")
    assert (modfolio.load("cars").orders.time % 86400 / 3600).tolist() == [8, 9.5]


def test_it_says_what_it_took_each_column_for_and_the_result_solves(cli, ask):
    Path("export.csv").write_text(WIDE)
    said = cli("init", "cars", "--from-orders", "export.csv").out
    assert all(
        text in said for text in ("the quantity", "the order's time", "left out", "abs, radio")
    )
    assert "# starting value" in Path("cars/scenario.toml").read_text("utf-8")
    assert "starting values that modfolio made up" in " ".join(
        cli("solve", "cars", "--iterations", 9).out.split()
    )
    assert ask("simulate", "p1", "--history", "--replications", 2)["orders"] == 10


def test_starting_values_are_flagged_until_they_are_replaced(ask):
    before = ask("init", "form.xlsx")["starting_values"]
    after = ask("check", "form.xlsx", "--set", "deadline=6", "--set", "sites.far.capacity=1e4")[
        "starting_values"
    ]
    assert {item.split("=")[0] for item in set(before) - set(after)} == {
        "deadline",
        "sites.far.capacity",
    }


def test_times_that_cannot_be_read_cost_only_the_history(cli):
    Path("export.csv").write_text(WIDE.replace("2027-03-02", "soon"))
    result = cli("init", "cars", "--from-orders", "export.csv")
    assert result.status == 0 and "row 4, column 'Order date': 'soon'" in result.err
    assert modfolio.load("cars").orders is None


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (WIDE, ["--options", "opt*"], "no column matches --options 'opt*'"),
        (WIDE, ["--time", "Order dat"], "Did you mean 'Order date'?"),
        (WIDE.replace("Bo,1", "Bo,one"), [], "row 3, column 'Qty': 'one' is not a number"),
        (WIDE.replace("Bo,1,1", "Bo,1,l"), [], "row 3, column 'abs': 'l' is neither yes nor no"),
        ("order,abs,ABS\n1,1,0\n", [], "two columns are headed"),
        ("order,abs\n", [], "no orders"),
    ],
)
def test_a_bad_export_writes_nothing(cli, content, flags, expected):
    Path("export.csv").write_text(content)
    result = cli("init", "cars", "--from-orders", "export.csv", *flags)
    assert (result.status, expected in result.err, Path("cars").exists()) == (2, True, False)


def test_nothing_is_overwritten_without_force_and_no_old_table_is_left(cli):
    assert cli("init", "mine", "--example", "harness").status == 0
    Path("mine/notes.txt").write_text("keep me")
    for command in (["init", "mine"], ["generate", "mine"], ["export", "mine", "mine"]):
        assert cli(*command).status == 2
    assert cli("init", "mine", "--from-orders", "mine/orders.csv", "--force").status == 2
    assert cli("init", "mine", "--example", "paper", "--force").status == 0
    assert modfolio.load("mine").orders is None and Path("mine/notes.txt").exists()
    assert Path("mine/orders.csv.bak").exists()
