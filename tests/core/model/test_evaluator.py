"""The evaluator: its four cost parts and its six constraints."""

from dataclasses import replace

import pytest
from support.families import one_module

from modfolio.core.model.evaluator import InvalidPortfolioError, evaluate
from modfolio.core.model.portfolio import Supply
from modfolio.core.model.tables import Module


def test_the_evaluator_prices_the_four_parts():
    scenario = one_module(
        modules__M__fixed_cost=7, modules__M__unit_cost=2, sourcing__M__S__fixed_cost=5
    )
    assert evaluate(scenario, ["M"], {"P": ["M"]}, [Supply("M", "S", 1000)]).costs == (
        7,
        2000,
        5,
        1000,
    )


@pytest.mark.parametrize(
    ("constraint", "scenario", "chosen", "bill", "supply"),
    [
        (1, one_module(), ["M"], ["M", "M"], Supply("M", "S", 2000)),
        (1, one_module(products__P__functions="f+g"), ["M"], ["M"], Supply("M", "S", 1000)),
        (
            1,
            replace(one_module(), modules=(Module("M", ("f", "g"), 0, 0, 0),)),
            ["M"],
            ["M"],
            Supply("M", "S", 1000),
        ),
        (2, one_module(assembly=2), ["M"], ["M"], Supply("M", "S", 1000)),
        (3, one_module(), [], ["M"], Supply("M", "S", 1000)),
        (4, one_module(), ["M"], ["M"], Supply("M", "S", 999)),
        (5, one_module(load=1.01), ["M"], ["M"], Supply("M", "S", 1000)),
        (6, one_module(), ["M"], ["M"], Supply("M", "elsewhere", 1000)),
    ],
)
def test_the_evaluator_checks_each_constraint(constraint, scenario, chosen, bill, supply):
    with pytest.raises(InvalidPortfolioError, match=f"constraint {constraint}"):
        evaluate(scenario, chosen, {"P": bill}, [supply])
