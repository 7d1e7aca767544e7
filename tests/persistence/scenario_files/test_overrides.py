"""Changes by dotted key."""

import pytest
from support.files import folder

import modfolio
from modfolio import InputError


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
