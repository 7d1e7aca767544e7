"""Weekly and monthly totals."""

import numpy as np
import pytest
from support.files import folder, history_of
from support.plans import once

import modfolio
from modfolio.sim.demand.totals import single_orders
from modfolio.sim.engine.layout import lay_out


@pytest.mark.parametrize(
    ("dates", "noun"),
    [
        ("2027-01-01 2027-02-01 2027-03-01", "month"),
        ("2027-01-31 2027-02-28 2027-03-31", "month"),
        ("2027-01-04 2027-02-01 2027-03-01 2027-04-01 2027-05-03", "month"),
        ("2027-01-01 2027-04-01 2027-07-01", "quarter"),
        ("2027-03-01 2027-03-08 2027-03-22", "week"),
        ("2027-03-01 2027-03-02 2027-03-08", None),
        ("2027-01-11 2027-02-20 2027-03-03", None),
    ],
)
def test_periods_are_known_by_their_dates(dates, noun):
    periods = history_of(*dates.split()).periods
    assert (periods and periods.noun) == noun


def test_totals_are_spread_over_their_period_unless_the_user_says_not():
    scenario = modfolio.load(
        folder(
            scenario_toml="horizon = 2160\ndeadline = 4\nplant.stations = 1",
            products_csv="product,functions,demand\nP2,a,900\n",
            stock_csv="module,base_stock\na,50\n",
            orders_csv="time,product,quantity\n2027-01-01,P2,310\n2027-02-01,P2,280\n2027-03-01,P2,310\n",
        )
    )
    days = single_orders(scenario, timed=True).time // 86400
    assert np.unique(days, return_counts=True)[1].tolist() == [10] * 90
    portfolio = modfolio.solve(scenario, iterations=2, jobs=1)
    spread = once(portfolio, history=True)
    assert spread.on_time.mean == 1 and any("month's totals" in w for w in spread.warnings)
    literal = modfolio.load(scenario, changes={"demand.dates": "day"})
    assert once(portfolio, history=True, scenario=literal).on_time.mean < 0.1
    before, since = (lay_out(portfolio, scenario, True, number).demand for number in (2, 3))
    assert [demand.expected(0, 24).sum() for demand in (before, since)] == [310, 10]
