"""The stored and printed forms follow the declarations, so these tests hold them still."""

import json
import sqlite3
from contextlib import closing
from dataclasses import fields, replace

import pytest
from support.commands import QUICK, column
from support.families import small_shop
from survey import unpack_database

import modfolio
from modfolio.core.messages import Message, passing, worded
from modfolio.core.model.portfolio import SolveRecord
from modfolio.persistence.result_files import result_sheets
from modfolio.persistence.store import models
from modfolio.persistence.store.codecs.values import decoded, from_json, to_json
from modfolio.persistence.store.records import Store
from modfolio.persistence.store.sweeps import PointPlace, PointResult
from modfolio.sim.analysis.figures import Estimate, SiteLoad
from modfolio.sim.hardening.outcome import Backtest, Hardening, TradeOffPoint

PRINTED = """id portfolio scenario seed history release numpy policy plan_cost costs replications
    orders simpy_replications simpy_orders unfinished on_time bad_horizons long_run_on_time
    worst_product sites products modules stations lead_time causes new_variants missing_modules
    capacity_span alpha verdict reasons verdict_rule replay warnings starting_values"""
SUMMARY = """id portfolio scenario seed history release plan_cost replications orders unfinished
    capacity_span alpha on_time on_time_low on_time_high deadline_verdict capacity_verdict
    plant_fixed plant_variable site_fixed site_variable stations holding bad_horizons
    bad_horizons_low bad_horizons_high long_run_on_time simpy_replications verdict_rule new_variants
    too_slow unbuildable"""
SITE = "load_ratio overrun_probability load mean_queue span_start span_end span"
SAID = Message("some-kind", "It is so.", "Do " + passing("time_limit", "9") + ".", "here")


@pytest.fixture(scope="module")
def simulation():
    shop = modfolio.load(small_shop(), changes={"demand.new_variants": 0.1})
    return modfolio.simulate(modfolio.solve(shop, iterations=5, jobs=1), replications=2, jobs=1)


def in_order(released, names):
    return [name for name in names if name in released.split()] == released.split()


def test_released_keys_keep_their_order_and_curves_stay_out(ask, simulation):
    modfolio.save(simulation)
    shown = ask("show", "s1")
    assert in_order(PRINTED, shown) and in_order(SITE, shown["sites"]["far"])
    assert in_order("share too_slow unbuildable", shown["new_variants"])
    hidden = shown.keys() & {"timeline", "rhythm"}, shown["new_variants"].keys() & {"orders"}
    assert not any(hidden) and "distribution" not in shown["lead_time"]
    header = result_sheets(simulation)["summary"].header
    assert list(header[: len(SUMMARY.split())]) == SUMMARY.split()


@pytest.mark.parametrize(
    ("table", "view", "elsewhere"),
    [
        (models.simulations, "v_simulations", "id version_id portfolio_cost event_format numpy"),
        (models.hardenings, "v_simulations", "cheapest_simulation_id cause cause_message"),
        (models.backtests, "v_backtests", ""),
        (models.product_service, "v_product_service", "position functions build bill"),
        (models.module_service, "v_module_service", "position"),
        (models.site_loads, "v_site_loads", "position"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_no_view_lacks_a_figure_of_its_table(table, view, elsewhere):
    with Store("store.db").reading() as records:
        assert set(table.c.keys()) - set(records.views()[view]) == set(elsewhere.split())


def test_a_field_that_was_not_stored_has_its_default_and_an_unknown_one_is_passed_over():
    site = SiteLoad(Estimate(0.5, 0.4, 0.6), Estimate(0.0), 7.0, Estimate(None), span="May")
    assert from_json(SiteLoad, to_json(site)) == site
    stored = json.loads(to_json(site)) | {"later": 1}
    del stored["span"]
    assert decoded(SiteLoad, stored) == site._replace(span=None)


def test_no_field_of_a_solves_record_has_been_renamed():
    """A renamed one would silently get its default."""
    unpack_database()
    with closing(sqlite3.connect("modfolio.db")) as connection:
        (record,) = connection.execute("SELECT record FROM portfolios WHERE id = 3").fetchone()
    assert json.loads(record).keys() <= {field.name for field in fields(SolveRecord)}


def test_figures_that_stood_beside_the_verdicts_are_read_whole(simulation):
    figures = replace(simulation.figures, long_run_on_time=0.5)
    modfolio.save(replace(simulation, figures=figures, fixed=False))
    with closing(sqlite3.connect("modfolio.db", isolation_level=None)) as connection:
        (text,) = connection.execute("SELECT results FROM simulation_documents").fetchone()
        flat = json.loads(text)
        flat |= flat.pop("figures")
        flat["series"], flat["long_run"] = flat.pop("timeline"), flat.pop("long_run_on_time")
        connection.execute("UPDATE simulation_documents SET results = ?", [json.dumps(flat)])
    assert (modfolio.fetch("s1").figures, modfolio.fetch("s1").fixed) == (figures, False)


def assert_is_said(text):
    assert (text.kind, text.place, worded(text)) == (SAID.kind, SAID.place, worded(SAID))


def test_a_hardening_comes_back_whole_with_its_messages(db, ask, simulation):
    plan = replace(simulation, warnings=(SAID, "Plain."))
    plan = replace(plan, policy=replace(plan.policy, shortfall=SAID))
    causes = Estimate(0.1, 0.0, 0.2), Estimate(0.3), Estimate(None)
    backtest = Backtest(simulation, "2027-03-04", 1.25, *causes)
    trade_off = (TradeOffPoint(0.9, 0.8, 0.95, 100.0, 2),)
    saved = modfolio.save(Hardening(simulation, plan, SAID, trade_off, 12.5, backtest))
    with Store(db).reading() as records:
        loaded = records.simulations.hardening(records.simulations.load(saved.plan.id))
    assert loaded == saved
    for text in (loaded.cause, loaded.plan.warnings[0], loaded.plan.policy.shortfall):
        assert_is_said(text)
    query = f"SELECT warnings FROM v_simulations WHERE simulation_id = {saved.plan.id}"
    assert column(ask, query) == ["here: It is so. Do pass --time-limit 9.\nPlain."]


def test_a_points_cause_comes_back_as_a_message(db, ask):
    scenario, changes = modfolio.save(small_shop()), {"deadline": 1}
    with Store(db).writing() as records:
        number = records.sweeps.open(scenario, [changes], {})
        records.sweeps.record(PointPlace(number, 1, changes, "t"), PointResult("infeasible", SAID))
        assert_is_said(records.sweeps.settled("t").cause)
    sweep = modfolio.fetch("w1")
    assert_is_said(sweep.points[0].cause)
    assert column(ask, "SELECT cause FROM v_sweep_points") == [worded(SAID)] == [*sweep.table.cause]


def test_a_provisional_verdict_is_marked_does_not_hold_and_is_swept_again(ask, shop):
    sweep = "sweep", shop, "--vary", "deadline=9", *QUICK, "--replications", 2

    def seen():
        with Store(None).reading() as records:
            entry = next(e for e in records.overview(None).results if e.reference == "s1")
            marks = records.log(None).simulations[0], records.simulations.load(1)
        point = ask(*sweep)["points"][0]
        return entry.verdict, {mark.is_provisional for mark in marks}, point["simulation"]["id"]

    ask(*sweep)
    with closing(sqlite3.connect("modfolio.db", isolation_level=None)) as connection:
        connection.execute("UPDATE simulations SET deadline_verdict = 'holds'")
        connection.execute("UPDATE simulations SET capacity_verdict = 'holds'")
        assert seen() == ("holds", {False}, 1)
        connection.execute("UPDATE simulations SET verdict_rule = 1")
        assert seen() == ("undecided", {True}, 2)
