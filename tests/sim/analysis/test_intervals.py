"""Intervals, against SciPy, against their definition, and against known truth."""

import numpy as np
import pytest
from scipy import stats
from support.plans import simulate, stocked

from modfolio.sim.analysis.intervals import (
    Moments,
    chance,
    least_missed,
    most_missed,
    observed_range,
    paired_difference,
)


def moments(misses, trials):
    return Moments.of(np.asarray(misses, float)[:, None], np.asarray(trials, float)[:, None])


@pytest.mark.parametrize(("count", "among"), [(0, 120), (3, 120), (40, 1000), (20, 20)])
def test_a_counted_chance_has_the_exact_binomial_interval(count, among):
    exact = stats.binomtest(count, among).proportion_ci(0.95)
    assert chance(count, among, 0.025, 0.025) == pytest.approx((count / among, *exact))


@pytest.mark.parametrize(("count", "among"), [(0, 120), (1, 300), (9, 300), (200, 1000)])
def test_all_or_nothing_replications_give_the_binomial_interval(count, among):
    seen = moments(50 * (np.arange(among) < count), np.full(among, 50))
    low, high = stats.binomtest(count, among).proportion_ci(0.95)
    assert most_missed(seen, 0.025) == pytest.approx(high, rel=0.02)
    assert least_missed(seen, 0.025) == pytest.approx(low, rel=0.02, abs=2e-4)


@pytest.mark.parametrize("shape", [0.05, 0.5, 20])
def test_the_bound_is_the_quantile_of_random_weights_with_one_worst_replication(shape):
    draw = np.random.default_rng(1)
    trials = draw.poisson(200, 150)
    misses = np.round(trials * draw.beta(shape, 19 * shape, 150))
    weights = draw.exponential(size=(20_000, 151))
    shares = (weights @ [*misses, trials.max()]) / (weights @ [*trials, trials.max()])
    bound = most_missed(moments(misses, trials), 0.025)[0]
    assert (shares > bound).mean() == pytest.approx(0.025, abs=0.005)


@pytest.mark.parametrize("count", [120, 1000])
def test_rare_bad_replications_mislead_student_but_not_the_bound(count):
    draw = np.random.default_rng(2)
    bad = draw.random((count, 4000)) < 1.5 / count
    misses = draw.uniform(0, 2, bad.shape) + bad * draw.uniform(40, 100, bad.shape)
    seen, truth = Moments.of(misses, np.full(bad.shape, 100.0)), 0.01 + 0.7 * 1.5 / count
    assert (seen.missed + 1.96 * seen.error < truth).mean() > 0.1
    assert (most_missed(seen, 0.025) < truth).mean() <= 0.025
    assert (least_missed(seen, 0.025) > truth).mean() <= 0.025


def test_the_observed_range_of_a_symmetric_sample_is_students():
    misses = np.array([2.0, 4, 6, 8])
    expected = stats.t.interval(0.95, 3, 0.05, stats.sem(misses / 100))
    found = observed_range(moments(misses, np.full(4, 100)), 0.025)
    assert np.ravel(found) == pytest.approx(expected, abs=1e-5)


def test_a_random_run_with_no_late_order_leaves_room_for_a_bad_horizon():
    result = simulate(stocked(99))
    unseen = stats.binomtest(0, result.replications).proportion_ci(1 - result.figures.alpha).high
    assert result.on_time.mean == result.on_time.high == 1
    assert unseen < 1 - result.on_time.low < 1.3 * unseen


def test_a_paired_difference_of_a_symmetric_sample_is_the_paired_t_interval():
    first, second = np.array([80, 90, 70, 95]), np.array([83, 91, 74, 97])
    expected = stats.ttest_rel(second / 100, first / 100).confidence_interval()
    runs = (np.column_stack([np.full(4, 100.0), run]) for run in (first, second))
    assert paired_difference(*runs, True) == pytest.approx((0.025, *expected), abs=1e-5)
