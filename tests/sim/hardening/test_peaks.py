"""Hardening under a forecast, and under drift."""

from dataclasses import replace

import pytest
from support.families import small_shop
from support.histories import office_shop

import modfolio
from modfolio.core.model.tables import Expected

MONTHS = [f"2027-{month:02}-01" for month in range(1, 7)]
QUICK = {"iterations": 10, "jobs": 1}


def planned(rows, scenario=None, **changes):
    usual = {"horizon": "181 d", "sites.far.capacity": 2400, "sites.near.capacity": 6000}
    return modfolio.load(replace(scenario or small_shop(), forecast=rows), changes=usual | changes)


def ramp(**changes):
    totals = zip(MONTHS, (50.0, 100.0, 200.0, 400.0, 400.0, 400.0), strict=True)
    return planned(tuple(Expected(month, None, None, n) for month, n in totals), **changes)


def busiest(simulation, site):
    return max(month.load_ratios[site] for month in simulation.figures.months)


def peak_warnings(result):
    return [warning for warning in result.warnings if "forecast's peak" in warning]


def test_solve_warns_of_a_peak_that_harden_does_not_lean_on():
    found = modfolio.harden(ramp(), **QUICK)
    (warning,) = peak_warnings(found.cheapest.portfolio)
    assert "in Apr 2027, site 'far' is asked for 156%" in warning  # 400 / 30 over 1550 / 181
    assert busiest(found.cheapest, "far") == pytest.approx(1.56, abs=0.03)
    assert found.holds and not peak_warnings(found.plan)
    assert 0.85 < busiest(found.plan, "far") < 1


def test_a_facelift_s_modules_take_turns_at_the_cheap_site():
    """No month is busier than another, but each product has all its orders in half of them."""
    rows = [Expected(m, None, None, 300.0) for m in MONTHS]
    rows += [Expected(m, "tour" if m < MONTHS[3] else "city", None, 300.0) for m in MONTHS]
    found = modfolio.harden(planned(tuple(rows)), **QUICK)
    ratios = [month.load_ratios["far"] for month in found.plan.figures.months]
    assert found.holds and min(ratios) > 0.8 and max(ratios) < 1


def test_a_peak_past_all_the_sites_is_bridged_by_stock_and_said():
    found = modfolio.harden(ramp(**{"sites.near.capacity": 1400}), **QUICK)
    assert found.holds and peak_warnings(found.plan)
    assert max(busiest(found.plan, site) for site in ("far", "near")) < 1.33  # evenly: 1.27


@pytest.mark.slow
def test_a_forecast_is_not_judged_on_the_history_s_orders():
    found = modfolio.harden(ramp(scenario=office_shop()), **QUICK)
    assert found.holds and found.history is None


@pytest.mark.slow
def test_drift_that_is_larger_than_the_sites_names_the_capacity_that_it_takes():
    def hardened(near):
        changes = {"horizon": "1 y", "demand.drift": 0.4, "sites.near.capacity": near}
        return modfolio.harden(modfolio.load(small_shop(), changes=changes), **QUICK)

    cause = hardened(380).cause
    assert "demand.drift" in cause
    needed = float(cause.split("more capacity, ")[1].split()[0].replace(",", ""))
    assert hardened(needed * 1.02 - 400).plan.verdict.capacity == "holds"
