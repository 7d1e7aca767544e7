"""What each column of an export is taken for, and what a row stands for."""

import pytest
from support.exports import shares
from support.importing import imported, init, lines

import modfolio
from modfolio.core.text import shell_words

BASKETS = ["tent pegs", "tent stove mat", "tent pegs", "stove mat", "tent mat pegs", "tent pegs"]
AS_BASKETS = {"pegs tent": 3, "mat stove tent": 1, "mat stove": 1, "mat pegs tent": 1}


@pytest.mark.parametrize(
    "header",
    ["Units sold", "orderedQty", "BESTELLMENGE", "Qté", "Cantidad pedida", "n_pieces", "Aantal"],
)
def test_a_quantity_is_found_by_the_words_in_its_header(header):
    read = imported(lines(f"hitch,{header},alarm", ["1,12,0", "1,7,1", "1,3,0"]))
    assert read.demand == {"hitch": 15, "alarm hitch": 7} and read.roles[header] == "quantity"


def test_the_quantity_ordered_outweighs_the_one_shipped():
    content = lines("Qty shipped,Qty ordered,hitch", ["2,5,1", "0,4,0", "3,3,1"])
    assert imported(content).demand == {"hitch": 8, "": 4}
    assert imported(content, "--quantity", "").demand == {"hitch": 2, "": 1}


def test_a_quantity_is_found_by_a_price_and_a_total():
    rows = [
        f"{n},{p:.2f},{n * p:.2f},{n % 2}" for n, p in ((2, 9.5), (5, 3.25), (4, 7.1), (3, 8.4))
    ]
    assert imported(lines("f1,f2,f3,hitch", rows)).demand == {"hitch": 8, "": 6}


@pytest.mark.parametrize("header", ["Kassenzettel", "xq", "Receipt no", "SALESDOCUMENT"])
def test_an_order_number_is_found_whatever_its_header(header):
    rows = [
        f"{item},2027-05-03 1{k}:20,{700 + k}" for k, b in enumerate(BASKETS) for item in b.split()
    ]
    read = imported(lines(f"Article,When,{header}", rows))
    assert (read.demand, read.reading["layout"]) == (AS_BASKETS, "option")
    assert (read.reading["rows"], read.reading["orders"], read.reading["units"]) == (14, 6, 6)
    single = imported(lines(f"Article,When,{header}", rows), "--order", "")
    assert sum(single.demand.values()) == 14


def test_later_lines_may_leave_the_order_and_its_customer_blank():
    rows = [
        (f"R{k},2027-05-0{k + 1},Camp {k % 2}" if line == 0 else ",,") + f",{line + 1},{item}"
        for k, basket in enumerate(BASKETS)
        for line, item in enumerate(basket.split())
    ]
    read = imported(lines("ORDERNO,ORDERDATE,BUYERNAME,LINENO,ITEMNAME", rows))
    assert read.demand == AS_BASKETS and read.scenario.orders.count == 6
    assert list(read.roles.values()) == ["order", "time", "none", "none", "option"]


def test_what_describes_the_sale_is_no_option():
    rows = [
        f"{41000 + k % 5},{'Agent' if k % 2 else 'Direct'},{'Ost' if k % 3 else 'Nord'},1,"
        f"{'28,yes' if k < 8 else '26,no'}"
        for k in range(14)
    ]
    read = imported(lines("PLZ,Vertriebsweg,Verkaufsgebiet,Line,Wheel size,Dynamo", rows))
    assert read.demand == {"Dynamo Wheel size=28": 8, "Wheel size=26": 6}
    assert read.reading["doubts"] == []


def test_a_line_with_its_own_choices_is_a_product():
    rows = [
        '7,2,bike,"lamp, bell"',
        '7,1,trike,"lamp, flag"',
        '8,3,bike,"bell, lamp"',
        "9,1,bike,rack",
    ]
    read = imported(lines("order,qty,product,extras", rows))
    assert read.reading["layout"] == "item" and sorted(read.demand.values()) == [1, 1, 5]


def test_a_row_for_each_attribute():
    cars = [("red", "EV"), ("blue", "EV"), ("red", "EV"), ("red", "V6")]
    rows = [
        f"W{k},{name},{value}"
        for k, car in enumerate(cars)
        for name, value in zip(("paint", "drive"), car, strict=True)
    ]
    assert imported(lines("VIN,Merkmal,Wert", rows)).demand == {
        "drive=EV paint=red": 2,
        "drive=EV paint=blue": 1,
        "drive=V6 paint=red": 1,
    }


def test_lists_as_programs_write_them():
    cells = ["{lamp,bell}", "['bell', 'lamp']", '[""rack""]', "[rack, [bell]]", "null", "{}"]
    read = imported(lines("id,extras", [f'{k},"{cell}"' for k, cell in enumerate(cells)]))
    assert read.demand == {"bell lamp": 2, "": 2, "rack": 1, "bell rack": 1}


@pytest.mark.parametrize(
    ("yes", "no"), [("-1", "0"), ("T", "F"), ("1", "\\N"), ("oui", "non"), ("✓", "-"), ("J", "N")]
)
def test_other_words_for_yes_and_nothing(yes, no):
    rows = [f"{yes},{no}", f"{yes},{yes}", f"{no},{yes}", f"{yes},{no}"]
    assert imported(lines("hitch,alarm", rows)).demand == {"hitch": 2, "alarm hitch": 1, "alarm": 1}


def test_letter_case_makes_no_other_value_unless_the_user_says_so():
    content = lines("paint", ["teal", "Teal", "teal", "ochre"])
    read = imported(content)
    assert read.demand == {"paint=teal": 3, "paint=ochre": 1} and "--as-is" in read.said
    assert len(imported(content, "--as-is", "case").demand) == 3


def test_a_doubt_names_the_column_and_a_flag_that_mends_it():
    content = lines("wqx,hitch,alarm", [f"K{k % 17},{k % 2},{k // 25}" for k in range(50)])
    read = imported(content)
    assert read.doubts("--options") == ["wqx"] and f"--options {shell_words('!wqx')}" in read.said
    mended = imported(content, "--options", "!wqx")
    assert len(mended.demand) == 4 and mended.reading["doubts"] == []


def test_two_dates_that_could_both_be_the_orders():
    content = lines("d1,d2,hitch", [f"2027-05-1{k},2027-05-0{k},{k % 2}" for k in range(1, 8)])
    read = imported(content)
    assert read.roles["d2"] == "time" and "--time d1" in read.said
    assert imported(content, "--time", "d1").roles == {
        "d1": "time",
        "d2": "none",
        "hitch": "option",
    }


def test_an_order_may_be_known_by_several_columns():
    rows = [
        f"Camp {k % 2},2027-05-0{1 + k // 2},{item}"
        for k, basket in enumerate(BASKETS)
        for item in basket.split()
    ]
    content = lines("customer,date,item", rows)
    assert imported(content, "--order", "customer+date").demand == AS_BASKETS


def test_the_form_of_a_column_can_be_stated():
    content = lines("kit,doors", ["lamp/bell,1", "bell,0"])
    read = imported(content, "--read-as", "kit=list:/", "--read-as", "doors=attribute")
    assert read.demand == {"bell doors=1 lamp": 1, "bell doors=0": 1}


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--layout", "itm"], "Did you mean 'item'?"),
        (["--layout", "option"], "--order"),
        (["--read-as", "hitch=flg"], "Did you mean 'flag'?"),
        (["--status", "state"], "no column 'state'"),
        (["--header-row", "9"], "9"),
    ],
)
def test_a_flag_that_does_not_fit_is_refused(flags, said):
    result = init("hitch,alarm\n1,0\n1,1\n", *flags)
    assert (result.status, said in result.err) == (2, True)


def test_python_takes_the_same_flags():
    init(lines("state,hitch", ["void,1", "open,1", "open,0"]))
    counted = modfolio.init("all", from_orders="export.csv", status="", options=["hitch"])
    assert counted.scenario.total_demand == 3 and counted.reading.rows_used == 3
    assert modfolio.load("made").total_demand == 2


@pytest.mark.parametrize(("telling", "least_right"), [(True, 0.9), (False, 0.2)])
def test_random_layouts_are_read_rightly_or_warned_of(telling, least_right):
    found = shares("export.csv", range(100), telling)
    assert found.silent == [] and found.right >= least_right
    assert not telling or found.alarms < 0.25, "a warning on every export would say nothing"


def test_each_position_of_an_order_has_its_own_attributes():
    cars = {("1", 10): ("red", "EV"), ("1", 20): ("blue", "V6"), ("2", 10): ("red", "EV")}
    rows = [
        f"{order},{position},{name},{value}"
        for (order, position), car in cars.items()
        for name, value in zip(("paint", "drive"), car, strict=True)
    ]
    read = imported(lines("Verkaufsbeleg,Pos,Merkmal,Wert", rows))
    assert read.demand == {"drive=EV paint=red": 2, "drive=V6 paint=blue": 1}


def test_free_text_in_a_list_is_no_option():
    rows = [f'{k},"Metal:{("tin", "zinc")[k % 2]},Engraving:name {k}"' for k in range(12)]
    read = imported(lines("id,variations", rows))
    assert read.demand == {"Metal:tin": 6, "Metal:zinc": 6} and "Engraving" in read.said


def test_a_yes_or_no_about_the_sale_is_no_option():
    rows = [f"{k % 2},{k % 3 // 2},{k // 4}" for k in range(8)]
    assert imported(lines("Bezahlt,is-rush-order,hitch", rows)).demand == {"": 4, "hitch": 4}


@pytest.mark.parametrize(
    ("odd", "flags"),
    [
        (("motor 1,5 kW", "motor 2,5 kW"), ()),
        (("cable, shielded", "plug"), ()),
        (("red, matt", "blue, matt"), ("--read-as", "Option=name")),
    ],
)
def test_a_comma_inside_a_name_makes_no_list(odd, flags):
    mixes = [("brake", odd[0]), ("fan", odd[1]), ("brake", "heater")]
    rows = [f"{100 + n};{name}" for n in range(12) for name in mixes[n % 3]]
    read = imported(lines("Order;Option", rows), *flags)
    assert read.demand == {" ".join(sorted(mix)): 4 for mix in mixes}


def test_a_header_of_time_makes_bare_numbers_the_orders_time():
    read = imported(lines("Order time,hitch", ["1.5,1", "4,0", "7.25,1"]))
    assert read.scenario.orders.time.tolist() == [1.5, 4, 7.25]


def test_a_number_that_comes_again_on_another_day_is_another_order():
    rows = [f"{701 + k % 2},2027-05-0{1 + k // 2},tent" for k in range(6)]
    read = imported(lines("order,date,option", rows))
    assert read.demand == {"tent": 6} and read.doubts("--order") == ["order"]


def test_a_first_line_cancels_the_lines_that_leave_the_status_blank():
    rows = ["1,tent,open", "1,mat,", "2,tent,cancelled", "2,stove,", "3,mat,open"]
    assert imported(lines("order,option,status", rows)).demand == {"mat tent": 1, "mat": 1}


def test_an_order_counts_as_often_as_the_least_of_its_lines():
    read = imported(lines("order,option,qty", ["1,tent,2", "1,pegs,8", "2,pegs,5", "2,mat,3"]))
    assert read.demand == {"pegs tent": 2, "mat pegs": 3} and read.doubts("--order") == ["qty"]


def test_a_code_for_the_whole_mix_is_no_option():
    rows = ["K1,1,0", "K2,1,1", "K3,0,1"] * 2
    read = imported(lines("Config code,hitch,alarm", rows))
    assert read.demand == {"hitch": 2, "alarm hitch": 2, "alarm": 2}


def test_an_option_on_the_first_line_alone_holds_for_the_whole_order():
    rows = [row for k in range(4) for row in (f"{k},teal,bell", f"{k},,rack")]
    read = imported(lines("order,paint,trim", rows), "--layout", "item")
    assert read.demand == {"paint=teal trim=bell": 4, "paint=teal trim=rack": 4}
