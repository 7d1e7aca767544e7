"""Changes by dotted key."""

import pytest
from support.files import folder

import modfolio
from modfolio import InputError
from modfolio.core.messages import worded
from modfolio.persistence.scenario_files.keys import split_assignment
from modfolio.persistence.scenario_files.variations import parse_vary


def test_changes_reach_settings_and_cells():
    base = modfolio.load(folder(sites_csv="site,capacity\nSt. Louis,5\n"))
    changed = modfolio.load(
        base,
        changes={'sites."St. Louis".capacity': "9e4", "deadline": "90 min", "stock.b+a.batch": 4},
    )
    assert (changed.sites[0].capacity, changed.settings.deadline, changed.stock) == (
        9e4,
        1.5,
        (("a+b", None, 4, None),),
    )
    for key, value, expected in (
        ("deadlin", 1, "Did you mean 'deadline'"),
        ("sites.St. Louis.capacity", 1, "double quotes"),
        ("products.P22.demand", 1, "Did you mean 'P2'"),
        ("demand.scale", "1,200", "comma"),
        ("time_unit", "day", "cannot be changed"),
        ("products.P2.functions", "z", "not in the functions"),
    ):
        with pytest.raises(InputError, match=expected):
            modfolio.load(base, changes={key: value})


def test_a_fault_has_its_key_and_names_no_flag_in_python():
    with pytest.raises(InputError) as bad:
        modfolio.load(folder(), changes={"horizon": -1, "product_floor": 0.99})
    assert [(problem.kind, problem.place.key) for problem in bad.value.problems] == [
        ("bad-value", "horizon"),
        ("floor-above-level", "product_floor"),
    ]
    with pytest.raises(InputError) as bad:
        split_assignment("deadline")
    assert "--set" not in str(bad.value) and worded(bad.value.text).startswith("--set 'deadline'")


def test_an_axis_may_come_as_its_key_and_its_values():
    axes = [("deadline", " 3, 4"), ("sites.'far'.departures", "Tue 08:00,Tue,Fri 08:00")]
    assert parse_vary(axes) == parse_vary(f"{key}={values}" for key, values in axes)
    with pytest.raises(InputError, match="deadline twice"):
        parse_vary([*axes, "deadline=5"])
