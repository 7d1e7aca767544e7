"""Why there is no portfolio."""

import pytest
from support.families import one_module, small_shop
from support.solving import METHODS, quick

import modfolio
from modfolio import NoPortfolioError


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (one_module(assembly=2.5), "'P' cannot meet its deadline of 1: it needs at least 2.5"),
        (one_module(products__P__functions="f+g"), "needs function 'g', which no module gives"),
        (one_module(load=1, sites__S__capacity=0), "needs a module that no site has the capacity"),
        (one_module(load=3), "load needed is at least 3,000 and the load available is 1,000"),
        (modfolio.load(small_shop(), changes={"demand.scale": 2}), "needed is at least 1,340"),
        (
            modfolio.load(small_shop(), changes={"catalogue.max_functions": 1}),
            "'luxe' .* at least 4",
        ),
    ],
)
def test_no_portfolio_has_its_cause(method, scenario, cause):
    with pytest.raises(NoPortfolioError, match=f"exists: .*{cause}") as error:
        quick(scenario, method)
    assert error.value.proven


def test_none_found_is_kept_apart_from_none_exists():
    assert "may exist" in str(NoPortfolioError("no time", proven=False))
