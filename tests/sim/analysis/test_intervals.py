"""Intervals, against SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats
from support.plans import simulate, stocked

from modfolio.sim.analysis.intervals import overrun_probability, paired_difference, pooled_share


def test_the_interval_of_a_share_is_the_t_interval_when_runs_are_equal():
    hits = np.array([90.0, 95, 97, 92])
    expected = stats.t.interval(0.95, 3, 0.935, stats.sem(hits / 100))
    assert pooled_share(hits, np.full(4, 100.0), 0.05, True)[1:] == pytest.approx(expected)


def test_a_random_run_with_no_late_order_still_has_an_interval():
    result = simulate(stocked(99), replications=3)
    exact = stats.binomtest(result.orders, result.orders).proportion_ci(0.95)
    assert result.on_time == pytest.approx((1, exact.low, 1))


@pytest.mark.parametrize("mean", [0.5, 0.93, 0.99, 1.0, 1.04, 1.6])
@pytest.mark.parametrize("count", [2, 20, 300])
def test_the_overrun_interval_inverts_the_noncentral_t(mean, count):
    ratios = mean + 0.03 * stats.zscore(np.arange(count), ddof=1)
    z = (1 + 1e-6 - mean) / 0.03
    t = z * count**0.5

    def end(tail):
        def miss(centre):
            return np.nan_to_num(stats.nct.cdf(t, count - 1, centre), nan=float(centre < t)) - tail

        return stats.norm.sf(optimize.brentq(miss, -4 * abs(t) - 9, 4 * abs(t) + 9) / count**0.5)

    expected = stats.norm.sf(z), end(0.025), end(0.975)
    assert overrun_probability(ratios, 0.05, True) == pytest.approx(expected, abs=1e-4)


def test_ratios_with_no_spread_give_0_or_1():
    assert overrun_probability(np.full(5, 1 + 1e-7), 0.05, True) == (0, 0, 0)
    assert overrun_probability(np.full(5, 1.001), 0.05, True) == (1, 1, 1)


def test_a_paired_difference_is_the_paired_t_interval():
    first, second = [80, 90, 70, 95], [83, 91, 74, 97]
    expected = stats.ttest_rel(np.array(second) / 100, np.array(first) / 100).confidence_interval()
    runs = ([(hits, 100) for hits in run] for run in (first, second))
    assert paired_difference(*runs, True) == pytest.approx((0.025, *expected))
