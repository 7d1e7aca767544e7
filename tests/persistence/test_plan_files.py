"""The faults in the tables of a given plan."""

from pathlib import Path

import pytest
from support.families import small_shop

import modfolio


def test_a_row_that_comes_twice_is_a_fault_in_its_own_table_alone():
    Path("plan").mkdir()
    Path("plan/modules.csv").write_text("module,functions\nA,abs\nR,radio\n")
    Path("plan/stock.csv").write_text("module,base_stock\nA,3\nR,3\nabs,4\n")
    with pytest.raises(modfolio.InputError) as bad:
        modfolio.evaluate(small_shop(), "plan")
    (problem,) = bad.value.problems
    assert (problem.kind, problem.place.row) == ("duplicate-row", 4)
