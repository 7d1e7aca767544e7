"""Hours, rates, closures and time zones in files and in changes."""

from pathlib import Path

import pytest
from support.commands import QUICK
from support.families import small_shop

import modfolio
from modfolio.persistence.scenario_files.assembly import with_orders
from modfolio.persistence.scenario_files.variations import parse_vary

SITES = "Site;Rate;Hours;Departures\nfar;2,5;mo-fr 8-12, 13-17;fri 14\nnear;9;;\n"
CLOSURES = "site,from,to\nfar,04/01/2027,05/01/2027\n,24/12/2027,31/12/2027\n"


def shop_with(settings="start = 2027-01-04\n", **tables):
    folder = modfolio.export(
        modfolio.load(small_shop(), changes={"horizon": "2 w"}), "shop", force=True
    )
    toml = folder / "scenario.toml"
    toml.write_text(settings + toml.read_text(encoding="utf-8-sig"))
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def test_a_rate_gives_the_capacity_of_the_hours_in_the_horizon(db):
    scenario = modfolio.load(shop_with(sites=SITES, closures=CLOSURES))
    assert [site.capacity for site in scenario.sites] == [2.5 * 8 * 8, 9 * 336]
    assert scenario.closures[0] == ("far", "2027-01-04", "2027-01-05")
    for copy in ("copy", "copy.xlsx"):
        assert modfolio.load(modfolio.export(scenario, copy)) == scenario
    assert modfolio.load(modfolio.save(scenario).label) == scenario
    rows = modfolio.sql("SELECT capacity, hours, departures, rate FROM v_sites WHERE site = 'far'")
    assert rows.iloc[0].tolist() == [160, "Mon-Fri 08:00-12:00,13:00-17:00", "Fri 14:00", 2.5]
    assert len(modfolio.sql("SELECT site, from_date, to_date FROM v_closures")) == 2


@pytest.mark.parametrize(
    ("changes", "capacity"),
    [
        ({"sites.far.hours": "Mon-Fri 8-12,13-17; Sat 8-12"}, 2.5 * 72),
        (
            {
                "closures.3.site": "far",
                "closures.3.from": "2027-01-11",
                "closures.3.to": "2027-01-17",
            },
            60,
        ),
        ({"closures.1.to": ""}, 200),
        ({"sites.far.capacity": 7}, 7),
        ({"start": "2027-02-01"}, 200),
    ],
)
def test_what_ifs_change_that_capacity(changes, capacity):
    scenario = modfolio.load(shop_with(sites=SITES, closures=CLOSURES), changes=changes)
    assert scenario.sites[0].capacity == capacity


def test_a_new_shift_at_a_site_that_states_its_capacity_is_warned_of(cli):
    done = cli("solve", shop_with(), *QUICK, "--set", "sites.far.hours=Mon-Sat 6-22")
    assert "'far' states its capacity, which stays 400" in done.err and "rate" in done.err
    assert "stays" not in cli("solve", "shop", *QUICK, "--set", "sites.far.departures=Tue 8").err


@pytest.mark.parametrize(
    ("settings", "tables", "said"),
    [
        ("", {"sites": "site,capacity,rate\nfar,1,1\n"}, "line 2.*a capacity and a rate"),
        ("", {"sites": "site,capacity,rate\nfar,,\n"}, "line 2.*blank.*or state a rate"),
        ("", {"sites": "site,shipping_time\nfar,1\n"}, "no column 'capacity'"),
        ("", {"sites": "site,capacity,hours\nfar,1,Mon-Fri\n"}, "'hours'.*as in 'Mon-Fri 06:00"),
        ("", {"sites": "site,capacity,departures\nfar,1,Tue 8-9\n"}, "as in 'Tue 08:00"),
        ("", {"closures": "from,to\n2027-01-04,2027-01-05\n"}, "needs a dated start"),
        (
            "start = 2027-01-04\n",
            {"closures": "from,to\n2027-01-06,2027-01-05\n"},
            "before its start",
        ),
        (
            "start = 2027-01-04\n",
            {"closures": "from,to\n2027-01-01,2027-03-05\n"},
            "plant never works",
        ),
        (
            "start = 2027-01-04\n",
            {"closures": "site,from,to\nfra,2027-01-05,2027-01-05\n"},
            "mean 'far'",
        ),
        ('start = "2027-01-04 08:00"\n', {}, "the date alone"),
        ('files.time_zone = "Paris"\n', {}, "Did you mean 'Europe/Paris'"),
    ],
)
def test_a_fault_is_named_with_its_fix(settings, tables, said):
    with pytest.raises(modfolio.InputError, match=said.replace("line", "(line|row)")):
        modfolio.load(shop_with(settings, **tables))


def test_the_pattern_needs_two_weeks_of_orders():
    folder = shop_with(orders="time,product\n2027-01-04,base\n2027-01-16,base\n")
    with pytest.raises(modfolio.InputError, match="14 days or more, and it covers 13 days"):
        modfolio.load(folder, changes={"demand.pattern": "history"})


def test_times_with_a_zone_are_read_on_the_stated_wall_clock(ask):
    rows = (
        "2027-01-04T07:30:00Z",
        "2027-07-05T07:30:00+00:00",
        "2027-07-06 02:00-04:00",
        "2027-07-07 07:30",
    )
    orders = "time,product\n" + "".join(f"{time},base\n" for time in rows)
    folder = shop_with('files.time_zone = "europe/paris"\n', orders=orders)
    scenario = modfolio.load(folder)
    assert (scenario.orders.time % 86400 / 3600).tolist() == [8.5, 9.5, 8, 7.5]
    Path("later.csv").write_text(orders)
    replay = ask(
        "simulate", ask("solve", folder, *QUICK)["id"], "--orders", "later.csv", "--replications", 1
    )
    assert replay["scenario"] == "shop@1"


@pytest.mark.parametrize(
    ("assignment", "values"),
    [
        (
            "plant.hours=Mon-Fri 8-12,13-17,Mon,Wed 8-17; Sat,Sun 8-12,",
            ["Mon-Fri 8-12,13-17", "Mon,Wed 8-17; Sat,Sun 8-12", ""],
        ),
        ("sites.far.departures=Tue 08:00,Tue,Fri 08:00", ["Tue 08:00", "Tue,Fri 08:00"]),
        (
            """plant.hours="Mon 8-12,13-17", 'Mon,Tue 8-9',24/7""",
            ["Mon 8-12,13-17", "Mon,Tue 8-9", "24/7"],
        ),
        ("deadline=3,4", ["3", "4"]),
    ],
)
def test_vary_takes_values_that_hold_commas(assignment, values):
    assert list(parse_vary([assignment]).values()) == [values]


def test_check_restates_a_working_deadline_in_working_days(cli):
    changes = "deadline=2 d", "deadline_clock=working", "plant.hours=Mon-Fri 6-22"
    done = cli("check", shop_with(), *(part for change in changes for part in ("--set", change)))
    assert "48 working hours are 3 working days of 16 hours" in done.out


def test_a_change_that_states_a_capacity_and_a_rate_is_refused():
    with pytest.raises(modfolio.InputError, match="a capacity and a rate"):
        modfolio.load(small_shop(), changes={"sites.far.capacity": 7, "sites.far.rate": 1})


def test_closures_are_numbered_by_their_first_day():
    closures = "from,to\n2027-01-12,2027-01-12\n2027-01-05,2027-01-05\n"
    scenario = modfolio.load(shop_with(closures=closures), changes={"closures.1.to": ""})
    assert scenario.closures == ((None, "2027-01-12", "2027-01-12"),)


@pytest.mark.filterwarnings("ignore:.*is not part of what is written")
def test_other_orders_move_neither_the_start_nor_a_capacity():
    scenario, later = (
        modfolio.load(shop_with("", sites=SITES, closures=CLOSURES, orders=f"time,product\n{row}"))
        for row in ("2027-01-04,base\n", "2027-02-01,base\n")
    )
    replayed = with_orders(scenario, later.orders)
    assert replayed.settings.start == "2027-01-04" and replayed.sites == scenario.sites
